"""A Slurm batch script for one job, made by filling in slurm/sweep.sbatch."""

import math
import re
import shlex
from typing import NamedTuple

from hpcfiber.errors import InputError
from hpcfiber.examples import bundled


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
    return "\n".join(["#!/bin/bash", *header, *kept, "", *settings, "", body.partition("\n")[2]])


def _word(value: str | None) -> str | None:
    """sbatch reads its options with rules of its own, which shell quoting does not fit."""
    if value and not re.fullmatch(r"[\w.,:@+-]+", value, re.ASCII):
        raise InputError(f"{value!r} is not the name of a Slurm partition or account; use letters, digits and . , - _")
    return value
