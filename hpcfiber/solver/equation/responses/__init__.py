"""The nonlinear responses of the full equation. The nonlinear term is the sum of those that act in a segment."""

from hpcfiber.solver.equation.responses.base import Response
from hpcfiber.solver.equation.responses.cross_phase import ExcessCrossPhase
from hpcfiber.solver.equation.responses.kerr_raman import KerrAndRaman
from hpcfiber.solver.equation.responses.multimode import MultimodeKerrAndRaman, MultimodeRamanSlope
from hpcfiber.solver.equation.responses.polarised import PolarisedKerrAndRaman
from hpcfiber.solver.equation.responses.raman_slope import RamanSlope

RESPONSES: list[type[Response]] = [
    KerrAndRaman,
    RamanSlope,
    ExcessCrossPhase,
    PolarisedKerrAndRaman,
    MultimodeKerrAndRaman,
    MultimodeRamanSlope,
]
