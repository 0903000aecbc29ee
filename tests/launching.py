"""Real processes for tests. Every launch has a time limit, and only processes started here are ever ended."""

import os
import shutil
import signal
import subprocess
import sys
import tempfile
import textwrap
import time
from contextlib import suppress
from pathlib import Path

import h5py

import hpcfiber
from tests.building import ROOT, write_job

LIMIT = 120  # s
BIN = Path(sys.executable).parent
# The system's mpiexec comes before that of some other environment that happens to be active.
PATH = os.pathsep.join((str(BIN), "/usr/bin", os.environ["PATH"]))
MPIEXEC = shutil.which("mpiexec", path=PATH)
INSTALLS = {"Open MPI": ROOT / ".venv-cluster/bin", "MPICH": ROOT / ".venv/bin"}  # of `make test-cluster`
WRITERS = ["offsets", "mpio"] if h5py.get_config().mpi else ["offsets"]
ENVIRONMENT = os.environ | {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "OMPI_MCA_hwloc_base_binding_policy": "none",
    "OMPI_MCA_oob_tcp_if_include": "lo",
    "OMPI_MCA_btl": "self,vader",
    "OMPI_MCA_pml": "ob1",
    "PATH": PATH,
    "HYDRA_IFACE": "lo",
}


def under_mpiexec(ranks, *command):
    return [*([MPIEXEC, "-n", str(ranks)] if ranks else []), *map(str, command)]


class Launch:
    """`hpcfiber` with these arguments, on `ranks` ranks or with no launcher. Use it in a `with` block."""

    def __init__(self, *arguments, ranks=0, program=("-m", "hpcfiber"), wrapper=(), env=None, **popen):
        self._out, self._err = tempfile.TemporaryFile("w+"), tempfile.TemporaryFile("a+")  # noqa: SIM115
        command = [*wrapper, *under_mpiexec(ranks, sys.executable, *program, *arguments)]
        streams = {"stdin": subprocess.DEVNULL, "stdout": self._out, "stderr": self._err} | popen
        self.process = subprocess.Popen(command, env=ENVIRONMENT | (env or {}), start_new_session=True, **streams)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()
        self._out.close()
        self._err.close()

    @property
    def stderr(self):
        return os.pread(self._err.fileno(), 2**24, 0).decode()

    def family(self):
        """The ids of the process and of all its descendants."""
        found = [self.process.pid] if self.process.poll() is None else []
        for pid in found:
            for children in Path(f"/proc/{pid}/task").glob("*/children"):
                with suppress(OSError):
                    found += map(int, children.read_text().split())
        return found

    def ranks(self):
        """The ids of the Python processes, by rank."""
        found = {}
        for pid in self.family():
            with suppress(OSError):
                variables = dict(v.split("=", 1) for v in Path(f"/proc/{pid}/environ").read_text().split("\0") if v)
                if "python" in Path(f"/proc/{pid}/comm").read_text():
                    found[int(variables.get("PMI_RANK") or variables.get("OMPI_COMM_WORLD_RANK") or 0)] = pid
        return [found[rank] for rank in sorted(found)]

    def kill(self):
        for pid in reversed(self.family()):
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
        self.process.wait()

    def wait_for(self, condition, limit=LIMIT):
        deadline = time.monotonic() + limit
        while not condition():
            assert self.process.poll() is None or condition(), f"it ended first:\n{self.stderr}"
            assert time.monotonic() < deadline, f"waited in vain:\n{self.stderr}"
            time.sleep(0.02)

    def finish(self, limit=LIMIT):
        code = self.process.wait(limit)
        self._out.seek(0)
        return subprocess.CompletedProcess(self.process.args, code, self._out.read(), self.stderr)


def launch(*arguments, code=0, limit=LIMIT, **options):
    with Launch(*arguments, **options) as running:
        ended = running.finish(limit)
    assert ended.returncode == code, ended.stderr
    return ended


def command(out, content, *more):
    """The arguments that run a job into `out`."""
    return "run", write_job(out.with_name("job.toml"), content), "-o", out, *more


def with_fault(code):
    """The real command line, after `code` has planted a fault."""
    rank = "rank = int(os.environ.get('PMI_RANK') or os.environ.get('OMPI_COMM_WORLD_RANK') or 0)"
    return "-c", "\n".join(["import os, signal", rank, textwrap.dedent(code), "import hpcfiber.cli.app as a; a.main()"])


def after_each_commit(shell_command):
    """Code for `with_fault`."""
    return f"""
        from hpcfiber.store.recorder import Recorder
        commit = Recorder.commit
        def commit_then_run(self):
            if marks := commit(self):
                os.system({shell_command!r})
            return marks
        Recorder.commit = commit_then_run
    """


def statuses(path):
    if not path.exists():
        return []
    with hpcfiber.open_results(path) as results:
        return [result.status for result in results]


def saved_states(path):
    return sorted(path.with_name(f"{path.name}.state").glob("*.npz"))


def wait_for(condition, what, limit=LIMIT):
    deadline = time.monotonic() + limit
    while not condition():
        assert time.monotonic() < deadline, f"waited in vain for {what}"
        time.sleep(0.1)
