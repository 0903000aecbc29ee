"""What a run tells its caller: its progress, and how it ended."""

from typing import NamedTuple, Protocol

from hpcfiber.formatting import counted
from hpcfiber.sweep.audit import Audit
from hpcfiber.sweep.master import Tally


class ProgressReporter(Protocol):
    """Called on rank 0 only."""

    def say(self, message: str) -> None: ...
    def begin(self, name: str, total: int, pending: int, ranks: int) -> None: ...
    def __call__(self, tally: Tally, total_cost: float) -> None: ...
    def end(self) -> None: ...


class Ending(NamedTuple):
    """The counts are read from the file, and so include earlier runs."""

    done: int
    failed: int
    pending: int
    stop_reason: str | None  # None only if nothing is pending, and every finished case has been read back


def ending_of(audit: Audit, reason: str | None) -> Ending:
    if audit.pending:
        reason = reason or (
            f"{counted(audit.pending, 'case')} did not reach the file intact, although no write failed. "
            "Try the folder with `hpcfiber doctor`."
        )
    elif audit.unread:
        reason = f"{reason} The fields of {counted(audit.unread, 'case')} have yet to be read back."
    else:
        reason = None
    return Ending(audit.done, audit.failed, audit.pending, reason)


def failed_checksum(damaged: list[int]) -> str:
    listed = ", ".join(map(str, damaged[:10])) + ", …" * (len(damaged) > 10)
    return f"{counted(len(damaged), 'case')} failed the checksum ({listed})"
