"""The multimode model, against closed forms and a plain statement of its equation."""

import resource
from itertools import permutations

import numpy as np
import pytest

import hpcfiber
from hpcfiber.model.fiber.couplings import overlaps
from hpcfiber.model.grid import Grid
from hpcfiber.model.results.comparison import relative_error, resampled
from hpcfiber.solver.accuracy.first_guess import first_resolution
from hpcfiber.solver.costs import memory
from hpcfiber.solver.costs.estimate import foreseen_findings
from hpcfiber.solver.stepping.methods import STEPPERS
from hpcfiber.solver.stepping.stepper import Effort
from tests.building import SHOCK_TIME, approx, case, deviation, job, kinds, refusal, solved, sweep
from tests.solver import tensor_oracle as oracle

PULSE = {"wavelength": "1550 nm", "t0": "60 fs", "peak_power": "30 kW"}
GRADED = {
    "pulse": PULSE | {"beam_diameter": "20 um", "beam_offset": "3 um"},
    "fiber": {"model": "multimode", "length": "2 mm", "modes": 6, "geometry": "graded-index"}
    | {"core_diameter": "50 um", "numerical_aperture": 0.2},
    "grid": {"window": "1.2 ps", "points": 128},
    "solver": {"tolerance": 1e-8},
}
GAMMA = 2.6e-20 * 2 * np.pi / 1550e-9 * 1e10  # for an area of 100 µm²


def pair_matrix(built):
    first = built.fiber.segments[0]
    return first.coupling.pair_matrix(first.media)


def random_tensor(modes, places=40):
    shapes = np.random.default_rng(modes).standard_normal((modes, places))
    tensor = np.einsum("px,lx,mx,nx", shapes, shapes, shapes, shapes, optimize=True)
    return tensor / tensor[0, 0, 0, 0]


def with_tensor(tensor, pulses=None, **fiber):
    pulses = pulses or [{"mode": n + 1, "phase": f"{n} rad", "delay": f"{9 * n} fs"} for n in range(len(tensor) - 1)]
    table = {"overlap_table": {"overlap": 1e10 * tensor}, "n2": "2.6e-20 m^2/W", "beta0": 0}
    return {
        "pulse": [PULSE | {"peak_power": "2 kW"} | each for each in pulses],
        "fiber": {"model": "multimode", "length": "5 cm", "beta2": "-20 ps^2/km"} | table | fiber,
        "grid": {"window": "1.2 ps", "points": 150},  # which leaves a part of a tile
        "solver": {"tolerance": 1e-11},
    }


@pytest.mark.parametrize(
    ("modes", "places", "raman", "method"),
    [(5, 40, "blow-wood", "rk4ip"), (5, 7, "blow-wood", "etd"), (3, 40, "none", "rk4ip"), (2, 40, "slope", "rk4ip")],
)
def test_the_equation_agrees_with_einsum(modes, places, raman, method):
    tensor, numbers = random_tensor(modes, places), np.arange(modes)
    betas = np.transpose([-70.0 * numbers, 3e-13 * numbers, -20e-27 + 2e-27 * numbers])
    lists = {
        name: [f"{value} {unit}" for value in values]
        for name, unit, values in zip(("beta0", "group_delay", "beta2"), ("/m", "s/m", "s^2/m"), betas.T, strict=True)
    }
    shock_time = SHOCK_TIME * (raman != "slope")
    content = with_tensor(tensor, raman=raman, self_steepening=bool(shock_time), **lists)
    result = solved(content, solver={"method": method})
    response = {
        "none": np.ones_like,
        "slope": lambda shift: 1 + 3e-15j * shift,
        "blow-wood": lambda shift: 0.82 + 0.18 * oracle.oscillator(shift),
    }[raman]
    expected = oracle.solve(result.field[0], 8e-15, 0.05, betas, GAMMA, [(tensor, response)], shock_time)
    assert deviation(result.field[-1], expected) < 1e-8 < result.measures["energy_share"][-1]


def test_a_geometrys_blocks_and_threads_give_the_whole_sum():

    built = case(GRADED, fiber={"modes": 30, "raman": "blow-wood"}, grid={"window": "20 ps", "points": 2202})
    term, numbers = STEPPERS["rk4ip"](built, Effort(threads=2, is_brief=True)), overlaps.pair_numbers(30)
    term.work[:] = spectrum = np.random.default_rng(0).standard_normal((30, 4404)).view(complex)
    term.move_to(term.line.span_at(0), 0)
    term.term.evaluate(term.work, term.result)
    tensor = pair_matrix(built)[numbers[..., None, None], numbers]
    field, response = np.fft.ifft(spectrum), 0.82 + 0.18 * oracle.oscillator(-2 * np.pi * np.arange(1102) / 20e-12)
    products = np.fft.irfft(response * np.fft.rfft((field[:, None] * field.conj()).real))
    expected = np.fft.fft(np.einsum("plt,lt->pt", np.tensordot(tensor, products), field))
    assert term.threads.size == 2
    assert deviation(term.result, 1j * term.line.largest[0].nonlinear.kerr * expected) < 1e-9


def test_one_mode_gives_the_scalar_equation():
    content = with_tensor(np.ones((1,) * 4), [{"peak_power": "30 kW"}], raman="lin-agrawal", self_steepening=True)
    scalar = {"model": None, "overlap_table": None, "beta0": None, "effective_area": "100 um^2"}
    assert deviation(solved(content).field, solved(content, fiber=scalar).field) < 1e-12


def test_the_lp11_pair_obeys_the_polarisation_equations():

    matrix, numbers = (
        pair_matrix(case(GRADED)),
        overlaps.pair_numbers(6),
    )
    tensor = matrix[numbers[1:3, 1:3, None, None], numbers[1:3, 1:3]]
    pulses = [{"mode": 1, "peak_power": "20 kW"}, {"mode": 2, "peak_power": "9 kW", "phase": "1 rad"}]
    content = with_tensor(tensor / tensor[0, 0, 0, 0], pulses)
    polarised = {"model": "birefringent", "overlap_table": None, "beta0": None, "effective_area": "100 um^2"}
    assert deviation(solved(content).field, solved(content, fiber=polarised).field) < 1e-10


def test_the_photon_number_is_kept_while_energy_moves():
    result = solved(with_tensor(random_tensor(4), raman="blow-wood", self_steepening=True), grid={"points": 256})
    photons, energies = ((result.spectrum / each).sum(axis=(1, 2)) for each in (result.frequency, 1))
    assert photons[1] == approx(photons[0], rel=1e-9) and energies[1] < (1 - 1e-5) * energies[0]
    assert result.measures["total_energy"][0] == approx(result.measures["energy"].sum()) and result.warnings == []


def test_the_beam_images_itself_and_keeps_its_energy():
    core = (1.444024**2 + 0.2**2) ** 0.5
    period = np.pi * 25e-6 * core / 0.2  # of the width; an offset changes its side in it
    fiber = {"length": f"{period} m", "modes": 36, "n2": 0}
    result = solved(
        GRADED, pulse={"beam_offset": "5 um", "beam_diameter": "18 um"}, fiber=fiber, output={"snapshots": 3}
    )
    first, middle, last = map(result.beam, range(3))
    assert deviation(last.fluence[:, ::-1], first.fluence) < 0.02
    assert first.fluence.sum(axis=0) @ first.x / first.fluence.sum() == approx(5e-6, rel=1e-3)
    energy = 30e3 * 60e-15 * np.pi**0.5
    assert first.fluence.max() == approx(2 * energy / (np.pi * 81e-12), rel=0.01)
    assert middle.fluence.max() == approx(first.fluence.max() * (81 * np.pi * 0.2 / (1.55 * 25)) ** 2, rel=0.02)
    assert middle.fluence.sum() * np.diff(middle.x)[0] ** 2 == approx(energy, rel=1e-3)


def test_an_accuracy_is_that_of_the_whole_field_and_dark_modes_cost_nothing():

    content = job(GRADED, fiber={"length": "1 cm", "raman": "blow-wood"}, pulse={"peak_power": "300 kW"})
    found, right = solved(content, grid=None, solver=None), solved(content, grid={"points": 256})
    grid = Grid(found.resolution["grid.window"], len(found.time))
    error = relative_error(
        resampled(found.field[-1], grid, Grid(1.2e-12, 256)), right.field[-1], together=len(right.field[-1])
    )
    assert error[0] < 1e-3 and len(set(found.error_estimate)) == 1 and grid.points <= 256
    assert not found.field[:, 2].any() or np.abs(found.field[:, 2]).max() < 1e-9 * np.abs(found.field).max()


def test_a_result_goes_on_mode_by_mode():
    first, whole = solved(GRADED), solved(GRADED, fiber={"length": "4 mm"})
    lit = (np.flatnonzero(first.measures["energy"]) + 1).tolist()
    second = solved(GRADED | {"pulse": [{"mode": mode, "file": {"result": first, "mode": mode}} for mode in lit]})
    assert lit == [1, 2, 4, 5] and deviation(second.field[-1], whole.field[-1]) < 1e-6


def test_what_the_modes_leave_out_is_noted():
    assert kinds(solved(GRADED, pulse={"beam_diameter": "16 um"})) == []
    assert kinds(solved(GRADED, pulse={"beam_offset": "12 um"})) == ["Launch"]
    strong = {"beam_diameter": None, "beam_offset": None, "peak_power": "4 MW"}
    for modes in (3, 6, 10):  # of which a round beam leaves the highest group dark in two
        assert "Few modes" in kinds(solved(GRADED, pulse=strong, fiber={"modes": modes}))
    assert "Self-focusing" in kinds(solved(GRADED, pulse=strong | {"peak_power": "11 MW"}, fiber={"length": "0.1 mm"}))
    assert "Mode shapes" in kinds(solved(GRADED, pulse=[{}, {"wavelength": "1350 nm"}], fiber={"length": "0.1 mm"}))
    assert "Beat step" in kinds(solved(GRADED, solver={"tolerance": None, "steps": 2}))
    segments = [{"length": "1 mm"}, {"length": "1 mm", "core_diameter": "40 um"}]
    assert "Splice" in kinds(solved(GRADED, fiber={"segment": segments}))


def test_noise_that_self_imaging_amplifies_far_from_the_carrier_is_not_missed():

    pulse = {
        "wavelength": "1064 nm",
        "t0": "10 ps",
        "peak_power": "200 kW",
        "shot_noise": True,
        "beam_diameter": "24 um",
    }
    content = job(GRADED, pulse=pulse, fiber={"length": "20 cm"}, grid={"window": "100 ps", "points": 1024})
    assert "Sidebands" in [each.kind for each in foreseen_findings(case(content))]
    assert 0.5 / first_resolution(case(content, grid=None, solver=None), 1e-3).grid.dt > 125e12


def test_too_many_modes_for_the_memory_are_refused_before_any_work(tmp_path, monkeypatch):
    content = job(GRADED, fiber={"modes": 30}, grid={"points": 2**26})
    with monkeypatch.context() as patch:
        patch.setattr(memory, "allowed_bytes", lambda ranks: 64e9)
        with pytest.raises(hpcfiber.JobError, match=r"30 modes on 67,108,864 points need about 1.05 TB .* has 64 GB"):
            sweep(tmp_path / "out.h5", content)
    assert not list(tmp_path.iterdir())
    monkeypatch.setattr(resource, "getrlimit", lambda _: (10**5, 10**5))
    with pytest.raises(hpcfiber.JobError, match="this machine has 100 kB"):
        hpcfiber.solve(case(GRADED))
    assert "the overlaps of 500 would take" in refusal(GRADED, fiber={"modes": 500})


def test_every_form_of_an_overlap_table_gives_one_case(tmp_path):
    from scipy.io import savemat

    tensor = np.round(random_tensor(3), 3)
    tensor = np.min([tensor.transpose(order) for order in permutations(range(4))], axis=0)
    np.save(tmp_path / "s.npy", tensor / 100)
    savemat(tmp_path / "s.mat", {"SR": 1e10 * tensor, "SK": 2e10 * tensor, "Aeff": 1e-10})
    rows = [
        f"{p + 1};{q + 1};{m + 1};{n + 1};{tensor[p, q, m, n] / 100}"
        for p, q, m, n in np.ndindex(3, 3, 3, 3)
        if p >= q >= m >= n
    ]
    (tmp_path / "s.csv").write_text("\n".join(["p;l;m;n;overlap (1/um^2)", *rows]))
    expected = case(with_tensor(tensor)).fiber.segments[0].coupling.overlaps
    for name, more in {"s.npy": {"unit": "1/um^2"}, "s.mat": {"variable": "SR"}, "s.csv": {}}.items():
        table = {"path": str(tmp_path / name)} | more
        found = case(with_tensor(tensor, overlap_table=table)).fiber.segments[0].coupling.overlaps
        assert (found.x == expected.x).all() and found.y == approx(expected.y, rel=1e-14)
    assert "give its unit next to path" in refusal(with_tensor(tensor, overlap_table=str(tmp_path / "s.npy")))
    assert "name the tensor" in refusal(with_tensor(tensor, overlap_table=str(tmp_path / "s.mat")))
    assert case(with_tensor(tensor, modes=2)).modes == 2


def changed(tensor, index, value):
    tensor[index] = value
    return tensor


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (with_tensor(np.ones((3, 3, 3))), "has the shape (3, 3, 3)"),
        (with_tensor(np.ones((3, 3, 3, 2))), "in the shape (M, M, M, M)"),
        (with_tensor(changed(random_tensor(3), (0, 1, 0, 2), 5)), "not symmetric: for the modes (1, 1, 2, 3)"),
        (with_tensor(changed(random_tensor(3), (1, 1, 1, 1), 0)), "mode 2 an overlap with itself of 0"),
        (with_tensor(changed(np.ones((2,) * 4), (1, 1, 1, 1), 0.1)), "no mode shapes have the overlaps"),
        (with_tensor(random_tensor(3) * 1j), "only real mode shapes"),
        (with_tensor(random_tensor(3) * 1e-12), "arrays are in 1/m²"),
        (with_tensor(random_tensor(3), modes=4), "has 3 modes, not 4"),
        (job(with_tensor(random_tensor(3)), fiber={"beta0": None}), "fiber.beta0 is missing"),
        (with_tensor(random_tensor(3), beta0=[0, 0]), "the job has 3 modes, not 2"),
        (with_tensor(random_tensor(3), group_delay=["4.9 ns/m", 0, 0]), "subtract the first mode's"),
        (with_tensor(random_tensor(3), [{"beam_diameter": "9 um"}]), "needs the shapes of the modes"),
        (with_tensor(random_tensor(3), [{"mode": 4}]), "the fiber has 3 modes"),
        (job(GRADED, fiber={"modes": None}), "fiber.modes is missing"),
        (job(GRADED, fiber={"modes": 60}), "this fiber guides 51 modes in one polarisation, not 60"),
        (job(GRADED, fiber={"beta0": 0}), "the geometry gives it"),
        (job(GRADED, fiber={"effective_area": "80 um^2"}), "the multimode model has no use for it"),
        (job(GRADED, pulse={"beam_offset": "0.3 mm"}), "next to none of this beam"),
        (
            job(GRADED, solver={"method": "kerr"}),
            'cannot represent the mixing of many modes, which is no mere phase; use "rk4ip"',
        ),
        (
            job(GRADED, fiber={"segment": [{"length": "1 mm"}, {"length": "1 mm", "geometry": "step-index"}]}),
            "the same",
        ),
        (job(GRADED, sweep={"fiber.modes": [3, 6]}), "cannot vary within it"),
    ],
)
def test_bad_input_is_refused(content, words):
    assert words in refusal(content)
