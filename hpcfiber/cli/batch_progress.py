"""Telling a batch script that the run has begun, which srun's exit code cannot."""

import os
from contextlib import suppress

from hpcfiber.cli.progress import Progress


class BatchProgress(Progress):
    """Also removes the file that the script has named, if there is a script."""

    def begin(self, name: str, total: int, pending: int, ranks: int) -> None:
        if starting := os.environ.get("HPCFIBER_STARTING_FILE"):
            with suppress(OSError):
                os.remove(starting)
        super().begin(name, total, pending, ranks)
