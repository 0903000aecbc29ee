"""Fitting in with a site's MPI and Slurm. tests/cluster tries what Debian has; the rest can only be described here."""

import os
import subprocess

import pytest

from hpcfiber.store.reader import Reader
from hpcfiber.sweep import library
from hpcfiber.sweep.library import Library
from tests.building import POWERS, job
from tests.launching import command, launch, statuses, with_fault

OPEN_MPI, MPICH = Library("Open MPI 4.1.4", ""), Library("MPICH 5.0.2", "MPICH configure: --with-device=ch4")
CRAY, INTEL = Library("MPICH 3.4.0", "MPI VERSION    : CRAY MPICH version 8.1"), Library("Intel MPI 2021.9.0", "")


@pytest.mark.parametrize(
    ("found", "default", "env", "expected"),
    [
        (OPEN_MPI, "none", {}, "pmix"),
        (OPEN_MPI, "pmix_v4", {}, "pmix_v4"),
        (OPEN_MPI, "pmi2", {"SLURM_MPI_TYPE": "pmi2"}, "pmi2"),
        (MPICH, "pmix", {}, "pmi2"),
        (Library("MPICH 4.2.0", "MPICH configure: --with-pmi=pmix"), "none", {}, "pmix"),
        (CRAY, "cray_shasta", {}, "cray_shasta"),
        (CRAY, "none", {}, "cray_shasta"),
        (INTEL, "pmix", {}, "pmi2"),
        (INTEL, "none", {"I_MPI_PMI_LIBRARY": "/usr/lib64/libpmi.so"}, "none"),
        (Library("unknown 0.0.0", ""), "site_own", {}, "site_own"),
    ],
)
def test_the_sites_default_for_srun_is_kept_unless_it_cannot_start_the_library(
    monkeypatch, found, default, env, expected
):
    said = {"scontrol": f"MpiDefault     = {default}\n", "srun": "none\ncray_shasta\npmi2\npmix\n"}
    monkeypatch.setattr(subprocess, "run", lambda words, **_: subprocess.CompletedProcess(words, 0, said[words[0]], ""))
    monkeypatch.setattr(os, "environ", env)
    assert library.slurm_plugin(found) == expected


@pytest.mark.slow
@pytest.mark.launch
def test_one_process_runs_in_the_shell_of_an_interactive_step(out):
    step = {"SLURM_STEP_NUM_TASKS": "4", "SLURM_PROCID": "0", "SLURM_PTY_PORT": "1", "PMI_SIZE": "4", "PMI_JOBID": "1"}
    assert "on 1 rank" in launch(*command(out, job()), env=step).stderr
    assert statuses(out) == ["done"]


@pytest.mark.slow
@pytest.mark.launch
@pytest.mark.parametrize(("asked", "level", "computing"), [("", "SERIALIZED", {0, 1}), ("funneled", "FUNNELED", {1})])
def test_mpi_is_asked_for_no_more_thread_support_than_is_needed(out, asked, level, computing):
    check = f"""
        from hpcfiber.cli import running
        sweep = running.sweep
        def checked(*given):
            from mpi4py import MPI
            assert MPI.Query_thread() == MPI.THREAD_{level}
            return sweep(*given)
        running.sweep = checked
    """
    env = {"MPI4PY_RC_THREAD_LEVEL": asked} if asked else {}
    launch(*command(out, job(sweep=POWERS)), ranks=2, program=with_fault(check), env=env)
    with Reader(out) as reader:
        assert set(reader.records["rank"].tolist()) == computing


@pytest.mark.slow
@pytest.mark.launch
def test_more_threads_than_cores_give_a_warning(out):
    bound = with_fault("os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])")
    assert "only 1 core for its 2 threads" in launch(*command(out, job(), "--threads", 2), program=bound).stderr
