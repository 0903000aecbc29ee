"""Putting a finished file in place so that a crash leaves either the old one or the new."""

import os
from contextlib import suppress
from pathlib import Path


def replace_durably(draft: Path, path: Path) -> None:
    _sync(draft)
    os.replace(draft, path)
    with suppress(OSError):  # some file systems cannot sync a folder
        _sync(path.parent)


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
