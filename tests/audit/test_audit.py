import csv
import hashlib
import json

import pytest
from support import projects, site
from support.files import MODELS, edit
from support.reference import TON
from support.submittals import run_text

import emisfact

FILES = ["aermod/NOX.inc", "calpuff5/sources.inp", "calpuff7/sources.inp"]


@pytest.fixture
def out(tmp_path, monkeypatch):
    monkeypatch.chdir(site.write(tmp_path, top=site.REAL_CALENDAR, activity=site.DATED_ACTIVITY))
    return emisfact.build_project(tmp_path, only=MODELS).folder


@pytest.mark.parametrize("name", FILES)
def test_our_own_output_returns_the_inventory(out, run, name):
    outcome = run("audit", out / name, "--years", "2024", "--unit", "kg", "--format", "csv")
    table = [row for row in csv.DictReader(outcome.out.splitlines()) if row["pollutant"] == "NOX"]
    assert list(table[0])[:9] == [
        "source",
        "type",
        "pollutant",
        "scheme",
        "hours",
        "mass",
        "annual",
        "unit",
        "peak_g_s",
    ]
    assert sum(float(row["annual"]) for row in table) == pytest.approx(42 * TON / 1000)
    assert (outcome.status, outcome.err) == (0, "")


def test_operating_hours_and_the_peak_of_a_group(out, run):
    document = json.loads(run("audit", out / FILES[0], "--format", "json").out)
    total = sum(site.source_rates(source, "NOx", True) for source in site.SHARES)
    shed = next(row for row in document["sources"] if row["source"] == "SHED")
    # 1 to 30 July has 22 weekdays, one of them a holiday.
    assert (shed["scheme"], shed["hours"], shed["operating_hours"]) == ("hourly", 8784, 210)
    assert document["groups"][-1]["peak_g_s"] == pytest.approx(total.max())


@pytest.mark.parametrize("name", FILES)
def test_against_a_project(out, run, name):
    assert run("audit", out / name, "--against", ".").status == 0
    edit(out.parent / "inventory.csv", "Boiler,20", "Boiler,20.1")
    assert run("audit", out / name, "--against", ".").status == 1
    assert run("audit", out / name, "--against", ".", "--tolerance", "1%").status == 0
    comparison = emisfact.audit_file(out / name, against=".").comparison
    assert comparison.query("result == 'MISMATCH'")["name"].tolist() == ["STACK1", "STACK2"]


def test_a_missing_a_surplus_and_an_unknown_source_are_mismatches(out):
    path = out / FILES[0]
    path.write_text(
        path.read_text("utf-8")
        .replace("STACK2", "STACK3")
        .replace("STACK1-STACK3", "STACK1-STACK9"),
        "utf-8",
    )
    path.with_suffix(".hourly").unlink()
    audit = emisfact.audit_file(path, against=".")
    assert not audit.passed
    assert set(audit.comparison.query("result == 'MISMATCH'")["name"]) >= {
        "STACK2",
        "STACK3",
        "SHED",
    }


@pytest.mark.parametrize(
    ("table", "options", "status"),
    [
        ("source,NOx (tpy),CO (tpy)\nSTACK1,10,5\nSHED,2.01,1\nHAUL,8.25,1\n", [], 0),
        ("source,NOx (tpy)\nSHED,2.01\n", ["--tolerance", "0.001"], 1),
        ("group,pollutant,mass,unit\nALL,NOx,84000,lb/yr\nSTACK*,NOx,20,ton/yr\n", [], 0),
        ("source,annual\nSHED,2\n", ["--unit", "ton"], 0),
        ("source,NOx\nSHED,2\n", [], 2),
        ("source,NOx (lb/hr)\nSHED,2\n", [], 1),
        ("source,NOx (tpy)\nSHAD,2\n", [], 1),
        ("source,CO (tpy)\nSHED,2\n", [], 2),
    ],
)
def test_against_a_table_of_permitted_mass(out, run, table, options, status):
    (out.parent / "permit.csv").write_text(table, "utf-8")
    assert run("audit", out / FILES[0], "--against", "permit.csv", *options).status == status


def test_factors_for_other_years_are_pointed_out(out):
    (finding,) = emisfact.audit_file(out / FILES[1]).findings
    assert finding.cause.startswith("Its factors were made for 2024")


def test_a_findings_record_has_its_code(out):
    (record,) = emisfact.audit_file(out / FILES[1]).finding_records()
    assert list(record) == ["where", "cause", "remedy", "severity", "code"]
    assert record["code"] == "factors-for-other-period"


@pytest.mark.parametrize(
    "arguments",
    [
        ["inventory.csv"],
        ["none.inp"],
        ["out", "--pollutant", "SO2"],
        [f"out/{FILES[0]}", "--years", "24"],
        [f"out/{FILES[0]}", "--unit", "m"],
    ],
)
def test_bad_arguments(out, run, arguments):
    assert run("audit", *arguments).status == 2


def test_a_report_hashes_every_input(out):
    (out.parent / "permit.csv").write_text("source,NOx (tpy)\nALL,42\n", "utf-8")
    for against, name in ((".", "inventory.csv"), ("permit.csv", "permit.csv")):
        emisfact.audit_file(out / FILES[0], against=against).write_report("audit.html")
        page = (out.parent / "audit.html").read_text("utf-8")
        for path in (out / FILES[0], out / "aermod/NOX.hourly", out.parent / name):
            assert hashlib.sha256(path.read_bytes()).hexdigest() in page


STACK = "SO LOCATION K POINT 500000 4800000 0\nSO SRCPARAM K {} 10 400 5 1\n"


def kiln(folder, top=""):
    """2 g/s from 06:00 to 18:00 in 2023."""
    (folder / "inventory.csv").write_text("emitter,NOx (kg/yr),NOx (g/s)\nK,31536,2.5\n", "utf-8")
    (folder / "activity.csv").write_text("emitter,days,hours\nK,Mon-Sun,06:00-18:00\n", "utf-8")
    (folder / "sources.csv").write_text(
        "id,group,x,y,height (m),temperature (K),velocity (m/s),diameter (m)\n"
        "K,K,500000,4800000,10,400,5,1\n",
        "utf-8",
    )
    tables = "".join(f'{name} = "{name}.csv"\n' for name in ("inventory", "activity", "sources"))
    (folder / "project.toml").write_text(
        f'crs = "EPSG:32613"\nyears = [2023]\n{top}[inputs]\n{tables}', "utf-8"
    )
    return folder


@pytest.mark.parametrize(
    ("rate", "factors", "passes", "notes"),
    [(2, "6*0 12*1 6*0", True, 0), (2, "7*0 12*1 5*0", False, 0), (1, "", True, 1)],
)
def test_the_right_mass_in_the_wrong_hours_is_a_mismatch(tmp_path, rate, factors, passes, notes):
    cards = STACK.format(rate) + (f"SO EMISFACT K HROFDY {factors}\n" if factors else "")
    (tmp_path / "nox.inc").write_text(cards, "utf-8")
    audit = emisfact.audit_file(tmp_path / "nox.inc", against=kiln(tmp_path))
    assert (audit.passed, len(audit.findings)) == (passes, notes)
    if not passes:
        row = audit.comparison.iloc[0]
        assert (row["figure"], row["direction"]) == ("rate on 2023-01-01 at 06:00", "below")
        assert (row["expected"], row["found"], row["unit"]) == (pytest.approx(2), 0, "g/s")


def test_every_release_parameter_that_differs_from_the_project(tmp_path):
    cards = "SO LOCATION K POINT 500030 4800040 0\nSO SRCPARAM K 2 32.8 260 5 1\n"
    (tmp_path / "nox.inc").write_text(cards + "SO EMISFACT K HROFDY 6*0 12*1 6*0\n", "utf-8")
    rows = emisfact.audit_file(tmp_path / "nox.inc", against=kiln(tmp_path)).comparison
    assert rows.query("result == 'MISMATCH'")[
        ["figure", "found", "likely_cause"]
    ].values.tolist() == [
        ["position", 50, ""],
        ["height", 32.8, "feet typed as metres"],
        ["temperature", 260, "°F typed as K"],
    ]


def test_a_short_term_run_gets_the_projects_short_term_set(tmp_path):
    project = kiln(tmp_path, 'averaging = ["annual", "1-hour"]\n')
    cards = STACK.format(2.5) + "SO EMISFACT K HROFDY 6*0 12*1 6*0\n"
    for averaging, passes in (("1", True), ("ANNUAL", False)):
        (tmp_path / "run.inp").write_text(run_text(cards, "NO2", averaging), "utf-8")
        assert emisfact.audit_file(tmp_path / "run.inp", against=project).passed == passes


def test_against_a_short_term_set(tmp_path, run):
    project = kiln(tmp_path, 'averaging = ["annual", "1-hour"]\n')
    cards = STACK.format(2.5) + "SO EMISFACT K HROFDY 6*0 12*1 6*0\n"
    (tmp_path / "1-hour").mkdir()
    for path in (tmp_path / "nox.inc", tmp_path / "1-hour" / "nox.inc"):
        path.write_text(cards, "utf-8")
    assert run("audit", tmp_path / "nox.inc", "--against", project).status == 1
    assert (
        run("audit", tmp_path / "nox.inc", "--against", project, "--averaging", "1-hour").status
        == 0
    )
    assert "1-hour set" in emisfact.audit_file(path, against=project).verdict()
    assert run("audit", path, "--against", project, "--averaging", "24-hour").status == 2


def test_with_no_year_the_drift_is_stated(tmp_path, run):
    (tmp_path / "k.inc").write_text(STACK.format(1) + "SO EMISFACT K MONTH 0 1 10*0\n", "utf-8")
    # February has 672 or 696 hours, and the average month 730.
    assert "drift by -7.9% to -4.7%" in run("audit", tmp_path / "k.inc").out
    assert "drift" not in run("audit", tmp_path / "k.inc", "--years", "2022").out


def test_against_smoke_files_whose_sources_stand_for_several(tmp_path):
    project = site.write(tmp_path, top=site.REAL_CALENDAR)
    with (project / "project.toml").open("a", encoding="utf-8") as file:
        file.write('\n[smoke]\ncounty = "46033"\nscc = "3999999999"\n')
    folder = emisfact.build_project(project, only=["smoke"]).folder / "smoke"
    assert emisfact.audit_file(folder, against=project).passed
    edit(project / "inventory.csv", "Boiler,20", "Boiler,21")
    assert not emisfact.audit_file(folder, against=project, pollutant="NOx").passed


@pytest.mark.parametrize(("cards", "passes"), [("", True), ("SO INCLUDED lost.inc\n", False)])
def test_a_source_that_seems_absent_may_be_in_a_missing_file(tmp_path, cards, passes):
    (tmp_path / "NOX.inc").write_text(STACK.format(1) + cards, "utf-8")
    (tmp_path / "permit.csv").write_text("source,NOx (g/s)\nK,1\nGONE,0\n", "utf-8")
    audit = emisfact.audit_file(tmp_path / "NOX.inc", against=tmp_path / "permit.csv")
    assert audit.passed == passes


def test_a_verdict_of_agreement_does_not_hide_a_stop(tmp_path, run):
    (tmp_path / "k.inc").write_text(STACK.format(1) + "SO SRCGROUP ALL K\n", "utf-8")
    (tmp_path / "permit.csv").write_text("source,NOx (g/s)\nK,1\n", "utf-8")
    options = ["--pollutant", "NOx", "--against", tmp_path / "permit.csv"]
    assert run("audit", tmp_path / "k.inc", *options).out.splitlines()[-2:] == [
        "The one figure agrees within 1%.",
        "The file has 1 serious finding; see above.",
    ]


@pytest.mark.parametrize(("file", "notes"), [("PM10.inc", 1), ("site.inc", 0), ("NO2.inc", 0)])
def test_calling_one_pollutant_by_anothers_name_is_pointed_out(tmp_path, file, notes):
    (tmp_path / file).write_text(STACK.format(1), "utf-8")
    assert len(emisfact.audit_file(tmp_path / file, pollutant="NOx").findings) == notes


def test_explain_takes_a_short_term_set(tmp_path, run):
    """It has the hourly rate of 2.5 g/s, and not the 39,420 kg that 4,380 such hours make."""
    project = kiln(tmp_path, 'averaging = ["annual", "1-hour"]\n')
    when = ["--source", "K", "--pollutant", "NOx", "--date", "2023-05-01", "--hour", "9"]
    assert "31,536" in run("explain", project, *when).out
    words = run("explain", project, *when, "--averaging", "1-hour").out.split()
    assert "2.5" in words and "39,420" not in words
    assert run("explain", project, *when, "--averaging", "24-hour").status == 2


def test_a_pollutant_of_the_project_that_calpuff_lacks_is_pointed_out(tmp_path):
    masses = {"NOx (ton/yr)": 1}
    emisfact.build_project(projects.project(masses), tmp_path, only=["calpuff7"])
    against = projects.project(masses | {"SO2 (ton/yr)": 1})
    audit = emisfact.audit_file(tmp_path / "calpuff7" / "sources.inp", against=against)
    assert [finding.code for finding in audit.findings] == ["project-pollutant-not-in-file"]
