"""Tables with one column for each month, day or hour: profiles, and grids of X marks."""

import re
from collections.abc import Callable
from contextlib import suppress

from emisfact.common.messages import InputError, bad_input
from emisfact.inputs.cells.dates import parse_days, parse_months
from emisfact.inputs.table.headings import Heading
from emisfact.inputs.table.table import Table

# For "month", "day" and "hour": the indexes, from 0, that each column stands for.
TimeColumns = dict[str, dict[Heading, frozenset[int]]]

_SIZES = {"month": 12, "day": 7, "hour": 24}
_HOUR_HEADING = re.compile(r"(?:h|hr|hour|he)?[ _]?(\d\d?)(?::00){0,2}")


def time_columns(table: Table) -> TimeColumns:
    """Return the table's columns of months, days and hours, and ignore its other unknown ones.

    Each kind that the table has must cover the year, week or day exactly once.
    """
    numbered = {
        heading: int(match[1])
        for heading in table.others
        if (match := _HOUR_HEADING.fullmatch(heading.name.lower()))
    }
    # 1 to 24 are hours ending; 0 to 23 are hours beginning.
    first = 0 if 0 in numbered.values() else 1
    named = [heading for heading in table.others if heading not in numbered]
    kinds = {
        "month": _parse_headings(named, parse_months),
        "day": _parse_headings(named, parse_days),
        "hour": {heading: frozenset([number - first]) for heading, number in numbered.items()},
    }
    columns = {kind: headings for kind, headings in kinds.items() if headings}
    for kind, headings in columns.items():
        covered = sorted(position for positions in headings.values() for position in positions)
        if covered != list(range(_SIZES[kind])):
            raise bad_input(
                f"The {kind} columns do not cover each of the {_SIZES[kind]} {kind}s once.",
                "Head them Jan to Dec, Mon to Sun (or M-F, Sat, Sun), and 1 to 24.",
                table.where(),
                code="incomplete-time-columns",
                about=kind,
            )
    used = {heading for headings in columns.values() for heading in headings}
    for kind, headings in columns.items():
        for heading in headings:
            table.explain(heading, "an hour" if kind == "hour" else f"a {kind}")
    table.ignore(heading for heading in table.others if heading not in used)
    return columns


def _parse_headings(
    headings: list[Heading], parse: Callable[[str], frozenset[int]]
) -> dict[Heading, frozenset[int]]:
    """Return the months or days of each heading that `parse` can read."""
    found = {}
    for heading in headings:
        with suppress(InputError):
            found[heading] = parse(heading.name)
    return found
