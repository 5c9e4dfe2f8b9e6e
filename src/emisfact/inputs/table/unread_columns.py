"""The one rule for the columns that are not read.

Such a column is an assumption if it could change a number: it holds numbers or units, or it tells
repeated rows apart. Any other is a note. The option `ignore` settles both.
"""

from collections.abc import Callable, Sequence
from functools import cache

from emisfact.common.fixes import BLANK, Blank, Option
from emisfact.common.messages import Assumption, Problem, join_names
from emisfact.inputs.cells.numbers import YES_OR_NO
from emisfact.inputs.formats.readings import UnreadColumns
from emisfact.inputs.table.headings import Heading, is_figure
from emisfact.inputs.table.repeats import MOST_CLASSES, keeping_options, tells_repeats_apart
from emisfact.inputs.table.stated_units import units_held
from emisfact.inputs.table.table import Table

_MOST_IN_CAUSE = 6
_MOST_TRIED = 200


def unread_columns(table: Table) -> UnreadColumns:
    """Return how the table's reading can weigh and word its unread columns, once they are known."""

    @cache
    def reason(column: int) -> str:
        return _why_it_matters(table, table.headings.all[column])

    return UnreadColumns(reason, lambda columns: _message(table, columns, reason))


def _why_it_matters(table: Table, heading: Heading) -> str:
    """Return what a column does that could change a number, such as "holds numbers"; or ""."""
    texts = table.texts(heading)
    if tells_repeats_apart(table, heading):
        return "tells repeated rows apart"
    if units_held(table, heading):
        return "holds units"
    if table.is_remark(heading):
        return ""
    # A second column for a name, such as a pollutant's code, is no figure.
    is_name = table.layout.field_named(heading.name) in table.layout.text
    if not is_name and 2 * sum(map(is_figure, texts[:_MOST_TRIED])) >= len(texts[:_MOST_TRIED]):
        return "holds numbers"
    if all(text.casefold() in YES_OR_NO for text in texts):
        return "says yes or no"
    return "is not known" if table.layout.unused_matter else ""


def _message(table: Table, columns: Sequence[int], reason: Callable[[int], str]) -> Problem:
    """Return the one message on these columns. It shows the values of all that it may ignore."""
    ordered = sorted(columns, key=lambda column: not reason(column))
    headings = [table.headings.all[column] for column in ordered]
    shown = list(map(table.fixes.shown, headings))
    names = join_names(shown, _MOST_IN_CAUSE)
    cause = (
        f"The columns {names} are not used." if shown[1:] else f"The column {names} is not used."
    )
    if why := reason(ordered[0]):
        which = f"'{headings[0].label}'" if shown[1:] else "It"
        cause += f" {which} {why}, so it could change a number."
    fix = table.ask(
        "Which of them matters?" if shown[1:] else "What does it mean for the result?",
        table.option(
            "None: leave them all out" if shown[1:] else "Nothing: leave it out", ignore=headings
        ),
        *(option for heading in headings for option in _uses(table, heading)),
    )
    rest = "".join(f"\n    {column}" for column in shown[_MOST_IN_CAUSE:])
    remedy = f"The others are:{rest}\n  {fix}" if rest else str(fix)
    kind = Assumption if why else Problem
    return kind(table.where(headings[0]), cause, remedy, code="unused-columns", fix=fix)


def reading_option(table: Table, heading: Heading) -> Option:
    """Return the option that reads a column as what the user says it is."""
    absent = [name for name in table.layout.spellings if name not in table.fields]
    if "pollutant" in absent or table.layout.name == "series":
        absent.insert(0, "a pollutant such as NOx")
    what = Blank(f"what it is, with any unit in brackets: {join_names(absent, 8)}")
    return table.option(f"Read {table.fixes.shown(heading)}", {BLANK: heading}, blank=what)


def _uses(table: Table, heading: Heading) -> list[Option]:
    """Return the ways to use an unread column: to read it, or to choose rows by it."""
    options = [reading_option(table, heading)]
    if 1 < len(table.texts(heading)) <= MOST_CLASSES:
        options += keeping_options(table, heading, by_value=False)
    return options
