"""What identifies a case, whatever its number. Released files hold these hashes, so the pinned ones never change."""

import hashlib
import shutil
import zipfile

import h5py
import numpy as np
import pytest

from hpcfiber.api import open_job
from hpcfiber.store import format as fmt
from tests.building import POWERS, ROOT, Silent, contents, flip_byte, job, sweep

RELEASE = ROOT / "tests/release"
TWO_MODES = job(pulse=[{}, {"wavelength": "1300 nm"}], fiber={"gamma": "2 /W/km"})


def stated(content, *overrides):
    return list(open_job(content, overrides).identities())


def stored(path):
    with h5py.File(path) as file:
        return file["cases/identity"]["identity"].astype(str).tolist()


def test_it_is_the_hash_of_the_text_that_the_manual_describes():
    text = (
        "[fiber]\nlength=100\n[grid]\npoints=256\nwindow=4e-11\n"
        "[pulse.1]\npeak_power=1\nshape=gaussian\nt0=1e-12\nwavelength=1.55e-06\n[solver]\nsteps=50\n"
    )
    assert stated(job()) == [hashlib.sha256(text.encode()).hexdigest()[:16]]


@pytest.mark.parametrize(
    ("name", "pinned"),
    [
        ("jobs/benchmark4", "ca3f5d8630e0fa64"),
        ("jobs/every-key", "77dd716bda99d4c6"),
        ("format_2/jobs/cavity", "2dac8e7c9cfd752d"),
        ("format_2/jobs/elements", "c50850c91e50c4c5"),
        ("format_2/jobs/measured", "f5717dd2a933cae4"),
        ("format_2/jobs/overlaps", "5eeeb389256b171e"),
    ],
)
def test_those_of_released_jobs_are_pinned(name, pinned):
    assert stated(RELEASE / f"{name}.toml")[-1] == pinned


@pytest.mark.parametrize(
    ("changes", "overrides"),
    [
        ({"name": "other", "measure": [{"name": "mine", "of": "energy"}], "output": {}}, []),
        ({"fiber": {"length": "0.1 km", "gamma": ["0.002 /W/m", "2 /W/km"]}}, []),
        ({"fiber": {"length": None}, "FIBRE": {"Length": "100 m"}}, []),
        ({"fiber": {"gamma": None}}, ["fiber.gamma.2=2 /W/km", "fiber.gamma.1=2 /W/km"]),
        ({"pulse": {"peak_power": None, "energy": "1 pJ"}, "sweep": {"pulse.peak_power": ["30 dBm"]}}, []),
    ],
)
def test_the_way_in_which_a_value_is_stated_does_not_count(changes, overrides):
    assert stated(job(TWO_MODES, **changes), *overrides) == stated(TWO_MODES)


def test_the_order_of_the_axes_does_not_count_and_every_value_does():
    axes = [POWERS, {"fiber.gamma.2": ["1 /W/km", "1.0000000000001 /W/km"]}, {"seed": [2**53 - 1, 2**53]}]
    found = stated(job(TWO_MODES, sweep=axes))
    assert len(set(found)) == 12
    assert set(found) == set(stated(job(TWO_MODES, sweep=axes[::-1])))
    assert stated(job(cavity={})) != stated(job())


def test_a_level_keeps_its_identity_in_a_longer_study():
    short, long = (stated(job(convergence={"levels": levels})) for levels in (2, 3))
    own = stated(job(convergence={"levels": 2, "reference": {"method": "rk4ip"}}))
    assert (short, short[:1], len(set(long))) == (long[:3], stated(job()), 4)
    assert (own[:2], own[2] in long) == (short[:2], False)


def test_a_data_file_counts_by_its_numbers(tmp_path):
    def of_file(name, text):
        (tmp_path / name).write_text(text)
        return stated(job(fiber={"loss_table": str(tmp_path / name)}))

    first = of_file("a.csv", "wavelength (nm),loss (1/km)\n1300,0.3\n1700,0.2\n")
    arrays = {"wavelength": np.array([1.3e-6, 1.7e-6]), "loss": np.nextafter([3e-4, 2e-4], 1)}
    assert first == of_file("b.csv", "wavelength (um);loss (1/m)\n1.7;2e-4\n1.3;3e-4\n")
    assert first == stated(job(fiber={"loss_table": arrays}))
    assert first != of_file("a.csv", "wavelength (nm),loss (1/km)\n1300,0.3\n1700,0.20000001\n")


def test_a_case_that_is_carried_over_keeps_its_identity(out):
    sweep(out, content := job(sweep=POWERS))
    assert stored(out) == stated(content)
    sweep(out, more := job(sweep=[{"pulse.chirp": [1, 0]}, POWERS]), extend=True)
    assert stored(out) == stated(more)[:3] + stated(content) != stated(more)
    before = out.read_bytes()
    sweep(out, more)
    assert out.read_bytes() == before


def test_so_does_one_that_differs_by_round_off(out):
    sweep(out, job())
    sweep(out, nearly := job(sweep={"pulse.peak_power": ["2 W", "1.00000000000001 W"]}), extend=True)
    assert stored(out) == stated(nearly)[:1] + stated(job()) != stated(nearly)


def test_equal_cases_that_were_stated_differently_keep_one_each(out):
    axis = {"solver.step": ["2 m", "2.001 m", "4 m"]}
    sweep(out, content := job(solver={"steps": None}, sweep=axis))
    with h5py.File(out) as file:
        assert len(set(file["cases/index"]["hash"])) == 2
    sweep(out, job(content, pulse={"chirp": 0}, measure=[{"name": "mine", "of": "energy"}]))
    assert stored(out) == stated(content)


def test_a_damaged_identity_is_taken_from_the_job_again(out):
    sweep(out, content := job(sweep=POWERS))
    before = contents(out)
    flip_byte(out, fmt.IDENTITIES, (1,))
    sweep(out, content, reporter=(reporter := Silent()))
    assert (stored(out), contents(out), "is damaged" in reporter.said[0]) == (stated(content), before, True)


@pytest.mark.parametrize(("version", "name"), [(1, "half-finished"), (2, "two-colours")])
def test_an_older_file_resumes_as_it_is_and_gets_identities_when_it_is_extended(tmp_path, version, name):
    folder = RELEASE / ("format_2" * (version == 2))
    with zipfile.ZipFile(folder / "half-finished.zip") as archive:
        path, source = tmp_path / f"{name if version == 2 else 'out'}.h5", folder / "jobs" / f"{name}.toml"
        archive.extractall(tmp_path, [each for each in archive.namelist() if each.startswith(path.name)])
    sweep(path, source)
    with h5py.File(path, "r+") as file:
        assert file.attrs["format_version"] == version
        file.attrs["build"] = "mine"
    before = contents(shutil.copy(path, tmp_path / "before.h5"))
    sweep(path, source, extend=True)
    with h5py.File(path) as file, h5py.File(path.with_stem(f"{path.stem}.old-1")) as old:
        assert (file.attrs["format_version"], old.attrs["build"]) == (3, "mine")
    assert (stored(path), contents(path)) == (stated(source), before)
