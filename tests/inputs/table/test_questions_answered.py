"""Answering a table's questions, one after another, gives the right numbers."""

import pytest
from support.files import problems
from support.fixes import answer_all
from support.reference import TON
from support.tables import assumptions, tons, write

import emisfact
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


@pytest.mark.parametrize(
    ("table", "answers", "expected"),
    [
        (
            "Source,CO,CO2e\nA,2,5\n\nCO2e in metric tons; all others in short tons\n",
            ["metric tons"],
            {"A CO": 2, "A CO2e": 5 * TONNE},
        ),
        ("Source,CO (tpy),GHG mt\nA,1,10\n", ["tonne"], {"A CO": 1, "A GHG": 10 * TONNE}),
        ("Source,Uncontrolled CO (tpy),CO Controlled (tpy)\nA,10,1\n", ["'CO Con"], {"A CO": 1}),
        ("Source,Case,CO\nA,Uncontrolled,10\nA,Controlled,1\n", ["is Controlled"], {"A CO": 1}),
        ("Source,CO\nMitigated\nA,1\nUnmitigated\nA,10\n", ["'Mitigated'"], {"A CO": 1}),
        ("Source,Include?,CO\nA,Yes,1\nB,No,2\n", ["Keep only=Yes"], {"A CO": 1}),
        (
            "Source,Fuel,UOM,Pollutant,Emissions\nA,7,TON,CO,2\nA,7,LB,Pb,2000\n",
            ["Each row's", "Nothing"],
            {"A CO": 2, "A Pb": 1},
        ),
        (
            "Source,Year of report,Medium,Pollutant,mass (t)\n"
            "A,2022,Air,NH3,10\nA,2023,Air,NH3,12\nA,2023,Water,NH3,30\n",
            ["is 2023", "is Air"],
            {"A NH3": 12 * TONNE},
        ),
        (
            "Anlage,Kamin,Stoff,Fracht (kg/Jahr)\nA,K1,CO,500\nA,K1,Pb,k.A.\nA,K2,CO,1500\n",
            ["'Anlage'", "kg/yr", "No value", "Pb) names the pollutant", "K2) added to the name"],
            {"A_K1 CO": TONNE / 2, "A_K2 CO": 1.5 * TONNE},
        ),
    ],
)
def test_an_inventory_is_doubted_and_then_settled(tmp_path, table, answers, expected):
    answer_all(write(tmp_path, table), answers, "inventory")
    assert tons(tmp_path) == {tuple(key.split()): mass for key, mass in expected.items()}


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        ("Source,CO\nA,1\nThreshold conveyor,2\n", {"A CO": 1, "Threshold conveyor CO": 2}),
        ("UOM,Source,Pollutant,Emissions\nLB,A,CO,2000\n", {"A CO": 1}),
        ("Source,COlbs,VOC.tons\nA,2000,3\n", {"A CO": 1, "A VOC": 3}),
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
    ("title", "headings", "cells", "answers"),
    [
        (
            "English units\n",
            "height,temp,velocity,diameter",
            "30,212,50,2",
            ["ft", "F", "ft/s", "ft"],
        ),
        (
            "",
            "Stack Ht (ft),Stack Temp (F),Stack Vel (fps),Stack Dia (ft)",
            "30,212,50,2",
            ["Stacks", "Ht (ft)", "Temp", "(50), as velocity", "Dia"],
        ),
        ("", "Stk Ht,temp (F),vel (fps),diam (ft)", "30,212,50,2", ["Stk Ht", "ft"]),
        ("", "height,Ht UOM,temp (C),vel (m/s),diam (m)", "30,FT,100,15.24,.6096", ["FT"]),
    ],
)
def test_a_stack_in_feet_is_reached_by_questions(tmp_path, title, headings, cells, answers):
    write_site(tmp_path, headings, cells, title)
    answer_all(tmp_path, answers)
    (stack,) = emisfact.load_project(tmp_path, strict=True).emissions.sources
    assert (stack.height, stack.temperature, stack.velocity, stack.diameter) == pytest.approx(
        (9.144, 373.15, 15.24, 0.6096)
    )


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


def test_a_table_with_an_emitter_in_each_column_is_told_how_to_be_read(tmp_path):
    (tmp_path / "i.csv").write_text("Pollutant,Boiler,Dryer\nNOx,1,2\n", "utf-8")
    (tmp_path / "project.toml").write_text('[inputs]\ninventory = "i.csv"\n', "utf-8")
    (problem,) = problems(load_inventories, tmp_path)
    assert problem.remedy.startswith("If each column is one emitter")
