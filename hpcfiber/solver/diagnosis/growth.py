"""How small errors made along the fiber grow by its end. The factors are fitted to benchmarks/accuracy."""

from hpcfiber.model.constants import RealArray
from hpcfiber.solver.backend.kernels import observation
from hpcfiber.solver.recording.monitor import Monitor

NEGLIGIBLE_PHASE = 1e-3  # rad over the whole fiber
SUSPECT = 4e-3  # a likely error above which a check warns


def integral(monitor: Monitor, values: RealArray) -> float:
    """Along the fiber, of a value at each sample. If only the input has been seen, that is zero."""
    z = monitor.z
    return 0.5 * float((values[1:] + values[:-1]) @ (z[1:] - z[:-1]))


def nonlinear_phase(monitor: Monitor) -> float:
    """∫γP dz at the peak that was seen, in rad."""
    gammas = [each.nonlinear.kerr for each in monitor.line.largest]
    return integral(monitor, monitor.values[..., observation.PEAK_POWER] @ gammas)


def of_errors(monitor: Monitor) -> float:
    """An error in a soliton's energy or frequency turns into one of phase and delay that grows with the distance."""
    return 1 + nonlinear_phase(monitor) * 0.15 * any(monitor.line.can_form_solitons)


def in_words(error: float) -> str:
    return f"about {float(f'{100 * error:.1g}'):g}%" if error < 0.1 else "10% or more"
