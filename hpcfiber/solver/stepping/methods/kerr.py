"""The classical split step for picosecond pulses (Agrawal, Nonlinear Fiber Optics)."""

import numpy as np

from hpcfiber.model.case import Case
from hpcfiber.model.constants import ComplexArray
from hpcfiber.model.fiber.couplings.base import Rotation
from hpcfiber.model.fiber.nonlinearity import as_records
from hpcfiber.solver.backend.kernels import pointwise, stokes
from hpcfiber.solver.stepping.split_step import SplitStep
from hpcfiber.solver.stepping.stepper import Effort


class Kerr(SplitStep):
    """No intensity changes, so one rotation is exact, and equals the paper's h/2, h, h/2 for coupled modes.

    With the coherent term of two polarisations, that holds for the circular ones.
    """

    def __init__(self, case: Case, effort: Effort) -> None:
        super().__init__(case, effort)
        # A model without a rotation is taken only where γ is zero.
        self._rotations = [each.coupling.rotation or Rotation() for each in case.fiber.segments]
        self.stops_at_segments = len(set(self._rotations)) > 1

    def nonlinear(self, field: ComplexArray, integrals: np.ndarray, out: ComplexArray) -> None:
        of_circular, share = self._rotations[self.line.span_at(self.state.z).segment if self.stops_at_segments else 0]
        if share != 1:
            integrals = as_records(share * integrals.view(float).reshape(len(field), -1))
        if of_circular:
            self.threads.run(stokes.ellipse_rotation, field, integrals[0]["kerr"], out)
        else:
            self.threads.run(pointwise.kerr_rotation, field, integrals, out)


STEPPER = Kerr
