"""`init --from` drafts a project for the user's own files."""

import json
import tomllib
from pathlib import Path

import openpyxl
import pytest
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
            "Stk Dia (m)",
            "Exit Vel (ft/s)",
            "GasTemp",
            "Elev_m",
        ],
        ["B-1", -103.97, 43.49, 100, 1.5, 50, 350, 1100],
        ["B-2", -103.98, 43.49, 50, 1.0, 40, 350, 1100],
    ],
    "Operation": [
        ["EPN", "Days", "Hours"],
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


def drafted(folder, **tables):
    """Return the settings of a draft for CSV files with these names and texts."""
    for name, text in tables.items():
        (folder / f"{name}.csv").write_text(text, "utf-8")
    files = [folder / f"{name}.csv" for name in tables]
    path, *_ = emisfact.init_project(folder / "job", from_files=files)
    return tomllib.loads(path.read_text("utf-8"))


def test_every_sheet_is_listed_and_only_the_sure_ones_are_read(workbook, tmp_path, run):
    outcome = run("init", tmp_path / "job", "--from", workbook)
    path = tmp_path / "job" / "project.toml"
    text = path.read_text("utf-8")
    for sheet, verdict in {
        "Cover": "no table; left out",
        "Table 3": "undecided; looks like inventory",
        "Summary": "undecided; looks like inventory",
        "Stacks": "sources",
        "Operation": "activity",
    }.items():
        assert f"client.xlsx#{sheet} {verdict}" in " ".join(outcome.out.split())
        assert f"client.xlsx#{sheet}: {verdict}" in text
    draft = tomllib.loads(text)
    assert draft["crs"] == "EPSG:32613"
    assert draft["draft"] == {"undecided": ["../client.xlsx#Table 3", "../client.xlsx#Summary"]}
    assert list(draft["inputs"]) == ["sources", "activity"]
    for command in ("build", "inventory"):
        assert "It is not decided what these hold" in run(command, path).err


def test_the_questions_finish_a_workbook(workbook, sit):
    sitting = sit("init job --from client.xlsx", "~Table 3", "~Emissions", "~'Controlled", "3")
    assert (sitting.status, sitting.totals) == (0, ["PM10 2 3", "NOx 2 12"])
    assert "draft" not in tomllib.loads(Path("job/project.toml").read_text("utf-8"))
    project = emisfact.load_project("job", strict=True)
    assert [e.grams / TON for e in project.estimates] == pytest.approx([1, 5, 2, 7])
    stack = project.emissions.sources[0]
    assert (stack.height, stack.diameter, stack.velocity) == pytest.approx((30.48, 1.5, 15.24))
    assert stack.temperature == pytest.approx(449.8167)


@pytest.mark.parametrize(
    ("headings", "kinds"),
    [
        ("EPN,Longitude,Latitude,Stack Height (m),NOx (tpy)", ["inventory", "sources"]),
        ("Unit ID,SO2 Mass (short tons),SO2 Rate (lbs/mmBtu)", ["inventory"]),
        ("Tag,Pollutant Name,Emissions", ["inventory"]),
        ("Tag,StkHgt_m,StkDiam_m,Temp_K", ["sources"]),
        ("emitter,months,hours", ["activity"]),
        ("emitter,group,share", ["apportionment"]),
        ("Name,Longitude,Latitude,Status", []),
        ("Equipment,Hours,Cost", []),
        ("Site,Ambient Temp (K),Longitude,Latitude", []),
        ("Fuel,Throughput (tons/yr)", []),
        ("Tag,Chem,Sum", []),
    ],
)
@pytest.mark.parametrize("cell", ["1-1", "NOx", "Mon-Fri", "12.5", "POINT (1 2)"])
def test_the_headings_decide_whatever_the_values_are(tmp_path, headings, kinds, cell):
    row = ",".join([cell] * len(headings.split(",")))
    draft = drafted(tmp_path, table=f"{headings}\n{row}\n{row}\n")
    assert list(draft.get("inputs", ())) == kinds
    assert draft["draft"] == ({} if kinds else {"undecided": ["../table.csv"]})


def test_an_assumption_stops_a_draft_but_not_a_stored_project(project, run):
    inventory = project / "inventory.csv"
    headings, *rows = inventory.read_text("utf-8").splitlines()
    inventory.write_text("\n".join([f"{headings},Count", *(f"{r},4" for r in rows)]), "utf-8")
    assert "1 assumption" in run("check", project).out
    with (project / "project.toml").open("a", encoding="utf-8") as file:
        file.write("\n[draft]\n")
    outcome = run("build", project)
    assert (outcome.status, "'Count'" in outcome.err) == (2, True)
    assert not (project / "out").exists()


def test_a_fault_in_one_sheet_leaves_the_others_usable(tmp_path):
    book = openpyxl.Workbook()
    for row in (["emitter", "#VALUE!"], ["A", 1], ["B", 2]):
        book.active.append(row)
    masses = book.create_sheet("Masses")
    for row in (["emitter", "NOx (tpy)"], ["A", 1]):
        masses.append(row)
    book.save(tmp_path / "b.xlsx")
    path, _ = emisfact.init_project(tmp_path / "job", from_files=tmp_path / "b.xlsx")
    draft = tomllib.loads(path.read_text("utf-8"))
    assert draft["draft"] == {"undecided": ["../b.xlsx#Sheet"]}
    assert draft["inputs"] == {"inventory": {"file": "../b.xlsx#Masses"}}


def test_a_layer_gives_the_sources_and_the_zone(tmp_path):
    line = {"type": "LineString", "coordinates": [[-58.6, -34.5], [-58.61, -34.5]]}
    feature = {"type": "Feature", "geometry": line, "properties": {"name": "Main"}}
    layer = tmp_path / "roads.geojson"
    layer.write_text(json.dumps({"type": "FeatureCollection", "features": [feature]}), "utf-8")
    path, activity = emisfact.init_project(tmp_path / "job", from_files=layer)
    draft = tomllib.loads(path.read_text("utf-8"))
    assert draft["crs"] == "EPSG:32721"
    assert draft["inputs"] == {"sources": {"file": "../roads.geojson"}}
    assert activity.name == "activity.csv"


def test_calculators_scenarios_and_ff10_are_known(tmp_path):
    draft = drafted(
        tmp_path,
        fleet="Equipment,Count,Horsepower,Load Factor,Hours,PM10 (g/hp-hr)\nDozer,2,100,0.5,9,1\n",
        scenarios="emitter,Existing,Proposed\nDozer,10,30\n",
        cases="emitter,Existing,Proposed\nDozer,10,30\n",
        national="#FORMAT=FF10_POINT\n",
    )
    assert draft["calculators"] == {"engines": {"file": "../fleet.csv"}}
    assert draft["inputs"]["scenarios"] == {"file": "../scenarios.csv"}
    assert draft["inputs"]["inventory"] == {"file": "../national.csv"}
    assert draft["draft"] == {"undecided": ["../cases.csv"]}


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
