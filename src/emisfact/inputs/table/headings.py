"""The headings that a kind of table knows, and how a heading splits into a name and a unit."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from emisfact.common.names import heading_key, plain
from emisfact.common.units import is_temperature, is_unit, same_dimension
from emisfact.inputs.cells.numbers import is_amount, split_number_and_unit, without_footnote_marks

SHAPEFILE_NAME_LENGTH = 10
UNKNOWN_UNIT = "?"  # It is no unit, so the table's reader stops and asks for one.
YEAR = re.compile(r"(19|20)\d\d")
_BRACKETED = re.compile(r"(.*?)(\s*)[(\[]([^()\[\]]*)[)\]]?")
_WRITTEN_BY_R = re.compile(r"([\w.]*?\w)\.\.(\w[\w.]*)\.")  # R saves `Flow (m/s)` as `Flow..m.s.`
_GAP = re.compile(r"(?:[\s_,]+in)?[\s_,]+|(?=%$)")
_ANY_GAP = re.compile(rf"{_GAP.pattern}|(?<=[a-z])(?=[A-Z]\w)")

# The headings that several kinds of table accept for the emitter and for the source group.
EMITTER_HEADINGS = (
    "emitter, emitter name, emitter id, equipment type, equipment, equipment name, equipment id, "
    "emission unit, emission source"
)
GROUP_HEADINGS = (
    "group, source group, group name, group id, srcgroup, source name, source type, source, "
    "fugitive area line source, area line source, area line source totals, modeled source"
)


@dataclass(frozen=True)
class TableLayout:
    """The columns that one kind of table may have. A "field" is our name for such a column.

    `text` and `numeric` map each field to its headings, best first and separated by commas. A table
    must have at least one field out of each entry of `needs`; those of the first entry name its
    rows.

    In an `open_ended` table the other columns mean something too, as the pollutants of an inventory
    do. If `unused_matter`, any unused column is an assumption, whatever it holds. A blank in a
    `ditto` field may repeat the cell above. `section` is the table's place in project.toml, if that
    is not under [inputs].

    A heading that resembles a `lenient` field, or is a second one for it, is left unused with no
    error. `substitutes` are, by field, the others from which it can be worked out. With
    `checks_own_totals`, the table's reader alone knows which of its columns add up.
    """

    name: str
    text: Mapping[str, str]
    numeric: Mapping[str, str] = field(default_factory=dict)
    needs: Sequence[Sequence[str]] = ()
    open_ended: bool = False
    unused_matter: bool = False
    ditto: Sequence[str] = ()
    section: str | None = None
    lenient: Sequence[str] = ()
    substitutes: Mapping[str, Sequence[str]] = field(default_factory=dict)
    checks_own_totals: bool = False

    @cached_property
    def spellings(self) -> dict[str, list[str]]:
        """The `heading_key` of each field's own name, followed by those of its other headings."""
        return {
            name: [heading_key(word) for word in (name, *words.split(","))]
            for name, words in {**self.text, **self.numeric}.items()
        }

    @cached_property
    def known(self) -> frozenset[str]:
        """The keys of all the headings that the layout knows."""
        return frozenset(key for keys in self.spellings.values() for key in keys if key)

    @cached_property
    def _numeric_keys(self) -> frozenset[str]:
        return frozenset(key for name in self.numeric for key in self.spellings[name] if key)

    def is_heading(self, text: str) -> bool:
        return heading_key(self.split_unit(text)[0]) in self.known

    def field_named(self, name: str) -> str | None:
        """Return the field that has this name, or else this spelling, or None."""
        key = heading_key(name)
        own = (field for field, keys in self.spellings.items() if keys[0] == key)
        other = (field for field, keys in self.spellings.items() if key and key in keys)
        return next(own, None) or next(other, None)

    def split_unit(self, text: str) -> tuple[str, str | None]:
        """Return the name and any unit in `height (ft)`, `height_ft` or `NOx, tpy`."""
        text = _without_decoration(text)
        if match := _BRACKETED.fullmatch(text):
            name, space, unit = match.groups()
            if space or not name or heading_key(name) in self.known or is_any_unit(unit):
                return name, unit.strip()
        if heading_key(text) in self.known and not text.endswith("%"):
            return text, None
        for name, unit in _splits(text, _GAP):
            if heading_key(name) in self._numeric_keys and (len(unit) <= 4 or is_unit(unit)):
                return name, unit
            is_amount = len(unit) > 1 and is_unit(unit) and not same_dimension(unit, "s")
            if name and self.open_ended and is_amount:
                return name, unit
        return text, None


@dataclass(frozen=True)
class Heading:
    """The heading of the column with the index `column`: its `text`, split into `name` and `unit`.

    `band` is the text in a row above that spans it and its neighbours. It is `declared` if the
    table's options say what the column is, and `supplied` if the column exists only in the option
    `values`. A name that `columns` makes of several columns has those as its `parts`.
    """

    column: int
    text: str
    name: str
    unit: str | None
    band: str = ""
    declared: bool = False
    supplied: bool = False
    parts: tuple["Heading", ...] = ()

    @property
    def key(self) -> str:
        return heading_key(self.name)

    @property
    def wordings(self) -> tuple[str, ...]:
        """The texts by which a table's options may name the column."""
        return self.text, self.label, replace(self, band="").label, self.name

    @property
    def in_file(self) -> tuple["Heading", ...]:
        """The columns of the file that its cells come from."""
        return self.parts or (() if self.supplied else (self,))

    @property
    def label(self) -> str:
        """The band, text and unit together, which tell apart two columns of the same text."""
        has_unit_apart = self.unit and not self.declared and not unit_in(self.text)
        parts = [self.band, self.text, f"({self.unit})" if has_unit_apart else ""]
        if self.unit and self.unit in f"{self.band} {self.text}":
            parts.pop()
        return " ".join(filter(None, parts))


@dataclass(frozen=True)
class HeadingRows:
    """A heading for each column, if need be with no text, and the indexes of their rows.

    In a table with no headings, `last_row` is the one before `first_row`.
    """

    all: list[Heading]
    first_row: int
    last_row: int


def is_any_unit(text: str) -> bool:
    """Return whether the text is a unit, which may be a temperature."""
    return is_unit(text) or is_temperature(text)


def is_figure(text: str) -> bool:
    """Return whether a cell is a number, which may have a unit or be a limit such as <0.01."""
    number, unit = split_number_and_unit(text)
    return is_amount(text) or (is_amount(number) and is_any_unit(unit or ""))


def unit_in(text: str) -> str | None:
    """Return the unit that ends any heading, known or not: `StackHgt_ft`, `SumEmissionTPY`."""
    text = _without_decoration(text)
    if match := _BRACKETED.fullmatch(text):
        return match[3].strip()
    if re.search(r"(?i)/|^tpy$", text) and is_unit(text):
        return text
    return next((unit for name, unit in _splits(text, _ANY_GAP) if is_any_unit(unit)), None)


def _without_decoration(text: str) -> str:
    """Return a heading without footnote marks or a leading #, and with R's dots undone."""
    text = plain(without_footnote_marks(text)).lstrip("# ")
    if match := _WRITTEN_BY_R.fullmatch(text):
        return f"{match[1].replace('.', ' ')} ({match[2].replace('.', '/')})"
    return text


def _splits(text: str, gaps: re.Pattern[str]) -> Iterator[tuple[str, str]]:
    """Yield each way to cut the text into a name and a possible unit, the longest unit first."""
    for gap in gaps.finditer(text):
        yield text[: gap.start()], text[gap.end() :].replace("_per_", "/").replace("_", "/")
