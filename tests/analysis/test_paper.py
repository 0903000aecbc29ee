"""The claims, drawings and pages of `reproduce`, from its own jobs on the coarsest grids that show the effects."""

import math
import re

import numpy as np
import pytest

import hpcfiber
from hpcfiber.analysis.paper import claims, runs
from hpcfiber.analysis.paper.drawings import drawings
from hpcfiber.analysis.paper.evidence import Evidence
from hpcfiber.analysis.paper.pages import write_pages
from tests.building import C, approx, deviation, job, sweep

pytestmark = pytest.mark.slow

COARSE = {
    "benchmark2": {"grid": {"points": 4096}},
    "benchmark3": {"grid": {"points": 2048}, "sweep": {"solver.steps": [*[1600] * 5, 8 * 1600]}},
    "benchmark4": {"grid": {"points": 4096}},
    "convergence1-quick": {
        "grid": {"points": 8192},
        "solver": {"steps": 200},
        "convergence": {"levels": 2, "reference": {"points": 65536, "steps": 800}},
    },
    "convergence3-quick": {"convergence": {"levels": 2}},
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("paper")
    for name, content in runs.jobs(quick=True).items():
        sweep(folder / f"{name}.h5", job(content, **COARSE.get(name, {})))
    return folder


@pytest.fixture(scope="module")
def evidence(folder):
    with Evidence(folder, quick=True) as evidence:
        yield evidence


def numbers_in(text):
    return [float(each) for each in re.findall(r"[-+]?\d+\.?\d*(?:e[-+]\d+)?", text)]


def linear_output(time):
    """The power of benchmark 1 in µW, from its spectrum. Its nonlinear phase is below 0.01 rad."""
    omega = 2 * np.pi * np.fft.fftfreq(len(time), time[1] - time[0])  # in rad/ps
    phase = 0.5 * omega**2 / 2 + 0.07 * omega**3 / 6
    return 625 * np.abs(np.fft.fft(np.fft.ifft(np.exp(-0.5 * (time / 0.08) ** 2)) * np.exp(1j * phase))) ** 2


def test_the_claims_have_the_values_of_closed_forms_and_the_verdicts_that_follow(evidence):
    rows = {row["subject"]: row for table in claims.claim_tables(evidence).values() for row in table.rows}

    def shock_km(wavelength, gamma, power):
        return math.sqrt(math.e / 2) * 80e-15 * 2 * math.pi * C / wavelength / (3 * gamma * power) / 1e3

    walk_off = 0.015625 * 64  # in ps; cross-phase modulation adds to it
    for subject, expected, verdict in (
        ("dispersion length", approx(0.08**2 / 0.5e-3), "agrees"),
        ("third-order dispersion length", approx(0.08**3 / 0.07e-3, rel=1e-4), "agrees"),
        ("nonlinear length", approx(1 / (0.1 * 0.625)), "agrees"),
        (
            "the same in a window too wide to wrap",
            approx(625 / linear_output(evidence.one[1].time * 1e12).max(), rel=2e-3),
            "DISAGREES",
        ),
        ("order between each pair of levels", approx(2, abs=0.3), "agrees"),
        ("recurrences of the pulse", 100 / 4, "agrees"),
        ("output minus input with γ = 0", approx(0, abs=1e-11), "agrees"),
        ("shock distance of pulse 1", approx(shock_km(1550e-9, 1, 0.625e-3), rel=1e-4), "agrees"),
        ("shock distance of pulse 2", approx(shock_km(1300e-9, 1.2, 0.3125e-3), rel=1e-4), "agrees"),
        ("peak of pulse 2", approx(walk_off, abs=0.25), "DISAGREES"),
        ("peak of pulse 2, mirrored", approx(-walk_off, abs=0.25), "agrees"),
    ):
        assert (numbers_in(rows[subject]["computed"])[0], rows[subject]["verdict"].split()[0]) == (expected, verdict)
    for subject in ("centroid", "peaks minus δL", "centroids minus δL"):
        plain, mirrored = rows[subject], rows[f"{subject}, mirrored"]
        assert numbers_in(plain["computed"]) == approx(-np.array(numbers_in(mirrored["computed"])), abs=1.5)
        assert (plain["verdict"], mirrored["verdict"]) == ("DISAGREES", "agrees")
    for shape in ("gaussian", "square"):
        upwind, central = rows[f"{shape}, muscl"], rows[f"{shape}, central"]
        assert numbers_in(upwind["computed"])[-1] <= 1 < 2 < numbers_in(central["computed"])[-1]
        assert upwind["verdict"] == central["verdict"] == "agrees"


def test_the_errors_and_the_drawings_are_those_of_the_fields(folder, evidence):
    with hpcfiber.open_results(folder / "convergence1-quick.h5") as results:
        *levels, reference = (np.abs(each.field[-1, 0]) ** 2 for each in results)
    errors = [np.abs(each - reference[:: len(reference) // len(each)]).max() for each in levels]
    coarse, fine, _ = claims.error_tables(evidence)["Convergence of benchmark 1"].rows
    assert [(row["N"], row["h"], row["E∞"]) for row in (coarse, fine)] == [
        (4096, 5, approx(errors[0])),
        (8192, 2.5, approx(errors[1])),
    ]
    assert fine["order"] == approx(math.log2(errors[0] / errors[1]))

    axes = {name: figure.axes for name, _, figure in drawings(evidence)}
    time, power = axes["figure1"][0].lines[0].get_data()
    assert power == approx(linear_output(time), abs=0.01 * power.max())
    assert np.array(axes["figure2"][0].lines[0].get_data()) == approx(np.array([[5, 2.5], errors]))
    assert np.interp(np.arange(0, 101, 4), *axes["figure3"][0].lines[0].get_data()) == approx(0.625, rel=0.02)
    for name, panel in (("figure4", 0), ("figure7", 0), ("figure7", 2)):  # the map restores each pulse, in its place
        given, *outputs = (line.get_ydata() for line in axes[name][panel].lines)
        assert [deviation(each, given) < 0.2 for each in outputs] == [True, True]
    peaks = [line.get_xdata()[line.get_ydata().argmax()] for line in axes["figure5"][2].lines]
    assert peaks == approx([1, 1, -1], abs=0.25)
    for name, against in (("figure6", None), ("unsplit", runs.Coupled.UNSPLIT)):
        rows = evidence.errors3(runs.Coupled.SPLIT, 2, against)
        assert axes[name][0].lines[1].get_ydata() == approx([row["e_inf"] for row in rows])
    assert [panel.lines[1].get_ydata().max() > 0.63 for panel in axes["shock"]] == [False, True, True] * 2


def test_the_pages_hold_every_table_and_figure(folder):
    text = write_pages(folder, quick=True)
    markdown, page = ((folder / name).read_text("utf-8") for name in ("tables.md", "index.html"))
    assert "| dispersion length | 12.8 m | 12.8 m | agrees (±1%) |" in markdown
    assert text.count("DISAGREES") == markdown.count("DISAGREES") == page.count("DISAGREES") > 0
    assert (markdown.count("\n## "), page.count("<table"), page.count("<img")) == (9, 9, 9)
    assert [each.read_bytes()[1:4] for each in folder.glob("*.png")] == [b"PNG"] * 9
    assert runs.QUICK_CUTS in markdown
