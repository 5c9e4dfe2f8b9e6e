"""The user's executable confirms the written files, and refutes those that were tampered with."""

import os
import sys
from pathlib import Path

import pytest
from support import aermod
from support.aermod_cases import ALL_TYPES, SOURCE_TYPES
from support.files import contents, edit, problems
from support.small_runs import ON_WEATHER, build, stack, windy, write_records, write_run

from emisfact.verify import WrittenFolder, verify_files


def failures(result, executable=None, count=4):
    executables = {"aermod": Path(executable or os.environ["AERMOD_EXE"])}
    (outcome,) = verify_files(
        [WrittenFolder(result.project, "aermod", result.folder / "aermod")], executables, 20, 300
    )
    assert len(outcome.checks) == count
    assert all(check.problem.code for check in outcome.checks if not check.passed)
    return {check.subject: check.detail for check in outcome.checks if not check.passed}


@pytest.fixture
def built(tmp_path):
    pit = "SO LOCATION PIT AREA 583100 4815000 0\nSO SRCPARAM PIT 1 2 30 40\n"
    write_run(tmp_path, pit + "SO HOUREMIS h.hre S1", outputs="OU SUMMFILE results/a.sum")
    write_records(tmp_path, {"S1": lambda n: f"1 {400 + n} 8"})
    return build(tmp_path, hours={"S1": "06:00-18:00", "PIT": "06:00-18:00"})


@aermod.needs_aermod
def test_sound_files_pass_and_stay_as_they_are(built):
    before = contents(built.folder.parent)
    assert failures(built) == {}
    assert contents(built.folder.parent) == before


@aermod.needs_aermod
@pytest.mark.parametrize("top", [ON_WEATHER, ""])
def test_every_type_of_source_is_measured(tmp_path, top):
    others = """\
SO LOCATION BUOYLINE BUOYLINE 583000 4815000 583050 4815000 0
SO SRCPARAM BUOYLINE 1 15
SO BLPINPUT 40 10 20 2 0 250
SO LOCATION SWPOINT SWPOINT 583000 4815000 0
SO SRCPARAM SWPOINT 1 5 40 20 20 20
"""
    write_run(tmp_path, others, sources=ALL_TYPES)
    hours = dict.fromkeys([*SOURCE_TYPES, "BUOYLINE"], "06:00-18:00") | {"SWPOINT": "all"}
    assert failures(build(tmp_path, hours=hours, top=top)) == {}


@aermod.needs_aermod
@pytest.mark.parametrize(
    ("name", "old", "new", "subject", "words"),
    [
        (
            "PM10.inc",
            "6*0 12*2 6*0",
            "7*0 12*2 5*0",
            "PM10.inc: hourly rates",
            "PIT has the effect",
        ),
        ("PM10.inc", "2 30 40", "2 30 41", "PM10.inc: hourly rates", "PIT has the effect"),
        ("PM10.inc", "583100 4815000", "583100 4815100", "PM10.inc: hourly rates", "PIT has"),
        ("PM10.inc", " 20 400 8 1", " 25 400 8 1", "PM10.inc: hourly rates", "S1 has the effect"),
        ("PM10.hourly", "2.0000000E+00", "2.0001000E+00", "PM10.inc: hourly rates", "2.0001 g/s"),
        ("PM10.hourly", "4.0900000E+02", "3.0900000E+02", "PM10.inc: hourly rates", "at 09:00"),
        ("PM10.hourly", "2024  1  2  5", "2024  1  2  6", "PM10.inc: hourly rates", "E455"),
        ("groups.inc", "G0       S1", "G0       S9", "PM10.inc: setup", "E224"),
        ("PM10.inp", "SO EMISFACT", "** EMISFACT", "PM10.inp: hourly rates", "PIT has the effect"),
        ("PM10.run.hourly", "2.0000000E+00", "0.0000000E+00", "PM10.inp: hourly rates", "of 0 g/s"),
        ("PM10.inp", "CONC FLAT", "CONC OLM FLAT", "PM10.inp: setup", "E28"),
        ("PM10.inp", "../../w.sfc", "w.sfc", "PM10.inp: setup", "E500"),
        ("PM10.inp", "results/a.sum", "gone/a.sum", "PM10.inp: setup", "E500"),
    ],
)
def test_a_tampered_file_fails(built, name, old, new, subject, words):
    edit(built.folder / "aermod" / name, old, new)
    found = failures(built)
    assert list(found) == [subject]
    assert words in found[subject]


@aermod.needs_aermod
def test_wind_classes_are_measured_in_the_projects_winds(tmp_path):
    result = windy(tmp_path, "")
    assert failures(result) == {}
    edit(result.folder / "aermod" / "PM10.inp", "WSPEED 3*0", "WSPEED 0.1 2*0")
    assert list(failures(result)) == ["PM10.inp: hourly rates"]


def test_another_program_is_not_taken_for_aermod(tmp_path):
    write_run(tmp_path, sources=stack("S1"))
    (problem,) = problems(failures, build(tmp_path), sys.executable)
    assert problem.cause.startswith("The program wrote no aermod.out.")
