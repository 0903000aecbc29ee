"""Starting ranks for a caller that has none, and following them.

The request goes in a file beside the results, which every node can reach. Rank 0 reports on its standard output, and
stops when its standard input says so or ends. So the ranks save their work and leave even if the caller is killed.
"""

import json
import os
import pickle
import selectors
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from hpcfiber.driver.rank import MARK
from hpcfiber.errors import JobError, ResultsError
from hpcfiber.model.study import JobSource
from hpcfiber.sweep.launch import thread_variables
from hpcfiber.sweep.master import Tally
from hpcfiber.sweep.options import Options
from hpcfiber.sweep.reporting import Ending, ProgressReporter
from hpcfiber.sweep.signals import Stopped, StopRequest

_OF_ANOTHER_LAUNCH = "PMI_", "PMIX_", "OMPI_COMM_WORLD_", "MPI_LOCAL"
_LAST_OUTPUT = 2000  # bytes


def run_on_new_ranks(
    ranks: int, job: JobSource, path: Path, options: Options, stop: StopRequest, reporter: ProgressReporter
) -> Ending:
    mpiexec = shutil.which(
        "mpiexec", path=os.pathsep.join((str(Path(sys.executable).parent), os.environ.get("PATH", "")))
    )
    if not mpiexec:
        raise ResultsError("No mpiexec was found to start ranks; load the site's MPI module, or `pip install mpich`.")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        descriptor, request = tempfile.mkstemp(".request", f".{path.name}.", path.parent)
    except OSError as error:
        raise ResultsError(f"Cannot write in {path.parent}: {error.strerror}; choose another folder.") from None
    try:
        with open(descriptor, "wb") as file:
            left = None if options.max_time is None else options.max_time - stop.elapsed
            pickle.dump((path, replace(options, max_time=left), job), file)
        command = [mpiexec, "-n", str(ranks), sys.executable, "-P", "-m", "hpcfiber.driver.rank", request]
        output, their_end = os.pipe()
        with open(output, "rb", buffering=0):
            try:
                # In a session of their own, an interrupt reaches them only through us; mpiexec would end them on one.
                # It would also end them if their output had no reader, so it gets that end of the pipe too.
                streams: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": their_end, "stderr": their_end}
                process = subprocess.Popen(
                    command, 0, env=_environment(), start_new_session=True, pass_fds=[output], **streams
                )
            finally:
                os.close(their_end)
            with process:
                return _follow(process, output, stop, reporter)
    except OSError as error:
        raise Stopped(f"The ranks could not be started: {error}.") from None
    finally:
        Path(request).unlink(missing_ok=True)


def _environment() -> dict[str, str]:
    """The ranks must import the very package that the caller has, however the caller found it."""
    environment = {name: value for name, value in os.environ.items() if not name.startswith(_OF_ANOTHER_LAUNCH)}
    paths = [str(Path(__file__).parents[2]), *filter(None, [environment.get("PYTHONPATH")])]
    return environment | thread_variables() | {"PYTHONPATH": os.pathsep.join(paths)}


def _follow(process: subprocess.Popen, output: int, stop: StopRequest, reporter: ProgressReporter) -> Ending:
    other_output, outcome = [], None
    for line in _lines(process, output, stop):
        if not (report := line.partition(MARK)[2]):
            other_output.append(line)
            continue
        kind, *content = json.loads(report)
        if kind == "tally":
            reporter(Tally(*content[0]), content[1])
        elif kind in ("say", "begin", "end"):
            getattr(reporter, kind)(*content)
        else:
            outcome = kind, content
    said = "\n".join(other_output).strip()[-_LAST_OUTPUT:]
    if outcome is None:
        raise Stopped(f"The ranks ended with code {process.wait()}.\n{said}\n")
    if said:
        reporter.say(said)
    kind, content = outcome
    if kind == "ending":
        return Ending(*content)
    raise {"JobError": JobError, "Stopped": Stopped}.get(kind, ResultsError)(*content)


def _lines(process: subprocess.Popen, output: int, stop: StopRequest) -> Iterator[str]:
    """Of the ranks' output, until it ends. Meanwhile a request to stop is passed on."""
    assert process.stdin
    unread, has_told = b"", False
    with selectors.DefaultSelector() as selector:
        selector.register(output, selectors.EVENT_READ)
        while True:
            if stop.reason and not has_told:
                has_told = True
                with suppress(OSError):
                    process.stdin.write(f"{stop.reason}\n".encode())
            if selector.select(0.1):
                chunk = os.read(output, 65536)
                *lines, unread = (unread + (chunk or b"\n")).split(b"\n")
                yield from (line.decode(errors="replace") for line in lines)
                if not chunk:
                    return
