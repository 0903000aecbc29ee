"""What NFS needs that other file systems do not: each client caches names and pages, and is not told of changes."""

import os
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple


class Mount(NamedTuple):
    kind: str = ""
    options: frozenset[str] = frozenset()


def mount_of(path: Path) -> Mount:
    """That holds `path`, or would hold it."""
    with suppress(OSError):  # only Linux has this table
        device = next(each for each in (path, *path.absolute().parents) if each.exists()).stat().st_dev
        for line in Path("/proc/self/mountinfo").read_text(errors="replace").splitlines():
            mount, _, file_system = line.partition(" - ")
            kind, *_, options = file_system.split()
            if mount.split()[2] == f"{os.major(device)}:{os.minor(device)}":
                return Mount(kind, frozenset(options.split(",")))
    return Mount()


def is_nfs(path: Path) -> bool:
    return mount_of(path).kind in ("nfs", "nfs4")


def refresh_name(path: Path) -> None:
    """Make this client look `path` up afresh.

    For about a minute it remembers that a name was missing, or which file it meant. Opening a folder makes it ask the
    server whether anything there has changed.
    """
    for folder in reversed(path.absolute().parents):
        with suppress(OSError):
            os.close(os.open(folder, os.O_RDONLY | os.O_DIRECTORY))
