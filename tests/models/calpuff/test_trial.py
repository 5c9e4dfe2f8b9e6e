"""The user's own CALPUFF confirms the written files, or refutes them."""

import os
import time
from pathlib import Path

import pytest
from support import calpuff, site
from support.calpuff import block
from support.files import contents, edit

import emisfact
from emisfact.models.calpuff.syntax.control_file import STOCK_LIMITS
from emisfact.models.trial import Trial

pytestmark = pytest.mark.parametrize("version", calpuff.VERSIONS)


def built(folder, version, settings="", dates=True):
    """The weather's nine days are the period: more than a week, and across the end of a month."""
    site.write(
        folder, 'utc_offset = -7\nsurface_file = "met.sfc"' * dates, f"[calpuff]\n{settings}"
    )
    edit(
        folder / "activity.csv", "16:00,,,", "16:00,,2024-05-02,2024-08-31" if dates else "16:00,,,"
    )
    edit(folder / "project.toml", "years = [2024]\n", "")
    days = [(4, 29, 120), (4, 30, 121), *((5, day, 121 + day) for day in range(1, 8))]
    hours = (f"24 {m} {d} {n} {h}" + " 1" * 20 for m, d, n in days for h in range(1, 25))
    (folder / "met.sfc").write_text("header\n" + "\n".join(hours) + "\n", "utf-8")
    result = emisfact.build_project(folder, only=[f"calpuff{version}"])
    assert result.passed
    return result.project, result.folder / f"calpuff{version}"


def refuted(project, written, version, names=("STACK1", "SHED", "SPUR", "PATCHES_1")):
    model = project.models[written.name]
    emissions = project.emissions_for(model)
    plan, scratch, before = model.plan(emissions), written.parents[1] / "scratch", contents(written)
    scratch.mkdir()
    sample = [piece for piece in plan.pieces if piece.model.id in names]
    executable = Path(os.environ[f"CALPUFF{version}_EXE"])
    checks = model.verify(
        Trial(executable, written, scratch, emissions, plan, sample, time.monotonic() + 600)
    )
    assert {"sources.inp", *names} <= {check.subject.split("/")[-1] for check in checks}
    assert contents(written) == before
    return {check.subject: check.detail for check in checks if not check.passed}


@pytest.mark.parametrize("settings", ["", 'scheme = "hourly"', 'fit = "peak"'])
def test_right_files_are_confirmed(tmp_path, version, settings):
    assert refuted(*built(tmp_path, version, settings), version) == {}


def test_the_average_year_is_confirmed_on_a_real_one(tmp_path, version):
    assert refuted(*built(tmp_path, version, dates=False), version, ["STACK1"]) == {}


def test_split_runs_are_confirmed(tmp_path, version, monkeypatch):
    monkeypatch.setitem(STOCK_LIMITS[f"calpuff{version}"], "AREA", 2)
    project, written = built(tmp_path, version, 'scheme = "hourly"\nsplit = true')
    assert (written / "run2").is_dir()
    assert refuted(project, written, version) == {}


def test_a_changed_rate_is_refuted(tmp_path, version):
    project, written = built(tmp_path, version)
    edit(written / "sources.inp", "0.2868", "0.2968")
    failures = refuted(project, written, version)
    assert set(failures) == {"sources.inp", "STACK1"}
    assert "g/s of NOX on 2024-0" in failures["STACK1"]


def test_a_record_that_is_an_hour_early_is_refuted(tmp_path, version):
    project, written = built(tmp_path, version, 'scheme = "hourly"')
    text = (written / "baemarb.dat").read_text("utf-8")
    early = text.replace("2024 123  7 ", "2024 123  6 ")
    early = early.replace("2024123  7", "2024123  6").replace("2024123  8  ", "2024123  7  ")
    assert early != text
    (written / "baemarb.dat").write_text(early, "utf-8")
    assert "PATCHES_1" in refuted(project, written, version)


def test_a_file_that_stops_the_model_is_refuted_in_its_words(tmp_path, version):
    project, written = built(tmp_path, version)
    edit(written / "sources.inp", "IPTU = 1", "IPTU = 12")
    assert refuted(project, written, version)["sources.inp"].startswith("The model stopped: ")


@pytest.mark.parametrize(("old", "new"), [("", ""), ("MHILL = 2", "MHILL = 7")])
def test_a_copy_goes_through_the_setup_and_writes_nothing_of_the_users(tmp_path, version, old, new):
    groups = calpuff.source_groups(version, points=block("NPT1 = 0"))
    start = calpuff.NEW_YEAR.replace(month=5)
    text = calpuff.control_file(version, groups, ["NOX", "PM2.5"], start).replace(old, new)
    (tmp_path / "run.inp").write_text(
        text.replace("balance.txt", str(tmp_path / "theirs.txt")), "utf-8"
    )
    calpuff.write_weather(tmp_path, start, 24)
    project, written = built(tmp_path, version, 'scheme = "hourly"\ndeck = "run.inp"')
    assert list(refuted(project, written, version, ["SPUR"])) == ["calpuff.inp"] * bool(old)
    assert not (tmp_path / "theirs.txt").exists()
