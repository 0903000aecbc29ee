"""The nonlinear term of many modes, against plain NumPy and as the modes grow."""

import sys
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from benchmarks.problems import case_of
from benchmarks.timing import Finding, in_turns
from hpcfiber.model.case import Case
from hpcfiber.model.fiber.couplings import overlaps
from hpcfiber.solver.equation.responses.filters import whole_response
from hpcfiber.solver.equation.responses.overlap_factors import factors_of
from hpcfiber.solver.stepping.methods.rk4ip import InteractionPicture
from hpcfiber.solver.stepping.stepper import Effort

_POINTS = 4096, 16384
_CALLS = 6


def fiber_case(modes: int, points: int, geometry: str = "graded-index") -> Case:
    fiber = {"model": "multimode", "length": "1 m", "modes": modes, "raman": "blow-wood", "self_steepening": True}
    return case_of(
        {
            "pulse": {"wavelength": "1550 nm", "t0": "100 fs", "energy": "6 nJ", "beam_diameter": "20 um"},
            "fiber": fiber | {"geometry": geometry, "core_diameter": "50 um", "numerical_aperture": 0.2},
            "grid": {"window": "20 ps", "points": points},
        },
        tolerance=1e-6,
    )


def _spectrum(case: Case) -> np.ndarray:
    return np.random.default_rng(0).standard_normal((case.modes, 2 * case.grid.points)).view(complex)


def ours(case: Case, threads: int = 1) -> Callable[[], np.ndarray]:
    """From the spectra to the term's spectra, as a step takes it."""
    stepper, spectrum = InteractionPicture(case, Effort(threads)), _spectrum(case)
    stepper.move_to(stepper.line.span_at(0.0), 0.0)

    def work() -> np.ndarray:
        stepper.work[:] = spectrum
        stepper.term.evaluate(stepper.work, stepper.result)
        return stepper.result

    return work


def plain_forms(case: Case) -> dict[str, Callable[[], np.ndarray]]:
    """The last also uses that the tensor is symmetric, and so is no longer the full sum."""
    modes, segment, spectrum = case.modes, case.fiber.segments[0], _spectrum(case)
    here = segment.media[0].nonlinearity.coefficients(segment.media[0].wavelength, 0.0)
    response = whole_response(case.grid, here, segment.media[0]) * case.grid.points
    factor = 1j * here.kerr * (1 + here.shock_time * case.grid.detuning)
    matrix, numbers = segment.coupling.pair_matrix(segment.media), overlaps.pair_numbers(modes)
    tensor, (first, second) = matrix[numbers[..., None, None], numbers], np.triu_indices(modes)
    doubled = matrix * np.where(first == second, 1, 2)

    def filtered(products: np.ndarray) -> np.ndarray:
        transformed = np.fft.rfft(products)
        transformed *= response
        return np.fft.irfft(transformed)

    def finished(potentials: np.ndarray, field: np.ndarray) -> np.ndarray:
        total = np.empty_like(field)
        total.real, total.imag = (np.einsum("plt,lt->pt", potentials, part.copy()) for part in (field.real, field.imag))
        return factor * np.fft.fft(total)

    def with_einsum() -> np.ndarray:
        field = np.fft.ifft(spectrum)
        products = filtered(np.einsum("mt,nt->mnt", field, field.conj()).real)
        return factor * np.fft.fft(np.einsum("plmn,mnt,lt->pt", tensor, products, field, optimize=True))

    def with_blas() -> np.ndarray:
        field = np.fft.ifft(spectrum)
        parts = np.array([field.real, field.imag])
        products = filtered(np.einsum("cmt,cnt->mnt", parts, parts).reshape(modes**2, -1))
        return finished((tensor.reshape(modes**2, -1) @ products).reshape(modes, modes, -1), field)

    def with_pairs() -> np.ndarray:
        field = np.fft.ifft(spectrum)
        parts = np.array([field.real, field.imag])
        products = np.concatenate([np.einsum("ct,cnt->nt", parts[:, mode], parts[:, mode:]) for mode in range(modes)])
        return finished((doubled @ filtered(products))[numbers], field)

    return {"einsum": with_einsum, "one matrix product": with_blas, "symmetric pairs": with_pairs}


def against_numpy() -> Iterator[Finding]:
    for geometry, points in (("graded-index", _POINTS[0]), ("graded-index", _POINTS[1]), ("step-index", _POINTS[1])):
        case = fiber_case(10, points, geometry)
        forms, one, two = plain_forms(case), ours(case), ours(case, threads=2)
        for form in (*forms.values(), two):
            assert np.abs(form() - one()).max() < 1e-9 * np.abs(one()).max()
        # Ours overwrites its input. A step makes that afresh anyway, and here it is copied.
        own, copying, *others = _seconds(one, partial(np.copyto, one().copy(), _spectrum(case)), *forms.values())
        own -= copying
        times = dict(zip(forms, others, strict=True))
        print(f"  {times}", file=sys.stderr)
        work = f"the term of 10 {geometry} modes with Raman on {points:,} points, {own * 1e3:.2f} ms"
        best = min(list(forms)[:-1], key=times.__getitem__)
        for name in (best, "symmetric pairs"):
            ratio = times[name] / own
            target = ("at least 10", ratio >= 10) if name == best else ()
            yield Finding(work, f"NumPy, {name}, {times[name] * 1e3:.1f} ms", f"{ratio:.1f} times faster", *target)
        if points == _POINTS[0]:
            continue  # too few for a second thread to be used
        alone, shared = _seconds(one, two, rounds=200)
        yield Finding(
            work, "itself on two threads", f"{alone / shared:.2f} times", "at least 1.5", alone >= 1.5 * shared
        )


def _seconds(*works: Callable[[], np.ndarray], rounds: int = 15) -> list[float]:
    """Of one call among several in a row, as in a step."""

    def repeated(work: Callable[[], np.ndarray]) -> None:
        for _ in range(_CALLS):
            work()

    return [each / _CALLS for each in in_turns(*(partial(repeated, work) for work in works), rounds=rounds)]


def growth() -> Iterator[Finding]:
    counts = 3, 6, 10, 15, 21, 30
    for geometry in ("graded-index", "step-index"):
        cases = [fiber_case(modes, _POINTS[0], geometry) for modes in counts]
        times = _seconds(*map(ours, cases))
        for case, seconds in zip(cases, times, strict=True):
            first = case.fiber.segments[0]
            rank = factors_of(first.coupling.overlaps_from(first.media), case.modes).rank
            work = f"{case.modes} {geometry} modes, rank {rank}, {seconds * 1e3:.2f} ms"
            yield Finding(work, "3 modes", f"{seconds / times[0]:.1f} times")
