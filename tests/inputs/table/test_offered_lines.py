"""The lines that messages offer, pasted just as they are printed, give the right numbers."""

import pytest
from support.files import problems
from support.reference import TON
from support.tables import assumptions, tons, write

import emisfact
from emisfact.common.messages import InputError
from emisfact.project.load import load_inventories

TONNE = 1e6 / TON
SITE = """\
crs = "EPSG:26913"
years = 2025
[inputs]
inventory = "i.csv"
activity = "a.csv"
sources = "s.csv"
"""


def append(folder, messages):
    """At the end of the project file, and with nothing taken out of it."""
    lines = [message.remedy.partition("\n")[2] for message in messages]
    assert any(lines)
    with (folder / "project.toml").open("a", encoding="utf-8") as file:
        file.write("\n".join(lines) + "\n")


def messages(folder):
    try:
        return assumptions(folder)
    except InputError as error:
        return error.problems


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        ("In pounds per year\nSource,CO,NOx\nA,2000,4000\n", {"A CO": 1, "A NOx": 2}),
        (
            "Source,CO,CO2e\nA,2,5\n\nCO2e in metric tons; all others in short tons\n",
            {"A CO": 2, "A CO2e": 5 * TONNE},
        ),
        ("Tons/year except lead (lb/yr)\nSource,CO,Lead\nA,2,20\n", {"A CO": 2, "A Lead": 0.01}),
        ("Source,CO (tpy),GHG mt\nA,1,10\n", {"A CO": 1, "A GHG": 10 * TONNE}),
        ("Source,MTCO2e\nA,10\n", {"A CO2e": 10 * TONNE}),
        ("Source,CO (tons/month)\nA,1\n", {"A CO": 12}),
        ("Source,Uncontrolled CO (tpy),CO Controlled (tpy)\nA,10,1\n", {"A CO": 1}),
        ("Source,Case,CO (tpy)\nA,Uncontrolled,10\nA,Controlled,1\n", {"A CO": 1}),
        ("Source,Process,CO (tpy)\nA,Oil,10\nA,Gas,1\n", {"A CO": 11}),
        ("Uncontrolled\nSource,CO\nA,10\n\nControlled\nSource,CO\nA,1\n", {"A CO": 1}),
        ("Source,CO (lb/yr)\nUncontrolled\nA,8000\nControlled\nA,2000\n", {"A CO": 1}),
        ("Source,CO\nMitigated\nA,1\nUnmitigated\nA,10\n", {"A CO": 1}),
        ("Source,CO\nA,10\n\nToxics (lb/yr)\nSource,Benzene\nB,20\n", {"A CO": 10}),
        ("Source,Status,CO\nA,Active,1\nB,Removed 2019,2\nC,New,4\n", {"A CO": 1, "C CO": 4}),
        ("Source,Include?,CO\nA,Yes,1\nB,No,2\n", {"A CO": 1}),
        (
            "Source,CO\nA,1\nB,2\nFacility-wide PTE,3\nMajor source threshold,100\n",
            {"A CO": 1, "B CO": 2},
        ),
        (
            "Source,Fuel,UOM,Pollutant,Emissions\nA,7,TON,CO,2\nA,7,LB,Pb,2000\n",
            {"A CO": 2, "A Pb": 1},
        ),
        ("Source,CO,NOx,Glycols\nA,<0.5,2,3\n", {"A CO": 0.5, "A NOx": 2, "A Glycols": 3}),
    ],
)
def test_an_inventory_is_doubted_and_then_settled(tmp_path, table, expected):
    append(write(tmp_path, table), messages(tmp_path))
    assert tons(tmp_path) == {tuple(key.split()): mass for key, mass in expected.items()}
    assert not assumptions(tmp_path)


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        ("Source,CO\nA,1\nThreshold conveyor,2\n", {"A CO": 1, "Threshold conveyor CO": 2}),
        ("Source,Throughput,Throughput Units,CO\nA,9,lb,1\n", {"A CO": 1}),
        ("UOM,Source,Pollutant,Emissions\nLB,A,CO,2000\n", {"A CO": 1}),
        ("Source,COlbs,VOC.tons\nA,2000,3\n", {"A CO": 1, "A VOC": 3}),
        ("Source,NOx (tpy),NOx (ppmvd),Stack No\nA,1,9,4\n", {"A NOx": 1}),
        ("Source,Status,CO\nA,Active,1\nB,Standby,2\n", {"A CO": 1, "B CO": 2}),
        ("Source,Pollutant,Emissions,UOM\nA,CO,2,TON\nA,Pb,2000,LB\n", {"A CO": 2, "A Pb": 1}),
    ],
)
def test_an_ordinary_inventory_has_no_assumption(tmp_path, table, expected):
    assert tons(write(tmp_path, table)) == {tuple(k.rsplit(" ", 1)): m for k, m in expected.items()}
    assert not assumptions(tmp_path)


@pytest.mark.parametrize(
    "title", ["Table 2 - lb/yr", "Table 2 lb/yr", "Emissions—lb/yr*", "A 5-ton kiln, in pounds"]
)
def test_a_title_gives_its_unit_in_any_punctuation(tmp_path, title):
    write(tmp_path, f'"{title}"\nSource,CO\nA,2000\n', inputs="")
    assert tons(tmp_path) == {("A", "CO"): 1}
    assert not assumptions(tmp_path)


@pytest.mark.parametrize("rows", ["A,CO,--,lb/hr\nA,CO,2,tpy", "A,CO,2,tpy\nA,CO,--,--"])
def test_a_long_row_with_a_dash_is_no_repeat(tmp_path, rows):
    write(tmp_path, f"source,pollutant,mass,unit\n{rows}\n", inputs="")
    assert tons(tmp_path) == {("A", "CO"): 2}


def test_a_row_amid_the_emitters_counts_though_it_equals_their_sum(tmp_path):
    write(tmp_path, "Source,CO\nA,1\nB,1\nPlant-wide fugitives,2\nC,5\n")
    assert tons(tmp_path)["Plant-wide fugitives", "CO"] == 2
    assert [assumption.where for assumption in assumptions(tmp_path)] == ["i.csv, row 4"]


def test_a_column_in_an_unread_unit_is_left_out_and_the_rest_is_read(tmp_path):
    assert tons(write(tmp_path, "Source,CO,Steam klb\nA,1,500\n")) == {("A", "CO"): 1}
    (assumption,) = assumptions(tmp_path)
    assert assumption.cause.endswith("not understood. It is not read.")


@pytest.mark.parametrize(
    "lines",
    [
        '[inputs.inventory]\nfile = "other.csv"',
        '[inputs.inventory]\nhidden = "skip"\n[inputs.inventory]\nhidden = "read"',
        '[inputs.inventory]\nfile = "i.csv"\n[aermod]\n[aermod]',
    ],
)
def test_pasted_lines_that_disagree_are_refused(tmp_path, lines):
    with (write(tmp_path, "Source,CO\nA,1\n") / "project.toml").open("a", encoding="utf-8") as file:
        file.write(lines)
    (problem,) = problems(tons, tmp_path)
    assert problem.cause.startswith("The file is not valid TOML")


def write_site(folder, headings, cells, title=""):
    (folder / "project.toml").write_text(SITE, "utf-8")
    (folder / "i.csv").write_text("emitter,CO (tpy)\nS,1\n", "utf-8")
    (folder / "a.csv").write_text("emitter,hours\nS,all\n", "utf-8")
    table = f"{title}id,x,y,elevation (m),{headings}\nS,583000,4815000,0,{cells}\n"
    (folder / "s.csv").write_text(table, "utf-8")


@pytest.mark.parametrize(
    ("title", "headings", "cells", "outlet"),
    [
        ("English units\n", "height,temp,velocity,diameter", "30,212,50,2", "vertical"),
        (
            "",
            "Stack Ht (ft),Stack Temp (F),Stack Vel (fps),Stack Dia (ft)",
            "30,212,50,2",
            "vertical",
        ),
        ("", "Stk Ht,Stack Temp (F),Stack Vel (fps),Stack Dia (ft)", "30,212,50,2", "vertical"),
        ("", "height,Ht UOM,temp (C),vel (m/s),diam (m)", "30,FT,100,15.24,.6096", "vertical"),
        (
            "",
            "height,temp (F),vel (fps),diam,Discharge",
            "30',212,50,24\",Horizontal",
            "horizontal",
        ),
    ],
)
def test_a_stack_in_feet_is_reached_by_pasting(tmp_path, title, headings, cells, outlet):
    write_site(tmp_path, headings, cells, title)
    for _ in range(2):  # Naming a column may show that it has no unit.
        try:
            found = emisfact.load_project(tmp_path).assumptions
        except InputError as error:
            found = error.problems
        if found:
            append(tmp_path, found)
    (stack,) = emisfact.load_project(tmp_path, strict=True).emissions.sources
    assert (stack.height, stack.temperature, stack.velocity, stack.diameter) == pytest.approx(
        (9.144, 373.15, 15.24, 0.6096)
    )
    assert stack.outlet == outlet


def test_two_sides_are_no_diameter(tmp_path):
    write_site(tmp_path, "height,temp,vel,diameter (in)", "9,400,15,24 x 36")
    (problem,) = problems(emisfact.load_project, tmp_path)
    assert problem.cause == "'24 x 36' is two sides, and not one diameter."


def test_check_cuts_long_tables_but_not_their_totals(tmp_path, run):
    names = [f"S{n}" for n in range(150)]
    hours = ",".join(map(str, range(1, 25)))
    (tmp_path / "project.toml").write_text(f'models = ["aermod"]\n{SITE}', "utf-8")
    (tmp_path / "i.csv").write_text(
        "emitter,CO (tpy)\n" + "".join(f"{n},2\n" for n in names), "utf-8"
    )
    (tmp_path / "a.csv").write_text(f"emitter,{hours}\n*{',X' * 24}\n", "utf-8")
    rows = "".join(f"{name},583000,4815000,3,2,2\n" for name in names)
    (tmp_path / "s.csv").write_text(f"id,x,y,height,sigma_y,sigma_z\n{rows}", "utf-8")
    lines = [" ".join(line.split()) for line in run("check", tmp_path).out.splitlines()]
    assert len(lines) < 100
    assert "Total 300" in lines
    assert sum(line.startswith("130 more rows are not shown") for line in lines) == 2
    assert any(line.startswith("B-Y 1 ... 24") for line in lines)


def test_a_draft_names_calculators_and_scenarios(tmp_path):
    tables = {
        "fleet.csv": "Equipment,Count,Horsepower,Load Factor,Hours,PM10 (g/hp-hr)\n"
        "Dozer,2,100,0.5,1000,0.2\n",
        "cases.csv": "emitter,Existing,Proposed\nDozer,10,30\n",
    }
    for name, text in tables.items():
        (tmp_path / name).write_text(text, "utf-8")
    emisfact.init_project(tmp_path / "p", from_files=[tmp_path / name for name in tables])
    by_scenario = load_inventories(tmp_path / "p")[0]
    grams = {name: sum(e.grams for e in found) for name, found in by_scenario.items()}
    assert grams == pytest.approx({"Existing": 20_000, "Proposed": 60_000})


@pytest.mark.parametrize(
    ("headings", "cells", "expected"),
    [
        (
            "Stack Ht (ft),Stack Temp (K),Stack Vel (m/s),Stack Dia (in)",
            "30,400,15,24",
            {"height": 9.144, "diameter": 0.6096},
        ),
        (
            "height (m),Init. Lat. Dim. (m),Init. Vert. Dim. (ft)",
            "2,4,10",
            {"sigma_y": 4, "sigma_z": 3.048},
        ),
    ],
)
def test_a_draft_maps_abbreviated_parameters(tmp_path, headings, cells, expected):
    write_site(tmp_path, headings, cells)
    draft, *_ = emisfact.init_project(tmp_path / "p", from_files=list(tmp_path.glob("*.csv")))
    draft.write_text(draft.read_text("utf-8").replace("# crs", "crs"), "utf-8")
    (source,) = emisfact.load_project(draft, strict=True).emissions.sources
    assert {name: getattr(source, name) for name in expected} == pytest.approx(expected)


def test_a_table_with_an_emitter_in_each_column_is_told_how_to_be_read(tmp_path):
    (tmp_path / "i.csv").write_text("Pollutant,Boiler,Dryer\nNOx,1,2\n", "utf-8")
    (tmp_path / "project.toml").write_text('[inputs]\ninventory = "i.csv"\n', "utf-8")
    (problem,) = problems(load_inventories, tmp_path)
    assert problem.remedy.startswith("If each column is one emitter")
