"""Runs another solver in its own environment: peers.py NAME INPUT.npz OUTPUT.npz. It does not import hpcfiber."""

import contextlib
import io
import math
import sys
import time

import numpy as np


def opticommpy(given: dict) -> dict:
    from optic.models.channels import ssfm
    from optic.utils import parameters

    settings = parameters()
    settings.amp, settings.prgsBar = "ideal", False
    for name in ("Fs", "Fc", "Ltotal", "Lspan", "hz", "alpha", "D", "gamma"):
        setattr(settings, name, float(given[name]))
    seconds = math.inf
    for _ in range(3):
        began = time.perf_counter()
        field = ssfm(given["field"].copy(), settings)
        seconds = min(seconds, time.perf_counter() - began)
    return {"field": field, "seconds": seconds}


def gnlse(given: dict) -> dict:
    np.math = math  # gnlse predates NumPy 2
    import gnlse

    setup = gnlse.GNLSESetup()
    points = int(given["points"])
    setup.resolution, setup.time_window = points, float(given["window_ps"]) * (points - 1) / points
    setup.wavelength, setup.fiber_length = float(given["wavelength_nm"]), float(given["length"])
    setup.nonlinearity, setup.self_steepening, setup.raman_model = float(given["gamma"]), True, gnlse.raman_blowwood
    setup.dispersion_model = gnlse.DispersionFiberFromTaylor(0, given["betas_ps"])
    setup.pulse_model = gnlse.SechEnvelope(float(given["peak_power"]), float(given["fwhm_ps"]))
    setup.z_saves, setup.method = 2, str(given["method"])
    setup.rtol, setup.atol = float(given["tolerance"]), float(given["tolerance"]) / 10  # the ratio of its defaults
    solver = gnlse.GNLSE(setup)
    with contextlib.redirect_stderr(io.StringIO()):
        setup.fiber_length = 1e-6
        gnlse.GNLSE(setup).run()  # plans its transforms, which is not timed for either side
        began = time.perf_counter()
        solution = solver.run()
    return {"field": solution.At[-1], "seconds": time.perf_counter() - began}


if __name__ == "__main__":
    name, source, target = sys.argv[1:]
    np.savez(target, **{"opticommpy": opticommpy, "gnlse": gnlse}[name](dict(np.load(source))))
