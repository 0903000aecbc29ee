"""Parts that the package does not have, each in one file. This file registers them, before any job is read."""

from hpcfiber.model.elements import ELEMENTS, LumpedDispersion
from hpcfiber.model.fiber.couplings import COUPLINGS
from hpcfiber.model.fiber.effects import EFFECTS
from hpcfiber.model.fiber.gains import GAINS
from hpcfiber.model.fiber.geometries import GEOMETRIES
from tests.extending.delay_line import DelayLine
from tests.extending.fourth_order import WithFourthOrder
from tests.extending.hollow_tube import HollowTube
from tests.extending.knee_gain import KneeGain
from tests.extending.loop_mirror import LoopMirror
from tests.extending.mode_group import ModeGroup
from tests.extending.three_photon import ThreePhotonAbsorption

GEOMETRIES.append(HollowTube)
GAINS.append(KneeGain)
COUPLINGS.append(ModeGroup)
EFFECTS.append(ThreePhotonAbsorption)
ELEMENTS.append(DelayLine)
ELEMENTS.append(LoopMirror)
ELEMENTS[ELEMENTS.index(LumpedDispersion)] = WithFourthOrder  # which stands for one more line in that class
