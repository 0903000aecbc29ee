"""The type in which kernels get the nonlinear coefficients, so that they read them by name."""

import numba

from hpcfiber.model.fiber.nonlinearity import RECORD

RECORDS = numba.from_dtype(RECORD)[::1]  # one for each mode
