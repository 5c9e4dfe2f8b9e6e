import random

import numpy as np
import pandas as pd
import pyproj
import pytest
from support import site
from support.files import STACK, edit, one_emitter, problems

import emisfact

FAULTS = {
    "unknown emitter": (
        "activity.csv",
        "Wind,,all",
        "Wind,,all,all,all,,,\nWnd,,all",
        "activity.csv, row 8",
        "Did you mean 'Wind'?",
    ),
    "unknown group": (
        "apportionment.csv",
        "Truck,Road",
        "Truck,Raod",
        "apportionment.csv, row 4",
        "Did you mean 'Road'?",
    ),
    "shares": (
        "apportionment.csv",
        "75%",
        "74.8%",
        "apportionment.csv, row 2",
        "Correct them (74.80% + 25.00%)",
    ),
    "no share": (
        "apportionment.csv",
        "Boiler,Stacks,1\n",
        "",
        "inventory.csv, row 4",
        "Add a row for it",
    ),
    "no hour": (
        "activity.csv",
        "7am-5pm,,",
        "7am-5pm,0,",
        "activity.csv, row 8",
        "Check its months",
    ),
    "bad month": (
        "activity.csv",
        "May-Aug",
        "May-Agust",
        "activity.csv, row 2, column 'months'",
        "Did you mean 'August'?",
    ),
    "duplicate id": (
        "sources.csv",
        "STACK2",
        "STACK1",
        "sources.csv, row 3",
        "Which of these rows count?",
    ),
    "negative": (
        "inventory.csv",
        "Wind,0,3",
        "Wind,0,-3",
        "inventory.csv, row 5, column 'PM2.5'",
        "Give a value of 0",
    ),
    "text": (
        "sources.csv",
        ",30,400",
        ",tall,400",
        "sources.csv, row 2, column 'height'",
        "Type a plain number",
    ),
    "celsius": (
        "sources.csv",
        ",25,450",
        ",25,150",
        "sources.csv, row 3, column 'temperature'",
        "Name its unit",
    ),
    "no sigma": (
        "sources.csv",
        ",4,2,,\n",
        ",,2,,\n",
        "sources.csv, row 4, column 'sigma_y'",
        "Fill in that column",
    ),
    "self-crossing": (
        "sources.csv",
        "583200 4815000, 583200 4815100",
        "583200 4815100, 583200 4815000",
        "sources.csv, row 5, column 'wkt'",
        "List its vertices",
    ),
    "empty": (
        "sources.csv",
        "LINESTRING (582500.1 4815300.2, 582560.1 4815380.2)",
        "LINESTRING EMPTY",
        "sources.csv, row 8, column 'wkt'",
        "Draw it",
    ),
    "NaN vertex": (
        "sources.csv",
        "582900.3",
        "NaN",
        "sources.csv, row 7, column 'wkt'",
        "Check them",
    ),
    "misspelt column": (
        "activity.csv",
        "weight",
        "wieght",
        "activity.csv, row 1, column 'wieght'",
        "Is 'wieght' (3, 1) the weight?",
    ),
    "unknown setting": (
        "project.toml",
        "name =",
        "nmae =",
        "project.toml, line 1, setting 'nmae'",
        "Did you mean 'name'?",
    ),
    "misplaced setting": (
        "project.toml",
        "[inputs]",
        '[inputs]\ntimezone = "UTC"',
        "project.toml, line 6, setting 'inputs.timezone'",
        "Move it above",
    ),
    "unknown scheme": (
        "project.toml",
        "[inputs]",
        '[aermod]\nscheme = "MHRDAW"\n[inputs]',
        "project.toml, line 6, setting 'aermod.scheme'",
        "Did you mean 'MHRDOW'?",
    ),
    "unknown fit": (
        "project.toml",
        "[inputs]",
        '[calpuff]\nfit = "peek"\n[inputs]',
        "project.toml, line 6, setting 'calpuff.fit'",
        "Did you mean 'peak'?",
    ),
    "unknown group setting": (
        "project.toml",
        "[inputs]",
        "[groups.Pit]\nhieght = 1\n[inputs]",
        "project.toml, line 6, setting 'groups.Pit.hieght'",
        "Did you mean 'height'?",
    ),
    "degrees": (
        "project.toml",
        "26913",
        "4326",
        "project.toml, line 2, setting 'crs'",
        "Use a projected system",
    ),
    "feet": (
        "project.toml",
        "26913",
        "2232",
        "project.toml, line 2, setting 'crs'",
        "Use a projected system",
    ),
    "missing file": (
        "project.toml",
        "activity.csv",
        "activty.csv",
        "project.toml, line 9, setting 'inputs.activity'",
        "Did you mean 'activity.csv'?",
    ),
    "bad TOML": (
        "project.toml",
        '"Site"',
        "Site",
        "project.toml",
        "Put text in straight double quotes",
    ),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_each_fault_gets_one_problem_with_its_place_and_remedy(project, fault):
    name, old, new, where, remedy = FAULTS[fault]
    edit(project / name, old, new)
    (problem,) = problems(emisfact.load_project, project)
    assert (problem.where, problem.remedy[: len(remedy)]) == (where, remedy)


@pytest.mark.parametrize("command", ["build", "check"])
def test_all_problems_come_at_once(project, run, command):
    chosen = [
        "unknown group",
        "shares",
        "bad month",
        "negative",
        "text",
        "self-crossing",
        "unknown setting",
        "degrees",
    ]
    for fault in chosen:
        edit(project / FAULTS[fault][0], *FAULTS[fault][1:3])
    outcome = run(command, project)
    places = {line.split(": ")[1] for line in outcome.err.splitlines() if line.startswith("error")}
    assert (outcome.status, places) == (2, {FAULTS[fault][3] for fault in chosen})
    assert not (project / "out").exists()


@pytest.mark.parametrize(
    ("column", "first", "second"),
    [
        ("share", "0.7496", "0.2499"),
        ("share", "75", "25"),
        ("Portion (%)", "75", "25"),
        ("weight", "30", "10"),
        ("tonnage", "3", "1"),
    ],
)
def test_shares_and_weights_are_normalised(tmp_path, column, first, second):
    table = f"emitter,group,{column}\nLoader,Pit,{first}\nLoader,Road,{second}\n*,Shed,\n"
    work = emisfact.load_project(site.write(tmp_path, apportionment=table)).emissions.emitter_rates
    assert work[0].share == pytest.approx(0.75, abs=1e-4)
    assert work[0].share + work[1].share == pytest.approx(1, abs=1e-15)


def test_nan_in_a_dataframe_is_no_mass_of_zero():
    inventory = pd.DataFrame({"emitter": ["E"], "NOx": [1.0], "CO": [float("nan")]})
    assert (
        problems(emisfact.make_project, crs=26913, unit="tpy", inventory=inventory)[0].cause
        == "The mass is NaN."
    )


def test_an_unknown_source_is_suggested():
    assert problems(one_emitter().cube, ["SS"])[0].remedy == "Did you mean 'S'?"


@pytest.mark.parametrize("name", [*site.TABLES, "project.toml"])
def test_damaged_inputs_give_only_clear_errors(project, name):
    rng, original, refused = random.Random(name), (project / name).read_bytes(), 0
    junk = [
        b"",
        b",",
        b"\n",
        b'"',
        b"-",
        b"0",
        b"9" * 30,
        b"\xff",
        b"(",
        b"%",
        b"*",
        b"nan",
        b"e",
        b"[",
        b"=",
        b" ",
    ]
    for _ in range(150):
        at = rng.randrange(len(original))
        (project / name).write_bytes(
            original[:at] + rng.choice(junk) + original[at + rng.choice([0, 1, 1, 5, 40]) :]
        )
        try:
            emisfact.load_project(project)
        except emisfact.InputError as error:
            refused += 1
            assert all(problem.where and problem.remedy for problem in error.problems)
    assert refused > 30


SOURCES = site.TABLES["sources.csv"]


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        ({"sources": f"Stack parameters (ft)\n{SOURCES}"}, "A title or note"),
        ({"sources": SOURCES.replace("4815250,0,", "4815250,-9999,")}, "No land lies at -9999 m"),
        ({"activity": "emitter,When\n*,Mon-Fri\n"}, "The column 'When' holds days"),
        ({"activity": "emitter,hours\n*,6am-8am\n,4pm-6pm\n"}, "The emitter is missing"),
        ({"activity": "emitter,start,end\n*,7:00,5:00\n"}, "An end at 5:00 may be"),
        ({"scenarios": "emitter,A (ton),B (lb)\n*,1,2\n"}, "The throughputs are in ton and in lb"),
    ],
)
def test_what_would_be_misread_is_refused(tmp_path, tables, cause):
    bottom = 'scenarios = "scenarios.csv"' if "scenarios" in tables else ""
    found = problems(emisfact.load_project, site.write(tmp_path, bottom=bottom, **tables))
    assert found[0].cause.startswith(cause)


def test_settings_from_numpy_and_none():
    project = one_emitter(
        sources=[{"id": "S"} | STACK | {"temperature": "ambient", "elevation": "100 ft MSL"}],
        years=np.arange(2021, 2023),
        timezone=None,
        sources_crs=pyproj.CRS(26913),
    )
    (source,) = project.emissions.sources
    assert (source.temperature, source.elevation) == (0, 30.48)
    assert project.emissions.calendar.years == (2021, 2022)
