"""Surface files, held to AERMOD's rules. The reader and the real model get the same cases."""

import datetime as dt
import os
from typing import NamedTuple

import pytest
from support import aermod
from support.files import edit
from support.small_runs import ON_WEATHER, build, write_run

from emisfact import audit_file
from emisfact.models.aermod.read import run as run_reader

SOURCE = "SO LOCATION A POINT 583000 4815000 0\nSO SRCPARAM A 1 10 400 10 1\n"
ON_TUESDAYS = f"{SOURCE}SO EMISFACT A HRDOW7 24*0 24*1 120*0"
SUMMER, DECEMBER = dt.date(2023, 6, 29), dt.date(2023, 12, 30)


def heading(version="VERSION: 24142"):
    return f"{'43.000N  104.000W':>20}{'':10}UA_ID: 9  SF_ID: 9  OS_ID:      {version}\n"


class Case(NamedTuple):
    """Four days of weather, with `inserted` lines after so many records, and without `dropped`."""

    error: str
    first_day: dt.date = DECEMBER
    first_line: str = heading()
    inserted: tuple[int, str] = (0, "")
    dropped: slice = slice(0)
    options: str = ""
    dates: str = ""
    year: int | None = None


CASES = {
    "heading after a year": Case("", inserted=(48, heading())),
    "heading within a year": Case("E510", SUMMER, inserted=(48, heading())),
    "heading an hour late": Case("E510", inserted=(49, heading())),
    "two headings after a year": Case("E510", inserted=(48, heading() * 2)),
    "two first headings": Case("E510", inserted=(0, heading())),
    "blank line before a heading": Case("E510", inserted=(48, f"\n{heading()}")),
    "blank line alone": Case("", SUMMER, inserted=(30, "\n")),
    "heading after the first day": Case("E510", dt.date(2023, 12, 31), inserted=(24, heading())),
    "heading at the end": Case("E510", SUMMER, inserted=(96, heading())),
    "heading at the end of a year": Case("", dt.date(2023, 12, 28), inserted=(96, heading())),
    "heading right after the run": Case(
        "E510", SUMMER, inserted=(48, heading()), dates="23 6 29 23 6 30"
    ),
    "heading later than the run": Case(
        "", SUMMER, inserted=(49, heading()), dates="23 6 29 23 6 30"
    ),
    "heading before the run": Case("E510", SUMMER, inserted=(30, heading()), dates="23 7 2 23 7 2"),
    "two versions": Case("E395", inserted=(48, heading("VERSION: 23132"))),
    "second version right after the run": Case(
        "E395", inserted=(48, heading("VERSION: 23132")), dates="23 12 30 23 12 31"
    ),
    "second heading without a version": Case("E395", inserted=(48, heading(""))),
    "no version": Case("E395", first_line=heading("")),
    "version in its old columns": Case("", first_line=f"{heading('')[:-1]:92} 14134\n"),
    "oldest version": Case("", first_line=heading("VERSION: 12345")),
    "version too old": Case("E395", first_line=heading("VERSION: 11059")),
    "version of the last century": Case("E395", first_line=heading("VERSION: 99211")),
    "version without its blank": Case("E395", first_line=heading("VERSION:24142")),
    "screening weather": Case("", first_line=heading("VERSION:SCREEN")),
    "old version in a screening run": Case(
        "", first_line=heading("VERSION: 11059"), options="SCREEN"
    ),
    "an hour is missing": Case("E450", dropped=slice(30, 31)),
    "a day is missing": Case("E450", dropped=slice(48, 72)),
    "a gap with no check": Case("", dropped=slice(30, 31), options="NOCHKD"),
    "a gap after the run": Case("", dropped=slice(60, 61), dates="23 12 30 23 12 31"),
    "into this century": Case("", dt.date(1999, 12, 30), dates="99 12 31 00 1 1"),
    "past the middle of the century": Case("", dt.date(2049, 12, 30), dates="49 12 31 50 1 1"),
    "too late a century": Case("E365", dt.date(2055, 6, 29), year=2060),
}


def write(folder, case, cards=SOURCE):
    aermod.write_weather(folder, case.first_day, 4)
    surface, profile = (
        (folder / name).read_text("utf-8").splitlines(True) for name in ("w.sfc", "w.pfl")
    )
    records = surface[1:]
    del records[case.dropped], profile[case.dropped]
    records.insert(*case.inserted)
    (folder / "w.sfc").write_text(case.first_line + "".join(records), "utf-8")
    (folder / "w.pfl").write_text("".join(profile), "utf-8")
    text = aermod.run_text(cards, {"ALL": ""}, case.year or case.first_day.year)
    text = text.replace("CONC FLAT", f"CONC FLAT {case.options}")
    if case.dates:
        text = text.replace("ME PROFB", f"ME STARTEND {case.dates}\nME PROFB")
    (folder / "run.inp").write_text(text, "utf-8")
    return folder / "run.inp"


@pytest.mark.parametrize("name", CASES)
def test_the_reader_finds_what_stops_the_model(tmp_path, name):
    findings = run_reader.read(write(tmp_path, CASES[name])).findings
    found = [(finding.severity, finding.cause[-6:-2]) for finding in findings]
    assert found == [("stops", CASES[name].error)] * bool(CASES[name].error)


@aermod.needs_aermod
@pytest.mark.parametrize("name", CASES)
def test_the_real_model_agrees(tmp_path, name):
    is_valid, codes = aermod.finishes(write(tmp_path, CASES[name]))
    assert CASES[name].error in codes if CASES[name].error else is_valid


# 29 June is a Tuesday in 2055 and 2021, a Wednesday in 1955 and a Sunday in 2121.
CENTURIES = [
    (dt.date(2055, 6, 29), 2055, 2055, 0),
    (dt.date(1955, 6, 29), 1955, 1955, None),
    (dt.date(1955, 6, 29), 55, 1955, None),
    (dt.date(2021, 6, 29), 2019, 2021, 0),
    (dt.date(2021, 6, 29), 23, 2021, 0),
    (dt.date(2021, 6, 29), 2023, 2121, 2),
]


@pytest.mark.parametrize(("first_day", "stated", "year", "tuesday"), CENTURIES)
def test_surfdata_gives_the_century(tmp_path, first_day, stated, year, tuesday):
    audit = audit_file(write(tmp_path, Case("", first_day, year=stated), ON_TUESDAYS), unit="g")
    assert audit.deck.period[0].item().year == year
    assert audit.sources["mass"][0] == (0 if tuesday is None else 86_400)
    codes = [finding.code for finding in audit.findings]
    assert codes == ["aermod-weather-century"] * (year != first_day.year)


@aermod.needs_aermod
@pytest.mark.parametrize(("first_day", "stated", "year", "tuesday"), CENTURIES)
def test_the_real_model_and_its_listing_have_that_century(
    tmp_path, first_day, stated, year, tuesday
):
    assert not aermod.execute(write(tmp_path, Case("", first_day, year=stated), ON_TUESDAYS))
    days = aermod.concentration(tmp_path, "ALL").reshape(4, 24).any(axis=1).nonzero()[0]
    assert days.tolist() == ([] if tuesday is None else [tuesday])
    assert audit_file(tmp_path / "run.out").deck.period[0].item().year == year


@pytest.mark.parametrize(
    ("first_day", "severities"),
    [(dt.date(2021, 6, 26), ["silent"]), (dt.date(2021, 2, 27), ["silent", "stops"])],
)
def test_the_year_before_that_on_surfdata_is_lost(tmp_path, first_day, severities):
    findings = run_reader.read(write(tmp_path, Case("", first_day, year=2022))).findings
    assert [finding.severity for finding in findings] == severities
    assert all(finding.remedy.startswith("Write 2021 on SURFDATA") for finding in findings)


@aermod.needs_aermod
def test_the_real_model_loses_that_year(tmp_path):
    """27 June 2021 was a Sunday, and would have been a Tuesday in the year 0."""
    assert not aermod.execute(
        write(tmp_path, Case("", dt.date(2021, 6, 26), year=2022), ON_TUESDAYS)
    )
    assert (aermod.concentration(tmp_path, "ALL")[::24] > 0).tolist() == [False, True, False, False]
    assert aermod.execute(write(tmp_path, Case("", dt.date(2021, 2, 27), year=2022))) == {"E450"}


@pytest.mark.parametrize("years", ["", "years = 2055"])
def test_a_project_dates_its_surface_file_as_its_run_does(tmp_path, years):
    write_run(tmp_path, first_day=dt.date(2055, 6, 29))
    result = build(tmp_path, top=f"{ON_WEATHER}\n{years}")
    assert (result.project.emissions.calendar.years, result.assumptions) == ((2055,), ())


def build_on_joined_weather(folder):
    write_run(folder)
    edit(folder / "w.sfc", "24 01 02 002 9 ", f"{heading()}24 01 02 002 9 ")
    return build(folder)


def test_a_build_says_that_the_copy_will_not_run(tmp_path):
    result = build_on_joined_weather(tmp_path)
    assert "aermod-weather-heading" in [warning.code for warning in result.warnings]
    assert "WILL NOT RUN" in result.balances[-1].verdict()


@aermod.needs_aermod
def test_verify_fails_it(tmp_path, run):
    build_on_joined_weather(tmp_path)
    outcome = run("verify", str(tmp_path), "--aermod", os.environ["AERMOD_EXE"])
    assert (outcome.status, "w.sfc, line 34" in outcome.out) == (1, True)
