"""Jobs that say one thing and plainly mean another, values that are replaced, and text that must stay plain."""

import numpy as np
import pytest

import hpcfiber
from hpcfiber.api import open_job
from hpcfiber.cli.progress import Silent
from tests.building import C, approx, case, example, job, refusal, solved, sweep, write_job

PIECE, COMPRESSOR = {"length": "20 cm"}, {"element": "compressor"}
FILTER, SPAN = {"element": "filter", "bandwidth": "10 nm"}, {"length": "80 km", "loss": "0.2 dB/km", "gain": "16 dB"}


def with_lengths(segments, *lengths):
    if len(lengths) == 1:
        return job(fiber={"length": lengths[0], "segment": segments})
    return job(fiber={"length": None, "segment": segments}, sweep={"fiber.length": list(lengths)})


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (with_lengths([PIECE, COMPRESSOR], "20 cm", "30 cm", "40 cm"), "compressor, and the light makes 1.5 passes"),
        (with_lengths([PIECE, COMPRESSOR], "2 m"), "10 passes"),
        (with_lengths([PIECE, FILTER], "20 cm", "40 cm", "1 m"), "with the filter"),
        (with_lengths([{"element": "dispersion", "gdd": "1 ps^2"}, PIECE], "50 cm"), "fiber.segment.2.length"),
        (with_lengths([PIECE | {"small_signal_gain": "50 dB/m"}, COMPRESSOR], "20 cm", "40 cm"), "2 passes"),
        (with_lengths([PIECE | {"gain": "10 dB"}], "20 cm", "40 cm"), "with the amplifier"),
        (with_lengths([PIECE | {"gain": "10 dB"}], "10 cm"), "never reaches the amplifier"),
        (job(with_lengths([PIECE, FILTER], "20 cm"), sweep={"fiber.segment.1.length": ["20 cm", "8 cm"]}), "2.5"),
    ],
)
def test_a_length_that_repeats_or_cuts_off_an_element_warns(content, said):
    with pytest.warns(UserWarning, match=r"Repeats.*fiber\.segment\.\d\.length in place of fiber\.length") as caught:
        hpcfiber.load_job(content)
    assert said in str(caught[0].message)


@pytest.mark.parametrize(
    "content",
    [
        example("amplified-link"),
        with_lengths([SPAN, FILTER], "80 km", "160 km", "200 km"),
        with_lengths([SPAN | {"gain": "12 dB"}, COMPRESSOR], "160 km"),
        with_lengths([SPAN], "40 km", "120 km"),
        with_lengths(
            [{"length": "1 km", "loss": "10 dB/km"}, PIECE | {"small_signal_gain": "50 dB/m"}, FILTER], "3 km"
        ),
        with_lengths([{"length": "1 km"}, {"element": "dispersion", "gdd": "1 ps^2"}], "20 km"),
        with_lengths([PIECE, {"length": "10 cm"}], "20 cm", "45 cm"),
        with_lengths([FILTER, PIECE], "10 cm", "20 cm"),
    ],
)
def test_a_periodic_line_or_a_single_pass_is_quiet(content):
    assert open_job(content).remarks() == []


def test_check_and_run_show_the_repeat_and_its_remedy_ends_it(tmp_path, cli):
    content = with_lengths([PIECE, FILTER], "20 cm", "40 cm")
    sweep(tmp_path / "out.h5", content, reporter=(reporter := Silent()))
    assert "Repeats" in reporter.said[0]
    assert "Repeats" in cli("check", write_job(tmp_path / "job.toml", content)).stderr
    assert "fiber.segment.1.length in its place" in refusal(with_lengths([PIECE, FILTER], "10 cm"))
    mended = open_job(content | {"sweep": {"fiber.segment.1.length": ["10 cm", "40 cm"]}})
    assert mended.remarks() == [] and mended.cases[1].fiber.segments_crossed == 1


@pytest.mark.parametrize(
    ("bad", "overrides", "good"),
    [
        ({"fiber": {"loss_table": "missing.csv"}}, ["fiber.loss=1 dB/km"], {"fiber": {"loss": "1 dB/km"}}),
        ({"fiber": {"length": "TBD"}}, ["fiber.length=100 m"], {}),
        ({"fiber": {"length": ["1 m", "2 m"]}}, ["fiber.length=100 m"], {}),
        ({"pulse": {"t0": 1}}, ["pulse.1.t0=1 ps"], {}),
        ({"pulse": {"peak_power": None, "energy": "?"}}, ["pulse.peak_power=1 W"], {}),
        ({"pulse": [{"t0": 1}, {"t0": 2}]}, ["pulse.t0=1 ps"], {"pulse": [{}, {}]}),
        ({}, ["pulse.t0=soon", "pulse.t0=1 ps"], {}),
        (
            {"fiber": {"segment": [{"length": "?"}]}},
            ["fiber.segment.1.length=1 m"],
            {"fiber": {"segment": [{"length": "1 m"}]}},
        ),
        (
            {"fiber": {"model": "?", "loss": ["?", "1 /km"], "gamma.2": "1 /W/km", "gamma.1": "?"}},
            ["fiber.model=manakov", "fiber.loss.1=2 /km", "fiber.gamma.1=1 /W/km"],
            {"fiber": {"model": "manakov", "loss": ["2 /km", "1 /km"], "gamma": "1 /W/km"}},
        ),
    ],
)
def test_an_override_mends_the_value_that_it_replaces(bad, overrides, good):
    assert hpcfiber.load_job(job(**bad), overrides=overrides).cases[0] == case(**good)


@pytest.mark.parametrize(
    ("bad", "override", "fault"),
    [
        ({"pulse": [{"t0": "?"}, {}]}, "pulse.2.t0=1 ps", "pulse.1.t0"),
        ({"pulse": [{}, {}], "fiber": {"loss": "?"}}, "fiber.loss.1=1 /km", "fiber.loss"),
        ({"fiber": {"length": "?"}}, "fiber.length=long", '"long"'),
    ],
)
def test_a_bad_value_that_stays_is_refused(bad, override, fault):
    with pytest.raises(hpcfiber.JobError, match=fault):
        hpcfiber.load_job(job(**bad), overrides=[override])


@pytest.mark.parametrize("written", ["193.1 THz", "193100 GHz", f"{193.1e12 / C / 100!r} /cm"])
def test_a_frequency_stands_for_any_wavelength(written):
    def built(place):
        gain = {"small_signal_gain": "1 dB/m", "gain_bandwidth": "5 THz", "gain_wavelength": place}
        segments = [{"length": "1 m"} | gain, FILTER | {"wavelength": place}]
        fiber = {"length": None, "beta3": "1 ps^3/m", "reference_wavelength": place, "segment": segments}
        return solved(pulse={"wavelength": place}, fiber=fiber)

    found, expected = built(written), built(f"{C / 193.1e3!r} nm")
    assert found.field == approx(expected.field, abs=1e-9)
    assert found.frequency == approx(expected.frequency, rel=1e-13)


@pytest.mark.parametrize("written", ["0 THz", "-193 THz", "80 MHz"])
def test_an_impossible_frequency_is_refused(written):
    assert f'pulse.wavelength: "{written}"' in refusal(pulse={"wavelength": written})


def test_channels_in_terahertz_mix_onto_their_own_grid():
    tones = [{"mode": 1, "shape": "cw", "t0": None, "wavelength": f"{193.1 + n / 40:.3f} THz"} for n in range(2)]
    result = solved(pulse=tones, fiber={"length": "1 m", "gamma": "1 /W/km"}, grid=None, solver=None)
    spectrum = result.spectrum[-1, 0] / result.spectrum[0, 0].max()
    assert spectrum[np.abs(result.frequency[0] - 193.15e12) < 1] == approx([1e-6], rel=1e-3)  # (γPL)²
    assert result.warnings == []


def test_frequencies_can_be_swept_listed_set_and_asked_for(tmp_path):
    def frequencies(axis, *overrides):
        return [C / each.pulses[0].wavelength / 1e12 for each in open_job(job(sweep=axis), overrides).cases]

    span = {"from": "190 THz", "to": "200 THz"}
    (tmp_path / "cases.csv").write_text("pulse.wavelength (THz)\n190\n200\n")
    assert frequencies({"file": str(tmp_path / "cases.csv")}) == approx([190, 200], rel=1e-14)
    assert frequencies(None, "pulse.wavelength=190 THz") == approx([190], rel=1e-14)
    sampled = frequencies({"sample": "latin-hypercube", "count": 10, "pulse.wavelength": span})
    assert sorted(map(int, sampled)) == list(range(190, 200))
    assert "both ends" in refusal(sweep={"pulse.wavelength": span | {"to": "1500 nm", "count": 3}})
    sweep(tmp_path / "out.h5", job(sweep={"pulse.wavelength": span | {"count": 3}}))
    with hpcfiber.open_results(tmp_path / "out.h5") as results:
        assert results[1].params["pulse.wavelength"] == case(pulse={"wavelength": "195 THz"}).pulses[0].wavelength
        assert [row["case"] for row in results.table(where="pulse.wavelength=195 THz")] == [1]
        with pytest.raises(hpcfiber.ResultsError) as error:
            results.table(where="pulse.wavelength>=195 THz")
        assert [row["case"] for row in results.table(where=str(error.value).split('"')[1])] == [1, 2]


NASTY = "a\n\x1b[31mb\x9b\u202e"


def is_plain(ended):
    text = ended.stdout + ended.stderr
    return "[31m" in text and "\n [31m" not in text and text.replace("\n", "").isprintable()


def test_no_text_of_a_job_steers_the_terminal(tmp_path, cli):
    table = tmp_path / f"{NASTY}.csv"
    table.write_text("wavelength [nm],loss [dB/km]\n1000,1\n1500,1\n2000,1\nthe end\n")
    content = job(name=NASTY, sweep={"fiber.loss_table": [str(table)]})
    assert is_plain(cli("check", write_job(tmp_path / "job.toml", content)))
    for bad in ({"pulse": {NASTY: 1}}, {"fiber": {"gain_table": str(table)}}):
        assert is_plain(cli("check", write_job(tmp_path / "job.toml", job(**bad)), code=2))
    sweep(out := tmp_path / "out.h5", content)
    for command in ("status", "table"):
        assert is_plain(cli(command, out)) and is_plain(cli(command, out, "--format", "csv"))
    with hpcfiber.open_results(out) as results:
        assert results.name == "a  [31mb  "
