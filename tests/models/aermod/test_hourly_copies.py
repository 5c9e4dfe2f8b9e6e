"""Hourly records in a copy: what they keep, when they start, and which ids they can name."""

import datetime as dt
from dataclasses import dataclass, replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import aermod
from support.files import one_emitter, problems
from support.small_runs import (
    BY_DAY,
    HOURS,
    ON_WEATHER,
    build,
    cards_of,
    records_of,
    stack,
    windy,
    write_records,
    write_run,
)

import emisfact
from emisfact.common.progress import shown_by
from emisfact.core.plan import percent_of_peak
from emisfact.models.aermod.syntax.ids import IdIndex, address
from emisfact.models.aermod.write import plan as write_plan
from emisfact.proof.model_files import prove_files

HOURLY = "SO HOUREMIS h.hre ALL\n"
VOLUME = "SO LOCATION V VOLUME 583100 4815000 0\nSO SRCPARAM V 1 2 3 4\n"


@pytest.mark.parametrize("top", [ON_WEATHER, "years = [2024]", ""])
def test_hourly_temperatures_velocities_and_sigmas_are_kept(tmp_path, top):
    write_run(tmp_path, HOURLY, sources=stack("S1", values="60 0 0 5") + VOLUME)
    ends = {"S1": lambda n: f"9 {n * 10.25 - 20} {n + 1}", "V": lambda n: f"9 {n} 6 7" * (n != 7)}
    write_records(tmp_path, ends)
    result = build(tmp_path, top=top, hours=dict.fromkeys(ends, "06:00-18:00"))
    expected = [[BY_DAY[n], n * 10.25 - 20, n + 1] for n in range(HOURS)]
    np.testing.assert_allclose(records_of(result, "PM10", "S1"), expected)
    expected = [[BY_DAY[n], n - (n == 7), 6, 7] for n in range(HOURS)]
    np.testing.assert_allclose(records_of(result, "PM10", "V"), expected)
    assert (result.folder / "aermod" / "PM10.hourly").exists() == (top == ON_WEATHER)
    assert bool(result.assumptions) == (top != ON_WEATHER)


@aermod.needs_aermod
def test_aermod_gives_the_copy_the_plume_rise_of_the_original(tmp_path):
    original = write_run(tmp_path, HOURLY, sources=stack("S1", values="60 0 0 5"))
    write_records(tmp_path, {"S1": lambda n: f"1.0 {400 + n} {10 + n / 4}"})
    folder = build(tmp_path, top="years = [2024]").folder / "aermod"
    assert not aermod.execute(original) | aermod.execute(folder / "PM10.inp")
    ratio = aermod.concentration(folder, "ALL") / aermod.concentration(tmp_path, "ALL")
    np.testing.assert_allclose(ratio, BY_DAY, rtol=1e-6)


@pytest.mark.parametrize(("fixed", "filled"), [("350 4", [350, 4]), ("0 0", [410, 12])])
def test_a_stack_that_the_run_has_off_gets_a_working_plume(tmp_path, fixed, filled):
    write_run(tmp_path, HOURLY, sources=stack("S1", values=f"60 {fixed} 5"))
    write_records(
        tmp_path, {"S1": lambda n: {2: "0 0 0", 9: "0 0 0", 10: "3 0 0"}.get(n, "3 410 12")}
    )
    result = build(tmp_path)
    records = records_of(result, "PM10", "S1")
    assert [records[n][1:] for n in (2, 9, 10, 11)] == [[0, 0], filled, [0, 0], [410, 12]]
    (assumption,) = result.assumptions
    assert "in 1 hour when the run's hourly file has it off" in assumption.cause


def test_the_year_on_surfdata_is_not_taken_for_the_hours_of_a_copy(tmp_path):
    """With no weather to read, the run may cover any years from that one."""
    write_run(tmp_path, first_day=dt.date(2023, 1, 1))
    (tmp_path / "w.sfc").unlink()
    result = build(tmp_path, top="years = [2024]", settings='scheme = "hourly"')
    assert len(records_of(result, "PM10", "S1")) == 8784
    assert any("weather cannot be read" in problem.cause for problem in result.assumptions)


def early_weather(folder, cards=""):
    dates, eve = "ME STARTEND 2024 1 1 2024 1 2", dt.date(2023, 12, 31)
    write_run(folder, cards, dates=dates, first_day=eve, days=3)
    write_records(folder, {"S2": lambda n: "5 400 8"}, eve, 72)
    return build(
        folder, top="years = [2024]\nholidays = [2024-01-01]", settings='scheme = "hourly"'
    )


NEIGHBOUR = stack("S2", 1) + "SO HOUREMIS h.hre S2"


@pytest.mark.parametrize("cards", ["", NEIGHBOUR])
def test_the_hourly_file_starts_with_the_weather(tmp_path, cards):
    result = early_weather(tmp_path, cards)
    text = (result.folder / "aermod" / "PM10.run.hourly").read_text("utf-8")
    assert text.split()[2:6] == ["2023", "12", "31", "1"]
    assert [rate for rate, *_ in records_of(result, "PM10", "S1")] == [0] * 24 + BY_DAY
    assert result.assumptions == ()


@aermod.needs_aermod
@pytest.mark.parametrize("cards", ["", NEIGHBOUR])
def test_aermod_runs_a_copy_whose_weather_starts_early(tmp_path, cards):
    assert not aermod.execute(early_weather(tmp_path, cards).folder / "aermod" / "PM10.inp")


def test_a_run_of_other_years_cannot_have_hourly_records(tmp_path):
    write_run(tmp_path)
    (problem,) = problems(build, tmp_path, top="years = [2023]", settings='scheme = "hourly"')
    assert problem.remedy == "Set 'surface_file' to the run's weather."


def hyphened(folder, first, second, top=ON_WEATHER):
    groups = {"ALL": ""}
    write_run(folder, sources=stack(first) + stack(second), groups=groups)
    return build(folder, top=top, hours={first: "06:00-18:00", second: "all"})


PAIRS = [("EP-T1", "GEN1"), ("EP-1", "EP-2"), ("4711-2", "4712-2"), ("4711-1", "4711-2")]


@pytest.mark.parametrize(("first", "second"), PAIRS)
def test_ids_with_hyphens_are_updated(tmp_path, first, second):
    result = hyphened(tmp_path, first, second)
    audit = emisfact.audit_file(result.folder / "aermod" / "PM10.inp")
    sources = audit.sources.set_index("source")
    assert sources["operating_hours"].to_dict() == {first: 24, second: 48}
    assert audit.findings == []
    assert any("HOUREMIS" in card for card in cards_of(result, "PM10")) == (first == "4711-1")


@aermod.needs_aermod
@pytest.mark.parametrize("top", [ON_WEATHER, "years = [2024]"])
@pytest.mark.parametrize(("first", "second"), PAIRS)
def test_aermod_applies_factors_to_just_the_hyphened_source(tmp_path, first, second, top):
    folder = hyphened(tmp_path, first, second, top).folder / "aermod"
    assert not aermod.execute(tmp_path / "run.inp") | aermod.execute(folder / "PM10.inp")
    # The original's two stacks stand in one place, and emit 2 g/s together.
    rates = 2 * aermod.concentration(folder, "ALL") / aermod.concentration(tmp_path, "ALL")
    np.testing.assert_allclose(rates, np.add(BY_DAY, 1), rtol=1e-6)


def test_an_id_that_no_card_can_name_alone_is_refused(tmp_path):
    write_run(tmp_path, sources=stack("EP-T1") + stack("EP-B1", 1))
    (problem,) = problems(build, tmp_path, hours={"EP-T1": "06:00-18:00"})
    assert problem.cause.startswith("No card can name EP-T1 without EP-B1")


@given(st.text("AZ019-_.", min_size=1, max_size=12))
def test_an_address_covers_its_source(name):
    assert IdIndex([name]).covered(address(name)) == [name]
    assert address(name).count("-") == ("-" in name)


def test_factors_on_a_sidewash_point_are_refused(tmp_path):
    cards = "SO LOCATION S1 SWPOINT 583000 4815000 0\nSO SRCPARAM S1 1.0 5 40 20 20 20\n"
    write_run(tmp_path, sources=cards)
    assert "AERMOD ignores factors" in problems(build, tmp_path)[0].cause
    assert "SRCPARAM S1 1 5 40 20 20 20" in cards_of(build(tmp_path, hours={"S1": "all"}), "PM10")


@pytest.mark.parametrize(
    ("classes", "factors"),
    # Of the speeds 1 to 8 m/s, those above 5.5 emit, at 8/3 of the mean. 5 and 6 may share a class.
    [("", "3*0 2.6666667 "), ("ME WINDCATS 2 3 4 6 7", "3*0 1.3333333 2*2.6666667")],
)
def test_wind_classes_are_those_of_the_run_and_only_for_windy_groups(tmp_path, classes, factors):
    cards = [card for card in cards_of(windy(tmp_path, classes), "PM10") if "EMISFACT" in card]
    assert cards[1:] == ["EMISFACT S2 HROFDY 6*0 12*2 6*0"]
    assert cards[0].startswith(f"EMISFACT S1 WSPEED {factors}")


def test_wind_classes_need_the_weather(tmp_path):
    write_run(tmp_path)
    (problem,) = problems(build, tmp_path, top="years = [2024]", settings='scheme = "WSPEED"')
    assert problem.cause == "Wind classes need the weather."


@dataclass(frozen=True)
class Monitored:
    gauges = ("temperature",)

    def values(self, name, calendar):
        return np.where(calendar.standard.hour, 300.5 + calendar.standard.hour, np.nan)


@pytest.mark.parametrize("scheme", ["auto", "MONTH"])
def test_measured_temperatures_need_hourly_records(tmp_path, scheme):
    project = one_emitter(years=2023, aermod={"scheme": scheme})
    given, model = project.emissions, project.models["aermod"]
    emissions = replace(given, exhausts={"G": Monitored()})
    plan = model.plan(emissions)
    paths = model.write(tmp_path, emissions, plan, "test")
    decks = [model.read_written(path, tmp_path) for path in paths]
    assert prove_files(emissions, plan, model, decks).passed
    if scheme == "auto":
        values = np.loadtxt(tmp_path / "NOX.hourly", usecols=(7, 8, 9), max_rows=3)
        np.testing.assert_allclose(values, [[1, 400, 5], [1, 301.5, 5], [1, 302.5, 5]])
    else:
        assert [note.cause[:24] for note in plan.notes] == ["A flag cannot carry the "]


def test_a_measured_temperature_joins_the_velocity_of_the_run(tmp_path):
    write_run(tmp_path, HOURLY)
    write_records(tmp_path, {"S1": lambda n: f"9 350 {n + 1}"})
    rows = (f"G0,2024-01-{n // 24 + 1:02},{n % 24},{n / 2},{500 + n}\n" for n in range(HOURS))
    heading = "emitter,date,hour,PM10 (g/s),temperature (K)\n"
    (tmp_path / "series.csv").write_text(heading + "".join(rows), "utf-8")
    (tmp_path / "project.toml").write_text(
        f'crs = "EPSG:26913"\n{ON_WEATHER}\n[inputs]\nsources = "run.inp"\n'
        'series = { file = "series.csv", clock = "standard", hour = "start" }\n'
        '[groups.G0]\nids = ["S1"]\n[aermod]\ndeck = "run.inp"\n',
        "utf-8",
    )
    result = emisfact.build_project(tmp_path, only=["aermod"])
    assert (result.passed, result.warnings) == (True, [])
    expected = [[n / 2, 500 + n, n + 1] for n in range(HOURS)]
    np.testing.assert_allclose(records_of(result, "PM10", "S1"), expected)


def test_a_lowered_peak_never_reads_as_the_whole():
    assert [percent_of_peak(ratio) for ratio in (5 / 7, 0.994, 0.9971)] == ["71%", "99%", "99.7%"]


def test_large_hourly_files_are_announced_with_what_a_flag_would_cost(tmp_path, monkeypatch):
    monkeypatch.setattr(write_plan, "_LARGE_BYTES", 400_000)
    project, spoken = one_emitter([{"days": "Mon"}], years=2024, holidays=["2024-01-01"]), []
    with shown_by(lambda items, *_: items, spoken.append):
        result = emisfact.build_project(project, tmp_path, only=["aermod"])
    (note,) = result.warnings
    (announcement,) = spoken
    assert "MB of hourly files" in announcement
    assert note.cause not in announcement
    assert "'holidays'" in note.cause
    # January's five Mondays share the work of four, so 0.8 of the year's 52 days is misplaced.
    assert 'scheme = "MHRDOW7"' in note.remedy
    assert "up to 1.5% of a group's mass" in note.remedy
