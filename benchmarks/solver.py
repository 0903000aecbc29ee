"""The solver on one core, against bare transforms and against other solvers. Run it while the machine is idle."""

import argparse
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import scipy.fft

import hpcfiber
from benchmarks.timing import ROOT, Finding, command, example, in_new_process, in_turns, print_findings, seconds
from hpcfiber.model.case import Case
from hpcfiber.solver.fourier import Transforms, aligned

SPECTRUM_ERROR = 1e-4
TOLERANCES = [10 ** (-5.5 - step / 4) for step in range(14)]


def scipy_transforms(case: Case) -> Callable[[], None]:
    field = hpcfiber.solve(case).field[-1]

    def work() -> None:
        for _ in range(case.solver.steps):
            for row in field:
                scipy.fft.ifft(scipy.fft.fft(row))

    return work


def own_transforms(case: Case) -> Callable[[], None]:
    """On zeros, which unnormalised transforms cannot make overflow."""
    transforms, field = (
        Transforms(case.modes, case.grid.points, 2 * case.solver.steps),
        aligned((case.modes, case.grid.points)),
    )

    def work() -> None:
        for _ in range(case.solver.steps):
            transforms.forward(field)
            transforms.backward(field)

    return work


def against_transforms() -> Iterator[Finding]:
    for number, couplings in ((2, [""]), (3, ["unsplit", "split"]), (4, ["unsplit", "split"])):
        cases = [example(f"benchmark{number}", *[f"solver.coupling={each}"] * bool(each)) for each in couplings]
        solves = (partial(hpcfiber.solve, case) for case in cases)
        by_scipy, by_own, *times = in_turns(scipy_transforms(cases[0]), own_transforms(cases[0]), *solves)
        for coupling, time in zip(couplings, times, strict=True):
            work = f"benchmark {number} {coupling}".strip() + f", {time:.2f} s"
            yield Finding(work, "bare scipy.fft", f"{time / by_scipy:.2f} times", "at most 1.0", time <= by_scipy)
            yield Finding(work, "bare FFTW", f"{time / by_own:.2f} times", "at most 2.2", time <= 2.2 * by_own)


def run_peer(python: str, name: str, **given: object) -> tuple[np.ndarray, float]:
    with tempfile.TemporaryDirectory() as folder:
        np.savez(f"{folder}/in.npz", **given)
        words = [python, ROOT / "benchmarks/peers.py", name, f"{folder}/in.npz", f"{folder}/out.npz"]
        subprocess.run(words, check=True, timeout=3600, env=os.environ | {"OPENBLAS_NUM_THREADS": "1"})
        with np.load(f"{folder}/out.npz") as found:
            return found["field"], float(found["seconds"])


def relative_l2(found: np.ndarray, expected: np.ndarray) -> float:
    return float(np.linalg.norm(found - expected) / np.linalg.norm(expected))


def require(is_true: bool, fault: str) -> None:
    if not is_true:
        sys.exit(f"The comparison is void: {fault}")


def against_opticommpy(python: str) -> Iterator[Finding]:
    bits = "".join(np.random.default_rng(0).choice(["0", "1"], 64))
    span = {"length": "80 km", "dispersion": "16 ps/nm/km", "gamma": "1.3 /W/km", "loss": "0.2 dB/km", "gain": "16 dB"}
    link = {
        "pulse": {
            "wavelength": "1550 nm",
            "peak_power": "10 mW",
            "fwhm": "30 ps",
            "pattern": bits,
            "bit_period": "100 ps",
        },
        "fiber": {"length": "400 km", "segment": [span]},
        "grid": {"window": "6.4 ns", "points": 65536},
        "solver": {"method": "kerr", "step": "400 m"},
    }
    case = hpcfiber.load_job(link).cases[0]
    ours = hpcfiber.solve(case).field[:, 0]
    settings = {"Ltotal": 400, "Lspan": 80, "hz": 0.4, "alpha": 0.2, "D": 16, "gamma": 1.3}
    theirs, their_time = run_peer(
        python, "opticommpy", field=ours[0], Fs=65536 / 6.4e-9, Fc=299792458 / 1550e-9, **settings
    )
    difference, (time,) = relative_l2(ours[-1], theirs), in_turns(partial(hpcfiber.solve, case), rounds=3)
    require(difference < 1e-9, f"OptiCommPy's field differs from ours by {difference:.1e}.")
    against = f"OptiCommPy, {their_time:.2f} s; fields differ by {difference:.0e}"
    work = f"Kerr link, 65,536 points, {time:.2f} s"
    yield Finding(work, against, f"{their_time / time:.1f} times faster", "at least 3", their_time >= 3 * time)


def time_to_accuracy(run: Callable[[float], tuple[np.ndarray, float]], converged: np.ndarray) -> float:
    """The time of the loosest tolerance, in quarter decades, that brings the spectrum within SPECTRUM_ERROR."""
    for tolerance in TOLERANCES:
        field, time = run(tolerance)
        if relative_l2(np.abs(np.fft.fft(field)) ** 2, np.abs(np.fft.fft(converged)) ** 2) <= SPECTRUM_ERROR:
            return min(time, run(tolerance)[1])
    sys.exit("The comparison is void: no tolerance was tight enough.")


def against_gnlse(python: str) -> Iterator[Finding]:
    case = example("supercontinuum", "output.snapshots=2")
    pulse, medium = case.pulses[0], case.fiber.media[0]
    given = {"points": case.grid.points, "window_ps": case.grid.window * 1e12, "wavelength_nm": pulse.wavelength * 1e9}
    given |= {"length": case.fiber.length, "gamma": medium.nonlinearity.gamma, "peak_power": pulse.peak_power}
    given |= {"fwhm_ps": pulse.t0 * 1e12 * 2 * np.arccosh(2**0.5)}
    given |= {"betas_ps": [beta * 1e12**order for order, beta in enumerate(medium.dispersion.betas, 2)]}

    def theirs(tolerance: float, method: str = "RK45") -> tuple[np.ndarray, float]:
        return run_peer(python, "gnlse", method=method, tolerance=tolerance, **given)

    def ours(tolerance: float) -> tuple[np.ndarray, float]:
        result = hpcfiber.solve(replace(case, solver=replace(case.solver, tolerance=tolerance)))
        return result.field[-1, 0], result.run_time

    their_best, our_best = theirs(1e-9, "DOP853")[0], ours(1e-10)[0]
    their_time, time = time_to_accuracy(theirs, their_best), time_to_accuracy(ours, our_best)
    # gnlse samples the Raman response in time, so only the broad features can agree: here, the energy left.
    energies = [np.sum(np.abs(field) ** 2) for field in (their_best, our_best)]
    difference = abs(energies[0] / energies[1] - 1)
    require(difference < 0.02, f"gnlse's output energy differs from ours by {difference:.1%}.")
    against = f"gnlse, {their_time:.1f} s; energies differ by {difference:.1%}"
    work = f"supercontinuum to {SPECTRUM_ERROR:g}, {time:.2f} s"
    yield Finding(work, against, f"{their_time / time:.1f} times faster", "at least 15", their_time >= 15 * time)


def growth_and_threads() -> Iterator[Finding]:
    per_point = {}
    for points in (4096, 262144):
        case = example("benchmark2", f"grid.points={points}", "solver.steps=1000", "fiber.length=40 km")
        works = partial(hpcfiber.solve, case), own_transforms(case), partial(hpcfiber.solve, case, threads=2)
        per_point[points] = [time * 1e6 / points for time in in_turns(*works, rounds=3)]
    (small, small_fft, _), (large, large_fft, threaded) = per_point.values()
    yield Finding(
        f"4,096 to 262,144 points: {small:.1f} to {large:.1f} ns a point and step",
        f"FFTW alone, which grows {large_fft / small_fft:.2f} times",
        f"grows {large / small:.2f} times",
        "no faster growth",
        large / small <= large_fft / small_fft,
    )
    yield Finding("262,144 points on two threads", "one thread", f"{large / threaded:.2f} times faster")


def memory() -> Iterator[Finding]:
    for name, *overrides in (
        ("benchmark4", "solver.steps=10", "fiber.length=9 km"),
        ("benchmark2", "solver.tolerance=1e-3", "fiber.length=2.5 km"),
        ("supercontinuum", "output.snapshots=2", "fiber.length=1 mm", "grid.window=400 ps"),
    ):
        (grown, field) = in_new_process(
            "import hpcfiber; from benchmarks.timing import example\n"
            f"hpcfiber.solve(example({name!r}, *{overrides}, 'grid.points=4096'))\n"
            f"case, idle = example({name!r}, *{overrides}, 'grid.points=262144'), memory('VmRSS')\n"
            "hpcfiber.solve(case); print(memory('VmHWM') - idle, 16 * case.modes * case.grid.points)"
        )
        work = f"memory of {name} at 262,144 points" + ", adaptive" * (name == "benchmark2")
        yield Finding(work, "the field's size", f"{grown / field:.1f} times", "at most 25", grown <= 25 * field)


def start_up() -> Iterator[Finding]:
    with tempfile.TemporaryDirectory() as folder:
        run = partial(command, "run", ROOT / "jobs/benchmark1.toml", "-o", Path(folder, "out.h5"), "--overwrite")
        help_time, run_time = in_turns(partial(command, "--help"), run)
        cold = seconds(partial(run, env=os.environ | {"HPCFIBER_CACHE_DIR": folder}))
    yield Finding("hpcfiber --help", "", f"{help_time:.2f} s", "under 0.4 s", help_time < 0.4)
    yield Finding("a warm run of benchmark 1", "", f"{run_time:.2f} s", "under 2.5 s", run_time < 2.5)
    yield Finding("compiling and planning, once for each machine", "", f"{cold - run_time:.0f} s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--peers", help="the Python of an environment with gnlse and OptiCommPy; left out, they are too"
    )
    peers = parser.parse_args().peers
    parts = [against_transforms(), *([against_opticommpy(peers), against_gnlse(peers)] if peers else [])]
    findings = []
    for part in (*parts, growth_and_threads(), memory(), start_up()):
        for finding in part:
            print(*finding[:3], sep="; ", file=sys.stderr, flush=True)
            findings.append(finding)
    print_findings(findings)


if __name__ == "__main__":
    main()
