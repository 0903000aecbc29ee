"""All that a results file will hold for a job, worked out before the file is made."""

from collections.abc import Callable, Iterable

import numpy as np

from hpcfiber.model.case import Case
from hpcfiber.model.curve import Curve
from hpcfiber.model.estimates.round_off import round_off_of
from hpcfiber.model.study import Study
from hpcfiber.store import codec
from hpcfiber.store import format as fmt

_HEADER_BYTES = 65536  # HDF5's own, roughly


def array_bytes(shape: tuple[int, int, int, int]) -> int:
    """Of a case's snapshots."""
    snapshots, modes, points, _ = shape
    return 16 * snapshots * modes * points


class Manifest:
    def __init__(self, study: Study, cases: Iterable[Case], count: int) -> None:
        self.study = study
        self.index = np.zeros(count, fmt.INDEX_TYPE)
        self.parameters = bytearray()
        self.round_off = np.zeros(count, np.float32)  # of the numbers that each case derives for its pulses
        self.shapes: dict[tuple[int, int, int, int], list[int]] = {}  # each shape's number, and its count of cases
        encoder = codec.Encoder()
        for number, case in enumerate(cases):
            text = encoder.encode(case)
            shape = self.shapes.setdefault(case.shape, [len(self.shapes), 0])
            self.index[number] = codec.case_hash(text), len(self.parameters), len(self.parameters) + len(text), *shape
            self.parameters += text
            self.round_off[number] = round_off_of(case)
            shape[1] += 1
        self.curves = encoder.curves
        self.modes = next(iter(self.shapes))[1]

    def replace_lines(self, lines: dict[bytes, bytes], curve: Callable[[str], Curve]) -> None:
        """`lines` are by the hash of the line that each replaces, and `curve` gives their tables."""
        parameters = bytearray()
        for number, line in enumerate(self.index):
            entry = fmt.Entry(*line.item())
            text = lines.get(entry.hash) or self.text(number)
            self.index[number] = codec.case_hash(text), len(parameters), len(parameters) + len(text), *entry[3:]
            parameters += text
        digests = dict.fromkeys(found[2].decode() for found in codec.TABLE.finditer(parameters))
        self.parameters, self.curves = parameters, {each: self.curves.get(each) or curve(each) for each in digests}

    @property
    def has_automatic_cases(self) -> bool:
        """Whether any keeps fields on a grid that it has yet to choose."""
        return any(snapshots and not points for snapshots, _, points, _ in self.shapes)

    @property
    def has_bare_cases(self) -> bool:
        """Whether any keeps no field."""
        return any(not snapshots for snapshots, *_ in self.shapes)

    @property
    def text_room(self) -> fmt.TextRoom:
        return fmt.AMPLE_TEXT if any(snapshots for snapshots, *_ in self.shapes) else fmt.BRIEF_TEXT

    def text(self, number: int) -> bytes:
        entry = self.index[number]
        return bytes(self.parameters[entry["start"] : entry["stop"]])

    @property
    def case_bytes(self) -> np.ndarray:
        """The room that each case's results take, without the snapshots of one that chooses its own grid."""
        arrays = [array_bytes(shape) + 8 * shape[3] * (1 + 2 * self.modes) for shape in self.shapes]
        row = (
            self.text_room.note
            + fmt.RECORD_TYPE.itemsize
            + fmt.details_type(self.modes, self.text_room.findings).itemsize
        )
        row += 8 * self.modes * len(self.study.measurements) + 1
        return np.array(arrays, float)[self.index["shape"]] + row

    @property
    def file_bytes(self) -> float:
        tables = sum(curve.x.nbytes + curve.y.nbytes for curve in self.curves.values())
        fixed = _HEADER_BYTES + fmt.RUN_SLOTS * fmt.RUN_BYTES + len(self.study.text.encode())
        return float(self.case_bytes.sum()) + self.index.nbytes + len(self.parameters) + tables + fixed
