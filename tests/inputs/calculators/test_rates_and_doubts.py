"""The calculators' short-term rates and phases, and each assumption with what settles it."""

import datetime as dt
from functools import partial

import pytest
from support.calculators import LB, TON, assumptions, estimates, grams, write, write_site
from support.files import problems
from support.fixes import answer

import emisfact
from emisfact.common.messages import Problems
from emisfact.core.amounts import Amount, Estimate, Term
from emisfact.inventory.derived import derive, derive_co2e

ENGINE = "emitter,kW,load,NOx (g/kWh)"


@pytest.mark.parametrize(
    ("kind", "table", "hourly", "daily"),
    [
        ("engines", f"{ENGINE},hours,count,use\nE,100,0.5,2,500,3,10%", 300, None),
        ("engines", f"{ENGINE},hours,peak_load\nE,100,0.5,2,500,100%", 200, None),
        ("engines", f"{ENGINE},hours_per_day,days,use\nE,100,0.5,2,8,40,50%", 100, 400),
        ("engines", f"{ENGINE},hours_per_day,days\nE,100,1,2,0.5,52", 100, 100),
        (  # The highest of A's modes, and B beside it.
            "engines",
            f"{ENGINE},engine,mode,hours_per_day,days\nE,100,0.1,2,A,idle,4,9\n"
            "E,100,0.9,2,A,full,2,9\nE,100,0.5,2,B,full,1,9",
            180 + 100,
            80 + 360 + 100,
        ),
        (
            "vehicles",
            "emitter,days,trips_per_day,trips_per_hour,miles,NOx (g/mi)\nV,9,8,2,5,3",
            30,
            120,
        ),
        ("locomotives", "emitter,service,tier,count,fuel_per_day\nL,switch,0,2,10 gal", None, 5240),
        ("other", "emitter,activity (hr),NOx (lb/hr)\nG,500,7.05", 7.05 * LB, None),
        ("other", "emitter,activity (MMBtu),activity_per_hour,NOx (g/MMBtu)\nB,900,4,5", 20, None),
        (
            "brine",
            "emitter,pollutant,concentration,flow,density,days\nB,NOx,1%,100 l/hr,1 kg/l,9",
            1000,
            24_000,
        ),
        (
            "construction_dust",
            "emitter,method,acres,work_hours,work_days,wet_days\nD,equipment,10,80,10,100",
            1.3 * LB,
            10.4 * LB,
        ),
        (
            "storage_piles",
            "emitter,acres,silt,wet_days,windy_time\nP,235,1.5%,130,15%",
            1.7 * 365 / 24 * LB,
            1.7 * 365 * LB,
        ),
    ],
)
def test_short_term_rates(tmp_path, kind, table, hourly, daily):
    found = estimates(write(tmp_path, kind, table))
    pollutant = "NOx" if any(e.pollutant == "NOx" for e in found) else found[0].pollutant
    own = [estimate for estimate in found if estimate.pollutant == pollutant]
    for name, expected in (("hourly", hourly), ("daily", daily)):
        rates = [getattr(estimate, name) for estimate in own]
        assert (None if None in rates else sum(r.grams for r in rates)) == pytest.approx(expected)
        assert all(rate.working for rate in rates if rate)


def test_bay_areas_generator(tmp_path, run):
    """Its 192.21 lb a day takes a pound as 454 g."""
    write(tmp_path, "engines", "emitter,hp,load,NOx (g/hp-hr),hours/day,days\nG,900,1,4.04,24,2")
    assert round(grams(tmp_path, "daily")["NOx"] / 454, 2) == 192.21
    assert "8.01601 lb/hr = power × 1 hr × factor × load" in run("inventory", tmp_path).out


def test_a_phase_is_one_job_however_many_years_it_touches(tmp_path):
    table = f"{ENGINE},phase,hours_per_day,days\nE,100,1,2,Dig,8,400\nE,100,1,2,Pave,8,10"
    activity = "emitter,phase,start,end\nE,Dig,2023-01-01,2024-06-30\nE,Pave,2024-07-01,2024-07-10"
    write_site(tmp_path, "engines", table, "years = [2023, 2024]", activity=activity)
    rates = emisfact.load_project(tmp_path, strict=True).hourly_rates().sum("source")[0]
    assert float(rates.sel(time=slice(None, "2024-06-30")).sum()) * 3600 == pytest.approx(640_000)
    assert float(rates.sel(time=slice("2024-07-01", None)).sum()) * 3600 == pytest.approx(16_000)


def test_derived_pollutants_keep_their_phase_dates_and_rates():
    dates = dt.date(2027, 1, 1), dt.date(2027, 12, 31)
    job, hour, day = (partial(Amount, per=per, where="") for per in ("job", "hour", "day"))
    given = [
        Estimate("E", "CO2", "", job(100), hour(4), day(8), phase="Dig", dates=dates),
        Estimate("E", "CH4", "", job(1), hour(1), phase="Dig", dates=dates),
        Estimate("E", "CO2", "", None, hour(7), phase="Pave"),
    ]
    found = derive_co2e(given, "AR4")
    assert [(e.mass, e.hourly.grams, e.daily, e.phase, e.dates) for e in found] == [
        (job(125), 29, None, "Dig", dates),
        (None, 7, None, "Pave", None),
    ]


def test_a_row_that_a_derived_pollutant_skips_is_pointed_out(tmp_path):
    table = "emitter,activity (mi),PM10 (g/mi),PM2.5 (g/mi)\nA,1,10,1\nA,1,10,\nB,1,10,"
    found, rows = Problems(), estimates(write(tmp_path, "other", table))
    (derived,) = derive(rows, "PM2.5", {"PM10": Term("ratio", 0.5)}, problems=found)
    assert (derived.emitter, [mark_unknown.where for mark_unknown in found.warnings]) == (
        "B",
        ["t.csv, row 3"],
    )


def test_a_count_as_construction_schedules_head_it(tmp_path):
    table = (
        "Equipment Type,Number per Day,Hours Per Day,Horsepower,Load Factor,Days,PM10 (g/hp-hr)\n"
        "Dozers,2,8,367,0.40,40,0.14"
    )
    assert round(grams(write(tmp_path, "engines", table))["PM10"] / TON, 4) == 0.0145
    assert assumptions(tmp_path) == ()


def test_a_model_year_that_was_stored_as_a_decimal(tmp_path):
    table = "emitter,equipment,kW,model_year,load,hours\nT,marine,1000,1995.0,1,1"
    assert grams(write(tmp_path, "engines", table))["NOx"] == pytest.approx(13_200)


# Each table, and then the same with what its assumption asks for.
@pytest.mark.parametrize(
    ("kind", "table", "settled"),
    [
        (
            "engines",
            "hp,hours,equipment,Shifts\n9,1,crane,2",
            "hp,hours,equipment,notes\n9,1,crane,2",
        ),
        (
            "engines",
            "hp,hours,equipment,load\n9,1,crane,0.5",
            "hp,hours,equipment,load\n9,1,crane,",
        ),
        (
            "engines",
            "hp,hours,equipment,Year\n9,1,crane,2027",
            "hp,hours,equipment,model_year\n9,1,crane,2027",
        ),
        (
            "engines",
            "hp,hours,load (%),CO (g/kWh)\n9,1,0.8,1",
            "hp,hours,load (%),CO (g/kWh)\n9,1,0.8%,1",
        ),
        (
            "engines",
            "hp,hours,equipment,load\n99,1,tug,1",
            "hp,hours,equipment,load,model_year\n99,1,tug,1,N/A",
        ),
        (
            "engines",
            "hp,hours,equipment,model_year\n99,1,tug,2001",
            "hp,hours,equipment,model_year,load\n99,1,tug,2001,typical",
        ),
        (
            "engines",
            "hp,hours,equipment,load,tier\n99,1,roller,1,2",
            "hp,hours,equipment,load,tier,life_used\n99,1,roller,1,2,0",
        ),
        (
            "engines",
            "hp,hours,equipment,load,deterioration,tier\n99,1,roller,1,1,4",
            "hp,hours,equipment,load,deterioration,tier\n99,1,roller,1,1,4 final",
        ),
        (
            "engines",
            "hp,hours,load,CO (g/kWh),NOx (g/kWh)\n9,1,1,1,1\n9,1,1,1,",
            "hp,hours,load,CO (g/kWh),NOx (g/kWh)\n9,1,1,1,1\n9,1,1,1,-",
        ),
        ("vehicles", "vehicle,days\ncrew truck,9", "vehicle,days,distance\ncrew truck,9,typical"),
        (
            "locomotives",
            "service,tier,gallons,count\nswitch,0,9,2",
            "service,tier,gallons,count\nswitch,0,9,",
        ),
        (
            "construction_dust",
            "method,acres,months\narea,1,1",
            "method,acres,months,conditions\narea,1,1,average",
        ),
        (
            "unpaved_roads",
            "trips,length,silt,weight\n9,1 km,8%,9 t",
            "one way trips,length,silt,weight\n9,1 km,8%,9 t",
        ),
        ("unpaved_roads", "VMT,silt,weight\n9,0.08,9 t", "VMT,silt,weight\n9,8%,9 t"),
        (
            "other",
            "pollutant,activity (ton),activity_unit,factor\nCO,1,tonne,1 g/kg",
            "pollutant,activity (ton),activity_unit,factor\nCO,1,tons,1 g/kg",
        ),
    ],
)
def test_each_assumption_is_settled_by_its_remedy(tmp_path, kind, table, settled):
    write(tmp_path, kind, "emitter," + table.replace("\n", "\nE,"))
    before = grams(tmp_path)
    assert len(assumptions(tmp_path)) == 1
    write(tmp_path, kind, "emitter," + settled.replace("\n", "\nE,"))
    assert assumptions(tmp_path) == ()
    assert grams(tmp_path) == pytest.approx(before)


def test_a_default_is_settled_by_accepting_it(tmp_path):
    write(tmp_path, "vehicles", "emitter,vehicle,days\nA,crew truck,9\nB,crew truck,2")
    (mark_unknown,) = assumptions(tmp_path)
    answer(tmp_path, mark_unknown, "typical")
    assert assumptions(tmp_path) == ()
    assert grams(tmp_path)["NOx"] == pytest.approx(11 * 61.2)


@pytest.mark.parametrize(
    ("table", "named"),
    [
        ("emitter,equipment,Rating,hours\nA,crane,9,1\nB,crane,9,1", "Rating"),
        ("emitter,equipment,power,hours\nA,crane,9,1\nB,crane,8,1", '"power (____)" = "power"'),
    ],
)
def test_a_fault_of_a_column_is_one_error(tmp_path, table, named):
    (problem,) = problems(grams, write(tmp_path, "engines", table))
    assert named in problem.remedy
