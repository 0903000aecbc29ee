"""What the sweep adds to the solver. Run it while the machine is idle.

`python -m benchmarks.sweep million [COUNT]` measures a very large sweep instead.
"""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import hpcfiber
from benchmarks.timing import MPIEXEC, ROOT, Finding, command, in_new_process, in_turns, print_findings, seconds
from hpcfiber.job.document import write_toml
from hpcfiber.sweep.master import Master, RemoteLink, Tally
from hpcfiber.sweep.queue import WorkQueue
from hpcfiber.sweep.signals import StopRequest
from hpcfiber.sweep.world import World

HAND_OUTS = 20_000
WAITING_RANKS = 16


def job_file(folder: Path, cases: int, points: int, steps: int, snapshots: int = 2) -> Path:
    content = {
        "pulse": {"wavelength": "1550 nm", "t0": "1 ps", "peak_power": "1 W"},
        "fiber": {"length": "10 m", "beta2": "-2 ps^2/km", "gamma": "2 /W/km", "self_steepening": True},
        "grid": {"window": "16 ps", "points": points},
        "solver": {"steps": steps},
        "output": {"snapshots": snapshots},
        "sweep": {"pulse.peak_power": {"from": "1 W", "to": "2 W", "count": cases}},
    }
    (folder / "job.toml").write_text(write_toml(content))
    return folder / "job.toml"


def two_ranks(folder: Path) -> Iterator[Finding]:
    one_case = partial(hpcfiber.solve, hpcfiber.load_job(job_file(folder, 2, 8192, 5000)).cases[0])
    cases = 2 * round(32 / in_turns(one_case, rounds=2)[0])
    run = partial(command, "run", job_file(folder, cases, 8192, 5000), "-o", folder / "out.h5", "--overwrite")
    one, two = in_turns(partial(run, ranks=1), partial(run, ranks=2), rounds=1)
    work = f"{cases} cases on two ranks, {two:.1f} s"
    yield Finding(work, f"one rank, {one:.1f} s", f"{one / two:.2f} times faster", "at least 1.8", one >= 1.8 * two)


def measured_run(job: Path) -> tuple[float, float]:
    """The time and peak memory of `hpcfiber run` in one process."""
    arguments = ["hpcfiber", "run", str(job), "-o", str(job.with_suffix(".h5")), "--overwrite", "--progress", "none"]
    code = f"import atexit, sys; atexit.register(lambda: print(memory('VmHWM'))); sys.argv = {arguments}\n"
    job.with_suffix(".h5").unlink(missing_ok=True)
    began = time.perf_counter()
    (peak,) = in_new_process(code + "from hpcfiber.cli.app import main; main()")
    return time.perf_counter() - began, peak


def tiny_cases(folder: Path) -> Iterator[Finding]:
    (small_time, small_peak), (large_time, large_peak) = (
        measured_run(job_file(folder, n, 64, 1)) for n in (10**4, 10**5)
    )
    cases = list(hpcfiber.load_job(job_file(folder, 2000, 64, 1)).cases)
    solving = in_turns(lambda: [hpcfiber.solve(case) for case in cases], rounds=2)[0] / len(cases)
    each = large_time / 10**5
    work, against = f"100,000 tiny cases on one rank, {each * 1e3:.2f} ms each", f"solve alone, {solving * 1e3:.2f} ms"
    yield Finding(work, against, f"{(each - solving) * 1e3:.2f} ms of overhead", "under 1 ms", each - solving < 1e-3)
    for name, large, small, unit in (
        ("time", large_time, small_time, "s"),
        ("memory", large_peak / 1e6, small_peak / 1e6, "MB"),
    ):
        work, against = f"{name} of 100,000 cases, {large:.0f} {unit}", f"10,000 cases, {small:.0f} {unit}"
        yield Finding(work, against, f"{large / small:.1f} times", "at most 10", large <= 10 * small)


def million(folder: Path, count: int) -> Iterator[Finding]:
    """Of cases that keep no field. With the full count this takes a quarter of an hour or more."""
    job = job_file(folder, 2000, 64, 1, snapshots=0)
    cases = list(hpcfiber.load_job(job).cases)
    solving = in_turns(lambda: [hpcfiber.solve(case) for case in cases], rounds=2)[0] / len(cases)
    each = measured_run(job_file(folder, count, 64, 1, snapshots=0))[0] / count
    work, overhead = f"{count:,} cases without fields, {each * 1e3:.2f} ms each", each - solving
    yield Finding(
        work,
        f"solve alone, {solving * 1e3:.2f} ms",
        f"{overhead * 1e3:.2f} ms of overhead",
        "under 1 ms",
        overhead < 1e-3,
    )
    size = (out := job.with_suffix(".h5")).stat().st_size / count
    yield Finding("their file", "", f"{size:,.0f} bytes a case", "under 2,000", size < 2000)
    taken = seconds(partial(command, "table", out, "--where", "pulse.peak_power>1.999 W", "--sort", "-fwhm"))
    yield Finding("table --where --sort, for one row in a thousand", "", f"{taken:.1f} s", "under 10 s", taken < 10)


def snapshots(folder: Path) -> Iterator[Finding]:
    """Both counts fill the blocks in which fields are read back."""
    few, many = (measured_run(job_file(folder, 2, 16384, 1000, count))[1] / 1e6 for count in (500, 4000))
    work = f"memory with 4,000 snapshots (1 GB a case), {many:.0f} MB"
    yield Finding(work, f"500 snapshots, {few:.0f} MB", f"{many / few:.2f} times", "no growth", many < 1.02 * few)


def serve_hand_outs() -> None:
    """Run under mpiexec: the real master, computing nothing, against ranks that only ask."""
    world, stop = World.start(), StopRequest()
    world.barrier()
    if world.rank:
        link = RemoteLink(world, stop)
        while link.next_batch(Tally()):
            pass
        link.leave(Tally())
        return
    numbers = np.arange(HAND_OUTS)
    queue = WorkQueue(numbers, numbers, np.ones(HAND_OUTS), ())
    master = Master(world, queue, stop, lambda *_: None, computes=False, heap=None)
    print(json.dumps(HAND_OUTS / seconds(master.serve)))


def hand_outs() -> Iterator[Finding]:
    words = [MPIEXEC, "-n", str(WAITING_RANKS), sys.executable, "-m", "benchmarks.sweep", "serve"]
    rate = json.loads(subprocess.run(words, check=True, stdout=subprocess.PIPE, timeout=600, cwd=ROOT).stdout)
    yield Finding(f"the master, asked by {WAITING_RANKS - 1} ranks", "", f"{rate:,.0f} batches a second")
    # A batch is at least about 50 ms of work, and the master should be busy for half of its time at most.
    for name, batch in (("the shortest cases", 0.05), ("cases of 1 s", 1.0)):
        yield Finding(
            f"ranks that this feeds with {name}", "", f"about {float(f'{rate * batch / 2:.1g}'):,.0f} (an estimate)"
        )


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        if sys.argv[1:2] == ["million"]:
            print_findings([*million(folder, int(sys.argv[2]) if sys.argv[2:] else 10**6)])
            return
        print_findings([*two_ranks(folder), *tiny_cases(folder), *snapshots(folder), *hand_outs()])


if __name__ == "__main__":
    serve_hand_outs() if sys.argv[1:] == ["serve"] else main()
