"""The fiber laid out along z: which segment lies where, and exact integrals over any stretch."""

import math
from bisect import bisect_right
from collections.abc import Iterator
from functools import cached_property, lru_cache
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from hpcfiber.model.coefficients import LOSS, Coefficients
from hpcfiber.model.constants import RealArray
from hpcfiber.model.fiber import Fiber


class Span(NamedTuple):
    """One passage of one segment."""

    ordinal: int  # passages before this one
    segment: int
    start: float
    end: float


class Line:
    def __init__(self, fiber: Fiber) -> None:
        self.fiber = fiber
        self.slack = 1e-13 * fiber.length  # positions closer than this differ by round-off only
        beta_count = max(2, *(len(medium.betas) for medium in fiber.media))
        self._edges = list(accumulate((segment.length for segment in fiber.segments), initial=0.0))
        self.segments = [
            Coefficients(segment, beta_count)
            for segment, start in zip(fiber.segments, self._edges, strict=False)
            if start < fiber.length - self.slack
        ]
        self._last_span = self._span(0)

    def _span(self, ordinal: int) -> Span:
        cycle, segment = divmod(ordinal, len(self.segments))
        origin = cycle * self._edges[len(self.segments)]
        return Span(ordinal, segment, origin + self._edges[segment], origin + self._edges[segment + 1])

    def start_of(self, segment: int) -> float:
        return self._edges[segment]

    def span_at(self, z: float) -> Span:
        """The passage that light at z is about to cross."""
        z += self.slack
        span = self._last_span
        if not span.start <= z < span.end:
            cycle, within = divmod(z, self._edges[len(self.segments)])
            span = self._last_span = self._span(int(cycle) * len(self.segments) + bisect_right(self._edges, within) - 1)
        return span

    def spans(self, z: float = 0.0) -> Iterator[Span]:
        """The passages from z to the end of the fiber."""
        span = self.span_at(z)
        while span.start < self.fiber.length - self.slack:
            yield span
            span = self._span(span.ordinal + 1)

    def uniform_segment(self, z: float, length: float) -> int | None:
        """The segment that holds all of this stretch, if there is one and it has no taper."""
        _, segment, _, end = self.span_at(z)
        return segment if z + length <= end + self.slack and not self.segments[segment].is_tapered else None

    def shares(self, z: float, length: float) -> Iterator[tuple[int, float, float, int]]:
        """Cover a stretch with (segment, first fraction, last fraction, how many times)."""
        period = self._edges[len(self.segments)]
        cycles, rest = divmod(length, period)
        if cycles:
            yield from ((segment, 0.0, 1.0, int(cycles)) for segment in range(len(self.segments)))
        span, end = self.span_at(z), z + rest
        while span.start < end - self.slack:
            size = self.segments[span.segment].segment.length
            yield span.segment, max(z - span.start, 0.0) / size, min((end - span.start) / size, 1.0), 1
            span = self._span(span.ordinal + 1)

    def integral(self, z: float, length: float) -> RealArray:
        total = np.zeros(self.segments[0].start.shape)
        for segment, first, last, times in self.shares(z, length):
            total += times * self.segments[segment].integral(first, last)
        return total

    def integral_at_carrier(self, z: float) -> RealArray:
        """From the input to z, with tables read at the carrier."""
        total = self.integral(0.0, z)
        for index, first, last, times in self.shares(0.0, z):
            total += self.segments[index].tabulated * (times * (last - first) * self.segments[index].segment.length)
        return total

    def log_transmission(self, z: float) -> RealArray:
        """Per mode, ln of the share of the carrier's power that reaches z, an amplifier there included."""
        cycles, passed = divmod(self.span_at(z).ordinal, len(self.segments))
        return cycles * self._log_gains[-1] + self._log_gains[passed] - self.integral_at_carrier(z)[:, LOSS]

    @cached_property
    def _log_gains(self) -> RealArray:
        gains = [[math.log(medium.gain) for medium in each.segment.media] for each in self.segments]
        return np.cumsum([[0.0] * len(gains[0]), *gains], axis=0)

    @cached_property
    def samples(self) -> RealArray:
        """Every value that the coefficients take, as [position, mode, column], with tables read at the carrier."""
        return np.concatenate([segment.samples + segment.tabulated for segment in self.segments])

    @cached_property
    def largest(self) -> list[list[float]]:
        """The largest magnitude of each coefficient, as [mode][column]."""
        return np.abs(self.samples).max(axis=0).tolist()


@lru_cache(maxsize=64)
def line_of(fiber: Fiber) -> Line:
    return Line(fiber)
