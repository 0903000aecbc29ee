"""The Taylor coefficients of many modes in one matrix, as the multimode codes for MATLAB save them."""

import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from hpcfiber.job.data.columns.data_file import DataFile
from hpcfiber.job.data.fibers.tables import DispersionTable, Tabulated
from hpcfiber.job.data.formats.arrays import is_array
from hpcfiber.job.data.formats.source import Source, data_entries
from hpcfiber.job.data.unsaid import Unsaid, as_entries
from hpcfiber.job.problems import BadValue, shown
from hpcfiber.job.values import units
from hpcfiber.job.values.kinds import ReadContext
from hpcfiber.model import limits
from hpcfiber.model.constants import LIGHT_SPEED, RealArray
from hpcfiber.model.curve import Curve

_USUAL, _OTHERS = "fs^n/mm", ("ps^n/m", "ps^n/km", "s^n/m")
_LAYOUT = "a row for each of β₀, β₁, β₂, … and a column for each mode"
_GROUP_INDICES, _FREQUENCIES = (0.99, 10), (5e13, 2e16)  # between which c·β₁ and β₀/β₁ lie
_GLASS = 1, 1e7  # between which the size of β₃ in fs³/mm lies, for any fiber with a solid core


@dataclass(frozen=True)
class BetaMatrix:
    path: str  # as the job gives it
    series: tuple[tuple[float, ...], ...]  # β₀, β₁, β₂, … of each mode, in SI
    unit: str
    is_transposed: bool

    quantity = "betas"
    curve = Curve(np.array([0, np.inf]), np.zeros(2))  # what it covers: a series has no ends


class DispersionFile(DispersionTable):
    """A table over frequency, or else such a matrix."""

    options = (*DispersionTable.options, "unit")

    def read(self, raw: Any, context: ReadContext) -> Tabulated | BetaMatrix:
        given = as_entries(raw)
        if given.keys() - {"path", "variable", "decimal", "unit"} or any(is_array(*each) for each in given.items()):
            if "unit" in given:
                raise BadValue('unit is for a matrix of betas; give a column its own, like beta2 = "ps^2/km".')
            return super().read(raw, context)
        entries = data_entries(given, ["unit"])
        if "unit" in entries:
            return _understood(entries["path"], _matrix_in(entries, context)[1], entries["unit"])
        try:
            return super().read(raw, context)
        except BadValue as refusal:
            return _instead_of_table(entries, context, refusal)


def _instead_of_table(entries: dict[str, Any], context: ReadContext, refusal: BadValue) -> BetaMatrix:
    """A matrix is read unasked only under the name betas. Under another, it is offered."""
    try:
        name, matrix, axes = _matrix_in(entries, context)
        understood = None if name == "betas" else _understood(entries["path"], matrix, None)
    except BadValue:
        raise refusal from None
    if understood:
        raise BadValue(
            f"{entries['path']} looks like a matrix of betas, with {_LAYOUT}; if it is, give their unit next to "
            f'path, like unit = "{understood.unit}".'
        )
    if axes:
        fault = f"{entries['path']} seems to hold β over {axes[0]}, and no Taylor coefficients; say so for each mode"
        raise Unsaid(fault, {"variable": name, "beta": {"column": 1, "unit": "1/m"}})
    return _understood(entries["path"], matrix, None)


def _matrix_in(entries: dict[str, Any], context: ReadContext) -> tuple[str, np.ndarray, list[str]]:
    """Its name, the matrix, and the long vectors beside it that could be an axis of it."""
    source = Source(entries, context)
    if (arrays := source.arrays()) is None:
        return "", np.column_stack([column.read() for column in DataFile(source).columns_left().values()]), []
    name = entries.get("variable") or (next(iter(arrays)) if len(arrays) == 1 else "betas")
    if name not in arrays:
        if not arrays:
            raise BadValue(f"{source.path} holds no array of numbers.")
        largest = max(arrays, key=lambda each: arrays[each].size)
        raise Unsaid(f"{source.path} holds {', '.join(arrays)}; name the matrix of betas", {"variable": largest})
    matrix = np.squeeze(arrays.pop(name))
    return name, matrix, [other for other, each in arrays.items() if 8 < each.size == max(matrix.shape, default=0)]


def _understood(path: str, matrix: np.ndarray, unit: object) -> BetaMatrix:
    if matrix.ndim not in (1, 2) or not np.isfinite(matrix).all() or matrix.imag.any():
        raise BadValue(f"{path}: the betas must be a matrix of real numbers, with {_LAYOUT}.")
    matrix = matrix.real.astype(float).reshape(len(matrix), -1)
    layouts = [each for each in (matrix, matrix.T) if _has_layout(each)]
    if not layouts:
        raise BadValue(
            f"{path}: the betas, of the shape {matrix.shape}, must have {_LAYOUT}, up to order {limits.HIGHEST_BETA}. "
            "β₀ and β₁ must be whole, or else zero for the first mode."
        )
    # Two degenerate modes make both layouts begin with zeros. No mode's β₀ is far above the first's, as β₃ would be.
    betas = min(layouts, key=lambda each: each[0].max() - each[0, 0] > 0.01 * np.ptp(each[0]))
    if unit is not None and not _fits(_in_si(betas, unit)):
        raise BadValue(f"{path}: in {unit}, its β₀ and β₁ are not those of light in a fiber; check the unit.")
    unit = unit or _evident_unit(path, betas)
    return BetaMatrix(path, tuple(map(tuple, _in_si(betas, unit).T.tolist())), str(unit), betas is not matrix)


def _has_layout(betas: RealArray) -> bool:
    if not 3 <= len(betas) <= limits.HIGHEST_BETA + 1:
        return False
    # Whole values are alike for all modes, and in any unit some β₁ is that of light.
    is_alike = all(row[0] == 0 or row.min() > 0.5 * row.max() > 0 for row in betas[:2])
    return is_alike and any(_fits(_in_si(betas, unit)) for unit in (_USUAL, *_OTHERS))


def _fits(betas: RealArray) -> bool:
    """Whether the first mode's β₀ and β₁, where they are whole, are possible in SI."""
    beta0, beta1 = betas[:2, 0]
    if beta1 and not _GROUP_INDICES[0] < beta1 * LIGHT_SPEED < _GROUP_INDICES[1]:
        return False
    return not beta0 or bool(_FREQUENCIES[0] < beta0 / (beta1 or 1.5 / LIGHT_SPEED) < _FREQUENCIES[1])


def _evident_unit(path: str, betas: RealArray) -> str:
    """A whole β₀ tells it. Otherwise the usual one is taken if it gives a fiber of glass, as no other would."""
    fitting = [unit for unit in (_USUAL, *_OTHERS) if _fits(_in_si(betas, unit))]
    if betas[:2, 0].all() or (len(fitting) == 1 and betas[1, 0]):
        return fitting[0]
    size = np.abs(betas[min(3, len(betas) - 1)]).max() or np.abs(betas[2]).max()
    if _USUAL in fitting and _GLASS[0] < size < _GLASS[1] and np.ptp(betas[0]) < 1000:
        return _USUAL
    options = " or ".join(f'"{unit}"' for unit in sorted(fitting, key=lambda unit: unit != _OTHERS[0]))
    raise BadValue(f"{path}: its betas would be unusual in {_USUAL}; give their unit next to path: unit = {options}.")


def _in_si(betas: RealArray, unit: object) -> RealArray:
    parts = re.fullmatch(r"(\w+) ?(?:\^ ?n|ⁿ) ?/ ?(\w+)", str(unit).strip())
    if not (parts and units.is_unit_of(parts[1], units.TIME) and units.is_unit_of(parts[2], units.LENGTH)):
        raise BadValue(f'{shown(unit)} is no unit of betas; write it like "{_USUAL}" or "{_OTHERS[0]}".')
    time, length = units.conversion(parts[1], units.TIME)(1.0), units.conversion(parts[2], units.LENGTH)(1.0)
    # Fifteen digits drop the round-off of the conversion, as for the same number in a job.
    return np.array(
        [[float(f"{each * math.pow(time, order) / length:.15g}") for each in row] for order, row in enumerate(betas)]
    )
