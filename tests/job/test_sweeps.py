import itertools
import tomllib

import pytest
from hypothesis import given
from hypothesis import strategies as st

import hpcfiber
from tests.building import SMALL, case, job, refusal

MAP = {"beta2": "1 ps^2/km", "segment": [{"length": "1 m"}, {"length": "2 m", "beta2": "-1 ps^2/km"}]}


def cases(base=SMALL, **changes):
    return hpcfiber.load_job(job(base, **changes)).cases


KEYS = {
    "pulse.chirp": (str, lambda each: each.pulses[0].chirp),
    "solver.steps": (int, lambda each: each.solver.steps),
    "fiber.length": ("{} m".format, lambda each: each.fiber.length),
    "pulse.1.peak_power": ("{} W".format, lambda each: each.pulses[0].peak_power),
    "fiber.segment.2.length": ("{} m".format, lambda each: each.fiber.segments[1].length),
}


@st.composite
def sweeps(draw):
    keys, axes = draw(st.permutations(list(KEYS))), []
    while keys and len(axes) < 3:
        count, size = draw(st.integers(1, 2)), draw(st.integers(1, 3))
        axes.append({key: draw(st.lists(st.integers(3, 99), min_size=size, max_size=size)) for key in keys[:count]})
        keys = keys[count:]
    return axes


@given(sweeps())
def test_axes_multiply_with_the_last_fastest_and_their_keys_vary_together(axes):
    found = cases(
        fiber=MAP, sweep=[{key: list(map(KEYS[key][0], values)) for key, values in axis.items()} for axis in axes]
    )
    points = itertools.product(*(zip(*axis.values(), strict=True) for axis in axes))
    expected = [dict(zip(itertools.chain(*axes), itertools.chain(*point), strict=True)) for point in points]
    assert [each.params for each in found] == expected
    assert [{key: KEYS[key][1](each) for key in each.params} for each in found] == expected
    assert (found[-1], found[::2]) == (list(found)[-1], list(found)[::2])


@pytest.mark.parametrize(
    ("key", "span", "expected"),
    [
        ("pulse.peak_power", {"from": "0.1 mW", "to": "10 mW", "count": 3, "spacing": "log"}, [1e-4, 1e-3, 1e-2]),
        ("pulse.peak_power", {"from": "0 dBm", "to": "20 dBm", "count": 3}, [1e-3, 1e-2, 1e-1]),
        ("pulse.delay", {"from": "0.2 ps", "to": "-0.1 ps", "count": 4}, [2e-13, 1e-13, 0, -1e-13]),
        ("fiber.loss", {"from": "0 dB/m", "to": "0 dB/m", "count": 2}, [0, 0]),
        ("grid.points", {"from": 64, "to": 512, "count": 4, "spacing": "log"}, [64, 128, 256, 512]),
        ("solver.steps", {"from": 3, "to": 5}, [3, 4, 5]),
    ],
)
def test_a_range_gives_exactly_the_values_one_would_type(key, span, expected):
    assert [each.params[key] for each in cases(sweep={key: span})] == expected


def test_dotted_keys_need_no_quotes():
    sweep = tomllib.loads('[[sweep]]\nFibre.segment.2.length = ["3 m"]\npulse.chirp = { from = 1, to = 1, count = 1 }')
    assert cases(fiber=MAP, **sweep)[0].params == {"fiber.segment.2.length": 3, "pulse.chirp": 1}


def test_a_key_can_name_every_pulse_one_pulse_or_one_mode():
    sweep = {
        "pulse.chirp": [2],
        "pulse.2.fwhm": ["3 ps"],
        "fiber.gamma.2": ["4 /W/m"],
        "fiber.loss": [["1 /m", "2 /m"]],
    }
    (found,) = cases(pulse=[{}, {}], fiber={"gamma": "1 /W/m"}, sweep=sweep)
    fiber = {"gamma": ["1 /W/m", "4 /W/m"], "loss": ["1 /m", "2 /m"]}
    assert found == case(pulse=[{"chirp": 2}, {"chirp": 2, "t0": None, "fwhm": "3 ps"}], fiber=fiber)
    assert found.params == {"pulse.chirp": 2, "pulse.2.fwhm": 3e-12, "fiber.gamma.2": 4, "fiber.loss": [1, 2]}


def test_a_swept_shape_or_model_may_leave_keys_unused():
    found = cases(
        pulse={"order": 3},
        fiber={"raman_time": "5 fs", "gamma": "1 /W/m"},
        sweep={"pulse.shape": ["super-gaussian", "cw"], "fiber.raman": ["slope", "blow-wood"]},
    )
    assert [(c.pulses[0].order, c.fiber.media[0].nonlinearity.raman.time, c.solver.method) for c in found] == [
        (3, 5e-15, "muscl"),
        (1, 0, "rk4ip"),
    ]


@pytest.mark.parametrize(
    ("convergence", "expected"),
    [
        ({}, [(256, 50), (512, 100), (1024, 200)]),
        ({"refine": "time"}, [(256, 50), (512, 50), (1024, 50)]),
        ({"refine": "step"}, [(256, 50), (256, 100), (256, 200)]),
        ({"reference": {"points": 3000, "step": "0.1 m"}}, [(256, 50), (512, 100), (3000, 1000)]),
        ({"reference": {"method": "rk4ip", "tolerance": 1e-9}}, [(256, 50), (512, 100), (1024, 0)]),
    ],
)
def test_every_point_gets_a_ladder(convergence, expected):
    found = cases(sweep={"pulse.chirp": [0, 1]}, convergence={"levels": 2} | convergence)
    assert [(each.grid.points, each.solver.steps) for each in found] == expected * 2
    assert found[4].params == {"pulse.chirp": 1, "grid.points": expected[1][0], "solver.steps": expected[1][1]}


@pytest.mark.parametrize(
    ("sweep", "message"),
    [
        ({"pulse.chirp": [1, 2], "solver.steps": [1]}, "give each its own [[sweep]]"),
        ({"pulse.chirp": []}, "one or more values"),
        ({"pulse.chirp": 3}, "one or more values"),
        ({"pulse.chrip": [1]}, "did you mean chirp?"),
        ({"pulse.0.chirp": [1]}, "indices count from 1"),
        ({"fiber.segment.3.length": ["1 m"]}, "the job has 2 [[fiber.segment]] tables"),
        ({"fiber.gamma.2": ["1 /W/m"]}, "the job has 1 mode"),
        ({"pulse.t0": ["1 ps", "2 ps", "3 nm"]}, "wrong kind of unit"),
        ({"pulse.delay": ["1 ps", "99 ps"]}, "This is at pulse.delay = 99 ps."),
        ({"grid.points": {"from": 100, "to": 200, "count": 4}}, "Change count"),
        ({"pulse.chirp": {"from": 0, "to": 1, "count": 3, "spacing": "log"}}, "neither zero"),
        ({"pulse.chirp": {"from": 0, "to": 1, "step": 3}}, "unknown key"),
        (
            {"pulse.peak_power": {"from": "0 dBm", "to": "9 dBm", "count": 3, "spacing": "linear"}},
            "even in dB or in power",
        ),
        ([{"pulse.t0": ["1 ps"]}, {"pulse.1.fwhm": ["1 ps"]}], "pulse.t0 is swept too"),
        ({"fiber.segment.1.beta2": ["1 ps^2/km"], "fiber.beta2": ["1 ps^2/km"]}, "has no effect"),
        ({"fiber.xpm_kerr": [1, 2]}, "the job has one mode"),
        ({"solver.limiter": ["mc", "minmod"]}, "every value gives the same case"),
        ({"name": ["a"]}, "cannot vary"),
        ([3], "each axis is a [[sweep]] table"),
    ],
)
def test_a_bad_sweep_is_found_before_any_case_runs(sweep, message):
    assert message in refusal(fiber=MAP, sweep=sweep)
