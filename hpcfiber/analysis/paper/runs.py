"""The jobs behind `reproduce`: the example benchmarks, each with the variants that the paper discusses as a sweep.

A "mirrored" run has the signs of β₃ and δ reversed, which gives the directions that the paper's prose reports.
"""

import tomllib
from enum import IntEnum
from typing import Any

from hpcfiber.examples import bundled

QUICK_CUTS = (
    "--quick cuts both convergence studies and nothing else. Benchmark 1 stops at N = 8,192, not 16,384, against a "
    "reference of N = 32,768, not 131,072. Benchmark 3 stops at N = 4,096, not 16,384, against N = 8,192, not 32,768."
)


class Single(IntEnum):
    """The cases of benchmark1."""

    PAPER, WIDE, UNMANAGED = range(3)


class Managed(IntEnum):
    """The cases of benchmark2; benchmark4 has the first two."""

    PAPER, MIRRORED, LINEAR = range(3)


class Coupled(IntEnum):
    """The cases of benchmark3. Its convergence study has a series for each of the first four."""

    SPLIT, UNSPLIT, FIRST_ALONE, SECOND_ALONE, MIRRORED, SHORT_STEPS = range(6)


def jobs(quick: bool) -> dict[str, dict[str, Any]]:
    """Each job's content, by the name of its results file."""
    beta3, negative_beta3, delta = "0.07 ps^3/km", "-0.07 ps^3/km", "0.015625 fs/m"
    first, second, zero = "0.625 mW", "0.3125 mW", "0 W"
    single = {
        "fiber.length": ["1 km", "1 km", "10 km"],
        "solver.steps": [100, 100, 1000],
        "grid.window": ["60 ps", "240 ps", "60 ps"],
        "grid.points": [4096, 16384, 4096],
    }
    managed = {
        "fiber.beta3": [beta3, negative_beta3, beta3],
        "fiber.segment.2.beta3": [negative_beta3, beta3, negative_beta3],
        "fiber.gamma": ["0.1 /W/m", "0.1 /W/m", "0 /W/m"],
    }
    coupled: dict[str, list] = {
        "solver.coupling": ["split", "unsplit", "split", "split", "split", "split"],
        "pulse.1.peak_power": [first, first, first, zero, first, first],
        "pulse.2.peak_power": [second, second, zero, second, second, second],
    }
    variants = {"fiber.group_delay.2": [*[delta] * 4, f"-{delta}", delta], "solver.steps": [*[3200] * 5, 8 * 3200]}
    both_managed = {key: values[:2] for key, values in managed.items() if "beta3" in key}
    reference = {"points": 65536, "steps": 1600} if quick else {"points": 262144, "steps": 6400}
    suffix = "-quick" * quick
    return {
        "benchmark1": _example("benchmark1", sweep=single, output={"trace_points": 1001}),
        "benchmark2": _example("benchmark2", sweep=managed, output={"trace_points": 2501}),
        "benchmark3": _example("benchmark3", sweep=coupled | variants),
        "benchmark4": _example("benchmark4", sweep=both_managed | {"fiber.group_delay.2": [delta, f"-{delta}"]}),
        "shock": _example("shock"),
        f"convergence1{suffix}": _example(
            "benchmark1",
            name="convergence1",
            grid={"points": 1024},
            solver={"steps": 25},
            convergence={"levels": 5 if quick else 6, "reference": reference},
        ),
        f"convergence3{suffix}": _example(
            "benchmark3",
            name="convergence3",
            grid={"points": 1024},
            solver={"steps": 800},
            sweep={key: values[:4] for key, values in coupled.items()},
            convergence={"levels": 4 if quick else 6},
        ),
    }


def _example(example: str, **changes: Any) -> dict[str, Any]:
    content = tomllib.loads((bundled("jobs") / f"{example}.toml").read_text("utf-8"))
    return content | {
        name: content[name] | new if isinstance(content.get(name), dict) else new for name, new in changes.items()
    }
