"""Submitting a job to the test cluster, and following it."""

import os
import time

from tests.launching import INSTALLS


def on_path(install):
    return {"PATH": f"{INSTALLS[install]}{os.pathsep}{os.environ['PATH']}"}


def submit(slurm, folder, *arguments, install="Open MPI", env=None):
    options = "--parsable", "--nodes=2", "--ntasks=2", "--output=log.txt"
    return slurm("sbatch", *options, *arguments, env=on_path(install) | (env or {}), cwd=folder).stdout.strip()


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
