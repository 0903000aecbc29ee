"""Every wait on another process ends, and says what it was for."""

import os
import signal
import time

import pytest

from tests.building import TWO_ENDLESS, job
from tests.launching import WRITERS, Launch, command, launch, saved_states, statuses, with_fault

pytestmark = [pytest.mark.launch, pytest.mark.slow]
# The limit is lowered once MPI has started, which can take long on a busy machine.
IMPATIENT = """
from hpcfiber.sweep import watchdog
start = watchdog.Watchdog.start
def start_impatiently(*given):
    import hpcfiber.api, hpcfiber.sweep.run, hpcfiber.sweep.worker
    from mpi4py import MPI
    MPI.COMM_WORLD.Barrier()
    os.environ["HPCFIBER_WAIT_LIMIT"] = "6"
    start(*given)
    del os.environ["HPCFIBER_WAIT_LIMIT"]
watchdog.Watchdog.start = start_impatiently
import time
"""


@pytest.mark.parametrize("frozen", [0, 1])
def test_a_frozen_rank_is_given_up_and_the_other_saves_its_work(out, frozen):
    with Launch(*command(out, TWO_ENDLESS), ranks=2, program=with_fault(IMPATIENT)) as run:
        run.wait_for(lambda: "so far" in run.stderr)
        os.kill(run.ranks()[frozen], signal.SIGSTOP)
        ended = run.finish()
    assert ended.returncode == 75, ended.stderr
    assert f"Rank {1 - frozen} waited 6 s for a sign of life from rank {frozen} on " in ended.stderr
    # Rank 0 has the longest case, number 1. Open MPI wakes the frozen rank to end it, so that one may save too.
    assert any(state.name.endswith(f"-{frozen}.npz") for state in saved_states(out))


def test_ranks_that_are_only_slow_or_are_all_suspended_are_not_given_up(out):
    slow = "from hpcfiber.sweep import preparation\nclaim = preparation.claim\n"
    slow += "preparation.claim = lambda *given: (os.write(2, b'slow'), time.sleep(16), claim(*given))"
    with Launch(*command(out, job()), ranks=2, program=with_fault(IMPATIENT + slow)) as run:
        run.wait_for(lambda: "slow" in run.stderr)
        for number, seconds in ((signal.SIGSTOP, 7), (signal.SIGCONT, 0)):
            for pid in run.ranks():
                os.kill(pid, number)
            time.sleep(seconds)
        assert run.finish().returncode == 0, run.stderr
    assert statuses(out) == ["done"]


@pytest.mark.parametrize("ranks", [0, 2])
def test_a_write_that_hangs_is_given_up(out, ranks):
    hang = "from hpcfiber.store import writers\ndef hanging(self):\n    with self.guard: time.sleep(999)\n"
    hang += f"if rank == {ranks // 2}: writers.OffsetWriter.sync = hanging"
    arguments = command(out, job(sweep={"pulse.chirp": [0, 1]}), "--writer", WRITERS[0])
    with Launch(*arguments, ranks=ranks, program=with_fault(IMPATIENT + hang)) as run:
        ended = run.finish()
    assert f"Rank {ranks // 2} waited 6 s for the file system of {out}" in ended.stderr
    assert ended.returncode == 75


def test_a_stop_that_is_not_obeyed_is_enforced(out):
    deaf = "from hpcfiber.sweep import preparation\npreparation.continued = lambda *_: time.sleep(999)"
    ended = launch(*command(out, job(), "--max-time", "1s"), ranks=2, program=with_fault(IMPATIENT + deaf), code=75)
    assert "Rank 1 waited 6 s for rank 0 to prepare the file" in ended.stderr


def test_a_rank_that_never_starts_is_given_up(out):
    late = with_fault("import time\nrank and time.sleep(999)")
    with Launch(*command(out, job()), ranks=2, program=late, env={"HPCFIBER_WAIT_LIMIT": "2"}) as run:
        assert run.finish().returncode not in (0, 1, 2)
        assert "wait_for_all_ranks_to_start" in run.stderr


def test_a_limit_that_is_no_number_is_refused(out):
    ended = launch(*command(out, job()), env={"HPCFIBER_WAIT_LIMIT": "soon"}, code=2)
    assert 'HPCFIBER_WAIT_LIMIT is "soon"' in ended.stderr
