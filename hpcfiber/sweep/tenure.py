"""A guard against two runs on one file that needs no locks: only the newest run in the file's log may write."""

import time
from pathlib import Path

from hpcfiber.store import runlog
from hpcfiber.store.writers import WriteError, Writer

LEASE = 0.25  # s for which one look at the log is trusted; a new run waits longer than that for an old one to look


class Tenure:
    def __init__(self, run: int, token: str) -> None:
        self._run, self._token = run, token
        self._good_until = 0.0
        self.is_lost = False

    def check(self, writer: Writer, afresh: bool = False) -> None:
        now = time.monotonic()
        if not self.is_lost and (afresh or now >= self._good_until):
            self.is_lost = not runlog.is_newest(writer, self._run, self._token)
            self._good_until = now + LEASE
        if self.is_lost:
            raise WriteError(taken_over(writer.path))


def taken_over(path: Path) -> str:
    return (
        f"Another run has taken over {path} without seeing this one's lock, so this one has stopped writing; let that "
        "run finish the file."
    )
