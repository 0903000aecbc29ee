"""What the launcher says about this process, read from the environment without starting MPI."""

import os
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from hpcfiber.sweep.library import Library, suitable_plugins

# mpiexec may itself be started by srun, so its variables come first. SLURM_NTASKS is no guide: batch shells have it.
_LAUNCHERS = (
    ("Open MPI's mpiexec", "OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    ("MPICH's mpiexec", "PMI_SIZE", "PMI_RANK"),
    ("srun", "SLURM_STEP_NUM_TASKS", "SLURM_PROCID"),
)
_BINDING_CHOICES = "_binding_policy", "_cpu_list", "_cpu_set", "_rank_file_path", "_orte_rankfile"  # Open MPI's


class Launcher(NamedTuple):
    name: str
    size: int
    rank: int


def launcher() -> Launcher | None:
    if is_in_interactive_step():
        return None
    for name, size, rank in _LAUNCHERS:
        if os.environ.get(size, "").isdigit():
            is_srun = size == "PMI_SIZE" and "PMI_JOBID" in os.environ and "SLURM_STEP_NUM_TASKS" in os.environ
            return Launcher("srun" if is_srun else name, int(os.environ[size]), int(os.environ.get(rank) or 0))
    return None


def is_in_interactive_step() -> bool:
    """Whether this process was typed into the shell of `srun --pty`, and so has inherited the variables of a task."""
    env = os.environ
    is_under_mpiexec = "OMPI_COMM_WORLD_SIZE" in env or "MPI_LOCALNRANKS" in env
    if "SLURM_PTY_PORT" not in env or env.get("SLURM_PROCID", "0") != "0" or is_under_mpiexec:
        return False
    # An srun typed into that shell passes SLURM_PTY_PORT on. Its task is then a command, and not a bare shell.
    with suppress(OSError):
        _, *arguments = Path("/proc", env.get("SLURM_TASK_PID", "none"), "cmdline").read_bytes().split(b"\0")
        return all(each.startswith(b"-") for each in arguments if each)
    return True


def mismatch(started_by: Launcher, library: Library) -> str:
    plugin = next(iter(suitable_plugins(library)), "TYPE, with a type from srun --mpi=list")
    return (
        f"{started_by.name} started {started_by.size} processes, but the MPI library ({library.name}) cannot join "
        f"them. Use the mpiexec of that library, or srun --mpi={plugin}."
    ) + " Under srun, I_MPI_PMI_LIBRARY must name Slurm's libpmi2.so." * ("Intel" in library.name)


def would_abort(started_by: Launcher, library: Library) -> bool:
    """Whether starting MPI is sure to end in the library's own abort."""
    offers_pmix, offers_pmi = "PMIX_RANK" in os.environ, "PMI_FD" in os.environ or "PMI_PORT" in os.environ
    if "Open MPI" in library.name:
        is_cray = "ALPS_APP_PE" in os.environ or "PMI_CONTROL_PORT" in os.environ
        return started_by.name == "srun" and started_by.size > 1 and not (offers_pmix or offers_pmi or is_cray)
    return offers_pmix and not offers_pmi and "MPICH configure:" in library.build and "-pmi" not in library.build


def is_doubtful(started_by: Launcher, library: Library) -> bool:
    """Open MPI takes Slurm's PMI-2 only if it was built for that, which it does not tell."""
    return started_by.name == "srun" and "Open MPI" in library.name and "PMIX_RANK" not in os.environ


def thread_variables() -> dict[str, str]:
    """For a process that is ours, before it loads the libraries."""
    # BLAS is barely used, yet would start a thread for every core in every rank. Their number changes the round-off.
    variables = {"OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}
    if not os.environ.keys() & {"GOMP_SPINCOUNT", "OMP_WAIT_POLICY"}:
        variables["GOMP_SPINCOUNT"] = "3000"  # by default FFTW's idle threads spin on the cores that ours need next
    return variables


def claim_cores(threads: int) -> int:
    """The number of cores that this rank may use, after undoing a binding that nobody asked for.

    By default Open MPI's mpiexec binds a rank to one core or socket, which all its threads would then share.
    """
    if not hasattr(os, "sched_getaffinity"):
        return threads
    is_chosen = any(name.endswith(_BINDING_CHOICES) for name in os.environ)
    if len(os.sched_getaffinity(0)) < threads and "OMPI_COMM_WORLD_SIZE" in os.environ and not is_chosen:
        with suppress(OSError):
            os.sched_setaffinity(0, os.sched_getaffinity(0) | os.sched_getaffinity(os.getppid()))
    return len(os.sched_getaffinity(0))
