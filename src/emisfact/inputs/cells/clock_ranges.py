"""The hours of a day's work: ranges of clock times, or of the models' hour numbers."""

import re
from typing import Any

from emisfact.common.messages import bad_input
from emisfact.core.time.schedule import ALL_HOURS, MINUTES_PER_DAY, NOON, Spans
from emisfact.inputs.cells.dates import ALWAYS, DAY_WORDS, LIST, RANGE, parse_clock, typed_text

_ALL_DAY = (*ALWAYS, "all day", "all hours", "24h", "24 h", "24 hr", "24 hours", "continuous")
_TWELVE_HOUR = re.compile(r"([1-9]|1[0-2])(?::([0-5]\d))?")


def parse_hours(cell: Any) -> Spans:
    """Return a list of clock ranges as spans, in minutes after midnight.

    A range that ends before it starts runs into the next day.
    """
    text = typed_text(cell, "08:00-17:00")
    if text in _ALL_DAY or text in ("0-24", "24-7"):
        return ALL_HOURS
    items = LIST.split(text.strip(",; "))
    spans = tuple(map(_parse_range_text, items))
    # In "8:00-12:00, 1:00-5:00", the second range probably means the afternoon.
    for (_, earlier_end), (start, _), item in zip(spans, spans[1:], items[1:], strict=False):
        if 60 <= start < earlier_end <= 13 * 60 and re.fullmatch(r"\d:\d\d[^ap]*", item):
            raise bad_input(
                f"'{item}' may be in the afternoon or the morning.",
                "Use the 24-hour clock with two digits, such as 13:00-17:00, or add am or pm.",
                code="ambiguous-later-start",
            )
    return spans


def parse_hours_ending(cell: Any) -> Spans:
    """Return the models' hour numbers as spans, in minutes after midnight.

    Hour 1 is 00:00-01:00. A range that wraps runs into the next day.
    """
    text = typed_text(cell, "8-17")
    if text in _ALL_DAY:
        return ALL_HOURS
    spans = []
    for item in LIST.split(text):
        ends = RANGE.split(item)
        if len(ends) > 2 or not all(re.fullmatch(r"0?[1-9]|1\d|2[0-4]", end) for end in ends):
            raise bad_input(
                f"'{item}' is not an hour number or a range of them.",
                "Use 1 to 24, such as 8-17. Clock times go in the column 'hours'.",
                code="not-an-hour-number",
            )
        first, last = int(ends[0]), int(ends[-1])
        spans.append(((first - 1) * 60, (last if last >= first else last + 24) * 60))
    return tuple(spans)


def parse_clock_range(first: Any, last: Any) -> tuple[int, int]:
    """Return a start and an end in minutes after midnight; the end may be on the next day."""
    start, end = parse_clock(first), parse_clock(last)
    lacks_am_or_pm = not isinstance(last, str) or re.fullmatch(r"\d:\d\d(:00)?", last)
    if lacks_am_or_pm and 60 <= end < start < 13 * 60:
        raise bad_input(
            f"An end at {end // 60}:{end % 60:02} may be in the afternoon or on the next morning.",
            f"Write it as {end // 60 + 12}:{end % 60:02}, "
            f"or as the text {end // 60:02}:{end % 60:02} for the morning.",
            code="ambiguous-end-time",
        )
    start %= MINUTES_PER_DAY
    if end == MINUTES_PER_DAY - 1:  # 23:59 is how forms that have no 24:00 say it.
        end = MINUTES_PER_DAY
    if start == end != 0:
        raise bad_input(
            "The hours start and end at the same time, which may mean none or all.",
            "Write all for 24 hours, or two ranges for a day that starts after midnight.",
            code="hours-start-equals-end",
        )
    return start, end if end > start else end + MINUTES_PER_DAY


def parse_weekly_stretch(text: str) -> dict[tuple[int, int], frozenset[int]]:
    """Read unbroken work such as `mon 6am - fri 6pm`, and cut it at each midnight.

    Return each span of minutes, with the days of the week (Monday is 0) that have it.
    """
    start, end = map(_minute_of_week, RANGE.split(text, maxsplit=1))
    if end <= start:
        end += 7 * MINUTES_PER_DAY
    days: dict[tuple[int, int], frozenset[int]] = {}
    for midnight in range(start - start % MINUTES_PER_DAY, end, MINUTES_PER_DAY):
        span = max(start - midnight, 0), min(end - midnight, MINUTES_PER_DAY)
        days[span] = days.get(span, frozenset()) | {midnight // MINUTES_PER_DAY % 7}
    return days


def _parse_range_text(item: str) -> tuple[int, int]:
    """Return the start and end of one range, such as 7am-5pm, in minutes after midnight."""
    ends = RANGE.split(item)
    if len(ends) != 2:
        raise bad_input(
            f"'{item}' is not a range of clock times.",
            "Write a start and an end, such as 07:00-17:00 or 7am-5pm, or all.",
            code="not-a-clock-range",
        )
    if all(re.fullmatch(r"\d{1,2}", end) for end in ends):
        first, last = map(int, ends)
        if 1 <= last < first <= 12:
            by_day, by_night = ("pm", "am") if first == 12 else ("am", "pm")
            raise bad_input(
                f"'{item}' does not say am or pm.",
                f"Write {first}{by_day}-{last}pm for a day's work, "
                f"or {first}{by_night}-{last}am for a night's.",
                code="hours-lack-am-or-pm",
            )
        raise bad_input(
            f"'{item}' is ambiguous: it may be {(last - first) % 24} hours of clock time "
            f"or {(last - first) % 24 + 1} of the models' numbered hours.",
            f"Write {first:02}:00-{last:02}:00 for clock time. For numbered hours write "
            f"{(first - 1) % 24:02}:00-{last:02}:00, or put {item} in a column 'hours_ending'.",
            code="clock-or-numbered-hours",
        )
    ends = [f"{end}00" if re.fullmatch(r"\d\d?h", end) else end for end in ends]
    if re.search(r"\d ?p", ends[1]) and (bare := _TWELVE_HOUR.fullmatch(ends[0])):
        ends[0] = f"{bare[1]}:{bare[2] or '00'}"
        start = parse_clock(ends[0])
        if start + NOON < parse_clock(ends[1]):
            raise bad_input(
                f"'{item}' does not say whether it starts am or pm.",
                "Add am or pm.",
                code="start-lacks-am-or-pm",
            )
    return parse_clock_range(*ends)


def _minute_of_week(text: str) -> int:
    """Return a day and time, such as `tue 6am`, in minutes after the start of Monday."""
    parts = re.fullmatch(r"([a-z]+)\.? ?(.+)", text)
    if not parts or parts[1] not in DAY_WORDS or parts[2] in ("midnight", "12am", "12 am"):
        raise bad_input(
            f"'{text}' does not name one moment of the week.",
            "Write a day and a time, such as Mon 6am; and midnight as Mon 00:00 or Fri 24:00.",
            code="not-a-moment-of-the-week",
        )
    return DAY_WORDS[parts[1]] * MINUTES_PER_DAY + parse_clock(parts[2])
