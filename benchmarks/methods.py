"""Error against time for every method, on five problems."""

import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import hpcfiber
from benchmarks import problems
from benchmarks.problems import Content, case_of
from benchmarks.timing import Finding, seconds, time_at_error
from hpcfiber.analysis.figures.style import frame
from hpcfiber.model.methods import METHODS, obstacle
from hpcfiber.model.results.comparison import relative_error

# With the steps of the first split-step run, and the longest run in s.
PROBLEMS = {
    "Supercontinuum": (problems.SUPERCONTINUUM, 0, 8.0),
    "Raman soliton": (problems.RAMAN_SOLITON, 0, 1.5),
    "Third-order soliton": (problems.THIRD_ORDER_SOLITON, 300, 0.7),
    "Benchmark 2": (problems.BENCHMARK_2, 50, 2.0),
    "WDM link": (problems.WDM_LINK, 500, 1.5),
}
_LEAST_ERROR = 1e-7
Curve = list[tuple[float, float]]  # the time and the error of each run


def _curve(content: Content, method: str, steps: int, longest: float, right: np.ndarray) -> Curve:
    curve: Curve = []
    for level in range(14):
        is_adaptive = METHODS[method].is_multistage
        case = case_of(
            content, method=method, **{"tolerance": 10.0 ** -(3 + level)} if is_adaptive else {"steps": steps << level}
        )
        if (result := hpcfiber.solve(case)).status != "done":
            continue
        if np.array_equal(result.field[-1], right):  # this is the reference's own run
            break
        repeats = [seconds(partial(hpcfiber.solve, case)) for _ in range(2 if result.run_time < 0.3 else 0)]
        curve.append((min(repeats, default=result.run_time), relative_error(result.field[-1], right).max()))
        print(f"  {tuple(case.resolution)}: {curve[-1][1]:.1e} in {curve[-1][0]:.3f} s", file=sys.stderr, flush=True)
        if curve[-1][0] > longest or curve[-1][1] < _LEAST_ERROR:
            break
    return curve


def _time_at(error: float, curve: Curve) -> float:
    """Where the curve falls below the error for good; infinite if it does not."""
    above = [number for number, (_, each) in enumerate(curve) if each > error]
    if not above or above[-1] == len(curve) - 1:
        return np.inf if above else curve[0][0]
    return time_at_error(error, [(each, time) for time, each in curve[above[-1] : above[-1] + 2]])


def error_against_time(picture: Path) -> Iterator[Finding]:
    figure, axes = frame(2, 3, size=(3.7, 3.0))
    lines = {}
    for panel, (name, (content, steps, longest)) in zip(axes.flat, PROBLEMS.items(), strict=False):
        exact = case_of(
            content, **{"method": "rk4ip", "tolerance": 1e-12} if steps else {"method": "etd", "tolerance": 1e-9}
        )
        right, curves = hpcfiber.solve(exact).field[-1], {}
        for number, method in enumerate(METHODS):
            if obstacle(method, exact.fiber) is None:
                curves[method] = _curve(content, method, steps, longest, right)
                (lines[method],) = panel.loglog(*np.transpose(curves[method]), f"C{number}.-")
        panel.set(title=name, xlabel="Time (s)", ylabel="Error", ylim=(_LEAST_ERROR / 3, 2))
        panel.xaxis.set_major_formatter("{x:g}")
        panel.tick_params(which="minor", labelbottom=False)
        panel.grid(alpha=0.3)
        for error in (1e-2, 1e-3, 1e-5):
            times = sorted((_time_at(error, curve), method) for method, curve in curves.items())
            ranked = ", ".join(f"{method} {time:.2g} s" for time, method in times[:4] if time < np.inf)
            yield Finding(f"{name} to {error:g}", "", ranked)
    axes[-1, -1].axis("off")
    axes[-1, -1].legend(lines.values(), lines, loc="center", frameon=False)
    picture.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(picture, dpi=90)
