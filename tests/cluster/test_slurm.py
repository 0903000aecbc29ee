"""The shipped scripts, through sbatch and srun, with Debian's Open MPI and with the MPICH of `make test`."""

import os
import signal
import subprocess
import time

import h5py
import pytest

from hpcfiber.store.reader import Reader
from tests.building import NONLINEAR, POWERS, ROOT, contents, job, sweep, write_job
from tests.launching import BIN, saved_states, statuses

pytestmark = pytest.mark.cluster
INSTALLS = {"Open MPI": BIN, "MPICH": ROOT / ".venv/bin"}
LONG = job(
    fiber=NONLINEAR, grid={"points": 1024}, sweep={"solver.steps": [200_000, 200_001, 100]}, output={"snapshots": 5}
)
ENDLESS = job(fiber=NONLINEAR, solver={"steps": 10**9})


def on_path(install):
    return {"PATH": f"{INSTALLS[install]}{os.pathsep}{os.environ['PATH']}"}


def submit(slurm, folder, *arguments, install="Open MPI"):
    options = "--parsable", "--nodes=2", "--ntasks=2", "--output=log.txt"
    return slurm("sbatch", *options, *arguments, env=on_path(install), cwd=folder).stdout.strip()


def log(folder):
    return (folder / "log.txt").read_text() if (folder / "log.txt").exists() else ""


def wait_for_state(slurm, number, folder, wanted):
    slurm.wait_for(
        lambda: slurm.show(number)["JobState"] not in {"RUNNING", "COMPLETING", "PENDING"} - {wanted}, wanted
    )
    assert slurm.show(number)["JobState"] == wanted, log(folder)
    return slurm.show(number)


def release(slurm, number, folder):
    """A requeued job would wait two minutes."""
    slurm.wait_for(lambda: "requeueing" in log(folder), "the requeue")
    wait_for_state(slurm, number, folder, "PENDING")
    time.sleep(3)  # or the old script's exit may be taken for the new one's
    slurm("scontrol", "update", f"job={number}", "StartTime=now")


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    path = tmp_path_factory.mktemp("unbroken") / "out.h5"
    sweep(path, LONG)
    return contents(path)


def test_this_environment_has_parallel_hdf5():
    assert h5py.get_config().mpi


@pytest.mark.parametrize("install", INSTALLS)
def test_a_signal_a_requeue_and_a_finished_sweep(slurm, tmp_path, unbroken, install):
    write_job(tmp_path / "job.toml", LONG)
    number = submit(
        slurm, tmp_path, ROOT / "slurm/sweep.sbatch", "job.toml", "out.h5", "--save-every", "0.2s", install=install
    )
    slurm.wait_for(lambda: saved_states(tmp_path / "out.h5") or "rror" in log(tmp_path), "a saved state")
    slurm("scancel", "--signal=USR1", number)
    release(slurm, number, tmp_path)
    assert "Stopped by SIGUSR1" in log(tmp_path)
    shown = wait_for_state(slurm, number, tmp_path, "COMPLETED")
    assert (shown["Restarts"], shown["NumNodes"]) == ("1", "2")
    assert contents(tmp_path / "out.h5") == unbroken
    with Reader(tmp_path / "out.h5") as reader:
        writer = "mpio" if install == "Open MPI" else "offsets"
        assert [(run["ranks"], run["writer"], run["mpi"].startswith(install)) for run in reader.rows.runs()] == [
            (2, writer, True)
        ] * 2


def test_the_script_of_hpcfiber_sbatch_is_warned_before_the_limit_and_requeues_a_bounded_number_of_times(
    slurm, tmp_path
):
    (folder := tmp_path / 'it\'s $(touch oops) `a` "b" ; c').mkdir()
    path = write_job(folder / "my job.toml", job(ENDLESS, name="x\n#SBATCH --hold $HOME"))
    options = "--time", "1", "--requeues", "1", "--set", "pulse.t0=1.1 ps"
    (tmp_path / "job.sbatch").write_text(slurm(BIN / "hpcfiber", "sbatch", path, *options).stdout)
    number = submit(slurm, tmp_path, "job.sbatch")
    release(slurm, number, tmp_path)  # Slurm itself sends the signal
    assert "Stopped by SIGUSR1" in log(tmp_path)
    slurm.wait_for(lambda: log(tmp_path).count("on 2 ranks") == 2, "the second run")
    slurm("scancel", "--signal=USR1", number, code=None)
    assert wait_for_state(slurm, number, tmp_path, "FAILED")["ExitCode"] == "75:0"
    assert "submit this script again" in log(tmp_path)
    assert statuses(folder / "my job.h5") == ["pending"]
    assert not list(tmp_path.rglob("oops"))


def test_a_cancelled_job_saves_its_work_and_stays_cancelled(slurm, tmp_path):
    write_job(tmp_path / "job.toml", ENDLESS)
    number = submit(slurm, tmp_path, ROOT / "slurm/sweep.sbatch", "job.toml", "out.h5")
    slurm.wait_for(lambda: "so far" in log(tmp_path), "progress")
    slurm("scancel", number)
    wait_for_state(slurm, number, tmp_path, "CANCELLED")
    assert saved_states(tmp_path / "out.h5")
    assert "requeueing" not in log(tmp_path)


@pytest.mark.parametrize("install", INSTALLS)
def test_a_killed_rank_leads_to_a_requeue(slurm, tmp_path, unbroken, install):
    write_job(tmp_path / "job.toml", LONG)
    number = submit(
        slurm, tmp_path, ROOT / "slurm/sweep.sbatch", "job.toml", "out.h5", "--save-every", "0.2s", install=install
    )
    slurm.wait_for(lambda: saved_states(tmp_path / "out.h5"), "a saved state")
    os.kill(int((tmp_path / "out.h5.lock").read_text().split()[1]), signal.SIGKILL)  # rank 0 of this job
    release(slurm, number, tmp_path)
    wait_for_state(slurm, number, tmp_path, "COMPLETED")
    assert contents(tmp_path / "out.h5") == unbroken


def test_the_script_for_the_paper(slurm, tmp_path):
    number = submit(slurm, tmp_path, ROOT / "slurm/paper.sbatch", "paper", "--quick")
    slurm.wait_for(lambda: "convergence3" in log(tmp_path) or "rror" in log(tmp_path), "the last study")
    wait_for_state(slurm, number, tmp_path, "COMPLETED")
    assert "| fall of the peak power | 13.9 | 13.455 | DISAGREES" in (tmp_path / "paper/tables.md").read_text()


@pytest.mark.parametrize("install", INSTALLS)
def test_srun_with_the_wrong_pmi_is_refused_with_the_right_one(slurm, tmp_path, install):
    path = write_job(tmp_path / "job.toml", job())
    ended = slurm(
        "srun", "-n2", "--mpi=none", INSTALLS[install] / "hpcfiber", "run", path, "-o", tmp_path / "out.h5", code=2
    )
    assert ended.stderr.count(f"srun --mpi={'pmix' if install == 'Open MPI' else 'pmi2'}") == 1
    assert not (tmp_path / "out.h5").exists()


@pytest.mark.parametrize(
    ("launcher", "install"), [("/usr/bin/mpiexec.openmpi", "MPICH"), (ROOT / ".venv/bin/mpiexec", "Open MPI")]
)
def test_the_mpiexec_of_another_library_is_refused(slurm, tmp_path, launcher, install):
    path = write_job(tmp_path / "job.toml", job())
    ended = slurm(launcher, "-n", 2, INSTALLS[install] / "hpcfiber", "run", path, "-o", tmp_path / "out.h5", code=2)
    assert ended.stderr.count("Use the mpiexec of that library") == 1
    assert not (tmp_path / "out.h5").exists()


def test_the_hdf5_tools_read_the_file(tmp_path):
    sweep(tmp_path / "out.h5", job(sweep=POWERS))
    dump = subprocess.run(["h5dump", tmp_path / "out.h5"], capture_output=True, text=True, check=True).stdout
    assert '"sqrt(W)"' in dump
    subprocess.run(["h5repack", "-f", "GZIP=1", tmp_path / "out.h5", tmp_path / "packed.h5"], check=True)
    assert contents(tmp_path / "packed.h5") == contents(tmp_path / "out.h5")
