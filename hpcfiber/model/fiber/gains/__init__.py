"""Gain along a segment. Each model is one file, and is listed here."""

from hpcfiber.model.fiber.gains.base import Gain
from hpcfiber.model.fiber.gains.small_signal import SmallSignalGain

GAINS: list[type[Gain]] = [SmallSignalGain]
