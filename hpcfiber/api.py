"""Loading a job. It joins the parser to the store, since a pulse may come from an earlier results file."""

import warnings
from collections.abc import Iterable

from hpcfiber.isolation import CALLER, isolated
from hpcfiber.job.loading import Source, UncheckedJob
from hpcfiber.public.job import Job
from hpcfiber.store.reader import read_field


@isolated
def load_job(source: Source, *, overrides: Iterable[str] = ()) -> Job:
    """Read and check a job file, or the same content as a dict. Bad input raises JobError, with all its faults.

    `overrides` are "KEY=VALUE" texts, as for `--set`. Data files are relative to the job file; for a dict, to the
    working directory.
    """
    job = open_job(source, overrides).checked()
    for remark in job.remarks:
        if remark.startswith("Warning"):
            warnings.warn(remark, stacklevel=CALLER)
    return job


def open_job(source: Source, overrides: Iterable[str] = ()) -> UncheckedJob:
    return UncheckedJob(source, [overrides] if isinstance(overrides, str) else overrides, read_field)
