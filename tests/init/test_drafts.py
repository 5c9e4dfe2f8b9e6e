"""`init --from` drafts a project for the user's own files."""

import json
import tomllib

import openpyxl
import pytest
from support.files import edit
from support.reference import TON

import emisfact

SHEETS = {
    "Cover": [["Prepared for the client"], ["Revision 3"]],
    "Table 3": [
        ["Table 3. Emissions"],
        ["EPN", "Uncontrolled (tpy)", None, "Controlled (tpy)", None],
        [None, "PM10", "NOx", "PM10", "NOx"],
        ["B-1", 10, 6, 1, 5],
        ["B-2", 20, 8, 2, 7],
    ],
    "Summary": [["Area", "PM10 (tpy)"], ["Boilers", 3]],
    "Stacks": [
        [
            "EPN",
            "Longitude",
            "Latitude",
            "StackHgt_ft",
            "D (m)",
            "Exit (ft/s)",
            "GasTemp",
            "Elev_m",
        ],
        ["B-1", -103.97, 43.49, 100, 1.5, 50, 350, 1100],
        ["B-2", -103.98, 43.49, 50, 1.0, 40, 350, 1100],
    ],
    "Operation": [
        ["EPN", "When open", "Shifts"],
        ["B-1", "Mon-Fri", "7am-3pm"],
        ["B-2", "Sat", "8am-9am"],
    ],
}


@pytest.fixture
def workbook(tmp_path):
    book = openpyxl.Workbook()
    for title, rows in SHEETS.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(tmp_path / "client.xlsx")
    return tmp_path / "client.xlsx"


def test_the_sure_mappings_are_set_and_the_rest_are_choices(workbook, tmp_path, run):
    assert run("init", tmp_path / "job", "--from", workbook).status == 0
    path = tmp_path / "job" / "project.toml"
    draft = tomllib.loads(path.read_text("utf-8"))
    assert draft["crs"] == "EPSG:32613"
    assert draft["inputs"]["inventory"] == [
        {"file": "../client.xlsx#Table 3", "columns": {"emitter": "EPN"}}
    ]
    assert "temperature" not in draft["inputs"]["sources"]["columns"]
    assert "client.xlsx#Cover" in path.read_text("utf-8")
    assert run("check", path).status == 2

    edit(path, '# "PM10 (tpy)" = "$D"', '"PM10 (tpy)" = "$D"')
    edit(path, '# "NOx (tpy)" = "$E"', '"NOx (tpy)" = "$E"')
    edit(path, '# "temperature (K)"', '"temperature (F)"')
    project = emisfact.load_project(path, strict=True)
    assert [e.grams / TON for e in project.estimates] == pytest.approx([1, 5, 2, 7])
    stack = project.emissions.sources[0]
    assert (stack.height, stack.diameter, stack.velocity) == pytest.approx((30.48, 1.5, 15.24))
    assert stack.temperature == pytest.approx(449.8167)


def test_a_layer_and_a_long_table(tmp_path, run, monkeypatch):
    monkeypatch.chdir(tmp_path)
    line = {"type": "LineString", "coordinates": [[-58.6, -34.5], [-58.61, -34.5]]}
    feature = {"type": "Feature", "geometry": line, "properties": {"name": "Main"}}
    (tmp_path / "roads.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "features": [feature]}), "utf-8"
    )
    (tmp_path / "long.csv").write_text(
        "Tag;Chem;SumTPY\nroads;Benzene;1\nroads;Toluene;2\n", "utf-8"
    )
    assert run("init", "job", "--from", "long.csv", "roads.geojson").status == 0
    draft = tomllib.loads((tmp_path / "job/project.toml").read_text("utf-8"))
    assert draft["crs"] == "EPSG:32721"
    assert draft["inputs"] == {
        "inventory": {"file": "../long.csv", "columns": {"emitter": "Tag", "pollutant": "Chem"}},
        "sources": {"file": "../roads.geojson"},
    }
    assert (tmp_path / "job/activity.csv").exists()


def test_nothing_is_overwritten_or_half_written(workbook, tmp_path, run):
    assert run("init", tmp_path / "job", "--from", workbook, tmp_path / "none.csv").status == 2
    assert not (tmp_path / "job").exists()
    (tmp_path / "project.toml").write_text("mine", "utf-8")
    assert run("init", tmp_path, "--from", workbook).status == 2
    assert (tmp_path / "project.toml").read_text("utf-8") == "mine"


@pytest.mark.parametrize("example", [None, "dewey-burdock"])
def test_our_own_projects_need_no_assumption(tmp_path, run, example):
    emisfact.init_project(tmp_path, example=example)
    assert run("check", tmp_path, "--strict").status == 0


@pytest.mark.parametrize(
    ("table", "line"),
    [
        ("emitter,NOx\nA,1\n", "Set 'unit' under [inputs]."),
        ("emitter,NOx (lb/hr)\nA,1\n", '# basis = "operating"'),
        ("emitter,NOx (tpy)\nA,1\nA,2\n", '# repeats = "sum"'),
        ("emitter,pollutant,Low,High\nA,NOx,1,2\n", '# "mass (ton/yr)" = "High"'),
    ],
)
def test_what_the_inventorys_reader_leaves_open_is_a_choice(tmp_path, table, line):
    (tmp_path / "i.csv").write_text(table, "utf-8")
    draft, *_ = emisfact.init_project(tmp_path / "job", from_files=tmp_path / "i.csv")
    assert line in draft.read_text("utf-8")
