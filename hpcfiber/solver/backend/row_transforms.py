"""The transforms of many modes, which threads share by rows.

The term of many modes is mostly transforms, and the FFTW that pyFFTW bundles has no vectors of 512 bits. Where the
processor has them, the sizes that the solver chooses go through `kernels.row_transform` instead.
"""

import numpy as np

from hpcfiber.model.constants import ComplexArray
from hpcfiber.solver.backend.compilation import target
from hpcfiber.solver.backend.fourier import Transforms, aligned, run
from hpcfiber.solver.backend.kernels.row_transform import BACKWARD, FILTER, FORWARD, SPARE_TILES, TILE, transform_rows
from hpcfiber.solver.backend.row_plan import row_plan

HAS_WIDE_VECTORS = "+avx512f" in target()[1].split(",")
_NO_FACTOR = np.empty(0, complex)


class RowTransforms(Transforms):
    def _prepare(self, modes: int) -> None:
        threads, plan = range(self.threads.size), row_plan(self.points) if HAS_WIDE_VECTORS else None
        self._plan = tuple(plan or ())
        if plan:
            self._tiles = [aligned((2 * self.points + SPARE_TILES * TILE,), float) for _ in threads]
        else:
            self._library = [self.plans((1, self.points), 1, thread) for thread in threads]

    def forward(self, field: ComplexArray) -> None:
        self._each_row(field, FORWARD, _NO_FACTOR)

    def backward(self, field: ComplexArray) -> None:
        self._each_row(field, BACKWARD, _NO_FACTOR)

    def filter(self, rows: ComplexArray, response: ComplexArray) -> None:
        """Multiply the transform of each row by `response`, in place. The rows may be padded."""
        self._each_row(rows, FILTER, response)

    def _each_row(self, rows: ComplexArray, task: int, response: ComplexArray) -> None:
        def by_kernel(thread: int, start: int, stop: int) -> None:
            transform_rows(rows, self._plan, task, response, self._tiles[thread], start, stop)

        def by_library(thread: int, start: int, stop: int) -> None:
            forward, backward = self._library[thread]
            for row in (each[: self.points].reshape(1, -1) for each in rows[start:stop]):
                if task != BACKWARD:
                    run(forward, row, row)
                if task == FILTER:
                    row *= response
                if task != FORWARD:
                    run(backward, row, row)

        self.threads.share(len(rows), by_kernel if self._plan else by_library)
