"""An inventory's rows for each year, each phase, or each span of dates."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from emisfact.common.messages import InputError, bad_input
from emisfact.common.names import name_key
from emisfact.inputs.cells import dates as timing
from emisfact.inputs.formats.grid import cell_text
from emisfact.inputs.formats.readings import NOT_USED
from emisfact.inputs.table.headings import Heading
from emisfact.inputs.table.table import Row, Table

_YEARS = range(1900, 2201)


@dataclass(frozen=True)
class Part:
    """The part of an emitter's work that a row is for. With neither field, it is all of it."""

    phase: str = ""
    dates: tuple[dt.date, dt.date] | None = None


def read_parts(table: Table, rows: Sequence[Row]) -> list[Part]:
    _release_labels(table, rows)
    if table.fields.keys().isdisjoint(("year", "phase", "start")):
        return [Part()] * len(rows)
    cells = (row.cell(name) for row in rows for name in ("start", "end"))
    day_first = timing.day_comes_first(cell for cell in cells if cell is not None)
    return [Part(row.text("phase"), _dates(row, day_first)) for row in rows]


def _release_labels(table: Table, rows: Sequence[Row]) -> None:
    """A year may be a model year, and a lone date a permit's. They count to tell rows apart."""
    fields = table.fields
    if (year := fields.get("year")) and not year.declared and not _tells_apart("year", rows):
        is_one_year = len({row.text("year") for row in rows}) < 2
        table.release("year", "the same in every row" if is_one_year else NOT_USED)
        if not is_one_year:
            _assume_unused(table, "year", {"year": year})
    given: dict[str, Heading] = {name: fields[name] for name in ("start", "end") if name in fields}
    if any(heading.declared for heading in given.values()):
        if len(given) == 1:
            absent = "end" if "start" in given else "start"
            raise bad_input(
                f"The table has no column '{absent}'.", table.offer(absent), table.where()
            )
    elif len(given) == 1 or ("pollutant" in fields and not _tells_apart("start", rows)):
        for name in given:
            table.release(name)
        if len(given) == 2:
            _assume_unused(table, "dates", given)


def _tells_apart(name: str, rows: Sequence[Row]) -> bool:
    first: dict[tuple[str, ...], str] = {}
    for row in rows:
        key = tuple(name_key(row.text(other)) for other in ("emitter", "group", "pollutant"))
        if first.setdefault(key, row.text(name)) != row.text(name):
            return True
    return False


def _assume_unused(table: Table, what: str, headings: dict[str, Heading]) -> None:
    if not table.ignores_others:
        table.problems.assume(
            table.where(next(iter(headings.values()))),
            f"The rows' masses are not held to their {what}.",
            "If that is when they are emitted, say so; else list it under 'ignore'. "
            + str(table.paste(columns=headings)),
        )


def _dates(row: Row, day_first: bool | None) -> tuple[dt.date, dt.date] | None:
    year = row.parse("year", _year)
    whole_year = (dt.date(year, 1, 1), dt.date(year, 12, 31)) if year else None
    if (row.cell("start") is None and row.cell("end") is None) or not row.require("start", "end"):
        return whole_year
    parse = partial(_full_date, day_first=day_first)
    start, end = row.parse("start", parse), row.parse("end", parse)
    if not start or not end:
        return whole_year
    if end < start:
        row.fail("end", f"The work ends on {end}, before it starts on {start}.", "Correct them.")
    elif whole_year and not start.year <= whole_year[0].year <= end.year:
        row.fail("year", f"No day from {start} to {end} is in {year}.", "Correct one of them.")
    elif whole_year:  # A phase that crosses New Year has a row for each year.
        return max(start, whole_year[0]), min(end, whole_year[1])
    return (start, end) if row.ok else None


def _year(cell: Any) -> int:
    text = cell_text(cell).removesuffix(".0")
    if not text.isascii() or not text.isdigit() or len(text) != 4 or int(text) not in _YEARS:
        raise bad_input(
            f"'{text}' is not a year of the calendar.",
            "Write it like 2027, or keep the rows of one year with the table's option 'where'.",
        )
    return int(text)


def _full_date(cell: Any, day_first: bool | None) -> dt.date:
    try:
        date = timing.parse_date(cell, day_first)
    except InputError as error:
        raise bad_input(error.problems[0].cause, "Write it like 2027-07-15.") from error
    if not isinstance(date, dt.date):
        raise bad_input(f"'{cell_text(cell)}' has no year.", "Write it like 2027-07-15.")
    return date
