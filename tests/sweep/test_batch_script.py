"""Each branch of the batch script, with shell functions in place of Slurm. tests/cluster runs it on a real one."""

import os
import subprocess

import pytest

from tests.building import NONLINEAR, ROOT, job, write_job
from tests.launching import LIMIT, command, launch

BEGINS = 'rm "$HPCFIBER_STARTING_FILE"'
FUNCTIONS = {
    "hpcfiber": "echo pmi2",
    "srun": "return 75",
    "squeue": "echo RUNNING N/A",
    "scontrol": 'echo "$*"',
    "sleep": ":",
}


@pytest.fixture
def batch(tmp_path):
    """Runs a script as job 7, and gives its exit code, what it printed, and what it said."""

    def run(script=None, restarts=0, env=None, **functions):
        text = "".join(f"{name}() {{ {body}; }}\n" for name, body in (FUNCTIONS | functions).items())
        text += script or (ROOT / "slurm/sweep.sbatch").read_text()
        variables = {"PATH": os.defpath, "SLURM_JOB_ID": "7", "SLURM_RESTART_COUNT": str(restarts)} | (env or {})
        words = "bash", "-c", text, "script", "job.toml", "out.h5"
        ended = subprocess.run(words, env=variables, cwd=tmp_path, capture_output=True, text=True, timeout=LIMIT)
        assert not list(tmp_path.glob(".hpcfiber-starting*"))
        return ended.returncode, ended.stdout.strip(), ended.stderr

    return run


@pytest.mark.parametrize(
    ("srun", "code", "asked", "said"),
    [
        (f"{BEGINS}; return 0", 0, "", ""),
        (f"{BEGINS}; return 3", 1, "", ""),
        (f"{BEGINS}; return 75", 75, "requeue 7", "requeueing (1 of 10)"),
        (f"{BEGINS}; return 1", 75, "requeue 7", "raise --mem-per-cpu"),
        (f"{BEGINS}; return 137", 137, "requeue 7", "requeueing (1 of 10)"),
        (f"{BEGINS}; return 70", 70, "", "a requeue would not mend"),
        ("return 75", 75, "requeue 7", "requeueing (1 of 10)"),
        ("return 1", 2, "", "never began to compute"),
        ("return 192", 2, "", "never began to compute"),
        ("return 2", 2, "", "a requeue would not mend"),
        ("return 127", 127, "", "a requeue would not mend"),
    ],
)
def test_what_follows_each_ending_of_srun(batch, tmp_path, srun, code, asked, said):
    ended = batch(srun=srun)
    assert ended[:2] == (code, asked)
    assert said in ended[2] if said else not ended[2]
    assert bool(list(tmp_path.iterdir())) == bool(asked)


@pytest.mark.parametrize(
    "runs",
    [
        ["return 137", "return 137"],
        ["return 75", "return 1", "return 1"],
        ["return 137", f"{BEGINS}; return 137", "return 1", "return 137"],
    ],
)
def test_a_failed_start_that_may_be_the_nodes_fault_gets_one_more_try(batch, runs):
    asked = [batch(srun=srun, restarts=restarts)[1] for restarts, srun in enumerate(runs)]
    assert asked == ["requeue 7"] * (len(runs) - 1) + [""]


def test_requeues_are_bounded_and_preemptions_do_not_count(batch):
    preempted = 'echo RUNNING "${SLURM_TIME_FORMAT:-2030-01-01T00:00:00}"'
    assert "preempted" in batch(srun="return 143", squeue=preempted, env={"SLURM_TIME_FORMAT": "%a"})[2]
    endings = [batch(restarts=restarts) for restarts in range(1, 12)]
    assert [asked for _, asked, _ in endings] == ["requeue 7"] * 10 + [""]
    assert "after 10 requeues; submit this script again" in endings[-1][2]


@pytest.mark.parametrize("failure", ["return 1", "return 0"])
def test_squeue_is_asked_until_it_answers(batch, failure):
    third_time = f"echo >> tries; (($(wc -l < tries) < 3)) && {failure}; echo RUNNING N/A"
    _, asked, said = batch(squeue=third_time)
    assert (asked, said.count("trying again")) == ("requeue 7", 2)


def test_a_requeue_is_asked_for_until_it_is_granted(batch):
    assert batch(scontrol='((++tries > 2)) && echo "$*"')[:2] == (75, "requeue 7")


@pytest.mark.parametrize("failing", ["squeue", "scontrol"])
def test_giving_up_on_the_controller_is_said(batch, tmp_path, failing):
    code, asked, said = batch(**{failing: "return 1"})
    assert (code, asked) == (75, "")
    assert said.splitlines()[-1].startswith(failing)
    assert said.endswith("not requeued; submit this script again to continue.\n")
    assert not list(tmp_path.iterdir())


def test_a_job_that_slurm_is_ending_is_left_alone(batch):
    code, asked, said = batch(squeue="echo COMPLETING N/A")
    assert (code, asked) == (75, "")
    assert "The job is COMPLETING" in said


@pytest.mark.parametrize(("array", "name"), [("7", "7_3"), ("5", "7")])
def test_a_task_of_an_array_is_named_alone(batch, array, name):
    env = {"SLURM_ARRAY_JOB_ID": array, "SLURM_ARRAY_TASK_ID": "3"}
    assert batch(env=env, squeue=f'[[ "$*" == *"-j {name} "* ]] && echo RUNNING N/A')[1] == f"requeue {name}"


def test_variables_of_another_job_are_dropped_and_the_users_own_are_kept(batch):
    srun = "echo $2 $SLURM_CPU_BIND $SLURM_MEM_PER_NODE $SLURM_GPUS_PER_NODE $PMI_SIZE $SQUEUE_ACCOUNT $SLURM_CLUSTERS"
    own = {"SLURM_MPI_TYPE": "pmix", "SLURM_CPU_BIND": "cores", "SQUEUE_ACCOUNT": "a", "SLURM_CLUSTERS": "b"}
    assert batch(srun=srun, env=own)[1] == "--mpi=pmix cores"
    step = {"SLURM_STEP_ID": "0", "SLURM_MPI_TYPE": "none", "SLURM_CPU_BIND": "quiet,mask_cpu:0x4", "PMI_SIZE": "1"}
    assert batch(srun=srun, env=step | {"SLURM_MEM_PER_NODE": "9", "SLURM_GPUS_PER_NODE": "1"})[1] == "--mpi=pmi2"


def test_a_printed_script_carries_its_libraries_and_settings(batch, cli, tmp_path, monkeypatch):
    monkeypatch.setenv("LD_LIBRARY_PATH", "/it's $here")
    monkeypatch.setenv("I_MPI_PMI_LIBRARY", "/libpmi2.so")
    monkeypatch.setenv("HPCFIBER_WAIT_LIMIT", "5")
    script = cli("sbatch", write_job(tmp_path / "job.toml", job())).stdout
    srun = "echo $1; printenv LD_LIBRARY_PATH I_MPI_PMI_LIBRARY HPCFIBER_WAIT_LIMIT"
    assert batch(script, srun=srun)[1].split("\n") == ["--export=ALL", "/it's $here", "/libpmi2.so", "5"]
    later = {"LD_LIBRARY_PATH": "/more", "HPCFIBER_WAIT_LIMIT": "9"}
    assert batch(script, srun=srun, env=later)[1].split("\n")[1:] == ["/it's $here:/more", "/libpmi2.so", "9"]


@pytest.mark.launch
@pytest.mark.parametrize(
    "is_named", [True, pytest.param(False, marks=pytest.mark.slow)], ids=["this script", "an older script"]
)
def test_the_run_tells_a_script_that_it_began_and_that_a_case_failed(out, is_named):
    (starting := out.with_name("starting")).touch()
    env = {"HPCFIBER_IN_BATCH_SCRIPT": "1"} | ({"HPCFIBER_STARTING_FILE": str(starting)} if is_named else {})
    launch(*command(out, job(fiber=NONLINEAR, pulse={"peak_power": "1 TW"})), env=env, code=3)
    assert starting.exists() != is_named
