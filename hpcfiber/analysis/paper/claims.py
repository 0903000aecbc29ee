"""Each claim of the paper beside the value just computed. The verdicts are computed too."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from hpcfiber.analysis.output.table import Column, Row, Table
from hpcfiber.analysis.paper.evidence import Evidence
from hpcfiber.analysis.paper.runs import Coupled, Managed, Single
from hpcfiber.model.estimates.scales import scales_of
from hpcfiber.model.results.solution import Solution


class Claim(NamedTuple):
    subject: str
    paper: str
    computed: str
    verdict: str


def claim_tables(evidence: Evidence) -> dict[str, Table]:
    groups = {
        "Benchmark 1: one pulse over 1 km": _benchmark1(evidence),
        "Benchmark 2: one pulse on the managed line": _benchmark2(evidence),
        "Benchmark 3: two interacting pulses": _benchmark3(evidence),
        "Benchmark 4: two pulses on the managed line": _benchmark4(evidence),
        "Shocks": _shocks(evidence),
        "Run times": _run_times(evidence),
    }
    columns = list(map(Column, Claim._fields))
    return {title: Table(columns, [claim._asdict() for claim in claims]) for title, claims in groups.items()}


def _verdict(agrees: bool | np.bool_) -> str:
    return "agrees" if agrees else "DISAGREES"


def _number(subject: str, paper: float, computed: float, unit: str = "", within: float = 0.01) -> Claim:
    """`within` is relative, and as wide as the paper's wording."""
    verdict = f"{_verdict(math.isclose(computed, paper, rel_tol=within))} (±{within:.0%})"
    return Claim(subject, f"{paper:g} {unit}".strip(), f"{computed:.5g} {unit}".strip(), verdict)


def _peak_ratio(solution: Solution, mode: int = 0) -> float:
    return solution.measures["peak_power"][mode] / solution.case.pulses[mode].peak_power


def _delay_fs(solution: Solution, measure: str, mode: int = 0) -> float:
    """Later than the group delay alone would make it."""
    walk_off = solution.case.fiber.segments[0].media[mode].dispersion.group_delay
    assert isinstance(walk_off, float)
    return (solution.measures[measure][mode] - walk_off * solution.z[-1]) * 1e15


def _benchmark1(evidence: Evidence) -> Iterable[Claim]:
    solution, rows = evidence.one[Single.PAPER], evidence.errors1
    scales = scales_of(solution.case, 0)
    yield _number("dispersion length", 12.8, scales.dispersion_length, "m")
    yield _number("third-order dispersion length", 7.31, scales.third_order_length, "m")
    yield _number("nonlinear length", 16, scales.nonlinear_length / 1e3, "km")
    yield _number("fall of the peak power", 13.9, 1 / _peak_ratio(solution))
    yield _number("the same in a window too wide to wrap", 13.9, 1 / _peak_ratio(evidence.one[Single.WIDE]))
    yield _number("order between the two finest levels", 2, rows[-1]["order"], within=0.1)
    orders = [row["order"] for row in rows[1:]]
    is_steady = all(abs(order - 2) < 0.3 for order in orders)
    yield Claim(
        "order between each pair of levels",
        "almost perfectly 2",
        ", ".join(f"{o:.2f}" for o in orders),
        _verdict(is_steady),
    )


def _benchmark2(evidence: Evidence) -> Iterable[Claim]:
    solution, linear = evidence.two[Managed.PAPER], evidence.two[Managed.LINEAR]
    yield Claim(
        "peak power after 100 km",
        "mostly recovered",
        f"{_peak_ratio(solution):.5f} of P₀",
        _verdict(_peak_ratio(solution) > 0.9),
    )
    peaks = solution.trace.peak_power[:, 0]
    returns = int(((peaks[1:] > 0.9 * peaks[0]) & (peaks[:-1] <= 0.9 * peaks[0])).sum())
    yield Claim("recurrences of the pulse", "25", str(returns), _verdict(returns == 25))
    for name, run in (("centroid", solution), ("centroid, mirrored", evidence.two[Managed.MIRRORED])):
        yield Claim(
            name, "a slight delay", f"{_delay_fs(run, 'centroid'):+.1f} fs", _verdict(_delay_fs(run, "centroid") > 0)
        )
    change = np.abs(linear.output() - linear.snapshots()[0]).max() / np.abs(linear.snapshots()[0]).max()
    yield Claim("output minus input with γ = 0", "exactly zero", f"{change:.0e} of the peak", _verdict(change < 1e-10))


def _benchmark3(evidence: Evidence) -> Iterable[Claim]:
    solution = evidence.three[Coupled.SPLIT]
    for mode, paper in enumerate((60.491, 120.216)):
        yield _number(
            f"shock distance of pulse {mode + 1}", paper, scales_of(solution.case, mode).shock_length / 1e3, "km"
        )
    for name, run in (("peak of pulse 2", solution), ("peak of pulse 2, mirrored", evidence.three[Coupled.MIRRORED])):
        time = run.measures["peak_time"][1] * 1e12
        yield Claim(name, "1 ps early", f"{time:+.3f} ps", _verdict(abs(time + 1) < 0.3))
    for name, paper, variants in (
        ("fitted order, coupled", 1.47, (Coupled.SPLIT, Coupled.SPLIT)),
        ("fitted order, each pulse alone", 2.20, (Coupled.FIRST_ALONE, Coupled.SECOND_ALONE)),
    ):
        first, second = (evidence.errors3(variant, mode)[0]["fitted_order"] for mode, variant in enumerate(variants, 1))
        claim = _number(name, paper, (first + second) / 2, within=0.05)
        yield claim._replace(computed=f"{first:.2f} and {second:.2f}, mean {(first + second) / 2:.2f}")
    orders = [evidence.errors3(Coupled.UNSPLIT, mode)[0]["fitted_order"] for mode in (1, 2)]
    computed = " and ".join(f"{order:.2f}" for order in orders)
    yield Claim("fitted order, unsplit", "expected to reach about 2", computed, _verdict(min(orders) > 1.9))
    before, after = map(evidence.error_of_benchmark3, (Coupled.SPLIT, Coupled.SHORT_STEPS))
    change = f"{before:.2e} W to {after:.2e} W"
    yield Claim("E∞ of pulse 1 with 8 times the steps", "only marginally smaller", change, _verdict(after > before / 2))


def _benchmark4(evidence: Evidence) -> Iterable[Claim]:
    ratios = [_peak_ratio(evidence.four[Managed.PAPER], mode) for mode in (0, 1)]
    yield Claim(
        "peak powers", "well preserved", f"{ratios[0]:.5f} and {ratios[1]:.5f} of P₀", _verdict(min(ratios) > 0.9)
    )
    for suffix, run in (("", evidence.four[Managed.PAPER]), (", mirrored", evidence.four[Managed.MIRRORED])):
        for measure, name in (("peak_time", "peaks"), ("centroid", "centroids")):
            delays = [_delay_fs(run, measure, mode) for mode in (0, 1)]
            computed, agrees = f"{delays[0]:+.1f} and {delays[1]:+.1f} fs", all(5 <= delay <= 20 for delay in delays)
            yield Claim(f"{name} minus δL{suffix}", "about 10 fs late", computed, _verdict(agrees))


def _shocks(evidence: Evidence) -> Iterable[Claim]:
    for solution in evidence.shock:
        shape, method = solution.case.params["pulse.shape"], solution.case.params["solver.method"]
        power = np.abs(solution.snapshots()[:, 0]) ** 2
        growth = np.divide(*np.abs(np.diff(power[::-1])).sum(axis=1))
        computed = f"peak {_peak_ratio(solution):.3f} of P₀, total variation × {growth:.2f}"
        rings = growth > 1.01
        paper = {"muscl": "no oscillations", "central": "Gibbs oscillations"}.get(method)
        yield Claim(
            f"{shape}, {method}", paper or "-", computed, _verdict(rings == (method == "central")) if paper else "-"
        )


def _run_times(evidence: Evidence) -> Iterable[Claim]:
    for number, results, paper in ((2, evidence.two, 40), (3, evidence.three, 48), (4, evidence.four, 100)):
        yield Claim(
            f"benchmark {number}", f"{paper} s at 2.1 GHz", f"{results[0].outcome.run_time:.2g} s", "other hardware"
        )


def error_tables(evidence: Evidence) -> dict[str, Table]:
    def side_by_side(curves: dict[str, list[Row]]) -> Table:
        levels = next(iter(curves.values()))
        rows: list[Row] = [{"N": level["points"] // 2, "h": level["h"]} for level in levels] + [{"N": "fit"}]
        columns = [Column("N"), Column("h", "m")]
        for name, curve in curves.items():
            columns += [Column(f"E∞ {name}".strip(), "W", ".2e"), Column(f"order {name}".strip(), "", ".2f")]
            for row, level in zip(rows, [*curve, {"order": curve[0]["fitted_order"]}], strict=True):
                row |= {columns[-2].key: level.get("e_inf"), columns[-1].key: level.get("order")}
        return Table(columns, rows)

    alone = {"1 alone": evidence.errors3(Coupled.FIRST_ALONE, 1), "2 alone": evidence.errors3(Coupled.SECOND_ALONE, 2)}
    coupled = {f"{mode} coupled": evidence.errors3(Coupled.SPLIT, mode) for mode in (1, 2)}
    schemes = {
        f"{mode} {variant.name.lower()}": evidence.errors3(variant, mode, against=Coupled.UNSPLIT)
        for variant in (Coupled.SPLIT, Coupled.UNSPLIT)
        for mode in (1, 2)
    }
    return {
        "Convergence of benchmark 1": side_by_side({"": evidence.errors1}),
        "Convergence of benchmark 3, each run against its own reference, by pulse": side_by_side(coupled | alone),
        "Split and unsplit on benchmark 3, both against the finest unsplit run, by pulse": side_by_side(schemes),
    }
