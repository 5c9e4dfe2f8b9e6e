"""Rows that could give a wrong mass in silence are read rightly, refused, or an assumption."""

import pytest
from support.calculators import assumptions, grams, write
from support.files import problems

BOAT = "emitter,boats,kW,NOx (g/kWh),load,launch,season,trips_per_week,weekday_share,hours_per_trip"
ROAD = "emitter,VMT,silt (%),weight (ton),control"
RAIL = "emitter,gallons,service,tier,model_year"
RIVER = "emitter,NOx (g/gal),river,port_fuel (gal),total_fuel (gal)\nP,1,Ohio,3,\nT,1,Ohio,,10"
EROSION = "emitter,acres,material,shape,disturbances,fastest_mile (m/s),gust_factor"
BOILER = "emitter,catalog_entry,activity,control,NOx (lb/10^6 scf)"
FIELD = "emitter,acres,silt,passes,calendar,days_of_week,hours_of_day"


@pytest.mark.parametrize(
    ("season", "days"),
    [
        ("Summer (Jun – Aug)", 92),
        ("spring and fall", 183),
        ('"spring, summer, and autumn"', 275),
        ("all year", 365),
    ],
)
def test_every_season_of_a_list_counts(tmp_path, season, days):
    write(tmp_path, "boating", f"{BOAT}\nB,1,1,1,1,8:00,{season},7,25%,1")
    assert grams(tmp_path)["NOx"] == pytest.approx(days)


@pytest.mark.parametrize(("answer", "hours"), [("10-20", 0.25), ("2-4 hours", 3), ("90", 1.5)])
def test_a_bin_is_in_its_headings_unit(tmp_path, answer, hours):
    write(tmp_path, "boating", f"{BOAT} (min)\nB,1,1,1,1,8:00,summer,7,25%,{answer}")
    assert grams(tmp_path)["NOx"] == pytest.approx(92 * hours)


def test_an_open_bins_value_is_in_its_own_unit(tmp_path):
    table = f"{BOAT}\nB,1,1,1,1,8:00,summer,7,25%,More than 8 hours"
    bins = "kind,name,item,value,unit\nsurvey bin,More than 8 hours,value,600,min"
    write(tmp_path, "boating", table, '[inputs]\ncatalog = "bins.csv"', bins=bins)
    assert grams(tmp_path)["NOx"] == pytest.approx(920)


@pytest.mark.parametrize(
    ("kind", "table", "words"),
    [
        ("boating", f"{BOAT}\nB,1,1,1,1,8:00,spring - fall,7,25%,1", "'spring - fall'"),
        ("boating", f"{BOAT}\nB,1,1,1,1,8:00,all but winter,7,25%,1", "'all but winter'"),
        ("boating", f"{BOAT}\nB,1,1,1,1,8:00,summer (Jul),7,25%,1", "'summer (jul)'"),
        ("boating", f"{BOAT}\nB,1,1,1,1,8:00,fall,7,25% | 25%,1", "total 50%"),
        ("tilling", f"{FIELD}\nF,1,50%,1,Apr 15 - May 15,all,all", "whole months"),
        ("tilling", f"{FIELD}\nF,1,50%,1,Apr,all,daylight", "follows the sun"),
    ],
)
def test_refused(tmp_path, kind, table, words):
    assert words in problems(grams, write(tmp_path, kind, table))[0].cause


@pytest.mark.parametrize(
    ("kind", "start", "doubtful", "settled", "words"),
    [
        ("unpaved_roads", f"{ROAD}\nA,1,8,30,80\nB,1,8,30,", "0.8", "0.8%", "read as 0.8%"),
        ("unpaved_roads", f"{ROAD}\nA,1,8,30,", "water spray", "75%", "transfer point"),
        ("unpaved_roads", f"{ROAD}\nA,1,8,30,", "broom sweeping", "20%", "paved road"),
        ("locomotives", f"{RAIL}\nA,1,line haul,", ",2012", "2,2012", "Tier 2"),
        ("rivers", f"{RIVER}\nQ,1,Ohio River,2,", "", "\nU,1,Ohio River,,2", "has no total"),
        ("wind_erosion", f"{EROSION}\nA,1,scoria,flat,1,30,", "1.5", "", "not used"),
    ],
)
def test_an_assumption_and_what_settles_it(tmp_path, kind, start, doubtful, settled, words):
    (assumption,) = assumptions(write(tmp_path, kind, start + doubtful))
    assert words in assumption.cause
    assumed = grams(tmp_path)
    assert not assumptions(write(tmp_path, kind, start + settled))
    assert grams(tmp_path) == pytest.approx(assumed)


def test_a_boilers_control_is_seldom_for_every_pollutant(tmp_path):
    (assumption,) = assumptions(write(tmp_path, "other", f"{BOILER}\nB,gas boiler,1 MMscf,90%,"))
    assert "NOx (lb/10^6 scf)" in assumption.remedy
    assert not assumptions(write(tmp_path, "other", f"{BOILER}\nB,gas boiler,1 MMscf,,10"))
    assert grams(tmp_path)["CO"] / grams(tmp_path)["NOx"] == pytest.approx(8.4)


def test_a_railroads_class_in_digits_and_a_yard(tmp_path):
    write(tmp_path, "locomotives", f"{RAIL}\nA,1,line haul,Class 1,\nB,1,yard,class 3,")
    assert grams(tmp_path)["NOx"] == pytest.approx(0.14 * 270 + 0.86 * 178 + 362)


def test_a_fields_bare_silt_above_one_is_a_percentage(tmp_path):
    write(tmp_path, "tilling", "emitter,acres,silt,passes\nF,1,32,1")
    assert grams(tmp_path)["PM10"] == pytest.approx(4.8 * 0.21 * 8 * 453.59237)


def test_a_caverns_gas_is_the_studys(tmp_path):
    write(tmp_path, "brine", "emitter,stage,capacity,density\nC,final fill,100e6 bbl,typical")
    assert grams(tmp_path) == pytest.approx({"NMHC": 32.8 * 907_184.74}, rel=2e-3)


@pytest.mark.parametrize(
    ("cells", "code", "column"),
    [
        ("100 hp,10,120%", "above-100-percent", "load"),
        ("100,10,50%", "missing-unit", "power"),
        ("100 hp,,50%", "missing-value", "hours"),
    ],
)
def test_an_error_is_placed_at_the_column_that_it_is_about(tmp_path, cells, code, column):
    write(tmp_path, "engines", f"emitter,NOx (g/kWh),power,hours,load\nE,1,{cells}")
    (problem,) = problems(grams, tmp_path)
    assert (problem.code, problem.about) == (code, column)
    assert column in problem.where


def test_an_assumed_value_is_offered_as_a_setting_if_its_column_is_absent(tmp_path):
    write(tmp_path, "construction_dust", "emitter,method,acres,months\nA,area,1,1\nB,area,2,1")
    (assumption,) = assumptions(tmp_path)
    assert assumption.code == "average-conditions-assumed"
    assert assumption.fix.section == "calculators.construction_dust"
    assert assumption.fix.options[0].settings == {"values": {"conditions": "average"}}


def two_diesels(folder, headings="", small="", large=""):
    table = (
        f"emitter,equipment,power (hp),hours,load{headings}\n"
        f"Small,stationary diesel,600,1000,100%{small}\n"
        f"Large,stationary diesel,601,1000,100%{large}"
    )
    return assumptions(write(folder, "engines", table))


@pytest.mark.parametrize("empty_column", [(), (",CO2 (g/hp-hr)", ",", ",")])
def test_an_engine_lacks_a_pollutant_that_its_like_has(tmp_path, empty_column):
    small, large = two_diesels(tmp_path, *empty_column)
    assert small.code == large.code == "pollutant-missing-from-like-row"
    assert "'Small' has no factor for CO2" in small.cause
    assert "'Large' has no factor for SO2" in large.cause


@pytest.mark.parametrize(
    "settled",
    [
        (",fuel_rate (lb/hp-hr),sulfur", ",0.367,", ",,15 ppm"),
        (",CO2 (g/hp-hr),SO2 (g/hp-hr)", ",520,", ",,0.005"),
        (",CO2 (g/hp-hr),SO2 (g/hp-hr)", ",-,", ",,-"),
    ],
)
def test_what_settles_a_lacking_pollutant(tmp_path, settled):
    assert two_diesels(tmp_path, *settled) == ()


@pytest.mark.parametrize(
    ("gas", "heat", "said"),
    [
        ("102000 MMBtu", "1020", ""),
        ("102000 MMBtu", "typical", ""),
        ("115000 MMBtu", "1150", "only turns the heat into a volume"),
        ("100 MMscf", "1150", "is not used"),
        ("1e8 scf", "900", "is not used"),
        ("100 MMscf", "", ""),
    ],
)
def test_a_boilers_factors_are_for_one_heating_value(tmp_path, gas, heat, said):
    """Each row burns 100 million scf, at 100 lb of NOx a million."""
    table = f"emitter,catalog_entry,activity,heating_value (Btu/scf)\nB,gas boiler,{gas},{heat}"
    assert grams(write(tmp_path, "other", table))["NOx"] / 453.59237 == pytest.approx(10_000)
    found = [(a.code, said in a.cause) for a in assumptions(tmp_path)]
    assert found == [("gas-factors-not-scaled", True)] * bool(said)


def test_a_gas_with_its_own_factors_needs_no_scaling(tmp_path):
    columns = ",".join(f"{name} (lb/10^6 scf)" for name in ("NOx", "CO", "PM10", "PM2.5", "SO2"))
    table = (
        f"emitter,catalog_entry,activity,heating_value (Btu/scf),{columns}\n"
        "B,gas boiler,1150 MMBtu,1150,113,95,8.6,8.6,0.6"
    )
    assert assumptions(write(tmp_path, "other", table)) == ()
