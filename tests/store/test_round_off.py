"""Round-off never makes a case another one, and a real change does. tests/release resumes real files from elsewhere."""

from dataclasses import replace

import numpy as np
import pytest

import hpcfiber
from hpcfiber.job.building import pulses
from hpcfiber.job.values.ranges import rounded_as
from hpcfiber.store.reader import Reader
from tests.building import C, contents, job, stopped_after, sweep
from tests.launching import command, launch, saved_states, statuses

SOLITON = job(
    pulse={"shape": "sech", "peak_power": None, "soliton_order": 2},
    fiber={"geometry": "step-index", "core_diameter": "8.2 um", "numerical_aperture": 0.12, "length": "20 m"},
    sweep={"fiber.length": ["5 m", "10 m", "20 m"]},
)
WAVELENGTHS = np.linspace(1540e-9, 1560e-9, 101)
SPECTRUM = np.exp(-(((WAVELENGTHS - 1550e-9) / 2e-9) ** 2))
WITHOUT_AVX = {
    "NPY_DISABLE_CPU_FEATURES": "X86_V3 X86_V4 AVX512_ICL AVX512_SPR",
    "OPENBLAS_CORETYPE": "Nehalem",
    "GLIBC_TUNABLES": "glibc.cpu.hwcaps=-AVX2,-FMA,-AVX",
}


def measured(spectrum=SPECTRUM, loss=2e-4, **changes):
    pulse = {"shape": None, "t0": None, "peak_power": None, "energy": "1 pJ", "shot_noise": True}
    pulse["file"] = {"wavelength": WAVELENGTHS, "spectrum": spectrum}
    table = {"frequency": C / WAVELENGTHS, "loss": loss * np.linspace(1, 2, 101)}
    return job(job(pulse=pulse, fiber={"loss_table": table}, sweep={"seed": [1, 2, 3]}), **changes)


def runs_of_cases(path):
    with Reader(path) as reader:
        return reader.records["run"].tolist()


@pytest.fixture
def elsewhere(monkeypatch):
    """From its call on, a soliton's power has another processor's round-off."""
    power = pulses.soliton_power
    return lambda: monkeypatch.setattr(pulses, "soliton_power", lambda *given: power(*given) * (1 + 3e-11))


def test_a_derived_power_may_differ_by_round_off(out, monkeypatch, unbroken, elsewhere):
    expected = unbroken(SOLITON)
    stopped_after(out, SOLITON, monkeypatch, 70)
    elsewhere()
    sweep(out, SOLITON)
    assert (contents(out), sorted(runs_of_cases(out))) == (expected, [0, 1, 1])


def test_extending_finds_the_cases_wherever_they_have_moved(out, elsewhere):
    sweep(out, SOLITON)
    elsewhere()
    sweep(out, job(SOLITON, sweep=[{"fiber.length": ["20 m", "7 m", "10 m", "5 m"]}, {"seed": [1, 0]}]), extend=True)
    assert runs_of_cases(out) == [1, 0, 1, 1, 1, 0, 1, 0]
    assert [each.name for each in out.parent.iterdir()] == ["out.h5"]


def test_tables_and_samples_may_differ_by_round_off_and_keep_their_noise(out, monkeypatch, unbroken):
    stopped_after(out, measured(), monkeypatch, 70)
    sweep(out, measured(SPECTRUM * (1 + 4e-16 * np.cos(np.arange(101))), loss=2e-4 * (1 + 4e-16)))
    assert (contents(out), runs_of_cases(out)) == (unbroken(measured()), [0, 1, 1])


@pytest.mark.parametrize(
    ("before", "after"),
    [
        (SOLITON, job(SOLITON, pulse={"soliton_order": 2.00000001})),
        (SOLITON, job(SOLITON, pulse={"t0": "1.00000000001 ps"})),
        (SOLITON, job(SOLITON, fiber={"numerical_aperture": 0.120000000001})),
        (*(job(SOLITON, pulse={"soliton_order": None, "peak_power": each}) for each in ("1 W", "1.00000000001 W")),),
        (measured(), measured(SPECTRUM * (1 + 1e-6 * (np.arange(101) == 50)))),
        (measured(), measured(loss=2.000000001e-4)),
        (measured(), measured(pulse={"energy": "1.000000001 pJ"})),
    ],
    ids=["order", "width", "aperture", "power", "spectrum", "table", "energy"],
)
def test_a_real_change_however_small_makes_another_case(out, before, after):
    sweep(out, before)
    with pytest.raises(hpcfiber.ResultsError, match="holds another job"):
        sweep(out, after)
    sweep(out, after, extend=True)
    assert runs_of_cases(out) == [1, 1, 1]


def test_cases_of_one_job_stay_apart_however_close_they_are(out, elsewhere):
    sweep(out, job(SOLITON, sweep=[{"pulse.soliton_order": [2]}]))
    elsewhere()
    sweep(out, job(SOLITON, sweep=[{"pulse.soliton_order": [2, 2.0000000001]}]), extend=True)
    assert runs_of_cases(out) == [0, 1]


def test_a_refusal_names_the_change_and_not_the_round_off(out, elsewhere):
    sweep(out, SOLITON)
    elsewhere()
    with pytest.raises(hpcfiber.ResultsError, match="chirp") as refused:
        sweep(out, job(SOLITON, pulse={"chirp": 1}))
    assert "peak_power" not in str(refused.value)


def test_a_swept_value_that_was_rounded_the_other_way_is_the_same(out, monkeypatch):
    content, spaced = (
        job(sweep={"pulse.t0": {"from": "1 ps", "to": "2 ps", "count": 3, "spacing": "log"}}),
        np.geomspace,
    )
    sweep(out, content)
    before = out.read_bytes()
    monkeypatch.setattr(np, "geomspace", lambda *given: spaced(*given) * (1 + 5e-12))
    assert hpcfiber.load_job(content).cases[1].params == {"pulse.t0": 1.41421356238e-12}
    assert (sweep(out, content).done, out.read_bytes()) == (3, before)
    assert rounded_as([1.0, 2.0], [1.0, 1.00000000001, 2.00000000002, "a"]) == [1.0, 1.00000000001, 2.00000000002, "a"]


def test_a_smoothed_table_may_be_rounded_the_other_way(out, monkeypatch):
    from hpcfiber.job.building import fibers
    from hpcfiber.model.curve import Curve
    from tests.release.format_2 import pins

    table = {"dispersion_table": str(pins.HERE / "jobs/index.csv"), "gamma": "1 /W/km"}
    content, build = job(pulse=SOLITON["pulse"] | {"peak_power": None}, fiber=table), fibers.build_medium
    sweep(out, content)

    def with_a_last_digit_changed(*given):
        old = (medium := build(*given)).dispersion.table
        nearest = np.arange(len(old.x)) == np.abs(old.x - medium.carrier).argmin()
        return replace(medium, dispersion=replace(medium.dispersion, table=Curve(old.x, old.y + 1e-31 * nearest)))

    monkeypatch.setattr(fibers, "build_medium", with_a_last_digit_changed)
    fibers.build_fiber.cache_clear()
    power = hpcfiber.load_job(content).cases[0].pulses[0].peak_power
    assert sweep(out, content).done == 1
    fibers.build_fiber.cache_clear()
    with Reader(out) as reader:
        assert reader.case(0).pulses[0].peak_power != power


@pytest.mark.slow
@pytest.mark.launch
def test_a_sweep_stopped_with_one_set_of_processor_features_finishes_with_another(out, monkeypatch):
    """Python's libraries, the C library and the kernels all lose AVX, so the kernels are compiled afresh."""
    content = job(SOLITON, grid=None, solver=None, output={"snapshots": 5})
    while statuses(out).count("done") != 1 or not saved_states(out):
        stopped_after(out, content, monkeypatch, 20)
    before = contents(out)
    launch(
        *command(out, content),
        ranks=2,
        env=WITHOUT_AVX | {"NUMBA_CPU_NAME": "nehalem", "NUMBA_CPU_FEATURES": ""},
        limit=400,
    )
    assert statuses(out) == ["done"] * 3
    assert [each for each in before if each[0] == "done"] == [
        each for each, earlier in zip(contents(out), before, strict=True) if earlier[0] == "done"
    ]
    with hpcfiber.open_results(out) as results:
        for result, case in zip(results, hpcfiber.load_job(content).cases, strict=True):
            assert np.allclose(result.field, hpcfiber.solve(case).field, rtol=0, atol=1e-7 * np.abs(result.field).max())
