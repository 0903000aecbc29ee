"""Writing tables, and following what is said of them."""

import re
import tomllib

import numpy as np

from hpcfiber.api import open_job


def saved(path, header, *columns, fmt="%.17g"):
    np.savetxt(path, np.column_stack(columns), fmt=fmt, delimiter=",", header=header, comments="")
    return str(path)


def said(content):
    """All the remarks on a job."""
    return " ".join(open_job(content).remarks())


def hinted(message, *names):
    """The entries that a message says to write."""
    entries = (re.search(rf'\b{name} = (\[.*?\]|{{.*?}}|".*?"|[\d.]*\d)', message)[0] for name in names)
    return tomllib.loads("\n".join(entries))
