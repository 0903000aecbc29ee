"""Slope-limited upwind transport (Deiterding and Poole, arXiv:1504.01331, section 3.4)."""

from hpcfiber.model.case import Case
from hpcfiber.solver.backend.kernels import limiters
from hpcfiber.solver.stepping.methods.upwind import Upwind
from hpcfiber.solver.stepping.stepper import Effort


class Muscl(Upwind):
    """With `coupling = "split"` two modes tend to first order, since the other mode is not reconstructed."""

    def __init__(self, case: Case, effort: Effort) -> None:
        super().__init__(case, effort)
        self.limiter = limiters.BY_NAME[case.solver.limiter]


STEPPER = Muscl
