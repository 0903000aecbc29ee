"""Kills sweeps at random, 100 times, and checks that each still ends equal to an unbroken run. Too long for CI.

python -m tests.soak [SEED]
"""

import os
import random
import signal
import sys
import tempfile
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

from tests.building import NONLINEAR, contents, job, sweep, write_job
from tests.launching import WRITERS, Launch, launch, saved_states, statuses

KILLS = 100
JOB = job(
    pulse={"shot_noise": True},
    fiber=NONLINEAR | {"segment": [{"length": "30 m", "gain": "0.5 dB", "noise_figure": "5 dB"}]},
    sweep=[{"solver.steps": [100_000, 3000, *range(20, 200)]}, {"seed": [1, 2, 3]}],
    output={"snapshots": 9},
)


def kill_once(dice, command, out):
    """Kill all ranks, or one, at a random moment after the run has taken its lock. Return what the moment was."""
    options = "--save-every", f"{dice.choice([0.02, 0.2, 5])}s", "--writer", dice.choice(WRITERS)
    lock = out.with_name("out.h5.lock")
    before = lock.stat().st_mtime_ns if lock.exists() else 0
    with Launch(*command, *options, ranks=dice.choice([0, 2, 3])) as run:
        run.wait_for(lambda: lock.exists() and lock.stat().st_mtime_ns > before)
        if not out.exists() and dice.random() < 0.7:
            while not out.exists() and not out.with_name("out.h5.draft").exists() and run.process.poll() is None:
                pass
        else:
            time.sleep(dice.uniform(0.5, 3))
        if run.process.poll() is not None:
            return None
        if dice.random() < 0.3 and (ranks := run.ranks()):
            with suppress(ProcessLookupError):
                os.kill(dice.choice(ranks), signal.SIGKILL)
            run.finish()
    return "in layout" if not out.exists() else "with saved states" if saved_states(out) else "otherwise"


def main(seed):
    dice, moments, sweeps = random.Random(seed), Counter(), 0
    with tempfile.TemporaryDirectory() as name:
        out = Path(name, "out.h5")
        command = "run", write_job(Path(name, "job.toml"), JOB), "-o", out
        sweep(Path(name, "unbroken.h5"), JOB)
        expected = contents(Path(name, "unbroken.h5"))
        while moments.total() < KILLS:
            done = set()
            while moments.total() < KILLS and len(done) < len(expected):
                if moment := kill_once(dice, command, out):
                    moments[moment] += 1
                now_done = {number for number, status in enumerate(statuses(out)) if status == "done"}
                assert done <= now_done, "a finished case was lost"
                done = now_done
            assert "checksum" not in launch(*command, ranks=2).stderr
            assert contents(out) == expected
            out.unlink()
            sweeps += 1
    print(
        f"{moments.total()} kills {dict(moments)}; {sweeps} sweeps of {len(expected)} cases ended bit for bit the same."
    )


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 1)
