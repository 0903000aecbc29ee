"""Short tables of the index, tables of β, the matrix of many modes' betas, and whole group delays."""

import math

import numpy as np
import pytest
from scipy.io import savemat

from hpcfiber.model.fiber.materials.silica import index as silica_index
from tests.building import C, approx, case, job, refusal, solved
from tests.job.tables import hinted, said, saved

PS2_KM, SILICA_BETA2 = 1e-27, -27.947e-27


def dispersion_of(table, **pulse):
    """β₂, β₃ and the uncertainty of β₂."""
    medium = case(pulse=pulse, fiber={"dispersion_table": table}).fiber.media[0]
    return *medium.dispersion.tabulated_series(medium.wavelength, 3)[2:], medium.dispersion.uncertainty


def test_eleven_rows_of_five_decimals_give_the_dispersion_however_they_round():
    wavelength = np.linspace(1250e-9, 1750e-9, 11)
    for offset in 2e-3 + np.arange(10) * 1e-6:
        beta2, _, uncertainty = dispersion_of(
            {"wavelength": wavelength, "n_eff": (silica_index(wavelength) + offset).round(5)}
        )
        assert beta2 == approx(SILICA_BETA2, rel=0.09)  # a cubic is no better
        assert abs(beta2 - SILICA_BETA2) < 2 * uncertainty < 0.15 * abs(SILICA_BETA2)


@pytest.mark.parametrize("noise", [0, 10])
def test_the_uncertainty_of_a_short_table_is_a_standard_deviation(noise):
    random, misses = np.random.default_rng(3), []
    for _ in range(25):
        wavelength = 1e-9 * np.linspace(1550 - random.uniform(100, 400), 1750, count := random.integers(8, 12))
        index = silica_index(wavelength) + random.uniform(0, 1e-3) + noise * 1e-6 * random.normal(size=count)
        beta2, _, uncertainty = dispersion_of({"wavelength": wavelength, "n_eff": index.round(6)})
        misses += [abs(beta2 - SILICA_BETA2) / uncertainty] if uncertainty else []
    assert len(misses) > 20 and np.quantile(misses, 0.9) < 2.5
    assert np.median(misses) > 0.2, "an uncertainty that is always too large says nothing"


@pytest.mark.filterwarnings("ignore:.*Noisy table")
def test_the_shape_of_a_short_exact_table_is_not_taken_for_noise():
    wavelength = np.linspace(1250e-9, 1850e-9, 6)
    found = dispersion_of({"wavelength": wavelength, "n_eff": silica_index(wavelength).round(9)})
    assert found[0] == approx(SILICA_BETA2, rel=3e-3)


def test_an_index_that_rounding_has_made_constant_warns():
    table = {"wavelength": np.linspace(1540e-9, 1560e-9, 9), "n_eff": np.full(9, 1.444)}
    assert "Noisy table" in said(job(fiber={"dispersion_table": table}))


FREQUENCY = np.arange(250e12, 331e12, 2e12)
DETUNING = 2 * np.pi * (FREQUENCY - C / 1030e-9)
BENT = 20 * PS2_KM / 2 * DETUNING**2 + 0.04e-39 / 6 * DETUNING**3
BETA = 8.84e6 + 4.88e-9 * DETUNING + BENT


@pytest.mark.parametrize(
    ("header", "axis", "beta", "fmt", "within"),
    [
        ("frequency [THz],beta [1/m]", FREQUENCY / 1e12, BETA, "%.15g", 1e-5),
        ("wavelength [um],Propagation constant (rad/um)", 1e6 * C / FREQUENCY, BETA / 1e6, "%.15g", 1e-5),
        ("omega [rad/fs],β [1/mm]", 2e-15 * np.pi * FREQUENCY, BENT / 1e3, "%.15g", 1e-5),
        ("frequency [THz],beta [1/m]", FREQUENCY / 1e12, BETA - 8.84e6, "%.15g", 1e-5),
        ("frequency [THz],beta [1/m]", FREQUENCY / 1e12, BETA, "%.7g", 3e-3),
        ("wavelength [nm],beta [1/m]", 1e9 * C / FREQUENCY, BETA, "%.7g", 3e-2),
    ],
    ids=["whole", "over wavelength", "relative", "less beta0", "rounded", "rounded axis"],
)
def test_a_table_of_beta(tmp_path, header, axis, beta, fmt, within):
    beta2, beta3, _ = dispersion_of(saved(tmp_path / "b.csv", header, axis, beta, fmt=fmt), wavelength="1030 nm")
    assert beta2 == approx(20 * PS2_KM, rel=within)
    assert beta3 == approx(0.04e-39, rel=10 * within)


def test_a_table_of_beta_broadens_a_pulse():
    table = {"frequency": FREQUENCY, "beta": BETA}
    pulse, grid = {"wavelength": "1030 nm", "t0": None, "fwhm": "100 fs"}, {"window": "8 ps", "points": 512}
    result = solved(pulse=pulse, fiber={"length": "1 m", "dispersion_table": table}, grid=grid)
    assert result.measures["fwhm"][0] == approx(100e-15 * math.hypot(1, 4 * math.log(2) * 2), rel=2e-3)


def test_beta_in_a_wrong_unit_is_refused_and_beside_an_index_is_not_read(tmp_path):
    path = saved(tmp_path / "b.csv", "frequency [THz],beta [1/m]", FREQUENCY / 1e12, BETA / 1e6)
    assert "0.1 to 10 times ω/c" in refusal(pulse={"wavelength": "1030 nm"}, fiber={"dispersion_table": path})
    path = saved(
        tmp_path / "b.csv", "frequency [Hz],beta [1/m],n_eff", FREQUENCY, 0 * BETA, BETA * C / FREQUENCY / 2 / np.pi
    )
    assert dispersion_of(path, wavelength="1030 nm")[0] == approx(20 * PS2_KM, rel=1e-5)


WHOLE = np.array(
    [[5850, 5844.5, 5844.5], [4880, 4880.07, 4880.07], [-28, -28.2, -28.2], [150, 151, 151], [-490, -492, -492]]
)
RELATIVE = (WHOLE - np.array([[5850], [4880], [0], [0], [0]])).round(6)
TO_PS_AND_M = 1e3 ** (1.0 - np.arange(5))[:, None]
BY_HAND = {"beta0": [0, "-5.5 /mm", "-5.5 /mm"], "group_delay": [0, "70 fs/m", "70 fs/m"]} | {
    f"beta{order}": [f"{each} fs^{order}/mm" for each in WHOLE[order]] for order in (2, 3, 4)
}


def many_modes(**fiber):
    shapes = np.array([[1, 1, 1], [1, -1, 0], [1, 1, -2]])
    overlap = 1e9 * np.einsum("px,lx,mx,nx->plmn", *[shapes] * 4)
    fiber = {
        "model": "multimode",
        "length": "1 m",
        "n2": "2.3e-20 m^2/W",
        "overlap_table": {"overlap": overlap},
    } | fiber
    return job(pulse={"mode": 1}, fiber=fiber)


def series_of(content):
    media = case(content).fiber.media
    return np.array([each.dispersion.taylor_series(each.wavelength, 0.0, 4) for each in media])


def in_mat(tmp_path, **arrays):
    savemat(tmp_path / "betas.mat", arrays)
    return str(tmp_path / "betas.mat")


@pytest.mark.parametrize(
    ("betas", "words"),
    [
        (WHOLE, "in fs^n/mm at 1550 nm, in a column for each of 3 modes"),
        (RELATIVE, "in fs^n/mm at 1550 nm, in a column"),
        (WHOLE.T, "in a row for each of 3 modes"),
        (RELATIVE.T, "in a row for each of 3 modes"),
        (WHOLE * TO_PS_AND_M, "in ps^n/m at"),
        (WHOLE * TO_PS_AND_M * 1e3, "in ps^n/km at"),
        (np.column_stack([RELATIVE, RELATIVE[:, 1:] * 2]), "each of 5 modes, of which the job has 3"),
        (np.column_stack([RELATIVE, RELATIVE[:, 1:] * 2]).T, "in a row for each of 5 modes"),
    ],
    ids=range(8),
)
def test_a_matrix_of_betas(tmp_path, betas, words):
    content = many_modes(dispersion_table=in_mat(tmp_path, betas=betas))
    assert series_of(content) == approx(series_of(many_modes(**BY_HAND)), rel=1e-9)
    assert words in said(content) and "β₂ = -28 ps^2/km" in said(content) and "are those of" not in said(content)


def test_degenerate_modes_do_not_hide_that_a_matrix_is_transposed(tmp_path):
    betas = RELATIVE[:, [0, 0, 1]]
    found = [series_of(many_modes(dispersion_table=in_mat(tmp_path, betas=each))) for each in (betas, betas.T)]
    assert found[0][2, 0] == approx(-5500) and (found[0] == found[1]).all()


def test_the_hints_on_a_matrix_lead_to_its_betas(tmp_path):
    expected = approx(series_of(many_modes(**BY_HAND)), rel=1e-9)
    path = in_mat(tmp_path, betas=RELATIVE * TO_PS_AND_M)
    unit = hinted(refusal(many_modes(dispersion_table=path)), "unit")
    assert series_of(many_modes(dispersion_table={"path": path} | unit)) == expected
    table = {"path": in_mat(tmp_path, b=RELATIVE, other=np.eye(2)), "unit": "fs^n/mm"}
    assert "name the matrix" in refusal(many_modes(dispersion_table=table))
    assert series_of(many_modes(dispersion_table=table | {"variable": "b"})) == expected
    for path in (saved(tmp_path / "b.csv", "", *RELATIVE.T), in_mat(tmp_path, b=WHOLE * TO_PS_AND_M)):
        unit = hinted(refusal(many_modes(dispersion_table=path)), "unit")
        assert series_of(many_modes(dispersion_table={"path": path} | unit)) == expected
    path = in_mat(tmp_path, betas=np.column_stack([BETA, BETA - 5e3]), f=FREQUENCY / 1e12)
    entries = hinted(refusal(fiber={"dispersion_table": path}), "variable", "frequency", "beta")
    assert dispersion_of({"path": path} | entries, wavelength="1030 nm")[0] == approx(20 * PS2_KM, rel=1e-5)


def test_a_matrix_from_another_wavelength_warns_and_can_be_expanded_again(tmp_path):
    content = job(many_modes(dispersion_table=in_mat(tmp_path, betas=WHOLE)), pulse={"wavelength": "1300 nm"})
    assert "those of about 1600 nm, and not of 1300 nm" in said(content)
    content = job(content, fiber={"reference_wavelength": "1550 nm"})
    assert "are those of" not in said(content)
    shift = 2e-15 * np.pi * C * (1 / 1300e-9 - 1 / 1550e-9)
    first, second = (np.polynomial.Polynomial(column / [1, 1, 2, 6, 24]) for column in WHOLE.T[:2])
    expected = (second - first)(shift) * 1e3, (second - first).deriv()(shift) * 1e-12, second.deriv(2)(shift) * PS2_KM
    assert tuple(series_of(content)[1, :3]) == approx(expected, rel=1e-9)


def test_a_lone_mode_takes_the_first_column(tmp_path):
    content = job(fiber={"dispersion_table": in_mat(tmp_path, betas=WHOLE)})
    assert series_of(content) == approx(series_of(many_modes(**BY_HAND))[:1])


@pytest.mark.parametrize(
    ("betas", "fiber", "words"),
    [
        (WHOLE[2:], {}, "must have a row for each of β₀, β₁, β₂"),
        (WHOLE[:, :2], {}, "has 2 modes, not 3"),
        (WHOLE, {"beta0": 0}, "gives it; remove it"),
        (WHOLE * np.nan, {}, "real numbers"),
    ],
    ids=range(4),
)
def test_a_matrix_that_cannot_serve(tmp_path, betas, fiber, words):
    assert words in refusal(many_modes(dispersion_table=in_mat(tmp_path, betas=betas), **fiber))


def test_a_matrix_with_a_wrong_unit_or_model(tmp_path):
    path = in_mat(tmp_path, betas=WHOLE)
    assert "not those of light" in refusal(many_modes(dispersion_table={"path": path, "unit": "ps^n/m"}))
    assert "no unit of betas" in refusal(many_modes(dispersion_table={"path": path, "unit": "fs"}))
    assert 'needs fiber.model = "multimode"' in refusal(fiber={"model": "manakov", "dispersion_table": path})


def test_whole_group_delays_of_many_modes():
    def content(*delays):
        return many_modes(modes=2, beta0=["8840 /mm", "8833 /mm"], group_delay=list(delays), n2=0)

    whole = content("4880.0 fs/mm", "4878.3 fs/mm")
    assert case(whole).fiber == case(content(0, "-1.7 fs/mm")).fiber
    centroid = solved(whole, pulse=[{"mode": 1}, {"mode": 2}]).measures["centroid"]
    assert centroid == approx([0, -1.7e-12], abs=1e-18)
    tapers = ({"start": f"{start} fs/mm", "end": f"{end} fs/mm"} for start, end in ((4880, 4890), (4881, 4893)))
    assert case(content(*tapers)).fiber == case(content(0, {"start": "1 fs/mm", "end": "3 fs/mm"})).fiber


@pytest.mark.parametrize("model", ["birefringent", "manakov"])
def test_whole_group_delays_of_two_polarisations_are_kept_with_a_hint(model):
    content = job(fiber={"model": model, "length": "1 m", "group_delay": ["4880.0 fs/mm", "4878.3 fs/mm"]})
    assert series_of(content)[:, 1] == approx([4.88e-9, 4.8783e-9])
    assert series_of(job(content, fiber=hinted(said(content), "group_delay")))[:, 1] == approx([0, -1.7e-12])
