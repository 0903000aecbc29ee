"""One file for each method. `hpcfiber.solver.capabilities` says which physics each can represent."""

from hpcfiber.solver.methods.central import Central
from hpcfiber.solver.methods.etd import ExponentialRungeKutta
from hpcfiber.solver.methods.kerr import Kerr
from hpcfiber.solver.methods.muscl import Muscl
from hpcfiber.solver.methods.rk4ip import InteractionPicture
from hpcfiber.solver.methods.spectral import Spectral
from hpcfiber.solver.methods.upwind import Upwind
from hpcfiber.solver.stepper import Stepper

STEPPERS: dict[str, type[Stepper]] = {
    "upwind": Upwind,
    "muscl": Muscl,
    "central": Central,
    "spectral": Spectral,
    "kerr": Kerr,
    "rk4ip": InteractionPicture,
    "etd": ExponentialRungeKutta,
}
