"""Keys of the fiber whose value is a table in a data file."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from hpcfiber.job.data import scatter, smoothing
from hpcfiber.job.data.columns import FREQUENCY, WAVELENGTH, DataFile, Role, data_entries
from hpcfiber.job.problems import BadValue
from hpcfiber.job.values import units
from hpcfiber.job.values.kinds import Choice, Kind, ReadContext
from hpcfiber.model.constants import LIGHT_SPEED, TWO_PI, RealArray
from hpcfiber.model.curve import Curve
from hpcfiber.model.finding import Finding, Severity


@dataclass(frozen=True)
class Tabulated:
    path: str  # as the job gives it
    quantity: str
    curve: Curve  # over angular frequency
    remarks: tuple[Finding, ...] = field(default=(), compare=False)
    assessment: smoothing.Assessment | None = None  # of dispersion that is rounded or noisy
    absorption: Curve | None = None  # the loss that the imaginary part of an index stands for


class _Table(Kind):
    axes: tuple[Role, ...] = (WAVELENGTH, FREQUENCY)
    quantities: tuple[Role, ...]
    options: tuple[str, ...] = ()

    def read(self, raw: Any, context: ReadContext) -> Tabulated:
        entries = data_entries(raw, [*(role.name for role in (*self.axes, *self.quantities)), *self.options])
        data = DataFile(entries, context)
        axis, quantity = data.one_of(list(self.axes)), data.one_of(list(self.quantities))
        x, y = data.read_axis(axis), data.read(quantity, place=1)
        if len(x) != len(y):
            raise BadValue(f"{data.path}: its arrays differ in length.")
        omega = self.angular_frequency(data, axis, x)
        # The index is differentiated twice, which takes a spline of degree five.
        least = 6 if quantity.name == "n_eff" else 2
        ascending, (values,) = data.ascending(omega, [self.checked(data, quantity, omega, y.real)], least)
        table = Tabulated(entries["path"], quantity.name, self.curve(data, ascending, values), _remarks(data))
        if not isinstance(self, DispersionTable):
            return table
        may_smooth = Choice(("auto", "none"), when_false="none").read(entries.get("smoothing", "auto"), context)
        return _assessed(table, data.as_written(quantity, 1), omega, y, may_smooth == "auto")

    def angular_frequency(self, data: DataFile, axis: Role, x: RealArray) -> RealArray:
        data.require(x > 0, f"the {axis.name} must be above zero")
        return TWO_PI * (LIGHT_SPEED / x if axis is WAVELENGTH else x)

    def checked(self, data: DataFile, quantity: Role, omega: RealArray, y: RealArray) -> RealArray:
        return y

    def curve(self, data: DataFile, omega: RealArray, y: RealArray) -> Curve:
        return Curve(omega, y)

    def label(self, value: Tabulated) -> str:
        return value.path


def _remarks(data: DataFile) -> tuple[Finding, ...]:
    """Columns with names are plainly something else, and often serve another key."""
    if not (unnamed := [name for name in data.numbers_left() if name.isdigit()]):
        return data.footer_remarks()
    observation = f"the numbers in column{'s' * (len(unnamed) > 1)} {', '.join(unnamed[:8])} are not used by this key"
    remark = Finding("Unused columns", observation, remedy="check that the right one is read", severity=Severity.note)
    return *data.footer_remarks(), remark


def _assessed(table: Tabulated, written: np.ndarray, omega: RealArray, y: np.ndarray, may_smooth: bool) -> Tabulated:
    """`written`, `omega` and `y` are in the order of the file's rows; `y` is `written` in SI."""

    def ascending(values: RealArray) -> RealArray:
        return np.interp(table.curve.x, np.sort(omega), values[np.argsort(omega)])

    rounding = scatter.rounding(written.real) * np.abs(y.real).max() / (np.abs(written.real).max() or 1.0)
    rounding *= TWO_PI * LIGHT_SPEED / omega**2 if table.quantity == "dispersion" else 1.0
    assessment = smoothing.assess(table.curve, ascending(rounding), table.quantity == "n_eff", may_smooth)
    absorption = Curve(table.curve.x, ascending(2 * omega / LIGHT_SPEED * np.abs(y.imag))) if y.imag.any() else None
    return replace(table, assessment=assessment, absorption=absorption)


class DispersionTable(_Table):
    """D is stored as β₂."""

    options = ("smoothing",)
    quantities = (
        Role("dispersion", units.DISPERSION, ("d", "chromatic dispersion", "dispersion d", "disp", "gvd")),
        Role("beta2", units.beta(2), ("β2", "gvd", "dispersion")),
        Role("n_eff", None, ("n", "effective index", "index", "re(neff)", "real(neff)"), is_complex=True),
    )

    def checked(self, data: DataFile, quantity: Role, omega: RealArray, y: RealArray) -> RealArray:
        if quantity.name == "n_eff":
            data.require((y > 0.1) & (y < 10), "an effective index lies between 0.1 and 10; check the column")
        return -TWO_PI * LIGHT_SPEED / omega**2 * y if quantity.name == "dispersion" else y


class LossTable(_Table):
    quantities = (Role("loss", units.LOSS, ("attenuation", "alpha", "α", "losses")),)


class AreaTable(_Table):
    quantities = (Role("area", units.AREA, ("a_eff", "effective area", "mode area")),)

    def checked(self, data: DataFile, quantity: Role, omega: RealArray, y: RealArray) -> RealArray:
        data.require(y > 0, "the area must be above zero")
        return y


class GammaTable(_Table):
    quantities = (Role("gamma", units.GAMMA, ("γ", "nonlinear coefficient", "nonlinearity")),)

    def checked(self, data: DataFile, quantity: Role, omega: RealArray, y: RealArray) -> RealArray:
        data.require(y > 0, "a tabulated γ must be above zero")
        return y


class RamanTable(_Table):
    """The gain's scale is arbitrary: `raman_fraction` sets its strength."""

    axes = (Role("shift", units.FREQUENCY, ("raman shift", "frequency shift", "frequency", "detuning", "wavenumber")),)
    quantities = (Role("gain", None, ("raman gain", "g", "g_r")),)

    def angular_frequency(self, data: DataFile, axis: Role, x: RealArray) -> RealArray:
        return TWO_PI * (-x if (x <= 0).all() else x)  # some count the Stokes side as negative

    def curve(self, data: DataFile, omega: RealArray, y: RealArray) -> Curve:
        stokes = omega > 0
        if stokes.sum() < 2 or not np.trapezoid(y[stokes] / omega[stokes], omega[stokes]) > 0:
            raise BadValue(f"{data.path}: the gain must be positive at positive shifts; check the columns and signs.")
        return Curve(omega[stokes], y[stokes] / y[stokes].max())


class GainTable(_Table):
    quantities = (Role("gain", units.GAIN, ("small signal gain", "g", "g0")),)

    def checked(self, data: DataFile, quantity: Role, omega: RealArray, y: RealArray) -> RealArray:
        if not y.max() > 0:
            raise BadValue(f"{data.path}: the gain is nowhere above zero; check the column, or give it as loss_table.")
        return y


class TransmissionTable(_Table):
    """Of the power. Its scale counts, so its unit is read even though it has no dimension."""

    quantities = (Role("transmission", None, ("t", "transmittance")),)

    def checked(self, data: DataFile, quantity: Role, omega: RealArray, y: RealArray) -> RealArray:
        unit = data.unit_given(quantity, place=1).strip().lower()
        if unit not in ("", "1", "-", "%", "db"):
            raise BadValue(f'{data.path}: a transmission is a plain number, or in "%" or "dB", not in "{unit}".')
        y = y / 100 if unit == "%" else 10 ** (y / 10) if unit == "db" else y
        data.require((y > -0.01) & (y < 1.01), 'a transmission lies between 0 and 1; give its unit, "%" or "dB"')
        return np.clip(y, 0.0, 1.0)
