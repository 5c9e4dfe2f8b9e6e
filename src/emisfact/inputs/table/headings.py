"""The headings that a kind of table knows, and a heading as a name with a unit."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from emisfact.common.messages import InputError
from emisfact.common.names import heading_key, plain
from emisfact.common.units import is_temperature, measures, parse_unit
from emisfact.inputs.cells.numbers import without_marks

SHAPEFILE_NAME_LENGTH = 10
_BRACKETED = re.compile(r"(.*?)(\s*)[(\[]([^()\[\]]*)[)\]]?")
_WRITTEN_BY_R = re.compile(r"([\w.]*?\w)\.\.(\w[\w.]*)\.")  # R saves `Flow (m/s)` as `Flow..m.s.`
_GAP = re.compile(r"(?:[\s_,]+in)?[\s_,]+|(?=%$)")
_ANY_GAP = re.compile(rf"{_GAP.pattern}|(?<=[a-z])(?=[A-Z]\w)")

EMITTER = (
    "emitter, emitter name, emitter id, equipment type, equipment, equipment name, equipment id, "
    "emission unit, emission source"
)
GROUP = (
    "group, source group, group name, group id, srcgroup, source name, source type, source, "
    "fugitive area line source, area line source, area line source totals, modeled source"
)


@dataclass(frozen=True)
class TableLayout:
    """What one kind of table looks like.

    `text` and `numeric` map each field to its headings, best first and separated by commas.
    A table has at least one field out of each entry of `needs`. In an `open_ended` table
    the other columns mean something too, as the pollutants of an inventory do.
    Where `unused_matter`, a column that is not used is an assumption. A blank in a `ditto` field
    may repeat the cell above. `section` is its place in project.toml, if not under [inputs].
    A heading that is like a `lenient` field, or a second one for it, is unused and no error.
    `signs` are patterns of the unknown headings that may hold a field, for a message to offer.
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
    signs: Mapping[str, str] = field(default_factory=dict)

    @cached_property
    def spellings(self) -> dict[str, list[str]]:
        return {
            name: [heading_key(word) for word in (name, *words.split(","))]
            for name, words in {**self.text, **self.numeric}.items()
        }

    @cached_property
    def known(self) -> frozenset[str]:
        return frozenset(key for keys in self.spellings.values() for key in keys if key)

    @cached_property
    def _numeric_keys(self) -> frozenset[str]:
        return frozenset(key for name in self.numeric for key in self.spellings[name] if key)

    def is_heading(self, text: str) -> bool:
        return heading_key(self.split_unit(text)[0]) in self.known

    def field_named(self, name: str) -> str | None:
        """The field that has this name, or else this spelling."""
        key = heading_key(name)
        own = (field for field, keys in self.spellings.items() if keys[0] == key)
        other = (field for field, keys in self.spellings.items() if key and key in keys)
        return next(own, None) or next(other, None)

    def split_unit(self, text: str) -> tuple[str, str | None]:
        """`height (ft)`, `height_ft` and `NOx, tpy` as a name and a unit."""
        text = _tidied(text)
        if match := _BRACKETED.fullmatch(text):
            name, space, unit = match.groups()
            if space or not name or heading_key(name) in self.known or is_any_unit(unit):
                return name, unit.strip()
        if heading_key(text) in self.known and not text.endswith("%"):
            return text, None
        for name, unit in _splits(text, _GAP):
            if heading_key(name) in self._numeric_keys and (len(unit) <= 4 or is_unit(unit)):
                return name, unit
            is_amount = len(unit) > 1 and is_unit(unit) and not measures(unit, "s")
            if name and self.open_ended and is_amount:
                return name, unit
        return text, None


@dataclass(frozen=True)
class Heading:
    """`band` is the text that stands over it and its neighbours.

    It is `declared` if the project file says what it is, and `supplied` if that gives its value.
    """

    column: int
    text: str
    name: str
    unit: str | None
    band: str = ""
    declared: bool = False
    supplied: bool = False

    @property
    def key(self) -> str:
        return heading_key(self.name)

    @property
    def label(self) -> str:
        """All that stands over the column, which tells it from another of the same text."""
        has_unit_apart = self.unit and not self.declared and not unit_in(self.text)
        parts = [self.band, self.text, f"({self.unit})" if has_unit_apart else ""]
        if self.unit and self.unit in f"{self.band} {self.text}":
            parts.pop()
        return " ".join(filter(None, parts))


def is_unit(text: str) -> bool:
    try:
        parse_unit(text)
    except InputError:
        return False
    return text.strip() not in ("", "1")


def is_any_unit(text: str) -> bool:
    return is_unit(text) or is_temperature(text)


def unit_in(text: str) -> str | None:
    """The unit that ends any heading, known or not: `StackHgt_ft`, `SumEmissionTPY`."""
    text = _tidied(text)
    if match := _BRACKETED.fullmatch(text):
        return match[3].strip()
    if re.search(r"(?i)/|^tpy$", text) and is_unit(text):
        return text
    return next((unit for name, unit in _splits(text, _ANY_GAP) if is_any_unit(unit)), None)


def _tidied(text: str) -> str:
    text = plain(without_marks(text)).lstrip("# ")
    if match := _WRITTEN_BY_R.fullmatch(text):
        return f"{match[1].replace('.', ' ')} ({match[2].replace('.', '/')})"
    return text


def _splits(text: str, gaps: re.Pattern[str]) -> Iterator[tuple[str, str]]:
    """Each way to cut the text into a name and what may be a unit, the longest unit first."""
    for gap in gaps.finditer(text):
        yield text[: gap.start()], text[gap.end() :].replace("_per_", "/").replace("_", "/")
