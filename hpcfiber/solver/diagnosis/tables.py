"""Light at frequencies that a table of the fiber does not cover."""

from hpcfiber.model.constants import LIGHT_SPEED, TWO_PI
from hpcfiber.model.elements.filter import Filter
from hpcfiber.model.fiber.coupling import MULTIMODE
from hpcfiber.model.results.finding import Finding
from hpcfiber.solver.recording.monitor import Monitor


def light_beyond(monitor: Monitor) -> Finding | None:
    case = monitor.case
    bands = [[light.carrier + detuning for detuning in monitor.band(mode)] for mode, light in enumerate(case.light)]
    filters = [each for each in case.fiber.elements if isinstance(each, Filter)]
    for segment in monitor.line.segments:
        for mode, (medium, band) in enumerate(zip(segment.segment.media, bands, strict=True)):
            tables = [("dispersion", medium.dispersion.table), ("loss", medium.loss.table)]
            tables.append(("gain", medium.loss.gain.table if medium.loss.gain else None))
            if segment is monitor.line.segments[0]:
                passed = (each.transmission_table[mode] for each in filters)
                tables += [("transmission", each) for each in passed if each and each.y[[0, -1]].max() > 1e-3]
            for name, table in (*tables, ("area", medium.nonlinearity.area_table)):
                if table is None:
                    continue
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
