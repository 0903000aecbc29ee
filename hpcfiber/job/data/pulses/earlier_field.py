"""A field of an earlier result, to launch again."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from hpcfiber.errors import ResultsError
from hpcfiber.job.data.formats.source import data_path
from hpcfiber.job.data.pulses.loaded_pulse import LoadedPulse
from hpcfiber.job.problems import BadValue
from hpcfiber.job.values.kinds import Integer, ReadContext
from hpcfiber.model import limits
from hpcfiber.model.curve import Curve
from hpcfiber.public.result import Result, solution_of


def is_results_file(path: Path) -> bool:
    with suppress(OSError, ValueError), open(path, "rb") as file:
        return file.read(8) == b"\x89HDF\r\n\x1a\n"
    return False


def read_earlier_field(entries: dict[str, Any], context: ReadContext) -> LoadedPulse:
    kinds = {
        "case": Integer(0, limits.CASES),
        "mode": Integer(1, limits.MODES),
        "snapshot": Integer(1, limits.SNAPSHOTS),
    }
    chosen = {name: kind.read(entries[name], context) if name in entries else None for name, kind in kinds.items()}
    if not isinstance(result := entries.get("result"), Result) and "path" not in entries:
        raise BadValue("result must be one Result, as from solve(case) or results[0].")
    try:
        if isinstance(result, Result):
            field, earlier = solution_of(result).to_launch("the result", chosen["mode"], chosen["snapshot"])
        else:
            field, earlier = context.read_field(data_path(entries, context), **chosen)
    except ResultsError as error:
        raise BadValue(str(error)) from None
    source = entries.get("path") or f"result-{Curve(earlier.grid.time, field).digest[:8]}"
    label = ", ".join([source, *(f"{name} {number}" for name, number in chosen.items() if number is not None)])
    return LoadedPulse(label, Curve(earlier.grid.time, field), True, earlier)
