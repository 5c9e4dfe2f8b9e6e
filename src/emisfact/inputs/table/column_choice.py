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
from emisfact.common.units import is_mass, is_unit
from emisfact.inputs.formats.grid import Grid, column_index, column_letters
from emisfact.inputs.formats.readings import IGNORED
from emisfact.inputs.table.fixes import TableFixes
from emisfact.inputs.table.headings import (
    SHAPEFILE_NAME_LENGTH,
    Heading,
    TableLayout,
    unit_in,
)
from emisfact.inputs.table.settings import OTHERS, TableEntry

_IF_EMITTERS_ARE_COLUMNS = (
    "If each column is one emitter, give each an entry of its own, with "
    'values = { emitter = "Kiln" } and columns = { "mass (ton/yr)" = "Kiln" }.'
)
ROW_NUMBER = "$#"  # Under `columns` or `values`, it stands for each row's number.
REPEATABLE = "mass"  # An inventory may give it for a year, a day and an hour.
NAME_FIELDS = ("emitter", "group", "id", "pollutant", "profile", "phase", "scenario", "facility")
_COORDINATES = ("x", "y", "lon", "lat")
_LETTER = re.compile(r"\$([A-Za-z]{1,3})")


@dataclass
class ColumnRoles:
    """What each of a table's columns turned out to be.

    `fields` are those that the layout knows, by our name for them, and `others` those that are left
    over. `ignored` gives the reason for each column that is left out. `filters` hold the patterns
    of the option `where`, and `exclusions` those of `where_not`. `supplied` has the cell that the
    option `values` adds to every row. `joined` are the names that are made of several columns.
    """

    fields: dict[str, Heading] = field(default_factory=dict)
    others: list[Heading] = field(default_factory=list)
    ignored: dict[Heading, str] = field(default_factory=dict)
    filters: dict[Heading, Sequence[str]] = field(default_factory=dict)
    exclusions: dict[Heading, Sequence[str]] = field(default_factory=dict)
    supplied: dict[Heading, Any] = field(default_factory=dict)
    joined: list[Heading] = field(default_factory=list)
    ignored_by_name: set[Heading] = field(default_factory=set)

    @property
    def selecting(self) -> list[Heading]:
        """The columns that choose rows."""
        return [*self.filters, *self.exclusions]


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
            columns.filters[self._filtered(reference, columns, "where")] = patterns
        for reference, patterns in self.entry.where_not.items():
            columns.exclusions[self._filtered(reference, columns, "where_not")] = patterns
        self._drop_others(columns)
        for need in sorted(self.layout.needs, key=len):
            if columns.fields.keys().isdisjoint(need):
                raise self._missing(need, columns)
        return columns

    def _declared(self) -> dict[str, str | list[str]]:
        """Return the option `columns`, without `height = "H"` if it has `"height (ft)" = "H"`."""
        split = {ours: self.layout.split_unit(ours) for ours in self.entry.columns}
        with_unit = [
            (split[ours][0], text) for ours, text in self.entry.columns.items() if split[ours][1]
        ]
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

    def _declare(self, columns: ColumnRoles, ours: str, reference: str | list[str]) -> None:
        """Apply one item of the option `columns`."""
        if isinstance(reference, list):
            self._join(columns, ours, reference)
            return
        if reference == ROW_NUMBER:
            self._supply(columns, ours, reference)
            return
        theirs = self._only_heading(reference, "columns")
        name, unit = self.layout.split_unit(ours)
        if self.layout.field_named(name) not in self.layout.text:
            unit = unit or theirs.unit or unit_in(theirs.text)
        text = theirs.text or f"${column_letters(theirs.column)}"
        self._place(columns, replace(theirs, text=text, name=name, unit=unit, declared=True))

    def _join(self, columns: ColumnRoles, ours: str, references: Sequence[str]) -> None:
        """Make a name of several columns, as a column to the right of the grid's."""
        if self.layout.field_named(ours) not in NAME_FIELDS:
            raise bad_input(
                f"'columns' gives '{ours}' several columns, but it is no name.",
                "Name one column.",
                self.where,
                code="several-columns",
                about=ours,
            )
        parts = tuple(self._only_heading(reference, "columns") for reference in references)
        text = " + ".join(part.text or f"${column_letters(part.column)}" for part in parts)
        heading = Heading(self._new_column(columns), text, ours, None, declared=True, parts=parts)
        self._place(columns, heading)
        columns.joined.append(heading)

    def _new_column(self, columns: ColumnRoles) -> int:
        return len(self.headings) + len(columns.supplied) + len(columns.joined)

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
        heading = Heading(self._new_column(columns), ours, name, unit, declared=True, supplied=True)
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
            raise unknown_name(heading, self.fixes, self.where)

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
            columns.ignored_by_name.add(heading)

    def _recognise(self, columns: ColumnRoles) -> None:
        """Give a role, by its spelling, to each column that the options have not settled."""
        named = (*columns.fields.values(), *columns.others)
        declared = {part.column for heading in named for part in heading.in_file}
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

    def _filtered(self, reference: str, columns: ColumnRoles, option: str) -> Heading:
        """Return the column that a filter names, by its heading or by our name for it."""
        ours = columns.fields.get(self.layout.field_named(reference) or "")
        if ours and not ours.supplied and not headings_named(reference, self.headings):
            return ours
        return self._only_heading(reference, option)

    def _drop_others(self, columns: ColumnRoles) -> None:
        """Ignore the leftover columns that only select rows, or that the options leave out."""
        # A pollutant is still read, though `where_not` drops the rows with a certain cell in it.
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
        elsewhere = Option(
            "None: the headings are in another row",
            {"range": BLANK, "heading_rows": 1},
            Blank("the cell in which they start, as in A5"),
        )
        # A heading such as Unit may have been taken for another field.
        guessed = [heading for heading in columns.fields.values() if not heading.declared]
        candidates = sorted([*unread, *guessed], key=lambda heading: heading.column)
        fix = offer_for(need, candidates, self.fixes, elsewhere)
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
        if found := [h for h in headings if wanted and wanted in map(key, h.wordings)]:
            return found
    return []


def offer_for(
    names: Sequence[str], unread: Sequence[Heading], fixes: TableFixes, *more: Option
) -> Fix:
    """Return the question of which column holds a field, for a table with none of the `names`.

    Its options are the `unread` columns, one value for all rows, and any `more`.
    """
    layout, name = fixes.layout, names[0]
    ways = [name, *(own for own in names[1:] if own in layout.numeric)]
    options = [
        Option(
            f"{fixes.shown(heading)}, as {way}" if ways[1:] else fixes.shown(heading),
            {"columns": {way: fixes.reference(heading)}},
            combine=way in NAME_FIELDS,
        )
        for heading in unread
        for way in ways
        if _may_hold(heading, way, fixes)
    ]
    if name in ("emitter", "id"):
        options.append(Option("None: number the rows", {"columns": {name: ROW_NUMBER}}))
    what = Blank(f"the {name}{', with any unit' if name in layout.numeric else ''}")
    same = Option("None: all rows have the same", {"values": {name: BLANK}}, what)
    return fixes.choice(f"Which column holds the {' or '.join(ways)}?", [*options, *more, same])


def _may_hold(heading: Heading, name: str, fixes: TableFixes) -> bool:
    """Return False for text as a number, a shape or a name with a unit, and a mass as a place."""
    has_unit = bool(heading.unit and is_unit(heading.unit))
    if name in _COORDINATES and has_unit and is_mass(heading.unit or ""):
        return False
    if name in fixes.layout.numeric or name == "wkt":
        return fixes.has_figures(heading) == (name != "wkt")
    return not (has_unit and fixes.has_figures(heading))


def unknown_name(heading: Heading, fixes: TableFixes, where: str) -> InputError:
    """Return the error for a declared column whose name is no field of the layout."""
    layout = fixes.layout
    option = "values" if heading.supplied else "columns"
    given = getattr(fixes.entry, option)
    keys = [ours for ours in given if layout.split_unit(ours)[0] == heading.name]
    removed = dict.fromkeys(keys)
    what = Blank(
        f"our name for it, with any unit in brackets: {join_names([*layout.spellings], 12)}"
    )
    fix = fixes.choice(
        "What is meant?",
        [
            Option("Another name", {option: removed | {BLANK: given[keys[0]]}}, what),
            Option("Nothing: take it back", {option: removed}),
        ],
    )
    return bad_input(
        f"The table's options name '{heading.name}', which is no column of a {layout.name} table.",
        f"{suggest(heading.name, layout.spellings)} {fix}",
        where,
        code="unknown-field",
        about=heading.name,
        fix=fix,
    )
