"""A short wait for another thread, without Python's lock and without going to sleep."""

import numpy as np
from numba import types

from hpcfiber.solver.backend.kernels.jit import kernel

_give_way = types.ExternalFunction("sched_yield", types.intc())
_MOST_TURNS = 1000  # a few tenths of a millisecond
_TURNS_TO_LET_GO = 25
_FLAG = types.boolean[::1]


@kernel((_FLAG,))
def until_done(is_busy: np.ndarray) -> None:
    for _ in range(_MOST_TURNS):
        if not is_busy[0]:
            break
        _give_way()


@kernel((_FLAG,))
def for_more_work(is_busy: np.ndarray) -> None:
    """Say that the last work is done. Once there is more, leave its giver the time to let go of Python's lock."""
    is_busy[0] = False
    for _ in range(_MOST_TURNS):
        _give_way()
        if is_busy[0]:
            break
    for _ in range(_TURNS_TO_LET_GO):
        _give_way()
