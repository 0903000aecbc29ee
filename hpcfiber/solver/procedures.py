"""How each kind of problem is solved."""

from typing import NamedTuple

from hpcfiber.model.case import Case
from hpcfiber.model.problems.base import Problem
from hpcfiber.model.problems.cavity import Cavity
from hpcfiber.solver.accuracy.cavity_search import CavitySearch, CavityTrial
from hpcfiber.solver.accuracy.search import Search
from hpcfiber.solver.accuracy.trial import TrialRun
from hpcfiber.solver.problems.cavity.run import CavityRun
from hpcfiber.solver.problems.propagation import Propagation

# The members of each have the same methods.
AnyRun = Propagation | CavityRun
AnyTrial = TrialRun | CavityTrial
AnySearch = Search | CavitySearch


class Procedure(NamedTuple):
    run: type[AnyRun]  # whose results are kept
    trial: type[AnyTrial]  # which is only compared with others
    search: type[AnySearch]  # which asks for trials until one is accurate enough


PROCEDURES: dict[type[Problem], Procedure] = {
    Problem: Procedure(Propagation, TrialRun, Search),
    Cavity: Procedure(CavityRun, CavityTrial, CavitySearch),
}


def procedure_of(case: Case) -> Procedure:
    return PROCEDURES[type(case.problem)]
