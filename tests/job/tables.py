"""Writing tables, and following what is said of them."""

import re
import tomllib

import numpy as np

from hpcfiber.api import open_job
from hpcfiber.formatting import describe_finding
from hpcfiber.job.remarks import media_with_values
from hpcfiber.job.table_remarks import remarks_on_tables


def saved(path, header, *columns, fmt="%.17g"):
    np.savetxt(path, np.column_stack(columns), fmt=fmt, delimiter=",", header=header, comments="")
    return str(path)


def said(content):
    """All the remarks on a job."""
    loaded = open_job(content)
    first, settings = loaded.cases[0], loaded.cases.settings_of(0)
    found = remarks_on_tables(first, settings, media_with_values(first, settings))
    return " ".join([*loaded.remarks(), *(describe_finding(finding) for _, finding in found)])


def hinted(message, *names):
    """The entries that a message says to write."""
    entries = (re.search(rf'\b{name} = (\[.*?\]|{{.*?}}|".*?"|[\d.]*\d)', message)[0] for name in names)
    return tomllib.loads("\n".join(entries))
