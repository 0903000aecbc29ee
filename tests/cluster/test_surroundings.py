"""The batch scripts with inherited variables, in arrays, and with a controller that does not answer."""

import pytest

from tests.building import ENDLESS, NONLINEAR, POWERS, ROOT, job, write_job
from tests.cluster.submitting import log, on_path, submit, wait_for_state
from tests.launching import BIN, INSTALLS, statuses

pytestmark = pytest.mark.cluster
SWEEP = ROOT / "slurm/sweep.sbatch"


def ending(slurm, number, folder):
    shown = wait_for_state(slurm, number, folder, "FAILED")
    assert not list(folder.glob(".hpcfiber*"))
    return shown["ExitCode"], shown["Restarts"]


def stopped_run(slurm, folder, function, *options, env=None):
    """Submits an endless job, with one shell function added to the script, and stops its run."""
    write_job(folder / "job.toml", ENDLESS)
    (folder / "job.sbatch").write_text(SWEEP.read_text().replace("program=", f"{function}\nprogram="))
    number = submit(slurm, folder, *options, "job.sbatch", "job.toml", "out.h5", env=env)
    slurm.wait_for(lambda: "on 2 ranks" in log(folder), "the run")
    slurm("scancel", "--signal=USR1", number)
    return number


def test_a_job_requeues_despite_filters_for_squeue_and_a_controller_that_is_silent_for_a_while(strict, tmp_path):
    """The silence begins with the first squeue, since a step that ends during it would linger for a minute."""
    held = 'squeue() { touch asking; until [[ -e silent ]]; do sleep 0.1; done; command squeue "$@"; }'
    filters = {"SQUEUE_PARTITION": "urgent", "SQUEUE_STATES": "PENDING", "SQUEUE_USERS": "nobody"}
    number = stopped_run(strict, tmp_path, held, env=filters)
    strict.wait_for((tmp_path / "asking").exists, "the end of the run")
    assert strict("squeue", "-h", "-j", number, env=filters).stdout == ""
    with strict.silent_controller():
        (tmp_path / "silent").touch()
        strict.wait_for(lambda: "squeue failed; trying again" in log(tmp_path), "squeue to fail")
    assert wait_for_state(strict, number, tmp_path, "PENDING")["Restarts"] == "1"
    strict("scancel", number)


def test_a_job_that_may_not_be_requeued_says_so(strict, tmp_path):
    number = stopped_run(strict, tmp_path, "sleep() { :; }", "--no-requeue")
    assert ending(strict, number, tmp_path) == ("75:0", "0")
    assert "not requeued; submit this script again" in log(tmp_path)


def test_a_printed_script_needs_no_variable_from_sbatch(strict, tmp_path):
    path = write_job(tmp_path / "job.toml", job(fiber=NONLINEAR, pulse={"peak_power": "1 TW"}))
    (modules := tmp_path / "a module's folder").mkdir()
    (modules / "sitecustomize.py").write_text("import os; print('threads', os.environ.get('OMP_NUM_THREADS'))")
    loaded = {"PYTHONPATH": f"{modules}:{ROOT}"}
    script = strict(BIN / "hpcfiber", "sbatch", path, env=loaded).stdout
    (tmp_path / "job.sbatch").write_text(script[script.index("#!") :])
    number = submit(strict, tmp_path, "--export=NONE", "job.sbatch")
    assert ending(strict, number, tmp_path) == ("1:0", "0")
    assert statuses(tmp_path / "job.h5") == ["failed"]
    assert "on 2 ranks" in log(tmp_path)
    assert log(tmp_path).count("threads 1") >= 2


def test_a_shipped_script_says_so_if_sbatch_has_taken_hpcfiber_off_the_path(strict, tmp_path):
    number = submit(strict, tmp_path, "--export=PATH=/usr/bin:/bin", SWEEP, "job.toml", "out.h5")
    assert ending(strict, number, tmp_path) == ("2:0", "0")
    assert "activate its environment" in log(tmp_path)


@pytest.mark.parametrize(("install", "other_pmi"), [("MPICH", "pmix"), ("Open MPI", "pmi2")])
def test_a_job_can_be_submitted_from_a_step_of_another(strict, tmp_path, install, other_pmi):
    write_job(tmp_path / "job.toml", job(sweep=POWERS))
    step = "srun", "-n1", "--mem=500", f"--mpi={other_pmi}"
    step += "bash", "-c", '"$@"; sleep 2', "shell"  # it keeps its core until the new job has got another
    sbatch = "sbatch", "--parsable", "-N2", "-n2", "--mem-per-cpu=1000", "--output=log.txt", SWEEP, "job.toml", "out.h5"
    number = strict(*step, *sbatch, env=on_path(install), cwd=tmp_path).stdout.strip()
    assert wait_for_state(strict, number, tmp_path, "COMPLETED")["Restarts"] == "0"
    assert "on 2 ranks" in log(tmp_path)
    assert statuses(tmp_path / "out.h5") == ["done"] * 3


@pytest.mark.parametrize(
    ("variables", "cause"),
    [
        ({"SLURM_MPI_TYPE": "absent"}, "Invalid MPI type"),  # srun gives 1
        ({"SLURM_CPU_BIND": "map_cpu:1000"}, "Unable to satisfy cpu bind"),  # and here 192
        ({"PYTHONHOME": "/absent"}, "Fatal Python error"),
    ],
)
def test_a_job_that_cannot_start_is_not_requeued(strict, tmp_path, variables, cause):
    path = write_job(tmp_path / "job.toml", job())
    (tmp_path / "job.sbatch").write_text(strict(INSTALLS["MPICH"] / "hpcfiber", "sbatch", path).stdout)
    number = submit(strict, tmp_path, "job.sbatch", env=variables)
    assert ending(strict, number, tmp_path) == ("2:0", "0")
    assert cause in log(tmp_path)
    assert "never began to compute" in log(tmp_path)


def test_a_task_of_an_array_requeues_only_itself(strict, tmp_path):
    write_job(tmp_path / "job.toml", ENDLESS)
    (tmp_path / "job.sbatch").write_text(SWEEP.read_text().replace('-o "${2:?', '-o "$SLURM_ARRAY_TASK_ID${2:?'))
    number = submit(strict, tmp_path, "--array=1-2", "--nodes=1", "--ntasks=1", "job.sbatch", "job.toml", ".h5")
    strict.wait_for(lambda: log(tmp_path).count("on 1 rank") == 2, "both runs")
    assert strict.show(f"{number}_2")["JobId"] == number
    strict("scancel", "--signal=USR1", f"{number}_2")
    assert wait_for_state(strict, f"{number}_2", tmp_path, "PENDING")["Restarts"] == "1"
    other = strict.show(f"{number}_1")
    strict("scancel", number)
    assert (other["JobState"], other["Restarts"]) == ("RUNNING", "0")
