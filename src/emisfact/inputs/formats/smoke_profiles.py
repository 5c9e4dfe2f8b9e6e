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
from emisfact.inputs.formats.smoke_lines import numbered_lines, real, smoke_fields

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
_SHAPES = "Give an id and then 12 monthly, 7 daily or 24 hourly weights; one kind a file."
_DATE_SHAPE = "Give an id, the month's number, and then a weight for each of its days."


@dataclass(frozen=True, eq=False)
class ProfileLine:
    """`month` counts from 0, for day-of-month weights. `days` is the day type of a packet."""

    kind: ProfileKind
    name: str
    weights: Floats
    where: str
    month: int = 0
    days: str = ""
    has_comment: bool = False


class _Cut(NamedTuple):
    """A line's id, the numbers that follow it, and the fields as they were typed."""

    where: str
    name: str
    numbers: list[float]
    fields: list[str]


def has_packets(text: str) -> bool:
    return bool(_PACKET_START.search(text))


def has_date_heading(text: str) -> bool:
    """Whether its first line heads the columns of day-of-month profiles."""
    fields = smoke_fields(next(numbered_lines(text), (0, ""))[1])
    return len(fields) > 30 and fields[1].upper() == "MONTH"


def hours_by_weekday(lines: Sequence[ProfileLine]) -> Floats:
    """One id's weights on (weekday, hour). A day's own packet comes first, and WEEKDAY last."""
    by_type = {line.days or "WEEKDAY": line.weights for line in lines}
    weights = np.zeros((7, 24))
    for day, name in enumerate(DAY_NAMES):
        order = (name, "WEEKEND" if day in DAY_TYPES["WEEKEND"] else "", "WEEKDAY")
        weights[day] = next((by_type[each] for each in order if each in by_type), 0)
    return weights


def read_profile_lines(
    text: str, name: str, problems: Problems, number: Callable[[str], float] = real
) -> list[ProfileLine] | None:
    """None if the text is of another kind. `number` gives NaN for a field that is no number."""
    if has_packets(text):
        return _read_packets(text, name, problems)
    cuts = [_cut(line, f"{name}, line {n}", number) for n, line in numbered_lines(text)]
    if has_date_heading(text):
        del cuts[0]
    if not cuts or not cuts[0].numbers:
        return None
    kind = _kind([len(cut.numbers) for cut in cuts])
    lines = []
    for cut in cuts:
        with problems.catch(cut.where):
            lines.append(_date_line(cut) if kind == "date" else _plain_line(cut, kind))
    if kind != "date":
        _check_spare_numbers(cuts, _LENGTHS[kind], problems)
    return lines


def _cut(line: str, where: str, number: Callable[[str], float]) -> _Cut:
    """The separator is the first one after the id, so a comment may hold any other."""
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
    return _Cut(where, fields[0].strip('"').strip(), numbers, fields)


def _kind(counts: Sequence[int]) -> ProfileKind:
    """That of most lines. A line may have one number to spare, as its comment."""
    votes: Counter[ProfileKind] = Counter()
    for count in counts:
        votes.update(kind for kind, length in _LENGTHS.items() if count - length in (0, 1))
        votes["date"] += 29 <= count <= 33
    return max(("month", "day", "hour", "date"), key=votes.__getitem__)


def _weights(name: str, numbers: Sequence[float]) -> Floats:
    if min(numbers) < 0:
        raise bad_input(f"Profile '{name}' has a negative weight.", "Give weights of 0 or more.")
    return np.array(numbers, float)


def _plain_line(cut: _Cut, kind: ProfileKind) -> ProfileLine:
    length = _LENGTHS[kind]
    if len(cut.numbers) - length not in (0, 1):
        count, rest = len(cut.numbers), cut.fields[len(cut.numbers) + 1 :]
        end = f" before '{rest[0][:20]}'" if rest else ""
        raise bad_input(f"Profile '{cut.name}' has {counted(count, 'weight')}{end}.", _SHAPES)
    return ProfileLine(kind, cut.name, _weights(cut.name, cut.numbers[:length]), cut.where)


def _date_line(cut: _Cut) -> ProfileLine:
    if not cut.numbers or cut.numbers[0] not in range(1, 13):
        raise bad_input(f"Profile '{cut.name}' has no month from 1 to 12 here.", _DATE_SHAPE)
    month, given = int(cut.numbers[0]) - 1, cut.numbers[1:]
    days = MONTH_DAYS[month]
    if len(given) < days:
        cause = f"Profile '{cut.name}' has {len(given)} weights for a month of {days} days."
        raise bad_input(cause, _DATE_SHAPE)
    if month == 1 and len(given) > days and cut.fields[30].count('"') <= cut.fields[29].count('"'):
        days += 1
    weights = _weights(cut.name, given[:days])
    return ProfileLine(
        "date", cut.name, weights, cut.where, month, has_comment=any(cut.fields[2 + days :])
    )


def _check_spare_numbers(cuts: Sequence[_Cut], length: int, problems: Problems) -> None:
    """A number after the weights is a comment, unless a stray weight has pushed it there."""
    longer = [cut for cut in cuts if len(cut.numbers) == length + 1]
    for cut in longer if len(longer) < len(cuts) else ():
        *weights, spare = cut.numbers
        is_like_a_weight = spare <= max(weights) and not cut.fields[length + 1].startswith('"')
        if is_like_a_weight:
            problems.assume(
                cut.where,
                f"Profile '{cut.name}' has {length + 1} numbers; the last is read as a comment.",
                "Put it in quotes if it is one, or else delete the weight that is too many.",
            )


def _read_packets(text: str, name: str, problems: Problems) -> list[ProfileLine]:
    lines, packet = [], ""
    for number, line in numbered_lines(text):
        where = f"{name}, line {number}"
        if title := re.match(r"\s*/([^/]*)/", line):
            packet = " ".join(title[1].upper().split())
            if packet != "END" and packet not in _PACKETS:
                problems.error(where, f"'/{packet}/' is no packet.", suggest(packet, _PACKETS))
        elif packet in _PACKETS:
            with problems.catch(where):
                kind, days = _PACKETS[packet], packet.partition(" ")[2]
                code, weights = _packet_line(line, _LENGTHS[kind])
                lines.append(ProfileLine(kind, code, weights, where, days=days))
        elif packet in ("", "END"):
            problems.error(where, "The line is in no packet.", "Move it, or start it with #.")
    return lines


def _packet_line(line: str, length: int) -> tuple[str, Floats]:
    """By column, as weights may touch; by blanks, where the columns are not kept."""
    line = re.split(r"[#!]", line)[0].rstrip()
    columns = [line[:5], *(line[5 + 4 * n : 9 + 4 * n] for n in range(length))]
    is_aligned = len(columns[-1]) == 4 and all(re.fullmatch(r" *\d+", text) for text in columns)
    fields = columns if is_aligned else line.split()
    numbers = [real(field) for field in fields[1 : length + 1]]
    is_whole = len(fields) - length in (1, 2) and len(numbers) == length
    if not is_whole or any(map(math.isnan, numbers)):
        raise bad_input(
            f"The line does not hold an id and {length} weights.",
            "Give the id 5 columns and each weight 4; write 0 for none.",
        )
    return fields[0].strip(), _weights(fields[0].strip(), numbers)
