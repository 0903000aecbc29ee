"""Polarisation and many modes in a results file: stored whole, resumed to the same bits, tabulated and drawn."""

from itertools import count

import numpy as np
import pytest

import hpcfiber
from hpcfiber.store import codec
from tests.analysis.test_figures import assert_legible
from tests.building import approx, case, contents, example, job, solved, sweep
from tests.solver.test_multimode import GRADED, random_tensor, with_tensor
from tests.solver.test_pmd import PMD
from tests.solver.test_polarisation import SHORT, SOLITON
from tests.store.test_growing import stopped_after

ELEMENTS = [
    {"length": "2 cm", "beat_length": "1 cm", "coherent_coupling": False},
    {"element": "rotation", "angle": "20 deg"},
    {"length": "1 cm", "small_signal_gain": "1 dB/cm", "saturation_energy": "1 nJ", "spontaneous_emission_factor": 1},
    {"element": "waveplate", "retardance": "1 rad"},
    {"element": "polariser", "angle": "10 deg"},
]
JOBS = {
    "birefringent": job(SHORT, fiber={"segment": ELEMENTS}, solver={"method": "kerr", "tolerance": None, "steps": 99}),
    "kept after all": job(
        SOLITON,
        pulse={"polarisation_angle": "44 deg"},
        fiber={"length": None, "beat_length": "5 cm"}
        | {"segment": [{"length": "1 m"}, {"element": "polariser", "angle": "134 deg"}]},
    ),
    "manakov": job(PMD, fiber={"gamma": "1.3 /W/km", "pmd_section": "9 km"}, grid=None, solver=None, seed=4),
    "geometry": job(GRADED, fiber={"raman": "blow-wood", "length": "5 mm"}, solver={"verify": True}),
    "table": job(with_tensor(random_tensor(3), beta0=[0, "-70 /m", "-80 /m"]), solver={"method": "etd"}),
}


@pytest.mark.parametrize("name", JOBS)
def test_a_case_is_stored_whole_and_resumes_to_the_same_bits(out, monkeypatch, unbroken, name):
    built, encoder = case(JOBS[name]), codec.Encoder()
    assert codec.decode(encoder.encode(built), encoder.curves.__getitem__) == built
    runs = next(number for number in count(1) if not stopped_after(out, JOBS[name], monkeypatch, 37).pending)
    assert runs > 1 and contents(out) == unbroken(JOBS[name])
    with hpcfiber.open_results(out) as results:
        assert (results[0].field == hpcfiber.solve(built).field).all()


@pytest.mark.filterwarnings("ignore:Warning in case")  # of the physics, which is not that of a real fiber
def test_split_steps_keep_their_order_through_elements_and_gain(out):
    quiet = [{key: value for key, value in each.items() if "emission" not in key} for each in ELEMENTS]
    reference = {"method": "rk4ip", "tolerance": 1e-11}
    study = {"levels": 3, "refine": "step", "reference": reference}
    sweep(out, job(JOBS["birefringent"], fiber={"segment": quiet}, solver={"steps": 50}, convergence=study))
    with hpcfiber.open_results(out) as results:
        assert [row["fitted_order"] for row in results.convergence()] == approx([2] * 6, abs=0.05)


def test_a_measure_of_all_modes_takes_a_band_and_a_gate():
    second = {"mode": 2, "wavelength": "1560 nm", "delay": "40 ps", "peak_power": "3 mW", "t0": "2 ps"}
    measures = [
        {"name": "red", "of": "stokes_1", "band": ["1555 nm", "1570 nm"]},
        {"name": "peak", "of": "total_energy", "gate": "20 ps"},
    ]
    pulses = [{"mode": 1, "delay": "-40 ps"}, second]
    found = solved(PMD, pulse=pulses, fiber={"pmd": None}, grid={"points": 1024}, measure=measures).measures
    assert found["red"] == approx([-1, -1]) and found["peak"] == approx([6e-15 * np.pi**0.5] * 2)
    assert found["stokes_1"] == approx([0.25] * 2) and found["energy_share"] == approx([5 / 8, 3 / 8])


def test_a_laser_locks_by_polarisation_rotation_and_only_with_the_right_bias():
    laser = job(example("rotation-laser"), grid={"window": "40 ps", "points": 512}, solver={"steps": 40})
    locked = solved(laser)
    assert locked.state == "steady" and locked.measures["total_fwhm"][0] < 1e-12
    laser["fiber"]["segment"][3]["angle"] = "-50 deg"
    assert solved(laser, cavity={"round_trips": 400}).state == "continuous"


def test_the_figures_show_the_results_numbers(out):
    sweep(out, job(GRADED, fiber={"modes": 15}, output={"snapshots": 41}, sweep={"pulse.beam_offset": [0, "4 um"]}))
    with hpcfiber.open_results(out) as results:
        figures = {kind: hpcfiber.plot(results[1], kind) for kind in ("pulse", "modes", "beam", "evolution")}
        heights = [bar.get_height() for bar in figures["modes"].axes[1].containers[1]]
        assert heights == approx(results[1].measures["energy_share"], abs=1e-12)
        assert figures["beam"].axes[1].collections[0].get_array().max() == approx(results[1].beam().fluence.max())
        assert len(hpcfiber.plot(results, "sweep", measure="total_fwhm").axes) == 1
        assert len(hpcfiber.plot(results, "sweep").axes) == 3
    result = solved(SHORT, output={"snapshots": 12})
    figures["polarisation"] = hpcfiber.plot(result, "polarisation")
    ends = [line.get_ydata()[-1] for line in figures["polarisation"].axes[0].lines]
    assert ends == approx(
        [result.measures[n][0] for n in ("degree_of_polarisation", "stokes_1", "stokes_2", "stokes_3")]
    )
    for figure in figures.values():
        assert_legible(figure)
    with pytest.raises(hpcfiber.ResultsError, match="needs the shapes of the modes"):
        hpcfiber.plot(result, "beam")
