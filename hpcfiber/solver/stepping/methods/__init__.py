"""The steps of each of `model.methods`: a file of its name, whose class is also called `STEPPER`."""

from importlib import import_module

from hpcfiber.model.methods import METHODS
from hpcfiber.solver.stepping.stepper import Stepper

STEPPERS: dict[str, type[Stepper]] = {name: import_module(f"{__name__}.{name}").STEPPER for name in METHODS}
