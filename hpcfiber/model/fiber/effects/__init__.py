"""Nonlinear effects of a medium beside the Kerr effect and Raman scattering. Each is one file, and is listed here."""

from hpcfiber.model.fiber.effects.base import Effect

EFFECTS: list[type[Effect]] = []
