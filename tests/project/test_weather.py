"""Weather rules. Expected weights are worked on paper."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import aermod
from support.files import STACK, one_emitter, problems
from support.weather import FIRST_DAY, write_surface

import emisfact

ONE_GRAM_A_SECOND = 8784 * 3600
WINDS = [0, 2, 5, 6, 8, 999] * 8


def weathered(folder, rule, speeds=WINDS, activity=({"weather": "dust"},), **file):
    surface = write_surface(folder / "site.sfc", speeds, **file)
    return one_emitter(
        activity, grams=ONE_GRAM_A_SECOND, surface_file=surface, weather={"dust": rule}
    )


def rates(project):
    return project.hourly_rates().to_numpy().ravel()


@pytest.mark.parametrize(
    ("rule", "weights"),
    [
        ({"threshold": 5}, [0, 0, 0, 1, 1, 0]),
        ({"threshold": 5, "exponent": 3}, [0, 0, 0, 216, 512, 0]),
        ({"threshold": 5, "exponent": 3, "excess": True}, [0, 0, 0, 1, 27, 0]),
        ({"threshold": "12 mph", "exponent": 1, "excess": True}, [0, 0, 0, 0.63552, 2.63552, 0]),
        ({"exponent": 2}, [0, 4, 25, 36, 64, 0]),
        ({"handling": True}, [*((u / 2.2) ** 1.3 for u in (0.6, 2, 5, 6, 8)), 0]),
    ],
)
def test_a_rule_weights_the_hours_and_keeps_the_mass(tmp_path, rule, weights):
    expected = np.tile(weights, 8) / np.mean(weights)
    np.testing.assert_allclose(rates(weathered(tmp_path, rule)), expected)


def test_the_wind_is_brought_to_10_m(tmp_path):
    # From 7 m the factor is 1.049, so 5.2 m/s passes a threshold of 5.4, and 5.1 does not.
    found = rates(weathered(tmp_path, {"threshold": 5.4}, [5.1, 5.2] * 12, height=7.0))
    np.testing.assert_allclose(found, [0, 2] * 12)


def test_a_rule_multiplies_the_rows_that_name_it(tmp_path):
    activity = [{"hours": "00:00-06:00", "weather": "dust"}, {"hours": "06:00-12:00"}]
    found = rates(weathered(tmp_path, {"threshold": 5}, activity=activity))[:24]
    np.testing.assert_allclose(found, [0, 0, 0, 6, 6, 0] + [2] * 6 + [0] * 12)


@pytest.mark.parametrize(("span", "wet"), [("hour", [30]), ("day", range(24, 72))])
def test_no_dust_when_it_is_wet(tmp_path, span, wet):
    rain = {3: 0.2, 30: 0.25, 50: 0.15, 51: 0.15}
    found = rates(weathered(tmp_path, {"dry": span}, [3] * 96, rain=rain))
    assert np.flatnonzero(found == 0).tolist() == list(wet)
    assert found.sum() == pytest.approx(96)


def test_a_still_year_loses_no_mass(tmp_path):
    project = weathered(tmp_path, {"threshold": 5}, [9] * 8784 + [1] * 8760)
    assert rates(project).sum() * 3600 == pytest.approx(2 * ONE_GRAM_A_SECOND)
    assert emisfact.build_project(project, tmp_path / "out", only=["aermod"]).passed


@given(st.integers(0, 2**32), st.floats(0, 8), st.floats(0, 4))
def test_any_rule_keeps_the_mass_within_the_schedule(tmp_path_factory, seed, threshold, exponent):
    speeds = [*np.random.default_rng(seed).uniform(0, 12, 47).round(2), 12]
    rule, activity = (
        {"threshold": threshold, "exponent": exponent},
        [{"hours": "12:00-24:00", "weather": "dust"}],
    )
    found = rates(weathered(tmp_path_factory.mktemp("w"), rule, speeds, activity))
    assert found.sum() == pytest.approx(48)
    assert not found[(np.arange(48) % 24 < 12) | (np.array(speeds) < threshold - 1e-9)].any()


def test_a_rule_that_lifts_an_hour_above_the_stated_rate_is_noted(tmp_path):
    project = emisfact.make_project(
        crs="EPSG:26913",
        surface_file=write_surface(tmp_path / "site.sfc", [6, 18] * 12),
        weather={"dust": {"exponent": 1}},
        inventory=pd.DataFrame({"group": ["G"], "PM10 (lb/yr)": [8784 * 2], "PM10 (lb/hr)": [2.5]}),
        activity=pd.DataFrame({"emitter": ["G"], "weather": ["dust"]}),
        sources=pd.DataFrame([{"id": "S", "group": "G"} | STACK]),
    )
    (note,) = project.warnings
    assert "to 3 lb/hr in the annual set, above its stated 2.5 lb/hr" in note.cause


def test_calm_hours_that_hold_no_mass_are_not_reported(tmp_path):
    assert not weathered(tmp_path, {"threshold": 5}, [0, 8] * 12).warnings


def test_the_mass_in_calm_and_missing_hours_is_reported(tmp_path):
    project = weathered(tmp_path, {"threshold": 5}, no_temperature=[3, 4])
    (note,) = project.warnings
    assert "8 calm and 10 missing hours hold 12.5% of the NOx" in note.cause


@pytest.mark.parametrize(
    ("rule", "file", "words"),
    [
        ({"threshold": 8}, {}, "no hour to put its mass in. Lower its threshold"),
        ({"dry": "day"}, {}, "no rain data"),
        ({"dry": "hour"}, {"rain": dict.fromkeys(range(48), -9)}, "no rain data"),
        ({"excess": True, "exponent": 2}, {}, "needs a threshold"),
        ({}, {}, "empty"),
    ],
)
def test_rules_that_cannot_be_applied(tmp_path, rule, file, words):
    assert words in str(problems(weathered, tmp_path, rule, **file)[0])


def test_a_rule_must_be_defined_used_and_have_weather(tmp_path):
    rule = {"threshold": 5}
    (unknown,) = problems(weathered, tmp_path, rule, activity=[{"weather": "dusty"}])
    assert unknown.remedy == "Did you mean 'dust'?"
    (unused,) = weathered(tmp_path, rule, activity=[{"hours": "all"}]).assumptions
    assert "No activity row uses" in unused.cause
    (no_file,) = problems(one_emitter, [{"weather": "dust"}], years=2024, weather={"dust": rule})
    assert "surface_file" in no_file.remedy


def test_explain_shows_the_winds_part(tmp_path):
    project = weathered(tmp_path, {"threshold": 5, "exponent": 3})
    parts = emisfact.explain_factor(project, "S", "NOx", hour=5, date="2024-01-01")
    assert parts["Weather multiplier"][0] == pytest.approx(512 * 6 / 728)
    assert parts["AERMOD"][0] == pytest.approx(512 * 6 / 728)


@aermod.needs_aermod
def test_real_aermod_applies_the_rule(tmp_path):
    project = weathered(tmp_path, {"threshold": 5, "exponent": 3})
    assert emisfact.build_project(project, tmp_path / "out", only=["aermod"]).passed
    folder = tmp_path / "out" / "aermod"
    found = aermod.multipliers(
        folder, (folder / "NOX.inc").read_text("utf-8"), ["S"], FIRST_DAY, 2
    )["S"]
    np.testing.assert_allclose(found, np.tile([0, 0, 0, 216, 512, 0], 8) * 6 / 728, atol=1e-6)
