"""Lumped elements: the parts of a fiber line that have no length. Each kind is one file, and is listed here."""

from hpcfiber.model.elements.amplifier import Amplifier
from hpcfiber.model.elements.base import Element

ELEMENTS: list[type[Element]] = [
    Amplifier,
]
