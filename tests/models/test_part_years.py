"""Runs whose weather covers part of a year, and fits that must keep the peak."""

import datetime as dt

import pytest
from support import aermod
from support.files import MODELS, one_emitter

import emisfact

OFFICE = {"days": "Mon-Fri", "hours": "07:00-17:00"}


@pytest.mark.parametrize(
    ("first_day", "days", "activity", "share"),
    [
        (dt.date(2023, 7, 1), 184, OFFICE | {"months": "Mar-May"}, 0),
        (dt.date(2023, 1, 1), 90, OFFICE | {"months": "Apr-Oct"}, 0),
        (dt.date(2023, 1, 1), 31, {"start": "2023-06-05", "end": "2023-06-09"}, 0),
        # 2023 has 260 weekdays, and 1 to 10 July six of them.
        (dt.date(2023, 7, 1), 10, {"days": "Mon-Fri"}, 6 / 260),
        (dt.date(2023, 7, 1), 10, {"start": "2023-07-09", "end": "2023-07-12"}, 0.5),
    ],
)
def test_the_period_gets_its_share_of_the_year(tmp_path, first_day, days, activity, share):
    aermod.write_weather(tmp_path, first_day, days)
    project = one_emitter([activity], grams=1e6, surface_file=next(tmp_path.glob("*.sfc")))
    result = emisfact.build_project(project, tmp_path / "out", only=MODELS)
    assert result.passed
    for balance in result.balances:
        assert balance.written.sum() == pytest.approx(share * 1e6, rel=1e-6)


@pytest.mark.parametrize("model", MODELS)
def test_a_peak_fit_reaches_the_working_rate(model):
    project = one_emitter([{"days": "Mon-Fri"}], years=2023, calpuff={"fit": "peak"})
    assert project.plan(model).fits["G", "NOx"].values.max() == pytest.approx(365 / 260)
