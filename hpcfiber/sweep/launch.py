"""What the launcher says about this process, read from the environment without starting MPI."""

import os
from typing import NamedTuple

# mpiexec may itself be started by srun, so its variables come first. SLURM_NTASKS is no guide: batch shells have it.
_LAUNCHERS = (
    ("Open MPI's mpiexec", "OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    ("MPICH's mpiexec", "PMI_SIZE", "PMI_RANK"),
    ("srun", "SLURM_STEP_NUM_TASKS", "SLURM_PROCID"),
)


class Launcher(NamedTuple):
    name: str
    size: int
    rank: int


def launcher() -> Launcher | None:
    for name, size, rank in _LAUNCHERS:
        if os.environ.get(size, "").isdigit():
            is_srun = size == "PMI_SIZE" and "PMI_JOBID" in os.environ and "SLURM_STEP_NUM_TASKS" in os.environ
            return Launcher("srun" if is_srun else name, int(os.environ[size]), int(os.environ.get(rank) or 0))
    return None


def pmi_flavour(library: str) -> str:
    """The value of `srun --mpi=` that an MPI library needs."""
    return "pmix" if "Open MPI" in library else "pmi2"


def mismatch(started_by: Launcher, library: str) -> str:
    return (
        f"{started_by.name} started {started_by.size} processes, but the MPI library ({library}) cannot join them. "
        f"Use the mpiexec of that library, or srun --mpi={pmi_flavour(library)}."
    )


def would_abort(started_by: Launcher, library: str, build: str) -> bool:
    """Whether starting MPI is sure to end in the library's own abort. `build` is its account of how it was built."""
    offers_pmix, offers_pmi = "PMIX_RANK" in os.environ, "PMI_FD" in os.environ or "PMI_PORT" in os.environ
    if pmi_flavour(library) == "pmix":
        is_cray = "ALPS_APP_PE" in os.environ or "PMI_CONTROL_PORT" in os.environ
        return started_by.name == "srun" and started_by.size > 1 and not (offers_pmix or offers_pmi or is_cray)
    return offers_pmix and not offers_pmi and "MPICH configure:" in build and "-pmi" not in build


def is_doubtful(started_by: Launcher, library: str) -> bool:
    """Open MPI takes Slurm's PMI-2 only if it was built for that, which it does not tell."""
    return started_by.name == "srun" and pmi_flavour(library) == "pmix" and "PMIX_RANK" not in os.environ
