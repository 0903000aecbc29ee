"""The shipped scripts, through sbatch and srun, with Debian's Open MPI and with the MPICH of `make test`."""

import os
import pty
import re
import select
import signal
import subprocess

import h5py
import pytest

from hpcfiber.store.reader import Reader
from tests.building import ENDLESS, NONLINEAR, POWERS, ROOT, contents, job, sweep, write_job
from tests.cluster.submitting import log, release, submit, wait_for_state
from tests.launching import BIN, INSTALLS, LIMIT, command, saved_states, statuses

pytestmark = pytest.mark.cluster
LONG = job(
    fiber=NONLINEAR, grid={"points": 1024}, sweep={"solver.steps": [200_000, 200_001, 100]}, output={"snapshots": 5}
)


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
    assert contents(tmp_path / "out.h5") == unbroken(LONG)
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
    assert contents(tmp_path / "out.h5") == unbroken(LONG)


def test_a_failed_case_ends_the_job_but_the_same_code_from_srun_requeues_it(slurm, tmp_path):
    """Only a cgroup can make Slurm kill a rank for its memory, so the first srun here just ends with that code."""
    write_job(tmp_path / "job.toml", job(fiber=NONLINEAR, pulse={"peak_power": "1 TW"}))
    script = (ROOT / "slurm/sweep.sbatch").read_text()
    stand_in = 'srun() { command srun "$@"; return $((SLURM_RESTART_COUNT > 0 ? $? : 1)); }\nprogram='
    (tmp_path / "job.sbatch").write_text(script.replace("program=", stand_in))
    number = submit(slurm, tmp_path, "job.sbatch", "job.toml", "out.h5")
    release(slurm, number, tmp_path)
    assert "raise --mem-per-cpu" in log(tmp_path)
    shown = wait_for_state(slurm, number, tmp_path, "FAILED")
    assert (shown["ExitCode"], shown["Restarts"], statuses(tmp_path / "out.h5")) == ("1:0", "1", ["failed"])
    assert not list(tmp_path.glob(".hpcfiber*"))


def test_preemption_does_not_use_up_the_requeues(slurm, tmp_path):
    path = write_job(tmp_path / "job.toml", ENDLESS)
    (tmp_path / "job.sbatch").write_text(slurm(BIN / "hpcfiber", "sbatch", path, "--requeues", "1").stdout)
    number = submit(slurm, tmp_path, "job.sbatch")
    slurm.wait_for(lambda: "so far" in log(tmp_path), "progress")
    slurm("sbatch", "--partition=urgent", "--nodes=2", "--exclusive", "--output=/dev/null", "--wrap=true")
    release(slurm, number, tmp_path)
    assert "preempted with work left" in log(tmp_path)
    slurm.wait_for(lambda: log(tmp_path).count("on 2 ranks") == 2, "the second run")
    slurm("scancel", "--signal=USR1", number)
    slurm.wait_for(lambda: "Work is left" in log(tmp_path), "the second stop")
    wait_for_state(slurm, number, tmp_path, "PENDING")
    slurm("scancel", number)
    assert "requeueing (1 of 1)" in log(tmp_path)


@pytest.mark.parametrize(("install", "pmi"), [("MPICH", "pmi2"), ("Open MPI", "pmix")])
def test_one_process_or_a_new_srun_starts_from_the_shell_of_srun_pty(slurm, tmp_path, install, pmi):
    run = f"{INSTALLS[install]}/hpcfiber run {write_job(tmp_path / 'job.toml', job(sweep=POWERS))} -o {tmp_path}"
    screen, terminal = pty.openpty()
    words = *slurm.network.enter, "srun", "-n2", f"--mpi={pmi}", "--pty", "bash", "--norc"
    with subprocess.Popen(words, env=slurm.env, stdin=terminal, stdout=terminal, stderr=terminal) as shell:
        try:
            slurm.wait_for(lambda: select.select([screen], [], [], 0)[0], "the prompt")
            typed = f"({run}/a.h5; srun --overlap -n2 --mpi={pmi} {run}/b.h5) &> {tmp_path}/log.txt; exit\n"
            os.write(screen, typed.encode())
            assert shell.wait(LIMIT) == 0, log(tmp_path)
        finally:
            shell.kill()
            os.close(screen)
            os.close(terminal)
    assert re.findall(r"on \d ranks?|\d done", log(tmp_path)) == ["on 1 rank", "3 done", "on 2 ranks", "3 done"]


@pytest.mark.skipif(len(os.sched_getaffinity(0)) < 2, reason="needs two cores")
@pytest.mark.parametrize(("binding", "warns"), [((), False), (("--bind-to", "hwthread"), True)])
def test_open_mpis_default_binding_gives_way_to_threads_and_a_chosen_one_is_kept(slurm, out, binding, warns):
    mpiexec = "env", "-u", "OMPI_MCA_hwloc_base_binding_policy", "mpiexec.openmpi", "-n", 1, *binding
    ended = slurm(*mpiexec, BIN / "hpcfiber", *command(out, job(), "--threads", 2))
    assert ("only 1 core for its 2 threads" in ended.stderr) == warns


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


def test_a_script_under_srun_runs_a_sweep_on_all_its_tasks(slurm, tmp_path):
    content, out = job(sweep=POWERS), tmp_path / "out.h5"
    script = f"import hpcfiber; print(hpcfiber.run({content}, {str(out)!r}).measure('energy').shape)"
    assert (
        slurm("srun", "-N2", "-n2", "--mpi=pmix", BIN / "python", "-c", script).stdout.split("\n")[:2] == ["(3, 1)"] * 2
    )
    with Reader(out) as reader:
        assert set(reader.records["rank"].tolist()) == {0, 1}


def test_the_hdf5_tools_read_a_file_without_fields(tmp_path):
    sweep(tmp_path / "out.h5", job(sweep=POWERS, output={"snapshots": 0}))
    subprocess.run(["h5repack", "-f", "GZIP=1", tmp_path / "out.h5", tmp_path / "packed.h5"], check=True)
    with Reader(tmp_path / "out.h5") as plain, Reader(tmp_path / "packed.h5") as packed:
        assert packed.measure("energy").tolist() == plain.measure("energy").tolist()


def test_the_hdf5_tools_read_the_file(tmp_path):
    sweep(tmp_path / "out.h5", job(sweep=POWERS))
    dump = subprocess.run(["h5dump", tmp_path / "out.h5"], capture_output=True, text=True, check=True).stdout
    assert '"sqrt(W)"' in dump
    subprocess.run(["h5repack", "-f", "GZIP=1", tmp_path / "out.h5", tmp_path / "packed.h5"], check=True)
    assert contents(tmp_path / "packed.h5") == contents(tmp_path / "out.h5")
