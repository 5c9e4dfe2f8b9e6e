"""The quarry example from its workbook to its audit, and `verify` on it."""

import os
import shutil

import pytest
from support import aermod
from support.files import edit
from support.reference import TON

import emisfact
from emisfact.verify import choose_sample

GRAMS_A_SECOND = 453.59237 / 3600  # in a pound an hour
# The dryer works 12 hours on each of the 183 days from April to October 2023 that is no Sunday.
DRYER = {"annual": 1.3 * TON / (183 * 12 * 3600), "24-hour": 15 / 12 * GRAMS_A_SECOND}
DRYER["1-hour"] = 4.2 * GRAMS_A_SECOND


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("quarry")
    emisfact.init_project(folder, example="quarry-permit")
    assert emisfact.build_project(folder, only=["aermod"], strict=True).passed
    return folder


@pytest.fixture
def quarry(built, tmp_path):
    return shutil.copytree(built, tmp_path / "quarry")


def run_for(quarry, averaging):
    name = {"annual": "PM25_annual", "24-hour": "PM10_24-hour", "1-hour": "NO2_1-hour"}[averaging]
    return quarry / "out" / "runs" / f"{name}.inp"


@pytest.mark.parametrize("averaging", DRYER)
def test_the_dryers_rate_in_each_run(built, averaging):
    audit = emisfact.audit_file(run_for(built, averaging))
    peaks = audit.sources.set_index("source")["peak_g_s"]
    assert peaks["DRYER"] == pytest.approx(DRYER[averaging])
    assert "OLDCR" not in peaks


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
def test_verify_confirms_every_run_and_then_finds_an_edit(quarry, run):
    command = "verify", quarry, "--aermod", os.environ["AERMOD_EXE"], "--sample", 2
    outcome = run(*command)
    assert outcome.status == 0, outcome.out
    assert "Built" not in outcome.out
    assert outcome.out.count("a sample of 2 of 8 model sources") == 5

    edit(quarry / "project.toml", '"PM10 24-hour", "PM2.5 24-hour", "PM2.5 annual", ', "")
    rebuilt = run(*command)
    assert (rebuilt.status, "Built" in rebuilt.out) == (0, True)

    edit(run_for(quarry, "1-hour"), "DRYER 0.52", "DRYER 0.53")
    assert run(*command).status == 1
    assert "time limit" in run(*command, "--time-limit", 0).err
