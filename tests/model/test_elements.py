"""Lumped elements, against closed forms and direct integration."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import hpcfiber
from hpcfiber.store.codec import Encoder, decode
from tests.building import C, approx, case, deviation, job, power, refusal, solved, sweep

WIRE = {"length": "1 m"}
FILTER = {"element": "filter", "bandwidth": "0.2 THz"}
SLOW = {"element": "absorber", "modulation_depth": "40%", "recovery_time": "2 ps", "saturation_energy": "0.3 pJ"}
ALL = [
    {"element": "dispersion", "gdd": "0.1 ps^2"},
    FILTER,
    WIRE | {"gain": "3 dB", "small_signal_gain": "1 /m", "gain_bandwidth": "9 nm", "saturation_energy": "1 nJ"},
    {"element": "coupler", "transmission": "-3 dB"},
    SLOW,
    {"element": "compressor"},
]


def line(*parts, **fiber):
    return job(fiber={"length": None, "segment": list(parts)} | fiber)


@pytest.mark.parametrize("order", [1, -1], ids=["after", "before"])
def test_dispersion_is_that_of_a_fiber(order):
    lumped = solved(line(*[WIRE, {"element": "dispersion", "gdd": "2 ps^2", "tod": "1 ps^3"}][::order]))
    assert deviation(lumped.field, solved(fiber={"beta2": "20 ps^2/km", "beta3": "10 ps^3/km"}).field) < 1e-12


def test_elements_before_the_first_segment_come_again_with_each_period():
    coupler = {"element": "coupler", "transmission": 0.5}
    result = solved(line(coupler, WIRE, length="3 m"))
    assert result.measures["peak_power"][0] == approx(1 / 8)
    assert np.abs(result.coupler_field[0, 0]).max() ** 2 == approx(1 / 8)
    assert result.warnings == []


@pytest.mark.parametrize("order", [1, 3])
def test_a_filter_passes_half_of_the_power_at_its_edges(order):
    result = solved(line(WIRE, FILTER | {"order": order, "wavelength": "1550.4 nm"}))
    offset = (result.frequency[0] - C / 1550.4e-9) / 0.1e12
    assert deviation(result.spectrum[-1, 0], result.spectrum[0, 0] * 2 ** -(offset ** (2 * order))) < 1e-9


@pytest.mark.parametrize(
    ("unit", "written"), [("", lambda t: t), (" [%]", lambda t: 100 * t), (" (dB)", lambda t: 10 * np.log10(t))]
)
def test_a_filter_from_a_table(tmp_path, unit, written):
    rows = "".join(f"{nm},{written(0.5 - (nm - 1550) / 200)}\n" for nm in range(1500, 1601))
    (path := tmp_path / "filter.csv").write_text(f"wavelength [nm],transmission{unit}\n{rows}")
    result = solved(line(WIRE, {"element": "filter", "transmission_table": str(path)}))
    expected = result.spectrum[0, 0] * (0.5 - (C / result.frequency[0] * 1e9 - 1550) / 200)
    assert deviation(result.spectrum[-1, 0], expected) < 1e-6


def test_percentages_without_their_unit_are_refused(tmp_path):
    (path := tmp_path / "filter.csv").write_text("wavelength [nm],transmission\n1500,80\n1600,20\n")
    assert "between 0 and 1" in refusal(line(WIRE, {"element": "filter", "transmission_table": str(path)}))


def test_a_fast_absorber_follows_the_power():
    result = solved(line(WIRE, {"element": "absorber", "modulation_depth": 0.6, "saturation_power": "0.3 W"}))
    before = power(result, 0)
    assert deviation(power(result), before * (1 - 0.6 / (1 + before / 0.3))) < 1e-12


@pytest.mark.parametrize(("recovery", "within"), [(2e-12, 1e-6), (1e-9, 1e-6), (1e-15, 1e-6)])
def test_a_slow_absorber_obeys_its_rate_equation(recovery, within):
    result = solved(line(WIRE, SLOW | {"recovery_time": f"{recovery} s"}), grid={"points": 1024})

    def rate(t, loss):
        return (0.4 - loss) * 1e-12 / recovery - loss * np.exp(-(t**2)) / 0.3

    ends, times = (-20, 20), result.time * 1e12
    (loss,) = solve_ivp(rate, ends, [0.4], "LSODA", times, rtol=1e-10, atol=1e-12, max_step=0.2).y
    assert deviation(power(result), power(result, 0) * (1 - loss)) < within


@pytest.mark.parametrize("chirp", [0, 3, -25])
def test_a_compressor_undoes_a_linear_chirp_and_reports_how(chirp):
    result = solved(
        line(WIRE, {"element": "compressor"}), pulse={"chirp": chirp, "delay": "1.03 ps"}, grid={"points": 2048}
    )
    assert result.measures["compressor_gdd"][0] == approx(-chirp / (1 + chirp**2) * 1e-24, abs=1e-32)
    assert result.measures["interpolated_peak_power"][0] == approx(np.hypot(1, chirp))


@pytest.mark.parametrize("gamma", [30, 150, 400])
def test_no_other_dispersion_gives_a_higher_peak(gamma):
    fiber = {"length": "100 m", "gamma": f"{gamma} /W/km", "beta3": "1 ps^3/km"}
    content = job(grid={"points": 4096}, solver={"steps": 200})
    before, after = (solved(content, fiber={"length": None, "segment": [fiber, *more]}) for more in ([], ALL[-1:]))
    squares = (2 * np.pi * np.fft.fftfreq(4096, 40e-12 / 4096)) ** 2
    tried = np.fft.ifft(
        np.fft.fft(before.field[-1, 0]) * np.exp(0.5j * np.outer(np.linspace(-6e-25, 2e-25, 1601), squares))
    )
    assert 1 - 1e-9 < after.measures["interpolated_peak_power"][0] / np.abs(tried).max() ** 2 < 1.02


@pytest.mark.parametrize("element", [{"element": "dispersion", "gdd": "-0.5 ps^2"}, FILTER, SLOW, ALL[3], ALL[5]])
@pytest.mark.parametrize("solver", [{"steps": 50}, {"steps": None, "tolerance": 1e-6, "method": "rk4ip"}])
def test_an_element_spoils_no_step_count_and_no_warning(element, solver):
    fiber = {"length": "50 m", "beta2": "5 ps^2/km", "gamma": "10 /W/km"}
    plain, result = (solved(line(fiber, *between, fiber), solver=solver) for between in ([], [element]))
    assert result.warnings == plain.warnings == []
    assert result.steps < 1.5 * plain.steps


def test_elements_survive_being_stored():
    encoder, built = Encoder(), case(line(*ALL), cavity={})
    assert decode(encoder.encode(built), encoder.curves.__getitem__) == built


def test_their_keys_are_swept_and_their_readings_stored(out):
    axes = [{"fiber.segment.bandwidth": ["2 nm", "3 nm"], "fiber.segment.length": ["1 m", "2 m"]}]
    content = job(line(*ALL, ALL[3]), sweep=axes, grid=None, solver=None)
    sweep(out, content)
    alone = hpcfiber.solve(hpcfiber.load_job(content).cases[1])
    with hpcfiber.open_results(out) as results:
        (row,) = results.table("fiber.segment.bandwidth=3 nm")
        assert np.array_equal(results[1].coupler_field, alone.coupler_field)
        assert np.array_equal(results[1].field, alone.field)
    assert row["compressor_gdd"] == alone.measures["compressor_gdd"][0] != 0
    assert row["coupler_2_energy"] == approx(row["energy"] * (10**0.3 - 1))


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ([WIRE, FILTER | WIRE], "fiber.segment.2.length: an element has no length"),
        ([WIRE | {"bandwidth": "1 nm"}], 'with element = "filter"'),
        ([WIRE, FILTER | {"gamma": "1 /W/km"}], 'the element "filter" takes bandwidth'),
        ([WIRE, {"element": "filter"}], "needs a bandwidth"),
        ([WIRE, {"element": "coupler"}], "needs transmission"),
        ([WIRE, {"element": "coupler", "transmission": 70}], "more than all of the power"),
        ([WIRE, {"element": "coupler", "transmission": "3 dB"}], "more than all of the power"),
        ([WIRE, SLOW | {"saturation_power": "1 W"}], "either saturation_power"),
        ([WIRE, {"element": "absorber", "saturation_power": "1 W"}], "needs a modulation_depth"),
        ([WIRE, {"element": "grating"}], "dispersion"),
        ([FILTER], "there are only elements"),
    ],
)
def test_a_bad_element_is_refused_by_name(parts, message):
    assert message in refusal(line(*parts))


def test_what_would_drop_an_element_or_mix_its_units_is_refused():
    assert "never reaches it" in refusal(line(WIRE, FILTER, length="0.5 m"))
    assert "all in frequency" in refusal(line(WIRE, FILTER), sweep={"fiber.segment.2.bandwidth": ["1 nm", "1 THz"]})
    assert "takes gdd" in refusal(line(WIRE, FILTER), sweep={"fiber.segment.gdd": [0, "1 ps^2"]})
    assert "cannot be swept" in refusal(line(WIRE, ALL[5]), sweep={"fiber.segment.2.element": ["compressor", "filter"]})
