"""What the user may say of a table unasked: which of its rows and columns count, and as what.

No message can know that a table holds other years, media or subtotals than the user wants.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from emisfact.common.fixes import BLANK, Blank, Fix, Option, merged
from emisfact.common.messages import counted
from emisfact.common.setting_types import listed
from emisfact.init.reading import Reading
from emisfact.init.sheets import LAYOUTS, read_sheet
from emisfact.inputs.formats.grid import CellRange, cell_text, column_letters
from emisfact.inputs.table.fixes import TableFixes
from emisfact.inputs.table.heading_rows import HeadingFinder
from emisfact.inputs.table.headings import Heading

_MOST_VALUES = 200


@dataclass(frozen=True, eq=False)
class Submenu(Option):
    """An option that writes nothing itself, but leads to the question that `then` returns."""

    then: Callable[[], Fix] = field(kw_only=True)


def table_menu(reading: Reading, section: str, position: int | None) -> Fix:
    """Return the question of what to change in one table, such as the first of inputs.inventory."""
    files, (parent, _, kind) = reading.files, section.partition(".")
    assert files
    entry = listed(getattr(getattr(files.settings, parent), kind))[position or 0]
    grid = read_sheet(files.folder, entry.file, kind).grid
    grid = CellRange.parse(entry.range).cut(grid) if entry.range else grid
    layout = LAYOUTS[kind]
    table = TableFixes(entry, layout, grid, HeadingFinder(grid, layout, entry).find())
    cells = Blank("the first heading's cell and the last cell, as in A4:K60")
    keep, leave_out = (partial(_by_value, table, setting) for setting in ("where", "where_not"))
    options = [
        Submenu("Keep only some rows", {}, then=partial(_by_column, table, keep)),
        Submenu("Leave out some rows", {}, then=partial(_by_column, table, leave_out)),
        Option("Read only a range of cells", {"range": BLANK}, cells),
        Submenu("Say what a column is", {}, then=partial(_naming, table)),
        Submenu("Leave out some columns", {}, then=partial(_ignoring, table)),
    ]
    if kind == "sources":
        split = partial(_splitting, table, listed(reading.settings[parent][kind]))
        label = "Read some rows as a table of their own, such as the volumes among stacks"
        options.append(Submenu(label, {}, then=partial(_by_column, table, split)))
    return table.choice(f"How should {grid.name} be read?", options)


def _columns(table: TableFixes) -> list[Heading]:
    """Return the columns that have a heading or a value."""
    letters = {sample.letter for sample in table.samples}
    return [heading for heading in table.headings.all if column_letters(heading.column) in letters]


def _ask(table: TableFixes, question: str, options: list[Option]) -> Fix:
    """Return a question, which must leave a choice even where the table does not."""
    for label in ("None: I will change the file", "None: leave it as it is"):
        if len(options) < 2:
            options = [*options, Option(label, {})]
    return table.choice(question, options)


def _by_column(table: TableFixes, then: Callable[[Heading], Fix]) -> Fix:
    options: list[Option] = [
        Submenu(table.shown(heading), {}, then=partial(then, heading))
        for heading in _columns(table)
    ]
    return _ask(table, "Which column tells those rows?", options)


def _by_value(table: TableFixes, setting: str, heading: Heading) -> Fix:
    """Return the question of which values to list under `where` or `where_not`."""
    name = table.reference(heading)
    options = [
        Option(label, {setting: {name: text}}, combine=True)
        for text, label in _values(table, heading).items()
    ]
    values = Blank("the values, with ; between them and * for any text", list)
    options.append(Option("Those that you type", {setting: {name: BLANK}}, values))
    verb = "keep" if setting == "where" else "leave out"
    return table.choice(f"Which values of '{heading.label}' do you want to {verb}?", options)


def _splitting(table: TableFixes, entries: Sequence[Any], heading: Heading) -> Fix:
    """Return the question of which value marks the rows that get an entry of their own."""
    at, name, options = table.entry.position or 0, table.reference(heading), []
    entry = {"file": entries[at]} if isinstance(entries[at], str) else entries[at]
    left_out = listed(entry.get("where_not", {}).get(name, []))
    for text, label in _values(table, heading).items():
        rest = merged(entry, {"where_not": {name: [*left_out, text]}})
        own = merged(entry, {"where": {name: text}})
        options.append(Option(label, {"sources": [*entries[:at], rest, *entries[at + 1 :], own]}))
    fix = _ask(table, f"Which value of '{heading.label}' marks them?", options)
    return replace(fix, section="inputs", entry=None)


def _values(table: TableFixes, heading: Heading) -> dict[str, str]:
    """Return each value of a column with its label, or none if they are too many to list."""
    rows, column = table.grid.rows[table.headings.last_row + 1 :], heading.column
    filled = (cells for cells in rows if cells.count(None) < len(cells))
    counts = Counter(cell_text(cells[column]) if column < len(cells) else "" for cells in filled)
    labels = {text: f"{text or '(blank)'}: {counted(n, 'row')}" for text, n in counts.items()}
    return labels if len(labels) <= _MOST_VALUES else {}


def _naming(table: TableFixes) -> Fix:
    fields = ", ".join(list(table.layout.spellings)[:6])
    example = "NOx (kg/yr)" if table.layout.name == "inventory" else "height (ft)"
    what = Blank(f"our name for it, such as {fields}; with any unit, as in {example}")
    options = [
        Option(table.shown(h), {"columns": {**_unnamed(table, h), BLANK: table.reference(h)}}, what)
        for h in _columns(table)
    ]
    return table.choice("Which column?", options)


def _ignoring(table: TableFixes) -> Fix:
    options = []
    for heading in _columns(table):
        unnamed = {"columns": names} if (names := _unnamed(table, heading)) else {}
        settings = {"ignore": [table.reference(heading)], **unnamed}
        options.append(Option(table.shown(heading), settings, combine=True))
    return _ask(table, "Which columns are to be left out?", options)


def _unnamed(table: TableFixes, heading: Heading) -> dict[str, None]:
    """Return what takes back the names that `columns` has given to this column."""
    reference = table.reference(heading)
    return {ours: None for ours, theirs in table.entry.columns.items() if theirs == reference}
