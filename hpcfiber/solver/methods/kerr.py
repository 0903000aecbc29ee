"""The classical split step for picosecond pulses (Agrawal, Nonlinear Fiber Optics)."""

from hpcfiber.model.constants import ComplexArray, RealArray
from hpcfiber.solver.kernels import pointwise
from hpcfiber.solver.split_step import SplitStep


class Kerr(SplitStep):
    """No intensity changes, so one rotation is exact, and equals the paper's symmetric h/2, h, h/2 for two modes."""

    order = 2

    def nonlinear(self, field: ComplexArray, integrals: RealArray, out: ComplexArray) -> None:
        self.team.run(pointwise.kerr_rotation, field, integrals, out)
