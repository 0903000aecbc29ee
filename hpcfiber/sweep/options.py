"""How a sweep is to be run. None of this changes its answers."""

from dataclasses import dataclass

ALWAYS_VERIFIED_BYTES = 2**30  # all the fields of a larger file are read only with --verify


@dataclass(frozen=True)
class Options:
    writer: str = "auto"
    overwrite: bool = False
    extend: bool = False
    retry_failed: bool = False
    save_every: float = 300.0  # s
    threads: int = 1
    verify: bool = False
    max_time: float | None = None  # s; a limit that waits until there is a file, for a caller who is to get results
