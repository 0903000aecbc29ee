"""Tables that are nonsense in places or on another scale, and the hints that mend them."""

import numpy as np
import pytest

from tests.building import C, approx, case, job, refusal, solved
from tests.job.tables import hinted, said, saved

NM = np.arange(1400.0, 1601)
PASSED = 0.9 * np.exp(-(((NM - 1550) / 30) ** 2)) + 0.01


def with_filter(table):
    return job(
        fiber={"length": None, "segment": [{"length": "1 m"}, {"element": "filter", "transmission_table": table}]}
    )


def passed(table):
    return solved(with_filter(table)).measures["energy"][0] / (np.sqrt(np.pi) * 1e-12)


def spoilt(values, nonsense):
    """The longest sound stretch is not the one with the light."""
    return np.where(np.isin(NM, [1500, 1502, 1505, 1590]), nonsense, values)


@pytest.mark.parametrize(
    ("header", "axis", "values", "hint"),
    [
        ("wavelength [nm],transmission", NM, spoilt(PASSED, 1.4), "range"),
        ("wavelength [nm],transmission", NM, spoilt(PASSED, -0.3), "range"),
        ("wavelength [nm],transmission", NM, spoilt(PASSED, 40), "range"),
        ("frequency [THz],transmission [%]", C / NM / 1e3, spoilt(100 * PASSED, 140), "range"),
        ("wavenumber [1/cm],T [dB]", 1e7 / NM, spoilt(10 * np.log10(PASSED), 3), "range"),
        ("wavelength [nm],transmission", NM, 100 * PASSED, "transmission"),
        ("wavelength [nm],transmission", NM, 10 * np.log10(PASSED), "transmission"),
        ("wavelength [nm],transmission [a.u.]", NM, PASSED, "transmission"),
    ],
    ids=range(8),
)
def test_the_hint_on_a_transmission_leads_to_it(tmp_path, header, axis, values, hint):
    path = saved(tmp_path / "t.csv", header, axis, values)
    table = {"path": path} | hinted(refusal(with_filter(path)), hint)
    assert passed(table) == approx(0.91, rel=2e-3)
    assert said(with_filter(table)) == ""


def test_a_hint_keeps_the_column_that_the_job_gives(tmp_path):
    table = {"path": saved(tmp_path / "t.csv", "wavelength [nm],a,b", NM, NM, 100 * PASSED), "transmission": 3}
    assert passed(table | hinted(refusal(with_filter(table)), "transmission")) == approx(0.91, rel=2e-3)


def test_nonsense_at_the_light_gets_no_hint_that_would_hide_it(tmp_path):
    message = refusal(with_filter(saved(tmp_path / "t.csv", "wavelength [nm],transmission", NM, 1.3 * PASSED)))
    assert "near the light too" in message and " = " not in message


def test_a_ratio_that_is_read_as_percent_warns(tmp_path):
    path = saved(tmp_path / "t.csv", "wavelength [nm],transmission [%]", NM, spoilt(PASSED, 1.4))
    assert "passes only 0.91% at 1550 nm" in said(with_filter(path))
    path = saved(tmp_path / "t.csv", "wavelength [nm],transmission [%]", NM, PASSED)
    assert passed({"path": path} | hinted(said(with_filter(path)), "transmission")) == approx(0.91, rel=2e-3)
    assert (
        said(with_filter(saved(tmp_path / "t.csv", "wavelength [nm],transmission [%]", NM, 91.5 - 100 * PASSED))) == ""
    )


@pytest.mark.parametrize(
    ("key", "title", "values", "others"),
    [
        ("effective_area_table", "area [um^2]", NM / 20, {"n2": "2.6e-20 m^2/W"}),
        ("gamma_table", "gamma [1/(W km)]", 2000 / NM, {}),
        ("dispersion_table", "n_eff", 1.45 - 1e-8 * (NM - 1000) ** 2 / 3, {}),
        ("dispersion_table", "beta [1/um]", 9100 / NM + 1e4 / NM**2, {}),
    ],
    ids=range(4),
)
def test_zeros_far_from_the_light_are_cut_off_by_the_hint(tmp_path, key, title, values, others):
    path = saved(tmp_path / "t.csv", f"wavelength [nm],{title}", NM, spoilt(values, 0))
    hint = hinted(message := refusal(fiber={key: path} | others), "range")
    assert "line 102" in message and hint == {"range": ["1506 nm", "1589 nm"]}
    cut = saved(tmp_path / "cut.csv", f"wavelength [nm],{title}", NM[106:190], values[106:190])
    assert case(fiber={key: {"path": path} | hint} | others).fiber == case(fiber={key: cut} | others).fiber


def test_a_loss_that_is_negative_far_from_the_light_is_noted(tmp_path):
    path = saved(tmp_path / "t.csv", "wavelength [nm],loss [dB/km]", NM, spoilt(0.2 + 0 * NM, -50))
    assert "falls to -50 dB/km" in said(job(fiber={"loss_table": path}))
    assert said(job(fiber={"loss_table": {"path": path, "range": ["1510 nm", "1580 nm"]}})) == ""


def test_the_hints_on_overlaps_lead_to_them(tmp_path):
    def content(table):
        return job(pulse={"mode": 1}, fiber={"model": "multimode", "n2": "2.6e-20 m^2/W", "overlap_table": table})

    np.savez(tmp_path / "s.npz", SR=np.full((1,) * 4, 0.0125), SK=np.ones((1,) * 4))
    chosen = {"path": str(tmp_path / "s.npz")} | hinted(refusal(content(str(tmp_path / "s.npz"))), "variable")
    rows = {"path": saved(tmp_path / "s.csv", "p,l,m,n,overlap", *[[1]] * 4, [0.0125])}
    for table in (chosen, rows):
        message = refusal(content(table))
        found = case(content(table | hinted(message, "unit" if table is chosen else "overlap")))
        assert found.fiber.media[0].nonlinearity.effective_area == approx(80e-12)
