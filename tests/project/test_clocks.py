"""Schedules follow the local clock, and each model gets them on its own."""

import numpy as np
import pandas as pd
import pytest
from support import calpuff
from support.files import STACK, one_emitter, problems

import emisfact

WORK = [{"days": "Mon-Fri", "hours": "07:00-19:00"}]


def working_hours(rates, day):
    return np.flatnonzero(rates.sel(time=day).to_numpy().ravel()).tolist()


def test_the_models_clock_may_differ_from_the_zones_standard_time():
    rates = one_emitter(WORK, years=2024, timezone="America/Denver", utc_offset=0).hourly_rates()
    assert working_hours(rates, "2024-01-08") == list(range(14, 24))
    assert working_hours(rates, "2024-01-13") == [0, 1]
    assert working_hours(rates, "2024-07-08") == list(range(13, 24))


def test_a_job_that_ends_with_its_year_counts_once_on_a_later_clock():
    job = [{"start": "2023-12-01", "end": "2023-12-31"}]
    project = one_emitter(
        job, grams=3600, years="2023-2024", timezone="America/Denver", utc_offset=0
    )
    assert float(project.hourly_rates().sum()) == pytest.approx(1)


@pytest.fixture
def utc_run(tmp_path):
    text = calpuff.control_file(7, calpuff.source_groups(7), ["NOX"], hours=8784)
    (tmp_path / "run.inp").write_text(text.replace("UTC-0700", "UTC+0000"), "utf-8")
    return {"deck": tmp_path / "run.inp"}


@pytest.mark.parametrize("years", [[], [2024]])
def test_a_calpuff_run_gets_its_own_clock_and_aermod_keeps_the_sites(tmp_path, utc_run, years):
    project = one_emitter(WORK, years=years, utc_offset=-7, calpuff=utc_run)
    result = emisfact.build_project(project, tmp_path / "out", only=["aermod", "calpuff7"])
    assert result.passed
    assert not project.assumptions
    copy = emisfact.audit_file(tmp_path / "out" / "calpuff7" / "calpuff.inp").deck
    from_sunday = copy.sources[0].emissions["NOX"].timing.values.reshape(7, 24)
    assert np.flatnonzero(from_sunday[1]).tolist() == list(range(14, 24))
    assert np.flatnonzero(from_sunday[6]).tolist() == [0, 1]
    assert "HRDOW 7*0 12*" in (tmp_path / "out" / "aermod" / "NOX.inc").read_text("utf-8")


@pytest.mark.parametrize("version", calpuff.VERSIONS[1:])
def test_real_calpuff_emits_on_that_clock(tmp_path, utc_run, version):
    calpuff.write_weather(tmp_path, calpuff.NEW_YEAR, 48)
    text = calpuff.control_file(7, calpuff.source_groups(7), ["NOX"], hours=48)
    utc_run["deck"].write_text(text.replace("UTC-0700", "UTC+0000"), "utf-8")
    project = one_emitter(WORK, years=2024, timezone="America/Phoenix", calpuff=utc_run)
    assert emisfact.build_project(project, tmp_path / "out", only=["calpuff7"]).passed
    grams = calpuff.execute(version, tmp_path / "out" / "calpuff7" / "calpuff.inp", ["NOX"])["NOX"]
    assert np.flatnonzero(grams).tolist() == [*range(14, 26), *range(38, 48)]


def test_a_series_reaches_a_calpuff_run_in_utc(tmp_path, utc_run):
    def monitored(first):
        hours = pd.date_range(first, "2024-12-31 23:00", freq="h")
        series = pd.DataFrame({"emitter": "G", "time": hours, "NOx (g/s)": hours.hour + 1})
        return emisfact.make_project(
            crs="EPSG:26913",
            years=2024,
            timezone="America/Denver",
            series={"file": series, "clock": "standard", "hour": "start"},
            sources=pd.DataFrame([{"id": "S", "group": "G"} | STACK]),
            calpuff=utc_run,
        )

    (problem,) = problems(monitored, "2024-01-01")
    assert "7 hours, the first from 2023-12-31 17:00" in problem.cause
    assert "run in UTC+0" in problem.cause
    project = monitored("2023-12-31 17:00")
    in_utc = project.emissions_for(project.models["calpuff7"]).rates("G")[0]
    np.testing.assert_allclose(in_utc, (np.arange(8784) - 7) % 24 + 1)


def test_a_clock_that_does_not_fit_the_longitude_is_an_assumption(utc_run):
    (assumption,) = one_emitter(WORK, years=2024, calpuff=utc_run).assumptions
    assert "UTC+0, which is 7 hours from the sun" in assumption.cause
    assert not one_emitter(WORK, years=2024, calpuff=utc_run, timezone="Etc/GMT+0").assumptions


@pytest.mark.parametrize("years", ["2021", "2019-2021"])
def test_a_zone_that_has_changed_its_standard_time(years):
    settings = {"years": years, "timezone": "America/Whitehorse"}
    (assumption,) = one_emitter(WORK, **settings).assumptions
    assert "utc_offset" in assumption.remedy
    settled = one_emitter(WORK, utc_offset=-8, **settings)
    assert not settled.assumptions
    assert working_hours(settled.hourly_rates(), "2021-01-04")[0] == 6


def test_clocks_that_differ_by_part_of_an_hour_are_refused(utc_run):
    found = problems(one_emitter, WORK, years=2024, timezone="Asia/Kolkata", calpuff=utc_run)
    assert "part of an hour" in found[0].cause
