import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hpcfiber.job.problems import BadValue
from hpcfiber.job.values import units
from hpcfiber.job.values.units import (
    AREA,
    DISPERSION,
    FREQUENCY,
    GAMMA,
    LENGTH,
    LOSS,
    POWER,
    RATIO,
    TIME,
    beta,
    parse_quantity,
)
from tests.building import approx

DB = 0.1 * 2.302585092994046
# Spellings of one value, parted by bars.
READ = {
    (TIME, 0.5e-12): (
        "0.5 ps|0,5 ps|.5ps|500 fs|5e-13 s|0.5\xa0ps|0.5\u202fps| 0.5  PS |0.5 picoseconds|5×10⁻¹³ s|"
        "5x10^-13 s|5D-13 sec|５００ fs|0,500 ps|5,000e-13 s"
    ),
    (LENGTH, 1550e-9): (
        "1550 nm|1.55 µm|1.55 μm|1,55 um|1 550 nm|1'550 nm|1,550.0 nm|1.550,0 nm|1.55 microns|15500 Å|1550 NM|1.550 um"
    ),
    (LENGTH, 1e6): ("1,000,000 m|1.000.000 m|10³ km|10^6 m|1 Mm|1000 Km|1000 kilometres|1_000 km"),
    (POWER, 1e-3): ("1 mW|0 dBm|-30 dBW|0dbm|1000 µW|1 milliwatt"),
    (POWER, 10**0.3 / 1e3): ("3 dBm|+3 dBm"),
    (POWER, 1e6): ("1 MW"),
    (beta(2), -0.5e-27): (
        "-0.5 ps^2/km|−0.5 ps^2/km|–0,5 ps²/km|-0.5 ps2/km|-0.5 ps**2/km|-0.5 ps² km⁻¹|-0.5 ps²·km⁻¹|"
        "-0.5 ps2 km-1|-500 fs^2/m|-0.5 fs^2/mm|- 0.5 ps^2 / km|-0.5 ps^2 km^(-1)|-0.5 ps^2 km^{-1}|"
        "-0.5 ps^2 per km"
    ),
    (beta(10), 1e-123): ("1 ps^10/km|1 ps¹⁰/km"),
    (GAMMA, 1.3e-3): (
        "1.3 /W/km|1.3/W/km|1.3 1/(W km)|1.3 1/(W·km)|1.3 (W km)^-1|1.3 W⁻¹km⁻¹|1.3 W-1 km-1|1.3 /W·km|"
        "1.3 1/W/km|0.0013 / (w*m)"
    ),
    (LOSS, 0.2e-3 * DB): ("0.2 dB/km|0.2 db/KM|0.0002 dB/m|0.2 dB km^-1"),
    (LOSS, 0.046e-3): ("0.046 /km|0.046 1/km|0.046 km^-1"),
    (DISPERSION, 17e-6): ("17 ps/nm/km|17 ps/(nm km)|17 ps/nm·km|17 ps/nm.km|17 ps/nm-km|17 ps/(nm*km)|17e-6 s/m²"),
    (AREA, 80e-12): ("80 µm²|80 um^2|80 um2"),
    (FREQUENCY, 440 * 100 * 299792458): ("440 cm^-1|440 1/cm|440 cm-1"),
    (RATIO, 100): ("20 dB"),
}
REFUSED = [
    ("1,550 nm", LENGTH, "could mean 1550 or 1.550"),
    ("1 mw", POWER, "could mean MW or mW"),
    ("1 MWatt", POWER, "half a symbol"),
    ("1 MM", LENGTH, "could mean Mm or mm"),
    ("0.1 W/m", GAMMA, "γ is in 1/(W·m)"),
    ("80", TIME, "has no unit"),
    (80, TIME, "has no unit"),
    (True, TIME, "is not a number with a unit"),
    ("ps", TIME, "is not a number with a unit"),
    ("80 nm", TIME, "wrong kind of unit"),
    ("0.5 ps^3/km", beta(2), "wrong kind of unit"),
    ("3 dB", POWER, "wrong kind of unit"),
    ("20 dBm", RATIO, "not a known unit"),
    ("80 furlongs", LENGTH, "not a known unit"),
    ("9**9**9 m", LENGTH, "is not a unit"),
    ("2^3 m", LENGTH, "is not a unit"),
    ("2³ m", LENGTH, "is not a unit"),
    ("1/2 m", LENGTH, "is not a unit"),
    ("1 5 m", LENGTH, "is not a unit"),
    ("1.2.3 m", LENGTH, "is not a number"),
    ("12,34,5 m", LENGTH, "is not a number"),
    ("1 km 200 m", LENGTH, "is not a unit"),
    ("1 (km", LENGTH, "brackets"),
    ("1 m^1.5", LENGTH, "is not a unit"),
    ("nan m", LENGTH, "is not a number"),
    ("1" * 10**6 + " m", LENGTH, "is not a number"),
]


@pytest.mark.parametrize(
    ("dimension", "expected", "text"), [(*key, text) for key, texts in READ.items() for text in texts.split("|")]
)
def test_a_value_as_people_type_it(dimension, expected, text):
    assert parse_quantity(text, dimension) == approx(expected, rel=1e-14)


@pytest.mark.parametrize(("text", "dimension", "cause"), REFUSED, ids=[str(row[0])[:20] for row in REFUSED])
def test_what_is_wrong_or_ambiguous_gets_its_cause(text, dimension, cause):
    with pytest.raises(BadValue) as refused:
        parse_quantity(text, dimension)
    assert cause in str(refused.value)
    assert len(str(refused.value)) < 250


@given(
    st.decimals(-(10**7), 10**7, places=4),
    st.sampled_from([(".", ""), (",", ""), (".", ","), (",", "."), (".", " "), (",", "\xa0"), (".", "’")]),
    st.sampled_from(["-", "−", "–"]),
    st.sampled_from(["", " ", "\xa0"]),
    st.sampled_from([("fs", -15), ("ps", -12), ("NS", -9), ("µs", -6), ("us", -6), ("s", 0)]),
)
def test_any_spelling_of_a_number_gives_its_value(number, marks, minus, space, unit):
    text = f"{number:,}".translate({ord("."): marks[0], ord(","): marks[1], ord("-"): minus})
    assert parse_quantity(text + space + unit[0], TIME) == float(number.scaleb(unit[1]))


@given(
    st.lists(
        st.sampled_from([*"019.,-+e^*/() ²⁻·", "ps", "km", "W", "dB", "m", "10", "per", "seconds", "kilo"]), max_size=12
    )
)
def test_any_text_gives_a_number_or_a_message(parts):
    for dimension in (TIME, units.LOSS, POWER):
        with contextlib.suppress(BadValue):
            assert isinstance(parse_quantity("1" + "".join(parts), dimension), float)
