"""What each rank runs that `ranks` has started."""

import json
import os
import pickle
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hpcfiber.errors import InputError, JobError
from hpcfiber.sweep.signals import Stopped, StopRequest
from hpcfiber.sweep.watchdog import arm_alarm
from hpcfiber.sweep.world import World

if TYPE_CHECKING:
    from hpcfiber.sweep.master import Tally

MARK = "hpcfiber-report:"
_is_caller_gone = threading.Event()


def _report(kind: str, *content: Any) -> None:
    if not _is_caller_gone.is_set():  # the pipe would fill, and block
        os.write(1, f"{MARK}{json.dumps([kind, *content])}\n".encode())


class _Reporter:
    def say(self, message: str) -> None:
        _report("say", message)

    def begin(self, name: str, total: int, pending: int, ranks: int) -> None:
        _report("begin", name, total, pending, ranks)

    def __call__(self, tally: "Tally", total_cost: float) -> None:
        _report("tally", tally, total_cost)

    def end(self) -> None:
        _report("end")


def _listen_to_caller(stop: StopRequest) -> None:
    with suppress(OSError):
        while reason := os.read(0, 1000):
            stop.request(reason.decode().strip())
        _is_caller_gone.set()
        stop.request("The program that started the run has ended.")


def main(request: Path) -> None:
    stop, world, job = StopRequest(), None, []
    stop.listen()

    def read_request() -> Any:
        threading.Thread(target=_listen_to_caller, args=(stop,), daemon=True).start()
        path, options, source = pickle.loads(request.read_bytes())
        request.unlink()
        job.append(source)  # only rank 0 needs it, and the parser with it
        return path, options

    try:
        world = World.start()
        world.watchdog.start(stop, _Reporter().say)
        with world.all_or_none():
            from hpcfiber.sweep.run import run_sweep

            path, options = world.on_first(read_request, "read the job")
            outcome: list[Any] = ["ending", *run_sweep(world, job.pop, path, options, stop, _Reporter())]
    except (InputError, Stopped) as error:
        outcome = [type(error).__name__, *(error.problems if isinstance(error, JobError) else [str(error)])]
    if not world or world.rank == 0:
        _report(*outcome)
    stop.ignore_from_now()
    if world:
        world.close()
        arm_alarm()  # MPI waits for the other ranks once more as the process exits


if __name__ == "__main__":
    main(Path(sys.argv[1]))
