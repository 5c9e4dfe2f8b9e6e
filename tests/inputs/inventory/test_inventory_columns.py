"""What an inventory's columns are: certain, an assumption that can be settled, or an error."""

import datetime as dt

import pytest
from support.files import problems
from support.fixes import answer
from support.reference import TON
from support.tables import assumptions, estimates, tons, write

POUND, TONNE = 453.59237, 1e6 / TON


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        ("emitter,Hg_kgpa\nA,40", {"Hg": 0.04 * TONNE}),
        ("emitter,NOx_tpa,COEmissionTPY\nA,9,1", {"NOx": 9 * TONNE, "COEmission": 1}),
        ("emitter,NOx..lb.yr.\nA,4000", {"NOx": 2}),
        ("emitter,Odorants (lb/yr)\nA,4000", {"Odorants": 2}),
        (
            "emitter,PM10 (tpy)¹,PM2.5 (tpy) (a),NOx²,SO²\nA,1,2,3,4",
            {"PM10": 1, "PM2.5": 2, "NOx": 3, "SO2": 4},
        ),
        (
            "emitter,NOx,CO,SO2,VOC\nA,12.5¹,2 (a),1.5×10⁻³,N/A",
            {"NOx": 12.5, "CO": 2, "SO2": 0.0015},
        ),
        (
            "emitter,Chromium (VI),PM10 (filterable)\nA,1,2",
            {"Chromium (VI)": 1, "PM10 (filterable)": 2},
        ),
        ("emitter,NOx (tpy),NOx (lb/yr)\nA,2.0,4010", {"NOx": 2}),
        ("A quarry of 500 tons a day\nemitter,NOx\nA,2", {"NOx": 2}),
        ("Unit ID,emitter,PM10,\n,,lb/hr,tpy\nCrushing,,,\nC-1,A,0.27,0.34", {"PM10": 0.34}),
        ("emitter,Year,NOx\nA,2020,2", {"NOx": 2}),
    ],
)
def test_columns_that_are_certain(tmp_path, table, expected):
    assert tons(write(tmp_path, table)) == {("A", name): mass for name, mass in expected.items()}
    assert not assumptions(tmp_path)


@pytest.mark.parametrize(
    ("table", "code", "masses"),
    [
        ("emitter,Odor\nA,2", "unknown-column-read-as-pollutant", [2]),
        ("emitter,NOx (lb/yr),CO\nA,4000,3", "unit-unlike-other-columns", [2, 3]),
        ("emitter,Hg\nA,40", "implausible-mass", [40]),
        ("emitter,Hg\nA,1\nHg is given as pounds yearly", "caption-mentions-other-unit", [1]),
        ("emitter,NOx\nA,<0.01", "less-than-amount", [0.01]),
        ("emitter,NOx,Heat (MMBtu)\nA,2,9", "unused-columns", [2]),
        ("emitter,NOx,CO after control (tpy)\nA,2,9", "unused-columns", [2]),
        ("emitter,NOx,MW,Latitude\nA,2,600,39.7", "unused-columns", [2]),
        (
            "emitter,Throughput (tpy),CO EF (lb/ton),CO (lb/MMBtu),CO\nA,5,1,1,2",
            "unused-columns",
            [2],
        ),
        ("emitter,NOx,,CO\nA,2,9,1", "numbers-without-heading", [2, 1]),
        ("emitter,NOx¹,CO²\nA,2,9", "co2-may-be-footnoted-co", [2, 9]),
        ("emitter,NOx\nA,1\nB,2\nTotal,3\nThreshold,250", "rows-below-total", [1, 2, 250]),
        ("emitter,Year,NOx\nA,2025,1\nB,2026,2", "inventory-dates-unused", [1, 2]),
        ("emitter,NOx (lb/hr)\nA,2", "rate-read-as-annual-mean", [8.76]),
    ],
)
def test_what_is_read_until_an_assumption_is_settled(tmp_path, table, code, masses):
    (assumption,) = assumptions(write(tmp_path, table))
    assert assumption.code == code
    assert list(tons(tmp_path).values()) == masses


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("emitter,Hg_kg_pa\nA,40", "'Hg_kg_pa' seems to hold a unit"),
        ("emitter,NOx klb\nA,40", "'NOx klb' seems to hold a unit"),
        ("emitter,Hg (kilos)\nA,40", "'kilos' is not a known unit"),
        ("emitter,PM10 (lb/ton)\nA,40", "lb/ton is a factor"),
        ("Table 2 (all values in lb/year or as noted)\nemitter,NOx\nA,4", "A title or note"),
        ("All emissions are in 1000 tons\nemitter,NOx,CO\nA,4,1", "A title or note"),
        ("emitter,NOx\nA,10³", "'10³' is not a number"),
    ],
)
def test_an_unread_unit_is_never_the_default(tmp_path, table, cause):
    (problem,) = problems(tons, write(tmp_path, table))
    assert problem.cause.startswith(cause)


def test_a_title_in_thousands(tmp_path):
    table = "All emissions are in 1,000 tons\nemitter,NOx\nA,4"
    assert tons(write(tmp_path, table, inputs="")) == {("A", "NOx"): 4000}


def test_two_blocks_get_one_error_that_offers_each(tmp_path):
    table = "Emitter,Controlled,,Uncontrolled,\n,PM10,PM2.5,PM10,PM2.5\nA,1,0.2,10,2"
    (problem,) = problems(tons, write(tmp_path, table))
    answer(tmp_path, problem, "'Controlled")
    assert tons(tmp_path) == {("A", "PM10"): 1, ("A", "PM2.5"): 0.2}
    write(tmp_path, table, 'ignore = "Controlled *"')
    assert tons(tmp_path) == {("A", "PM10"): 10, ("A", "PM2.5"): 2}


@pytest.mark.parametrize(("choice", "mass"), [("limit", 1.01), ("half", 1.005), ("zero", 1)])
def test_amounts_below_a_limit(tmp_path, choice, mass):
    table = "emitter,NOx\nA,1\nA,<0.01\nA,neg.\nTotal,1.008"
    write(tmp_path, table, f'less_than = "{choice}"\nrepeats = "sum"')
    assert tons(tmp_path) == {("A", "NOx"): mass}


@pytest.mark.parametrize("ditto", ["", '""""', "〃"])
def test_a_ditto_repeats_the_name_above(tmp_path, ditto):
    table = f"emitter,pollutant,mass\nA,NOx,1\n{ditto},CO,2\nB,NOx,3\n{ditto},CO,N/A"
    assert tons(write(tmp_path, table)) == {("A", "NOx"): 1, ("A", "CO"): 2, ("B", "NOx"): 3}


def test_a_blank_among_names_that_are_written_out_is_missing(tmp_path):
    table = "emitter,pollutant,mass\nA,NOx,1\nA,CO,2\n,SO2,9"
    assert problems(tons, write(tmp_path, table))[0].cause == "'emitter' is missing."


def test_a_blank_group_after_the_emitter_is_no_ditto(tmp_path):
    found = estimates(write(tmp_path, "emitter,group,NOx\nA,Pit,1\nB,,2"))
    assert [estimate.group for estimate in found] == ["Pit", ""]


@pytest.mark.parametrize(
    "table",
    [
        "emitter,NOx (lb/hr),NOx (lb/day),NOx (tpy)\nA,7,14,2",
        "emitter,Max hourly NOx (lb/hr),Daily NOx (lb/day),Annual NOx\nA,7,14,2",
        "emitter,NOx,,\n,lb/hr,lb/day,tpy\nA,7,14,2",
        "emitter,pollutant,mass,unit\nA,NOx,7,lb/hr\nA,NOx,2,tpy\nA,NOx,14,lb/day",
        "emitter,pollutant,lb/hr,lb/day,tpy\nA,NOx,7,14,2",
        "emitter,pollutant,Emissions (lb/hr),Emissions (lb/day),Emissions (tpy)\nA,NOx,7,14,2",
    ],
)
def test_rates_come_with_the_annual_mass(tmp_path, table):
    (found,) = estimates(write(tmp_path, table))
    assert (found.pollutant, found.mass.per) == ("NOx", "year")
    assert (found.hourly.grams, found.daily.grams, found.grams) == pytest.approx(
        (7 * POUND, 14 * POUND, 2 * TON)
    )
    assert not assumptions(tmp_path)


@pytest.mark.parametrize(
    ("unit", "setting", "per", "grams", "hourly"),
    [
        ("g/s", "", "year", 2 * 3600 * 8760, 7200),
        ("g/s", 'basis = "annual mean"', "year", 2 * 3600 * 8760, None),
        ("g/s", 'basis = "operating"', None, 0, 7200),
        ("kg", "", "job", 2000, None),
    ],
)
def test_what_a_lone_figure_means(tmp_path, unit, setting, per, grams, hourly):
    for options, inputs in ((setting, ""), ("", setting)):
        (found,) = estimates(write(tmp_path, f"emitter,NOx ({unit})\nA,2", options, inputs))
        assert (
            found.mass and found.mass.per,
            found.grams,
            found.hourly and found.hourly.grams,
        ) == (
            per,
            pytest.approx(grams),
            hourly and pytest.approx(hourly),
        )


@pytest.mark.parametrize(("second", "hourly"), [("3", 10 * POUND), ("", None)])
def test_a_sum_has_a_rate_only_if_each_row_has(tmp_path, second, hourly):
    table = f"emitter,NOx (lb/hr),NOx (tpy)\nA,7,2\nA,{second},1"
    (found,) = estimates(write(tmp_path, table, 'repeats = "sum"'))
    assert (found.grams, found.hourly and found.hourly.grams) == (
        pytest.approx(3 * TON),
        hourly and pytest.approx(hourly),
    )


def test_rows_for_years_phases_and_dates_are_no_repeats(tmp_path):
    table = (
        "Phase,emitter,Year,Start Date,End Date,DPM (tons)\n"
        "Grading,A,2025,2025-11-03,2026-02-27,1\n"
        ",A,2026,2025-11-03,2026-02-27,2\n"
        "Paving,A,2026,,,3\n"
    )
    assert [(e.phase, *e.dates) for e in estimates(write(tmp_path, table))] == [
        ("Grading", dt.date(2025, 11, 3), dt.date(2025, 12, 31)),
        ("Grading", dt.date(2026, 1, 1), dt.date(2026, 2, 27)),
        ("Paving", dt.date(2026, 1, 1), dt.date(2026, 12, 31)),
    ]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("A,2025,1\nA,2026,1\nA,2025,2", "The emitter 'A' is given twice"),
        ("A,2025,1\nA,,2", "The emitter 'A' is given twice"),
        ("A,Year 1,1\nA,Year 2,2", "'Year 1' is not a year of the calendar"),
    ],
)
def test_rows_of_years_that_cannot_be_told_apart(tmp_path, rows, cause):
    (problem,) = problems(tons, write(tmp_path, f"emitter,year,NOx\n{rows}"))
    assert problem.cause.startswith(cause)
