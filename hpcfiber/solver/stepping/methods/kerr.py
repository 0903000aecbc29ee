"""The classical split step for picosecond pulses (Agrawal, Nonlinear Fiber Optics)."""

import numpy as np

from hpcfiber.model.case import Case
from hpcfiber.model.constants import ComplexArray
from hpcfiber.model.fiber.coupling import BIREFRINGENT, MANAKOV, MANAKOV_FACTOR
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
        self._model = case.fiber.model
        self.stops_at_segments = len({each.coupling.is_averaged for each in case.fiber.segments}) > 1

    def nonlinear(self, field: ComplexArray, integrals: np.ndarray, out: ComplexArray) -> None:
        if self._model == MANAKOV:
            integrals = as_records(MANAKOV_FACTOR * integrals.view(float).reshape(2, -1))
        elif self._model == BIREFRINGENT and not self._is_averaged_here():
            self.threads.run(stokes.ellipse_rotation, field, integrals[0]["kerr"], out)
            return
        self.threads.run(pointwise.kerr_rotation, field, integrals, out)

    def _is_averaged_here(self) -> bool:
        return self.case.fiber.segments[self.line.span_at(self.state.z).segment].coupling.is_averaged


STEPPER = Kerr
