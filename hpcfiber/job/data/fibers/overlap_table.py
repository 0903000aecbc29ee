"""The overlap tensor from an array, from a file of arrays, or from a table with a row for each entry."""

from dataclasses import dataclass
from itertools import permutations
from typing import Any

import numpy as np

from hpcfiber.job.data.columns.data_file import DataFile
from hpcfiber.job.data.columns.roles import Role
from hpcfiber.job.data.formats.arrays import as_array
from hpcfiber.job.data.formats.source import FileKind, Source, data_entries
from hpcfiber.job.data.unsaid import Unsaid
from hpcfiber.job.problems import BadValue, shown
from hpcfiber.job.values import units
from hpcfiber.job.values.kinds import ReadContext, named_entries
from hpcfiber.model import limits
from hpcfiber.model.constants import RealArray
from hpcfiber.model.curve import Curve
from hpcfiber.model.fiber.couplings import overlaps

_INDICES = [Role(name, None) for name in "plmn"]
_OVERLAP = Role("overlap", units.OVERLAP, ("s", "sr", "splmn", "value"))
_MOST_ASYMMETRY = 1e-4  # of the largest entry; less is rounding, and is averaged out
_MOST_NEGATIVE = 1e-2  # of an eigenvalue over the largest; less can come of dropping small entries
_AREAS = 1e-14, 2e-8  # m², between which that of a mode must lie


@dataclass(frozen=True)
class Overlaps:
    path: str  # as the job gives it
    modes: int
    entries: Curve

    @property
    def first_area(self) -> float:
        return 1 / float(self.entries.y[0])


class OverlapTable(FileKind):
    def read(self, raw: Any, context: ReadContext) -> Overlaps:
        names = ["unit", _OVERLAP.name, *(role.name for role in _INDICES)]
        given = named_entries(raw, ["path", "variable", "decimal", *names]) if isinstance(raw, dict) else {"path": raw}
        if isinstance(given.get("overlap"), np.ndarray | list):
            if len(given) > 1:
                raise BadValue("an array is in SI, and takes no other keys; give overlap alone, or a path.")
            return _checked("", *_of_tensor(given["overlap"], "the array"))
        unit = given.pop("unit", "")
        if not isinstance(unit, str):
            raise BadValue('unit must be text, like "1/um^2".')
        source = Source(entries := data_entries(given, names), context)
        if (arrays := source.arrays()) is not None:
            indices, values = _of_tensor(_chosen(arrays, entries, source.path), str(source.path))
            return _checked(entries["path"], indices, units.conversion(unit or "1/m^2", units.OVERLAP)(values))
        if unit and not isinstance(column := entries.get("overlap"), dict):
            entries["overlap"] = {"unit": unit} | ({"column": column} if column else {})
        elif unit:
            raise BadValue("give the unit once, within overlap.")
        return _checked(entries["path"], *_of_rows(DataFile(source)))


def _chosen(arrays: dict[str, np.ndarray], entries: dict[str, Any], path: object) -> np.ndarray:
    if name := entries.get("variable"):
        if name not in arrays:
            raise BadValue(f"{path} has no variable {shown(name)}; it has {', '.join(arrays)}.")
        return arrays[name]
    tensors = [name for name, array in arrays.items() if array.ndim == 4] or list(arrays)
    if not tensors:
        raise BadValue(f"{path} holds no array of numbers.")
    if len(tensors) > 1:
        raise Unsaid(f"{path} holds {', '.join(tensors)}; name the tensor", {"variable": tensors[0]})
    return arrays[tensors[0]]


def _of_tensor(given: Any, source: str) -> tuple[np.ndarray, RealArray]:
    """The indices in ascending order, as [4, entry], and the values."""
    tensor = as_array(given)
    tensor = tensor.reshape((1,) * 4) if tensor.size == 1 else tensor
    if tensor.dtype.kind not in "iufc" or tensor.ndim != 4 or len(set(tensor.shape)) > 1 or not tensor.size:
        raise BadValue(
            f"{source} has the shape {tensor.shape} of {tensor.dtype}; the overlaps of M modes are numbers in the "
            "shape (M, M, M, M)."
        )
    if len(tensor) > limits.MODES:
        raise BadValue(f"{source} has {len(tensor)} modes, and the limit is {limits.MODES}.")
    if not np.isfinite(tensor).all() or np.abs(tensor.imag).max() > 1e-9 * np.abs(tensor).max():
        raise BadValue(f"{source} must be finite and real; only real mode shapes are supported.")
    tensor, modes = tensor.real.astype(float), np.arange(len(tensor))
    indices = np.array(np.nonzero((modes[:, None] <= modes)[..., None, None] & np.less_equal.outer(modes, modes)))
    indices = indices[:, indices[1] <= indices[2]]
    ordered, total, allowed = tensor[tuple(indices)], 0.0, _MOST_ASYMMETRY * np.abs(tensor).max()
    for order in map(list, permutations(range(4))):
        change = tensor[tuple(indices[order])] - ordered
        if np.abs(change).max() > allowed:
            worst = indices[:, np.abs(change).argmax()]
            raise _asymmetry(source, worst, tensor[tuple(worst)], worst[order], tensor[tuple(worst[order])])
        total += change
    return indices, ordered + total / 24


def _of_rows(data: DataFile) -> tuple[np.ndarray, RealArray]:
    """An entry stands for all the orders of its indices, and one that is left out is zero."""
    written, values = np.array([data.read(role) for role in _INDICES]), data.read(_OVERLAP)
    is_mode = (written == written.round()) & (written >= 1) & (written <= limits.MODES)
    data.require(is_mode.all(axis=0), f"modes are whole numbers from 1 to {limits.MODES}")
    written = written.astype(np.intp) - 1
    indices, first, places = np.unique(np.sort(written, axis=0), axis=1, return_index=True, return_inverse=True)
    change = np.abs(values - values[first][places := places.ravel()])
    if change.max() > _MOST_ASYMMETRY * np.abs(values).max():
        row, other = change.argmax(), first[places[change.argmax()]]
        raise _asymmetry(str(data.path), written[:, other], values[other], written[:, row], values[row])
    return indices, values[first]


def _asymmetry(source: str, first: np.ndarray, value: float, second: np.ndarray, other: float) -> BadValue:
    return BadValue(
        f"{source} is not symmetric: for the modes {tuple((first + 1).tolist())} it has {value:.6g}, and for "
        f"{tuple((second + 1).tolist())} {other:.6g}; the overlap of real modes is the same in any order."
    )


def _checked(path: str, indices: np.ndarray, values: RealArray) -> Overlaps:
    modes, source = int(indices.max()) + 1, path or "the array"
    own = np.zeros(modes)
    own[indices[0, indices[0] == indices[3]]] = values[indices[0] == indices[3]]
    for mode, value in enumerate(own.tolist(), 1):
        if not value > 0:
            raise BadValue(f"{source} gives mode {mode} an overlap with itself of {value:g}; it must be above zero.")
        if not _AREAS[0] < 1 / value < _AREAS[1] * (1 if mode == 1 else 1e3):
            fault = f"{source} gives mode {mode} an effective area of {1 / value:.3g} m²"
            if path and value < 1e3:
                raise BadValue(f'{fault}; give its unit next to path, like unit = "1/um^2".')
            raise BadValue(f"{fault}; {'check its unit' if path else 'arrays are in 1/m²'}.")
    entries = overlaps.packed(indices, values)
    # A sum of squares is not negative. That fails where entries are missing, or the signs of some are lost.
    if (spectrum := np.linalg.eigvalsh(overlaps.pair_matrix(entries, modes)))[0] < -_MOST_NEGATIVE * spectrum[-1]:
        raise BadValue(
            f"no mode shapes have the overlaps of {source}, with which some beam's intensity would have a negative "
            "square; check for missing entries and lost signs."
        )
    return Overlaps(path or f"arrays-{entries.digest[:8]}", modes, entries)
