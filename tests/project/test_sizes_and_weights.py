"""Lengths, areas and weights that become masses or shares, and must be of the right thing."""

import pandas as pd
import pytest
from support.files import STACK, problems

import emisfact

TON = 907_184.74
TRIPS = {"emitter": "T", "round_trips": 1000, "silt (%)": 10, "vehicle_weight (ton)": 20}
TEN_TONS = [{"emitter": "T", "PM10 (ton/yr)": 10}]


def road(name, group, metres, north=0, **cells):
    y = 4_815_000 + north
    wkt = f"LINESTRING (583000 {y}, {583_000 + metres} {y})"
    return {"id": name, "group": group, "wkt": wkt, "height": 2, "width": 8, "elevation": 0} | cells


def pit(metres, scenario):
    x = 583_000 + metres
    wkt = f"POLYGON ((583000 4815000, {x} 4815000, {x} 4815100, 583000 4815100, 583000 4815000))"
    return {"id": "P", "group": "P", "wkt": wkt, "height": 2, "elevation": 0, "scenario": scenario}


def make(**tables):
    def frame(rows):
        return pd.DataFrame(rows) if isinstance(rows, list) and isinstance(rows[0], dict) else rows

    frames = {name: frame(rows) for name, rows in tables.items()}
    activity = pd.DataFrame([{"emitter": "*", "hours": "all"}])
    return emisfact.make_project(crs="EPSG:26913", years=2025, activity=activity, **frames)


def tons(project, pollutant):
    return project.cube().sel(pollutant=pollutant).annual_mass.values / TON


def assumed(project):
    return [each.code for each in project.assumptions]


def two_roads(first, second):
    rows = [{"emitter": "T", "group": "A"} | first, {"emitter": "T", "group": "B"} | second]
    sources = [road("A", "A", 10), road("B", "B", 3 * 1609.344, north=500)]
    return make(inventory=TEN_TONS, sources=sources, apportionment=rows)


@pytest.mark.parametrize("typed", [{"miles": 1}, {"length (ft)": 5280}, {"length (m)": 1609.344}])
def test_a_typed_length_and_a_measured_one_are_in_one_unit(typed):
    project = two_roads({"by": "length"} | typed, {"by": "length"})
    assert (tons(project, "PM10"), assumed(project)) == (pytest.approx([2.5, 7.5]), [])


@pytest.mark.parametrize(
    ("first", "second"),
    [({"tonnage": 50_000}, {"hours": 2000}), ({"by": "length", "length": 1}, {"by": "length"})],
)
def test_weights_that_count_different_things_are_an_assumption(first, second):
    assert assumed(two_roads(first, second)) == ["unlike-weights"]


@pytest.mark.parametrize(
    "tables",
    [
        {"sources": [road("R", "T", 1000, scenario="a"), road("R", "T", 3000, scenario="b")]},
        {
            "sources": [road("A", "A", 1000), road("B", "B", 3000, north=500)],
            "scenarios": [{"emitter": "*", "a": 1, "b": 1}],
            "apportionment": [{"emitter": "T", "group": g, "scenario": g.lower()} for g in "AB"],
        },
    ],
)
def test_a_road_whose_length_differs_by_scenario_is_assumed_to_be_its_longest(tables):
    project = make(calculators={"unpaved_roads": pd.DataFrame([TRIPS])}, **tables)
    assert assumed(project) == ["length-differs-by-scenario"]
    pounds_a_mile = 1.5 * (10 / 12) ** 0.9 * (20 / 3) ** 0.45  # AP-42 13.2.2, for 2,000 trips
    assert tons(project, "PM10").sum() == pytest.approx(pounds_a_mile * 3000 / 1609.344)


def test_two_routes_of_one_length_do_not_add_up():
    project = make(
        calculators={"unpaved_roads": pd.DataFrame([TRIPS])},
        sources=[road("A", "A", 1609.344), road("B", "B", 1609.344, north=500)],
        scenarios=[{"emitter": "*", "a": 1, "b": 1}],
        apportionment=[{"emitter": "T", "group": g, "scenario": g.lower()} for g in "AB"],
    )
    pounds_a_mile = 1.5 * (10 / 12) ** 0.9 * (20 / 3) ** 0.45  # AP-42 13.2.2, for 2,000 miles
    assert tons(project, "PM10").sum() == pytest.approx(pounds_a_mile)


@pytest.mark.parametrize(("scenario", "square_metres"), [("a", 10_000), ("b", 30_000)])
def test_a_mass_per_area_has_the_area_of_its_scenario(scenario, square_metres):
    rows = [{"group": "P", "scenario": name, "PM10 (g/s/m2)": 1e-5} for name in "ab"]
    sources = [pit(100, "a"), pit(300, "b")]
    project = make(inventory=rows, basis="annual mean", sources=sources, scenario=scenario)
    assert tons(project, "PM10").sum() == pytest.approx(1e-5 * square_metres * 8760 * 3600 / TON)


def test_one_mass_per_area_cannot_serve_two_areas():
    rows, sources = [{"group": "P", "PM10 (g/s/m2)": 1e-5}], [pit(100, "a"), pit(300, "b")]
    (problem,) = problems(make, inventory=rows, basis="annual mean", sources=sources)
    assert problem.code == "size-differs-by-scenario"


@pytest.mark.parametrize(
    ("coarse", "fine", "assumptions"),
    [
        ([{"phase": "a"}, {"phase": "b"}], [{}], []),
        ([{"group": "T"}], [{}], []),
        ([{"multiplier": 2}], [{"multiplier": 2, "PM2.5 (ton/yr)": 1.5}], []),
        ([{}], [{"phase": "a"}], ["row-not-derived"]),
        ([{}], [{"group": "T"}], ["row-not-derived"]),
    ],
)
def test_no_pollutant_is_derived_on_top_of_its_stated_mass(coarse, fine, assumptions):
    inventory = [
        pd.DataFrame([{"emitter": "T", "PM10 (ton/yr)": 10} | row for row in coarse]),
        pd.DataFrame([{"emitter": "T", "PM2.5 (ton/yr)": 3} | row for row in fine]),
    ]
    derived = {"pollutant": "PM2.5", "of": "PM10", "ratio": 0.15}
    project = make(inventory=inventory, sources=[{"id": "T"} | STACK], derived=derived)
    assert (tons(project, "PM2.5").sum(), assumed(project)) == (pytest.approx(3), assumptions)
