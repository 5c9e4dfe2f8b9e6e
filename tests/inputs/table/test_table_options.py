"""The project file says what a table's rows and columns are, so the table needs no edit."""

import json
import tomllib

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import site
from support.files import STACK, edit, problems
from support.fixes import answer
from support.reference import TON
from support.tables import assumptions, tons, write

import emisfact
from emisfact.inputs.formats.grid import column_index, column_letters
from emisfact.inputs.table.fixes import toml_line
from emisfact.project.load import load_inventories

CLIENT = """\
Permit 12,,,,
EPN,Status,Q1,Q2,SO2 (tpy)
B1,Active,4000,1,7
B2,Retired,2000,2,8
B3,Standby,6000,3,9
"""
NAMED = 'ignore = "others"\ncolumns = { emitter = "EPN", "NOx (lb/yr)" = "Q1" }\n'


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        (NAMED, {"B1": 2, "B2": 1, "B3": 3}),
        (NAMED.replace('"Q1"', '"$C"').replace('"EPN"', '"$a"'), {"B1": 2, "B2": 1, "B3": 3}),
        (NAMED + 'where = { status = "active" }', {"B1": 2}),
        (NAMED + 'where = { Status = ["Active", "Stand*"] }', {"B1": 2, "B3": 3}),
        (NAMED + 'where = { "$D" = [2, 3], emitter = "B3" }', {"B3": 3}),
        (NAMED + 'range = "A2:C4"', {"B1": 2, "B2": 1}),
        (
            'range = "A4:C"\nheading_rows = 0\ncolumns = { emitter = "$A", "NOx (lb/yr)" = "$C" }',
            {"B2": 1, "B3": 3},
        ),
        (
            'ignore = "others"\nrepeats = "sum"\nvalues.emitter = "All"\n'
            'columns."NOx (lb/yr)" = "Q1"',
            {"All": 6},
        ),
        (NAMED.replace('"EPN"', '"$#"'), {"3": 2, "4": 1, "5": 3}),
    ],
)
def test_options_choose_rows_and_columns(tmp_path, options, expected):
    write(tmp_path, CLIENT, options)
    assert tons(tmp_path) == {(name, "NOx"): mass for name, mass in expected.items()}
    assert not assumptions(tmp_path)


@pytest.mark.parametrize("ignore", ['"others"', '["Q*"]', '["Q1", "$D"]'])
def test_known_pollutants_stay_if_none_is_named(tmp_path, ignore):
    write(tmp_path, CLIENT, f'ignore = {ignore}\ncolumns.emitter = "EPN"')
    assert tons(tmp_path) == {("B1", "SO2"): 7, ("B2", "SO2"): 8, ("B3", "SO2"): 9}


def test_others_include_columns_that_only_look_like_ours(tmp_path):
    table = "EPN,Source Name,Unit,Fine\nB1,Old boiler,No. 4,2\n"
    write(
        tmp_path,
        table,
        'ignore = "others"\n[inputs.inventory.columns]\nemitter = "EPN"\nPM2.5 = "Fine"',
    )
    assert tons(tmp_path) == {("B1", "PM2.5"): 2}


@pytest.mark.parametrize(
    ("options", "cause", "remedy"),
    [
        ('columns.emitter = "EPM"', "'columns' names 'EPM', but", "Did you mean 'EPN'?"),
        (NAMED + 'where.Status = "Activ"', "'where' asks for 'Activ'", "Did you mean 'Active'?"),
        (NAMED + 'where = { Status = "Active", EPN = "B2" }', "No row meets", "Ask for less"),
        (NAMED + 'range = "K9:A1"', "'K9:A1' is not a range", "Give the first"),
        (NAMED + 'range = "30:40"', "The inventory table is empty in 30:40", "Give it"),
        (NAMED + "values.mass = 2", "The table has a 'mass' but no 'pollutant'", "Which column"),
        (NAMED + "colums = 1", "'colums' is not a known setting", "Did you mean 'columns'?"),
        (NAMED + 'values.emitter = "A"', "The table's options give 'emitter' twice", "Keep one"),
        (
            'columns = { emitter = "EPN", "SO2 (kg/yr)" = "$E" }',
            "'columns' gives 'SO2 (kg/yr)'",
            "What",
        ),
        (
            '[inputs.inventory]\nfile = "other.csv"',
            "The file is not valid TOML",
            "Give each setting",
        ),
    ],
)
def test_options_that_cannot_be_meant(tmp_path, options, cause, remedy):
    (problem,) = problems(tons, write(tmp_path, CLIENT, options))
    assert (problem.cause[: len(cause)], problem.remedy[: len(remedy)]) == (cause, remedy)


def test_a_title_above_the_range_still_gives_its_unit(tmp_path):
    table = "Fuel (kg/yr)\nname,oil\nA,7\n\nEmissions (lb/yr)\nemitter,NOx\nA,4000\n"
    assert tons(write(tmp_path, table, 'range = "6:7"', inputs="")) == {("A", "NOx"): 2}


def test_a_first_row_of_numbers_is_not_dropped_in_silence(tmp_path):
    write(tmp_path, "Kiln,1\nMill,2\n", 'columns = { emitter = "$A", NOx = "$B" }')
    (assumption,) = assumptions(tmp_path)
    assert assumption.fix.options[0].settings == {"heading_rows": 0}


def test_where_doubts_a_name_that_stands_only_in_its_first_row(tmp_path):
    write(tmp_path, "Site,emitter,NOx\nEast,A,1\n,B,2\nWest,C,3\n", 'where.Site = "East"')
    assert [assumption.where for assumption in assumptions(tmp_path)] == [
        "i.csv, row 3, column 'Site'"
    ]


def test_where_points_out_a_value_that_nearly_matches(tmp_path):
    write(
        tmp_path, "emitter,Use,NOx\nA,Active,1\nB,Active*,2\nC,Inactive,3\n", 'where.Use = "Active"'
    )
    (note,) = load_inventories(tmp_path)[2]
    assert note.cause.startswith("Rows with 'Active*' are left out")


def test_a_total_of_all_rows_does_not_refuse_a_choice_of_them(tmp_path):
    table = "emitter,Site,NOx\nA,East,1\nB,West,2\nTotal,,3\n"
    assert tons(write(tmp_path, table, 'where.Site = "West"')) == {("B", "NOx"): 2}


def test_one_long_file_is_inventory_and_sources(tmp_path):
    (tmp_path / "all.csv").write_text(
        "what;id;wkt;z;q;h\n"
        + "".join(
            f"{gas};Pond;POLYGON ((583000 4815000, 583020 4815000, 583020 4815010, "
            f"583000 4815010, 583000 4815000));30;{flux};2\n"
            for gas, flux in (("H2S", "0.001"), ("NH3", "0.004"))
        ),
        "utf-8",
    )
    file = tmp_path / "all.csv"
    names = {"emitter": "id", "pollutant": "what", "mass (g/s/m2)": "q"}
    project = emisfact.make_project(
        crs=26913,
        years=2023,
        inventory={"file": file, "columns": names, "basis": "operating"},
        sources={"file": file, "columns": {"height": "h"}, "repeats": "once"},
        activity=pd.DataFrame({"emitter": ["*"], "hours": ["06:00-18:00"]}),
    )
    assert not project.warnings
    assert project.emissions.sources[0].height == 2
    assert project.hourly_rates().max("time").values.ravel() == pytest.approx([0.2, 0.8])


def test_sources_that_differ_only_in_id_or_shape_are_no_repeats():
    rows = [("A", 583000), ("A", 583000), ("B", 583000), ("C", 583100)]
    frame = pd.DataFrame([{"id": name, "wkt": f"POINT ({x} 4815000)"} for name, x in rows])
    release = {name: value for name, value in STACK.items() if name not in ("x", "y")}
    project = emisfact.make_project(
        crs=26913,
        inventory=pd.DataFrame({"group": ["G"], "NOx (tpy)": [1]}),
        sources={"file": frame, "values": release | {"group": "G"}, "repeats": "once"},
        activity=pd.DataFrame({"emitter": ["*"], "hours": ["all"]}),
    )
    assert [source.id for source in project.emissions.sources] == ["A", "B", "C"]


def test_a_layer_is_inventory_and_sources(tmp_path):
    point = {"type": "Point", "coordinates": [-103.97, 43.49]}
    features = [
        {"type": "Feature", "geometry": point, "properties": {"TAG": tag, "USE": use, "NOX_TPY": 3}}
        for tag, use in (("A", "yes"), ("B", "no"))
    ]
    file = tmp_path / "stacks.geojson"
    file.write_text(json.dumps({"type": "FeatureCollection", "features": features}), "utf-8")
    release = {name: value for name, value in STACK.items() if name not in ("x", "y")}
    common = {"file": file, "where": {"USE": "yes"}}
    project = emisfact.make_project(
        crs=26913,
        inventory=common | {"columns": {"emitter": "TAG"}},
        sources=common | {"columns": {"id": "TAG", "group": "TAG"}, "values": release},
        activity={
            "file": pd.DataFrame({"Who": ["*"], "When": ["all"]}),
            "columns": {"emitter": "Who", "hours": "When"},
        },
        strict=True,
    )
    assert [(e.emitter, e.grams) for e in project.estimates] == [("A", pytest.approx(3 * TON))]
    assert [source.id for source in project.emissions.sources] == ["A"]


def test_an_unread_heading_stands_beside_its_one_error(project):
    edit(project / "apportionment.csv", "share", "% of Emissions")
    (problem,) = problems(emisfact.load_project, project)
    assert "(1) '% of Emissions' (" in problem.remedy
    answer(project, problem, "% of Emissions")
    assert emisfact.load_project(project, strict=True).emissions.emitter_rates[0].share == 0.75


def test_a_fault_of_a_column_is_one_error(tmp_path):
    rows = "".join(f"E{number},{number} or so,1\n" for number in range(30))
    (problem,) = problems(tons, write(tmp_path, f"emitter,NOx,CO\n{rows}"))
    assert problem.cause.endswith("Likewise in rows 3, 4, 5, 6, 7, 8, 9, 10 and 21 more.")


def test_two_typing_errors_stay_two(tmp_path):
    found = problems(tons, write(tmp_path, "emitter,NOx\nA,1o\nB,2\nC,l3\n"))
    assert [problem.cause for problem in found] == [
        "'1o' is not a number.",
        "'l3' is not a number.",
    ]


def test_repeated_shares_add_up(tmp_path):
    table = "emitter,group,share\nLoader,Pit,50%\n,Road,25%\n,Pit,25%\n*,Shed,1\n"
    project = site.write(tmp_path, apportionment=table)
    edit(
        project / "project.toml",
        '"apportionment.csv"',
        '{ file = "apportionment.csv", repeats = "sum" }',
    )
    assert [a.share for a in emisfact.load_project(project).emissions.emitter_rates[:2]] == [
        0.75,
        0.25,
    ]


def test_check_shows_the_readings_of_a_project_with_errors(project, run):
    (project / "inventory.csv").write_text(
        "emitter,NOx,Load,CO (kg/yr)\nLoader,1,x,2\nTotal,1,,2\n", "utf-8"
    )
    outcome = run("check", project)
    lines = [" ".join(line.split()) for line in outcome.out.splitlines()]
    assert outcome.status == 2
    assert lines[0] == "inventory.csv, read as inventory: 1 row under the headings in row 1"
    assert lines[3:8] == [
        "A emitter emitter",
        "B NOx NOx: mass ton/yr",
        "D CO (kg/yr) CO: mass kg/yr",
        "Left out (not used): column 'Load'.",
        "Left out (a total): row 3.",
    ]


@given(st.text(min_size=1), st.text(), st.lists(st.text(), min_size=1, max_size=3))
def test_any_heading_survives_being_written_as_toml(ours, theirs, ignored):
    options = {"ignore": ignored, "columns": {ours: theirs}}
    assert tomllib.loads(toml_line("inventory", options)) == {"inventory": options}


@given(st.integers(0, 16383))
def test_column_letters_and_their_numbers(column):
    assert column_index(column_letters(column)) == column
    assert (column_index("A"), column_index("AA"), column_index("XFD")) == (0, 26, 16383)
