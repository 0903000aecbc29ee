"""Sweeps as users start them."""

import json
import os
import pty
import re
import select
import time
from pathlib import Path

import pytest

from tests.building import ENDLESS, NONLINEAR, POWERS, contents, job, sweep, write_job
from tests.launching import WRITERS, Launch, launch, statuses

pytestmark = pytest.mark.launch
MIXED = job(
    pulse=[{"shot_noise": True}, {"wavelength": "1300 nm"}],
    fiber=NONLINEAR | {"segment": [{"length": "20 m", "gain": "1 dB", "noise_figure": "5 dB"}]},
    sweep=[{"seed": [1, 2]}, {"solver.method": ["muscl", "rk4ip"]}],
    convergence={"levels": 2},
    output={"snapshots": 3},
)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("ranks", "writer"), [(0, "auto"), *((ranks, each) for ranks in (1, 2, 5) for each in WRITERS)]
)
def test_any_number_of_ranks_and_either_writer_give_the_same_bits(tmp_path, ranks, writer):
    sweep(tmp_path / "expected.h5", MIXED)
    out = tmp_path / "a folder: new" / "out 1.h5"
    ended = launch("run", write_job(tmp_path / "job.toml", MIXED), "-o", out, "--writer", writer, ranks=ranks)
    assert contents(out) == contents(tmp_path / "expected.h5")
    assert (ended.stdout, ended.stderr.count("12 done, 0 failed, 0 pending")) == ("", 1)
    assert [each.name for each in out.parent.iterdir()] == ["out 1.h5"]


@pytest.mark.slow
def test_more_ranks_than_cases(tmp_path):
    content = job(fiber=NONLINEAR | {"beta2": "300 ps^2/km"}, sweep=POWERS)
    sweep(tmp_path / "expected.h5", content)
    ended = launch("run", write_job(tmp_path / "job.toml", content), "-o", tmp_path / "out.h5", ranks=5)
    assert contents(tmp_path / "out.h5") == contents(tmp_path / "expected.h5")
    assert ended.stderr.count("Window:") == ended.stderr.count(" and 2 more. Window:") == 1


def test_bad_input_stops_every_rank_with_one_message(tmp_path):
    path = write_job(tmp_path / "job.toml", job())
    ended = launch("run", path, "-o", tmp_path / "out.h5", "--set", "fiber.lenght=1 km", ranks=3, code=2)
    assert ended.stderr.count("did you mean length?") == 1
    assert "Traceback" not in ended.stderr
    assert list(tmp_path.iterdir()) == [path]


def test_one_process_runs_without_any_mpi_library(tmp_path):
    no_mpi = {"MPI4PY_LIBMPI": str(tmp_path / "none.so")}
    arguments = "run", write_job(tmp_path / "job.toml", job()), "-o", tmp_path / "out.h5"
    assert "pip install mpich" in launch(*arguments, ranks=2, env=no_mpi, code=2).stderr
    launch(*arguments, env=no_mpi)
    assert statuses(tmp_path / "out.h5") == ["done"]


@pytest.mark.slow
def test_workers_import_no_parser_and_no_plotting(tmp_path):
    script = (
        "import atexit, sys; from hpcfiber.cli.app import main\n"
        "heavy = 'pint', 'hpcfiber.job', 'matplotlib', 'rich'\n"
        "atexit.register(lambda: print([name for name in heavy if name in sys.modules])); main()"
    )
    ended = launch(
        "run", write_job(tmp_path / "job.toml", MIXED), "-o", tmp_path / "out.h5", ranks=2, program=("-c", script)
    )
    assert sorted(re.findall(r"\[.*?\]", ended.stdout)) == ["['pint', 'hpcfiber.job']", "[]"]


def cpu_seconds(pid):
    return sum(map(int, Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13])) / os.sysconf(
        "SC_CLK_TCK"
    )


@pytest.mark.slow
def test_idle_ranks_do_not_spin_and_a_log_gets_plain_lines(tmp_path, cli):
    out = tmp_path / "out.h5"
    with Launch("run", write_job(tmp_path / "job.toml", ENDLESS), "-o", out, ranks=3) as run:
        run.wait_for(lambda: "so far" in run.stderr)
        ranks = run.ranks()
        before = list(map(cpu_seconds, ranks))
        run.wait_for(lambda: " left" in run.stderr and run.stderr.count("so far") > 1)
        *idle, busy = sorted(cpu_seconds(pid) - spent for pid, spent in zip(ranks, before, strict=True))
        assert len(idle) == 2
        assert max(idle) < busy / 4
        assert not re.search("[\r\x1b]", run.stderr)
        assert json.loads(cli("status", out, "--format", "json").stdout)[0]["pending"] == 1
        assert "pending" in cli("table", out).stdout


@pytest.mark.slow
@pytest.mark.parametrize("ranks", [0, 2])
def test_a_terminal_gets_a_bar_with_the_time_left(tmp_path, ranks):
    screen, terminal = pty.openpty()
    arguments = "run", write_job(tmp_path / "job.toml", ENDLESS), "-o", tmp_path / "out.h5"
    with Launch(*arguments, ranks=ranks, stderr=terminal, env={"TERM": "xterm"}):
        shown, deadline = b"", time.monotonic() + 100
        while b" left" not in shown and time.monotonic() < deadline:
            shown += os.read(screen, 4096) if select.select([screen], [], [], 1)[0] else b""
    os.close(screen)
    os.close(terminal)
    assert re.search("━.* 0/1 cases .* left", shown.decode(errors="replace"))


def test_doctor(tmp_path):
    shown = dict(re.findall(r"(.{16})(.*)", launch("doctor", "--folder", tmp_path, ranks=2).stdout))
    shown = {name.strip(): value for name, value in shown.items()}
    assert shown["parallel write"].startswith("ok: 2 of 2")
    assert (shown["locks"], shown["replacing"][:12]) == ("ok", "ok: 32 of 32")
    assert (shown["ranks"], shown["writer"]) == ("2", WRITERS[-1])
    assert "mpiexec" in shown["launcher"]
    assert all(shown[name] for name in ("mpi", "hdf5", "fft"))
    assert list(tmp_path.iterdir()) == []
