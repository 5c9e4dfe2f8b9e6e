"""Figures from a second table, multipliers, limits on hours, start-up, and near names.

The plant works Mon-Fri from 07:00 to 15:00 unless a test says otherwise: 261 days and 2,088 hours
in 2025. All figures are illustrative.
"""

import textwrap

import pytest
from support.files import edit, problems
from support.plant import STACKS, codes, load, peak, pounds, tons, write

import emisfact
from emisfact.outputs.tables.project import schedule_table
from emisfact.project.load import load_inventories

SETS = 'averaging = ["annual", "24-hour", "1-hour"]'
TWO = 'inventory = ["inventory.csv", "second.csv"]'
ONLY_DRUM = "\n".join(STACKS.splitlines()[:2])


def plant(folder, top=SETS, inputs="", **tables):
    return load(folder, top, inputs, **{"sources": ONLY_DRUM} | tables)[None]


def figures(project):
    """Tons a year, and the highest lb/hr of the 24-hour and 1-hour sets."""
    return tons(project), peak(project, "24-hour"), peak(project)


@pytest.mark.parametrize("files", [TWO, 'inventory = ["second.csv", "inventory.csv"]'])
@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("emitter,NOx (tpy),NOx (lb/hr)\nDRUM,1,7", "emitter,NOx (lb/day)\ndrum,20"),
        ("emitter,NOx (tpy)\nDRUM,1", "emitter,NOx (lb/day),NOx (lb/hr)\nDRUM,20,7"),
        ("emitter,group,NOx (tpy),NOx (lb/hr)\nDRUM,DRUM,1,7", "emitter,NOx (lb/day)\nDRUM,20"),
        (
            "emitter,NOx (tpy),NOx (lb/hr)\nDRUM,1,7",
            "emitter,pollutant,mass,unit\nDRUM,NOx,20,lb/day\nDRUM,NOx,7,lb/hr",
        ),
        (
            "emitter,NOx (tpy),NOx (lb/hr)\nDRUM,,7",
            "emitter,NOx (tpy),NOx (lb/day)\nDRUM,1,20",
        ),
    ],
)
def test_a_second_table_adds_what_the_first_lacks(tmp_path, files, first, second):
    project = plant(tmp_path, inputs=files, inventory=first, second=second)
    assert (figures(project), project.warnings) == ((1, 2.5, 7), ())


def test_a_rate_with_no_dates_holds_in_each_year(tmp_path):
    first = "emitter,year,NOx (ton)\nDRUM,2025,1\nDRUM,2026,2"
    project = plant(tmp_path, inputs=TWO, inventory=first, second="emitter,NOx (lb/hr)\nDRUM,7")
    assert figures(project) == (1, 7, 7)


def test_two_lone_rates_still_need_a_basis(tmp_path):
    tables = {"inventory": "emitter,NOx (lb/hr)\nDRUM,7", "second": "emitter,NOx (lb/day)\nDRUM,20"}
    assumed = plant(tmp_path, inputs=TWO, **tables)
    assert (tons(assumed), codes(assumed.assumptions)) == (3.65, ["rate-read-as-annual-mean"])
    assert tons(plant(tmp_path, inputs=f'{TWO}\nbasis = "operating"', **tables)) == 2.61


@pytest.mark.parametrize(
    "second",
    [
        "emitter,NOx (tpy),NOx (lb/hr)\nDRUM,1,7",
        "emitter,NOx (lb/hr),NOx (lb/day)\nDRUM,8,20",
        "emitter,phase,NOx (lb/day)\nDRUM,start-up,2",
    ],
)
def test_a_figure_is_not_given_twice(tmp_path, second):
    first = "emitter,NOx (tpy),NOx (lb/hr)\nDRUM,1,7"
    found = problems(plant, tmp_path, inputs=TWO, inventory=first, second=second)
    assert codes(found) == ["emitter-given-twice"]


def test_a_multiplier_scales_each_figure_of_its_row(tmp_path):
    inventory = "emitter,Multiplier,NOx (tpy),NOx (lb/day),NOx (lb/hr)\nDRUM,4,1,20,7\nGEN,,1,20,7"
    project = plant(tmp_path, inventory=inventory, sources=STACKS)
    assert (figures(project), tons(project, "GEN"), project.warnings) == ((4, 10, 28), 1, ())
    assert [str(term) for term in project.estimates[0].terms] == ["mass = 1 tpy", "multiplier = 4"]
    ignored = 'inventory = { file = "inventory.csv", ignore = "others" }'
    assert tons(plant(tmp_path, inputs=ignored, inventory=inventory, sources=STACKS)) == 1


def test_rows_that_add_up_each_have_their_multiplier(tmp_path):
    inputs = 'inventory = { file = "inventory.csv", repeats = "sum" }'
    inventory = "emitter,multiplier,NOx (tpy)\nDRUM,3,1\nDRUM,50%,4"
    assert tons(plant(tmp_path, "", inputs, inventory=inventory)) == 5


@pytest.mark.parametrize(("total", "said"), [(14, []), (5, ["total-not-multiplied"])])
def test_a_total_shows_whether_the_figures_include_the_multiplier(tmp_path, total, said):
    inventory = f"emitter,multiplier,NOx (tpy)\nDRUM,4,3\nGEN,,2\nTotal,,{total}"
    project = plant(tmp_path, "", inventory=inventory, sources=STACKS)
    assert (tons(project), codes(project.assumptions)) == (12, said)


def test_a_second_table_without_the_multiplier_is_an_assumption(tmp_path):
    first, second = "emitter,multiplier,NOx (tpy)\nDRUM,4,1", "emitter,NOx (lb/hr)\nDRUM,7"
    project = plant(tmp_path, inputs=TWO, inventory=first, second=second)
    assert (figures(project), codes(project.assumptions)) == ((4, 7, 7), ["row-not-multiplied"])


def test_a_blank_mass_in_a_long_table_is_none(tmp_path):
    inventory = "emitter,pollutant,mass,unit\nDRUM,NOx,2,ton/yr\nGEN,NOx,,ton/yr\nGEN,CO,,"
    project = plant(tmp_path, "", inventory=inventory, sources=STACKS)
    assert (tons(project), tons(project, "GEN")) == (2, 0)
    assert (codes(project.warnings), project.assumptions) == (["blank-mass"], ())


HOURLY = "emitter,NOx (lb/hr)\nDRUM,10"


@pytest.mark.parametrize(
    ("activity", "expected"),
    [
        ("days,hours,max_hours_per_day\nDRUM,Mon-Fri,07:00-15:00,2", (2.61, 2.5, 10)),
        ("days,hours,max_hours_per_year\nDRUM,Mon-Fri,07:00-15:00,500", (2.5, 10, 10)),
        (
            "days,hours,Max Hours/Day,Max hr/yr\nDRUM,Mon-Fri,07:00-15:00,30 min,52",
            (0.26, 0.625, 10),
        ),
        # Limits that the schedule does not reach.
        (
            "days,hours,max_hours_per_day,max_hours_per_year\nDRUM,Mon-Fri,07:00-15:00,12,5000",
            (10.44, 10, 10),
        ),
        # A row of limits alone takes another row's hours, or else all hours.
        ("days,hours,max_hours_per_day\n*,Mon-Fri,07:00-15:00,\nDRUM,,,4", (5.22, 5, 10)),
        ("max_hours_per_day\nDRUM,6", (10.95, 2.5, 10)),
        # 261 days of 7.5 hours, and 52 Saturdays of 7.
        (
            "days,hours,max_hours_per_day\nDRUM,Mon-Fri,07:00-15:00,7.5\nDRUM,Sat,07:00-14:00,",
            (11.6075, 10, 10),
        ),
    ],
)
def test_a_limit_on_the_hours_gives_the_masses_of_an_hourly_rate(tmp_path, activity, expected):
    project = plant(tmp_path, inventory=HOURLY, activity=f"emitter,{activity}")
    assert (figures(project), project.warnings) == (expected, ())
    inventories, _, warnings = load_inventories(tmp_path)
    assert (inventories[None][0].grams / 907184.74, warnings) == (pytest.approx(expected[0]), [])


@pytest.mark.parametrize(
    ("inventory", "code"),
    [
        ("NOx (lb/hr),NOx (tpy)\nDRUM,10,2.5", None),
        ("NOx (lb/hr),NOx (tpy)\nDRUM,10,3", "figures-disagree"),
        ("NOx (lb/hr),NOx (lb/day)\nDRUM,10,50", "figures-disagree"),
        ("NOx (tpy),NOx (lb/day)\nDRUM,1,10", "hour-limit-without-rate"),
    ],
)
def test_stated_figures_are_checked_against_the_limits(tmp_path, inventory, code):
    activity = "emitter,hours,max_hours_per_day,max_hours_per_year\nDRUM,07:00-15:00,4,500"
    top = 'averaging = ["annual", "24-hour"]'
    project = plant(tmp_path, top, inventory=f"emitter,{inventory}", activity=activity)
    assert codes(project.warnings) == ([code] if code else [])


def test_the_table_of_schedules_shows_the_limits(tmp_path):
    activity = "emitter,max_hours_per_day,max_hours_per_year\nDRUM,2,500"
    (row,) = schedule_table(plant(tmp_path, inventory=HOURLY, activity=activity).emissions).rows
    assert row[-1].endswith("all hours; at most 2 hr/day and 500 hr/yr")


def test_a_job_that_overfills_one_year_is_an_assumption(tmp_path):
    activity = "emitter,hours,start,end,max_hours_per_year\nDRUM,all,2024-12-01,2025-12-31,100"
    path = write(tmp_path, inventory=HOURLY, activity=activity, sources=ONLY_DRUM)
    edit(path / "project.toml", "2025", '"2024-2025"')
    project = emisfact.load_project(path)
    assert (tons(project), codes(project.assumptions)) == (1, ["year-above-hour-limit"])


@pytest.mark.parametrize(
    ("rows", "code"),
    [
        ("DRUM,Mon,8\nDRUM,Tue,6", "hour-limits-differ"),
        ("DRUM,Mon,25", "impossible-working-time"),
        ("DRUM,Mon,0", "zero-hour-limit"),
    ],
)
def test_a_limit_that_cannot_hold_is_refused(tmp_path, rows, code):
    activity = f"emitter,days,max_hours_per_day\n{rows}"
    assert codes(problems(plant, tmp_path, inventory=HOURLY, activity=activity)) == [code]


START_UP = "emitter,NOx (lb/hr),NOx (lb/day),NOx (tpy)\nDRUM,22,,10\nStartup,30,10,1.3"


def test_a_start_up_is_a_phase_of_an_untouched_table(tmp_path):
    inputs = "\n".join(
        f'[[inputs.inventory]]\nfile = "rates.csv"\nwhere = {{ emitter = "{name}" }}\n'
        f'values = {{ emitter = "DRUM", phase = "{phase}" }}'
        for name, phase in (("DRUM", "normal"), ("Startup", "start-up"))
    )
    activity = "emitter,phase,hours\nDRUM,start-up,05:00-05:20\nDRUM,normal,05:20-21:00"
    project = plant(tmp_path, inputs=inputs, rates=START_UP, activity=activity)
    hours = pounds(project.sets["1-hour"]).iloc[4:7].tolist()
    assert hours == pytest.approx([0, 30 / 3 + 22 * 2 / 3, 22])
    assert (tons(project), project.warnings) == (11.3, ())


def test_a_start_up_that_is_an_emitter_is_an_assumption(tmp_path):
    project = plant(
        tmp_path,
        inventory=START_UP,
        activity="emitter,hours\nStartup,05:00-05:20\nDRUM,05:20-21:00",
        apportionment="emitter,group\n*,DRUM",
    )
    assert (peak(project), codes(project.assumptions)) == (52, ["start-up-as-emitter"])


@pytest.mark.parametrize(
    "tables",
    [
        {"inventory": "emitter,NOx (tpy)\nDRUM-1,2\nGEN 1,1"},
        {"inventory": "emitter,group,NOx (tpy)\nDryer,DRUM-1,2\nEngine,GEN 1,1"},
        {
            "inventory": "emitter,NOx (tpy)\nDryer,2\nEngine,1",
            "apportionment": "emitter,group\nDryer,DRUM-1\nEngine,GEN 1",
        },
    ],
)
def test_names_that_differ_from_the_runs_in_punctuation_get_one_error(tmp_path, tables):
    path = write(tmp_path, inputs='sources = "site.inp"', **tables) / "project.toml"
    (error,) = problems(emisfact.load_project, path)
    assert "'DRUM-1' is 'DRUM1', 'GEN 1' is 'GEN1'" in error.cause
    lines = textwrap.dedent(error.remedy.partition("\n")[2])
    path.write_text(path.read_text("utf-8") + lines, "utf-8")
    project = emisfact.load_project(path)
    assert (tons(project, "DRUM1"), tons(project, "GEN1")) == (2, 1)


def test_a_name_with_two_near_matches_is_offered_neither(tmp_path):
    sources = STACKS.replace("DRUM", "1-11").replace("GEN", "11-1")
    found = problems(load, tmp_path, inventory="emitter,NOx (tpy)\n1.1.1,2", sources=sources)
    assert codes(found) == ["emitter-without-group"]


def test_idle_groups_get_one_warning(tmp_path):
    sources = STACKS + "".join(f"S{n},58{n}000,4815000,0,4,700,50,1\n" for n in range(9))
    (warning,) = plant(
        tmp_path, "", inventory="emitter,NOx (tpy)\nDRUM,2", sources=sources
    ).warnings
    assert "10 groups (GEN, S0," in warning.cause
