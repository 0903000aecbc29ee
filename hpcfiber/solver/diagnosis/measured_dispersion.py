"""A dispersion table that is too noisy to give β₂ at the carrier."""

from hpcfiber.model.estimates.noisy_table import too_uncertain
from hpcfiber.model.finding import Finding
from hpcfiber.solver.recording.monitor import Monitor


def uncertain_beta2(monitor: Monitor) -> Finding | None:
    found = (too_uncertain(medium, medium.dispersion.uncertainty) for medium in monitor.case.fiber.media)
    return next(filter(None, found), None)
