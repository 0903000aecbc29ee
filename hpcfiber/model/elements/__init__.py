"""Lumped elements: the parts of a fiber line that have no length. Each kind is one file, and is listed here."""

from hpcfiber.model.elements.absorber import Absorber
from hpcfiber.model.elements.amplifier import Amplifier
from hpcfiber.model.elements.base import Element
from hpcfiber.model.elements.compressor import Compressor
from hpcfiber.model.elements.coupler import Coupler
from hpcfiber.model.elements.dispersion import LumpedDispersion
from hpcfiber.model.elements.filter import Filter
from hpcfiber.model.elements.polariser import Polariser
from hpcfiber.model.elements.rotation import Rotation
from hpcfiber.model.elements.waveplate import Waveplate

ELEMENTS: list[type[Element]] = [
    Amplifier,
    LumpedDispersion,
    Compressor,
    Filter,
    Coupler,
    Absorber,
    Rotation,
    Waveplate,
    Polariser,
]


def element_of(kind: str) -> type[Element]:
    return next(each for each in ELEMENTS if each.kind == kind)
