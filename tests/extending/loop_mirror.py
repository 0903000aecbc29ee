"""An element with a line of its own, which the light crosses both ways."""

from dataclasses import dataclass

from hpcfiber.model.fiber.branch import Branch
from hpcfiber.model.parameters import Form, key


@dataclass(frozen=True)
class LoopMirror(Branch):
    kind = "loop-mirror"

    split: tuple = key(Form.SHARE, 0.5)

    def through(self, spectrum, cross):
        along, against = self.split[0] ** 0.5, (1 - self.split[0]) ** 0.5
        return along * cross(self.line, along * spectrum) - against * cross(self.line.backwards(), against * spectrum)
