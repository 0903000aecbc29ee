"""Loading a job. It joins the parser to the store, since a pulse may come from an earlier results file."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

from hpcfiber.job.loading import load
from hpcfiber.model.study import Job
from hpcfiber.store.reader import read_field


def load_job(source: str | os.PathLike | Mapping[str, Any], *, overrides: Iterable[str] = ()) -> Job:
    """Read and check a job file, or the same content as a dict. Bad input raises JobError, with all its faults.

    `overrides` are "KEY=VALUE" texts, as for `--set`. Data files are relative to the job file; for a dict, to the
    working directory.
    """
    return load(source, [overrides] if isinstance(overrides, str) else overrides, read_field)
