"""A soliton laser as a job, and as the plain NumPy loop that one would write for it. The loop uses no hpcfiber."""

import numpy as np

WINDOW = 60e-12
JOB = {
    "pulse": {"shape": "sech", "wavelength": "1560 nm", "t0": "0.6 ps", "peak_power": "10 W"},
    "fiber": {
        "beta2": "-22 ps^2/km",
        "gamma": "1.3 /W/km",
        "segment": [
            {"length": "1 m", "small_signal_gain": "2.3 /m", "gain_bandwidth": "3 THz", "saturation_energy": "15 pJ"},
            {"length": "4 m"},
            {"element": "coupler", "transmission": 0.7},
            {"length": "5 m"},
            {"element": "absorber", "modulation_depth": 0.3, "saturation_power": "50 W"},
            {"element": "filter", "bandwidth": "4 THz"},
        ],
    },
    "cavity": {"round_trips": 3000},
    "grid": {"window": f"{WINDOW} s", "points": 2048},
}


def settle(points: int, steps_per_metre: int, settled: float, order: int = 2) -> tuple[np.ndarray, int]:
    """The field that repeats, and the trips that it took. It uses split steps, or with order 4 Runge-Kutta ones."""
    dt, h = WINDOW / points, 1 / steps_per_metre
    frequency = np.fft.fftfreq(points, dt)
    half = np.exp(-0.25j * 22e-27 * (2 * np.pi * frequency) ** 2 * h)
    whole, gain = half**2, 2.3 * 2 ** -((2 * frequency / 3e12) ** 2)
    passed = 2 ** (-0.5 * (2 * frequency / 4e12) ** 2)

    def amplification(spectrum: np.ndarray) -> np.ndarray:
        return gain / (1 + np.sum(np.abs(spectrum) ** 2) * dt / points / 15e-12) / 2

    def slope(spectrum: np.ndarray, has_gain: bool) -> np.ndarray:
        field = np.fft.ifft(spectrum)
        return h * (np.fft.fft(1.3e-3j * np.abs(field) ** 2 * field) + has_gain * amplification(spectrum) * spectrum)

    def runge_kutta(spectrum: np.ndarray, metres: int, has_gain: bool) -> np.ndarray:
        for _ in range(metres * steps_per_metre):
            middle, first = half * spectrum, half * slope(spectrum, has_gain)
            second = slope(middle + first / 2, has_gain)
            third = slope(middle + second / 2, has_gain)
            fourth = slope(half * (middle + third), has_gain)
            spectrum = half * (middle + first / 6 + second / 3 + third / 3) + fourth / 6
        return spectrum

    def amplified(spectrum: np.ndarray, length: float) -> np.ndarray:
        return spectrum * np.exp(amplification(spectrum * np.exp(amplification(spectrum) * length / 2)) * length)

    def split(spectrum: np.ndarray, metres: int, has_gain: bool) -> np.ndarray:
        for step in range(metres * steps_per_metre):
            spectrum = amplified(spectrum, h if step else h / 2) if has_gain else spectrum
            field = np.fft.ifft(spectrum * (whole if step else half))
            spectrum = np.fft.fft(field * np.exp(1.3e-3j * h * np.abs(field) ** 2))
        return half * (amplified(spectrum, h / 2) if has_gain else spectrum)

    fiber = runge_kutta if order == 4 else split
    spectrum = np.fft.fft(np.sqrt(10) / np.cosh((np.arange(points) - points // 2) * dt / 0.6e-12))
    for trip in range(1, 3001):
        before, spectrum = spectrum, fiber(fiber(spectrum, 1, True), 4, False)
        field = np.fft.ifft(fiber(spectrum * np.sqrt(0.7), 5, False))
        spectrum = passed * np.fft.fft(field * np.sqrt(1 - 0.3 / (1 + np.abs(field) ** 2 / 50)))
        turn = np.exp(1j * np.angle(np.vdot(before, spectrum)))
        if np.linalg.norm(spectrum - turn * before) < settled * np.linalg.norm(spectrum):
            return np.fft.ifft(spectrum), trip
    raise RuntimeError("the plain loop did not settle")
