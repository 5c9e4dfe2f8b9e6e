from dataclasses import replace

import numpy as np
import pytest
from support.files import STACK, one_emitter, problems
from support.typed import assumptions, typed_project

from emisfact.core.time.calendar import Calendar
from emisfact.core.time.schedule import NOON_TO_NOON, Schedule, Shift
from emisfact.core.time.sun import sunlit_minutes

ANCHORAGE, AUCKLAND = (-149.866667, 61.216667), (174.8, -36.833333)
BRASILIA, LONGYEARBYEN = (-47.85, -15.8), (15.633333, 78.216667)
DAYLIGHT = Schedule((Shift(light="daylight"),))


def at(position, calendar):
    return replace(calendar, position=position)


def on(day, values):
    first = (np.datetime64(day) - np.datetime64("2020-01-01")).astype(int) * 24
    return values[first : first + 24]


# The US Naval Observatory's times in UTC, as the solarpositioning library's tests quote them.
@pytest.mark.parametrize(
    ("position", "day", "sunrise", "sunset"),
    [
        (ANCHORAGE, "2020-01-05", "19:11", "00:57"),
        (ANCHORAGE, "2020-06-25", "12:22", "07:42"),
        (ANCHORAGE, "2020-09-25", "15:53", "03:51"),
        (AUCKLAND, "2020-02-15", "17:52", "07:19"),
        (BRASILIA, "2020-11-05", "08:33", "21:17"),
        (LONGYEARBYEN, "2020-03-15", "05:27", "16:49"),
    ],
)
def test_published_times(position, day, sunrise, sunset):
    is_up = on(day, sunlit_minutes(at(position, Calendar.real([2020], utc_offset=0)))).ravel()
    change = np.diff(is_up.astype(int))
    published = [int(time[:2]) * 60 + int(time[3:]) for time in (sunrise, sunset)]
    assert [change.argmax() + 1, change.argmin() + 1] == pytest.approx(published, abs=1)


def test_polar_day_and_night():
    activity = DAYLIGHT.work(at(LONGYEARBYEN, Calendar.real([2020], utc_offset=1))).level
    assert (on("2020-02-15", activity).sum(), on("2020-04-25", activity).sum()) == (0, 24)


def test_the_sun_follows_the_models_clock_and_not_daylight_saving():
    """In Anchorage on 25 June 2020 it rises at 12:22 UTC, which is 03:22 standard time."""
    calendar = at(ANCHORAGE, Calendar.real([2020], "America/Anchorage"))
    for clock, hour in ((calendar, 3), (calendar.on_clock(0), 12)):
        dawn = on("2020-06-25", DAYLIGHT.work(clock).level)[hour - 1 : hour + 2]
        assert dawn == pytest.approx([0, 38 / 60, 1], abs=1 / 59)


@pytest.mark.parametrize("offset", [-9, 0])
def test_the_average_year_has_each_months_mean(offset):
    average = at(ANCHORAGE, Calendar.average(-9)).on_clock(offset)
    real = at(ANCHORAGE, Calendar.real([2025], utc_offset=offset))
    by_block = DAYLIGHT.work(average).level.reshape(12, 24, 7)
    by_day = DAYLIGHT.work(real).level.reshape(365, 24)
    for month in range(12):
        mean = by_day[real.standard.month[::24] == month].mean(axis=0)
        np.testing.assert_allclose(by_block[month, :, 0], mean, atol=0.51 / 60)


def test_night_is_the_rest_and_belongs_to_the_day_on_which_it_begins():
    calendar = at(BRASILIA, Calendar.real([2020], utc_offset=-3))
    night = Shift(spans=NOON_TO_NOON, light="night")
    np.testing.assert_allclose(
        Schedule((night,)).work(calendar).level, 1 - DAYLIGHT.work(calendar).level
    )
    fridays = Schedule((replace(night, days=frozenset([4])),)).work(calendar).level
    assert on("2020-11-06", fridays)[[2, 22]].tolist() == [0, 1]
    assert on("2020-11-07", fridays)[[2, 22]].tolist() == [1, 0]


def in_brasilia(folder, activity, **settings):
    sources = "id,group,lon,lat,elevation,height,sigma_y,sigma_z\nS,G,-47.85,-15.8,0,3,2,2"
    return typed_project(folder, activity, sources, years=2020, crs=32723, **settings)


@pytest.mark.parametrize(
    ("words", "minutes"),
    [  # On 5 November the sun is up from 05:33 to 18:17.
        ("Daylight hours only", 764),
        ("dawn to dusk", 764),
        ("night", 1440 - 764),
        ("4am to sunset", 14 * 60 + 17),
        ("sunrise-8pm", 14 * 60 + 27),
    ],
)
def test_words_for_the_sun(tmp_path, words, minutes):
    emissions = in_brasilia(
        tmp_path, f"emitter,hours\nE,{words}", utc_offset=-3, strict=True
    ).emissions
    activity = emissions.values(emissions.emitter_rates[0].pattern)
    assert on("2020-11-05", activity).sum() * 60 == pytest.approx(minutes, abs=1.5)


def test_an_unknown_clock_and_a_southern_summer_are_assumptions(tmp_path):
    clock, season = assumptions(in_brasilia(tmp_path, "emitter,months,hours\nE,summer,daylight"))
    assert clock.remedy.endswith("utc_offset = -3.")
    assert "south of the equator" in season.cause


def test_local_coordinates_have_no_sun():
    stack = {"id": "S"} | STACK | {"x": 500, "y": 900}
    (problem,) = problems(one_emitter, [{"hours": "daylight"}], [stack], years=2020)
    assert problem.cause.startswith("Daylight and night depend on where the site is")
