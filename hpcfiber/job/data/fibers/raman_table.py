"""The Raman gain, from a table of it over the frequency shift, or of the response over time."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from hpcfiber.formatting import quantity
from hpcfiber.job.data.columns.data_file import DataFile
from hpcfiber.job.data.columns.roles import Role
from hpcfiber.job.data.fibers.tables import Tabulated, chosen, remarks_on_file
from hpcfiber.job.data.formats.source import FileKind, Source, data_entries
from hpcfiber.job.problems import BadValue
from hpcfiber.job.values import units
from hpcfiber.job.values.kinds import ReadContext
from hpcfiber.model.constants import TWO_PI, RealArray
from hpcfiber.model.curve import Curve
from hpcfiber.model.finding import Finding, Severity

_SHIFT = Role("shift", units.FREQUENCY, ("raman shift", "frequency shift", "frequency", "detuning", "wavenumber"))
_GAIN = Role("gain", None, ("raman gain", "g", "g_r"))
_EFFICIENCY = Role(
    "gain", None, ("efficiency", "gain efficiency", "raman gain efficiency", "c_r", "raman gain coefficient")
)
_TIME = Role("time", units.TIME, ("t", "delay"))
_RESPONSE = Role("response", None, ("raman response", "response function", "h", "h_r", "r"))

_PER_POWER = units.Dimension("a gain efficiency", "1/(W m)", "0.4 /W/km")
_PER_INTENSITY = units.Dimension("a gain coefficient", "m/W", "1e-13 m/W")
_PER_TIME = units.Dimension("an inverse time", "1/s", "1 /ps")
_POWER_OF_TEN = re.compile(r"[x×*]? ?(?:1[eE]|10 ?\^? ?)[({]?([-−+]?\d\d?)[)}]? ?[x×*·]? ?")

_FINER, _PADDING, _MOST_STEPS = 16, 32, 2**15  # of the samples in time, for the Fourier integral
_MOST_CORNERS, _CLOSENESS = 2000, 1e-4  # of the broken line that stands for its result


@dataclass(frozen=True)
class RamanGain(Tabulated):
    """The curve's peak is 1. What the file says of the scale, in one of three ways, is kept to compare with."""

    efficiency: float = 0.0  # at the peak, in 1/(W m)
    coefficient: float = 0.0  # at the peak, in m/W
    area: float = 0.0  # of a response in time


class RamanTable(FileKind):
    def read(self, raw: Any, context: ReadContext) -> RamanGain:
        entries = data_entries(raw, [role.name for role in (_SHIFT, _GAIN, _TIME, _RESPONSE)])
        data = DataFile(Source(entries, context))
        return (_of_gain if chosen(data, [_SHIFT], [_TIME]) is _SHIFT else _of_response)(entries["path"], data)


def _of_gain(path: str, data: DataFile) -> RamanGain:
    role = chosen(data, [_GAIN], [_EFFICIENCY])
    shift, gain = data.read_axis(_SHIFT), data.read(role, place=1)
    # Some count the Stokes side as negative.
    omega, (gain,) = data.ascending(TWO_PI * (-shift if (shift <= 0).all() else shift), [gain], 2)
    omega, gain = omega[omega > 0], gain[omega > 0]
    if len(omega) < 2 or not np.trapezoid(gain / omega, omega) > 0:
        raise BadValue(f"{data.path}: the gain must be positive at positive shifts; check the columns and signs.")
    peak, unit, remarks = float(gain.max()), data.unit_given(role, place=1), list(remarks_on_file(data))
    efficiency, coefficient = peak * _in_si(unit, _PER_POWER), peak * _in_si(unit, _PER_INTENSITY)
    if re.search(r"(?<![A-Za-z])[mkMG]?W(?![a-z])", unit) and not (efficiency or coefficient):
        observation = f"only the shape of the gain is used, and not its peak of {peak:.3g} {unit}"
        remedy = "give the unit as 1/(W km) or m/W to be told which raman_fraction has that peak"
        remarks.append(Finding("Raman scale", observation, remedy=remedy, severity=Severity.note))
    if gain.min() < -0.15 * peak:
        observation = f"the gain falls to {gain.min() / peak:.2g} of its peak, where it should not be negative"
        remedy = 'if this is the response over time, name its axis so, like time = "fs" in place of shift'
        remarks.append(Finding("Raman table", observation, remedy=remedy))
    if omega[0] > max(TWO_PI * 130e12, omega[-1] / 2):  # hydrogen has the largest shift, of 125 THz
        observation = f"its shifts begin at {quantity(omega[0] / TWO_PI, 'Hz')}, like optical frequencies"
        remarks.append(Finding("Raman table", observation, remedy="subtract them from the pump's frequency"))
    curve = Curve(omega, gain / peak)
    return RamanGain(path, _GAIN.name, curve, tuple(remarks), efficiency=efficiency, coefficient=coefficient)


def _in_si(unit: str, dimension: units.Dimension) -> float:
    """One of a unit such as "1e-13 m/W" or "dB/(W km)"; zero if it is not of that dimension."""
    power = _POWER_OF_TEN.match(unit)
    factor, unit = (10.0 ** int(power[1].replace("−", "-")), unit[power.end() :]) if power else (1.0, unit)
    if unit.startswith("dB/"):
        factor, unit = factor * np.log(10) / 10, f"1{unit[2:]}"
    return factor * float(units.conversion(unit, dimension)(1.0)) if units.is_unit_of(unit, dimension) else 0.0


def _of_response(path: str, data: DataFile) -> RamanGain:
    time, (response,) = data.ascending(data.read_axis(_TIME), [data.read(_RESPONSE, place=1)], 8)
    time = np.where(np.abs(time) < 1e-6 * np.diff(time).min(), 0.0, time)
    size = np.abs(response) / (np.abs(response).max() or 1.0)
    early, is_cut = size[time < 0].max(initial=0), size[-max(len(size) // 10, 2) :].max() > 0.02
    last = np.flatnonzero(size > 1e-7).max(initial=0) + 1  # a grid's worth of zeros may follow
    kept = (time >= 0) & (np.arange(len(time)) <= last)
    time, response = time[kept], response[kept]
    if early > 0.05 or len(time) < 8 or time[0] > 1.5 * (time[1] - time[0]):
        raise BadValue(
            f"{data.path}: the response must begin at time zero, be zero before it, and have 8 samples or more after "
            "it; check the columns, or shift the times."
        )
    if abs(response[0]) > 3 * np.abs(response[1:]).max():
        ends = ", ".join(f'"{each * 1e15:.13g} fs"' for each in time[[1, -1]])
        raise BadValue(
            f"{data.path}: its first sample is a spike, which is the instantaneous part that raman_fraction leaves; "
            f"keep only the delayed part with range = [{ends}] next to path."
        )
    omega, gain, area = _transformed(time, response)
    if not area > 0 or gain.min() < -0.15 * gain.max():
        raise BadValue(
            f"{data.path}: this response gives no gain, or a loss, on the Stokes side; check that it begins at time "
            "zero, that it is positive at first, and that it has died down at the table's end."
        )
    remarks = list(remarks_on_file(data))
    if is_cut:
        observation = f"the response has not died down at {quantity(time[-1], 's')}, which puts ripples on the gain"
        remarks.append(Finding("Raman table", observation, remedy="extend the table"))
    if (samples := TWO_PI / omega[gain.argmax()] / np.diff(time)[np.abs(response[:-1]).argmax()]) < 6:
        observation = f"the response has only {samples:.2g} samples in a period, which distorts the gain"
        remarks.append(Finding("Raman table", observation, remedy="sample it more finely"))
    area *= _in_si(data.unit_given(_RESPONSE, place=1), _PER_TIME)
    return RamanGain(path, _GAIN.name, _broken_line(omega, gain / gain.max()), tuple(remarks), area=area)


def _transformed(time: RealArray, response: RealArray) -> tuple[RealArray, RealArray, float]:
    """Ω and ∫ h·sin(Ωt) dt for the spline h through the samples, and ∫ h dt."""
    from scipy.fft import next_fast_len, rfft
    from scipy.interpolate import make_interp_spline

    fine, step = np.linspace(0, time[-1], min(_FINER * len(time), _MOST_STEPS), retstep=True)
    samples = make_interp_spline(time / time[-1], response, k=5)(fine / time[-1]) * step
    samples[[0, -1]] /= 2
    size = next_fast_len(_PADDING * len(fine), real=True)
    spectrum = rfft(samples, size)[: size // 4]
    return TWO_PI * np.arange(len(spectrum)) / (size * step), -spectrum.imag, float(spectrum[0].real)


def _broken_line(omega: RealArray, gain: RealArray) -> Curve:
    """With few corners, since each adds to the cost of every case. Small gains count too: long pulses feel no other."""
    corners, allowed = np.array([0, len(omega) - 1]), _CLOSENESS * (np.abs(gain) + 0.1)
    while len(corners) < _MOST_CORNERS / 2:
        is_far = np.abs(np.interp(omega, omega[corners], gain[corners]) - gain) > allowed
        if not (is_split := np.logical_or.reduceat(is_far, corners[:-1])).any():
            break
        corners = np.union1d(corners, ((corners[:-1] + corners[1:]) // 2)[is_split])
    # The case's hash must not depend on one machine's round-off.
    return Curve(omega[corners[1:]], gain[corners[1:]].round(7) + 0.0)
