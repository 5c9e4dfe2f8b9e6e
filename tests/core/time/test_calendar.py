import datetime as dt

import numpy as np
import pytest
from support.files import one_emitter, problems

from emisfact.core.time.calendar import Calendar, model_hours


def test_average_year_has_the_studys_block_hours():
    # Dewey-Burdock: 21.72619 weekdays and 8.690476 weekend days a month.
    tau = Calendar.average().tau
    assert tau[0, 0, :5].sum() == pytest.approx(21.72619)
    assert tau[0, 0, 5:].sum() == pytest.approx(8.690476)
    assert tau.sum() == pytest.approx(8760)


def test_real_years_count_real_days():
    # February 2024 began on a Thursday and had five of them; February 2023 had four.
    assert Calendar.real([2024]).tau[1, 0].tolist() == [4, 4, 4, 5, 4, 4, 4]
    assert Calendar.real([2023, 2024]).tau[1, 0, 3] == 4.5


def test_drift_is_that_of_june_weekdays():
    # June has 20 to 22 weekdays, against the average month's 21.726.
    (warning,) = one_emitter([{"months": "Jun", "days": "Mon-Fri"}]).warnings
    assert warning.cause.endswith("by -7.9% to +1.3%.")


def test_years_remove_the_drift_warning():
    assert not one_emitter([{"months": "Jun", "days": "Mon-Fri"}], years=2024).warnings


@pytest.mark.parametrize(
    ("zone", "winter", "summer"),
    [
        ("America/Denver", 7, 6),
        ("America/Phoenix", 7, 7),
        ("Europe/Dublin", 7, 6),
        ("Australia/Sydney", 6, 7),
    ],
)
def test_work_at_seven_local_in_standard_time(zone, winter, summer):
    rates = one_emitter([{"hours": "07:00-08:00"}], years=2024, timezone=zone).hourly_rates()[0, 0]
    assert [int(rates.sel(time=day).argmax("time")) for day in ("2024-01-15", "2024-07-15")] == [
        winter,
        summer,
    ]


def test_holiday_cancels_the_shift_that_starts_on_it():
    night = [{"days": "Mon-Fri", "hours": "22:00-06:00"}]
    rates = one_emitter(night, years=2024, holidays="2024-07-04").hourly_rates()[0, 0]
    on = [
        bool(rates.sel(time=f"2024-07-{time}:00")) for time in ("04T03", "04T23", "05T03", "05T23")
    ]
    assert on == [True, False, False, True]


def test_country_holidays():
    # The eleven US federal holidays of 2024 all fell on weekdays, of which there were 262.
    rates = one_emitter([{"days": "Mon-Fri"}], years=2024, holidays="US").hourly_rates()
    assert int((rates > 0).sum()) == (262 - 11) * 24


@pytest.mark.parametrize(
    ("settings", "where"),
    [
        ({"timezone": "America/Denver"}, "timezone"),
        ({"holidays": "US"}, "holidays"),
        ({"years": 2024, "timezone": "America/Denvr"}, "timezone"),
        ({"years": 2024, "timezone": "Australia/Lord_Howe"}, "timezone"),
        ({"years": 2024, "holidays": "QQ"}, "holidays"),
        ({"years": 2024, "holidays": "2024-02-30"}, "holidays"),
        ({"years": 24}, "years"),
    ],
)
def test_bad_calendar_settings(settings, where):
    (problem,) = problems(one_emitter, **settings)
    assert problem.where == f"make_project, setting '{where}'"


def yearly_grams(project):
    return (project.hourly_rates()[0, 0].groupby("time.year").sum() * 3600).values.tolist()


def test_dated_job_emits_its_mass_once_in_a_run_of_several_years():
    project = one_emitter(
        [{"start": "2022-07-15", "end": "2022-07-30"}], grams=100, years="2021-2023"
    )
    assert yearly_grams(project) == pytest.approx([0, 100, 0])
    assert int((project.hourly_rates() > 0).sum()) == 16 * 24
    assert len(project.warnings) == 1


def test_dates_without_a_year_repeat():
    project = one_emitter([{"start": "20 Dec", "end": "Jan 5"}], grams=100, years="2021-2023")
    assert yearly_grams(project) == pytest.approx([100, 100, 100])


def test_mean_of_the_years_is_the_inventory():
    project = one_emitter(grams=731, years=[2023, 2024])
    assert yearly_grams(project) == pytest.approx([730, 732])


def test_dates_need_years_and_must_fall_in_them():
    job = [{"start": dt.date(2022, 7, 15), "end": dt.date(2022, 7, 30)}]
    assert problems(one_emitter, job)[0].cause == "Dated work needs real years."
    assert (
        "2022-07-30, outside the project's years" in problems(one_emitter, job, years=2024)[0].cause
    )


def test_model_hours():
    times = model_hours(
        *np.array([[88, 1, 1, 1], [24, 2, 29, 24], [2023, 2, 29, 1], [24, 1, 1, 0]]).T
    )
    assert times.astype(str).tolist() == ["1988-01-01T00", "2024-02-29T23", "NaT", "NaT"]


@pytest.mark.parametrize("dates", [("7/1/2024", "7/30/2024"), ("01.07.2024", "30.07.2024")])
def test_one_clear_date_shows_how_to_read_the_others(dates):
    project = one_emitter([dict(zip(("start", "end"), dates, strict=True))], years=2024)
    assert int((project.hourly_rates() > 0).sum()) == 30 * 24


def test_year_sums_follow_years_that_are_not_in_a_row():
    calendar = Calendar.real([2019, 2020, 2023])
    assert calendar.year_sums(calendar.hours).tolist() == [8760, 8784, 8760]
    with_margins = calendar.with_margins
    assert with_margins.year_sums(with_margins.hours).tolist() == [8760, 8784, 8760]


@pytest.mark.parametrize("steps", [[0], [5, 6, 7], [5, 7, 8759]])
def test_period_steps_pick_the_modeled_hours(steps):
    hours = np.datetime64("2023-01-01T00") + np.array(steps)
    calendar = Calendar.covering(hours)
    assert np.array_equal(calendar.time[calendar.period_steps], hours)
