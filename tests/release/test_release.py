"""Jobs and files of the released version keep their meaning."""

import tomllib
import zipfile

import numpy as np
import pytest

import hpcfiber
from hpcfiber.store.codec import Encoder, case_hash
from hpcfiber.store.reader import Reader
from hpcfiber.store.recorder import FieldSink
from tests.building import deviation, sweep
from tests.release import pins

PINNED = np.load(pins.HERE / "pins.npz")


@pytest.mark.parametrize("name", pins.JOBS)
def test_cases_keep_their_hashes(name):
    assert [case_hash(Encoder().encode(case)) for case in pins.job(name).cases] == PINNED[f"{name} hashes"].tolist()


@pytest.mark.parametrize("name", pins.JOBS)
def test_cases_keep_their_outputs(name):
    assert deviation(pins.outputs(name), PINNED[f"{name} outputs"]) < 1e-12


@pytest.mark.parametrize("extend", [False, True], ids=["resumed", "extended"])
def test_a_half_finished_run_continues_from_its_checkpoints(tmp_path, monkeypatch, extend):
    zipfile.ZipFile(pins.HERE / "half-finished.zip").extractall(tmp_path)
    path, written, write = tmp_path / "out.h5", [], FieldSink.__call__
    with hpcfiber.open_results(path) as results:
        assert [each.status for each in results] == ["done", "pending", "pending", "pending"]
        warnings = results[0].warnings
    monkeypatch.setattr(FieldSink, "__call__", lambda sink, n, field: (written.append(n), write(sink, n, field)))
    content = tomllib.loads((pins.HERE / "jobs/half-finished.toml").read_text())
    content["sweep"] += [{"seed": [0, 1]}] if extend else []
    sweep(path, content, extend=extend)
    assert written.count(0) == (4 if extend else 0), "only the new cases start from the input"
    with hpcfiber.open_results(path) as results, Reader(path) as reader:
        old = [each for each in results if not each.params.get("seed")]
        assert deviation(np.concatenate([each.field.ravel() for each in old]), PINNED["resumed fields"]) < 1e-12
        assert deviation(np.concatenate([each.trace.peak_power for each in old]), PINNED["resumed traces"]) < 1e-12
        assert old[0].warnings == warnings != []
        assert reader.records["run"][0] == 0
