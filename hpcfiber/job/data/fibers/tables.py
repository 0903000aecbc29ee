"""Keys of the fiber or an element whose value is a table over wavelength or frequency."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from hpcfiber.job.data import scatter
from hpcfiber.job.data.columns.data_file import DataFile, not_used, onto
from hpcfiber.job.data.columns.roles import FREQUENCY, WAVELENGTH, Role
from hpcfiber.job.data.fibers import smoothing
from hpcfiber.job.data.fibers.flaws import Flaw
from hpcfiber.job.data.formats.arrays import ArrayEntries
from hpcfiber.job.data.formats.source import FileKind, Source, data_entries
from hpcfiber.job.problems import BadValue
from hpcfiber.job.values import units
from hpcfiber.job.values.kinds import NO_CONTEXT, Choice, ReadContext
from hpcfiber.model.constants import LIGHT_SPEED, TWO_PI, RealArray
from hpcfiber.model.curve import Curve
from hpcfiber.model.finding import Finding, Severity

_AXES = [WAVELENGTH, FREQUENCY]
_INDEX = Role("n_eff", None, ("n", "effective index", "index", "re(neff)", "real(neff)"), is_complex=True)
_BETA = Role("beta", units.PROPAGATION, ("β", "beta0", "β0", "betas", "propagation constant", "kz"), is_complex=True)
_INDICES = 0.1, 10


@dataclass(frozen=True)
class Tabulated:
    path: str  # as the job gives it
    quantity: str
    curve: Curve  # over angular frequency
    remarks: tuple[Finding, ...] = field(default=(), compare=False)
    assessment: smoothing.Assessment | None = None  # of dispersion that is rounded or noisy
    absorption: Curve | None = None  # the loss that the imaginary part of an index stands for
    flaw: Flaw | None = None  # a table with one is refused where the light is known, which the hint depends on
    unit: str = ""  # as written


def chosen(data: DataFile, roles: list[Role], fallbacks: list[Role]) -> Role:
    """A fallback counts if the job names it, or if the file has nothing else."""
    offered = data.offered([*roles, *fallbacks])
    return data.one_of(fallbacks if offered and not set(offered) & set(roles) else roles)


def remarks_on_file(data: DataFile) -> tuple[Finding, ...]:
    """Columns with names are plainly something else, and often serve another key."""
    if not (unnamed := [name for name in data.numbers_left() if name.isdigit()]):
        return data.remarks
    observation = f"{not_used(unnamed)} by this key"
    remark = Finding("Unused columns", observation, remedy="check that the right one is read", severity=Severity.note)
    return *data.remarks, remark


class _Table(FileKind):
    quantities: tuple[Role, ...]
    fallbacks: tuple[Role, ...] = ()
    options: tuple[str, ...] = ()

    def read(self, raw: Any, context: ReadContext) -> Any:
        names = [role.name for role in (*_AXES, *self.quantities, *self.fallbacks)]
        entries = data_entries(raw, [*names, *self.options])
        data = DataFile(Source(entries, context))
        axis, quantity = data.one_of(_AXES), chosen(data, list(self.quantities), list(self.fallbacks))
        x, y = data.read_axis(axis), data.read(quantity, place=1)
        data.require(x > 0, f"the {axis.name} must be above zero")
        omega = TWO_PI * (LIGHT_SPEED / x if axis is WAVELENGTH else x)
        values, unit = self.converted(data, quantity, omega, y.real), data.unit_given(quantity, place=1).strip()
        # β is differentiated twice, which takes a spline of degree five.
        least = 6 if quantity in (_INDEX, _BETA) else 2
        is_sound, rule = self.soundness(quantity, omega, values)
        try:
            data.require(is_sound, rule)
        except BadValue as fault:
            advice = "" if unit else self.unit_advice(data, values, is_sound)
            flaw = Flaw.of(str(fault), omega, is_sound, least, axis is WAVELENGTH, advice)
            return Tabulated(entries["path"], quantity.name, flaw.soundness, flaw=flaw)
        ascending, (values,) = data.ascending(omega, [values], least)
        table = Tabulated(entries["path"], quantity.name, Curve(ascending, values), remarks_on_file(data), unit=unit)
        return self.finished(table, entries, data.as_written(quantity, 1), omega, y)

    def converted(self, data: DataFile, quantity: Role, omega: RealArray, y: RealArray) -> RealArray:
        return y

    def soundness(self, quantity: Role, omega: RealArray, y: RealArray) -> tuple[np.ndarray, str]:
        """Which rows are possible, and the rule that the others break."""
        return np.ones(len(y), bool), ""

    def unit_advice(self, data: DataFile, y: RealArray, is_sound: np.ndarray) -> str:
        """If a unit would explain the rows that are not sound, in a column that has none."""
        return ""

    def finished(
        self, table: Tabulated, entries: dict[str, Any], written: np.ndarray, omega: RealArray, y: np.ndarray
    ) -> Tabulated:
        """`written`, `omega` and `y` are in the order of the file's rows; `y` is `written` in SI."""
        return table


class DispersionTable(_Table):
    """D is stored as β₂, and β as an index."""

    options: tuple[str, ...] = ("smoothing",)
    quantities = (
        Role("dispersion", units.DISPERSION, ("d", "chromatic dispersion", "dispersion d", "disp", "gvd")),
        Role("beta2", units.beta(2), ("β2", "gvd", "dispersion")),
        _INDEX,
    )
    fallbacks = (_BETA,)

    def converted(self, data: DataFile, quantity: Role, omega: RealArray, y: RealArray) -> RealArray:
        return -TWO_PI * LIGHT_SPEED / omega**2 * y if quantity.name == "dispersion" else y

    def soundness(self, quantity: Role, omega: RealArray, y: RealArray) -> tuple[np.ndarray, str]:
        if quantity is _INDEX:
            return (y > _INDICES[0]) & (y < _INDICES[1]), "an effective index lies between 0.1 and 10"
        if quantity is not _BETA:
            return super().soundness(quantity, omega, y)
        is_whole = self.soundness(_INDEX, omega, y * LIGHT_SPEED / omega)[0]
        # A β that is relative to the carrier's comes to zero there; zeros in place of missing rows do not count.
        known = y[y != 0]
        is_relative = not known.size or (known.min() < 0.1 * np.ptp(known) and known.max() > -0.1 * np.ptp(known))
        is_relative = is_relative and is_whole.mean() < 0.75
        return is_whole | is_relative, "β is 0.1 to 10 times ω/c, unless it is zero at some frequency of the table"

    def finished(
        self, table: Tabulated, entries: dict[str, Any], written: np.ndarray, omega: RealArray, y: np.ndarray
    ) -> Tabulated:
        rounding = scatter.rounding(written.real) * np.abs(y.real).max() / (np.abs(written.real).max() or 1.0)
        rounding *= TWO_PI * LIGHT_SPEED / omega**2 if table.quantity == "dispersion" else 1.0
        if table.quantity == _BETA.name:
            table = replace(table, quantity=_INDEX.name, curve=_as_index(table.curve))
            rounding, y = rounding * LIGHT_SPEED / omega, y * LIGHT_SPEED / omega
        may_smooth = Choice(("auto", "none"), when_false="none").read(entries.get("smoothing", "auto"), NO_CONTEXT)
        axis = table.curve.x
        assessment = smoothing.assess(
            table.curve, onto(axis, omega, rounding), table.quantity == "n_eff", may_smooth == "auto"
        )
        loss = Curve(axis, onto(axis, omega, 2 * omega / LIGHT_SPEED * np.abs(y.imag))) if y.imag.any() else None
        return replace(table, assessment=assessment, absorption=loss)


def _as_index(beta: Curve) -> Curve:
    """Without the chord between its ends, a whole β and a relative one give the same."""
    omega, ends = beta.x, [0, -1]
    return Curve(omega, 1 + (beta.y - np.interp(omega, omega[ends], beta.y[ends])) * LIGHT_SPEED / omega)


class LossTable(_Table):
    quantities = (Role("loss", units.LOSS, ("attenuation", "alpha", "α", "losses")),)


class AreaTable(_Table):
    quantities = (Role("area", units.AREA, ("a_eff", "effective area", "mode area")),)

    def soundness(self, quantity: Role, omega: RealArray, y: RealArray) -> tuple[np.ndarray, str]:
        return y > 0, "the area must be above zero"


class GammaTable(_Table):
    quantities = (Role("gamma", units.GAMMA, ("γ", "nonlinear coefficient", "nonlinearity")),)

    def soundness(self, quantity: Role, omega: RealArray, y: RealArray) -> tuple[np.ndarray, str]:
        return y > 0, "a tabulated γ must be above zero"


class GainTable(_Table):
    quantities = (Role("gain", units.GAIN, ("small signal gain", "g", "g0")),)

    def converted(self, data: DataFile, quantity: Role, omega: RealArray, y: RealArray) -> RealArray:
        if not y.max() > 0:
            raise BadValue(f"{data.path}: the gain is nowhere above zero; check the column. A loss is above zero too.")
        return y


class TransmissionTable(_Table):
    """Of the power. Its scale counts, so its unit is read even though it has no dimension."""

    quantities = (Role("transmission", None, ("t", "transmittance")),)

    def converted(self, data: DataFile, quantity: Role, omega: RealArray, y: RealArray) -> RealArray:
        unit = data.unit_given(quantity, place=1).strip().lower()
        if unit not in ("", "1", "-", "%", "db"):
            raise BadValue(
                f'{data.path}: a transmission is a plain number, or in "%" or "dB", not in "{unit}"; if it is a plain '
                'number, add transmission = "1" next to path.'
            )
        with np.errstate(over="ignore"):
            y = y / 100 if unit == "%" else 10 ** (y / 10) if unit == "db" else y
        return np.where((y > -0.01) & (y < 1.01), np.clip(y, 0.0, 1.0), y)  # so little is a measurement's noise

    def soundness(self, quantity: Role, omega: RealArray, y: RealArray) -> tuple[np.ndarray, str]:
        return (y >= 0) & (y <= 1), "a transmission lies between 0 and 1, and is at most 100% or 0 dB"

    def unit_advice(self, data: DataFile, y: RealArray, is_sound: np.ndarray) -> str:
        typical = np.median(y[~is_sound])
        meant = "%" if 3 < typical < 101 else "dB" if typical < 0 and np.quantile(y, 0.9) < 0.05 else ""
        if not meant:
            return ""
        if isinstance(data.entries, ArrayEntries):
            return f"if it is in {meant}, convert it to a plain number"
        return f"if it is in {meant}, add {data.entry_with_unit(self.quantities[0], meant)} next to path"
