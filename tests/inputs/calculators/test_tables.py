"""Each calculator, reached from a table. Expected masses are worked on paper, in grams."""

import csv
import json

import pytest
from support import site
from support.calculators import LB, MILE_KM, TON, grams, write
from support.files import problems

import emisfact
from emisfact.outputs.tables.project import calculation_table, reference_table
from emisfact.project.load import load_inventories


@pytest.mark.parametrize(
    ("kind", "table", "expected"),
    [
        (
            "engines",
            "emitter,equipment,kW,model_year,count,mode,load (%),hours\n"
            "T,marine,300,2003/2006,2,up,50,100\nT,marine,300,2003/2006,2,down,25,200",
            {"NOx": 300 * 2 * 100 * 9.8},
        ),
        (
            "engines",
            "emitter,equipment,power,hours_per_trip,trips_per_day,days\nC,Crane,400 hp,0.5,4,100",
            {"NOx": 400 * 200 * 4.41e-6 * TON},
        ),
        (
            "engines",
            "emitter,hp,hours,load,use,deterioration,fuel_rate (g/hp-hr),sulfur "
            "(ppm),NOx (g/hp-hr),CO (g/kg)\nE,100,10,0.5,40%,1.1,200,15,5,20",
            {
                "NOx": 200 * 5 * 1.1,
                "CO": 200 * 4 * 1.1,
                "SO2": 200 * 200 * 30e-6,
                "CO2": 200 * 200 * 0.87 * 44 / 12,
            },
        ),
        (
            "vehicles",
            "emitter,vehicle,trips,distance (mi)\nH,haul truck,1000,25",
            {"NOx": 25_000 * MILE_KM * 2.5918},
        ),
        ("vehicles", "emitter,vehicle,workers,days\nC,crew truck,9,10", {"NOx": 3 * 10 * 61.2}),
        (
            "commuters",
            "emitter,workers,population,distance (mi)\nC,10,3000,10\nC,,1000,30",
            {"CO2": 10 * 250 * 2 * 15 * 6.1 * LB / 21 * 0.87 * 44 / 12},
        ),
        (
            "locomotives",
            "emitter,service,model_year,fuel (gal)\nL,switch,2003,1000",
            {"NOx": 202_000},
        ),
        (
            "locomotives",
            'emitter,service,tier,traffic (ton-mi),fuel_index\nL,line-haul,"25% tier 1, '
            '75% tier 2",800000,800 ton-mi/gal',
            {"NOx": 112_000},
        ),
        (
            "locomotives",
            "emitter,service,tier,traffic (ton-mi),railroad\nL,line haul,Class I,8090.66e6,BNSF",
            {"NOx": 9_207_696 * 190.88},
        ),
        (
            "construction_dust",
            "emitter,method,conditions,acres,months,wet_days\nD,area,worst case,10,2,73",
            {"PM10": 8.6 * 0.8 * TON, "PM2.5": 0.688 * TON},
        ),
        (
            "construction_dust",
            "emitter,method,acres,months,onsite_volume (yd3),offsite_volume (yd3)\n"
            "D,earthwork,10,2,30000,1000",
            {"PM10": (0.22 + 1.77 + 0.22) * TON},
        ),
        (
            "construction_dust",
            "emitter,method,acres,work_hours,scraper_hours,haul_hours\nD,equipment,10,100,20,5",
            {"PM10": (130 + 980 + 470) * LB},
        ),
        (
            "tilling",
            "emitter,acres,silt (%),passes\nT,100,32,3",
            {"PM10": 4.8 * 0.21 * 8 * 300 * LB, "PM2.5": 4.8 * 0.042 * 8 * 300 * LB},
        ),
        (
            "livestock",
            "emitter,facility,head\nF,feedlot,2000\nD,dairy,1000",
            {"PM10": 52.4 * 365 * LB, "PM2.5": 0.15 * 52.4 * 365 * LB},
        ),
        (
            "brine",
            "emitter,pollutant,concentration (ppm),flow (bbl/day),days,released\n"
            "B,CH4,2,1000,10,85%",
            {"CH4": 2e-6 * 420_000 * 10 * 0.85 * LB},
        ),
        (
            "other",
            "emitter,pollutant,activity,factor,control\nA,CO,10 tonne,2 kg/ton,25%\n"
            "B,CO,40 blasts/yr,5 lb/blast,",
            {"CO": 1e7 / TON * 1500 + 200 * LB},
        ),
        ("other", "emitter,activity (MMBtu),NOx (lb/MMBtu)\nA,1000,0.1", {"NOx": 100 * LB}),
        ("other", "emitter,activity (gal),NOx (lb/1000 gal)\nA,5000,20", {"NOx": 100 * LB}),
        ("other", "emitter,activity (scf),NOx (lb/10^6 scf)\nA,2e6,50", {"NOx": 100 * LB}),
        ("other", "emitter,activity (acre),PM10 (ton/acre-yr)\nA,10,0.38", {"PM10": 3.8 * TON}),
        ("other", "emitter,activity (km),PM10 (lb/VMT)\nA,10,2", {"PM10": 20 / MILE_KM * LB}),
        (
            "engines",
            "emitter,hp,Hours/yr,Qty,Utilization,load,NOx (g/hp-hr)\nE,100,10,3,50%,0.4,5",
            {"NOx": 3000},
        ),
    ],
)
def test_masses(tmp_path, kind, table, expected):
    found = grams(write(tmp_path, kind, table))
    assert {name: found[name] for name in expected} == pytest.approx(expected)


@pytest.mark.parametrize(
    ("kind", "table", "cause"),
    [
        (
            "engines",
            "emitter,equipment,power (kg),hours\nE,crane,1,1",
            "The unit 'kg' has the wrong dimension",
        ),
        ("engines", "emitter,equipment,power,hours\nE,crane,1,1", "'power' has no unit"),
        ("engines", "emitter,equipment,hp,hours,load\nE,marine,100,1,120%", "'load' is 120%"),
        ("engines", "emitter,equipment,hp,hours\nE,marine,100,1", "'load' is missing"),
        ("engines", "emitter,equipment,hp,hours\nE,crane,1,9000", "'hours' comes to 9,000 hours"),
        ("engines", "emitter,equipment,hp,hours\nE,crane,1,-5", "'hours' is negative"),
        ("engines", "emitter,equipment,hp,hours\nE,crane,big,5", "'big' is not a number"),
        (
            "engines",
            "emitter,equipment,hp,hours\nE,excavator,1,1",
            "The catalog has no nonroad entry 'excavator'",
        ),
        (
            "engines",
            "emitter,equipment,hp,hours_per_day,days\nE,crane,1,25,1",
            "The work comes to 25 hours a day",
        ),
        ("engines", "emitter,equipment,hp,hours,days\nE,crane,1,8,250", "'days' is not used"),
        (
            "engines",
            "emitter,equipment,hp,hours,deterioration\nE,crane,1,8,0.1",
            "A deterioration of 0.1 would lower",
        ),
        ("vehicles", "emitter,vehicle,trips,distance\nH,haul truck,1,25", "'distance' has no unit"),
        (
            "locomotives",
            "emitter,service,tier,gallons\nL,switch,50% tier 0,1",
            "The fleet's shares total 50.0%",
        ),
        (
            "construction_dust",
            "emitter,method,acres,months\nD,area,1,13",
            "'duration' comes to 9,490 hours",
        ),
        ("tilling", "emitter,acres,silt,passes\nT,100,132,3", "'silt' is 132%"),
        (
            "other",
            "emitter,pollutant,activity,factor\nA,CO,10 gal,2 kg/ton",
            "The unit 'kg/ton' has the wrong dimension",
        ),
    ],
)
def test_bad_rows(tmp_path, kind, table, cause):
    (problem,) = problems(grams, write(tmp_path, kind, table))
    assert (problem.where[:12], problem.cause[: len(cause)], bool(problem.remedy)) == (
        "t.csv, row 2",
        cause,
        True,
    )


def test_modes_must_fit_in_a_year_together(tmp_path):
    table = "emitter,equipment,hp,mode,hours\nE,crane,1,idle,5000\nE,crane,1,lift,5000"
    assert problems(grams, write(tmp_path, "engines", table))[0].where == "t.csv, row 3"


def test_a_flagged_factor_warns_and_a_project_can_override_it(tmp_path):
    table = "emitter,equipment,hp,hours\nD,construction dozer,100,10"
    assert load_inventories(write(tmp_path, "engines", table))[2][0].cause.startswith(
        "The catalog's value for 'construction dozer' is impossible"
    )
    own = "kind,name,pollutant,value,unit,includes_load\n" + "".join(
        f"nonroad,Construction dozer,{p},4,g/hp-hr,yes\n"
        for p in ("VOC", "NOX", "CO", "PM10", "CO2")
    )
    write(tmp_path, "engines", table, '[inputs]\ncatalog = "own.csv"', own=own)
    assert (grams(tmp_path)["NOX"], load_inventories(tmp_path)[2]) == (pytest.approx(4000), [])


def test_derived_pollutants_and_co2e(tmp_path):
    table = "emitter,activity (hr),PM10 (g/hr),PM2.5 (g/hr),CO2 (g/hr)\nA,1,100,,1000\nB,1,100,10,"
    rules = (
        '[[derived]]\npollutant = "PM25"\nof = "PM10"\nratio = "diesel exhaust"\n[[derived]]\n'
        'pollutant = "CH4"\nof = "CO2"\nratio = 0.01\n[warming_potentials]\nCH4 = 25'
    )
    assert grams(write(tmp_path, "other", table, rules)) == pytest.approx(
        {"PM10": 200, "PM2.5": 102, "CO2": 1000, "CH4": 10, "CO2e": 1250}
    )


def test_the_command_shows_the_equation_inputs_and_source(tmp_path, run):
    write(tmp_path, "vehicles", "emitter,vehicle,days\nC,crew truck,1")
    table = list(
        csv.reader(run("inventory", tmp_path, "--format", "csv", "--unit", "g").out.splitlines())
    )
    assert (table[0], table[4]) == (
        ["scenario", "emitter", "pollutant", "mass", "unit"],
        ["", "C", "NOx", "61.2", "g/yr"],
    )
    (step,) = json.loads(run("inventory", tmp_path, "--format", "json").out)[3]["steps"]
    assert step["equation"] == "trips × distance × factor"
    assert [(term["value"], term["unit"]) for term in step["inputs"]] == [
        (1, ""),
        (40, "mi"),
        (1.53, "g/mi"),
    ]
    assert step["inputs"][2]["source"].endswith("Table A.3-1 (2006)")
    assert len(run("catalog", "crew truck NOx", "--format", "csv").out.splitlines()) == 2


def test_apportionment_by_traffic_times_length(tmp_path):
    sources = site.TABLES["sources.csv"].replace("SPUR,Road", "SPUR,Spur")
    table = "emitter,group,traffic,by\n*,Road,10,traffic x length\n*,Spur,20,traffic x length\n"
    project = emisfact.load_project(site.write(tmp_path, sources=sources, apportionment=table))
    assert [work.share for work in project.emissions.emitter_rates[:2]] == pytest.approx([0.8, 0.2])


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("emitter,now,later\nLoader,0,5", "The throughput in 'now' is 0"),
        ("emitter,now,later\nLoader,1,", "The throughput is missing"),
        ("group,now,later\nPot,1,2", "There is no group 'Pot'"),
        ("emitter,now,later\nLoader,1,2\nLoader,1,3", "This row and that at"),
        ("emitter,Plan A,plan-a\nLoader,1,2", "The scenario 'plan-a' cannot be told"),
    ],
)
def test_bad_scenarios(tmp_path, table, cause):
    (problem,) = problems(
        emisfact.load_project,
        site.write(tmp_path, bottom='scenarios = "scenarios.csv"', scenarios=table),
    )
    assert problem.cause.startswith(cause)


def test_a_fraction_under_a_percent_heading_is_pointed_out(tmp_path):
    write(tmp_path, "engines", "emitter,hp,hours,load (%),NOx (g/hp-hr)\nE,100,10,0.8,5")
    (warning,) = load_inventories(tmp_path)[2]
    assert warning.remedy == "If 80% is meant, write 80."


def test_a_part_cannot_exceed_its_whole(tmp_path):
    rule = '[[derived]]\npollutant = "PM2.5"\nof = "PM10"\nratio = 15'
    write(tmp_path, "other", "emitter,activity (mi),PM10 (g/mi)\nA,1,1", rule)
    assert problems(grams, tmp_path)[0].cause.startswith("PM2.5 is a part of PM10")


def test_the_reports_calculations_cite_each_source_once(tmp_path):
    write(tmp_path, "engines", "emitter,equipment,hp,hours\nA,crane,1,1\nB,crane,2,2")
    references = {}
    calculations = calculation_table(load_inventories(tmp_path)[0][None], "g", references)
    ((number, source),) = reference_table(references, "").rows
    assert source.endswith("Table D-8 (2010)")
    assert all(row[4].endswith(number) for row in calculations.rows)
