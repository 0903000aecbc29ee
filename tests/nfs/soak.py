"""Kills ranks and whole clients at random, 30 times, in sweeps on NFS. Too long for CI.

python -m tests.nfs.soak [SEED]
"""

import random
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

from tests.building import NONLINEAR, contents, job
from tests.launching import INSTALLS
from tests.nfs.rig import Rig
from tests.nfs.runs import Runs

KILLS = 30
JOB = job(
    pulse={"shot_noise": True},
    fiber=NONLINEAR | {"segment": [{"length": "30 m", "gain": "0.5 dB", "noise_figure": "5 dB"}]},
    sweep=[{"solver.steps": [2500, *range(20, 140)]}, {"seed": [1, 2, 3]}],
    output={"snapshots": 3},
)
VICTIMS = "one rank", "all ranks", "the client of rank 0", "the other client", "both clients"


def kill_once(dice, runs):
    """Return what was killed, if the run lasted that long, and the run's exit code if it gave one."""
    hosts = dice.sample(["n1", "n2"], 2)
    with runs.start_job(JOB, "--save-every", f"{dice.choice([0.1, 0.5, 5])}s", hosts=hosts) as run:
        run.wait_for("on 2 ranks")
        ranks, victim = runs.ranks(), dice.choice(VICTIMS)
        time.sleep(dice.uniform(0.2, 3))
        if run.poll() is not None or "pending." in run.output:
            return None, run.finish()
        if victim == "one rank":
            runs.signal(dice.choice(ranks), "KILL")
            return victim, run.finish()
        dead = {"the client of rank 0": hosts[:1], "the other client": hosts[1:], "both clients": hosts}.get(victim, ())
        for host in dead:
            runs.rig.power_off(host)
        for rank in ranks:  # as a scheduler would do with the survivors
            if rank[1] not in dead:
                runs.signal(rank, "KILL")
        runs.rig.restore()
        return victim, run.poll() if dead else run.finish()


def main(seed):
    dice, kills, sweeps = random.Random(seed), Counter(), Counter()
    with Rig(lease=10) as rig, tempfile.TemporaryDirectory() as folder:
        while kills.total() < KILLS:
            runs = Runs(rig, list(INSTALLS)[sweeps.total() % len(INSTALLS)], Path(folder))
            expected, marked = runs.unbroken(JOB), set()
            while kills.total() < KILLS and len(marked) < len(expected):
                victim, code = kill_once(dice, runs)
                kills.update([victim] if victim else [])
                before, marked = marked, runs.marked()
                print(f"{runs.install}: killed {victim or 'nothing'}; exit {code}; {len(marked)} marked", flush=True)
                assert before <= marked, "a marked case was lost"
                assert code != 0 or contents(runs.fetched()) == expected, "a run exited 0 on an unfinished file"
                assert victim or code == 0, "a run failed by itself"
            assert code == 0 or "checksum" not in runs.run_job(JOB)
            assert contents(runs.fetched()) == expected
            sweeps[runs.install] += 1
    print(f"{KILLS} kills {dict(kills)}; sweeps {dict(sweeps)} of {len(expected)} cases ended bit for bit alike.")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 1)
