"""Evenly spaced ports. Their places depend on the fiber alone, so what they do does not depend on the steps."""

import math
from abc import ABC, abstractmethod

from hpcfiber.model.fiber.line import Span
from hpcfiber.solver.stepping.stepper import Stepper


class Ports(ABC):
    counts: list[int]  # in each segment

    def __init__(self, stepper: Stepper) -> None:
        self.stepper, self.case, self.line = stepper, stepper.case, stepper.line

    def next_port(self, span: Span, z: float) -> tuple[int, float]:
        """The number, from 1, and the place of the span's first port after z. The last one is at its end."""
        count = self.counts[span.segment]
        spacing = (span.end - span.start) / count
        port = min(max(math.floor((z + self.line.slack - span.start) / spacing), 0) + 1, count)
        return port, span.end if port == count else span.start + port * spacing

    def arrive(self, span: Span, port: int, z: float) -> None:
        """z is the port's place, or the end of the fiber if that comes first."""
        self.stepper.settle()
        start = span.start + (port - 1) * (span.end - span.start) / self.counts[span.segment]
        self.act(span, port, start, z - start)

    @abstractmethod
    def act(self, span: Span, port: int, start: float, length: float) -> None:
        """Do to the spectrum what the stretch since the port before has put off."""
