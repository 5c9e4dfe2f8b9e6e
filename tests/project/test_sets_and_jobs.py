"""Short-term sets and jobs. Expected values are worked on paper."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.files import STACK, problems, rows
from support.projects import DAY_SHIFT, JOB, POUND, SETS, causes, pounds, project, tons_by_year
from support.reference import TON

import emisfact


def test_each_set_has_its_own_rate():
    sets = project({"NOx (tpy)": 1, "NOx (lb/day)": 20, "NOx (lb/hr)": 7}, averaging=SETS).sets
    annual, daily, hourly = (pounds(sets[name]) for name in SETS)
    assert annual.sum() == pytest.approx(2000)
    assert sorted(set(daily.round(9))) == [0, 2.5]
    assert sorted(set(hourly.round(9))) == [0, 7]
    assert (hourly > 0).sum() == (daily > 0).sum() == 261 * 8
    assert not sets["annual"].assumptions


def test_the_24_hour_set_takes_the_hourly_rate_where_there_is_no_daily_one():
    site = project({"NOx (tpy)": 1, "NOx (lb/hr)": 7}, averaging=SETS)
    assert pounds(site.sets["24-hour"]).max() == pytest.approx(7)
    assert not site.assumptions


def test_part_hours_and_weights_do_not_lower_the_hourly_rate():
    activity = [{"hours": "07:30-09:00", "weight": 1}, {"hours": "12:00-13:00", "weight": 5}]
    site = project({"NOx (tpy)": 1, "NOx (lb/hr)": 7}, activity, averaging="1-hour")
    day = pounds(site.sets["1-hour"])["2025-03-03"].round(9).tolist()
    assert day == [0] * 7 + [7, 7, 0, 0, 0, 7] + [0] * 11


def test_an_emitter_in_two_groups_is_whole_wherever_it_works():
    activity = [{"group": "A", "hours": "07:00-09:00"}, {"group": "B", "hours": "08:00-10:00"}]
    masses = {"NOx (tpy)": 1, "NOx (lb/hr)": 8, "NOx (lb/day)": 16}
    site = project(masses, activity, shares={"A": 0.75, "B": 0.25}, averaging=SETS)
    hourly, daily = (
        site.sets[name].hourly_rates()[0, :, 7:10] * 3600 / POUND for name in SETS[:0:-1]
    )
    np.testing.assert_allclose(hourly, [[8, 6, 0], [0, 2, 8]])
    np.testing.assert_allclose(daily, [[6, 6, 0], [0, 2, 2]])


@given(
    st.sampled_from(["all", "22:00-06:00", "00:00-08:00", "07:30-16:00"]),
    st.sampled_from(["all", "Mon-Fri", "Sun"]),
    st.sampled_from([None, "America/Denver"]),
)
def test_no_day_exceeds_the_daily_mass_and_working_days_reach_it(hours, days, timezone):
    masses = {"NOx (tpy)": 0.1, "NOx (lb/day)": 20}
    site = project(masses, {"days": days, "hours": hours}, averaging="24-hour", timezone=timezone)
    rates = pounds(site.sets["24-hour"])
    assert rates.resample("D").sum().max() <= 20 + 1e-9
    if timezone:
        rates = rates.tz_localize("Etc/GMT+7").tz_convert(timezone).tz_localize(None)
    began = rates.index - pd.Timedelta(hours=12 * (hours == "22:00-06:00"))
    worked = rates.groupby(began.date).sum()[lambda days: days > 0][1:-1]
    assert worked.max() == pytest.approx(20)
    assert (worked < 20 - 1e-9).sum() <= bool(timezone)  # The day of spring has an hour less.


def test_an_emitter_with_no_rate_keeps_its_annual_one_as_an_assumption():
    site = project({"NOx (tpy)": 2.088}, averaging=SETS)
    assert pounds(site.sets["1-hour"]).max() == pytest.approx(2)
    assert [cause.count("E (NOx)") for cause in (a.cause for a in site.assumptions)] == [1, 1]


def test_an_intermittent_emitter_keeps_it_by_choice():
    site = project({"NOx (tpy)": 2.088, "NOx (lb/hr)": 7}, averaging=SETS, intermittent="e")
    assert pounds(site.sets["1-hour"]).max() == pytest.approx(2)
    assert [warning.code for warning in site.warnings] == ["intermittent-drops-rate"]
    (problem,) = problems(project, {"NOx (tpy)": 1}, intermittent="Nobody")
    assert "no emitter 'Nobody'" in problem.cause


@pytest.mark.parametrize(
    ("masses", "cause"),
    [
        ({"NOx (tpy)": 8, "NOx (lb/hr)": 7}, "8 ton/yr is more than 7 lb/hr gives in its 2,088"),
        ({"NOx (tpy)": 3, "NOx (lb/day)": 20}, "3 ton/yr is more than 20 lb/day gives in its 261"),
        ({"NOx (tpy)": 1, "NOx (lb/day)": 60, "NOx (lb/hr)": 7}, "60 lb/day is more than 7 lb/hr"),
        ({"NOx (tpy)": 0.1, "NOx (lb/day)": 5, "NOx (lb/hr)": 7}, "7 lb/hr is more than its 5"),
    ],
)
def test_rates_that_contradict_each_other(masses, cause):
    assert cause in causes(project(masses))


def test_an_annual_build_says_that_it_is_below_a_stated_rate():
    (note,) = project({"NOx (tpy)": 2.088, "NOx (lb/hr)": 7}).warnings
    assert "at 2 lb/hr at most, below its stated 7 lb/hr" in note.cause


@pytest.mark.parametrize(
    ("masses", "basis", "peak"),
    [
        ({"NOx (lb/hr)": 7}, "operating", 7),
        ({"NOx (lb/day)": 20}, "operating", 2.5),
        ({"NOx (lb/hr)": 7}, "annual mean", 7 * 8760 / 2088),
    ],
)
def test_the_basis_settles_a_lone_rate(masses, basis, peak):
    site = project(masses, basis=basis)
    assert pounds(site).max() == pytest.approx(peak)
    assert site.estimates[0].grams == pytest.approx(peak * 2088 * POUND)
    assert not site.assumptions


def test_each_set_is_written_and_proved_and_a_coarse_scheme_keeps_its_peak(tmp_path):
    site = project({"NOx (tpy)": 1, "NOx (lb/day)": 20, "NOx (lb/hr)": 7}, averaging=SETS)
    result = emisfact.build_project(site, tmp_path, only=["aermod", "calpuff5"])
    assert result.passed
    for folder, peak in (("1-hour", 7), ("24-hour", 2.5)):
        for name in ("aermod/NOX.inc", "calpuff5/sources.inp"):
            audit = emisfact.audit_file(tmp_path / folder / name, years=[2025])
            assert audit.sources["peak_g_s"][0] == pytest.approx(peak * POUND / 3600)
        assert len(rows(tmp_path / folder / "balance.csv")) == 2
    annual = emisfact.audit_file(tmp_path / "calpuff5" / "sources.inp", years=[2025])
    assert annual.sources["annual"][0] == pytest.approx(1)


def test_a_mass_with_no_time_is_the_whole_jobs():
    site = project({"DPM (tons)": 66}, JOB, years=[2027, 2028])
    assert tons_by_year(site) == pytest.approx({2027: 45, 2028: 21})
    assert not site.warnings


def test_an_annual_mass_on_a_job_of_two_years_counts_twice_as_an_assumption():
    site = project({"DPM (ton/yr)": 33}, JOB, years=[2027, 2028])
    assert tons_by_year(site) == pytest.approx({2027: 45, 2028: 21})
    assert "2 times its annual mass" in causes(site)


def test_the_part_of_a_job_outside_the_years_is_left_out():
    site = project({"DPM (tons)": 66}, JOB, years=2027)
    assert tons_by_year(site) == pytest.approx({2027: 45})
    assert "32% of the work" in causes(site)


@pytest.mark.parametrize(("project_year", "tons"), [(2027, 45), (2028, 21), ("mean", 33)])
def test_a_project_year_has_its_part_in_every_year_of_weather(project_year, tons):
    site = project({"DPM (tons)": 66}, JOB, years="2019-2021", project_year=project_year)
    assert tons_by_year(site) == pytest.approx(dict.fromkeys((2019, 2020, 2021), tons))
    worked = pounds(site)[lambda rates: rates > 0].index
    assert set(worked.month) == {2027: {11, 12}, 2028: {1}, "mean": {1, 11, 12}}[project_year]
    assert set(worked.day_of_week) == set(range(5))
    assert not site.assumptions


def test_a_short_job_that_falls_on_a_weekend_of_the_weather_keeps_its_mass():
    monday = DAY_SHIFT | {"start": "2027-05-24", "end": "2027-05-24"}
    site = project({"DPM (tons)": 1}, monday, years=[2020, 2021], project_year=2027)
    worked = pounds(site)[lambda rates: rates > 0]
    assert set(worked.index.date) == {dt.date(2020, 5, 24), dt.date(2021, 5, 24)}
    assert tons_by_year(site) == pytest.approx({2020: 1, 2021: 1})


def test_a_job_on_the_leap_day_is_in_a_common_year_too():
    day = {"start": "2028-02-29", "end": "2028-02-29"}
    site = project({"DPM (tons)": 1}, day, years=[2019, 2020], project_year=2028)
    worked = pounds(site)[lambda rates: rates > 0]
    assert set(worked.index.date) == {dt.date(2019, 2, 28), dt.date(2020, 2, 29)}
    assert tons_by_year(site) == pytest.approx({2019: 1, 2020: 1})


@pytest.mark.parametrize(
    ("days", "clock"),
    [
        (("2027-12-30", "2027-12-31"), {"timezone": "America/Denver", "utc_offset": 0}),
        (("2028-01-01", "2028-01-02"), {"timezone": "Australia/Sydney"}),
    ],
)
def test_a_job_that_the_clocks_carry_over_new_year_has_its_mass_once(days, clock):
    job = dict(zip(("start", "end"), days, strict=True))
    site = project({"DPM (tons)": 1}, job, years=[2027, 2028], **clock)
    assert sum(tons_by_year(site).values()) == pytest.approx(1)


def test_a_project_year_is_a_year_of_the_local_clock():
    clock = {"timezone": "America/Phoenix", "utc_offset": 0}
    job = {"start": "2027-12-31", "end": "2028-01-03"}
    site = project({"DPM (tons)": 4}, job, years=2019, project_year=2028, **clock)
    assert tons_by_year(site) == pytest.approx({2019: 3})


def test_a_project_year_above_the_annual_mass_is_an_assumption():
    site = project({"DPM (ton/yr)": 33}, JOB, years=2019, project_year=2027)
    assert tons_by_year(site) == pytest.approx({2019: 45})
    assert "2 times its annual mass" in causes(site)


def test_a_late_start_has_its_part_of_the_first_year():
    start = {"start": "2025-10-20"}  # 73 days, and then 365
    site = project({"NOx (ton/yr)": 3}, start, years=[2025, 2026])
    assert tons_by_year(site) == pytest.approx({2025: 0.6, 2026: 3})
    assert "2025 holds 0.6 ton, not 3 ton" in causes(site)
    by_year = [{"year": 2025, "NOx (ton/yr)": 0.6}, {"year": 2026, "NOx (ton/yr)": 3}]
    settled = project(by_year, start, years=[2025, 2026])
    assert tons_by_year(settled) == pytest.approx({2025: 0.6, 2026: 3})
    assert not settled.warnings


def test_a_year_with_no_row_is_an_assumption():
    by_year = [{"year": 2025, "NOx (ton/yr)": 1}, {"year": 2026, "NOx (ton/yr)": 2}]
    assert "none for 2027" in causes(project(by_year, years="2025-2027"))
    assert not project([*by_year, {"year": 2027, "NOx (ton/yr)": 0}], years="2025-2027").warnings


def test_a_job_outside_the_years_is_one_error_for_all_its_groups():
    (problem,) = problems(project, {"DPM (tons)": 1}, JOB, shares={"G": 0.5, "H": 0.5})
    assert "from 2027-11-01 to 2028-01-31, outside" in problem.cause


def test_a_mean_year_is_not_told_to_have_short_term_sets():
    site = project({"NOx (lb/hr)": 2}, JOB, basis="operating", project_year="mean")
    assert pounds(site).sum() == pytest.approx(2 * 8 * 66 / 2)
    assert "averaging" not in " ".join(map(str, site.warnings))


def test_intermittent_is_not_offered_where_it_would_lose_a_rate():
    site = project({"NOx (tpy)": 1, "NOx (lb/hr)": 7, "CO (tpy)": 2}, averaging="1-hour")
    (assumption,) = site.assumptions
    assert "'CO (lb/hr)'" in assumption.remedy
    assert "would lose" in assumption.remedy


def test_explain_takes_a_short_term_set():
    activity = [{"hours": "07:00-08:00", "weight": 1}, {"hours": "08:00-09:00", "weight": 3}]
    site = project({"NOx (tpy)": 1, "NOx (lb/hr)": 7}, activity, averaging=SETS)
    for averaging, factor in ((None, 6), ("1-hour", 12)):
        parts = emisfact.explain_factor(
            site, "SG", "NOx", hour=8, date="2025-03-03", averaging=averaging
        )
        assert parts["True factor"].iloc[-1] == pytest.approx(factor)


def test_each_year_gets_a_folder(tmp_path, run):
    tables = {
        "inventory": "emitter,group,year,DPM (ton/yr)\nE,G,2027,3\nE,G,2028,5",
        "activity": "emitter,days\nE,Mon-Fri",
        "sources": f"id,group,{','.join(STACK)}\nS,G,{','.join(map(str, STACK.values()))}",
    }
    settings = (
        'crs = "EPSG:26913"\nyears = 2021\nproject_year = "each"\nmodels = "aermod"\n[inputs]\n'
    )
    for name, text in tables.items():
        (tmp_path / f"{name}.csv").write_text(text, "utf-8")
        settings += f'{name} = "{name}.csv"\n'
    (tmp_path / "project.toml").write_text(settings, "utf-8")
    outcome = run("build", tmp_path, "--strict", "--only", "aermod")
    assert outcome.status == 0
    for year, tons in (("2027", 3), ("2028", 5)):
        audit = emisfact.audit_file(tmp_path / "out" / year / "aermod" / "DPM.inc", years=[2021])
        assert audit.sources["annual"].sum() == pytest.approx(tons)
    checked = run("check", tmp_path)
    assert "CALPUFF" not in checked.out + checked.err


def test_a_jobs_mass_is_not_labelled_as_a_years(tmp_path, run):
    tables = {
        "inventory": "emitter,group,DPM (tons)\nE,G,66",
        "activity": "emitter,start,end\nE,2027-11-01,2028-01-31",
        "sources": f"id,group,{','.join(STACK)}\nS,G,{','.join(map(str, STACK.values()))}",
    }
    settings = 'crs = "EPSG:26913"\nyears = "2027-2028"\n[inputs]\n'
    for name, text in tables.items():
        (tmp_path / f"{name}.csv").write_text(text, "utf-8")
        settings += f'{name} = "{name}.csv"\n'
    (tmp_path / "project.toml").write_text(settings, "utf-8")
    assert run("inventory", tmp_path).out.split()[-2:] == ["66", "ton"]
    built = " ".join(run("build", tmp_path, "--only", "aermod").out.split())
    assert "Mean (ton/yr) All 2 years (ton)" in built
    assert "DPM 33 66 " in built


def test_each_phase_has_its_own_mass_and_dates():
    phases = [{"phase": "Grading", "DPM (tons)": 2}, {"phase": "Paving", "DPM (tons)": 1}]
    activity = [
        {"phase": "grading", "start": "2025-03-01", "end": "2025-03-31"},
        {"phase": "paving", "start": "2025-06-01", "end": "2025-06-30"},
    ]
    by_month = pounds(project(phases, activity)).resample("MS").sum().round(6).tolist()
    assert by_month == [0, 0, 4000, 0, 0, 2000] + [0] * 6
    (problem,) = problems(project, phases, activity[:1])
    assert "no phase 'Paving'" in problem.cause


@pytest.mark.parametrize(
    ("activity", "settings", "words"),
    [
        (DAY_SHIFT, {"project_year": 2027}, "nothing to move"),
        (JOB, {"project_year": 2030}, "is in 2027-2028"),
        (JOB, {"project_year": "mean", "averaging": SETS}, "no short-term rates"),
        (JOB, {}, "project_year"),
        (JOB, {"project_year": "first"}, "not a project year"),
    ],
)
def test_jobs_that_cannot_be_placed(activity, settings, words):
    found = problems(project, {"DPM (tons)": 1}, activity, **settings)
    assert words in " ".join(map(str, found))


def test_unit_rates_come_with_the_rates_to_multiply_by(tmp_path):
    site = project({"NOx (tpy)": 4}, shares={"A": 0.75, "B": 0.25}, aermod={"unit_rates": True})
    assert emisfact.build_project(site, tmp_path, only=["aermod"]).passed
    audit = emisfact.audit_file(tmp_path / "aermod" / "NOX.inc", years=[2025], unit="g")
    np.testing.assert_allclose(audit.sources["mass"], 8760 * 3600, rtol=1e-7)
    rates = [float(row["mean_rate_g_s"]) for row in rows(tmp_path / "aermod" / "unit_rates.csv")]
    np.testing.assert_allclose(rates, np.array([3, 1]) * TON / 8760 / 3600)
