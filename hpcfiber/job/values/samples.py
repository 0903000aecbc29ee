"""Points scattered over several keys at once: Sobol's sequence, and a Latin hypercube.

The random numbers are PCG64's raw output, which NumPy promises never to change. So a job gives the same cases on every
machine, which SciPy's own scrambling would not promise.
"""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from hpcfiber.job.problems import BadValue
from hpcfiber.job.values.kinds import Choice, Integer, ReadContext, Real
from hpcfiber.job.values.ranges import Range
from hpcfiber.model import limits
from hpcfiber.model.constants import RealArray

SAMPLE_KEYS = ("sample", "count", "sample_seed")
_BITS = 30


@dataclass(frozen=True)
class Sample:
    method: str
    counts: tuple[int, ...]  # ascending; each holds the points of the one before
    seed: int

    def __len__(self) -> int:
        return self.counts[-1]

    def values(self, spans: dict[Any, Range | Sequence]) -> dict[Any, Sequence]:
        """Each key's value at every point. The order in which the keys were written does not matter."""
        keys = sorted(spans, key=str)
        points = self._sobol(len(keys)) if self.method == "sobol" else [self._latin(n) for n in range(len(keys))]
        shares = dict(zip(keys, points, strict=True))
        return {key: _placed(shares[key], span) for key, span in spans.items()}

    def _random(self, count: int, *stream: int) -> RealArray:
        return (np.random.PCG64([self.seed, *stream]).random_raw(count) >> 11) / 2**53

    def _sobol(self, dimensions: int) -> RealArray:
        """With a random digital shift, which keeps the evenness of the points and takes them off the edges."""
        from scipy.stats import qmc

        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "The balance properties")
            points = qmc.Sobol(dimensions, scramble=False, bits=_BITS).random(len(self))
        digits, shifts = ((each * 2**_BITS).astype(np.int64) for each in (points, self._random(dimensions)))
        return ((digits ^ shifts).T + 0.5) / 2**_BITS

    def _latin(self, dimension: int) -> RealArray:
        """Each count divides the range into as many strata, and puts its new points into those that are empty."""
        points = np.empty(0)
        for stage, count in enumerate(self.counts):
            empty, added = np.setdiff1d(np.arange(count), (points * count).astype(int)), count - len(points)
            order = np.argsort(self._random(len(empty), dimension + 1, stage + 1, 1), kind="stable")
            points = np.append(
                points, (empty[order[:added]] + self._random(added, dimension + 1, stage + 1, 2)) / count
            )
        return points


def read_sample(given: dict[str, Any], context: ReadContext) -> Sample:
    if "sample" not in given or "count" not in given:
        raise BadValue('a sampled axis needs both sample = "sobol" or "latin-hypercube", and count = 256 or so.')
    method = Choice(("sobol", "latin-hypercube")).read(given["sample"], context)
    written = given["count"] if isinstance(given["count"], list) else [given["count"]]
    counts = tuple(Integer(1, limits.CASES).read(each, context) for each in written)
    if not counts or list(counts) != sorted(set(counts)):
        raise BadValue("count must be a number, or the rising list of counts through which the sample has grown.")
    return Sample(method, counts, Integer(0, 2**53).read(given.get("sample_seed", 0), context))


def _placed(shares: RealArray, span: Range | Sequence) -> list:
    """A list gives each of its values an equal share."""
    if not isinstance(span, Range):
        return [span[place] for place in (shares * len(span)).astype(int).tolist()]
    first, last = span.first, span.last
    if isinstance(span.kind, Real):
        values = first * (last / first) ** shares if span.is_log else first + (last - first) * shares
        return span.as_read([float(f"{value:.12g}") for value in values.tolist()])  # as in a range
    unit = 2 if span.kind.even else 1
    low, high = min(first, last) // unit, max(first, last) // unit + 1
    values = low * (high / low) ** shares if span.is_log else low + (high - low) * shares
    return (unit * np.minimum(values.astype(np.int64), int(high) - 1)).tolist()
