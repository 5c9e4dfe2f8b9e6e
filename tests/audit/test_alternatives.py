"""A submittal with lower loads, and with units that run one at a time."""

import shutil

import pytest
from support import permit
from support.files import edit

import emisfact

PERMIT = "EPN,NOx (lb/hr),Exit Velocity (m/s)\nDRUM,22,19.8\nGEN1,10.6,52.2\nGEN2,5.3,52.2\n"
LOADS = "id,emitter,scenario,NOx (lb/hr),velocity (m/s),temperature (K)\n"
LOADS += "DRUM,DRUM,full,22,19.8,408\nDRUM,DRUM,half,11,11,385\n"


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plant")
    permit.write_plant(folder, '{ name = "NO2 1-hour", one_at_a_time = "GEN*" }', days=366)
    (folder / "loads.csv").write_text(LOADS, "utf-8")
    (folder / "permit.csv").write_text(PERMIT, "utf-8")
    for name in ("rates.csv", "site.inp"):
        edit(folder / "project.toml", f'"{name}"', f'["{name}", "loads.csv"]')
    assert all(result.passed for result in emisfact.build_scenarios(folder, only=["aermod"]))
    return folder


@pytest.fixture
def plant(built, tmp_path):
    return shutil.copytree(built, tmp_path / "plant")


def review(plant):
    return emisfact.audit_folder(plant / "out", against=plant / "permit.csv")


def test_they_pass_with_a_note_on_each(built):
    result = review(built)
    assert result.passed
    assert {"units-take-turns", "lower-load"} <= {finding.code for finding in result.findings}


def test_each_scenarios_runs_are_compared_with_that_scenario(built):
    assert emisfact.audit_folder(built / "out", against=built).passed
    half = built / "out" / "half" / "runs" / "NO2_1-hour_GEN2.inp"
    assert emisfact.audit_file(half, against=built).passed
    assert not emisfact.audit_file(half, against=built, scenario="full").passed


@pytest.mark.parametrize(
    ("gone", "source"), [("*/runs/*GEN2.inp", "GEN2"), ("full/runs/*.inp", "DRUM")]
)
def test_some_run_must_have_each_source_at_its_limit(plant, gone, source):
    for path in (plant / "out").glob(gone):
        path.unlink()
    result = review(plant)
    assert (result.passed, result.findings[0].source) == (False, source)


def test_a_low_rate_with_the_full_exhaust_is_a_mismatch(plant):
    edit(plant / "out" / "full" / "runs" / "NO2_1-hour_GEN1.inp", "DRUM 2.77", "DRUM 2.07")
    result = review(plant)
    assert (result.passed, result.findings[0].source) == (False, "DRUM")
