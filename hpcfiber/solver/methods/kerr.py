"""The classical split step for picosecond pulses (Agrawal, Nonlinear Fiber Optics)."""

import numpy as np

from hpcfiber.model.constants import ComplexArray
from hpcfiber.solver.kernels import pointwise
from hpcfiber.solver.split_step import SplitStep


class Kerr(SplitStep):
    """No intensity changes, so one rotation is exact, and equals the paper's h/2, h, h/2 for coupled modes."""

    order = 2
    share_of_tolerance = 0.06

    def nonlinear(self, field: ComplexArray, integrals: np.ndarray, out: ComplexArray) -> None:
        self.threads.run(pointwise.kerr_rotation, field, integrals, out)
