"""Telling that a case of a job is one of a file's, although this processor rounds its derived numbers otherwise.

The file's line then stands for it, so the case is computed from the same numbers wherever the run goes on.
"""

import math
import re
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hpcfiber.errors import ResultsError
from hpcfiber.model.curve import Curve
from hpcfiber.store import codec
from hpcfiber.store import format as fmt
from hpcfiber.store.manifest import Manifest
from hpcfiber.store.rows import RowReader

_STATED = 1e-13  # the round-off of a number that the job states, after a change of its unit
_OF_A_SOLITON = (b'"peak_power":',)  # the numbers that may have a pulse's own round-off
_OF_SAMPLES = *_OF_A_SOLITON, b'"t0":', b'"noise_photons":', b'"floor":'
_TABLE = 1e-12  # of its largest value
_SAMPLES = 1e-9  # likewise of a pulse, whose amplitude is the root of a power that may be next to nothing
_LAST_DIGIT = 1.1e-5  # a smoothed table is rounded to six digits, which may go either way
_AFTER_SMOOTHING = 1e-4  # what that can do to a soliton's power
_NUMBER = re.compile(rb"(?<=[:,\[])(-?\d+(?:\.\d+(?:e[-+]\d+)?|e[-+]\d+))")
_UNCERTAINTY = re.compile(rb'"beta2_uncertainty":[^,}]+')  # which follows from its table


class _Line(NamedTuple):
    words: tuple[bytes, ...]  # all that stands between the numbers, but for the tables' hashes
    numbers: list[float]
    tables: list[tuple[bytes, bytes]]  # the key and the hash of each

    @classmethod
    def of(cls, text: bytes) -> "_Line":
        parts = _NUMBER.split(codec.TABLE.sub(rb"\1", _UNCERTAINTY.sub(b"smoothed", text)))
        return cls(tuple(parts[::2]), list(map(float, parts[1::2])), codec.TABLE.findall(text))

    @property
    def smoothed_tables(self) -> list[bytes]:
        is_smoothed = any(b"smoothed" in word for word in self.words)
        return [digest for key, digest in self.tables if is_smoothed and key == b'"beta2_table":']

    @property
    def place(self) -> float:
        """Near for lines that are alike, and seldom for others. A relative change moves it by no more than itself."""
        logarithms = (math.log(abs(value) or 1) * math.cos(number) for number, value in enumerate(self.numbers))
        return math.fsum(logarithms) / len(self.numbers)


def adopt_lines(manifest: Manifest, old: RowReader, may_have_moved: bool, check_stop: Callable[[], None]) -> None:
    """Give the manifest the file's line for each case that differs from it by round-off alone.

    Unless the cases `may_have_moved`, each is compared with the one in its place, up to the first that really differs.
    """
    new_hashes, old_hashes = manifest.index["hash"], old.whole(fmt.INDEX)["hash"]
    if np.array_equal(new_hashes, old_hashes):
        return
    # Two cases of one job are never taken for each other, however close they are.
    strangers, unclaimed = ~np.isin(new_hashes, old_hashes), ~np.isin(old_hashes, new_hashes)
    comparison, adopted, claimed = _Comparison(manifest, old, unclaimed, check_stop), dict[bytes, bytes](), set()
    for number in np.flatnonzero(strangers).tolist() if unclaimed.any() else ():
        check_stop()
        if new_hashes[number] in adopted:
            continue
        alike = comparison.lines_like(number, may_have_moved)
        if text := next((each for each in alike if each not in claimed), None):
            adopted[new_hashes[number]] = text
            claimed.add(text)
        elif not may_have_moved:
            break
    if adopted:
        manifest.replace_lines(adopted, old.curve)


class _Comparison:
    def __init__(
        self, manifest: Manifest, old: RowReader, unclaimed: np.ndarray, check_stop: Callable[[], None]
    ) -> None:
        self._manifest, self._old, self._unclaimed, self._check_stop = manifest, old, unclaimed, check_stop
        self._by_words: dict[tuple[bytes, ...], list[tuple[float, int]]] | None = None
        self._are_tables_alike = lru_cache(maxsize=4096)(self._compare_tables)

    def lines_like(self, number: int, anywhere: bool) -> Iterator[bytes]:
        line, round_off = _Line.of(self._manifest.text(number)), float(self._manifest.round_off[number]) + _STATED
        for candidate in self._candidates(number, line, round_off, anywhere):
            with suppress(ResultsError):  # a damaged line or table is like nothing
                text = self._old.parameters(self._old.entry(candidate))
                if self._are_alike(line, _Line.of(text), round_off):
                    yield text

    def _candidates(self, number: int, line: _Line, round_off: float, anywhere: bool) -> Iterator[int]:
        if number < len(self._unclaimed) and self._unclaimed[number]:
            yield number
        if anywhere:
            places, place = self._places().get(line.words, []), line.place
            reach = 2 * (round_off + _AFTER_SMOOTHING * bool(line.smoothed_tables))
            low, high = (bisect_left(places, (place + sign * reach, 0)) for sign in (-1, 1))
            yield from (each for _, each in sorted(places[low:high], key=lambda each: abs(each[0] - place)))

    def _places(self) -> dict[tuple[bytes, ...], list[tuple[float, int]]]:
        if self._by_words is None:
            self._by_words = defaultdict(list)
            for number in np.flatnonzero(self._unclaimed).tolist():
                self._check_stop()
                with suppress(ResultsError):
                    line = _Line.of(self._old.parameters(self._old.entry(number)))
                    self._by_words[line.words].append((line.place, number))
            for places in self._by_words.values():
                places.sort()
        return self._by_words

    def _are_alike(self, new: _Line, old: _Line, round_off: float) -> bool:
        if new.words != old.words:
            return False
        round_off += _AFTER_SMOOTHING * (new.smoothed_tables != old.smoothed_tables)
        derived = _OF_SAMPLES if any(key == b'"samples":' for key, _ in new.tables) else _OF_A_SOLITON
        for word, ours, theirs in zip(new.words, new.numbers, old.numbers, strict=False):
            if not math.isclose(ours, theirs, rel_tol=round_off if word.endswith(derived) else _STATED):
                return False
        return all(
            ours == theirs or self._are_tables_alike(key, ours.decode(), theirs.decode(), ours in new.smoothed_tables)
            for (key, ours), (_, theirs) in zip(new.tables, old.tables, strict=True)
        )

    def _compare_tables(self, key: bytes, ours: str, theirs: str, is_smoothed: bool) -> bool:
        of_largest = _SAMPLES if key == b'"samples":' else _TABLE
        of_each = _LAST_DIGIT if is_smoothed else 0.0
        return _are_close(self._manifest.curves[ours], self._old.curve(theirs), of_each, of_largest)


def _are_close(ours: Curve, theirs: Curve, of_each: float, of_largest: float) -> bool:
    if (ours.x.shape, ours.y.dtype) != (theirs.x.shape, theirs.y.dtype):
        return False
    shift = min(2e-11 * np.abs(ours.x).max(), 1e-6 * np.diff(ours.x).min(initial=math.inf))  # 12 digits; far from a row
    is_on_the_same_axis = np.abs(ours.x - theirs.x).max() <= shift
    return is_on_the_same_axis and np.allclose(ours.y, theirs.y, of_each, of_largest * np.abs(ours.y).max())
