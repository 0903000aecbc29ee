"""A case as JSON, and back.

A field that is zero or off by default is left out while it is so. A later release can then add such a field without
changing the hash of any case. Data tables stand in the text as their hash.
"""

import dataclasses
import hashlib
import json
from collections.abc import Callable
from functools import lru_cache
from typing import Any

from hpcfiber.model.case import Case, Solver
from hpcfiber.model.curve import Curve
from hpcfiber.model.fiber import Fiber, Medium, Segment, Taper
from hpcfiber.model.grid import Grid
from hpcfiber.model.pulse import Pulse


def case_hash(text: bytes) -> bytes:
    return hashlib.sha256(text).hexdigest()[:32].encode()


class Encoder:
    """Collects in `curves` the data tables of the cases that it encodes."""

    def __init__(self) -> None:
        self.curves: dict[str, Curve] = {}
        self._part = lru_cache(maxsize=4096)(self._text)  # neighbours in a sweep share most of their parts

    def encode(self, case: Case) -> bytes:
        pulses = ",".join(map(self._part, case.pulses))
        return (
            f'{{"pulses":[{pulses}],"fiber":{self._part(case.fiber)},"grid":{self._part(case.grid)},'
            f'"solver":{self._part(case.solver)},"snapshots":{case.snapshots},"trace_points":{case.trace_points},'
            f'"seed":{case.seed}}}\n'
        ).encode()

    def _text(self, part: Any) -> str:
        return json.dumps(part, default=self._plain, separators=(",", ":"), sort_keys=True)

    def _plain(self, value: Any) -> dict[str, Any]:
        if isinstance(value, Curve):
            self.curves[value.digest] = value
            return {"table": value.digest}
        items = ((field, getattr(value, field.name)) for field in dataclasses.fields(value))
        return {field.name: item for field, item in items if item or item != field.default}


def decode(text: bytes, curve: Callable[[str], Curve]) -> Case:
    def value(item: Any) -> Any:
        if isinstance(item, dict):
            return curve(item["table"]) if "table" in item else Taper(**item)
        return tuple(map(value, item)) if isinstance(item, list) else item

    def fields(content: dict[str, Any]) -> dict[str, Any]:
        return {name: item if type(item) is float else value(item) for name, item in content.items()}

    content = json.loads(text)
    pulses, fiber = content.pop("pulses"), content.pop("fiber")
    segments = (
        Segment(segment["length"], tuple(Medium(**fields(medium)) for medium in segment["media"]))
        for segment in fiber["segments"]
    )
    return Case(
        tuple(Pulse(**fields(pulse)) for pulse in pulses),
        Fiber(fiber["length"], tuple(segments)),
        Grid(**content.pop("grid")),
        Solver(**content.pop("solver")),
        **content,
    )
