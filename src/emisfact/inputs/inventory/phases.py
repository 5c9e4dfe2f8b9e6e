"""The phase, the year or the dates that a row of an inventory is for."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from emisfact.common.messages import bad_input
from emisfact.common.names import name_key
from emisfact.core.amounts import DateSpan
from emisfact.inputs.cells.dates import (
    check_date_order,
    day_comes_first,
    parse_full_date,
    whole_year,
)
from emisfact.inputs.formats.grid import cell_text
from emisfact.inputs.formats.readings import NOT_USED
from emisfact.inputs.table.headings import Heading
from emisfact.inputs.table.table import Row, Table

_YEARS = range(1900, 2201)


@dataclass(frozen=True)
class PhaseAndDates:
    """The part of an emitter's work that a row is for. With neither field, it is all of it."""

    phase: str = ""
    dates: DateSpan | None = None


def read_phases(table: Table, rows: Sequence[Row]) -> list[PhaseAndDates]:
    """Return the phase and the dates of each row."""
    _release_unrelated_dates(table, rows)
    if table.fields.keys().isdisjoint(("year", "phase", "start")):
        return [PhaseAndDates()] * len(rows)
    cells = (row.cell(name) for row in rows for name in ("start", "end"))
    day_first = day_comes_first(cell for cell in cells if cell is not None)
    return [PhaseAndDates(row.text("phase"), _read_dates(row, day_first)) for row in rows]


def _release_unrelated_dates(table: Table, rows: Sequence[Row]) -> None:
    """Stop reading a year or dates that may not say when the mass is emitted.

    A year may be an engine's model year, and a lone date that of a permit. So a year is read only
    if it is declared under 'columns' or tells rows of one emitter apart. The same holds for the
    dates of a long table.
    """
    fields = table.fields
    if (year := fields.get("year")) and not year.declared and not _tells_apart("year", rows):
        is_one_year = len({row.text("year") for row in rows}) < 2
        table.drop_field("year", "the same in every row" if is_one_year else NOT_USED)
        if not is_one_year:
            _assume_unused(table, "year", {"year": year})
    given: dict[str, Heading] = {name: fields[name] for name in ("start", "end") if name in fields}
    if any(heading.declared for heading in given.values()):
        if len(given) == 1:
            absent = "end" if "start" in given else "start"
            offer = table.offer(absent)
            raise bad_input(
                f"The table has no column '{absent}'.",
                f"{offer}",
                table.where(),
                code="missing-column",
                about=absent,
                fix=offer,
            )
    elif len(given) == 1 or ("pollutant" in fields and not _tells_apart("start", rows)):
        for name in given:
            table.drop_field(name)
        if len(given) == 2:
            _assume_unused(table, "dates", given)


def _tells_apart(name: str, rows: Sequence[Row]) -> bool:
    """Return True if two rows of one emitter, group, pollutant and scenario differ in it."""
    first: dict[tuple[str, ...], str] = {}
    names = ("emitter", "group", "pollutant", "scenario")
    for row in rows:
        key = tuple(name_key(row.text(other)) for other in names)
        if first.setdefault(key, row.text(name)) != row.text(name):
            return True
    return False


def _assume_unused(table: Table, what: str, headings: dict[str, Heading]) -> None:
    if not table.ignores_others:
        shown = " and ".join(map(table.fixes.shown, headings.values()))
        fix = table.ask(
            f"Do {shown} say when the masses are emitted?",
            table.option("Yes", headings),
            table.option("No", ignore=list(headings.values())),
        )
        table.problems.assume(
            table.where(next(iter(headings.values()))),
            f"The rows' masses are not held to their {what}.",
            str(fix),
            code="inventory-dates-unused",
            about=tuple(headings),
            fix=fix,
        )


def _read_dates(row: Row, day_first: bool | None) -> DateSpan | None:
    """Return the row's first and last day, from its year, its dates, or the overlap of both."""
    year = row.parse("year", _parse_year)
    of_year = whole_year(year) if year else None
    if (row.cell("start") is None and row.cell("end") is None) or not row.require("start", "end"):
        return of_year
    parse = partial(parse_full_date, day_first=day_first)
    start, end = row.parse("start", parse), row.parse("end", parse)
    if not start or not end:
        return of_year
    if end < start:
        row.parse("end", lambda _: check_date_order(start, end))
    elif year and not start.year <= year <= end.year:
        row.fail(
            "year",
            f"No day from {start} to {end} is in {year}.",
            "Correct one of them.",
            code="dates-outside-year",
        )
    elif of_year:  # A phase that crosses New Year has a row for each year.
        return max(start, of_year[0]), min(end, of_year[1])
    return (start, end) if row.ok else None


def _parse_year(cell: Any) -> int:
    text = cell_text(cell).removesuffix(".0")
    if not text.isascii() or not text.isdigit() or len(text) != 4 or int(text) not in _YEARS:
        raise bad_input(
            f"'{text}' is not a year of the calendar.",
            "Write it like 2027, or keep the rows of one year with the table's option 'where'.",
            code="not-a-year",
        )
    return int(text)
