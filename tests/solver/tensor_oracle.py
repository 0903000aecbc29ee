"""The equations of polarisation and of many modes, stated with `einsum` and solved by SciPy. It uses no hpcfiber."""

import numpy as np
from scipy.integrate import solve_ivp

EYE = np.eye(2)
PAIRS = np.einsum("pl,mn->plmn", EYE, EYE)  # A_p·(|Ax|² + |Ay|²)
CROSSED = (np.einsum("pm,ln->plmn", EYE, EYE) + np.einsum("pn,lm->plmn", EYE, EYE)) / 2  # Σ A_l·Re(A_p·A_l*)


def oscillator(shift, tau1=12.2e-15, tau2=32e-15):
    return (tau1**2 + tau2**2) / (tau1**2 * (1 - 1j * shift * tau2) ** 2 + tau2**2)


def boson_peak(shift, tau=96e-15):
    return (1 - 2j * shift * tau) / (1 - 1j * shift * tau) ** 2


def birefringent(model="none"):
    """Pairs of a tensor and the response that it goes with."""
    kerr = np.zeros((2,) * 4)
    for x, y in ((0, 1), (1, 0)):
        kerr[x, x, x, x], kerr[x, x, y, y], kerr[x, y, y, x] = 1, 2 / 3, 1 / 3
    fraction = {"none": 0, "blow-wood": 0.18, "lin-agrawal": 0.245}[model]
    terms = [((1 - fraction) * kerr, np.ones_like)]
    if model == "lin-agrawal":
        terms += [(fraction * CROSSED, lambda shift: 0.04 * oscillator(shift) + 0.21 * boson_peak(shift))]
    return [*terms, (fraction * (0.75 if model == "lin-agrawal" else 1) * PAIRS, oscillator)]


def averaged(terms, rotations):
    """Over these rotations of the polarisation, as [rotation, mode, mode]."""
    turn = "rap,rbl,rcm,rdn,abcd->plmn"
    factors = rotations.conj(), rotations, rotations, rotations.conj()
    return [(np.einsum(turn, *factors, tensor) / len(rotations), response) for tensor, response in terms]


def beats():
    return np.array([np.diag(np.exp([1j * angle, -1j * angle])) for angle in np.arange(8) * np.pi / 8])


def all_rotations():
    """The 48 of the binary octahedral group, over which a product of four entries has its mean over all rotations."""
    group = [np.eye(2, dtype=complex)]
    for member in group:
        for turn in (np.diag(np.exp([0.25j * np.pi, -0.25j * np.pi])), np.array([[1, -1], [1, 1]]) / 2**0.5):
            if not any(np.allclose(turn @ member, other) for other in group):
                group.append(turn @ member)
    return np.array(group)


def solve(field, dt, length, betas, gamma, terms, shock_time=0.0):
    """`betas` is β₀, β₁, β₂ of each mode."""
    shift = -2 * np.pi * np.fft.fftfreq(field.shape[1], dt)
    linear = 1j * np.array(betas) @ [shift**0, shift, shift**2 / 2]
    # The grid's highest frequency has no sign, so a real signal meets the mean of the two responses there.
    responses = [np.where(shift == shift.max(), each(shift).real, each(shift)) for _, each in terms]

    def slope(z, values):
        field = np.fft.ifft(values.reshape(linear.shape) * np.exp(linear * z))
        products, total = np.fft.fft(np.einsum("mt,nt->mnt", field, field.conj())), 0
        for (tensor, _), response in zip(terms, responses, strict=True):
            total += np.einsum(
                "plt,lt->pt", np.einsum("plmn,mnt->plt", tensor, np.fft.ifft(response * products)), field
            )
        return (1j * gamma * (1 + shock_time * shift) * np.fft.fft(total) * np.exp(-linear * z)).ravel()

    start = np.fft.fft(field).ravel()
    end = solve_ivp(slope, (0, length), start, "DOP853", rtol=1e-11, atol=1e-12 * np.abs(start).max()).y[:, -1]
    return np.fft.ifft(end.reshape(linear.shape) * np.exp(linear * length))
