"""An element with a choice, a word in place of a number, and a key whose name a filter has too."""

from dataclasses import dataclass

import numpy as np

from hpcfiber.model.elements.base import Element
from hpcfiber.model.parameters import Form, key


@dataclass(frozen=True)
class DelayLine(Element):
    kind = "delay-line"

    extra_delay: tuple = key("s", words=("best",))  # the best is a tenth of the window
    order: tuple = key(Form.CHOICE, "late", words=("early", "late"))

    def apply(self, spectrum, grid):
        for row, delay, order in zip(spectrum, self.extra_delay, self.order, strict=True):
            delay = grid.window / 10 if delay == "best" else delay
            row *= np.exp(1j * (delay if order == "late" else -delay) * grid.detuning)
