"""The scheme of Deiterding and Poole in plain NumPy, formula by formula: the kernels' oracle.

It shares no code with the package, and takes none of its shortcuts: it forms the phase, multiplies the paper's matrix,
evaluates limiters as Φ(r), and takes both linear half steps.
"""

from dataclasses import dataclass

import numpy as np

LIMITERS = {
    "van-albada": lambda r: np.maximum(0, (r**2 + r) / (1 + r**2)),
    "minmod": lambda r: np.clip(r, 0, 1),
    "van-leer": lambda r: (r + abs(r)) / (1 + abs(r)),
    "mc": lambda r: np.clip(np.minimum(2 * r, (1 + r) / 2), 0, 2),
    "superbee": lambda r: np.maximum(0, np.maximum(np.minimum(2 * r, 1), np.minimum(r, 2))),
    "none": lambda r: (1 + r) / 2,
}


@dataclass
class Mode:
    gamma: float
    s: float
    t_r: float = 0.0
    b: float = 2.0
    c: float = 2.0
    betas: tuple = (0.0, 0.0, 0.0)  # δ, β₂, β₃
    alpha: float = 0.0


def wrap(jump):
    """States are [I₁, φ₁, I₂, φ₂]; the phases take the smallest difference modulo 2π."""
    jump = jump.copy()
    jump[1::2] = (jump[1::2] + np.pi) % (2 * np.pi) - np.pi
    return jump


def matrix_times(modes, q, jump):
    out = np.zeros_like(q)
    for k, m in enumerate(modes):
        own, other = q[2 * k], q[2 - 2 * k]
        d_own, d_phase, d_other = jump[2 * k], jump[2 * k + 1], jump[2 - 2 * k]
        out[2 * k] = m.gamma * m.s * ((3 * own + m.b * other) * d_own + 2 * m.b * own * d_other)
        out[2 * k + 1] = m.gamma * (m.s * (own + m.b * other) * d_phase + m.t_r * (d_own + m.b * d_other))
    return out


def source(modes, q):
    out = np.zeros_like(q)
    for k, m in enumerate(modes):
        out[2 * k + 1] = m.gamma * (q[2 * k] + m.c * q[2 - 2 * k])
    return out


def upwind_term(modes, q, sigma, sign):
    """M·Δq at each cell's upwind face. The jump is that between the cells, wrapped, less the slopes on both sides."""
    jump = wrap(q - np.roll(q, 1, 1)) - (sigma + np.roll(sigma, 1, 1)) / 4
    mean = ((q - sigma / 4) + np.roll(q + sigma / 4, 1, 1)) / 2
    at_left_face = matrix_times(modes, mean, jump)
    return at_left_face if sign > 0 else np.roll(at_left_face, -1, 1)


def slopes(q, limiter):
    behind = wrap(q - np.roll(q, 1, 1))
    ahead = np.roll(behind, -1, 1)

    def term(a, b):
        ratio = np.divide(a, b, out=np.zeros_like(a), where=b != 0)
        return (a + b) / 2 if limiter == "none" else LIMITERS[limiter](ratio) * b

    return term(behind, ahead) + term(ahead, behind)


def update(modes, q, h, dt, limiter, moving):
    """One sub-step of the components in `moving`. A limiter of None is the first-order scheme."""
    sign = np.sign(modes[0].gamma)
    if limiter is None:
        q = q - moving * h / dt * upwind_term(modes, q, 0 * q, sign)
        return q + moving * h * source(modes, q)
    q = q + moving * h / 2 * source(modes, q)
    predicted = q - moving * h / (2 * dt) * upwind_term(modes, q, 0 * q, sign)
    sigma = moving * slopes(predicted, limiter)
    q = q - moving * h / dt * (upwind_term(modes, predicted, sigma, sign) + matrix_times(modes, predicted, sigma / 2))
    return q + moving * h / 2 * source(modes, q)


def nonlinear_step(modes, field, h, dt, limiter, coupling):
    q = np.zeros((4, field.shape[1]))
    q[0 : 2 * len(field) : 2], q[1 : 2 * len(field) : 2] = np.abs(field) ** 2, np.angle(field)
    first, second = np.array([[1, 1, 0, 0]]).T, np.array([[0, 0, 1, 1]]).T
    is_split = coupling == "split" and len(field) == 2
    parts = [(first, 0.5), (second, 1), (first, 0.5)] if is_split else [(first + second, 1)]
    count = max(int(np.ceil(3 * abs(modes[0].gamma) * modes[0].s * q[0].max() * h / dt)), 1)
    assert count == 1 or len(field) == 1, "this oracle has the CFL bound of one mode only"
    for moving, share in parts * count:
        q = update(modes, q, share * h / count, dt, limiter, moving)
    return (np.sqrt(np.maximum(q[::2], 0)) * np.exp(1j * q[1::2]))[: len(field)]


def propagate(field, modes, dt, length, steps, limiter="van-albada", coupling="unsplit"):
    h, omega = length / steps, 2 * np.pi * np.fft.fftfreq(field.shape[1], dt)
    rates = [
        -1j * m.betas[0] * omega + 0.5j * m.betas[1] * omega**2 - 1j / 6 * m.betas[2] * omega**3 - m.alpha / 2
        for m in modes
    ]
    half = np.exp(h / 2 * np.array(rates))
    for _ in range(steps):
        field = np.fft.ifft(half * np.fft.fft(field))
        field = nonlinear_step(modes, field, h, dt, limiter, coupling)
        field = np.fft.ifft(half * np.fft.fft(field))
    return field


def solve_equation(field, modes, dt, length):
    """The paper's equations themselves, by Fourier derivatives and SciPy's DOP853: a solver of another kind."""
    from scipy.integrate import solve_ivp

    omega = 2 * np.pi * np.fft.fftfreq(field.shape[1], dt)

    def d(values, order=1):
        return np.fft.ifft((1j * omega) ** order * np.fft.fft(values))

    def rate(_, flat):
        a = flat.reshape(field.shape)
        power, out = np.abs(a) ** 2, np.empty_like(a)
        for k, m in enumerate(modes):
            other = power.sum(axis=0) - power[k]
            mixed = power[k] + m.b * other
            out[k] = (
                -m.alpha / 2 * a[k]
                - m.betas[0] * d(a[k])
                - 0.5j * m.betas[1] * d(a[k], 2)
                + m.betas[2] / 6 * d(a[k], 3)
            )
            out[k] += 1j * m.gamma * ((power[k] + m.c * other - m.t_r * d(mixed)) * a[k] + 1j * m.s * d(mixed * a[k]))
        return out.ravel()

    solution = solve_ivp(rate, (0, length), field.ravel(), "DOP853", rtol=1e-11, atol=1e-13 * np.abs(field).max())
    return solution.y[:, -1].reshape(field.shape)
