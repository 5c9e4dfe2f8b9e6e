"""The time that a run covers, in seconds since 1970 on its own clock."""

from typing import NamedTuple

import numpy as np

from emisfact.common.arrays import Floats, Times
from emisfact.common.messages import bad_input
from emisfact.core.time.calendar import check_years, model_hours, years_of
from emisfact.models.calpuff.syntax.control_file import ControlFile

HOUR_S = 3600
_LONGEST_S = 2e6 * HOUR_S


class TimeSpan(NamedTuple):
    """A span of time in seconds since 1970, and the model's time step in seconds."""

    start: int
    end: int
    step: int = HOUR_S

    def hours(self) -> Times:
        """Return the start of every hour that it touches."""
        return np.arange(self.start // HOUR_S, -(-self.end // HOUR_S)).astype("M8[h]")

    def coverage(self) -> Floats | None:
        """Return the fraction of each of those hours that it covers, or None if all are whole."""
        if self.start % HOUR_S == self.end % HOUR_S == 0:
            return None
        starts = self.hours().astype(np.int64) * HOUR_S
        return (np.minimum(starts + HOUR_S, self.end) - np.maximum(starts, self.start)) / HOUR_S

    def describe(self) -> str:
        return f"{clock_text(self.start)} to {clock_text(self.end)}"


def read_run_period(control: ControlFile) -> TimeSpan | None:
    """Return the run's period, or None if it has no dates or takes them from its weather."""
    if "IBYR" not in control.settings or control.number("METRUN", 0) == 1:
        return None
    where, step = control.settings["IBYR"].where, int(control.number("NSECDT", HOUR_S))
    start = end = _stated_time(control, "IB")
    if start is not None and control.deck.model == "calpuff5":
        start -= HOUR_S  # Version 5 names an hour by its end.
    if "IEYR" in control.settings:
        end = _stated_time(control, "IE")
    elif start is not None:
        end = start + int(np.clip(control.number("IRLG", 0) * step, 0, _LONGEST_S))
    if start is None or end is None or not 0 < step <= end - start:
        raise bad_input(
            "The run's dates do not give a period.",
            "Correct them.",
            where,
            code="calpuff-bad-run-dates",
            about="IBYR",
        )
    period = TimeSpan(start, end - (end - start) % step, step)
    check_years(years_of(period.hours()))
    if period.end < end:
        control.deck.report(
            "silent",
            where,
            f"The period is no whole number of steps, so the run ends at {clock_text(period.end)}.",
            "Change its end, or NSECDT.",
            code="calpuff-partial-last-step",
        )
    return period


def _stated_time(control: ControlFile, prefix: str) -> int | None:
    """Return the time that the settings IBYR, IBMO... or IEYR, IEMO... give, if it is a date."""

    def part(name: str, default: int) -> int:
        return int(np.clip(control.number(prefix + name, default), -1, 9999))

    year, month, day = (np.array([part(name, -1)]) for name in ("YR", "MO", "DY"))
    midnight = model_hours(year, month, day, np.array([1]))[0]
    if np.isnat(midnight):
        return None
    hour, minute, second = (max(part(name, 0), 0) for name in ("HR", "MIN", "SEC"))
    return (int(midnight.astype(np.int64)) + hour) * HOUR_S + minute * 60 + second


def clock_text(seconds: int) -> str:
    """Return a time such as "2024-01-31 08:00"."""
    return str(np.datetime64(int(seconds), "s").astype("M8[m]")).replace("T", " ")
