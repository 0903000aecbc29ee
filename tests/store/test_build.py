import json
import shutil
import subprocess

import h5py
import pytest

import hpcfiber
from hpcfiber.store.build import build_of
from tests.building import ROOT, job, sweep


@pytest.fixture
def package(tmp_path):
    (tmp_path / "root/hpcfiber/part").mkdir(parents=True)
    (tmp_path / "root/hpcfiber/part/file.py").write_text("a = 1")
    return tmp_path / "root/hpcfiber"


def test_the_file_and_each_run_name_the_build(out):
    sweep(out, job())
    build = build_of(ROOT / "hpcfiber")
    with h5py.File(out) as file:
        assert json.loads(file.attrs["build"]) == build
        assert build.items() <= json.loads(file["runs"][0]).items()
    assert (build["hpcfiber"], len(build["source"])) == (hpcfiber.__version__, 12)


def test_the_digest_follows_the_source_and_not_its_place(package, tmp_path):
    before = build_of(package)
    (package / "part/file.pyc").write_text("compiled")
    assert build_of(shutil.copytree(package, tmp_path / "elsewhere")) == before
    (package / "part/file.py").write_text("a = 2")
    assert build_of(package)["source"] != before["source"]
    assert "commit" not in before


@pytest.mark.skipif(not shutil.which("git"), reason="needs git")
def test_the_commit_is_the_one_that_git_names(package, tmp_path):
    def git(*words):
        command = ["git", "-C", package.parent, "-c", "user.name=a", "-c", "user.email=a@example.org", *words]
        return subprocess.run(command, check=True, capture_output=True, text=True, timeout=60).stdout

    git("init")
    assert "commit" not in build_of(package)
    git("add", ".")
    git("commit", "-m", "First")
    for step in (["worktree", "add", tmp_path / "tree"], ["pack-refs", "--all"], ["checkout", "--detach"]):
        git(*step)
        for each in (package, tmp_path / "tree/hpcfiber"):
            assert build_of(each)["commit"] == git("rev-parse", "HEAD")[:12]


def test_the_commit_of_an_install_from_a_git_url(package):
    (folder := package.with_name(f"hpcfiber-{hpcfiber.__version__}.dist-info")).mkdir()
    (folder / "direct_url.json").write_text(json.dumps({"vcs_info": {"vcs": "git", "commit_id": "ab" * 20}}))
    assert build_of(package)["commit"] == "ab" * 6
