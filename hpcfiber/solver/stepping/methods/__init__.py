"""One file for each method. `hpcfiber.solver.stepping.capabilities` says which physics each can represent."""

from hpcfiber.solver.stepping.methods.central import Central
from hpcfiber.solver.stepping.methods.etd import ExponentialRungeKutta
from hpcfiber.solver.stepping.methods.kerr import Kerr
from hpcfiber.solver.stepping.methods.muscl import Muscl
from hpcfiber.solver.stepping.methods.rk4ip import InteractionPicture
from hpcfiber.solver.stepping.methods.spectral import Spectral
from hpcfiber.solver.stepping.methods.upwind import Upwind
from hpcfiber.solver.stepping.stepper import Stepper

STEPPERS: dict[str, type[Stepper]] = {
    "upwind": Upwind,
    "muscl": Muscl,
    "central": Central,
    "spectral": Spectral,
    "kerr": Kerr,
    "rk4ip": InteractionPicture,
    "etd": ExponentialRungeKutta,
}
