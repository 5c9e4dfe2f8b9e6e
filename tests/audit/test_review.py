"""`audit FOLDER`, and `audit NEW --against OLD`."""

import csv
import datetime as dt
import hashlib
import json
import os
import shutil

import openpyxl
import pytest
from support import aermod
from support.files import ROOT, edit, problems
from support.submittals import LISTING_END, run_text, stack, write_files

import emisfact
from emisfact import audit_file, audit_folder

PERMIT = "source,PM10 (lb/hr),PM10 (tpy),NOx (lb/hr),Height (ft)\nGEN,1,4.38,1,25\n"
RUN = run_text(stack())
POLYGON = "SO LOCATION A AREAPOLY 0 0 0\nSO SRCPARAM A 1.0E-5 2 3\nSO AREAVERT A 0 0 0 50 50 0\n"


@pytest.fixture(autouse=True)
def _in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "permit.csv").write_text(PERMIT, "utf-8")


@pytest.fixture
def review(tmp_path):
    return lambda files, **options: audit_folder(write_files(tmp_path / "new", files), **options)


def found(review):
    return [(each.severity, each.code, each.runs) for each in review.findings]


def three(odd, usual=None):
    """Return three runs, of which the second has the `odd` cards."""
    usual = usual or stack()
    return {
        "a.inp": run_text(usual),
        "b.inp": run_text(odd, averaging="ANNUAL"),
        "c.inp": run_text(usual, "NO2", "1"),
    }


def test_runs_are_told_by_their_content(review, tmp_path):
    write_files(tmp_path / "new", {"x": ""}).joinpath("post.bin").write_bytes(b"\0" + RUN.encode())
    files = {
        "deep/er/case.txt": run_text("SO INCLUDED stacks.inp"),
        "deep/er/stacks.inp": stack(),
        "aermap.inp": "CO STARTING\nCO DATATYPE NED\nSO STARTING\nSO LOCATION GEN POINT 0 0\n",
        "aermap.out": "   ANCHORXY 0 0 0 0 13 4\n *** SETUP Finishes Successfully ***\n",
        "aermet.inp": "SURFACE\n  LOCATION 14735 42.75N 73.8W 5\n",
        "calpost.inp": "! METRUN = 1 !\n! ASPEC = SO2 !\n",
        "events.inp": RUN.replace("RE STARTING", "EV STARTING"),
        "case.sum": " *** AERMOD - VERSION 24142  ***   *** Illustrative ***\n",
        ".git/old.inp": RUN,
    }
    result = review(files)
    assert (result.runs["run"].tolist(), result.findings) == (["deep/er/case.txt"], [])


def test_an_archive_that_may_hold_runs_is_an_assumption(review):
    result = review({"a.inp": RUN, "annual.ZIP": "PK"})
    assert found(result) == [("assumption", "archive-not-opened", ())]
    assert (result.passed, "and 1 assumption." in result.verdict()) == (True, True)


@pytest.mark.skipif(os.name == "nt", reason="Links need a privilege on Windows.")
def test_links_that_are_not_followed_are_reported(review, tmp_path):
    write_files(tmp_path, {"new/a.inp": RUN, "elsewhere/b.inp": RUN})
    (tmp_path / "new/linked").symlink_to(tmp_path / "elsewhere")
    (tmp_path / "new/c.inp").symlink_to(tmp_path / "gone.inp")
    assert found(review({})) == [
        ("fault", "file-not-opened", ()),
        ("assumption", "archive-not-opened", ()),
    ]


@pytest.mark.parametrize("locked", ["new", "old"])
def test_a_folder_that_cannot_be_opened_fails_the_review(review, monkeypatch, tmp_path, locked):
    write_files(tmp_path, {"old/a.inp": RUN, f"{locked}/annual/b.inp": RUN})
    scandir = os.scandir

    def refusing(path):
        if str(path).endswith("annual"):
            raise PermissionError(13, "Access is denied", path)
        return scandir(path)

    with monkeypatch.context() as patch:
        patch.setattr(os, "scandir", refusing)
        result = review({"a.inp": RUN}, against="old")
    assert (result.passed, found(result)) == (False, [("fault", "file-not-opened", ())])
    assert "annual could not be opened" in result.findings[0].cause


def test_sources_that_no_run_includes_are_pointed_out(review):
    assert found(review({"a.inp": RUN, "left.inc": stack("B")})) == [
        ("note", "sources-in-no-run", ())
    ]


def test_a_folder_with_no_run(review):
    (problem,) = problems(review, {"notes.txt": "Nothing here."})
    assert problem.code == "no-runs-in-folder"


def test_listings_are_paired_by_name_or_else_by_content(review):
    annual, gas = run_text(stack(), averaging="ANNUAL"), run_text(stack(), "CO", "8")
    files = {"in/a.inp": RUN, "out/A.LST": RUN + LISTING_END, "in/b.inp": annual}
    files |= {"out/aermod.out": annual + LISTING_END, "out/c.out": gas + LISTING_END}
    result = review(files)
    assert result.runs[["run", "listing"]].values.tolist() == [
        ["in/a.inp", "out/A.LST"],
        ["in/b.inp", "out/aermod.out"],
        ["out/c.out", "out/c.out"],
    ]
    assert result.findings == []


@pytest.mark.parametrize("name", ["a.out", "aermod.out"])
def test_a_listing_that_was_not_made_from_its_input(review, name):
    (finding,) = review({"a.inp": RUN, name: run_text(stack(pounds=0.5)) + LISTING_END}).findings
    assert (finding.code, finding.source) == ("listing-not-from-input", "GEN")
    assert "0.5 to 1 lb/hr" in finding.cause


def test_a_new_title_or_a_missing_listing_is_only_a_note(review):
    files = {"a.inp": RUN, "a.out": run_text(stack(), title="Draft") + LISTING_END}
    assert found(review(files | {"b.inp": run_text(stack(), "CO")})) == [
        ("note", "input-edited-after-run", ("a.inp",)),
        ("note", "run-without-listing", ("b.inp",)),
    ]


def test_an_error_in_a_listing_comes_first(review):
    error = " ME E500      17       MEOPEN: Fatal Error Occurs Opening the Data File of SURFFILE\n"
    files = three(stack(pounds=2)) | {"a.out": RUN + LISTING_END + error}
    assert [each[:2] for each in found(review(files, against="permit.csv"))[:2]] == [
        ("stops", "aermod-reported-error"),
        ("fault", "emission-differs"),
    ]


def test_a_run_that_failed_has_one_finding_for_its_listing_and_summary(review):
    failed = " *** Message Summary For AERMOD Model Setup ***\n *** AERMOD - VERSION 24142\n"
    failed += (
        " ME E500      17       MEOPEN: Fatal Error Occurs Opening the Data File of SURFFILE\n"
    )
    result = review({"a.inp": RUN, "aermod.out": f"NO ECHO\n{failed}", "s.sum": failed})
    assert found(result) == [("stops", "aermod-reported-error", ("a.inp",))]


@aermod.needs_aermod
@pytest.mark.parametrize("echo", ["", "NO ECHO\n"])
def test_a_real_listing(tmp_path, echo):
    cards = stack(pounds=1.23456, hours=10) + "SO LOCATION P AREA 1.234 5.678 0\n"
    text = run_text(f"{echo}{cards}SO SRCPARAM P 1.234567E-4 2 20.123 30\n{POLYGON}")
    folder = write_files(tmp_path / "new", {"case.inp": text})
    aermod.write_weather(folder, dt.date(2021, 1, 1), 2)
    assert not aermod.execute(folder / "case.inp")
    result = audit_folder(folder)
    assert (result.runs["listing"].tolist(), result.passed) == (["run.out"], True)
    edit(folder / "case.inp", "7.62", "9.14")
    (finding,) = audit_folder(folder).serious_findings()
    assert "height 7.62 to 9.14 m" in finding.cause


def test_the_odd_run_is_blamed_for_a_stack_that_differs(review):
    (finding,) = review(three(stack(release="25 700 30 0.3048"))).findings
    assert (finding.runs, finding.expected, finding.found) == (("b.inp",), 7.62, 25)
    assert finding.likely_cause == "feet typed as metres"


def test_an_elevation_that_one_run_left_out(review):
    (finding,) = review(three(stack(), stack(place="0 0 1600"))).findings
    assert (finding.runs, finding.figure, finding.found) == (("b.inp",), "elevation", 0)


def test_of_two_runs_both_are_named(review):
    files = {"new.inp": run_text(stack(place="27 36 0")), "old.inp": RUN}
    (finding,) = review(files).findings
    assert (sorted(finding.runs), finding.found) == (["new.inp", "old.inp"], 45)


def test_a_cap_or_buildings_in_only_some_runs(review):
    dimensions = ("BUILDHGT", "BUILDWID", "BUILDLEN", "XBADJ", "YBADJ")
    buildings = "".join(f"SO {name:8} GEN 36*6\n" for name in dimensions)
    result = review(three(stack().replace("POINT", "POINTCAP"), stack() + buildings))
    assert found(result) == [("fault", "release-differs-between-runs", ("b.inp",))] * 2


def test_rounding_is_no_finding_and_another_load_is_a_note(review):
    assert review(three(stack(release="7.6 700.4 30.1 0.3"))).findings == []
    result = review(three(stack(release="7.62 640 21 0.3048")))
    assert (result.passed, len(result.findings)) == (True, 2)


def test_runs_of_other_sites_are_not_compared(review):
    other = run_text(stack(release="40 400 9 2") + stack("B"), station=2)
    assert review({"a.inp": RUN, "b.inp": other}).findings == []


def test_a_source_that_one_run_lacks(review):
    both = stack() + stack("B")
    assert found(review(three(stack(), both))) == [("fault", "source-missing-from-run", ("b.inp",))]


def test_dust_needs_no_place_in_a_run_for_a_gas(review):
    files = three(stack() + stack("SILO"), stack() + stack("SILO"))
    assert review(files | {"c.inp": run_text(stack(), "NO2", "1")}).findings == []


def test_runs_with_and_without_the_neighbors(review):
    files = three(stack()) | {"cumulative.inp": run_text(stack() + stack("MILL") + stack("KILN"))}
    for result in (review(files), review(files, against="permit.csv")):
        assert result.passed
        (note,) = [each for each in result.findings if each.code == "source-not-in-every-run"]
        assert (note.runs, "MILL, KILN" in note.cause) == (("a.inp", "b.inp"), True)


def test_a_mistake_in_every_run_is_one_finding(review):
    cards = stack(release="25 700 30 0.3048")
    (finding,) = review(three(cards, cards), against="permit.csv").findings
    assert finding.runs == ("a.inp", "b.inp", "c.inp")
    assert (finding.expected, round(finding.found), finding.unit) == (25, 82, "ft")
    assert finding.relative_error == pytest.approx(1 / 0.3048 - 1, rel=1e-5)


def test_the_largest_mismatch_is_first_and_in_the_permits_unit(review, tmp_path):
    (tmp_path / "kg.csv").write_text("source,PM10 (kg/yr),PM10 (g/s)\nGEN,1000,0.12\n", "utf-8")
    findings = review(three(stack()), against="kg.csv").serious_findings()
    assert [(each.unit, round(each.found, 3)) for each in findings] == [
        ("kg/yr", pytest.approx(3973.47, abs=0.02)),
        ("g/s", 0.126),
    ]


def test_a_run_that_was_held_to_nothing_is_pointed_out(review):
    files = {"a.inp": RUN, "b.inp": run_text(stack(pounds=9), "OTHER")}
    assert ("note", "pollutant-not-in-permit", ("b.inp",)) in found(
        review(files, against="permit.csv")
    )
    assert not review(files, against="permit.csv", pollutant="PM10").passed


def test_a_permit_for_none_of_the_runs_is_refused(review):
    (problem,) = problems(review, {"a.inp": run_text(stack(), "CO")}, against="permit.csv")
    assert problem.code == "no-shared-pollutant"


def test_a_missing_file_does_not_pass(review):
    result = review({"a.inp": run_text(stack() + "SO HOUREMIS lost.emi GEN")}, against="permit.csv")
    assert [each.severity for each in result.serious_findings()] == ["stops", "fault"]


def test_the_terminals_part_fits_a_screen(tmp_path, run):
    files = {f"run{n}.inp": run_text(stack(pounds=2 + n) + stack(f"S{n}")) for n in range(40)}
    outcome = run("audit", write_files(tmp_path / "new", files), "--against", "permit.csv")
    lines = outcome.out.splitlines()
    assert (outcome.status, len(lines) <= 40, max(map(len, lines)) <= 100) == (1, True, True)
    assert lines[2].startswith("1. mismatch in run39.inp: GEN, PM10, highest hour: 41 lb/hr")
    assert lines[-1].startswith("MISMATCH: 40 findings in 40 of 40 runs")


def test_json_and_csv(tmp_path, run):
    arguments = (
        "audit",
        write_files(tmp_path / "new", three(stack(pounds=2))),
        "--against",
        "permit.csv",
    )
    document = json.loads(run(*arguments, "--format", "json").out)
    (finding,) = document["findings"]
    assert (finding["runs"], finding["source"], finding["unit"]) == (["b.inp"], "GEN", "tpy")
    assert [row["findings"] for row in document["runs"]] == [0, 1, 0]
    (row,) = csv.DictReader(run(*arguments, "--format", "csv").out.splitlines())
    assert (row["runs"], float(row["found"])) == ("b.inp", pytest.approx(8.76, rel=1e-5))
    assert len(run(*arguments, "--format", "csv", "--by", "source").out.splitlines()) == 4


def test_the_memo(review, tmp_path):
    cards = stack(pounds=2).replace("SO SRCPARAM", "** DESCRSRC =1+1 <b>x</b>\nSO SRCPARAM")
    review(three(cards), against="permit.csv").write_report("memo.html")
    page = (tmp_path / "memo.html").read_text("utf-8")
    assert page.index("8.76 tpy modeled, 4.38 tpy in the permit (+100%)") < page.index("c.inp")
    assert "<b>x" not in page
    for name in ("new/a.inp", "permit.csv"):
        assert hashlib.sha256((tmp_path / name).read_bytes()).hexdigest() in page
    book = openpyxl.load_workbook(tmp_path / "memo.xlsx")
    assert {"Findings", "Runs", "Comparison"} <= set(book.sheetnames)
    assert not any(cell.data_type == "f" for row in book["Sources"] for cell in row)


def test_one_run_against_its_old_version(tmp_path, run):
    new = stack(pounds=2, release="9 700 30 0.3048", place="45 0 0") + stack("B", place="9 9 0")
    write_files(tmp_path, {"old.txt": RUN, "new.inp": run_text(new)})
    changes = audit_file("new.inp", against="old.txt").changes.set_index(["source", "name"])
    assert changes.loc[("GEN", "height"), ["old", "new"]].tolist() == [7.62, 9]
    assert changes.loc[("GEN", "highest rate"), ["old", "new", "unit"]].tolist() == [
        pytest.approx(1, rel=1e-5),
        pytest.approx(2, rel=1e-5),
        "lb/hr",
    ]
    outcome = run("audit", "new.inp", "--against", "old.txt", "--report", "changes.html")
    assert (outcome.status, "GEN: moved 45 m; height 7.62 to 9 m" in outcome.out) == (1, True)
    assert "moved 45 m" in (tmp_path / "changes.html").read_text("utf-8")
    assert run("audit", "old.txt", "--against", "old.txt").status == 0


@pytest.mark.parametrize(
    "old", [run_text(stack() + "SO HOUREMIS lost.emi GEN"), run_text("")], ids=["rates", "sources"]
)
def test_what_could_not_be_compared_is_not_called_unchanged(review, tmp_path, old):
    write_files(tmp_path, {"old/a.inp": old})
    of_folder = review({"a.inp": RUN}, against="old")
    for result in (of_folder, audit_file("new/a.inp", against="old/a.inp")):
        assert (result.passed, result.verdict().split()[0]) == (False, "UNKNOWN:")


def test_an_assumption_about_the_permit_is_said_once_for_all_runs(review, tmp_path):
    write_files(tmp_path, {"bare.csv": "source,PM10 (lb/hr),Height\nGEN,1,7.62\n"})
    result = review({"a.inp": RUN, "b.inp": run_text(stack(), averaging="1")}, against="bare.csv")
    assert found(result) == [("assumption", "si-unit-assumed", ())]


def test_two_folders(review, tmp_path, run):
    old = write_files(tmp_path / "old", three(stack()) | {"co.inp": run_text(stack(), "CO")})
    taller = stack(release="9 700 30 0.3048")
    files = {f"rev2_{name}": text for name, text in three(taller, taller).items()}
    result = review(files | {"so2.inp": run_text(taller, "SO2")}, against=old)
    assert result.changes[["kind", "runs"]].values.tolist() == [
        ["parameter", "rev2_a.inp; rev2_b.inp; rev2_c.inp"],
        ["added", "so2.inp"],
        ["removed", "co.inp"],
    ]
    assert (result.passed, result.findings) == (False, [])
    assert run("audit", "new", "--against", "old", "--report", "memo.html").status == 1
    assert run("audit", "old", "--against", "old").status == 0


def test_our_own_runs_for_the_standards_review_cleanly(tmp_path):
    project = tmp_path / "quarry"
    shutil.copytree(
        ROOT / "examples" / "quarry-permit", project, ignore=shutil.ignore_patterns("out")
    )
    runs = emisfact.build_project(project).folder / "runs"
    assert audit_folder(runs).findings == []
    assert audit_folder(runs, against=project).findings == []
    assert audit_folder(runs, against=project / "permit.csv", intermittent="GEN").passed


@pytest.mark.parametrize(
    ("averages", "unused"),
    [(["24"], ["annual"]), (["ANNUAL"], ["hourly"]), (["24", "ANNUAL"], []), (["24 ANNUAL"], [])],
)
def test_a_limit_that_suits_no_run_is_named(review, tmp_path, averages, unused):
    runs = {f"{n}.inp": run_text(stack(), averaging=own) for n, own in enumerate(averages)}
    results = [review(runs, against="permit.csv")]
    if len(runs) == 1:
        results.append(audit_file(tmp_path / "new" / "0.inp", against="permit.csv"))
    for result in results:
        causes = [each.cause for each in result.findings if each.code == "limit-without-run"]
        assert result.passed
        assert [cause.partition(" were")[0] for cause in causes] == [
            f"The {kind} limits for PM10" for kind in unused
        ]
