import re

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.files import problems

from emisfact.common.names import pollutant_key, unique_ids
from emisfact.common.units import (
    convert,
    grams_per_year,
    has_customary_unit,
    is_release_unit,
    is_unit,
    mass_unit,
    parse_unit,
    spellings,
)


@pytest.mark.parametrize("name", ["PM2.5", "PM25", "pm₂.₅", "PM 2,5", "PM<sub>2.5</sub>"])
def test_spellings_of_a_pollutant(name):
    assert pollutant_key(name) == "PM25"


def test_ids_stay_recognisable():
    names = ["North well field 12", "S-1", "s_1", "Rød vei", "STACK", "Road"]
    assert unique_ids(names, [1, 1, 1, 1, 1, 2], 12) == [
        ["NORTHWELLF12"],
        ["S_1.2"],
        ["S_1"],
        ["R_D_VEI"],
        ["STACK"],
        ["ROAD_1", "ROAD_2"],
    ]


@given(
    st.lists(
        st.tuples(st.text("aA1_-. é*", min_size=1, max_size=16), st.integers(1, 12)), max_size=30
    )
)
def test_ids_are_legal_and_unique(pairs):
    ids = [i for own in unique_ids([n for n, _ in pairs], [c for _, c in pairs], 12) for i in own]
    assert len(set(ids)) == sum(count for _, count in pairs)
    assert all(re.fullmatch(r"[A-Z0-9_.]{1,12}", name) for name in ids)


@pytest.mark.parametrize(
    ("unit", "grams"),
    [
        ("ton/yr", 907_184.74),
        ("TPY", 907_184.74),
        ("short tons per year", 907_184.74),
        ("t/a", 1e6),
        ("Mg/yr", 1e6),
        ("metric tons/year", 1e6),
        ("lbs", 453.59237),
        ("g/s", 365 * 86400),
    ],
)
def test_mass_units(unit, grams):
    assert grams_per_year(unit) == pytest.approx(grams, rel=1e-12)


@pytest.mark.parametrize("unit", ["MT/yr", "T/yr", "m", "tonz", "ton/", "5"])
def test_units_that_are_refused(unit):
    assert problems(grams_per_year, unit)[0].remedy


def test_grains_are_not_offered_as_grams():
    assert "7,000" in problems(convert, 1, "gr/ft2", "g/m2")[0].remedy


def test_conversions():
    assert convert(212, "°F", "K") == pytest.approx(373.15)
    assert convert(1, "g/hp-hr", "g/kWh") == pytest.approx(1.341022)
    assert convert(600, "fpm", "m/s") == pytest.approx(3.048)
    assert convert(10, "knots", "m/s") == pytest.approx(5.14444)
    assert mass_unit("kg/hr") == "kg"


@pytest.mark.parametrize(
    "unit", ["hr", "day", "week", "month", "yr", "m", "ft", "ft3/min", "ton/yr"]
)
def test_every_spelling_is_read_as_its_unit(unit):
    assert {parse_unit(word) for word in spellings(unit)} == {parse_unit(unit)}


def test_spellings_come_longest_first():
    assert spellings("hr", plurals=True, without=["hour"]) == ["hours", "hrs", "hr", "h"]


@pytest.mark.parametrize(
    ("text", "in_a_heading", "in_a_note", "is_customary"),
    [
        ("feet per second", True, True, True),
        ("Metres", True, True, False),
        ("acfm", True, True, True),
        ("in", True, False, True),
        ("yard", True, False, True),
        ("tpy", True, False, False),
        ("deg F", False, True, True),
        ("English units", False, True, True),
        ("dscfm", False, False, True),
        ("1", False, False, False),
    ],
)
def test_where_a_word_is_a_unit(text, in_a_heading, in_a_note, is_customary):
    assert is_unit(text) == in_a_heading
    assert is_release_unit(text) == in_a_note
    assert has_customary_unit(text) == is_customary
