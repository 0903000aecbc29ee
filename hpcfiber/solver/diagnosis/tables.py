"""Light at frequencies that a table of the fiber does not cover."""

from collections.abc import Iterator

from hpcfiber.model.constants import LIGHT_SPEED, TWO_PI
from hpcfiber.model.fiber.medium import Medium
from hpcfiber.model.finding import Finding
from hpcfiber.solver.recording.monitor import Monitor


def past_cutoff(monitor: Monitor) -> Finding | None:
    for mode, medium in _media(monitor):
        if medium.dispersion.ends_at_cutoff and _band(monitor, mode)[0] < (ends := medium.tables["dispersion"].x)[0]:
            return Finding(
                "Cutoff",
                f"mode {mode + 1} is modelled from {_wavelengths(ends[0], ends[-1])}, and has light beyond that, which "
                "a real fiber would lose",
                remedy="disregard its light there",
                mode=mode,
            )
    return None


def light_beyond(monitor: Monitor) -> Finding | None:
    case = monitor.case
    tables = [(mode, medium.tables, medium.dispersion.ends_at_cutoff) for mode, medium in _media(monitor)]
    tables += [(mode, each.tables(mode), False) for each in case.fiber.elements for mode in range(case.modes)]
    for mode, named, ends_at_cutoff in tables:
        for name, table in named.items():
            band = _band(monitor, mode)
            if not all(map(table.covers, band[ends_at_cutoff and name == "dispersion" :])):
                return Finding(
                    "Table",
                    f"the {name} table covers {_wavelengths(table.x[0], table.x[-1])}, and its last "
                    f"{'β₂' if name == 'dispersion' else 'value'} is assumed beyond that",
                    remedy=f"extend it to cover the light of mode {mode + 1}, about {_wavelengths(*band)}",
                    mode=mode,
                )
    return None


def _media(monitor: Monitor) -> Iterator[tuple[int, Medium]]:
    return (pair for each in monitor.line.segments for pair in enumerate(each.segment.media))


def _band(monitor: Monitor, mode: int) -> list[float]:
    return [monitor.case.light[mode].carrier + detuning for detuning in monitor.band(mode)]


def _wavelengths(lowest: float, highest: float) -> str:
    shortest, longest = (
        f"{TWO_PI * LIGHT_SPEED / omega * 1e9:.0f} nm" if omega > 0 else "∞" for omega in (highest, lowest)
    )
    return f"{shortest} to {longest}"
