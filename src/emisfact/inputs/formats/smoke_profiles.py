"""SMOKE's temporal profiles: lines of an id and its weights, or the packets of SMOKE 3.5."""

import math
import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from emisfact.common.arrays import Floats
from emisfact.common.messages import Problems, bad_input, counted, suggest
from emisfact.inputs.formats.smoke_lines import fortran_real, numbered_lines, smoke_fields

ProfileKind = Literal["month", "day", "date", "hour"]

MONTH_DAYS = (31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)
DAY_NAMES = ("MONDAY", "TUESDAY", "WEDNESDAY", "THURSDAY", "FRIDAY", "SATURDAY", "SUNDAY")
DAY_TYPES = {"ALLDAY": (0, 1, 2, 3, 4, 5, 6), "WEEKDAY": (0, 1, 2, 3, 4), "WEEKEND": (5, 6)}
DAY_TYPES |= {name: (day,) for day, name in enumerate(DAY_NAMES)}

_LENGTHS: dict[ProfileKind, int] = {"month": 12, "day": 7, "hour": 24}
_PACKETS: dict[str, ProfileKind] = {"MONTHLY": "month", "WEEKLY": "day"}
_PACKETS |= {f"DIURNAL {days}": "hour" for days in DAY_TYPES if days != "ALLDAY"}
_PACKET_START = re.compile(r"^[ \t]*/(?:MONTHLY|WEEKLY|DIURNAL[ A-Z]*)/", re.I | re.M)
_QUOTED = re.compile(r'"[^"]*"')
_PLAIN_REMEDY = "Give an id and then 12 monthly, 7 daily or 24 hourly weights; one kind a file."
_DATE_REMEDY = "Give an id, the month's number, and then a weight for each of its days."


@dataclass(frozen=True, eq=False)
class ProfileLine:
    """One line of a profile file, with the profile's id as its `name`.

    `month` counts from 0, and is for day-of-month weights, whose `kind` is "date". `days` is the
    day type of the packet that holds the line, such as WEEKEND.
    """

    kind: ProfileKind
    name: str
    weights: Floats
    where: str
    month: int = 0
    days: str = ""
    has_comment: bool = False


class _SplitLine(NamedTuple):
    """A line's id, the numbers that follow it, and the fields as they were typed."""

    where: str
    name: str
    numbers: list[float]
    fields: list[str]


def read_profile_lines(
    text: str, name: str, problems: Problems, number: Callable[[str], float] = fortran_real
) -> list[ProfileLine] | None:
    """Return the profiles in the file `name`, or None if its text holds something else.

    A faulty line goes to `problems`. `number` reads a field, and gives NaN if it is no number.
    """
    if has_packets(text):
        return _read_packets(text, name, problems)
    split_lines = [_split(line, f"{name}, line {n}", number) for n, line in numbered_lines(text)]
    if has_date_heading(text):
        del split_lines[0]
    if not split_lines or not split_lines[0].numbers:
        return None
    kind = _commonest_kind([len(split.numbers) for split in split_lines])
    lines = []
    for split in split_lines:
        with problems.catch(split.where):
            lines.append(_date_line(split) if kind == "date" else _plain_line(split, kind))
    if kind != "date":
        _assume_spare_numbers_are_comments(split_lines, _LENGTHS[kind], problems)
    return lines


def has_packets(text: str) -> bool:
    """Return whether the text is in the format of SMOKE 3.5, with packets such as /MONTHLY/."""
    return bool(_PACKET_START.search(text))


def has_date_heading(text: str) -> bool:
    """Return whether the first line heads the columns of day-of-month profiles."""
    fields = smoke_fields(next(numbered_lines(text), (0, ""))[1])
    return len(fields) > 30 and fields[1].upper() == "MONTH"


def hours_by_weekday(lines: Sequence[ProfileLine]) -> Floats:
    """Return the hour weights in one profile's lines, on (weekday, hour).

    A day takes its own packet if there is one, else WEEKEND if that applies, else WEEKDAY.
    """
    by_type = {line.days or "WEEKDAY": line.weights for line in lines}
    weights = np.zeros((7, 24))
    for day, name in enumerate(DAY_NAMES):
        order = (name, "WEEKEND" if day in DAY_TYPES["WEEKEND"] else "", "WEEKDAY")
        weights[day] = next((by_type[each] for each in order if each in by_type), 0)
    return weights


def _split(line: str, where: str, number: Callable[[str], float]) -> _SplitLine:
    """Split a line at the separator that follows its id, so that a comment may hold any other."""
    masked = _QUOTED.sub(lambda quoted: "_" * len(quoted[0]), line)
    masked = re.split(r"\s#|!", masked)[0].rstrip()
    start = len(masked) - len(masked.lstrip())
    first = re.search(r"[,;]|\t(?![ \t]*[,;])", masked[start:])
    # A run of weights before the first mark means that the mark stands in the comment.
    is_marked = first is not None and len(masked[start : start + first.start()].split()) < 8
    separator = re.escape(first[0]) if first and is_marked else r"\s+"
    gaps = [gap.span() for gap in re.compile(separator).finditer(masked, start)]
    starts, ends = [start, *(end for _, end in gaps)], [*(begin for begin, _ in gaps), len(masked)]
    fields = [line[a:b].strip() for a, b in zip(starts, ends, strict=True)]
    numbers = []
    for field in fields[1:]:
        if math.isnan(value := number(field.strip('"'))):
            break
        numbers.append(value)
    return _SplitLine(where, fields[0].strip('"').strip(), numbers, fields)


def _commonest_kind(counts: Sequence[int]) -> ProfileKind:
    """Return the kind that most lines have enough numbers for, with one to spare as a comment."""
    votes: Counter[ProfileKind] = Counter()
    for count in counts:
        votes.update(kind for kind, length in _LENGTHS.items() if count - length in (0, 1))
        votes["date"] += 29 <= count <= 33
    return max(("month", "day", "hour", "date"), key=votes.__getitem__)


def _weights(name: str, numbers: Sequence[float]) -> Floats:
    if min(numbers) < 0:
        raise bad_input(
            f"Profile '{name}' has a negative weight.",
            "Give weights of 0 or more.",
            code="smoke-negative-weight",
            about=name,
        )
    return np.array(numbers, float)


def _plain_line(split: _SplitLine, kind: ProfileKind) -> ProfileLine:
    """Return a line of monthly, weekly or hourly weights."""
    length = _LENGTHS[kind]
    if len(split.numbers) - length not in (0, 1):
        count, rest = len(split.numbers), split.fields[len(split.numbers) + 1 :]
        end = f" before '{rest[0][:20]}'" if rest else ""
        raise bad_input(
            f"Profile '{split.name}' has {counted(count, 'weight')}{end}.",
            _PLAIN_REMEDY,
            code="smoke-weight-count",
            about=(split.name, count, *rest[:1]),
        )
    return ProfileLine(kind, split.name, _weights(split.name, split.numbers[:length]), split.where)


def _date_line(split: _SplitLine) -> ProfileLine:
    """Return a line of day-of-month weights, whose first number is the month."""
    if not split.numbers or split.numbers[0] not in range(1, 13):
        raise bad_input(
            f"Profile '{split.name}' has no month from 1 to 12 here.",
            _DATE_REMEDY,
            code="smoke-profile-without-month",
            about=split.name,
        )
    month, given = int(split.numbers[0]) - 1, split.numbers[1:]
    days = MONTH_DAYS[month]
    if len(given) < days:
        cause = f"Profile '{split.name}' has {len(given)} weights for a month of {days} days."
        raise bad_input(
            cause, _DATE_REMEDY, code="smoke-too-few-days", about=(split.name, len(given), days)
        )
    # A 29th number in February is a weight, unless its quotes set it apart as a comment.
    if (
        month == 1
        and len(given) > days
        and split.fields[30].count('"') <= split.fields[29].count('"')
    ):
        days += 1
    weights = _weights(split.name, given[:days])
    return ProfileLine(
        "date", split.name, weights, split.where, month, has_comment=any(split.fields[2 + days :])
    )


def _assume_spare_numbers_are_comments(
    split_lines: Sequence[_SplitLine], length: int, problems: Problems
) -> None:
    """Report a number after the weights that looks like one more weight.

    It is read as a comment, but a stray weight may have pushed it there. If every line has one,
    that is the file's habit and nothing is said.
    """
    longer = [split for split in split_lines if len(split.numbers) == length + 1]
    if len(longer) == len(split_lines):
        return
    for split in longer:
        *weights, spare = split.numbers
        is_like_a_weight = spare <= max(weights) and not split.fields[length + 1].startswith('"')
        if is_like_a_weight:
            problems.assume(
                split.where,
                f"Profile '{split.name}' has {length + 1} numbers; the last is read as a comment.",
                "Put it in quotes if it is one, or else delete the weight that is too many.",
                code="smoke-spare-number",
                about=split.name,
            )


def _read_packets(text: str, name: str, problems: Problems) -> list[ProfileLine]:
    lines, packet = [], ""
    for number, line in numbered_lines(text):
        where = f"{name}, line {number}"
        if title := re.match(r"\s*/([^/]*)/", line):
            packet = " ".join(title[1].upper().split())
            if packet != "END" and packet not in _PACKETS:
                problems.error(
                    where,
                    f"'/{packet}/' is no packet.",
                    suggest(packet, _PACKETS),
                    code="smoke-unknown-packet",
                    about=packet,
                )
        elif packet in _PACKETS:
            with problems.catch(where):
                kind, days = _PACKETS[packet], packet.partition(" ")[2]
                code, weights = _packet_line(line, _LENGTHS[kind])
                lines.append(ProfileLine(kind, code, weights, where, days=days))
        elif packet in ("", "END"):
            problems.error(
                where,
                "The line is in no packet.",
                "Move it, or start it with #.",
                code="smoke-line-outside-packet",
            )
    return lines


def _packet_line(line: str, length: int) -> tuple[str, Floats]:
    """Return a line's id and weights: by column, as weights may touch, or else by blanks."""
    line = re.split(r"[#!]", line)[0].rstrip()
    columns = [line[:5], *(line[5 + 4 * n : 9 + 4 * n] for n in range(length))]
    is_aligned = len(columns[-1]) == 4 and all(re.fullmatch(r" *\d+", text) for text in columns)
    fields = columns if is_aligned else line.split()
    numbers = [fortran_real(field) for field in fields[1 : length + 1]]
    is_whole = len(fields) - length in (1, 2) and len(numbers) == length
    if not is_whole or any(map(math.isnan, numbers)):
        raise bad_input(
            f"The line does not hold an id and {length} weights.",
            "Give the id 5 columns and each weight 4; write 0 for none.",
            code="smoke-bad-packet-line",
            about=length,
        )
    return fields[0].strip(), _weights(fields[0].strip(), numbers)
