"""A fiber model: degenerate modes of one field, which all feel the total power."""

from dataclasses import dataclass
from typing import ClassVar

from hpcfiber.model.fiber.couplings.base import Coupling, Term
from hpcfiber.model.parameters import Form, Modes, key


@dataclass(frozen=True)
class ModeGroup(Coupling):
    kind, term, is_one_field = "group", Term.BY_INTENSITY, True
    sets: ClassVar = {"xpm_kerr": 1.0, "xpm_higher_order": 1.0}

    group_size: int = key(Form.COUNT, 2, least=1, most=12, modes=Modes.WHOLE, is_of_the_job=True)

    @classmethod
    def mode_count(cls, tables, pulse_modes):
        return size if isinstance(size := tables[0].get("group_size", 2), int) else 0
