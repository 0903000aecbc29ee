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
        f"{started_by.name} started {started_by.size} processes, but the MPI library ({library}) cannot join them, so "
        f"each would run the whole job alone. Use the mpiexec of that library, or srun --mpi={pmi_flavour(library)}."
    )
