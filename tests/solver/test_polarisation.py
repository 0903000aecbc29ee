"""The birefringent and Manakov models, against closed forms and a plain statement of their equations."""

import numpy as np
import pytest

import hpcfiber
from hpcfiber.model.grid import Grid
from hpcfiber.model.results.comparison import relative_error, resampled
from hpcfiber.solver.problems.averaging import decided
from tests.building import SHOCK_TIME, C, approx, case, deviation, job, kinds, refusal, solved
from tests.solver import tensor_oracle as oracle

SHORT = {
    "pulse": {"wavelength": "1550 nm", "t0": "60 fs", "peak_power": "3 kW", "polarisation_angle": "35 deg"}
    | {"ellipticity": "12 deg"},
    "fiber": {"model": "birefringent", "length": "5 cm", "beta2": "-20 ps^2/km", "gamma": "10 /W/km"},
    "grid": {"window": "1.2 ps", "points": 200},
    "solver": {"method": "rk4ip", "tolerance": 1e-11},
}
CW = {
    "pulse": {"shape": "cw", "wavelength": "1550 nm", "peak_power": "1 W"},
    "fiber": {"model": "birefringent", "length": "3 m", "gamma": "1 /W/m"},
    "grid": {"window": "10 ps", "points": 16},
    "solver": {"steps": 1},
}
SOLITON = {
    "pulse": {"shape": "sech", "wavelength": "1550 nm", "t0": "1 ps", "soliton_order": 1},
    "fiber": {"model": "birefringent", "length": "250 m", "beta2": "-20 ps^2/km", "gamma": "2 /W/km"},
}


@pytest.mark.parametrize(
    ("model", "raman", "solver"),
    [
        ("kept", "lin-agrawal", {}),
        ("kept", "lin-agrawal", {"method": "etd"}),
        ("kept", "blow-wood", {}),
        ("kept", "none", {}),
        ("kept", "none", {"method": "kerr"}),
        ("dropped", "lin-agrawal", {"method": "etd"}),
        ("dropped", "none", {"method": "kerr"}),
        ("manakov", "lin-agrawal", {}),
        ("manakov", "none", {"method": "kerr"}),
    ],
)
def test_the_equations_agree_with_einsum(model, raman, solver):
    steepens, terms, beat = solver != {"method": "kerr"}, oracle.birefringent(raman), np.pi / 0.02
    fiber = {"raman": raman, "self_steepening": steepens, "group_delay": ["0.8 ps/m", "-0.5 ps/m"]}
    if model == "manakov":
        fiber, terms, beat = fiber | {"model": model}, oracle.averaged(terms, oracle.all_rotations()), 0
    else:
        fiber |= {"beat_length": "2 cm", "coherent_coupling": model == "kept"}
        terms = terms if model == "kept" else oracle.averaged(terms, oracle.beats())
    result = solved(SHORT, fiber=fiber, solver=solver | ({} if steepens else {"tolerance": 1e-9}))
    betas = [beat, 0.8e-12, -20e-27], [-beat, -0.5e-12, -20e-27]
    expected = oracle.solve(result.field[0], 6e-15, 0.05, betas, 0.01, terms, SHOCK_TIME * steepens)
    assert deviation(result.field[-1], expected) < 1e-8


def test_the_mean_of_the_kerr_term_over_all_polarisations_is_manakovs():
    ((tensor, _), _), field = oracle.averaged(oracle.birefringent(), oracle.all_rotations()), np.array([0.6, 0.8j])
    assert np.einsum("plmn,l,m,n", tensor, field, field, field.conj()) == approx(8 / 9 * field, rel=1e-12)


@pytest.mark.parametrize("ellipticity", ["22.5 deg", 2**0.5 - 1])
def test_one_split_step_turns_the_ellipse_exactly(ellipticity):
    measures = solved(CW, pulse={"ellipticity": ellipticity}).measures
    assert np.arctan2(measures["stokes_2"], measures["stokes_1"]) / 2 == approx([0.70710678] * 2, rel=1e-8)
    assert measures["stokes_3"][0] == approx(0.5**0.5) and measures["degree_of_polarisation"][0] == approx(1)


@pytest.mark.parametrize(("angle", "power", "rate"), [(90, 3, 2**0.5), (90, 0.9, 0), (0, 3, 0)])
def test_only_the_fast_axis_is_unstable_and_only_above_the_critical_power(angle, power, rate):
    pulse = {"peak_power": f"{1.5 * power} W", "polarisation_angle": f"{angle + 1e-7} deg"}
    fiber = {"length": "8 m", "beat_length": f"{2 * np.pi} m"}
    result = solved(CW, pulse=pulse, fiber=fiber, solver={"steps": None, "accuracy": 1e-8}, output={"snapshots": 9})
    other = np.abs(result.field[:, int(not angle), 0])
    assert np.log(other[-1] / other[-2]) == approx(rate, rel=1e-3) if rate else other.max() < 10 * other[0]


def test_an_instability_that_only_noise_could_seed_is_noted():
    fast = job(CW, pulse={"peak_power": "5 W", "mode": 2}, solver={"steps": 2500}, fiber={"length": "20 m"})
    assert kinds(solved(fast, fiber={"beat_length": "6 m"})) == ["No noise"]
    assert kinds(solved(fast, pulse={"mode": 1}, fiber={"beat_length": "6 m"})) == []


def test_raman_gain_along_and_across_the_pump():
    probe = {"peak_power": "1e-12 W", "wavelength": f"{C / (C / 1550e-9 - 13.04e12)} m"}
    gains = []
    for mode in (1, 2):
        result = solved(
            CW,
            pulse=[{"mode": 1}, probe | {"mode": mode}],
            fiber={"length": "1 m", "raman": "lin-agrawal", "beta2": "0.5 ps^2/m"},  # which mismatches the idler
            grid={"window": f"{2 / 13.04e12} s"},
            solver={"steps": None, "tolerance": 1e-13},
        )
        before, after = np.abs(np.fft.fft(result.field[:, mode - 1])[:, 2]) ** 2
        gains.append(np.log(after / before))
    assert gains[0] == approx(0.5864, rel=1e-3) and gains[1] / gains[0] == approx(0.0458, rel=3e-3)


@pytest.mark.parametrize(
    ("model", "state", "factor"),
    [("birefringent", 0, 1), ("birefringent", 1, 3 / 2), ("manakov", 0.3, 9 / 8)],
)
def test_a_soliton_needs_more_power_unless_it_is_linear(model, state, factor):
    pulse = {"ellipticity": state, "polarisation_angle": "20 deg"}
    result = solved(SOLITON, pulse=pulse, fiber={"model": model}, solver={"accuracy": 1e-6})
    assert result.stokes[0, 0].max() == approx(10 * factor) and deviation(*result.stokes[:, 0]) < 1e-5
    assert result.measures["total_peak_power"] == approx([10 * factor] * 2, rel=1e-5)
    assert result.measures["total_fwhm"][0] == approx(1.762747e-12, rel=1e-5)


def test_a_short_beat_is_averaged_out_and_the_error_counts_that():
    content = job(SOLITON, pulse={"polarisation_angle": "40 deg"}, fiber={"length": "50 m", "group_delay": "auto"})
    content = job(content, fiber={"beat_length": "10 cm"})
    dropped, kept = solved(content), solved(content, fiber={"coherent_coupling": True}, solver={"accuracy": 1e-5})
    assert kinds(dropped) == ["Averaged"] and kinds(kept) == [] and dropped.steps < kept.steps / 20
    grids = [Grid(each.resolution["grid.window"], len(each.time)) for each in (dropped, kept)]
    error = relative_error(resampled(dropped.field[-1], *grids), kept.field[-1], together=2)
    assert (error < dropped.error_estimate).all() and dropped.error_estimate.max() < 1e-3
    assert not decided(case(content, solver={"accuracy": 1e-6})).fiber.is_averaged
    assert decided(case(content, fiber={"beat_length": "1 mm", "length": "1 km"})).fiber.is_averaged


def test_dropping_a_term_that_matters_is_never_silent():
    fiber = {"beat_length": "100 m", "coherent_coupling": False}
    result = solved(SOLITON, pulse={"polarisation_angle": "60 deg"}, fiber=fiber)
    assert kinds(result) == ["Accuracy", "Not averaged"] and result.error_estimate.min() > 0.05


@pytest.mark.parametrize(
    ("pulse", "fiber"),
    [
        ({}, {"length": None, "segment": [{"length": "0.9 m"}, {"element": "polariser", "angle": "134 deg"}]}),
        ({"peak_power": "1 mW"}, {"length": "3 m", "small_signal_gain": "30 dB/m", "saturation_energy": "1 nJ"}),
    ],
    ids=["behind a crossed polariser", "in an amplifier"],
)
def test_the_term_is_kept_after_all_where_the_run_shows_that_it_matters(pulse, fiber):
    pulse = {"soliton_order": None, "peak_power": "100 W", "polarisation_angle": "44 deg"} | pulse
    content = job(SOLITON, pulse=pulse, fiber={"beat_length": "3 cm", "group_delay": [0, "1 fs/m"]} | fiber)
    assert decided(case(content)).fiber.is_averaged
    found, kept = solved(content), solved(content, fiber={"coherent_coupling": True})
    assert (found.field == kept.field).all() and found.warnings == []


def test_crossed_polarisers_leave_no_light_and_no_round_off_to_resolve():
    segments = [{"length": "10 m"}, {"element": "polariser", "angle": "120 deg"}]
    result = solved(SOLITON, pulse={"polarisation_angle": "30 deg"}, fiber={"length": None, "segment": segments})
    assert not result.field[-1].any() and len(result.time) < 500 and result.warnings == []


def test_a_soliton_order_follows_the_launch():
    def power(pulse, **fiber):
        return case(SOLITON, pulse=pulse, fiber=fiber).pulses[0].peak_power

    assert power({"polarisation_angle": "90 deg"}, beta2=["-20 ps^2/km", "-10 ps^2/km"]) == approx(5)
    assert power({"polarisation_angle": "45 deg"}, beat_length="1 m") == approx(12)
    assert power({"polarisation_angle": "45 deg"}, beat_length="1000 km") == approx(10)


def test_the_axes_indices_do_not_stand_for_a_beat_length():
    wavelength = np.linspace(1400e-9, 1700e-9, 31)
    tables = [{"wavelength": wavelength, "n_eff": index - 4e9 * wavelength**2} for index in (1.4503, 1.45)]
    assert "beat_length is missing" in refusal(SHORT, fiber={"beta2": None, "dispersion_table": tables})


def test_warnings_of_a_birefringent_fiber():
    content = job(SHORT, fiber={"beat_length": "1 cm", "coherent_coupling": True}, solver={"tolerance": None})
    assert "Beat step" in kinds(solved(content, solver={"steps": 5}))
    assert kinds(solved(content, solver={"steps": 50})) == ["Walk-off"]
    assert kinds(solved(content, solver={"steps": 50}, fiber={"group_delay": "0.5 ps/m"})) == ["Walk-off"]
    assert kinds(solved(content, solver={"steps": 50}, fiber={"group_delay": "auto"})) == []


def test_auto_delays_the_slow_axis_by_one_period_in_each_beat_length():
    fiber = {"beat_length": "1 mm", "group_delay": "auto", "gamma": 0, "beta2": 0}
    assert -np.diff(solved(SHORT, fiber=fiber).measures["centroid"]) == approx([50 * 1550e-9 / C])


@pytest.mark.parametrize(
    ("elements", "stokes"),
    [
        ([{"element": "rotation", "angle": "30 deg"}], (0.5, -(0.75**0.5), 0)),
        ([{"element": "waveplate", "retardance": "180 deg", "angle": "22.5 deg"}], (0, 1, 0)),
        ([{"element": "waveplate", "retardance": "90 deg", "angle": "45 deg"}], (0, 0, 1)),
        ([{"element": "rotation", "angle": "45 deg"}, {"length": "1 m", "beat_length": "4 m"}], (0, 0, 1)),
        ([{"element": "polarizer", "angle": "60 deg"}], (-0.5, 0.75**0.5, 0)),
    ],
)
def test_elements_change_the_polarisation(elements, stokes):
    result = solved(CW, fiber={"length": None, "gamma": 0, "segment": [{"length": "1 m"}, *elements]})
    passed = 0.25 if "polariser_energy" in result.measures else 1
    assert result.stokes[-1, :, 0] == approx(passed * np.array([1, *stokes]), abs=1e-12)
    assert result.measures.get("polariser_energy", np.zeros(2)).sum() == approx((1 - passed) * 1e-11)
    assert result.warnings == []


def test_noise_enters_both_polarisations():
    def photons(segments, **pulse):
        fiber = {"length": None, "gamma": 0, "segment": segments}
        result = solved(CW, pulse={"peak_power": 0} | pulse, fiber=fiber, grid={"window": "1 ns", "points": 8192})
        return result.measures["energy"] / (8192 * 6.62607015e-34 * C / 1550e-9), result.measures

    found, measures = photons([{"length": "1 m", "gain": "20 dB", "noise_figure": "5 dB"}])
    assert found == approx([(10**2.5 - 1) / 2] * 2, rel=0.05) and measures["degree_of_polarisation"][0] < 0.05
    found, measures = photons(
        [{"length": "1 m"}, {"element": "polariser", "angle": "30 deg"}], shot_noise=True, loss_noise=True
    )
    assert found == approx([1, 1], rel=0.05) and measures["degree_of_polarisation"][0] < 0.05


def test_a_compressor_gives_both_axes_one_gdd():
    pulses = [{"mode": 1, "gdd": "2000 fs^2"}, {"mode": 2, "gdd": "-2000 fs^2"}]
    bare = {"polarisation_angle": None, "ellipticity": None}
    fiber = {
        "length": None,
        "gamma": 0,
        "beta2": 0,
        "segment": [{"length": "1 m"}, {"element": "dispersion", "gdd": "900 fs^2"}, {"element": "compressor"}],
    }
    result = solved(SHORT, pulse=[each | bare for each in pulses], fiber=fiber)
    assert result.measures["compressor_gdd"] == approx([-900e-30] * 2)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"fiber": {"model": None}}, "polarisation_angle: the intensity model has no use for it; it needs fiber.model"),
        ({"fiber": {"pmd": "1 ps/km^0.5"}}, "fiber.pmd: the birefringent model has no use for it"),
        ({"fiber": {"model": "manakov", "pmd": "1 ps/km"}}, "not a delay over the root of a length"),
        ({"fiber": {"model": "manakov", "beat_length": "1 m"}}, 'it needs fiber.model = "birefringent"'),
        ({"fiber": {"xpm_kerr": 1}}, "fiber.xpm_kerr: the birefringent model has no use for it"),
        ({"fiber": {"gamma": ["1 /W/km", "2 /W/km"]}}, "share it; give one value"),
        ({"fiber": {"coherent_coupling": False}}, "no effect unless beat_length is given"),
        ({"pulse": {"ellipticity": 22.5}}, "more than circular"),
        ({"pulse": {"polarisation_angle": 45}}, "has no unit"),
        ({"pulse": {"mode": 2}}, "already says where the light goes"),
        ({"pulse": [{}, {"polarisation_angle": None, "ellipticity": None}]}, "pulse.2.mode is missing"),
        ({"solver": {"method": "muscl"}}, '"muscl" cannot represent the birefringent model; use "kerr"'),
        ({"fiber": {"segment": [{"length": "5 cm"}, {"element": "waveplate", "angle": 0}]}}, "needs a retardance"),
        ({"sweep": {"fiber.model": ["birefringent", "intensity"]}}, "the modes of all cases must be alike"),
    ],
)
def test_bad_input_is_refused(changes, words):
    assert words in refusal(SHORT, **changes)


def test_one_polarisation_has_no_stokes_parameters():
    assert "needs two polarisations" in refusal(measure={"name": "dop", "of": "degree_of_polarisation"})
    assert "needs two polarisations" in refusal(
        fiber={"segment": [{"length": "100 m"}, {"element": "rotation", "angle": 0}]}
    )
    with pytest.raises(hpcfiber.ResultsError, match="no polarisation"):
        solved().stokes  # noqa: B018
