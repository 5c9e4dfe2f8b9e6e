import csv
import json

import pytest
from support import site
from support.files import MODELS, edit
from support.reference import TON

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
        path.read_text().replace("STACK2", "STACK3").replace("STACK1-STACK3", "STACK1-STACK9")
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
        ("source,NOx (lb/hr)\nSHED,2\n", [], 2),
        ("source,NOx (tpy)\nSHAD,2\n", [], 1),
        ("source,CO (tpy)\nSHED,2\n", [], 2),
    ],
)
def test_against_a_table_of_permitted_mass(out, run, table, options, status):
    (out.parent / "permit.csv").write_text(table)
    assert run("audit", out / FILES[0], "--against", "permit.csv", *options).status == status


def test_factors_for_other_years_are_pointed_out(out):
    (finding,) = emisfact.audit_file(out / FILES[1]).findings
    assert finding.cause.startswith("Its factors were made for 2024")


@pytest.mark.parametrize(
    "arguments",
    [
        ["inventory.csv"],
        ["none.inp"],
        ["out"],
        [f"out/{FILES[0]}", "--years", "24"],
        [f"out/{FILES[0]}", "--unit", "m"],
    ],
)
def test_bad_arguments(out, run, arguments):
    assert run("audit", *arguments).status == 2
