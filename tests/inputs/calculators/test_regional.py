"""Boats, crop calendars, yards, rivers, pipelines and caverns."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.calculators import LB, TON, assumptions, estimates, grams, notes, write, write_site
from support.files import problems

import emisfact
from emisfact.inventory.boating import week_shape

BOAT = "emitter,boats,kW,NOx (g/kWh),season,trips_per_week,weekday_share,hours_per_trip,launch"
SUMMER = "B,1,1,1,summer,2-3 times per week,25%,2 – 4 hours,8:00 AM – 11:00 AM"


def hourly_grams(folder, pollutant):
    rates = emisfact.load_project(folder, strict=True).hourly_rates()
    return rates.sel(pollutant=pollutant).sum("source").to_series() * 3600


def test_two_and_a_half_trips_of_three_hours_are_98_57_hours_in_summer(tmp_path):
    write(tmp_path, "boating", f"{BOAT},load\n{SUMMER},1")
    assert round(grams(tmp_path)["NOx"], 2) == 98.57


def test_the_load_follows_from_the_throttle(tmp_path):
    table = f"{BOAT},idle,mid,full,idle_load,mid_load,full_load\n{SUMMER},30,60,10,5%,40%,100%"
    assert grams(write(tmp_path, "boating", table))["NOx"] == pytest.approx(690 / 7 * 0.355)


@pytest.mark.parametrize(
    ("engine", "drive", "load", "nox"),
    [("Two-Stroke Gasoline Engine", "Outboard", 0.21, 1.34), ("Diesel", "Inboard", 0.35, 6.67)],
)
def test_a_respondent_in_the_questionnaires_words(tmp_path, engine, drive, load, nox):
    table = (
        "emitter,boats,hp,engine,drive,load,winter_trips_per_week,summer_trips_per_week,"
        "weekday_share,hours_per_trip,launch\n"
        f"B,40,100,{engine},{drive},typical,Practically never,Practically every day,25% | 75%,"
        "More than 8 hours,Before 8:00 AM"
    )
    write(tmp_path, "boating", table)
    assert "open-ended answer 'More than 8 hours'" in problems(grams, tmp_path)[0].cause
    bins = (
        "kind,name,item,value\nsurvey bin,More than 8 hours,value,10\n"
        "survey bin,Before 8:00 AM,earliest,5"
    )
    write(tmp_path, "boating", table, '[inputs]\ncatalog = "bins.csv"', bins=bins)
    assert grams(tmp_path)["NOx"] == pytest.approx(40 * 100 * 920 * load * nox)


def test_the_survey_times_the_boats(tmp_path):
    mass = hourly_grams(write_site(tmp_path, "boating", f"{BOAT},load\n{SUMMER},1"), "NOx")
    assert mass.sum() == pytest.approx(690 / 7)
    assert set(mass[mass > 0].index.month) == {6, 7, 8}
    saturday, monday = mass["2023-07-01"], mass["2023-07-03"]
    assert saturday.sum() / monday.sum() == pytest.approx((0.75 / 2) / (0.25 / 5))
    shape = [0] * 8 + [1, 3, 5, 5, 3, 1] + [0] * 10
    assert (saturday / saturday.sum() * 18).tolist() == pytest.approx(shape)


def test_an_emitters_own_activity_row_comes_before_the_survey(tmp_path):
    table = f"{BOAT},load\n{SUMMER},1"
    mass = hourly_grams(
        write_site(tmp_path, "boating", table, activity="emitter,months\nB,May"), "NOx"
    )
    assert set(mass[mass > 0].index.month) == {5}


def test_a_late_trip_runs_into_the_next_day():
    shape = week_shape(0, (23, 23), 2)
    assert np.argwhere(shape).tolist() == [[0, 0], [5, 23], [6, 0], [6, 23]]


@given(st.floats(0, 1), st.floats(0, 12), st.floats(0, 12), st.floats(0.1, 24))
def test_a_weeks_shape_holds_all_of_its_time(weekdays, first, length, trip):
    assert week_shape(weekdays, (first, first + length), trip).sum() == pytest.approx(1)


@pytest.mark.parametrize(
    ("answer", "count"), [("Less than 50 gallons", 1), ("200 – 300 gallons", 0)]
)
def test_gallons_are_a_cross_check(tmp_path, answer, count):
    """98.57 hours at 21 hp and 0.8 lb/hp-hr are 266 gallons."""
    table = (
        "emitter,boats,hp,engine,drive,load,season,trips_per_week,weekday_share,hours_per_trip,"
        f"launch,gallons\nB,9,100,four-stroke,outboard,0.21,summer,2.5,0.5,3,09:00,{answer}"
    )
    found = notes(write(tmp_path, "boating", table))
    assert ["burn 266 gallons" in note.cause for note in found] == [True] * count


def test_a_crop_calendar_with_conservation_tillage(tmp_path):
    table = (
        "emitter,crop,acres,silt,passes,conservation,reduction,calendar,Oct,Nov,days_of_week,"
        "hours_of_day\nT,corn,100,32%,4,50%,50%,Apr,,,Mon-Sat,07:00-19:00\nT,oats,100,32%,1,,,,3,1,,"
    )
    mass = hourly_grams(write_site(tmp_path, "tilling", table), "PM10")
    one_pass = 4.8 * 0.21 * 8 * 100 * LB
    by_month = mass.groupby(mass.index.month).sum() / one_pass
    assert by_month[by_month > 0].to_dict() == pytest.approx({4: 3, 10: 0.75, 11: 0.25})
    assert set(mass[mass > 0].index.hour) == set(range(7, 19))


@pytest.mark.parametrize(
    ("table", "nox"),
    [
        ("service,tier,count,fuel_per_day\nswitch,class III,1,typical", 83_220 * 362),
        ("service,tier,gallons\nline haul,Class II,10", 2700),
        ("service,tier,railroad,system_share\nline haul,0,Amtrak,1%", 750_000 * 178),
        ("service,tier,gallons,work_per_fuel\nline haul,tier 4,10,typical", 208 * 1.3),
        ("service,tier,gallons,work_per_fuel\nswitch,tier 0 standard,10,15 hp-hr/gal", 150 * 11.8),
    ],
)
def test_railroads(tmp_path, table, nox):
    write(tmp_path, "locomotives", "emitter," + table.replace("\n", "\nL,"))
    assert (grams(tmp_path)["NOx"], assumptions(tmp_path)) == (pytest.approx(nox), ())


RIVER = (
    "emitter,river,port_fuel,total_fuel,fuel_rate,fuel_density,NOx (g/kWh)\n"
    "Port,Ohio,300 gal,,195 g/kWh,3 kg/gal,12.5\nOther port,Red,50 gal,,195 g/kWh,3 kg/gal,12.5\n"
    "Underway,Ohio,,{} gal,195 g/kWh,3 kg/gal,12.5"
)


def test_a_rivers_underway_fuel_is_its_total_less_its_ports(tmp_path):
    found = estimates(write(tmp_path, "rivers", RIVER.format(1000)))
    assert [e.grams / (3 * 64.1) for e in found] == pytest.approx([300, 700, 50], rel=1e-4)
    (problem,) = problems(grams, write(tmp_path, "rivers", RIVER.format(200)))
    assert problem.cause.startswith("'total_fuel' is less than the 300 gal")


def test_30000_cubic_yards_are_3_07_miles_of_pipeline(tmp_path):
    table = (
        "emitter,method,length,easement,trench_width,trench_depth\nP,pipeline,{},typical,typical"
    )
    pm10, _ = estimates(write(tmp_path, "construction_dust", table.format("3.068182 mi,66 ft")))
    assert pm10.terms[3].value == pytest.approx(30_000)
    assert pm10.grams / TON == pytest.approx(3.068182 * 8 * 0.011 + 30 * 0.059)


# Table A.6-1, whose middle row computes to 76.7 and not its 78.2; then other sites.
@pytest.mark.parametrize(
    ("stage", "flow", "capacity", "tons"),
    [
        ("solution mining", 1e6, 100e6, 19.9),
        ("solution mining/fill", 1e6, 100e6, 76.7),
        ("final fill", "", 100e6, 32.8),
        ("solution mining", 1.2e6, 160e6, 19.93 * 1.2),
        ("final fill", "", 160e6, 32.76 * 1.6),
        ("solution mining", 1e6, 20e6, 19.93 * 638 / 5 / 365),
    ],
)
def test_caverns_scaled_to_a_site(tmp_path, stage, flow, capacity, tons):
    table = (
        f"emitter,pollutant,stage,flow (bbl/day),capacity (bbl)\nC,NMHC,{stage},{flow},{capacity}"
    )
    assert grams(write(tmp_path, "brine", table))["NMHC"] / TON == pytest.approx(tons, abs=0.051)


@pytest.mark.parametrize(
    ("kind", "table", "cause"),
    [
        ("boating", f"{BOAT},load\n{SUMMER.replace('summer', 'july')},1", "'season' cannot be"),
        ("boating", f"{BOAT},load\n{SUMMER.replace('2 – 4', '30')},1", "The trips take 30 hours"),
        ("boating", f"{BOAT},idle,full\n{SUMMER},50,50", "'idle_load' is missing"),
        ("boating", f"{BOAT},mid,mid_load\n{SUMMER},50,40", "The throttle's shares total 50%"),
        (
            "tilling",
            "emitter,acres,silt,passes,calendar\nT,1,9%,1,May\nT,1,9%,1,",
            "'calendar' is missing",
        ),
        (
            "tilling",
            "emitter,acres,silt,passes,conservation\nT,1,9%,1,5%",
            "'reduction' is missing",
        ),
        ("locomotives", "emitter,service,tier,gallons\nL,switch,4,1", "'work_per_fuel' is missing"),
    ],
)
def test_bad_rows(tmp_path, kind, table, cause):
    (problem,) = problems(grams, write(tmp_path, kind, table))
    assert problem.cause.startswith(cause)
