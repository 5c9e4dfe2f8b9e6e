"""The proof fails on files that keep the mass but are wrong in some other way."""

import datetime as dt
import re
from functools import partialmethod

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import aermod, site
from support.files import edit

import emisfact
from emisfact import models
from emisfact.common import hourly_store as hourly_store
from emisfact.core.deck import Deck
from emisfact.proof.model_files import new_stops


def faults_after(monkeypatch, project, name, change):
    """Build with the file `name` changed between its writing and its reading back."""
    model = type(models.named(name.split("/")[0]))
    done = []

    def change_then(self, read, path, *arguments):
        folder, target = path.parent, path.parent.parent / name
        if folder == target.parent and target.exists() and not done:
            before = target.read_text("latin-1")
            done.append(change(before))
            assert done[0] != before
            target.write_text(done[0], "latin-1")
        return read(self, path, *arguments)

    for reader in ("read", "read_written"):
        monkeypatch.setattr(model, reader, partialmethod(change_then, getattr(model, reader)))
    result = emisfact.build_project(project, only=[name.split("/")[0]])
    assert done
    assert not result.passed
    assert not (project / "out" / name).exists()
    faults = [fault for balance in result.balances for fault in balance.faults]
    assert all(fault.severity == "fault" for fault in faults)
    return result, " ".join(fault.cause for fault in faults)


def keeps_the_mass(result):
    return abs(result.balance["relative_error"]).max() < 1e-6


def swap(first, second):
    return lambda text: text.replace(first, "\0").replace(second, first).replace("\0", second)


@pytest.fixture
def weekly(tmp_path):
    """In 2024 there are as many Wednesdays as Thursdays."""
    activity = "emitter,days,hours\n*,Wed,07:00-17:00\n"
    return site.write(tmp_path / "site", activity=activity)


def test_shifted_weekdays(monkeypatch, weekly):
    def a_day_later(text):
        return re.sub(r"(SHED HRDOW7) 48\*0", r"\1 72*0", text).replace(
            "SHED HRDOW7 96*0", "SHED HRDOW7 72*0"
        )

    result, faults = faults_after(monkeypatch, weekly, "aermod/NOX.inc", a_day_later)
    assert keeps_the_mass(result)
    assert re.search("SHED would emit .* of NOx on 2024-01-0[34] at 07:00", faults)


@pytest.mark.parametrize(
    ("card", "fault"),
    [
        ("** no card", "The source group SHED lacks SHED."),
        ("SO SRCGROUP SHED     SHED STACK1", "The source group SHED has STACK1."),
        ("SO SRCGROUP SHED     SHED NOWHERE", "E224"),
    ],
)
def test_a_changed_source_group(monkeypatch, project, card, fault):
    def changed(text):
        return re.sub(r"SO SRCGROUP SHED .*", card, text)

    result, faults = faults_after(monkeypatch, project, "aermod/groups.inc", changed)
    assert keeps_the_mass(result)
    assert fault in faults


def test_a_lost_factor_card(monkeypatch, project):
    def without_factors(text):
        return re.sub(r"SO EMISFACT SHED .*\n", "", text)

    result, faults = faults_after(monkeypatch, project, "aermod/NOX.inc", without_factors)
    assert keeps_the_mass(result)
    assert "SHED would emit" in faults


def test_shifted_hours_in_a_coarse_table(monkeypatch, project):
    def an_hour_later(text):
        return re.sub(r"7\*0\.0, (10\*[\d.]+), 7\*0\.0", r"8*0.0, \1, 6*0.0", text)

    result, faults = faults_after(monkeypatch, project, "calpuff5/sources.inp", an_hour_later)
    assert keeps_the_mass(result)
    assert "SHED would emit" in faults


def test_two_hours_swapped_in_an_hourly_file(monkeypatch, tmp_path):
    project = site.write(tmp_path / "site", top=site.REAL_CALENDAR, activity=site.DATED_ACTIVITY)

    def swapped(text):
        on, off = (re.search(rf" 7  1 {hour} SHED +(\S+)", text) for hour in (" 9", "20"))
        return text.replace(on[0], on[0].replace(on[1], off[1])).replace(
            off[0], off[0].replace(off[1], on[1])
        )

    result, faults = faults_after(monkeypatch, project, "aermod/NOX.hourly", swapped)
    assert keeps_the_mass(result)
    assert "on 2024-07-01 at 08:00" in faults


@pytest.mark.parametrize(
    ("name", "change", "words"),
    [
        ("aermod/NOX.inc", swap("583250 4815250", "583290 4815250"), "STACK1 lies 40 m from"),
        ("aermod/NOX.inc", swap(" 30 400 8 1.5", " 25 450 9 1.1"), "height of STACK1 is 25 m"),
        ("aermod/NOX.inc", swap("4814750 0", "4814750 100"), "elevation of SHED is 100 m"),
        ("calpuff7/sources.inp", swap("SRCNAM = STACK1", "SRCNAM = STACK2"), "STACK1 lies 40 m"),
        ("calpuff5/sources.inp", swap("8.0, 400.0", "8.0, 300.0"), "temperature of STACK1"),
    ],
)
def test_swapped_or_altered_sources(monkeypatch, project, name, change, words):
    result, faults = faults_after(monkeypatch, project, name, change)
    assert keeps_the_mass(result)
    assert words in faults


@pytest.mark.parametrize(
    ("pattern", "new", "words"),
    [
        (
            r"(AREAVERT PATCHES_1 +\S+ \S+  \d+)",
            r"\1.5",
            "PATCHES_1 has not the position or outline",
        ),
        (r"(LOCATION STACK1 +POINT +)583250", r"\g<1>583251", "STACK1 has not the position"),
        (r"(SRCPARAM STACK1 +\S+) 30", r"\1 31", "height of STACK1 is 31 m"),
        (r"(SRCPARAM SHED +)\S+", r"\g<1>0.5", "SHED would emit"),
        (r"(SRCPARAM SHED +)", r"\1-", "SHED would emit -"),
        (r"(?s)(.*EMISFACT SHED \w+ )\d+\*0", r"\g<1>48*0.001", "SHED would emit"),
        (r"\*\* Group SHED.*", "SO SRCPARAM STACK1 1 30 400 8 1.5", "STACK1"),
    ],
)
def test_the_last_pollutant_is_proved_as_fully_as_the_first(
    monkeypatch, project, pattern, new, words
):
    def change(text):
        return re.sub(pattern, new, text, count=1)

    assert words in faults_after(monkeypatch, project, "aermod/PM25.inc", change)[1]


@pytest.fixture
def with_run(project):
    cards = """\
SO LOCATION STACK1 POINT 583250 4815250 0
SO LOCATION OTHER VOLUME 583000 4815000 0
SO SRCPARAM STACK1 1.0 30 400 8 1.5
SO SRCPARAM OTHER 0.5 5 4 2
SO EMISFACT OTHER SEASON 1 0 2 0"""
    (project / "run.inp").write_text(aermod.run_text(cards, {"ALL": ""}), "utf-8")
    aermod.write_weather(project, dt.date(2024, 1, 1), 366)
    edit(project / "project.toml", '"sources.csv"', '"sources.csv"\n[aermod]\ndeck = "run.inp"')
    return project


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (swap("SEASON 1 0 2 0", "SEASON 2 0 1 0"), "changes what OTHER emits"),
        (swap("0.5 5 4 2", "0.5 6 4 2"), "position or release of OTHER"),
        (lambda text: re.sub(r".* OTHER (VOLUME|0.5|SEASON).*\n", "", text), "OTHER is missing"),
        (swap("SO FINISHED", "SO SRCGROUP NEW GHOST\nSO FINISHED"), "'GHOST' has no LOCATION"),
    ],
)
def test_a_copy_must_leave_the_rest_of_the_run_as_it_was(monkeypatch, with_run, change, words):
    assert words in faults_after(monkeypatch, with_run, "aermod/NOX.inp", change)[1]


def test_a_run_that_describes_a_source_otherwise_is_an_assumption(with_run):
    edit(with_run / "run.inp", "1.0 30 400", "1.0 35 400")
    result = emisfact.build_project(with_run, only=["aermod"])
    assert result.passed
    assert any("height of STACK1 is 35 m" in problem.cause for problem in result.assumptions)


def test_a_copy_of_a_run_that_stops_is_not_called_passed(with_run, run):
    edit(with_run / "run.inp", "SO FINISHED", "SO SRCGROUP NEW GHOST\nSO FINISHED")
    outcome = run("build", with_run, "--only", "aermod")
    (verdict,) = (line for line in outcome.out.splitlines() if line.startswith("AERMOD run"))
    assert "WILL NOT RUN" in verdict
    assert "passed" not in verdict
    assert "GHOST" in outcome.err


def test_stops_are_matched_by_topic_and_counted():
    def deck(name, *sources):
        made = Deck("aermod", "AERMOD", name)
        for line, source in enumerate(sources):
            made.report("stops", f"{name}, line {line}", f"In {name}.", code="a-stop", about=source)
        return made

    original = deck("run.inp", "A", "B")
    assert new_stops(original, deck("copy.inp", "B", "A")) == []
    new = new_stops(original, deck("copy.inp", "A", "C", "A"))
    assert [stop.about for stop in new] == ["C", "A"]


@given(st.integers(0, 2**32), st.integers(1, 40))
def test_a_spool_gives_each_series_back_whatever_its_batches(seed, batch):
    random = np.random.default_rng(seed)
    values = random.random((30, 4)) * (random.random((30, 4)) < 0.7)
    times = np.arange("2024-02-28T00", "2024-02-29T06", dtype="M8[h]")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(hourly_store, "_BATCH", batch)
        store = hourly_store.HourlyStore(4)
        for time, row in zip(times, values, strict=True):
            store.add(np.arange(4), np.full(4, time), row)
        found = np.transpose([store.series(index, times[3:]) for index in range(4)])
    np.testing.assert_array_equal(found, values[3:])
