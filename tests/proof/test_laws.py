"""The laws of a rate at their edges, worked on paper, and the proof's power to fail."""

import datetime as dt
import pickle
from dataclasses import replace

import numpy as np
import openpyxl
import pandas as pd
import pytest
from support import calpuff
from support.files import STACK, problems, rows
from support.projects import POUND, SETS, causes, pounds, project, tons_by_year
from support.reference import TON
from support.weather import write_surface

import emisfact
from emisfact.core.rates import sets as rate_sets
from emisfact.core.rates import sets as short_term
from emisfact.core.rates.spreading import Spreader

ALWAYS = {"hours": "all"}
SYDNEY = {"timezone": "Australia/Sydney", "years": 2024}
MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


def by_year(tons):
    return [{"year": year, "NOx (tpy)": mass} for year, mass in tons.items()]


def series(first, values, heading="activity"):
    times = pd.date_range(first, periods=len(values), freq="h")
    table = pd.DataFrame({"emitter": "E", "date": times.date, "hour": times.hour, heading: values})
    return {"file": table, "clock": "standard", "hour": "start"}


def test_next_years_row_has_only_its_own_hour_of_this_year():
    site = project(by_year({2024: 10, 2025: 10}), ALWAYS, **SYDNEY)
    assert tons_by_year(site) == pytest.approx({2024: 10 * 8783 / 8784 + 10 / 8760})
    assert pounds(site).max() == pytest.approx(20_000 / 8760)


@pytest.mark.parametrize("clock", [SYDNEY, {"timezone": "America/Denver", "years": 2024}])
def test_work_that_starts_after_the_years_is_refused_in_any_zone(clock):
    (problem,) = problems(project, {"NOx (tpy)": 10}, {"start": "2025-01-01"}, **clock)
    assert "no active hour" in problem.cause


@pytest.mark.parametrize(("active", "second_year"), [(0, 20), (1, 20 * 8784 / 8785)])
def test_one_active_hour_in_an_idle_year_is_no_jump(active, second_year):
    hours = series("2023-01-01", [active] + [0] * 8759 + [1] * 8784)
    site = project({"NOx (tpy)": 10}, None, years=[2023, 2024], series=hours)
    assert tons_by_year(site)[2024] == pytest.approx(second_year)
    assert "2024 holds 20 ton, not 10 ton" in causes(site)


@pytest.mark.parametrize(
    ("dates", "years", "tons"),
    [
        ({"start": "2025-10-20"}, [2025], {2025: 0.6}),
        ({"end": "2026-03-14"}, [2025, 2026], {2025: 3, 2026: 0.6}),
        ({"start": "2026-01-01"}, [2025, 2026], {2025: 0, 2026: 3}),
    ],
)
def test_an_open_end_cuts_a_whole_years_mass(dates, years, tons):
    site = project({"NOx (tpy)": 3}, dates, years=years)
    assert tons_by_year(site) == pytest.approx(tons)
    assert ("holds 0.6 ton" in causes(site)) == (0.6 in tons.values())


def test_a_mass_with_no_time_on_partly_dated_work_is_an_assumption():
    activity = [{"start": "2027-06-01", "end": "2028-05-31"}, {"days": "Sat"}]
    site = project({"NOx (ton)": 12}, activity, project_year=2027)
    assert "read as the mass of each year" in causes(site)


@pytest.mark.parametrize(
    ("end", "settings", "tons"),
    [
        ("2028-06-30", {"years": [2027, 2028]}, {2027: 12, 2028: 6}),
        ("2028-06-30", {"years": 2027}, {2027: 12}),
        ("2028-06-30", {"years": 2019, "project_year": 2028}, {2019: 6}),
        ("2028-01-01", {"years": 2028}, {2028: 18 / (12 * 31 + 1)}),
    ],
)
def test_monthly_shares_are_those_of_each_month_of_a_job(end, settings, tons):
    profiles = pd.DataFrame([{"profile": "P", "basis": "share"} | dict.fromkeys(MONTHS, 1)])
    job = {"start": "2027-01-01", "end": end, "month_profile": "P"}
    site = project({"NOx (ton)": 18}, job, profiles=profiles, **settings)
    assert tons_by_year(site) == pytest.approx(tons)


def test_days_that_come_back_every_year_share_the_mass_of_all_years():
    days = {"start": "14 Jul", "end": "16 Jul", "days": "Mon-Fri"}
    site = project({"NOx (ton)": 6}, days, years="2021-2024")
    assert tons_by_year(site) == pytest.approx({2021: 9, 2022: 6, 2023: 3, 2024: 6})
    assert "2021 holds 9 ton, not 6 ton; 2023 holds 3 ton" in causes(site)


@pytest.mark.parametrize(
    ("figures", "activity", "settings", "mass"),
    [
        ({"NOx (lb/hr)": 10}, {"hours": "10:30-11:30"}, {}, 3650),
        ({"NOx (lb/hr)": 10}, {"hours": "10:00-10:15"}, {}, 912.5),
        ({"NOx (lb/day)": 10}, {"days": "Sat", "hours": "22:00-06:00"}, {}, 520),
        ({"NOx (lb/hr)": 1}, {"start": "2027-07-01"}, {"project_year": 2027}, 184 * 24),
    ],
)
def test_an_operating_rate_counts_minutes_and_working_days(figures, activity, settings, mass):
    site = project(figures, activity, basis="operating", **settings)
    assert pounds(site).sum() == pytest.approx(mass)
    assert not site.assumptions


def test_an_operating_rate_with_no_hour_is_refused():
    job = {"start": "2025-03-01", "end": "2025-03-02", "days": "Mon-Fri"}
    (problem,) = problems(project, {"NOx (lb/hr)": 1}, job, basis="operating")
    assert "no active hour" in problem.cause


def test_a_dated_shutdown_moves_with_the_project_year():
    shutdown = {"start": "2027-07-01", "end": "2027-07-31", "hours": "closed"}
    site = project({"NOx (tpy)": 1}, [ALWAYS, shutdown], project_year=2027)
    assert (pounds(site)["2025-07"].sum(), pounds(site).sum()) == (0, pytest.approx(2000))


def test_a_closure_takes_the_night_shifts_that_begin_on_its_days():
    activity = [{"hours": "22:00-06:00"}, {"months": "July 1-14", "hours": "closed"}]
    hours = (pounds(project({"NOx (tpy)": 1}, activity)) > 0).resample("D").sum()
    assert hours["2025-06-30":"2025-07-16"].tolist() == [8, 6, *[0] * 13, 2, 8]


def test_a_mean_year_counts_the_work_of_pollutants_that_are_not_chosen():
    inventory = [
        {"emitter": "Grading", "pollutant": "PM10", "mass (ton)": 6},
        {"pollutant": "DPM", "mass (ton)": 6},
    ]
    activity = [
        {"emitter": "Grading", "start": "2026-11-01", "end": "2026-12-20"},
        {"start": "2027-01-05", "end": "2027-10-30"},
    ]
    site = project(inventory, activity, project_year="mean", pollutants=["DPM"])
    assert tons_by_year(site) == pytest.approx({2025: 3})


def test_a_series_on_a_part_year_has_its_own_mean(tmp_path):
    surface = write_surface(tmp_path / "w.sfc", [3] * 8760, first_day=dt.date(2022, 7, 1))
    site = emisfact.make_project(
        crs="EPSG:26913",
        surface_file=surface,
        series=series("2022-07-01", [10] * 8760, "NOx (lb/hr)"),
        sources=pd.DataFrame([{"id": "E"} | STACK]),
        aermod={"unit_rates": True},
    )
    assert float(site.cube().annual_mass.sum()) == pytest.approx(43.8 * TON)
    assert emisfact.build_project(site, tmp_path / "out", only=["aermod"]).passed
    audit = emisfact.audit_file(tmp_path / "out" / "aermod" / "NOX.inc", years=[2023])
    assert audit.sources["peak_g_s"][0] == pytest.approx(1)
    assert pounds(pickle.loads(pickle.dumps(site))).tolist() == pytest.approx([10] * 8760)


def test_a_project_years_mass_goes_on_the_hours_of_a_series():
    hours = series("2025-01-01", [1, 0] * 4380)
    site = project(by_year({2027: 1, 2028: 5}), None, series=hours, project_year=2027)
    assert pounds(site).tolist() == pytest.approx([2000 / 4380, 0] * 4380)
    (rate,) = site.emissions.emitter_rates
    assert site.emissions.hours_a_year(rate.pattern) == 4380


def test_a_years_mass_in_one_hour_is_pointed_out():
    site = project({"PM10 (tpy)": 20}, None, series=series("2025-01-01", [7] + [0] * 8759))
    (note,) = site.warnings
    assert "20 ton of PM10 from 'E' fall in one hour" in note.cause


def test_a_weather_rule_leaves_an_overlapping_row_alone(tmp_path):
    settings = {"years": 2024, "weather": {"windy": {"threshold": 5}}}
    settings["surface_file"] = write_surface(tmp_path / "w.sfc", [2] * 12 + [8] * 12)
    activity = [{"weight": 1, "weather": "windy"}, {"hours": "07:00-17:00", "weight": 9}]
    site = project({"PM10 (lb/yr)": 114 * 366}, activity, **settings)
    assert pounds(site).tolist() == pytest.approx([0] * 7 + [9] * 5 + [11] * 5 + [2] * 7)
    unweighted = [{"weather": "windy"}, {"hours": "07:00-17:00"}]
    assert "overlap" in causes(project({"PM10 (lb/yr)": 1}, unweighted, **settings))


def test_calculated_dust_follows_the_wind_in_every_scenario(tmp_path):
    def rates(scenario, averaging):
        site = emisfact.make_project(
            crs="EPSG:26913",
            surface_file=write_surface(tmp_path / "w.sfc", [1, 2, 3, 12] * 6),
            weather={"drops": {"handling": True}},
            averaging=SETS,
            pollutants=["PM10"],
            calculators={"material_handling": pd.DataFrame([handling])},
            activity=pd.DataFrame([{"emitter": "E", "hours": "7am-5pm", "weather": "drops"}]),
            scenarios=pd.DataFrame([{"emitter": "E", "base": 2, "more": 3}]),
            scenario=scenario,
            sources=pd.DataFrame([{"id": "E"} | STACK]),
        )
        return pounds(site.sets[averaging])

    handling = {"emitter": "E", "throughput (ton)": 500_000, "throughput_per_hour (ton)": 200}
    handling["moisture (%)"] = 2
    annual, hourly = rates("base", "annual"), rates("base", "1-hour")
    calculated = annual[annual > 0].mean() * 200 / (500_000 / 3660)
    assert annual.max() > calculated
    np.testing.assert_allclose(hourly, np.maximum(annual, calculated * (annual > 0)))
    np.testing.assert_allclose(rates("more", "1-hour"), 1.5 * hourly)


@pytest.mark.parametrize(
    ("activity", "rates"),
    [
        ({"days": "Mon-Fri", "hours": "23:00-07:00"}, [0, 10]),
        (
            [{"days": "Mon-Fri", "hours": "5am-9pm"}, {"days": "Sat", "hours": "8am-noon"}],
            [0, 5, 10],
        ),
        ([{"hours": "0:00-01:00", "weight": 9}, {"hours": "01:00-11:00", "weight": 1}], [0, 7, 10]),
    ],
)
def test_the_24_hour_set_has_the_lesser_rate(activity, rates):
    figures = {"NOx (tpy)": 1, "NOx (lb/day)": 80, "NOx (lb/hr)": 10}
    site = project(figures, activity, averaging=SETS)
    assert sorted(set(pounds(site.sets["24-hour"]).round(9))) == rates


def test_a_group_has_its_share_of_a_day_on_which_both_work():
    activity = [
        {"group": "A", "hours": "7am-5pm"},
        {"group": "B", "months": "Jul", "hours": "7am-5pm"},
    ]
    figures, shares = {"NOx (tpy)": 1, "NOx (lb/day)": 100}, {"A": 0.75, "B": 0.25}
    site = project(figures, activity, shares=shares, averaging="24-hour")
    days = site.sets["24-hour"].hourly_rates()[0].resample(time="D").sum() * 3600 / POUND
    np.testing.assert_allclose(days.sel(time=["2025-06-30", "2025-07-01"]), [[100, 75], [0, 25]])


def test_phases_that_share_an_hour_count_by_their_minutes():
    figures = [
        {"phase": "start", "NOx (tpy)": 0.1, "NOx (lb/hr)": 30, "NOx (lb/day)": 10},
        {"phase": "run", "NOx (tpy)": 9, "NOx (lb/hr)": 22, "NOx (lb/day)": 150},
    ]
    activity = [
        {"phase": "start", "hours": "06:00-06:20"},
        {"phase": "run", "hours": "06:20-14:00"},
    ]
    site = project(figures, activity, averaging=SETS)
    assert pounds(site.sets["1-hour"]).max() == pytest.approx(30 / 3 + 22 * 2 / 3)
    assert pounds(site.sets["24-hour"])["2025-03-03"].sum() == pytest.approx(160)
    assert not site.assumptions


@pytest.mark.parametrize("tons", [43.7, 43.8])
def test_a_stated_mass_that_equals_all_year_is_still_a_contradiction(tons):
    assert "more than 10 lb/hr gives" in causes(project({"NOx (tpy)": tons, "NOx (lb/hr)": 10}))


def test_weights_that_lift_an_hour_above_its_rate_are_an_assumption():
    activity = [{"hours": "07:00-08:00", "weight": 9}, {"hours": "08:00-17:00", "weight": 1}]
    site = project({"NOx (lb/yr)": 365 * 36, "NOx (lb/hr)": 10}, activity)
    assert "to 18 lb/hr in the annual set, above its stated 10 lb/hr" in causes(site)


def test_a_long_tables_rates_join_their_masses_however_far_below():
    table = [
        {"pollutant": "NOx", "mass": 1, "unit": unit}
        for unit in ("tpy", "lb/hr")
        for _ in range(60)
    ]
    site = project(table, basis="annual mean", options={"repeats": "sum"})
    assert tons_by_year(site) == pytest.approx({2025: 60})


@pytest.fixture
def three_years(tmp_path):
    files = {
        "inventory.csv": "emitter,group,year,NOx (tpy)\nE,G,2022,10\nE,G,2023,7\nE,G,2024,13",
        "activity.csv": "emitter,hours\nE,all",
        "scenarios.csv": "emitter,a,b\nE,1,2",
        "sources.csv": f"id,group,{','.join(STACK)}\nS,G,{','.join(map(str, STACK.values()))}",
    }
    inputs = "".join(f'{name[:-4]} = "{name}"\n' for name in files)
    settings = f'crs = 26913\nyears = "2022-2024"\nmodels = "aermod"\n[inputs]\n{inputs}'
    for name, text in (files | {"project.toml": settings}).items():
        (tmp_path / name).write_text(text, "utf-8")
    return tmp_path


def sheet(path, name):
    table = [row for row in openpyxl.load_workbook(path)[name].values if any(row[1:])]
    return [dict(zip(table[0], row, strict=True)) for row in table[1:]]


def test_rows_by_year_have_one_total_everywhere(three_years, run):
    assert " ".join(run("build", three_years).out.split()).count("NOx Total ton/yr 10 20") == 1
    out = three_years / "out"
    assert [row["a"] for row in rows(out / "scenarios.csv")] == ["10", "10"]
    assert float(emisfact.load_project(three_years).cube().annual_mass.sum()) == pytest.approx(
        10 * TON
    )
    assert sheet(out / "a" / "report.xlsx", "Emissions")[-1]["NOx (ton/yr)"] == pytest.approx(10)
    audit = emisfact.audit_file(out / "a/aermod/NOX.inc", years=[2023], against=three_years)
    assert (audit.passed, audit.comparison["expected"][0]) == (True, pytest.approx(7))


def test_a_scenario_that_is_not_built_again_keeps_its_mass(three_years):
    emisfact.build_scenarios(three_years, only=["aermod"], scenario="a")
    assert rows(three_years / "out" / "scenarios.csv")[-1]["b"] == ""
    emisfact.build_scenarios(three_years, only=["aermod"])
    (three_years / "scenarios.csv").write_text("emitter,relative_to,a,b\nE,b,3,1", "utf-8")
    emisfact.build_scenarios(three_years, only=["aermod"], scenario="a")
    total = rows(three_years / "out" / "scenarios.csv")[-1]
    assert (total["a"], total["b"]) == ("30", "20")


def test_the_reconciliation_gives_each_difference_its_reason(tmp_path):
    job = {"days": "Mon-Fri", "start": "2027-11-01", "end": "2028-01-31"}  # 45 days, then 21
    site = project(
        {"DPM (tons)": 66, "CO (tons)": 5},
        job,
        years=2027,
        pollutants=["DPM"],
        scenarios=pd.DataFrame([{"emitter": "E", "old": 1, "new": 2}]),
        scenario="new",
        calpuff={"fit": "peak"},
    )
    emisfact.build_project(site, tmp_path, only=["aermod", "calpuff5", "report"])
    found = sheet(tmp_path / "report.xlsx", "Reconciliation")
    figures = ("Stated", "Pollutant not chosen", "Scenario", "Outside the years", "Files emit")
    assert [[row["Year"], *(row[name] for name in figures)] for row in found] == [
        pytest.approx(["2027", 45, None, 45, None, 90]),
        pytest.approx(["2028", 21, None, 21, -42, 0]),
        [None, 5, -5, None, None, 0],
    ]
    assert found[0]["Figure"] == "66 ton from 2027-11-01 to 2028-01-31"
    assert "DPM (tons)" in found[0]["Where"]
    (peak_fit,) = sheet(tmp_path / "report.xlsx", "Differences by model")
    assert (peak_fit["Model"], peak_fit["Its files"]) == ("CALPUFF 5", pytest.approx(122, 1e-3))


def with_other_rates(monkeypatch, change):
    original = rate_sets._annual_rates
    monkeypatch.setattr(rate_sets, "_annual_rates", lambda *given: change(original(*given)))


def double_the_rates(monkeypatch):
    with_other_rates(monkeypatch, lambda rates: [*rates, *rates])


def lose_a_group(monkeypatch):
    original = Spreader.spread_masses
    monkeypatch.setattr(Spreader, "spread_masses", lambda *given: list(original(*given))[:1])


def swap_the_years(monkeypatch):
    def swapped(rates):
        timing = rates[0].pattern
        in_2025 = replace(timing.activity, dates=(dt.date(2025, 1, 1), dt.date(2025, 12, 31)))
        pattern = replace(timing, activity=in_2025)
        return [replace(rate, base_rate=rate.base_rate * 2, pattern=pattern) for rate in rates]

    with_other_rates(monkeypatch, swapped)


def scale_a_pattern(kind, factor):
    def sabotage(monkeypatch):
        original = kind.values
        monkeypatch.setattr(kind, "values", lambda *given: original(*given) * factor)

    return sabotage


@pytest.mark.parametrize(
    ("sabotage", "words"),
    [
        (double_the_rates, "2 ton of NOx from 'E' are not accounted for"),
        (lose_a_group, "1 ton of NOx from 'E' are not accounted for"),
        (swap_the_years, "2025 holds 2 ton of NOx from 'E', not 1 ton"),
        (scale_a_pattern(short_term.HourlyPattern, 1.01), "an hour of the 1-hour set is above"),
        (scale_a_pattern(short_term.DailyPattern, 1.01), "a day of the 24-hour set is above"),
        (scale_a_pattern(short_term.HourlyPattern, 0.1), "the 1-hour set is below"),
    ],
)
@pytest.mark.parametrize("only", ["aermod", "report"])
def test_rates_that_break_a_law_fail_the_build(tmp_path, monkeypatch, sabotage, words, only):
    sabotage(monkeypatch)
    if "below" in words:  # The 24-hour set is held to the 1-hour one, so it must be freed.
        monkeypatch.setattr(short_term, "_fill_days", lambda _, days, level, *rest: level / 8)
    figures = {"NOx (tpy)": 1, "NOx (lb/day)": 20, "NOx (lb/hr)": 7}
    site = project(figures, years=[2025, 2026], shares={"A": 0.5, "B": 0.5}, averaging=SETS)
    result = emisfact.build_project(site, tmp_path, only=[only])
    assert not result.passed
    assert words in " ".join(problem.cause for problem in result.warnings)
    assert not (tmp_path / "aermod").exists()


@pytest.mark.parametrize("averaging", ["annual", "24-hour"])
def test_a_run_in_utc_gets_the_same_emission(tmp_path, averaging):
    deck = tmp_path / "calpuff.inp"
    text = calpuff.control_file(7, calpuff.source_groups(7), ["SO2"], hours=8784)
    deck.write_text(text.replace("UTC-0700", "UTC+0000"), "ascii")
    site = project(
        {"SO2 (tpy)": 1, "SO2 (lb/day)": 60, "SO2 (lb/hr)": 10},
        {"days": "Mon-Fri", "hours": "16:00-23:00"},
        years=2024,
        timezone="America/Denver",
        averaging=SETS,
        calpuff={"scheme": "hourly", "deck": deck},
    ).sets[averaging]
    local, in_utc = (site.emissions_for(site.models[name]) for name in ("aermod", "calpuff7"))
    np.testing.assert_array_equal(in_utc.site_rates()[:, 7:], local.site_rates()[:, :-7])
    assert pounds(site).max() == pytest.approx(
        {"annual": 2000 / 262 / 7, "24-hour": 60 / 7}[averaging]
    )
