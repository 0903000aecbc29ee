"""The memory that a case needs, and the memory that there is."""

import os
import resource
from contextlib import suppress
from functools import cache
from pathlib import Path

from hpcfiber.errors import JobError
from hpcfiber.formatting import byte_size, counted
from hpcfiber.model.case import Case
from hpcfiber.model.fiber.coupling import MULTIMODE
from hpcfiber.solver.accuracy.first_guess import first_resolution
from hpcfiber.solver.methods import STEPPERS

_COPIES_OF_OVERLAPS = 4  # while they are factorised
_IN_A_CAVITY = 17  # fields of earlier trips, besides its history


def memory_bytes(case: Case) -> int:
    """What solving adds to the idle process, when snapshots go to a file."""
    fields = STEPPERS[case.solver.method].fields_in_memory + (case.cavity.history + _IN_A_CAVITY if case.cavity else 0)
    pairs = case.modes * (case.modes + 1) // 2 * (case.fiber.model == MULTIMODE)
    return (16 * fields * case.modes + 8 * pairs) * case.grid.points + 8 * _COPIES_OF_OVERLAPS * pairs**2


def shortage(case: Case, ranks: int = 1, kept_fields: int = 0) -> str | None:
    """Why a multimode case does not fit this machine beside those of the other ranks, if it does not."""
    if case.fiber.model != MULTIMODE:
        return None
    sized = case.at(first_resolution(case, case.solver.accuracy)) if case.is_automatic else case
    needed = memory_bytes(sized) + 16 * kept_fields * case.modes * sized.grid.points
    if needed <= (allowed := min(_shared_bytes() / ranks, _own_limit())):
        return None
    return (
        f"fiber.modes: {counted(case.modes, 'mode')} on {sized.grid.points:,} points need about {byte_size(needed)} of "
        f"memory, and this machine has {byte_size(allowed)}{f' for each of {ranks} ranks' * (ranks > 1)}; use fewer "
        f"modes{', ranks' * (ranks > 1)}{', snapshots' * (kept_fields > 2)} or points, or ask for more memory."
    )


def require_memory(case: Case, ranks: int = 1, kept_fields: int = 0) -> None:
    if fault := shortage(case, ranks, kept_fields):
        raise JobError(fault)


def _own_limit() -> float:
    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    return float("inf") if limit == resource.RLIM_INFINITY else limit


@cache
def _shared_bytes() -> int:
    """The machine's, or less if a control group such as Slurm's limits it."""
    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    with suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            name = "memory.limit_in_bytes" if controllers else "memory.max"
            for level in (Path(group), *Path(group).parents) if controllers in ("", "memory") else ():
                with suppress(OSError, ValueError):
                    limits.append(int(Path("/sys/fs/cgroup", controllers, *level.parts[1:], name).read_text()))
    return min(limits)
