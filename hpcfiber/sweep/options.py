"""How a sweep is to be run. None of this changes its answers."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Options:
    writer: str = "auto"
    overwrite: bool = False
    extend: bool = False
    retry_failed: bool = False
    save_every: float = 300.0  # s
    threads: int = 1
