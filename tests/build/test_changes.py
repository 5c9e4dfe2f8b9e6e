"""What a rebuild says. The plant is illustrative, and its figures are those of its inventory."""

import datetime as dt
import json
import os
import random
import shutil

import pytest
from support import aermod
from support.files import edit
from support.small_runs import stack, write_run

import emisfact
from emisfact.build import last_build
from emisfact.build.stale_results import STALE_LIST

RUN, OTHER_RUN = "1-hour/aermod/NOX.inp", "1-hour/aermod/PM10.inp"
LISTING, PLOT = "1-hour/aermod/NOX.out", "1-hour/aermod/NOX_high.plt"
HOURLY_RATE = "DRUM,22,"


def write_plant(folder, top='averaging = ["1-hour"]', deck='deck = "run.inp"', days=2):
    outputs = "OU RECTABLE 1 FIRST\nOU PLOTFILE 1 ALL FIRST high.plt"
    write_run(folder, sources=stack("DRUM") + stack("GEN", 1), outputs=outputs, days=days)
    for name, text in {
        "rates.csv": "emitter,NOx (lb/hr),NOx (tpy),PM10 (lb/hr),PM10 (tpy)\n"
        "DRUM,22,13.75,9.2,5.75\nGEN,10,1,0.3,0.03\n",
        "hours.csv": "emitter,schedule\nDRUM,5am-9pm\nGEN,9am-4pm\n",
        "project.toml": f'crs = "EPSG:26913"\nyears = 2024\nmodels = ["aermod"]\n{top}\n'
        '[inputs]\ninventory = "rates.csv"\nactivity = "hours.csv"\nsources = "run.inp"\n'
        f"[aermod]\n{deck}\n",
    }.items():
        (folder / name).write_text(text, "utf-8")
    return folder


def build(folder, only=("aermod",), **options):
    result, *_ = emisfact.build_scenarios(folder, only=only, **options)
    assert result.passed
    return result.changes


def give_results(folder, *names, text="results"):
    for name in names:
        (folder / "out" / name).write_text(text, "utf-8")


def raise_rate(folder):
    edit(folder / "rates.csv", HOURLY_RATE, "DRUM,24.75,")


@pytest.fixture
def plant(tmp_path):
    assert not build(write_plant(tmp_path))
    give_results(tmp_path, LISTING, PLOT, "1-hour/aermod/PM10.out", "1-hour/aermod/notes.txt")
    return tmp_path


def test_the_terminal_says_what_changed_and_what_is_out_of_date(plant, run):
    raise_rate(plant)
    printed = run("build", str(plant), "--only", "aermod").out
    assert (
        "Changed since the last build:\n"
        f"  In {RUN}:\n"
        "    DRUM, NOx: 22 to 24.75 lb/hr\n"
        f"Run again: {RUN}.\n"
        f"Results that are out of date, and were left in place: {LISTING}, {PLOT}.\n"
    ) in printed
    assert (plant / "out" / PLOT).read_text("utf-8") == "results"


def test_a_change_that_runs_share_is_said_once(plant):
    raise_rate(plant)
    edit(plant / "hours.csv", "5am-9pm", "Mar-Nov 5am-9pm; Dec-Feb 7am-5pm")
    edit(plant / "run.inp", "DRUM 1.0 20", "DRUM 1.0 25")
    assert build(plant).lines()[1:7] == [
        f"  In {RUN}, {OTHER_RUN}:",
        "    DRUM: height 20 to 25 m",
        f"  In {RUN}:",
        "    DRUM, NOx: 22 to 24.75 lb/hr; winter hours (Dec-Feb), 16 to 10 a day",
        f"  In {OTHER_RUN}:",
        "    DRUM, PM10: winter hours (Dec-Feb), 16 to 10 a day",
    ]


def test_the_same_files_are_not_read(plant, monkeypatch):
    read = []
    monkeypatch.setattr(last_build, "model_of", read.append)
    assert (str(build(plant)), read) == ("", [])
    assert not (plant / "out" / STALE_LIST).exists()


def test_a_comment_or_a_title_needs_no_new_run(plant):
    edit(plant / "run.inp", "SO STARTING", "SO STARTING\n** Checked")
    assert not build(plant)
    edit(plant / "run.inp", "TITLEONE test", "TITLEONE Revised")
    found = build(plant)
    assert "Title 'test' to 'Revised'" in str(found)
    assert (found.run_again, found.stale_results) == ([], [])


def test_results_stay_out_of_date_until_they_are_written_again(plant):
    raise_rate(plant)
    build(plant)
    found = build(plant)
    assert (found.by_run, found.run_again, found.stale_results) == ({}, [RUN], [LISTING, PLOT])
    give_results(plant, LISTING, text="new results")
    assert build(plant).stale_results == [PLOT]
    os.utime(plant / "out" / PLOT, (2e9, 2e9))  # The model may write the very same bytes.
    assert not build(plant)


def test_a_copy_of_the_folder_does_not_renew_them(plant, tmp_path_factory):
    raise_rate(plant)
    build(plant)
    copy = tmp_path_factory.mktemp("copy") / "plant"
    shutil.copytree(plant, copy, copy_function=shutil.copyfile)
    assert build(copy).stale_results == [LISTING, PLOT]


def test_undoing_a_change_makes_its_results_current_again(plant):
    raise_rate(plant)
    build(plant)
    edit(plant / "rates.csv", "DRUM,24.75,", HOURLY_RATE)
    found = build(plant)
    assert (list(found.by_run), found.run_again, found.stale_results) == ([RUN], [], [])


def test_the_results_of_a_run_that_is_no_longer_written(plant):
    edit(plant / "project.toml", '["1-hour"]', '["24-hour"]\npollutants = ["PM10"]')
    found = build(plant)
    assert (found.dropped_runs, found.new_runs) == ([RUN, OTHER_RUN], ["24-hour/aermod/PM10.inp"])
    expected = [LISTING, PLOT, "1-hour/aermod/PM10.out"]
    assert (found.stale_results, build(plant).stale_results) == (expected, expected)


def test_a_listing_under_another_name_is_known_by_its_echo(plant):
    folder = plant / "out/1-hour/aermod"
    for name, run in (("aermod.out", "NOX.inp"), ("other.out", "PM10.inp")):
        (folder / name).write_bytes((folder / run).read_bytes() + b" *** SETUP Finishes ***")
    raise_rate(plant)
    assert build(plant).stale_results == [LISTING, PLOT, "1-hour/aermod/aermod.out"]


@aermod.needs_aermod
def test_the_real_models_results_go_out_of_date_and_are_renewed(tmp_path):
    build(write_plant(tmp_path))
    assert not aermod.execute(tmp_path / "out" / RUN)
    raise_rate(tmp_path)
    names = ["NOX_ALL.post", "NOX_high.plt", "run.out"]
    assert build(tmp_path).stale_results == [f"1-hour/aermod/{name}" for name in names]
    assert not aermod.execute(tmp_path / "out" / RUN)
    assert not build(tmp_path)


@pytest.mark.parametrize("seed", range(8))
def test_a_damaged_earlier_run_has_only_changed(plant, seed):
    rng, path = random.Random(seed), plant / "out" / RUN
    data = path.read_bytes()
    cut = rng.randrange(len(data) - 20)
    path.write_bytes(
        [data[:cut], rng.randbytes(300), b"", data[:cut] + rng.randbytes(40)][seed % 4]
    )
    found = build(plant)
    assert (found.by_run, found.run_again) == ({RUN: []}, [RUN])
    assert found.stale_results == [LISTING, PLOT]


@pytest.mark.parametrize(
    "text", ["", "[]", '{"written": 0, "results": {"1-hour/aermod/NOX.out": {"run": 1}}}']
)
def test_a_damaged_list_of_stale_results_fails_no_build(plant, text):
    raise_rate(plant)
    build(plant)
    (plant / "out" / STALE_LIST).write_text(text, "utf-8")
    assert not build(plant)
    assert json.loads((plant / "out" / STALE_LIST).read_text("utf-8"))["results"] == {}


def test_rates_that_are_only_in_an_hourly_file(tmp_path):
    build(write_plant(tmp_path, deck='deck = "run.inp"\nscheme = "hourly"'))
    raise_rate(tmp_path)
    found = build(tmp_path)
    assert (found.run_again, found.lines()[2]) == ([RUN], "    DRUM, NOx: 22 to 24.75 lb/hr")


def test_every_models_sources_share_one_line(tmp_path):
    every = ["aermod", "calpuff5", "calpuff7"]
    build(write_plant(tmp_path, deck=""), every)
    give_results(tmp_path, "1-hour/aermod/site.out", text="SO STARTING\nSO INCLUDED NOX.inc\n")
    raise_rate(tmp_path)
    found = build(tmp_path, every)
    files = ["aermod/NOX.inc", "calpuff5/sources.inp", "calpuff7/sources.inp"]
    assert found.included_files == [f"1-hour/{name}" for name in files]
    assert [line for line in found.lines() if "DRUM" in line] == [
        "    DRUM, NOx: 22 to 24.75 lb/hr"
    ]
    assert (found.run_again, found.stale_results) == ([], ["1-hour/aermod/site.out"])


def test_the_runs_of_standards_in_each_scenario(tmp_path):
    write_plant(tmp_path, 'standards = ["NO2 1-hour", "NO2 annual"]')
    aermod.write_weather(tmp_path, dt.date(2024, 1, 1), 731)
    edit(tmp_path / "project.toml", "years = 2024", 'years = "2024-2025"')
    edit(tmp_path / "project.toml", "[aermod]", 'scenarios = "cases.csv"\n[aermod]')
    (tmp_path / "cases.csv").write_text("group,base,half\nDRUM,1,1\nGEN,1,0.5\n", "utf-8")
    edit(tmp_path / "hours.csv", "5am-9pm", "Mon-Fri 5am-9pm")
    build(tmp_path)
    give_results(tmp_path, "base/runs/NO2_annual_2024.out", "half/runs/NO2_annual_2025.out")
    edit(tmp_path / "rates.csv", "13.75", "15")
    found = build(tmp_path, scenario="half")
    assert found.run_again == ["half/runs/NO2_annual_2024.inp", "half/runs/NO2_annual_2025.inp"]
    (line,) = (line for line in found.lines() if "DRUM" in line)
    assert line.endswith("; 13.75 to 15 ton/yr")
    assert build(tmp_path, scenario="base").stale_results == [
        "base/runs/NO2_annual_2024.out",
        "half/runs/NO2_annual_2025.out",
    ]


def test_a_group_is_named_once_with_the_sum_of_its_sources(tmp_path):
    """The pit's two sources have 75% of the loader's mass."""
    emisfact.init_project(tmp_path)
    build(tmp_path)
    edit(tmp_path / "inventory.csv", "Loader,1.2", "Loader,2.4")
    changed = build(tmp_path).by_run["aermod/PM10.inc"]
    (pit,) = (change for change in changed if change.name == "mass" and change.source == "Pit")
    assert pit.new - pit.old == pytest.approx(0.9 * 907_184.74, rel=1e-5)


def test_a_change_only_to_the_groups_of_included_sources(tmp_path):
    build(write_plant(tmp_path, deck=""))
    edit(tmp_path / "out/1-hour/aermod/groups.inc", "SO SRCGROUP GEN", "SO SRCGROUP OLD")
    assert build(tmp_path).included_files == ["1-hour/aermod/NOX.inc", "1-hour/aermod/PM10.inc"]
