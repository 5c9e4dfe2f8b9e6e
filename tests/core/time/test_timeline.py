from dataclasses import dataclass, field

import numpy as np
import pytest

from emisfact.core.time.calendar import Calendar
from emisfact.core.time.timeline import Timeline


@dataclass(frozen=True, eq=False)
class CountedPattern:
    hourly: np.ndarray
    calls: list = field(default_factory=list)

    def values(self, timeline):
        self.calls.append(timeline)
        return self.hourly


def timeline_of(calendar):
    return Timeline(calendar, lambda years: ())


@pytest.mark.parametrize(
    "calendar", [Calendar.average(), Calendar.real([2024]), Calendar.real([2019, 2021, 2022])]
)
@pytest.mark.parametrize("kinds_of_day", [1, 7, 300, 5000])
def test_a_pattern_comes_back_bit_for_bit(calendar, kinds_of_day):
    timeline, rng = timeline_of(calendar), np.random.default_rng(kinds_of_day)
    day_count = len(timeline.calendar.hours) // 24
    hourly = rng.random((kinds_of_day, 24))[rng.integers(kinds_of_day, size=day_count)].ravel()
    pattern = CountedPattern(hourly)
    for _ in range(2):
        assert np.array_equal(timeline.values(pattern), hourly)


def test_each_schedule_is_computed_once_however_many_there_are():
    timeline = timeline_of(Calendar.real(range(2019, 2024)))
    weekdays = timeline.calendar.local.dow < 5
    patterns = [CountedPattern(weekdays * (1.0 + n)) for n in range(200)]
    for pattern in patterns * 2:
        timeline.values(pattern)
    assert {len(pattern.calls) for pattern in patterns} == {1}
