"""The nonlinear responses of the full equation. The nonlinear term is the sum of those that act in a segment."""

from hpcfiber.solver.responses.base import Response
from hpcfiber.solver.responses.cross_phase import ExcessCrossPhase
from hpcfiber.solver.responses.kerr_raman import KerrAndRaman
from hpcfiber.solver.responses.multimode import MultimodeKerrAndRaman, MultimodeRamanSlope
from hpcfiber.solver.responses.polarised import PolarisedKerrAndRaman
from hpcfiber.solver.responses.raman_slope import RamanSlope

RESPONSES: list[type[Response]] = [
    KerrAndRaman,
    RamanSlope,
    ExcessCrossPhase,
    PolarisedKerrAndRaman,
    MultimodeKerrAndRaman,
    MultimodeRamanSlope,
]
