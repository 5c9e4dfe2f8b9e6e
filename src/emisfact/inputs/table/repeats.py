"""Rows that give the same thing twice: what tells them apart, and the ways to read them."""

from collections.abc import Iterator, Sequence
from itertools import islice, pairwise

from emisfact.common.fixes import BLANK, Blank, Fix, Option
from emisfact.common.messages import Problem, join_names
from emisfact.common.names import name_key
from emisfact.inputs.formats.grid import cell_text, column_letters
from emisfact.inputs.table.column_choice import ROW_NUMBER
from emisfact.inputs.table.headings import YEAR, Heading
from emisfact.inputs.table.table import Row, Table

MOST_CLASSES = 12  # A column with more values than this does not sort its rows into classes.
_MOST_VALUE_OPTIONS = 3
_MOST_SHOWN = 8


def tells_repeats_apart(table: Table, heading: Heading) -> bool:
    """Return whether rows that the option `repeats` joins differ in this column."""
    if not (table.entry.repeats and table.layout.open_ended):
        return False
    return _differs(table.repeated_rows, heading)


def repeat_problem(first: Row, second: Row, cause: str, *, code: str, is_first: bool) -> Problem:
    """Return the error of a row that repeats another. The table's first one has the question."""
    if not is_first:
        return Problem(second.where(), cause, "See the first such row.", "error", code=code)
    table = first.table
    rows = [[first, second], *table.repeated_rows]
    telling = [h for h in table.unused if _differs(rows, h)]
    # Measured figures differ between any two rows, so the columns that say why come first.
    telling.sort(key=lambda heading: (_is_measured(table, heading), len(table.texts(heading))))
    if telling:
        names = join_names(list(map(table.fixes.shown, telling)), _MOST_SHOWN)
        cause += f" Such rows differ in {names}."
    fix = _question(first, second, telling)
    return Problem(second.where(), cause, str(fix), "error", code=code, fix=fix)


def refuse_repeated_ids(table: Table) -> None:
    """Fail each row of a sources table that has an earlier row's id, in the same scenario."""
    if "id" not in table.fields or table.fields["id"].key == "name":  # Names may be shared.
        return
    firsts: dict[tuple[str, str], Row] = {}
    is_first = True
    for row in table.rows:
        name, scenario = (cell_text(row.raw(field)) for field in ("id", "scenario"))
        first = firsts.setdefault((name, name_key(scenario)), row)
        if name and first is not row:
            cause = f"The id '{name}' is a duplicate of that at {first.where()}."
            problem = repeat_problem(
                first, row, cause, code="duplicate-source-id", is_first=is_first
            )
            table.faults.add("repeats", row.number_shown, problem, len(table.rows))
            row.ok = is_first = False


def keeping_options(table: Table, heading: Heading, by_value: bool = True) -> list[Option]:
    """Return the options that keep only the rows with certain values in a column."""
    texts, name = table.texts(heading), table.fixes.reference(heading)
    options = []
    if by_value and len(texts) <= _MOST_VALUE_OPTIONS:
        options = [
            Option(
                f"Only those where '{heading.label}' is {text}",
                {"where": {name: text}},
                combine=True,
            )
            for text in texts
        ]
    if by_value and any(not cell_text(row.raw(heading)) for row in table.rows):
        label = f"Only those where '{heading.label}' is"
        options.append(Option(f"{label} blank", {"where": {name: ""}}))
        options.append(Option(f"{label} filled", {"where_not": {name: ""}}))
    if by_value and len(texts) <= _MOST_VALUE_OPTIONS:
        return options
    values = f"one or more of {join_names(texts, MOST_CLASSES)}, with ; between them"
    label = f"Keep only some rows, by {table.fixes.shown(heading)}"
    return [*options, table.option(label, where={name: BLANK}, blank=Blank(values, list))]


def _question(first: Row, second: Row, telling: Sequence[Heading]) -> Fix:
    table = first.table
    classes = [heading for heading in telling if not _is_measured(table, heading)]
    options = [option for heading in classes for option in keeping_options(table, heading)]
    options += _blocks(table, first, second)
    options += _above_totals(table, first, second)
    options += (option for heading in classes for option in _telling_apart(table, heading))
    # An answer settles the columns whose values the message has shown.
    settled = telling[:_MOST_SHOWN] if table.layout.open_ended else []
    if table.layout.open_ended:
        label = "All, added up: they are parts of one emission"
        options.append(table.option(label, ignore=settled, repeats="sum"))
    if not any(_differs([[first, second]], heading) for heading in table.used):
        label = "One of each: the others are copies"
        options.append(table.option(label, ignore=settled, repeats="once"))
    numbered = {"columns": {table.name_field: ROW_NUMBER}}
    options.append(Option("All, kept apart, each named by its row number", numbered))
    options.append(Option("All, kept apart: give each a name of its own in the file", {}))
    return table.ask("Which of these rows count?", *options)


def _telling_apart(table: Table, heading: Heading) -> Iterator[Option]:
    """Yield the options that read a column, so that the rows are no longer repeats."""
    shown, texts = table.fixes.shown(heading), table.texts(heading)
    if parts := table.fields[table.name_field].in_file:
        joined = {table.name_field: [table.fixes.reference(part) for part in (*parts, heading)]}
        yield Option(f"All, kept apart, with {shown} added to the name", {"columns": joined})
    absent = table.layout.text.keys() - table.fields.keys()
    if "pollutant" in absent:
        named = {"pollutant": heading}
        masses = [own for own in table.used if own in table.others]
        if len(masses) == 1:  # It was taken for a pollutant of its own.
            unit = table.reading.columns[masses[0].column].unit
            named[f"mass ({unit})" if unit and masses[0].unit else "mass"] = masses[0]
        yield table.option(f"All: {shown} names the pollutant", named)
    if "scenario" in absent and len(texts) <= MOST_CLASSES:
        label = f"One at a time: {shown} names a load, a fuel or another scenario"
        yield table.option(label, {"scenario": heading})
    if "year" in absent and all(YEAR.fullmatch(text) for text in texts):
        yield table.option(f"Each in its own year, which is in {shown}", {"year": heading})


def _blocks(table: Table, first: Row, second: Row) -> Iterator[Option]:
    """Yield an option for each block of rows, if a caption stands between the two rows."""
    if not any(first.index < caption.index < second.index for caption in table.lone):
        return
    starts = [table.headings.last_row, *(caption.index for caption in table.lone)]
    for start, end in islice(pairwise([*starts, len(table.grid.rows)]), MOST_CLASSES):
        if not (inside := [row.index for row in table.all_rows if start < row.index < end]):
            continue
        if start == starts[0]:
            label = f"Only those above '{table.lone[0].first_text}'"
            yield table.option(label, range=table.range_of(table.headings.first_row, inside[-1]))
        else:
            yield _block(table, Row(table, start), inside)


def _above_totals(table: Table, first: Row, second: Row) -> Iterator[Option]:
    """Yield an option for each total between the two rows, as a summary may follow it."""
    between = (total for total in table.totals if first.index < total.index < second.index)
    for total in islice(between, _MOST_VALUE_OPTIONS):
        label = f"Only those above '{total.first_text}' in row {total.number_shown}"
        yield table.option(label, range=table.range_above(total.index))


def _block(table: Table, caption: Row, inside: Sequence[int]) -> Option:
    """Return the option that reads only the rows `inside`, which follow a caption.

    If the block does not repeat the headings, its columns are named by their letters.
    """
    label = f"Only those under '{caption.first_text}'"
    rows, top = table.grid.rows, table.headings.first_row
    if own := [at for at in range(caption.index, inside[0]) if rows[at] == rows[top]]:
        return table.option(label, range=table.range_of(own[0], inside[-1]))
    columns: dict[str, object] = dict.fromkeys(table.entry.columns)
    for heading in table.used:
        if heading.parts:
            columns[heading.name] = [f"${column_letters(part.column)}" for part in heading.parts]
        elif not heading.supplied:
            read = table.reading.columns[heading.column]
            ours = f"{heading.name} ({read.unit})" if read.unit else heading.name
            columns[ours] = f"${read.letter}"
    cells = table.range_of(inside[0], inside[-1])
    return Option(label, {"range": cells, "heading_rows": 0, "columns": columns})


def _differs(repeats: Sequence[Sequence[Row]], heading: Heading) -> bool:
    """Return whether any of these lists of rows has two values in the column."""
    return any(len({name_key(cell_text(row.raw(heading))) for row in rows}) > 1 for rows in repeats)


def _is_measured(table: Table, heading: Heading) -> bool:
    """Return whether a column holds many numbers with fractions, unlike ids, years or loads."""
    texts = table.texts(heading)
    numbers = map(table.number_or_none, texts[:100])
    return len(texts) > MOST_CLASSES and any(number and number % 1 for number in numbers)
