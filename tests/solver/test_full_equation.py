import numpy as np
import pytest

from tests.building import C, approx, deviation, hand_set_example, job, power, solved

H = 6.62607015e-34
ADAPTIVE = {"steps": None, "tolerance": 1e-9}


def photons(result):
    return (result.spectrum / result.frequency).sum(axis=-1)


@pytest.mark.slow
def test_the_converged_supercontinuum():
    solver = {"method": "etd", "tolerance": 1e-6}
    result = solved(hand_set_example("supercontinuum"), grid={"points": 16384}, solver=solver, output={"snapshots": 2})
    assert result.measures["peak_power"][0] == approx(4848, abs=1)
    assert photons(result)[-1] == approx(photons(result)[0], rel=1e-5)
    assert result.warnings == []


@pytest.mark.slow
def test_the_supercontinuum_on_its_customary_grid():
    result = solved(hand_set_example("supercontinuum"), solver={"tolerance": 1e-8}, output={"snapshots": 2})
    spectrum = result.spectrum[-1, 0]
    lit = C / result.frequency[0, spectrum > 1e-4 * spectrum.max()] * 1e9
    assert (lit.min(), lit.max()) == approx((493.2, 1314.5), abs=0.05)
    assert result.measures["peak_power"][0] == approx(4820, abs=5)
    assert result.measures["peak_time"][0] == approx(3.345e-12, abs=5e-16)
    assert photons(result)[-1] == approx(photons(result)[0], rel=1e-6)
    assert result.trace.energy[-1] < 0.95 * result.trace.energy[0]


def seeded_pump(folder, shift, strength, grid):
    """A CW pump of 1 W with a weak line `shift` Hz above it."""
    window, points = grid
    time = (np.arange(points) - points // 2) * window / points
    np.savez(folder / "seeded.npz", time=time, field=1 + strength * np.exp(-2j * np.pi * shift * time))
    file = {"path": str(folder / "seeded.npz"), "time": "s", "field": "sqrt(W)", "convention": "exp(-iwt)"}
    pulse = {"shape": "file", "file": file, "t0": None, "peak_power": None}
    return job(pulse=pulse, grid={"window": f"{window} s", "points": points}, solver=ADAPTIVE)


def line(result, shift):
    return result.spectrum[:, 0, np.abs(result.frequency[0] - C / 1550e-9 - shift).argmin()]


def response_in_time(model, t):
    """h(t), as published."""
    oscillator = (12.2**2 + 32**2) / (12.2 * 32**2) * 1e15 * np.exp(-t / 32e-15) * np.sin(t / 12.2e-15)
    boson_peak = (2 * 96e-15 - t) / 96e-15**2 * np.exp(-t / 96e-15)
    return (0.18, oscillator) if model == "blow-wood" else (0.245, 0.79 * oscillator + 0.21 * boson_peak)


@pytest.mark.parametrize("points", [40, 2000], ids=["50 fs", "1 fs"])
@pytest.mark.parametrize("model", ["blow-wood", "lin-agrawal"])
def test_the_raman_gain_is_right_on_a_coarse_grid_as_on_a_fine_one(tmp_path, model, points):
    # Strong dispersion keeps four-wave mixing out of the way.
    fiber = {"length": "200 m", "gamma": "0.01 /W/m", "raman": model, "beta2": "8 ps^2/km"}
    result = solved(
        seeded_pump(tmp_path, -8e12, 1e-5, (2e-12, points)), fiber=fiber, solver={"steps": 8000, "tolerance": None}
    )
    t = np.arange(0, 4e-12, 2e-17)
    fraction, h = response_in_time(model, t)
    gain = 2 * 0.01 * fraction * np.trapezoid(h * np.sin(2 * np.pi * 8e12 * t), t)
    assert np.log(line(result, -8e12)[-1] / line(result, -8e12)[0]) == approx(gain * 200, rel=3e-3)


@pytest.mark.parametrize("method", ["kerr", "muscl", "rk4ip", "etd"])
@pytest.mark.parametrize("shift", [0.1e12, 0.15e12, 0.2e12])
def test_modulation_instability_has_its_analytic_gain(tmp_path, shift, method):
    fiber = {"length": "1200 m", "gamma": "0.01 /W/m", "beta2": "-20 ps^2/km"}
    solver = {"method": method, "steps": 2000, "tolerance": None}
    result = solved(
        seeded_pump(tmp_path, shift, 1e-8, (20e-12, 32)), fiber=fiber, solver=solver, output={"snapshots": 4}
    )
    omega = 2 * np.pi * shift
    gain = 20e-27 * omega * np.sqrt(4 * 0.01 / 20e-27 - omega**2)
    assert np.log(line(result, shift)[3] / line(result, shift)[2]) / 400 == approx(gain, rel=1e-3)


@pytest.mark.parametrize("model", ["blow-wood", "lin-agrawal"])
def test_a_soliton_shifts_to_the_red_at_the_rate_that_the_response_predicts(model):
    pulse = {"shape": "sech", "t0": "1 ps", "peak_power": None, "soliton_order": 1}
    fiber = {"length": "400 m", "beta2": "-20 ps^2/km", "gamma": "2 /W/km", "raman": model}
    result = solved(pulse=pulse, fiber=fiber, grid={"window": "60 ps", "points": 1024}, solver=ADAPTIVE)
    t, x = np.arange(0, 3e-12, 2e-16), np.linspace(1e-3, 12, 400)  # x = ΩT₀
    fraction, h = response_in_time(model, t)
    gain = fraction * np.trapezoid(h * np.sin(np.outer(x / 1e-12, t)), t)
    rate = -np.pi * 20e-27 / (2 * 1e-12**3) * np.trapezoid(x**3 * gain / np.sinh(np.pi * x / 2) ** 2, x)  # Gordon, 1986
    assert 2 * np.pi * (result.measures["spectral_centroid"][0] - C / 1550e-9) == approx(rate * 400, rel=0.01)


SHORT = job(
    pulse={"shape": "sech", "t0": "40 fs", "peak_power": "15 kW"},
    fiber={"length": "10 cm", "beta2": "-15 ps^2/km", "gamma": "2 /W/km"},
    grid={"window": "3 ps", "points": 1024},
    solver=ADAPTIVE | {"method": "rk4ip"},
)


@pytest.mark.parametrize("steepening", [False, True])
@pytest.mark.parametrize("raman", ["none", "hollenbeck-cantrell"])
def test_steepening_and_raman_switch_independently(steepening, raman):
    result = solved(SHORT, fiber={"self_steepening": steepening, "raman": raman})
    red_shift = C / 1550e-9 - result.measures["spectral_centroid"][0]
    keeps_energy = deviation(result.trace.energy, result.trace.energy[0]) < 1e-6
    is_symmetric = deviation(power(result)[1:], power(result)[:0:-1]) < 1e-9
    assert (red_shift > 5e11) == (raman != "none")
    assert keeps_energy == (raman == "none" or not steepening)
    assert is_symmetric == (raman == "none" and not steepening)


def test_shock_time_and_raman_constants_are_the_users():
    def output(**fiber):
        return solved(SHORT, fiber=fiber).field[-1]

    default_shock = f"{1550e-9 / (2 * np.pi * C)} s"
    assert deviation(output(self_steepening=True, shock_time=default_shock), output(self_steepening=True)) < 1e-12
    assert deviation(output(self_steepening=True, shock_time="0 fs"), output()) < 1e-12
    assert deviation(output(raman="blow-wood", raman_fraction=0), output()) < 1e-12
    # A very quick response is a slope: T_R = f_R·2τ₁²τ₂/(τ₁² + τ₂²).
    quick = output(raman="blow-wood", raman_fraction=0.5, raman_tau1="0.1 fs", raman_tau2="0.1 fs")
    assert deviation(quick, output(raman="slope", raman_time="0.05 fs")) < deviation(quick, output()) / 100


def test_two_modes_with_a_delayed_response_keep_each_ones_photons():
    fiber = {"self_steepening": True, "raman": "blow-wood", "group_delay": ["0 ps/m", "1 ps/m"], "length": "5 cm"}
    result = solved(SHORT, pulse=[{}, {"wavelength": "1300 nm", "peak_power": "5 kW"}], fiber=fiber)
    positive = result.frequency > 1e13
    counted = (result.spectrum / result.frequency * positive).sum(axis=-1)
    assert counted[-1] == approx(counted[0], rel=1e-6)
    # With B = C = 1, equal modes together are one mode.
    halves = solved(
        SHORT, pulse=[{"peak_power": "7.5 kW"}] * 2, fiber={"raman": "blow-wood", "xpm_kerr": 1, "xpm_higher_order": 1}
    )
    assert deviation(halves.field[-1, 0] * np.sqrt(2), solved(SHORT, fiber={"raman": "blow-wood"}).field[-1, 0]) < 1e-9


def write_table(folder, title, wavelength, values):
    np.savetxt(
        folder / "table.csv", np.column_stack((wavelength, values)), delimiter=",", header=f"wavelength [m],{title}"
    )
    return str(folder / "table.csv")


@pytest.mark.parametrize("method", ["muscl", "rk4ip", "etd"])
@pytest.mark.parametrize("quantity", ["D [s/m^2]", "beta2 [s^2/m]", "n_eff"])
def test_a_table_made_from_taylor_coefficients_gives_their_result(tmp_path, quantity, method):
    wavelength = np.linspace(800e-9, 6000e-9, 400)
    omega, (beta2, beta3, beta4) = 2 * np.pi * C / wavelength, (-15e-27, 0.1e-39, -2e-55)
    shift = omega - 2 * np.pi * C / 1550e-9
    curvature = beta2 + beta3 * shift + beta4 / 2 * shift**2
    beta = 5.9e6 + 4.9e-9 * shift + beta2 / 2 * shift**2 + beta3 / 6 * shift**3 + beta4 / 24 * shift**4
    values = {"D": -omega / wavelength * curvature, "b": curvature, "n": beta * C / omega}[quantity[0]]
    solver = {"method": method, "steps": 200, "tolerance": None}
    table = solved(
        SHORT,
        fiber={"beta2": None, "dispersion_table": write_table(tmp_path, quantity, wavelength, values)},
        solver=solver,
    )
    taylor = solved(SHORT, fiber={"beta3": "0.1 ps^3/km", "beta4": "-2e-4 ps^4/km"}, solver=solver)
    assert deviation(table.field, taylor.field) < 1e-5


def test_d_and_its_slope_are_the_derivatives_of_the_group_delay(tmp_path):
    wavelength = np.linspace(1500e-9, 1600e-9, 50)
    table = write_table(tmp_path, "D [ps/nm/km]", wavelength, 2 + 0.06 * (wavelength * 1e9 - 1550))
    by_keys = solved(fiber={"dispersion": "2 ps/nm/km", "dispersion_slope": "0.06 ps/nm^2/km"})
    assert deviation(solved(fiber={"dispersion_table": table}).field, by_keys.field) < 1e-5
    assert deviation(solved(fiber={"dispersion": "2 ps/nm/km"}).field, by_keys.field) > 1e-3


def test_a_loss_table_acts_on_each_wavelength_and_its_ends_hold_beyond(tmp_path):
    wavelength = np.linspace(1548e-9, 1553e-9, 200)
    table = write_table(tmp_path, "loss [dB/km]", wavelength, 10 + 1e10 * (wavelength - 1548e-9))
    result = solved(
        fiber={"segment": [{"length": "30 m", "loss_table": table}, {"length": "30 m"}]}, solver={"steps": 3}
    )
    lit = result.spectrum[0, 0] > 1e-9 * result.spectrum.max()
    expected = 0.06 * (10 + 1e10 * (np.clip(C / result.frequency[0, lit], 1548e-9, 1553e-9) - 1548e-9))
    assert 10 * np.log10(result.spectrum[0, 0, lit] / result.spectrum[1, 0, lit]) == approx(expected, rel=1e-6)


def test_an_area_table_sets_gamma_where_the_light_is_and_keeps_photons(tmp_path):
    wavelength = np.linspace(900e-9, 4000e-9, 300)
    fiber = {"gamma": None, "n2": "2.6e-20 m^2/W", "self_steepening": True}
    fiber["effective_area_table"] = write_table(tmp_path, "area [um^2]", wavelength, 50 * (wavelength / 1550e-9) ** 2)
    result = solved(SHORT, fiber=fiber | {"raman": "blow-wood"}, grid={"points": 768})
    assert photons(result)[-1] == approx(photons(result)[0], rel=1e-6)
    # A CW line 20 THz from the carrier turns at the γ of its own wavelength.
    shifted = solved(seeded_pump(tmp_path, 20e12, 1e4, (1e-12, 64)), fiber=fiber, pulse={"peak_power": "1 W"})
    own = C / (C / 1550e-9 + 20e12)
    turn = np.angle(np.vdot(shifted.field[0, 0], shifted.field[1, 0]))
    assert turn == approx(2 * np.pi / own * 2.6e-20 / (50e-12 * (own / 1550e-9) ** 2) * 100, rel=1e-3)


def photons_per_bin(result, snapshot):
    return (
        result.spectrum[snapshot, 0] / (result.time[1] - result.time[0]) / len(result.time) / (H * result.frequency[0])
    )


def test_shot_noise_is_one_photon_in_every_bin_of_positive_frequency():
    result = solved(pulse={"peak_power": "0 W", "shot_noise": True}, grid={"window": "1 ps", "points": 1024})
    positive = result.frequency[0] > 0
    assert not positive.all()
    assert photons_per_bin(result, 0)[positive] == approx(1, rel=1e-9)
    assert np.abs(photons_per_bin(result, 0)[~positive]).max() < 1e-20


def test_amplifiers_restore_the_power_and_add_their_noise():
    span = {"length": "400 km", "segment": [{"length": "100 km", "loss": "0.2 dB/km", "gain": "20 dB"}]}
    result = solved(fiber=span, solver={"steps": 7}, output={"snapshots": 9})
    assert (np.abs(result.field[:, 0]) ** 2).max(axis=1) == approx([1, 0.1] * 4 + [1], rel=1e-12)
    noisy = solved(
        pulse={"peak_power": "0 W"}, fiber=span | {"noise_figure": "6 dB"}, grid={"window": "4 ns", "points": 32768}
    )
    assert photons_per_bin(noisy, -1).mean() == approx(4 * (10**0.6 * 100 - 1) / 2, rel=0.02)


def test_noise_depends_on_the_seed_alone():
    def output(**changes):
        fiber = {"segment": [{"length": "30 m", "gain": "3 dB", "noise_figure": "5 dB"}]}
        return solved(job(pulse={"peak_power": "0 W", "shot_noise": True}, fiber=fiber, seed=7), **changes).spectrum[
            -1, 0
        ]

    for method in ("rk4ip", "etd"):
        assert deviation(output(solver={"steps": 3, "method": method}), output()) < 1e-12
    assert deviation(output(grid={"points": 512})[128:-128], output()) < 1e-12
    assert deviation(output(seed=8), output()) > 0.3
