"""The dataset `runs`: one JSON text for each run on the file."""

import json
from typing import Any

import numpy as np

from hpcfiber.store import format as fmt
from hpcfiber.store.writers import Writer

TOKEN = "token"  # random, so that a rank that finds it knows that it has the very file of this run, and not a copy
VERIFIED = "verified_below"  # the run's cases with lower numbers have been read back, and match their checksums
ENDED = "ended"  # the run has stopped writing
_LONGEST_VALUE = 60


def write(writer: Writer, run: int, facts: dict[str, Any]) -> None:
    for longest in range(_LONGEST_VALUE, 0, -1):
        cut = {name: value[:longest] if isinstance(value, str) else value for name, value in facts.items()}
        if len(text := json.dumps(cut)) <= fmt.RUN_BYTES:
            break
    writer.write(fmt.RUNS, (run,), np.array([text.encode()], f"S{fmt.RUN_BYTES}"))


def has_token(writer: Writer, run: int, token: str) -> bool:
    return token.encode() in writer.read_item(fmt.RUNS, run)


def is_newest(writer: Writer, run: int, token: str) -> bool:
    is_last = run + 1 == fmt.RUN_SLOTS or not writer.read_item(fmt.RUNS, run + 1).strip(b"\0")
    return is_last and has_token(writer, run, token)


def verified_below(runs: list[dict[str, Any]]) -> np.ndarray:
    """For each slot of the log. A text that is torn, or from an older release, vouches for nothing."""
    limits = np.zeros(fmt.RUN_SLOTS, int)
    limits[: len(runs)] = [limit if isinstance(limit := facts.get(VERIFIED), int) else 0 for facts in runs]
    return limits
