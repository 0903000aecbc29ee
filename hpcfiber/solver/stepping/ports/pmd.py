"""The ends of the sections of polarisation-mode dispersion."""

from hpcfiber.model.fiber.line import Span
from hpcfiber.solver.backend.kernels import stokes
from hpcfiber.solver.equation.pmd import section_end
from hpcfiber.solver.stepping.ports.base import Ports
from hpcfiber.solver.stepping.stepper import Stepper


class PmdPorts(Ports):
    def __init__(self, stepper: Stepper) -> None:
        super().__init__(stepper)
        self.counts = [each.segment.coupling.sections for each in self.line.segments]

    def act(self, span: Span, port: int, start: float, length: float) -> None:
        rotation, delay = section_end(self.case, span, port, length)
        stokes.turn_and_delay(*self.stepper.state.spectrum, rotation, delay, self.case.grid.detuning)
