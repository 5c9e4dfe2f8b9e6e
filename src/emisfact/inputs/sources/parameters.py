"""Release parameters in SI. A bare number is in SI, unless the table shows that it may not be.

One source's values: those of its row, and else those of its group.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import inf
from typing import Any, NamedTuple

from emisfact.common.messages import InputError
from emisfact.common.names import name_key
from emisfact.common.units import convert
from emisfact.inputs.cells.numbers import split_amount
from emisfact.inputs.cells.unit_mentions import Mention, mentioned_units
from emisfact.inputs.sources.settings import Group
from emisfact.inputs.table.headings import SHAPEFILE_NAME_LENGTH, Heading
from emisfact.inputs.table.table import Row, Table
from emisfact.inputs.table.unread_columns import choice_columns


class _Quantity(NamedTuple):
    """`nouns` name it in a note. Outside `usual`, in SI, the `customary` unit is likelier."""

    nouns: str
    usual: tuple[float, float] = (-inf, inf)
    unit: str = "m"
    customary: str = "ft"


_SIDE = _Quantity("length|side|size|width")
_QUANTITIES = {
    "elevation": _Quantity("elevation|altitude", (-inf, 4500)),
    "height": _Quantity("height", (0, 300)),
    "temperature": _Quantity("temp", (265, 1400), "K", "F"),
    "velocity": _Quantity("veloc|speed", (0, 120), "m/s", "ft/s"),
    # Flows are so seldom in m3/s that a bare one is always in doubt.
    "flow": _Quantity("flow", (0, 0), "m3/s", "acfm"),
    "diameter": _Quantity("diam", (0, 15)),
    "radius": _Quantity("radi"),
    "sigma_y": _Quantity("sigma|σ"),
    "sigma_z": _Quantity("sigma|σ"),
    "width": _Quantity("width"),
    "vehicle_height": _Quantity("height", (0, 8)),
    "building_height": _Quantity("height"),
    "vertical_size": _Quantity("height|size"),
    **dict.fromkeys(("length", "x_length", "y_length", "side"), _SIDE),
}
_ANY_NOUN = re.compile("|".join([*(q.nouns for q in _QUANTITIES.values()), "coord|utm|distance"]))
_EVERYTHING = re.compile(r"parameters|values|units|measurements|figures|\ball\W*$|^\W*$")
_UNIT = re.compile(
    r"(?:feet|foot|ft|met(?:er|re)s?|m)(?: ?/ ?| per )(?:seconds?|sec|s|minutes?|min)"
    r"|feet|foot|ft|inches|yards|met(?:er|re)s?|m|cm|mm|fps|fpm|mph|a?cfm|[fck]"
    r"|(?:degrees? ?|deg\.? ?|[°º] ?)[fckr]|(?:degrees )?(?:fahrenheit|celsius|kelvin|rankine)"
    r"|(?:english|imperial|customary) units",
    re.IGNORECASE,
)
_TWO_SIDES = re.compile(
    r"[\d.,]+ ?(?:ft|in|c?m|mm|['\"])? ?[x×] ?(?!10[\^⁻⁺⁰¹²³⁴])\d", re.IGNORECASE
)
_CUSTOMARY = re.compile(
    r"\b(?:ft|feet|foot|in|inch|inches|yd|yards?|fp[sm]|mph|\w*cfm|[fr]|deg[fr]|fahrenheit|rankine"
    r"|english|imperial|customary)(?![a-z])",
    re.IGNORECASE,
)


def si_unit(parameter: str) -> str:
    return _QUANTITIES[parameter].unit


@dataclass
class ParameterReader:
    """Reads the parameters of one table. `used` are the fields that it has been asked for."""

    table: Table
    crs_unit: str = ""
    used: set[str] = field(default_factory=set)
    _settled: set[str] = field(default_factory=set)
    _known: dict[tuple[str, str, bool], float | None] = field(default_factory=dict)

    def read(self, row: Row, name: str, cell: Any, is_stack: bool = True) -> float | None:
        """A column's sound values are worked out once each. A fault is said for every row."""
        key = name, repr(cell), is_stack
        if (value := self._known.get(key)) is None:
            value = self._known[key] = self._read(row, name, is_stack)
        return value

    def _read(self, row: Row, name: str, is_stack: bool) -> float | None:
        heading = self.table.fields[name]
        if _TWO_SIDES.match(row.text(name)):
            cause = f"'{row.text(name)}' is two sides, and not one {name}."
            row.fail(name, cause, "Give them in the columns 'length' and 'width'.")
            return None
        if name not in self.used:
            self.used.add(name)
            self._settle_unit(name, heading)
            heading = self.table.fields[name]
        value = row.quantity(name, si_unit(name), signed=name in ("elevation", "temperature"))
        is_bare = not (heading.unit or heading.supplied or name in self._settled)
        if value and is_bare:
            self._doubt_bare(row, name, value if is_stack or name != "diameter" else 0)
        return value

    @cached_property
    def _mentions(self) -> list[Mention]:
        found = mentioned_units(self.table.captions, lambda text: bool(_UNIT.fullmatch(text)))
        return [
            replace(
                mention,
                unit=mention.unit.lower(),
                form="mention" if "conver" in mention.sentence.lower() else mention.form,
            )
            for mention in found
            if mention.form == "statement" or mention.unit.lower() not in ("f", "c", "k")
        ]

    @cached_property
    def _sign_of_customary_units(self) -> str:
        signs = (sign for sign, unit in self._units_shown() if _CUSTOMARY.search(unit))
        return next(signs, "")

    def _units_shown(self) -> Iterator[tuple[str, str]]:
        for mention in self._mentions:
            yield f"a title or note speaks of {mention.unit}", mention.unit
        for name, heading in self.table.fields.items():
            if name in self.table.layout.numeric:
                own = {split_amount(cell)[1] for cell in set(self.table.column(heading))}
                for unit in sorted(filter(None, {heading.unit, *own})):
                    yield f"'{heading.text}' has values in {unit}", unit
        for heading, texts in choice_columns(self.table):  # such as `Height UOM`
            if all(len(text) > 1 and _UNIT.fullmatch(text) for text in texts):
                yield from ((f"'{heading.text}' says {unit}", unit) for unit in texts)
        yield "the coordinates are in feet", self.crs_unit

    def _settle_unit(self, name: str, heading: Heading) -> None:
        is_cut = self.table.grid.origin == "features" and len(heading.text) == SHAPEFILE_NAME_LENGTH
        if is_cut and not heading.declared:
            self._check_cut_name(name, heading)
        elif not heading.unit and not heading.supplied:
            self._take_from_captions(name, heading)

    def _take_from_captions(self, name: str, heading: Heading) -> None:
        quantity, table = _QUANTITIES[name], self.table
        fitting = [m for m in self._mentions if m.form != "mention" and _size(m.unit, name)]
        named = [m for m in fitting if re.search(quantity.nouns, m.subject)]
        general = [m for m in fitting if not _ANY_NOUN.search(m.subject)]
        stated = named or [m for m in general if m.form == "statement" and _covers(m, name)]
        if len({_size(mention.unit, name) for mention in stated}) == 1:
            table.fields[name] = replace(heading, unit=stated[0].unit)
            table.explain(name, unit=stated[0].unit, remark="its unit is in a title or note")
            return
        labels = [m.unit for m in general if m.form == "label" and _size(m.unit, name) != 1]
        if labels and not all(split_amount(cell)[1] for cell in table.column(heading)):
            self._settled.add(name)
            table.fail(
                heading,
                f"A title or note of the table speaks of {labels[0]}, but this column has no unit.",
                f"Say which unit it has. {table.mapping(f'{name} ({labels[0]})', heading)}",
            )

    def _check_cut_name(self, name: str, heading: Heading) -> None:
        table = self.table
        cause = f"A shapefile cuts field names to ten characters, so '{heading.text}'"
        remedy = "Use a short name such as elev_ft, hgt_ft or temp_f, or say which unit it has. "
        remedy += str(table.mapping(f"{name} ({_QUANTITIES[name].customary})", heading))
        if heading.text.endswith("_") or (heading.unit and not _size(heading.unit, name)):
            table.fields[name] = replace(heading, unit=None)  # so that it is reported only here
            table.problems.error(table.where(heading), f"{cause} has lost its unit.", remedy)
            self._settled.add(name)
        elif heading.key not in table.layout.known:
            cause = f"{cause} may have lost a unit. It is read in {si_unit(name)}."
            table.problems.assume(table.where(heading), cause, remedy)
            self._settled.add(name)

    def _doubt_bare(self, row: Row, name: str, value: float) -> None:
        quantity, heading = _QUANTITIES[name], self.table.fields[name]
        if sign := self._sign_of_customary_units:
            where, why = self.table.where(heading), sign
        elif not quantity.usual[0] <= value <= quantity.usual[1]:
            where, why = row.where(name), f"{value:g} is likelier to be in {quantity.customary}"
        else:
            return
        if split_amount(row.raw(name))[1]:
            return
        self._settled.add(name)
        self.table.problems.assume(
            where,
            f"'{heading.text}' has no unit, and is read in {quantity.unit}, though {why}.",
            f"Say which unit it has, ({quantity.unit}) or ({quantity.customary}). "
            + str(self.table.mapping(f"{name} ({quantity.customary})", heading)),
        )


def _size(unit: str, parameter: str) -> float | None:
    """One of the unit in SI, or None if it cannot be that parameter's."""
    try:
        return convert(1.0, unit, si_unit(parameter))
    except InputError:
        return None


def _covers(mention: Mention, parameter: str) -> bool:
    """Whether words that name no one quantity include this one."""
    is_dimension = "dimension" in mention.subject and parameter != "elevation"
    return is_dimension or si_unit(parameter) != "m" or bool(_EVERYTHING.search(mention.subject))


@dataclass(slots=True)
class SourceCells:
    row: Row
    group: str
    defaults: Group
    reader: ParameterReader

    def has(self, name: str) -> bool:
        return self._is_in_row(name) or getattr(self.defaults, name, None) is not None

    def value(self, name: str, is_stack: bool = True) -> float | None:
        """In SI. None if it is not given, or has a fault."""
        cell = self.row.cell(name)
        if cell is None:
            return getattr(self.defaults, name, None)
        return self.reader.read(self.row, name, cell, is_stack)

    def word(self, name: str) -> str:
        self.reader.used.add(name)
        own = name_key(self.row.text(name)) if name in self.row.table.fields else ""
        return own or getattr(self.defaults, name, None) or ""

    def lack(self, name: str, what: str, instead: str = "") -> None:
        """Report that a source of this kind needs a value, unless it was given with a fault."""
        if not self._is_in_row(name):
            self.row.fail(
                name,
                f"A source of type {what} needs '{name}'{instead}.",
                f'Fill in that column, or set {name} under [groups."{self.group}"] '
                "in the project file.",
            )

    def _is_in_row(self, name: str) -> bool:
        return name in self.row.table.fields and self.row.cell(name) is not None

    def assume(self, name: str, cause: str, remedy: str) -> None:
        """Said once for a column, at the first row that it concerns."""
        where = self.row.where(name)
        self.row.table.assume_once(where, cause, remedy, about=(name, remedy))
