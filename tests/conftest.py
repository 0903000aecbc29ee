import subprocess
import sys

import pytest
from hypothesis import settings

from hpcfiber.cli.app import main
from tests.building import contents, sweep

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=150)
settings.load_profile("seeded")


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out.h5"


@pytest.fixture(scope="session")
def unbroken(tmp_path_factory):
    """Gives the contents that a job has after a run that nothing disturbed."""
    known = {}

    def contents_of(content):
        if repr(content) not in known:
            sweep(path := tmp_path_factory.mktemp("unbroken") / "out.h5", content)
            known[repr(content)] = contents(path)
        return known[repr(content)]

    return contents_of


@pytest.fixture
def cli(capsys, monkeypatch):
    """Runs a command that needs no MPI in this process, and checks its exit code."""

    def run(*arguments, code=0):
        monkeypatch.setattr(sys, "argv", ["hpcfiber", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        out, err = capsys.readouterr()
        assert (ended.value.code or 0) == code, err
        return subprocess.CompletedProcess(arguments, code, out, err)

    return run
