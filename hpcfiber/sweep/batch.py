"""A Slurm batch script for one job, made by filling in slurm/sweep.sbatch."""

import math
import os
import re
import shlex
from typing import NamedTuple

from hpcfiber.errors import InputError
from hpcfiber.examples import bundled

# What a module or an environment sets for Python and MPI, and the settings of hpcfiber itself.
_SEARCH_PATHS = ("LD_LIBRARY_PATH", "PYTHONPATH")
_SETTING_PREFIXES = ("HPCFIBER_", "MPI4PY_", "I_MPI_", "OMPI_MCA_", "PMIX_MCA_", "OPAL_PREFIX", "FI_", "UCX_")


class Allocation(NamedTuple):
    ranks: int
    threads: int
    seconds: float
    memory_per_rank: float  # bytes
    partition: str | None
    account: str | None


def batch_script(
    name: str, allocation: Allocation, program: list[str], arguments: list[str], pmi: str, requeues: int
) -> str:
    minutes = max(math.ceil(allocation.seconds / 60), 1)
    name = re.sub(r"[^A-Za-z0-9_.-]+", "-", name).strip("-.")[:60] or "hpcfiber"
    options = {
        "job-name": name,
        "output": f"{name}-%j.log",
        "ntasks": allocation.ranks,
        "cpus-per-task": allocation.threads,
        "mem-per-cpu": f"{math.ceil(allocation.memory_per_rank / allocation.threads / 2**20)}M",
        "time": f"{minutes // 60}:{minutes % 60:02}:00",
        "signal": f"USR1@{min(120, 15 * minutes)}",
    }
    options |= {"partition": _word(allocation.partition), "account": _word(allocation.account)}
    header = [f"#SBATCH --{option}={value}" for option, value in options.items() if value]
    settings = [
        f"program=({shlex.join(program)})",
        f"arguments=({shlex.join(arguments)})",
        f"pmi={shlex.quote(pmi)}",
        f"most_requeues={requeues}",
    ]
    template = (bundled("slurm") / "sweep.sbatch").read_text("utf-8")
    kept = [
        line for line in template.splitlines() if (m := re.match("#SBATCH --([a-z-]+)", line)) and m[1] not in options
    ]
    body = template[template.index("# The rest is the same") :]
    return "\n".join(["#!/bin/bash", *header, *kept, "", *settings, "", *_environment(), body.partition("\n")[2]])


def _environment() -> list[str]:
    """Lines that give the job the libraries and settings in use here, even if sbatch passes on no variables."""
    lines = [
        f"export {name}={shlex.quote(os.environ[name])}${{{name}:+:${name}}}"
        for name in _SEARCH_PATHS
        if os.environ.get(name)
    ]
    lines += [
        f"[[ ${{{name}+set}} ]] || export {name}={shlex.quote(value)}"
        for name, value in sorted(os.environ.items())
        if name.startswith(_SETTING_PREFIXES) and re.fullmatch(r"\w+", name, re.ASCII)
    ]
    return ["# As when this script was made, since sbatch --export=NONE would lose them.", *lines, ""] if lines else []


def _word(value: str | None) -> str | None:
    """sbatch reads its options with rules of its own, which shell quoting does not fit."""
    if value and not re.fullmatch(r"[\w.,:@+-]+", value, re.ASCII):
        raise InputError(f"{value!r} is not the name of a Slurm partition or account; use letters, digits and . , - _")
    return value
