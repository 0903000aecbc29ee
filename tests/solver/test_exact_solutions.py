import numpy as np
import pytest
from scipy.optimize import brentq

from hpcfiber.model.case import LIMITERS
from hpcfiber.model.methods import METHODS
from tests.building import SHOCK_TIME, C, approx, deviation, example, job, power, solved

STEEPENING = job(
    pulse={"t0": "80 fs", "peak_power": "0.625 mW"},
    fiber={"gamma": "1 /W/m", "self_steepening": True},
    grid={"window": "1 ps", "points": 1024},
    solver={"method": "muscl"},
)
SOLITON = job(
    pulse={"shape": "sech", "peak_power": None, "soliton_order": 1},
    fiber={"beta2": "-20 ps^2/km", "gamma": "2 /W/km", "length": f"{25 * np.pi} m"},  # one soliton period
    grid={"window": "50 ps", "points": 1024},
    solver={"steps": 2000},
)
TWO_PULSES = [{}, {"wavelength": "1300 nm", "peak_power": "0.4 W", "delay": "0.7 ps"}]


@pytest.mark.parametrize("method", METHODS)
def test_a_chirped_gaussian_disperses_in_closed_form(method):
    fiber = {"beta2": "10 ps^2/km", "loss": "2 /km", "group_delay": "20 fs/m"}
    result = solved(pulse={"chirp": -1.5}, fiber=fiber, grid={"points": 512}, solver={"method": method, "steps": 3})
    spread = 1 - 1j * (1 - 1.5j) * 10e-27 * 100 / 1e-24
    expected = np.exp(-0.1 - (1 - 1.5j) * (result.time - 2e-12) ** 2 / (2e-24 * spread)) / np.sqrt(spread)
    assert deviation(result.field[-1, 0], expected) < 1e-12


@pytest.mark.parametrize("order", range(2, 11))
def test_dispersion_of_any_order_is_its_taylor_term_on_the_optical_axis(order):
    result = solved(fiber={f"beta{order}": f"3 ps^{order}/km"}, solver={"steps": 1})
    detuning = 2 * np.pi * (result.frequency[0] - C / 1550e-9)
    transform = np.exp(1j * np.outer(detuning, result.time))  # the field is A·exp(−iω₀t)
    phase = 3e-3 * 100 * (detuning * 1e-12) ** order / np.prod(np.arange(1.0, order + 1))
    assert deviation(transform @ result.field[-1, 0], transform @ result.field[0, 0] * np.exp(1j * phase)) < 1e-10
    assert deviation(result.spectrum[-1, 0], np.abs(transform @ result.field[-1, 0] * 40e-12 / 256) ** 2) < 1e-10


@pytest.mark.parametrize("gamma", [0.05, -0.05])
@pytest.mark.parametrize("method", [method for method in METHODS if method not in ("rk4ip", "etd")])
def test_pure_self_phase_modulation_is_exact(method, gamma):
    result = solved(fiber={"gamma": f"{gamma} /W/m"}, solver={"method": method, "steps": 3})
    assert deviation(result.field[-1, 0], result.field[0, 0] * np.exp(100j * gamma * power(result, 0))) < 1e-13


@pytest.mark.parametrize(
    "solver", [{"method": m, "coupling": c} for m in ("muscl", "kerr", "rk4ip") for c in ("split", "unsplit")]
)
def test_cross_phase_modulation_with_loss(solver):
    fiber = {"gamma": ["0.02 /W/m", "0.03 /W/m"], "loss": ["4 /km", "9 /km"], "xpm_kerr": [2, 2 / 3]}
    result = solved(pulse=TWO_PULSES, fiber=fiber, grid={"points": 512}, solver=solver | {"steps": 400})
    loss = np.array([[4e-3], [9e-3]])
    carried = np.abs(result.field[0]) ** 2 * (1 - np.exp(-100 * loss)) / loss
    phase = np.array([0.02 * (carried[0] + 2 * carried[1]), 0.03 * (carried[1] + 2 / 3 * carried[0])])
    assert deviation(result.field[-1], result.field[0] * np.exp(1j * phase - 50 * loss)) < 1e-6


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("method", ["upwind", "muscl", "central", "spectral", "rk4ip"])
def test_self_steepening_converges_to_the_characteristics_before_the_shock(method, sign):
    def launched(time):
        return 0.625e-3 * np.exp(-((time / 80e-15) ** 2))

    def error(points):
        fiber = {"length": "30 km", "gamma": f"{sign} /W/m"}
        result = solved(STEEPENING, fiber=fiber, grid={"points": points}, solver={"method": method, "steps": points})
        drift = 3 * sign * SHOCK_TIME * 30e3
        expected = [brentq(lambda p, t=t: p - launched(t - drift * p), 0, 7e-4, xtol=1e-18) for t in result.time]
        return deviation(power(result), np.array(expected))

    # A limiter flattens the peak, which lowers the order in the maximum norm to about 1.4.
    order, finest = {"upwind": (0.9, 1e-2), "muscl": (1.3, 5e-4)}.get(method, (1.9, 5e-4))
    assert error(4096) < min(error(1024) / 4**order, finest)


@pytest.mark.parametrize("steps", [1, 400])
@pytest.mark.parametrize("shape", ["gaussian", "square"])
@pytest.mark.parametrize("solver", [{"method": "upwind"}, *({"limiter": each} for each in LIMITERS if each != "none")])
def test_a_shock_makes_no_new_maximum_and_keeps_the_energy(solver, shape, steps):
    result = solved(STEEPENING, pulse={"shape": shape}, fiber={"length": "120 km"}, solver=solver | {"steps": steps})
    before, after = power(result, 0), power(result)
    assert after.max() <= before.max() * (1 + 1e-12)
    assert np.abs(np.diff(after)).sum() <= 2 * after.max() * (1 + 1e-9)  # one hump
    assert after.sum() == approx(before.sum(), rel=1e-12)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_shock_moves_at_the_rankine_hugoniot_speed_and_takes_no_phase_from_the_dark(sign):
    fiber = {"length": "40 km", "gamma": f"{sign} /W/m"}
    results = [
        solved(STEEPENING, pulse={"shape": "square", "peak_power": peak}, fiber=fiber, solver={"steps": 4000})
        for peak in ("0.625 mW", "0.625000000001 mW")  # other round-off in the dark cells
    ]
    lit = results[0].time[power(results[0]) > 0.625e-3 / 2]
    front = 80e-15 + 1.5 * SHOCK_TIME * 0.625e-3 * 40e3
    assert (sign * lit).max() == approx(front, abs=1e-12 / 1024)
    assert deviation(results[1].field, results[0].field) < 1e-6


@pytest.mark.parametrize("method", METHODS)
def test_no_light_gives_no_light(method):
    result = solved(pulse={"peak_power": "0 W"}, fiber={"gamma": "1 /W/m"}, solver={"method": method})
    assert not result.field.any()
    assert result.measures["energy"] == 0
    assert np.isnan(result.measures["centroid"])
    assert result.warnings == []


@pytest.mark.parametrize(
    ("solver", "kept"), [({"coupling": "unsplit"}, 1e-12), ({"method": "rk4ip"}, 1e-7), ({"coupling": "split"}, 1e-3)]
)
def test_two_modes_exchange_energy_but_keep_their_weighted_sum(solver, kept):
    result = solved(
        example("benchmark3"),
        fiber={"xpm_higher_order": [2, 1.5]},
        solver=solver | {"steps": 1600},
        grid={"points": 2048},
    )
    weighted = result.trace.energy @ (1 / np.array([1 * 1550 * 2, 1.2 * 1300 * 1.5]))
    assert abs(result.trace.energy[-1, 1] / result.trace.energy[0, 1] - 1) > 0.02
    assert deviation(weighted, weighted[0]) < kept


@pytest.mark.parametrize("lit", [0, 1])
@pytest.mark.parametrize(
    "solver", [{"coupling": "split"}, {"coupling": "unsplit"}, {"method": "upwind"}, {"method": "rk4ip"}]
)
def test_a_dark_mode_leaves_the_single_mode_result(solver, lit):
    content = job(
        example("benchmark3"), grid={"points": 1024}, solver=solver | {"steps": 200}, fiber={"length": "16 km"}
    )
    pair = solved(content, pulse=[{} if mode == lit else {"peak_power": "0 W"} for mode in (0, 1)])
    fiber = {key: value[lit] for key, value in content["fiber"].items() if isinstance(value, list)}
    alone = solved(content | {"pulse": content["pulse"][lit]}, fiber=fiber)
    assert deviation(pair.field[:, lit], alone.field[:, 0]) < 1e-12
    assert not pair.field[:, 1 - lit].any()


@pytest.mark.parametrize("method", ["kerr", "muscl", "rk4ip", "etd"])
def test_the_fundamental_soliton_keeps_its_shape(method):
    result = solved(SOLITON, solver={"method": method})
    assert deviation(result.field[-1, 0], result.field[0, 0] * np.exp(0.25j * np.pi)) < 1e-6


@pytest.mark.parametrize("order", [2, 3])
def test_higher_solitons_recur(order):
    result = solved(SOLITON, pulse={"soliton_order": order}, solver={"method": "muscl", "steps": 8000})
    assert result.trace.peak_power.max() > 3.9 * result.trace.peak_power[0]
    assert deviation(power(result), power(result, 0)) < 1e-4


@pytest.mark.parametrize("method", ["muscl", "central", "spectral", "rk4ip"])
def test_the_raman_slope_shifts_a_soliton_to_the_red_at_gordons_rate(method):
    result = solved(SOLITON, fiber={"raman": "slope"}, solver={"method": method})
    shift = 2 * np.pi * (result.measures["spectral_centroid"][0] - C / 1550e-9)
    assert shift == approx(-8 * 3e-15 * 20e-27 / (15 * 1e-48) * 25 * np.pi, rel=5e-3)
    assert result.measures["centroid"][0] > 0  # red light is slower where dispersion is anomalous


def test_100_km_at_a_fifth_of_a_decibel_loses_20_decibels():
    result = solved(fiber={"length": "100 km", "loss": "0.2 dB/km"})
    assert result.trace.energy[-1] / result.trace.energy[0] == approx(0.01, rel=1e-12)
