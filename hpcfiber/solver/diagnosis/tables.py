"""Light at frequencies that a table of the fiber does not cover."""

from hpcfiber.model.constants import LIGHT_SPEED, TWO_PI
from hpcfiber.model.elements.filter import Filter
from hpcfiber.model.fiber.coupling import MULTIMODE
from hpcfiber.model.finding import Finding
from hpcfiber.solver.monitor import Monitor


def light_beyond(monitor: Monitor) -> Finding | None:
    for segment in monitor.line.segments:
        for mode, medium in enumerate(segment.segment.media):
            tables = {"dispersion": medium.dispersion.table, "loss": medium.loss.table}
            tables["gain"] = medium.loss.gain.table if medium.loss.gain else None
            for each in monitor.case.fiber.elements:
                if (
                    isinstance(each, Filter)
                    and (table := each.transmission_table[mode])
                    and table.y[[0, -1]].max() > 1e-3
                ):
                    tables["transmission"] = table
            for name, table in (tables | {"area": medium.nonlinearity.area_table}).items():
                if table is None:
                    continue
                band = [monitor.case.light[mode].carrier + detuning for detuning in monitor.band(mode)]
                if (
                    segment.segment.coupling.model == MULTIMODE
                    and medium.geometry
                    and table is medium.dispersion.table
                    and band[0] < table.x[0]
                ):
                    return Finding(
                        "Cutoff",
                        f"mode {mode + 1} is modelled from {_wavelengths(table.x[0], table.x[-1])}, and has light "
                        "beyond that, which a real fiber would lose",
                        remedy="disregard its light there",
                        mode=mode,
                    )
                if not all(map(table.covers, band)):
                    return Finding(
                        "Table",
                        f"the {name} table covers {_wavelengths(table.x[0], table.x[-1])}, and its last "
                        f"{'β₂' if name == 'dispersion' else 'value'} is assumed beyond that",
                        remedy=f"extend it to cover the light of mode {mode + 1}, about {_wavelengths(*band)}",
                        mode=mode,
                    )
    return None


def _wavelengths(lowest: float, highest: float) -> str:
    shortest, longest = (
        f"{TWO_PI * LIGHT_SPEED / omega * 1e9:.0f} nm" if omega > 0 else "∞" for omega in (highest, lowest)
    )
    return f"{shortest} to {longest}"
