"""Deciding which column is which: by the table's options first, and then by known spellings."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from emisfact.common.fixes import BLANK, Blank, Option
from emisfact.common.messages import (
    Fix,
    InputError,
    Problems,
    bad_input,
    join_names,
    suggest,
)
from emisfact.common.names import heading_key, matches, name_key
from emisfact.common.units import convert, is_temperature, is_unit
from emisfact.inputs.formats.grid import Grid, column_index, column_letters
from emisfact.inputs.formats.readings import IGNORED
from emisfact.inputs.table.fixes import TableFixes
from emisfact.inputs.table.headings import (
    SHAPEFILE_NAME_LENGTH,
    Heading,
    TableLayout,
    unit_in,
)
from emisfact.inputs.table.settings import TableEntry

_IF_EMITTERS_ARE_COLUMNS = (
    "If each column is one emitter, give each an entry of its own, with "
    'values = { emitter = "Kiln" } and columns = { "mass (ton/yr)" = "Kiln" }.'
)
OTHERS = "others"  # Under `ignore`, it stands for every column that is not read.
ROW_NUMBER = "$#"  # Under `columns` or `values`, it stands for each row's number.
ANY_HEADING = "its heading"  # In lines to paste, it stands where only the user knows the column.
REPEATABLE = "mass"  # An inventory may give it for a year, a day and an hour.
_LETTER = re.compile(r"\$([A-Za-z]{1,3})")


@dataclass
class ColumnRoles:
    """What each of a table's columns turned out to be.

    `fields` are those that the layout knows, by our name for them, and `others` those that are left
    over. `ignored` gives the reason for each column that is left out. `filters` hold the patterns
    of the option `where`, and `supplied` the cell that the option `values` adds to every row.
    """

    fields: dict[str, Heading] = field(default_factory=dict)
    others: list[Heading] = field(default_factory=list)
    ignored: dict[Heading, str] = field(default_factory=dict)
    filters: dict[Heading, Sequence[str]] = field(default_factory=dict)
    supplied: dict[Heading, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class ColumnChooser:
    """Applies a table's options to its headings. `where` is the headings' place, for messages."""

    headings: Sequence[Heading]
    layout: TableLayout
    entry: TableEntry
    grid: Grid
    where: str
    fixes: TableFixes

    def choose(self) -> ColumnRoles:
        """Return the role of each column. A faulty option or a lacking field is an error."""
        columns, problems = ColumnRoles(), Problems()
        for ours, reference in self._declared().items():
            with problems.catch():
                self._declare(columns, ours, reference)
        for ours, value in self.entry.values.items():
            with problems.catch():
                self._supply(columns, ours, value)
        for reference in self.entry.ignore:
            if reference != OTHERS:
                with problems.catch():
                    self._ignore(columns, reference)
        problems.raise_errors()
        self._recognise(columns)
        for reference, patterns in self.entry.where.items():
            columns.filters[self._filtered(reference, columns)] = patterns
        self._drop_others(columns)
        for need in self.layout.needs:
            if columns.fields.keys().isdisjoint(need):
                raise self._missing(need, columns)
        return columns

    def _declared(self) -> dict[str, str]:
        """Return the option `columns`, without `height = "H"` if it has `"height (ft)" = "H"`."""
        split = {ours: self.layout.split_unit(ours) for ours in self.entry.columns}
        with_unit = {
            (split[ours][0], text) for ours, text in self.entry.columns.items() if split[ours][1]
        }
        return {
            ours: text for ours, text in self.entry.columns.items() if (ours, text) not in with_unit
        }

    def _only_heading(self, reference: str, option: str) -> Heading:
        """Return the heading that an option names. None, or several, is an error."""
        found = headings_named(reference, self.headings)
        if len(found) == 1:
            return found[0]
        if found:
            choices = [f'"${column_letters(h.column)}" ({h.label})' for h in found]
            raise bad_input(
                f"'{option}' names '{reference}', which heads {len(found)} columns.",
                f"Name one by its letter: {join_names(choices, 8)}.",
                self.where,
                code="ambiguous-column",
                about=reference,
            )
        raise bad_input(
            f"'{option}' names '{reference}', but the table has no such column.",
            suggest(reference, [h.text for h in self.headings if h.text], "Or set its 'range'."),
            self.where,
            code="no-such-column",
            about=reference,
        )

    def _declare(self, columns: ColumnRoles, ours: str, reference: str) -> None:
        """Apply one item of the option `columns`."""
        if reference == ROW_NUMBER:
            self._supply(columns, ours, reference)
            return
        theirs = self._only_heading(reference, "columns")
        name, unit = self.layout.split_unit(ours)
        written = unit_in(theirs.text)
        stated = written or (None if theirs.band else theirs.unit)
        if unit and stated and _contradicts(unit, stated):
            raise bad_input(
                f"'columns' gives '{ours}', but the heading '{theirs.label}' says {stated}.",
                "Leave the unit out of 'columns', or name another column.",
                self.where,
                code="conflicting-column-unit",
                about=ours,
            )
        if self.layout.field_named(name) not in self.layout.text:
            unit = unit or theirs.unit or written
        text = theirs.text or f"${column_letters(theirs.column)}"
        self._place(columns, replace(theirs, text=text, name=name, unit=unit, declared=True))

    def _supply(self, columns: ColumnRoles, ours: str, value: Any) -> None:
        """Apply one item of the option `values`, as a column to the right of the grid's."""
        if isinstance(value, Mapping | list | tuple):
            raise bad_input(
                f"'values' gives '{ours}' several values.",
                "Give one.",
                self.where,
                code="several-values",
                about=ours,
            )
        name, unit = self.layout.split_unit(ours)
        column = max(map(len, self.grid.rows)) + len(columns.supplied)
        heading = Heading(column, ours, name, unit, declared=True, supplied=True)
        self._place(columns, heading)
        columns.supplied[heading] = value

    def _place(self, columns: ColumnRoles, heading: Heading) -> None:
        """Enter a declared heading as a field, or as another column of an open-ended table."""
        name = self.layout.field_named(heading.name)
        if name in columns.fields and name != REPEATABLE:
            raise bad_input(
                f"The table's options give '{name}' twice.",
                "Keep one of them.",
                self.where,
                code="field-given-twice",
                about=name,
            )
        if name and name not in columns.fields:
            columns.fields[name] = heading
        elif self.layout.open_ended:
            columns.others.append(heading)
        else:
            raise unknown_name(heading, self.layout, self.where)

    def _ignore(self, columns: ColumnRoles, reference: str) -> None:
        """Apply one item of the option `ignore`, in which `*` stands for any text."""
        found = headings_named(reference, self.headings)
        if "*" in reference and not any(heading.text == reference for heading in found):
            found = [
                h
                for h in self.headings
                if matches(reference, h.text) or matches(reference, h.label)
            ]
        for heading in found or [self._only_heading(reference, "ignore")]:
            columns.ignored[heading] = IGNORED

    def _recognise(self, columns: ColumnRoles) -> None:
        """Give a role, by its spelling, to each column that the options have not settled."""
        declared = {heading.column for heading in (*columns.fields.values(), *columns.others)}
        if self.entry.hidden == "skip":
            hidden = (h for h in self.headings if h.column in self.grid.hidden_columns)
            columns.ignored |= dict.fromkeys(hidden, "hidden")
        columns.ignored = {h: why for h, why in columns.ignored.items() if h.column not in declared}
        free = [h for h in self.headings if h.text and h not in columns.ignored]
        # With group = "id" under `columns`, the column "id" still gives the id as well.
        free = [h for h in free if h.column not in declared or self._is_id(h)]
        columns.fields |= match_fields(free, self.layout, self.grid, taken=columns.fields)
        claimed = {heading.column for heading in columns.fields.values()} | declared
        for heading in free:
            if heading.column in claimed:
                continue
            chosen = columns.fields.get(self.layout.field_named(heading.name) or "")
            if chosen and chosen.declared and self.layout.field_named(chosen.name) != REPEATABLE:
                option = "values" if chosen.supplied else "columns"
                columns.ignored[heading] = f"'{option}' gives another {chosen.name}"
            else:
                columns.others.append(heading)

    def _is_id(self, heading: Heading) -> bool:
        return heading.key in self.layout.spellings.get("id", ())

    def _filtered(self, reference: str, columns: ColumnRoles) -> Heading:
        """Return the column that `where` names, by its heading or by our name for it."""
        ours = columns.fields.get(self.layout.field_named(reference) or "")
        if ours and not ours.supplied and not headings_named(reference, self.headings):
            return ours
        return self._only_heading(reference, "where")

    def _drop_others(self, columns: ColumnRoles) -> None:
        """Ignore the leftover columns that only select rows, or that the options leave out."""
        selecting = {heading.column for heading in columns.filters}
        # With ignore = "others", declaring some open-ended columns leaves out all the rest.
        only_declared = OTHERS in self.entry.ignore and any(
            heading.declared and not heading.supplied for heading in columns.others
        )
        for heading in [heading for heading in columns.others if not heading.declared]:
            if heading.column in selecting or only_declared:
                columns.others.remove(heading)
                columns.ignored[heading] = IGNORED

    def _missing(self, need: Sequence[str], columns: ColumnRoles) -> InputError:
        unread = [heading for heading in columns.others if not heading.declared]
        names = " or ".join(f"'{name}'" for name in need)
        fix = offer_for(need, unread, self.fixes)
        remedy = str(fix)
        if set(columns.fields) - {"unit"} == {"pollutant"} and unread:
            remedy = f"{_IF_EMITTERS_ARE_COLUMNS} Otherwise: {remedy}"
        cause = f"The {self.layout.name} table has no column {names}."
        return bad_input(cause, remedy, self.where, code="missing-column", about=need[0], fix=fix)


def match_fields(
    headings: Sequence[Heading], layout: TableLayout, grid: Grid, taken: Iterable[str] = ()
) -> dict[str, Heading]:
    """Return the heading of each field that is found by its spelling, but for those `taken`.

    A field's own name comes before any other spelling. Of two equal headings, the first is taken.
    """
    spellings = {name: keys for name, keys in layout.spellings.items() if name not in taken}
    free = {heading.key: heading for heading in reversed(headings) if heading.key}
    fields = {name: free.pop(keys[0]) for name, keys in spellings.items() if keys[0] in free}
    for name, keys in spellings.items():
        if name not in fields and (key := next((key for key in keys if key in free), None)):
            fields[name] = free.pop(key)
    if grid.origin == "features":  # A shapefile cuts its headings short.
        for key, heading in free.items():
            if len(heading.text) == SHAPEFILE_NAME_LENGTH:
                cut_from = [
                    name
                    for name, keys in spellings.items()
                    if any(whole.startswith(key) for whole in keys)
                ]
                if len(cut_from) == 1:
                    fields.setdefault(cut_from[0], heading)
    return fields


def is_letter(reference: str) -> bool:
    """Return whether a reference names a column by its letter, as "$C" does."""
    return bool(_LETTER.fullmatch(reference))


def headings_named(reference: str, headings: Sequence[Heading]) -> list[Heading]:
    """Return the headings that a text or a `$letter` names.

    An exact match comes first, then one in any letter case, then one without punctuation.
    """
    if is_letter(reference):
        return [heading for heading in headings if heading.column == column_index(reference[1:])]
    for key in (str, name_key, heading_key):
        wanted = key(reference)
        if found := [h for h in headings if wanted and wanted in map(key, _wordings(h))]:
            return found
    return []


def reference_to(heading: Heading, headings: Sequence[Heading]) -> str:
    """Return how project.toml can name just this column: by its text, or else as `$letter`."""
    own = next((other for other in headings if other.column == heading.column), heading)
    if own.text and [other.column for other in headings_named(own.text, headings)] == [own.column]:
        return own.text
    return f"${column_letters(heading.column)}"


def offer_for(
    names: Sequence[str], unread: Sequence[Heading], fixes: TableFixes, *more: Option
) -> Fix:
    """Return the question of which column holds a field, for a table with none of the `names`.

    Its options are the `unread` columns, one value for all rows, and any `more`.
    """
    name, layout = names[0], fixes.layout
    if name in layout.text:  # A column in a unit such as lb/hr holds no names or times.
        unread = [h for h in unread if not (h.unit and is_unit(h.unit) and "/" in h.unit)]
    options = [
        Option(fixes.shown(h), {"columns": {name: reference_to(h, fixes.headings.all)}})
        for h in unread
    ]
    if name in ("emitter", "id") and name in layout.needs[0]:
        options.append(Option("None; number the rows", {"columns": {name: ROW_NUMBER}}))
    same = Option("None; all rows have one", {"values": {name: BLANK}}, Blank(f"the {name}"))
    return fixes.choice(f"Which column holds the {name}?", [*options, *more, same])


def unknown_name(heading: Heading, layout: TableLayout, where: str) -> InputError:
    """Return the error for a declared column whose name is no field of the layout."""
    return bad_input(
        f"The table's options name '{heading.name}', which is no column of a {layout.name} table.",
        suggest(heading.name, layout.spellings),
        where,
        code="unknown-field",
        about=heading.name,
    )


def _wordings(heading: Heading) -> tuple[str, ...]:
    return heading.text, heading.label, replace(heading, band="").label, heading.name


def _contradicts(unit: str, stated: str) -> bool:
    """Return whether two units measure the same thing in different sizes. All tons agree."""
    base = "K" if is_temperature(unit) else unit
    try:
        ratio = convert(1.0, stated, base) / convert(1.0, unit, base)
    except InputError:  # A unit that is not understood is what a mapping is for.
        return False
    is_other_ton = base != "K" and "t" in stated.lower() and 0.9 < ratio < 1.11
    return abs(ratio - 1) > 1e-9 and not is_other_ton
