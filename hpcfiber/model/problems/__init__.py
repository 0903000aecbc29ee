"""What a job may ask of its line besides one pass. Each is one file and one table of a job, and is listed here."""

from hpcfiber.model.problems.base import Problem
from hpcfiber.model.problems.cavity import Cavity

PROBLEMS: list[type[Problem]] = [Cavity]
