"""Jobs and files of the release with format 2 keep their meaning."""

import shutil
import zipfile

import h5py
import numpy as np
import pytest

import hpcfiber
from hpcfiber.store.reader import Reader
from hpcfiber.store.recorder import FieldSink
from tests.building import sweep
from tests.release.format_2 import pins

PINNED = np.load(pins.HERE / "pins.npz")
# Measures that symmetry can leave as nothing but round-off. Times are held to a millionth of the pulses' widths.
ABOUT_ZERO = dict.fromkeys(("centroid", "interpolated_peak_time"), 1e-19) | {"stokes_3": 1e-12}
pytestmark = pytest.mark.filterwarnings("ignore:Warning on spectrum.csv")


def half_finished(name, folder):
    with zipfile.ZipFile(pins.HERE / "half-finished.zip") as archive:
        archive.extractall(folder, [each for each in archive.namelist() if each.startswith(f"{name}.h5")])
    return folder / f"{name}.h5"


def finished_cases(path):
    with hpcfiber.open_results(path) as results:
        done = [each for each in results if each.status == "done"]
        arrays = {name: values.tobytes() for name, values in pins.outputs(done).items()}
        return [each.params for each in done], [each.warnings for each in done], arrays


def assert_pinned(name, results):
    found = pins.outputs(results)
    if accuracy := pins.AUTOMATIC.get(name):
        for key in ("measure energy", "measure peak_power", "measure fwhm"):
            assert np.allclose(found[key], PINNED[f"{name} {key}"], rtol=10 * accuracy, atol=0), key
        return
    for key in (each.removeprefix(f"{name} ") for each in PINNED if each.startswith(f"{name} ")):
        if key != "hashes":
            expected = PINNED[f"{name} {key}"]
            allowed = ABOUT_ZERO.get(key.removeprefix("measure "), 0) + 1e-8 * np.abs(np.nan_to_num(expected)).max(
                initial=0
            )
            assert np.allclose(found[key], expected, rtol=0, atol=allowed, equal_nan=True), key


@pytest.mark.parametrize("name", [name for name in pins.JOBS if name not in pins.WITH_ROUND_OFF])
def test_cases_keep_their_hashes(out, name):
    with pytest.warns(UserWarning, match="max_time"):
        hpcfiber.run(pins.path(name), out, max_time=0, progress=False).close()
    with h5py.File(out) as file:
        assert file["cases/index"]["hash"].tolist() == PINNED[f"{name} hashes"].tolist()


# The noise of "measured" is drawn by the digest of its samples, and so is only the same in its own file.
@pytest.mark.parametrize("name", [name for name in pins.JOBS if name not in ("measured", "cavity-accuracy")])
def test_cases_keep_their_outputs(name):
    assert_pinned(name, list(map(hpcfiber.solve, hpcfiber.load_job(pins.path(name)).cases)))


@pytest.mark.parametrize("name", pins.JOBS)
def test_a_half_finished_file_keeps_its_cases_and_continues_from_its_checkpoint(tmp_path, monkeypatch, name):
    path, written, write = half_finished(name, tmp_path), [], FieldSink.__call__
    before = finished_cases(path)
    monkeypatch.setattr(FieldSink, "__call__", lambda sink, n, field: (written.append(n), write(sink, n, field)))
    assert sweep(path, pins.path(name)).pending == 0
    with hpcfiber.open_results(path) as results, Reader(path) as reader:
        assert_pinned(name, list(results))
        assert reader.index["hash"].tolist() == PINNED[f"{name} hashes"].tolist()
        (kept,) = np.flatnonzero(reader.records["run"] == 0).tolist()
        assert [results[kept].params] == before[0]
        assert {key: values.tobytes() for key, values in pins.outputs([results[kept]]).items()} == before[2]
    if name not in (*pins.AUTOMATIC, "cavity", "sampled"):  # which write no snapshot on their way
        assert written.count(0) == 1, "only the case that was not begun starts from the input"


@pytest.mark.parametrize("name", pins.JOBS)
def test_a_half_finished_file_can_be_extended(tmp_path, name):
    path = half_finished(name, tmp_path)
    before, job = finished_cases(path), shutil.copytree(pins.HERE / "jobs", tmp_path / "jobs") / f"{name}.toml"
    job.write_text(job.read_text() + '\n[[sweep]]\n"pulse.1.tod" = ["1 fs^3", 0]\n')
    with pytest.warns(UserWarning, match="max_time"):
        hpcfiber.run(job, path, extend=True, max_time=0, progress=False).close()
    assert finished_cases(path)[1:] == before[1:]
    assert len(list(tmp_path.glob("*.state/*.npz"))) == 1
    assert not list(tmp_path.glob("*.old-*"))
