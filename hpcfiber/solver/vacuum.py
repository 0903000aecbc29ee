"""The vacuum noise that enters where light is lost, so that shot noise stays at one photon in each bin.

A lossy segment is treated as a row of beam splitters. Their places depend on the fiber alone, so the noise does not
depend on the steps.
"""

import math

import numpy as np

from hpcfiber.model import noise
from hpcfiber.model.case import Case
from hpcfiber.model.constants import ComplexArray
from hpcfiber.model.fiber.line import Span, line_of

_LOSS_PER_PORT = 0.1  # αL; the noise sags by at most this share between two ports
_MOST_PORTS = 256  # in a segment


class VacuumPorts:
    def __init__(self, case: Case) -> None:
        self._case, self._line = case, line_of(case.fiber)
        self._modes = [mode for mode, light in enumerate(case.light) if light.has_loss_noise]
        self.counts = [0] * len(self._line.segments)  # in each segment
        for number, each in enumerate(self._line.segments if self._modes else ()):
            loss = (each.loss.samples + each.tabulated_loss)[:, self._modes].max() * each.segment.length
            has_table = any(medium.loss.table for medium in each.segment.media)
            self.counts[number] = min(max(math.ceil(loss / _LOSS_PER_PORT), has_table), _MOST_PORTS)

    def next_port(self, span: Span, z: float) -> tuple[int, float]:
        """The number, from 1, and the place of the span's first port after z. The last one is at its end."""
        count = self.counts[span.segment]
        spacing = (span.end - span.start) / count
        port = min(max(math.floor((z + self._line.slack - span.start) / spacing), 0) + 1, count)
        return port, span.end if port == count else span.start + port * spacing

    def admit(self, spectrum: ComplexArray, span: Span, port: int, z: float) -> None:
        """Make up for the loss from the port before this one to z."""
        start = span.start + (port - 1) * (span.end - span.start) / self.counts[span.segment]
        losses = self._line.loss_over(start, z - start)
        for mode in self._modes:
            medium = self._line.segments[span.segment].segment.media[mode]
            loss = losses[mode] + medium.loss.tabulated(medium.wavelength, self._case.grid.detuning) * (z - start)
            photons = -np.expm1(-np.maximum(loss, 0.0))
            spectrum[mode] += noise.gaussian_noise(self._case, mode, photons, span.ordinal, -port)
