"""Polarisation-mode dispersion, as sections that each end in a random rotation and a delay between the two modes.

The sections and their random stream depend on the fiber and the seed alone, and not on the grid, the steps or the trip.
Each delay is the length of a Gaussian vector, so the total is Maxwellian for any number of sections.
"""

import math
from functools import lru_cache

import numpy as np

from hpcfiber.model.case import Case
from hpcfiber.model.constants import ComplexArray, RealArray
from hpcfiber.model.elements.jones import JonesElement
from hpcfiber.model.fiber.line import Span, line_of
from hpcfiber.model.fiber.parts import Fiber

_STREAM = 0, 2**31  # which no source of noise has


def section_end(case: Case, span: Span, section: int, length: float) -> tuple[ComplexArray, float]:
    """The rotation, and then the delay of mode 1 behind mode 2. Sections count from 1."""
    coupling = case.fiber.segments[span.segment].coupling
    rotations, sizes = _draws(case.seed, span.ordinal, coupling.sections)
    return rotations[section - 1], coupling.pmd * math.sqrt(math.pi / 8 * length) * float(sizes[section - 1])


@lru_cache(maxsize=4)
def _draws(seed: int, passage: int, sections: int) -> tuple[ComplexArray, RealArray]:
    generator = np.random.Generator(np.random.PCG64(np.random.SeedSequence(seed, spawn_key=(*_STREAM, passage))))
    draws = generator.standard_normal((sections, 7))
    a, b = (draws[:, :4] / np.linalg.norm(draws[:, :4], axis=1, keepdims=True)).view(complex).T
    rotations = np.array([[a, -b.conj()], [b, a.conj()]]).transpose(2, 0, 1)
    return np.ascontiguousarray(rotations), np.linalg.norm(draws[:, 4:], axis=1)


def mean_delay(fiber: Fiber) -> float:
    """The mean differential group delay over all seeds."""
    crossed = line_of(fiber).lengths_crossed(0.0, fiber.length)
    return math.sqrt(sum(each.segment.coupling.pmd**2 * length for each, length in crossed))


def differential_delay(case: Case) -> float:
    """That of this seed at the carrier, with the group delays of the modes. A polariser leaves it undefined."""
    line, length = line_of(case.fiber), case.fiber.length
    delays = np.zeros((2, 2), complex)  # the operator of the group delay, in the axes that the light has reached
    for span in line.spans():
        sections, section = (
            case.fiber.segments[span.segment].coupling.sections,
            case.fiber.segments[span.segment].section,
        )
        for number in range(sections or 1):
            if (crossed := min(section, length - (start := span.start + number * section))) <= line.slack:
                break
            delays += np.diag(line.dispersion_over(start, crossed)[:, 1])
            if sections:
                rotation, delay = section_end(case, span, number + 1, crossed)
                delays = rotation @ delays @ rotation.conj().T + np.diag([delay / 2, -delay / 2])
        for _, element in line.elements_at_end(span) if span.end <= length + line.slack else ():
            if isinstance(element, JonesElement):
                if not element.is_flat:
                    return math.nan
                delays = element.matrix @ delays @ element.matrix.conj().T
    return float(np.ptp(np.linalg.eigvalsh(delays)))
