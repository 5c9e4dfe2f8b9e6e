"""`check --ask` and `init --from` put the open questions, and write down the answers."""

import os
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import emisfact
from emisfact.common.fixes import Fix, Option
from emisfact.common.messages import Assumption

PROJECT = """\
# The client's plant
crs = "EPSG:32613"
models = ["aermod"]

[inputs]
inventory = "i.csv"  # from Ann
activity = "a.csv"
sources = "s.csv"
"""
STACKS = (
    "id,lon,lat,elevation,height,diameter,velocity,temperature\n"
    "A,-104,39.7,9,20,1,10,400\nB,-104.1,39.7,9,20,1,10,400\n"
)
NO_UNIT = "emitter,NOx\nA,1500\nB,2000\n"


@pytest.fixture
def plant(tmp_path):
    def write(inventory, settings=PROJECT):
        always = "emitter,hours\n*,all\n"
        texts = {"project.toml": settings, "i.csv": inventory, "a.csv": always, "s.csv": STACKS}
        for name, text in texts.items():
            (tmp_path / name).write_bytes(text.encode())
        return tmp_path / "project.toml"

    return write


def test_an_answer_is_written_and_the_totals_end_the_sitting(plant, sit):
    path = plant(NO_UNIT, PROJECT.replace("\n", "\r\n"))
    sitting = sit("check . --ask --strict", "~kg/yr")
    assert (sitting.status, sitting.questions, sitting.totals) == (0, 1, ["NOx 2 3,500"])
    data = path.read_bytes()
    assert b"kg/yr" in data
    assert data.count(b"\n") == data.count(b"\r\n")
    assert b"# The client's plant" in data and b"# from Ann" in data
    assert sit("check . --ask --strict").questions == 0


def test_nothing_is_chosen_in_advance_or_by_a_slip(plant, sit):
    path = plant(NO_UNIT)
    sitting = sit("check . --ask", "", "0", "99", "1 2", "kg", "²", "s")
    assert (sitting.status, sitting.questions) == (2, 1)
    assert path.read_text("utf-8") == PROJECT


@pytest.mark.parametrize(("end", "status"), [(KeyboardInterrupt, 130), (EOFError, 2), ("q", 2)])
def test_stopping_keeps_the_answers_so_far(plant, sit, end, status):
    path = plant("Tag,NOx\nA,1\nB,2\n")
    sitting = sit("check . --ask", "~Tag", end)
    assert sitting.status == status
    assert "A Tag A | B" in " ".join(sitting.text.split())
    assert tomllib.loads(path.read_text("utf-8"))["inputs"]["inventory"]["columns"] == {
        "emitter": "Tag"
    }
    assert sit("check . --ask", "~lb/yr").totals == ["NOx 2 3"]


def test_going_back_takes_an_answer_out_again(plant, sit):
    path = plant("Tag,Fuel,NOx\nA,gas,1\nB,oil,2\n")
    sit("check . --ask", "~Fuel", "b", "q")
    assert path.read_text("utf-8") == PROJECT


def test_a_setting_that_cannot_be_used_is_not_kept(plant, sit):
    path = plant(NO_UNIT, PROJECT + '[aermod]\nfit = "best"\n')
    sitting = sit("check . --ask", "~kg/yr", "~mass")
    assert sitting.status == 0
    assert tomllib.loads(path.read_text("utf-8"))["aermod"] == {"fit": "mass"}


def always_asking(monkeypatch, fix_for):
    """Give each reading of the project one more message, whose fix follows from its settings."""

    def dry_run(project):
        fix = fix_for(project.settings)
        return [], [Assumption("here", "It is open.", code="open", fix=fix)]

    monkeypatch.setattr("emisfact.cli.ask.dry_run", dry_run)


def test_an_answer_that_settles_nothing_is_not_kept_or_asked_for_ever(plant, sit, monkeypatch):
    path = plant("emitter,NOx (tpy)\nA,1\nB,2\n")
    always_asking(monkeypatch, lambda _: Fix.setting("", "preparer", "Ann"))
    sitting = sit("check . --ask", "1", "1", "1")
    assert 'preparer = "Ann"' in sitting.text
    assert "The question is left open." in sitting.text
    assert path.read_text("utf-8") == PROJECT


def test_two_answers_that_undo_each_other_come_to_an_end(plant, sit, monkeypatch):
    plant("emitter,NOx (tpy)\nA,1\nB,2\n")
    always_asking(
        monkeypatch, lambda s: Fix.setting("", "preparer", "Bob" if s.preparer == "Ann" else "Ann")
    )
    assert sit("check . --ask", *"11111").totals[0] == "NOx 2 3"


def test_an_answer_that_is_a_change_to_the_table_writes_nothing(plant, sit, monkeypatch):
    path = plant("emitter,NOx (tpy)\nA,1\nB,2\n")
    options = Option("Retype the cell", {}), Option("Sign it", {"preparer": "Ann"})
    always_asking(monkeypatch, lambda _: Fix.choice("", "What now?", *options))
    assert "Make that change" in sit("check . --ask", "~Retype").text
    assert path.read_text("utf-8") == PROJECT


def test_a_table_can_be_left_out(plant, sit, tmp_path):
    path = plant("emitter,NOx (tpy)\nA,1\nB,2\n", PROJECT.replace('"i.csv"', '["j.csv", "i.csv"]'))
    (tmp_path / "j.csv").write_text("Tag,CO (tpy)\nA,5\n", "utf-8")
    assert sit("check . --ask", "x").totals == ["NOx 2 3"]
    assert tomllib.loads(path.read_text("utf-8"))["inputs"]["inventory"] == ["i.csv"]


def test_the_menu_keeps_the_rows_that_no_message_could_know_of(plant, sit):
    plant("emitter,Part,NOx\nA,,3\nA,north,1\nA,south,2\nB,,5\n")
    sitting = sit("check . --ask", "m", "~Keep only", "~Part", "~(blank)", "~kg/yr")
    assert (sitting.status, sitting.totals) == (0, ["NOx 2 8"])


def test_the_menu_leaves_out_several_rows(plant, sit):
    plant("emitter,NOx\nA,1\nB,2\nC,4\n")
    sitting = sit("check . --ask", "m", "~out some rows", "~emitter", "~B:&C:", "~kg/yr")
    assert (sitting.status, sitting.totals) == (0, ["NOx 1 1"])


def test_a_fault_with_no_fix_leads_to_the_menu(plant, sit):
    plant("emitter,NOx (tpy),CO (tpy)\nA,1,4\nB,2,1\nTotal,3,9\n")
    sitting = sit("check . --ask", "~some col", "b", "~some col", "~'CO")
    assert (sitting.status, sitting.totals) == (0, ["NOx 2 3"])


def test_loads_can_be_scenarios_and_are_never_added_unasked(plant, sit):
    plant("emitter,Load,NOx (tpy)\nA,full,10\nA,half,6\nB,full,1\nB,half,1\n")
    assert sit("check . --ask", "s", "s").status == 2
    sitting = sit("check . --ask", "~One at a time")
    assert (sitting.status, sitting.totals) == (0, ["full NOx 2 11", "half NOx 2 7"])


def test_a_parameter_that_is_named_in_an_answer_is_asked_its_unit(plant, sit, tmp_path):
    plant("emitter,NOx (tpy)\nA,1\nB,2\n")
    (tmp_path / "s.csv").write_text(
        "id,lon,lat,Altura,sigma_y (m),sigma_z (m)\nA,-104,39.7,20,1,1\nB,-104.1,39.7,20,1,1\n",
        "utf-8",
    )
    assert sit("check . --ask --strict", "~Altura", "~ft").status == 0
    assert emisfact.load_project(tmp_path).emissions.sources[0].height == pytest.approx(6.096)


def test_volumes_among_stacks_can_have_columns_of_their_own(plant, sit, tmp_path):
    plant("emitter,NOx (tpy)\nA,1\nB,2\n")
    (tmp_path / "s.csv").write_text(
        "id,type,lon,lat,Tall_m,Low_m,diameter,velocity,temperature,sigma_y,sigma_z\n"
        "A,point,-104,39.7,20,,1,10,400,,\nB,volume,-104.1,39.7,,3,,,,2,1\n",
        "utf-8",
    )
    split = "m", "~of their own", "~'type'", "~volume"
    assert sit("check . --ask", *split, "~Tall_m", "~Low_m").status == 0
    assert [s.height for s in emisfact.load_project(tmp_path).emissions.sources] == [20, 3]


def test_a_project_with_no_schedule_or_crs_gets_both(plant, sit):
    settings = PROJECT.replace('activity = "a.csv"\n', "").replace('crs = "EPSG:32613"\n', "")
    plant("emitter,NOx (lb/hr)\nA,1\nB,2\n", f'{settings}basis = "operating"\n')
    sitting = sit("check . --ask", "~all the time", "~EPSG:32613")
    assert (sitting.status, sitting.totals) == (0, ["NOx 2 26,280"])


def test_an_inventory_alone_has_totals_and_each_year_its_own(sit):
    Path("i.csv").write_text("emitter,year,NOx (tpy)\nA,2023,1\nB,2023,2\nA,2024,5\n", "utf-8")
    sitting = sit("init p --from i.csv", "~all the time", "s")
    assert sitting.totals == ["NOx 2023 2 3", "NOx 2024 1 5"]
    assert "draft" in tomllib.loads(Path("p/project.toml").read_text("utf-8"))


def test_totals_say_so_while_a_sheet_is_undecided(sit):
    Path("i.csv").write_text("emitter,NOx (tpy)\nA,1\n", "utf-8")
    Path("j.csv").write_text("Anlage,Fracht\nB,1\n", "utf-8")
    sitting = sit("init p --from i.csv j.csv", "s", "q")
    assert sitting.totals == ["NOx 1 1", "The questions that are still open may change these."]


def test_with_no_terminal_nothing_waits(plant, run, monkeypatch):
    monkeypatch.setattr("builtins.input", pytest.fail)
    path = plant(NO_UNIT)
    outcome = run("check", path, "--ask")
    assert (outcome.status, "no terminal" in outcome.err) == (2, True)
    assert path.read_text("utf-8") == PROJECT


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no pty.")
def test_a_real_terminal_is_asked(plant):
    path = plant("Tag,NOx (tpy)\nA,1\nB,2\n")
    ours, theirs = os.openpty()
    command = [sys.executable, "-m", "emisfact", "check", "--ask", path]
    os.write(ours, b"1\n\x04")
    assert subprocess.run(command, stdin=theirs, stdout=theirs, timeout=300).returncode == 0
    assert b"Question 1." in os.read(ours, 10_000)
    assert 'emitter = "Tag"' in path.read_text("utf-8")
    os.close(ours)
    os.close(theirs)
