"""Rows of the inventory and of the sources that hold in one scenario. Figures are illustrative."""

import math

import openpyxl
import pytest
from support.files import edit, problems, rows
from support.plant import STACKS, codes, load, peak, tons, write

import emisfact

HOURLY = 'averaging = ["annual", "1-hour"]'
LOADS = """emitter,scenario,NOx (tpy),NOx (lb/hr)
DRUM,full,10,22
DRUM,half,5,11
GEN,,1,8
"""
LABELLED = "emitter,Scenario,NOx (tpy)\nDRUM,Existing,3\nDRUM,Proposed,4\nGEN,Proposed,1\n"


def stack(project, name="DRUM"):
    source = project.emissions.sources[project.source_index(name)]
    return source.height, source.temperature, round(source.velocity, 6)


def test_each_load_has_its_own_rates_and_a_blank_holds_in_all(tmp_path):
    found = load(tmp_path, HOURLY, inventory=LOADS)
    assert {name: (tons(p), peak(p), tons(p, "GEN")) for name, p in found.items()} == {
        "full": (10, 22, 1),
        "half": (5, 11, 1),
    }
    assert not any(project.warnings for project in found.values())


def test_a_scenario_replaces_only_the_figures_that_it_gives(tmp_path):
    found = load(
        tmp_path,
        f'{HOURLY}\nderived = {{ pollutant = "NO2", of = "NOx", ratio = 0.5 }}',
        'inventory = ["inventory.csv", "loads.csv"]',
        inventory="emitter,NOx (tpy),NOx (lb/hr),CO (tpy),CO (lb/hr)\nDRUM,10,22,2,4\n",
        loads="emitter,scenario,NOx (lb/hr)\nDRUM,full,22\nDRUM,half,11\nDRUM,off,0\n",
    )
    assert [(tons(p), peak(p), peak(p, pollutant="NO2")) for p in found.values()] == [
        (10, 22, 11),
        (10, 11, 5.5),
        (0, 0, 0),
    ]
    assert [tons(project, pollutant="CO") for project in found.values()] == [2, 2, 2]
    assert not found["half"].assumptions


def test_a_blank_row_that_no_scenario_keeps_is_an_assumption(tmp_path):
    inventory = "emitter,scenario,NOx (tpy)\nDRUM,,10\nDRUM,oil,12\n"
    (project,) = load(tmp_path, inventory=inventory).values()
    assert (tons(project), codes(project.assumptions)) == (
        12,
        ["figure-replaced-in-every-scenario"],
    )


def test_a_vendors_sheet_gives_flows_to_the_sources_of_a_run(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["EPN", "Load", "NOx (lb/hr)", "Flow (m3/s)", "Temp (K)"])
    for row in (["DRUM1", 1, 22, 20 * math.pi, 400], ["DRUM1", 0.5, 11, 10 * math.pi, 380]):
        book.active.append(row)
        book.active.cell(book.active.max_row, 2).number_format = "0%"
    book.save(tmp_path / "book.xlsx")
    inputs = """basis = "operating"
inventory = { file = "book.xlsx", columns = { emitter = "EPN", scenario = "Load" } }
sources = ["site.inp", { file = "book.xlsx", columns = { id = "EPN", scenario = "Load" } }]"""
    results = emisfact.build_scenarios(write(tmp_path, HOURLY, inputs), strict=True)
    assert [result.project.scenario for result in results] == ["100%", "50%"]
    assert [stack(result.project, "DRUM1") for result in results] == [(10, 400, 20), (10, 380, 10)]
    cards = "".join(p.read_text("utf-8") for p in (tmp_path / "out/50/aermod").glob("*.inc"))
    (card,) = (line.split() for line in cards.splitlines() if "SRCPARAM" in line and line[0] != "*")
    assert list(map(float, card[-4:])) == pytest.approx([10, 380, 10, 2])


def test_a_row_of_the_sources_may_be_whole_or_change_another(tmp_path):
    sources = STACKS.replace("diameter", "diameter,scenario") + (
        "drum,,,,,350,,,half\nGEN,583100,4815000,0,9,700,40,0.25,full\n"
    )
    full, half = load(tmp_path, inventory=LOADS, sources=sources).values()
    assert [stack(full), stack(full, "GEN")] == [(10, 400, 20), (9, 700, 40)]
    assert [stack(half), stack(half, "GEN")] == [(10, 350, 20), (4, 700, 50)]


def test_a_source_of_another_scenario_has_no_share(tmp_path):
    sources = """id,group,scenario,x,y,elevation,height,temperature (K),velocity,diameter
A,DRUM,,583000,4815000,0,10,400,20,2
B,DRUM,full,583010,4815000,0,10,400,20,2
GEN,GEN,,583100,4815000,0,4,700,50,0.25
"""
    found = load(tmp_path, inventory=LOADS, sources=sources)
    assert [(tons(p, "A"), tons(p, "B")) for p in found.values()] == [(5, 5), (5, 0)]
    assert all(result.passed for result in emisfact.build_scenarios(tmp_path, only=["aermod"]))


@pytest.mark.parametrize(
    ("rows", "code"),
    [
        ("DRUM,583000,4815000,0,10,400,20,2,full", "no-source-in-scenario"),
        ("DRUM,,,,,350,,,half", "no-source-to-change"),
        ("DRUM,583000,4815000,0,10,400,20,2,\nDRUM,,,,,350,,,half!", "indistinct-scenario-name"),
        (
            "DRUM,583000,4815000,0,10,400,20,2,\nDRUM,,,,,350,,,half\nDRUM,,,,,360,,,half",
            "duplicate-source-id",
        ),
    ],
)
def test_sources_that_do_not_fit_the_scenarios_are_refused(tmp_path, rows, code):
    heading, _, generator = STACKS.splitlines()
    sources = f"{heading},scenario\n{generator},\n{rows}\n"
    assert codes(problems(load, tmp_path, inventory=LOADS, sources=sources))[0] == code


def test_a_row_with_no_position_cannot_change_a_size(tmp_path):
    inputs, loads = 'sources = ["sources.csv", "loads.csv"]', "id,scenario,radius\nDRUM,half,3"
    found = problems(load, tmp_path, inputs=inputs, inventory=LOADS, loads=loads)
    assert codes(found) == ["change-needs-position"]


def test_a_row_cannot_change_a_runs_pit_into_an_area(tmp_path):
    inputs = 'sources = ["site.inp", "loads.csv"]'
    inventory, loads = "emitter,NOx (tpy)\nGEN1,1", "id,scenario,height\nGEN1,deep,3"
    write(tmp_path, inputs=inputs, inventory=inventory, loads=loads)
    edit(tmp_path / "site.inp", "GEN1 POINT", "GEN1 OPENPIT")
    edit(tmp_path / "site.inp", "4 700 50 0.25", "0 100 100 50000")
    assert codes(problems(emisfact.load_project, tmp_path)) == ["run-source-not-changeable"]


def test_loads_whose_name_is_nearly_the_runs_get_one_error(tmp_path):
    found = problems(
        load,
        tmp_path,
        inputs='sources = ["site.inp", "loads.csv"]',
        inventory="emitter,scenario,NOx (tpy)\nDRUM-1,full,2\nDRUM-1,half,1",
        loads="id,scenario,velocity\nDRUM-1,full,20\nDRUM-1,half,10",
    )
    assert codes(found) == ["names-differ-in-punctuation"]


def test_a_misspelt_scenario_of_a_source_is_an_assumption(tmp_path):
    sources = STACKS.replace("diameter", "diameter,scenario") + "DRUM,,,,,350,,,hlaf\n"
    found = load(tmp_path, inventory=LOADS, sources=sources)
    assert codes(found["half"].assumptions) == ["source-idle-in-scenario"]


def test_loads_of_one_unit_and_fuels_of_another_are_an_assumption(tmp_path):
    inventory = "emitter,scenario,NOx (tpy)\nDRUM,full,2\nDRUM,half,1\nGEN,gas,1\nGEN,oil,2\n"
    found = load(tmp_path, inventory=inventory)
    assert codes(found["full"].assumptions) == ["scenarios-never-together"]


def test_the_column_works_with_a_table_of_scenarios(tmp_path):
    found = load(tmp_path, inventory=LOADS, scenarios="emitter,Half,Full,idle\nGEN,1,3,0\n")
    assert {name: (tons(p), tons(p, "GEN")) for name, p in found.items()} == {
        "Half": (5, 1),
        "Full": (10, 3),
        "idle": (0, 0),
    }
    assert not found["Full"].assumptions
    found = load(tmp_path, inventory=LOADS, scenarios="emitter,a,full\n*,1,3\n")
    assert (tons(found["full"]), tons(found["half"])) == (30, 5)
    assert codes(found["a"].assumptions) == ["scenario-not-in-table", "scenario-row-scaled"]


def test_a_scenario_with_no_emitter_builds(tmp_path):
    inventory = "emitter,scenario,NOx (tpy)\nDRUM,a,2\nDRUM,b,1\n"
    write(tmp_path, HOURLY, inventory=inventory, scenarios="emitter,a,b,none\nDRUM,1,1,1\n")
    assert all(result.passed for result in emisfact.build_scenarios(tmp_path))
    totals = [row for row in rows(tmp_path / "out/scenarios.csv") if row["group"] == "Total"]
    assert [float(totals[0][name]) for name in ("a", "b", "none")] == pytest.approx([2, 1, 0])


def test_a_scenarios_own_name_builds_each_of_its_years(tmp_path):
    inventory = """emitter,scenario,start,end,NOx (ton)
DRUM,slow,2027-11-01,2028-01-31,66
DRUM,fast,2027-11-01,2027-11-30,66
GEN,none,,,1
"""
    inputs = 'inventory = { file = "inventory.csv", columns = { scenario = "scenario" } }'
    write(tmp_path, 'project_year = "each"', inputs, inventory=inventory)
    names = [project.scenario for project in emisfact.load_scenarios(tmp_path)]
    assert names == ["slow, 2027", "slow, 2028", "fast, 2027", "none"]
    results = emisfact.build_scenarios(tmp_path, only=["aermod"], scenario="slow")
    assert [tons(result.project) for result in results] == [45, 21]
    assert {p.name for p in (tmp_path / "out").glob("*/")} == {"slow-2027", "slow-2028"}


@pytest.mark.parametrize(
    ("options", "drum"),
    [
        ('where = { Scenario = "Proposed" }', 4),
        ('where = { Scenario = ["Existing", "Proposed"] }, repeats = "sum"', 7),
        ('ignore = "Scenario", repeats = "sum"', 7),
        ('ignore = "others", repeats = "sum"', 7),
    ],
)
def test_a_column_that_selects_rows_or_is_ignored_makes_no_scenarios(tmp_path, options, drum):
    inputs = f'inventory = {{ file = "inventory.csv", {options} }}'
    found = load(tmp_path, inputs=inputs, inventory=LABELLED)
    assert (list(found), tons(found[None]), found[None].warnings) == ([None], drum, ())


def test_one_name_in_every_row_is_a_label(tmp_path):
    heading, *lines = STACKS.splitlines()
    sources = "\n".join([f"{heading},Scenario", *(f"{line},Base" for line in lines)])
    inventory = "emitter,Scenario,NOx (tpy)\nDRUM,Base,4\nGEN,Base,1\n"
    found = load(tmp_path, inventory=inventory, sources=sources)
    assert (list(found), tons(found[None]), found[None].warnings) == ([None], 4, ())


def test_names_that_tell_no_rows_apart_are_an_assumption(tmp_path):
    found = load(tmp_path, inventory="emitter,Scenario,NOx (tpy)\nDRUM,Old,4\nGEN,New,1\n")
    assert [(tons(p), tons(p, "GEN")) for p in found.values()] == [(4, 0), (0, 1)]
    assert codes(found["Old"].assumptions) == ["rows-read-as-scenarios"]
