"""What the nonlinear term asks of a response."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from hpcfiber.model.case import Case
from hpcfiber.model.constants import ComplexArray, RealArray
from hpcfiber.model.fiber.couplings.base import Term
from hpcfiber.model.fiber.nonlinearity import NonlinearCoefficients
from hpcfiber.model.fiber.parts import Segment
from hpcfiber.solver.backend.fourier import Transforms, aligned
from hpcfiber.solver.backend.kernels import intensity


class Response(ABC):
    """A part P of the Kerr and Raman term. It adds iγ(1 + SΩ)·F[P] to the term if it is steepened, and else i·F[P]."""

    is_steepened: bool

    def __init__(self, case: Case, transforms: Transforms) -> None:
        self.grid, self.transforms = case.grid, transforms

    @staticmethod
    @abstractmethod
    def acts(coefficients: Sequence[NonlinearCoefficients], term: Term) -> bool:
        """Whether it adds anything where the modes have these coefficients."""

    def move_to(self, coefficients: Sequence[NonlinearCoefficients], segment: Segment) -> None:
        self.coefficients = coefficients

    @abstractmethod
    def polarise(self, field: ComplexArray) -> None:
        """Replace the field, [mode, time], by P."""


class IntensityResponse(Response):
    """One whose P is each mode's own field times a real potential, so that modes feel only each other's intensity."""

    def __init__(self, case: Case, transforms: Transforms) -> None:
        super().__init__(case, transforms)
        self._potentials = [aligned((case.grid.points,), float) for _ in range(case.modes)]

    @abstractmethod
    def potential(self, field: ComplexArray, mode: int, out: RealArray) -> None: ...

    def polarise(self, field: ComplexArray) -> None:
        for mode, potential in enumerate(self._potentials):
            self.potential(field, mode, potential)
        for mode, potential in enumerate(self._potentials):
            intensity.modulate(field[mode], potential)
