"""`audit --against` a table of limits. Each expected figure is worked on paper."""

import pandas as pd
import pytest
from support.files import problems

from emisfact import audit_file

# In pounds: DRUM emits 10 an hour from 06:00 to 18:00, and EP1 4 an hour from 16:00 to 24:00.
POUND_AN_HOUR = 453.59237 / 3600
CARDS = f"""\
SO LOCATION DRUM POINT 0 0 0
SO SRCPARAM DRUM {10 * POUND_AN_HOUR} 10 400 20 1.2
SO EMISFACT DRUM HROFDY 6*0 12*1 6*0
SO LOCATION EP1 POINT 0 9 0
SO SRCPARAM EP1 {4 * POUND_AN_HOUR} 10 400 20 1.2
SO EMISFACT EP1 HROFDY 16*0 8*1
"""


@pytest.fixture
def against(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "pm10.inc").write_text(CARDS, "utf-8")

    def audit(table, against="permit.csv", years=(2021,), **options):
        (tmp_path / "permit.csv").write_text(table, "utf-8")
        return audit_file("pm10.inc", against=against, years=years, **options)

    return audit


def found(audit):
    rows = audit.comparison.itertuples()
    return {(row.name, row.figure, row.unit): pytest.approx(row.found) for row in rows}


@pytest.mark.parametrize("years", [[2021], None])
def test_each_limit_meets_its_own_figure(against, years):
    table = "Source,PM10 (lb/hr),PM10 (lb/day),PM10 (tpy)\nDRUM,10,120,21.9\nALL,14,152,27.74\n"
    audit = against(table, years=years)
    assert (audit.passed, audit.findings) == (True, [])
    assert found(audit) == {
        ("DRUM", "highest hour", "lb/hr"): 10,
        ("DRUM", "highest day", "lb/day"): 120,
        ("DRUM", "annual mass", "ton"): 21.9,
        ("ALL", "highest hour", "lb/hr"): 14,
        ("ALL", "highest day", "lb/day"): 152,
        ("ALL", "annual mass", "ton"): 27.74,
    }


@pytest.mark.parametrize(
    ("limit", "allow", "status", "words"),
    [
        (3, [], 1, "DRUM, PM10, highest hour: the file's 10 lb/hr is above the 3 expected"),
        (3, ["--allow", "below"], 1, "(1 above)"),
        (3, ["--allow", "above"], 0, "allowed direction (1 above)"),
        (30, [], 1, "(1 below)"),
        (30, ["--allow", "below"], 0, "allowed direction (1 below)"),
    ],
)
def test_the_verdict_gives_the_direction(against, run, limit, allow, status, words):
    against(f"Source,PM10 (lb/hr),PM10 (tpy)\nDRUM,{limit},21.9\n")
    outcome = run("audit", "pm10.inc", "--against", "permit.csv", *allow)
    assert (outcome.status, words in outcome.out) == (status, True)


@pytest.mark.parametrize(
    "table",
    [
        "EPN,Source Name,PM10 (lb/hr)\nEP-1,Baghouse,4\n",
        "Name,Point,PM10 (lb/hr)\nBaghouse,EP1,4\n",
        "source,lb/hr,tpy\nEP1,4,5.84\n",
        "source,Hourly limit (lb/hr),Annual limit (tpy)\nEP1,4,5.84\n",
        "source,pollutant,limit,unit\nEP1,PM10,4,lb/hr\nEP1,PM10,5.84,tpy\n",
        "EPN,Source Name,Air Contaminant Name,lb/hr,TPY\nEP1,Baghouse,PM10,4,5.84\n,,NOx,1,1\n",
        "source,PM10 (lb/hr)\nEP1,4\nDRUM,\n",
    ],
)
def test_layouts_of_permits(against, table):
    audit = against(table)
    hours = audit.comparison.query("figure == 'highest hour'")
    assert (audit.passed, hours["found"].tolist()) == (True, [pytest.approx(4)])
    assert len(audit.comparison) == 1 + ("5.84" in table)


def test_a_row_for_two_sources_is_their_sum_hour_by_hour(against):
    assert against('source,PM10 (lb/hr)\n"DRUM, EP-1",14\n').passed


def test_no_column_is_skipped_in_silence(against):
    audit = against("source,PM10 (tpy),NOx (tpy),PM10 (gr/dscf),Opacity\nALL,27.74,3,0.04,20\n")
    said = " ".join(finding.cause for finding in audit.findings)
    assert all(name in said for name in ("NOx", "gr/dscf", "Opacity"))


def test_a_source_that_the_file_lacks_is_unknown_in_either_direction(against):
    audit = against("source,PM10 (tpy)\nKILN,5\n", allow="below")
    assert (audit.passed, audit.comparison["direction"].tolist()) == (False, ["unknown"])


def test_options_from_a_file_a_mapping_or_a_frame(against, tmp_path):
    table = "Tag,Status,Q\nDRUM,Active,10\nEP1,Removed,99\n"
    options = {"where": {"Status": "Active"}, "columns": {"source": "Tag", "PM10 (lb/hr)": "Q"}}
    (tmp_path / "permit.toml").write_text(
        'file = "permit.csv"\nwhere = { Status = "Active" }\n'
        '[columns]\nsource = "Tag"\n"PM10 (lb/hr)" = "Q"\n',
        "utf-8",
    )
    frame = pd.DataFrame({"source": ["DRUM"], "PM10 (lb/hr)": [10]})
    for given in ("permit.toml", {"file": "permit.csv", **options}, frame):
        assert found(against(table, given)) == {("DRUM", "highest hour", "lb/hr"): 10}
    (problem,) = problems(against, table, {"file": "permit.csv", "colums": {}})
    assert problem.remedy == "Did you mean 'columns'?"


@pytest.mark.parametrize("blank", ["", "-", "--", "N/A", "\N{EM DASH}"])
def test_a_blank_beside_another_limit_is_no_limit(against, blank):
    audit = against(
        "source,PM10 (lb/hr),PM10 (lb/day),PM10 (tpy)\n"
        f"DRUM,10,{blank},{blank}\nEP1,{blank},{blank},5.84\n"
    )
    assert (audit.verdict(), audit.findings) == ("All 2 figures agree within 1%.", [])


RATES = "source,PM10 (lb/hr),PM10 (tpy),NOx (tpy)\nDRUM,10,21.9,3\nEP1,{0},{0},2\n"
MASSES = "source,PM10 (tpy),NOx (tpy)\nDRUM,21.9,3\nEP1,{0},2\n"


@pytest.mark.parametrize("blank", ["", "--"])
@pytest.mark.parametrize(
    ("table", "passes", "reading"), [(RATES, True, "no limit"), (MASSES, False, "a limit of 0")]
)
def test_the_verdict_says_how_a_sources_blank_was_read(against, blank, table, passes, reading):
    audit = against(table.format(blank))
    assert audit.passed == passes
    assert audit.verdict().endswith(f"The blank for PM10 from EP1 was read as {reading}.")


@pytest.mark.parametrize("table", [RATES, MASSES])
@pytest.mark.parametrize(
    ("cell", "blanks", "passes"),
    [("--", "no limit", True), ("--", "zero", False), ("0", None, False), ("0", "no limit", False)],
)
def test_a_0_or_the_option_settles_a_blank(against, table, cell, blanks, passes):
    audit = against(table.format(cell), {"file": "permit.csv", "blanks": blanks}, allow="above")
    assert (audit.passed, "blank" in audit.verdict()) == (passes, False)


def test_a_frames_nan_is_a_blank(against):
    frame = pd.DataFrame({"source": ["DRUM", "EP1"], "PM10 (lb/hr)": [10, None], "NOx (tpy)": 1})
    assert against("", frame).verdict().endswith("from EP1 was read as no limit.")


def test_an_unknown_meaning_of_blanks(against):
    (problem,) = problems(against, MASSES, {"file": "permit.csv", "blanks": "skip"})
    assert problem.remedy == 'Write "no limit" or "zero".'


def test_the_verdict_names_the_sources_that_no_row_covers(against):
    verdict = against("source,PM10 (tpy)\nDRUM,21.9\n").verdict()
    assert verdict == "The one figure agrees within 1%. No row covers the PM10 of EP1."


def test_a_name_beside_the_id_needs_no_remark(against):
    assert against("EPN,Source Name,PM10 (tpy)\nALL,The plant,27.74\n").findings == []


def test_a_table_of_headings_alone(against):
    (problem,) = problems(against, "source,PM10 (tpy)\n")
    assert (problem.where, problem.cause) == ("permit.csv", "The table has no limits.")


@pytest.mark.parametrize("name", ["Facility-wide", "Plantwide", "Facility", "Site cap"])
def test_a_cap_on_the_whole_site(against, name):
    audit = against(f"source,PM10 (lb/hr),PM10 (tpy)\nDRUM,10,--\n{name},--,20\n", allow="below")
    assert (audit.passed, found(audit)[name, "annual mass", "ton"]) == (False, 27.74)


def test_a_total_of_rates_is_not_skipped_in_silence(against):
    audit = against("source,PM10 (lb/hr),PM10 (tpy)\nDRUM,10,21.9\nEP1,4,5.84\nTotal,12,27.74\n")
    assert [finding.cause for finding in audit.findings] == [
        "The total is not compared with the file."
    ]


def test_one_column_for_several_pollutants(against):
    audit = against("source,PM/PM10/PM2.5 (lb/hr)\nALL,14\n")
    assert (audit.passed, audit.comparison["pollutant"].tolist()) == (True, ["PM10"])


def test_columns_of_rates_make_a_blank_no_limit_though_they_are_empty(against):
    assert against("source,PM10 (lb/hr),PM10 (tpy)\nDRUM,--,21.9\nEP1,--,--\n").passed
