"""The quarry example from its workbook to its audit, and `verify` on it."""

import os
import shutil

import numpy as np
import pytest
from support import aermod
from support.files import edit
from support.reference import TON

import emisfact
from emisfact.verify import choose_sample

GRAMS_A_SECOND = 453.59237 / 3600  # in a pound an hour
# The dryer works 12 hours on each of the 183 days from April to October 2023 that is no Sunday.
DRYER = {"annual": 1.3 * TON / (183 * 12 * 3600), "24-hour": 15 / 12 * GRAMS_A_SECOND}
DRYER["1-hour"] = 1.5 * GRAMS_A_SECOND


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("quarry")
    emisfact.init_project(folder, example="quarry-permit")
    assert emisfact.build_project(folder, only=["aermod"], strict=True).passed
    return folder


@pytest.fixture
def quarry(built, tmp_path):
    return shutil.copytree(built, tmp_path / "quarry")


def folder_of(quarry, averaging):
    return quarry / "out" / averaging.removeprefix("annual") / "aermod"


@pytest.mark.parametrize("averaging", DRYER)
def test_the_dryers_rate_in_each_set(built, averaging):
    audit = emisfact.audit_file(folder_of(built, averaging) / "PM10.inp")
    peaks = audit.sources.set_index("source")["peak_g_s"]
    assert peaks["DRYER"] == pytest.approx(DRYER[averaging])
    assert "OLDCR" not in peaks


def test_the_audit_against_the_permit(built, run):
    arguments = "audit", folder_of(built, "1-hour") / "PM10.inp", "--against", built / "permit.csv"
    assert run(*arguments, "--allow", "above").status == 0
    assert run(*arguments).status == 1


def test_a_sample_takes_each_group_before_any_has_a_second(built):
    project = emisfact.load_project(built)
    sample = choose_sample(project.emissions, project.plan("aermod"), 7)
    assert len({project.emissions.sources[piece.source].group for piece in sample}) == 7


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([], "No executable is named"),
        (["--aermod", "no-such-program"], "There is no program"),
        (["--aermod", __file__], "cannot be started"),
    ],
)
def test_verify_without_a_usable_executable(quarry, run, arguments, words):
    outcome = run("verify", quarry, *arguments)
    assert outcome.status == 2
    assert words in outcome.err


@aermod.needs_aermod
@pytest.mark.parametrize("averaging", DRYER)
def test_real_aermod_emits_each_sets_rate(quarry, averaging):
    folder = folder_of(quarry, averaging)
    cards = [
        line for line in (folder / "PM10.inc").read_text("utf-8").splitlines() if " DRYER " in line
    ]
    rate = float(next(line for line in cards if "SRCPARAM" in line).split()[3])
    first_day = np.datetime64("2023-07-01").item()  # a Saturday
    found = (
        rate * aermod.multipliers(folder, "\n".join(cards) + "\n", ["DRYER"], first_day, 3)["DRYER"]
    )
    working_day = [0] * 6 + [DRYER[averaging]] * 12 + [0] * 6
    np.testing.assert_allclose(found, [*working_day, *[0] * 24, *working_day], rtol=1e-6)


@aermod.needs_aermod
def test_verify_confirms_every_set_and_then_finds_an_edit(quarry, run):
    command = "verify", quarry, "--aermod", os.environ["AERMOD_EXE"], "--sample", 3
    outcome = run(*command)
    assert outcome.status == 0, outcome.out
    assert "Built" not in outcome.out
    assert outcome.out.count("a sample of 3 of 8 model sources") == 3

    edit(folder_of(quarry, "1-hour") / "NOX.inc", "DRYER        0.13", "DRYER        0.14")
    assert run(*command).status == 1

    edit(quarry / "roads.csv", "80%", "75%")
    rebuilt = run(*command)
    assert (rebuilt.status, "Built" in rebuilt.out) == (0, True)
    assert "time limit" in run(*command, "--time-limit", 0).err
