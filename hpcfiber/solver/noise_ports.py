"""The noise that enters along a segment: spontaneous emission, and the vacuum's where light is lost.

It enters at a row of ports. Their places depend on the fiber alone, so the noise does not depend on the steps.
"""

import math

import numpy as np

from hpcfiber.model.constants import RealArray
from hpcfiber.model.fiber.line import Span
from hpcfiber.solver.stepper import Stepper

_LOSS_PER_PORT = 0.1  # αL; the noise sags by at most this share between two ports
_GAIN_PER_PORT = 0.25  # g₀L
_MOST_PORTS = 256  # in a segment


class NoisePorts:
    def __init__(self, stepper: Stepper) -> None:
        self._stepper, self._case, self._line = stepper, stepper.case, stepper.line
        vacuum = [mode for mode, light in enumerate(self._case.light) if light.has_loss_noise]
        self.counts = [0] * len(self._line.segments)  # in each segment
        for number, each in enumerate(self._line.segments if vacuum or self._case.fiber.adds_noise else ()):
            losses, length = [medium.loss for medium in each.segment.media], each.segment.length
            needed = [
                loss.gain.peak * length / _GAIN_PER_PORT for loss in losses if loss.gain and loss.gain.emission_factor
            ]
            if vacuum:
                loss = (each.loss.samples + each.tabulated_loss)[:, vacuum].max() * length
                needed += [loss / _LOSS_PER_PORT, any(loss.table for loss in losses)]
            self.counts[number] = min(math.ceil(max(needed, default=0)), _MOST_PORTS)

    def next_port(self, span: Span, z: float) -> tuple[int, float]:
        """The number, from 1, and the place of the span's first port after z. The last one is at its end."""
        count = self.counts[span.segment]
        spacing = (span.end - span.start) / count
        port = min(max(math.floor((z + self._line.slack - span.start) / spacing), 0) + 1, count)
        return port, span.end if port == count else span.start + port * spacing

    def photons(self, span: Span, port: int, z: float) -> list[RealArray | float]:
        """For each mode, what has entered each bin from the port before this one to z."""
        start = span.start + (port - 1) * (span.end - span.start) / self.counts[span.segment]
        segment, length, detuning = self._line.segments[span.segment], z - start, self._case.grid.detuning
        amplified = length
        if saturated := self._stepper.gains.get(segment):
            middle = (start + length / 2 - span.start) / (span.end - span.start)
            amplified = saturated.effective_length(self._stepper.state.spectrum, -length, middle)
        photons: list[RealArray | float] = []
        for medium, light, flat in zip(
            segment.segment.media, self._case.light, self._line.loss_over(start, length), strict=True
        ):
            loss = flat + medium.loss.tabulated(medium.wavelength, detuning) * length
            if not (gain := medium.loss.gain):
                photons.append(-np.expm1(-np.maximum(loss, 0.0)) if light.has_loss_noise else 0.0)
                continue
            gained = gain.spectrum(medium.wavelength, detuning) * (amplified if gain.saturation_energy else length)
            net = (gained - loss if gain.saturation_energy else -loss) + 1e-300
            # Where the vacuum's photon is kept up, loss is made up for and gain is credited, as at an element.
            source = gain.emission_factor * np.maximum(gained, 0.0) - light.has_loss_noise * net
            photons.append(np.maximum(source, 0.0) * np.expm1(net) / net)
        return photons
