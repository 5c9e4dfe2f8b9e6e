"""The value of one release parameter in SI, from a source's row or else from its group.

A unit may be in the cell, the heading, or a title or note. A number with none is read in SI, with
an assumption if the table shows that it may not be.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import inf
from typing import Any, NamedTuple

from emisfact.common.messages import Fix, InputError
from emisfact.common.names import name_key
from emisfact.common.units import convert, has_customary_unit, is_release_unit, with_slash
from emisfact.core.sources import Kind
from emisfact.inputs.cells.numbers import split_number_and_unit
from emisfact.inputs.cells.unit_mentions import UnitMention, mentioned_units
from emisfact.inputs.sources.settings import Group
from emisfact.inputs.table.headings import SHAPEFILE_NAME_LENGTH, Heading
from emisfact.inputs.table.stated_units import unit_columns
from emisfact.inputs.table.table import USUAL_UNITS, Row, Table

# The subject of a note that speaks of every column, as in "All values are in feet".
_EVERYTHING = re.compile(r"parameters|values|units|measurements|figures|\ball\W*$|^\W*$")
_MISSING_PARAMETER_CODES = {
    "point": "point-lacks-parameter",
    "volume": "volume-lacks-parameter",
    "area": "area-lacks-parameter",
    "line": "line-lacks-parameter",
}
_TWO_SIDES = re.compile(
    r"[\d.,]+ ?(?:ft|in|c?m|mm|['\"])? ?[x×] ?(?!10[\^⁻⁺⁰¹²³⁴])\d", re.IGNORECASE
)


class _Parameter(NamedTuple):
    """How to tell the unit of one parameter.

    `nouns` is a pattern of the words for it in a note. A bare value outside `usual`, which is in
    the SI `unit`, is likelier to be in the `customary` one.
    """

    nouns: str
    usual: tuple[float, float] = (-inf, inf)
    unit: str = "m"
    customary: str = "ft"


_SIDE = _Parameter("length|side|size|width")
_PARAMETERS = {
    "elevation": _Parameter("elevation|altitude", (-inf, 4500)),
    "height": _Parameter("height", (0, 300)),
    "temperature": _Parameter("temp", (265, 1400), "K", "F"),
    "velocity": _Parameter("veloc|speed", (0, 120), "m/s", "ft/s"),
    # Flows are so seldom in m3/s that a bare one is always in doubt.
    "flow": _Parameter("flow", (0, 0), "m3/s", "acfm"),
    "diameter": _Parameter("diam", (0, 15)),
    "radius": _Parameter("radi"),
    "sigma_y": _Parameter("sigma|σ"),
    "sigma_z": _Parameter("sigma|σ"),
    "width": _Parameter("width"),
    "plume_margin": _Parameter("margin|width"),
    "vehicle_height": _Parameter("height", (0, 8)),
    "building_height": _Parameter("height"),
    "vertical_size": _Parameter("height|size"),
    **dict.fromkeys(("length", "x_length", "y_length", "side"), _SIDE),
}
_ANY_NOUN = re.compile(
    "|".join([*(parameter.nouns for parameter in _PARAMETERS.values()), "coord|utm|distance"])
)


@dataclass(slots=True)
class SourceCells:
    """One source's values: those of its row, and otherwise the `defaults` of its group."""

    row: Row
    group: str
    defaults: Group
    reader: "ParameterReader"

    def is_given(self, name: str) -> bool:
        return self.is_in_row(name) or getattr(self.defaults, name, None) is not None

    def value(self, name: str, is_stack: bool = True) -> float | None:
        """Return a parameter in SI, or None if it is not given or has a fault."""
        cell = self.row.cell(name)
        if cell is None:
            return getattr(self.defaults, name, None)
        return self.reader.read(self.row, name, cell, is_stack)

    def word(self, name: str) -> str:
        """Return a text value in lower case, or "" if it is not given."""
        self.reader.used.add(name)
        in_row = name_key(self.row.text(name)) if name in self.row.table.fields else ""
        return in_row or getattr(self.defaults, name, None) or ""

    def report_missing(self, name: str, kind: Kind, instead: str = "") -> None:
        """Report that a source of this type needs a value, unless it was given with a fault."""
        if not self.is_in_row(name):
            self.row.fail(
                name,
                f"A source of type {kind} needs '{name}'{instead}.",
                f'Fill in that column, or set {name} under [groups."{self.group}"] '
                "in the project file."
                if self.group
                else "Fill in that column.",
                code=_MISSING_PARAMETER_CODES[kind],
            )

    def is_in_row(self, name: str) -> bool:
        return name in self.row.table.fields and self.row.cell(name) is not None

    def assume(
        self,
        name: str,
        cause: str,
        remedy: str,
        *,
        code: str,
        word: str = "",
        fix: Fix | None = None,
    ) -> None:
        """Report an assumption once for a column, or for each `word` in it, at its first row."""
        where = self.row.where(name)
        self.row.table.assume_once(where, cause, remedy, code=code, about=(name, word), fix=fix)


@dataclass
class ParameterReader:
    """Reads the parameters of one table in SI.

    `crs_unit` is the unit of its coordinates. `used` are the fields that a source has asked for. A
    column is in `_unit_reported` once any message has been given about its unit.
    """

    table: Table
    crs_unit: str = ""
    used: set[str] = field(default_factory=set)
    _unit_reported: set[str] = field(default_factory=set)
    _cache: dict[tuple[str, str, bool], float | None] = field(default_factory=dict)

    def read(self, row: Row, name: str, cell: Any, is_stack: bool = True) -> float | None:
        """Return a cell's value in SI, or None if it has a fault.

        Each good value of a column is worked out once, but a fault is reported for every row.
        Without `is_stack`, a diameter is that of an area, and may be of any size.
        """
        key = name, repr(cell), is_stack
        if (value := self._cache.get(key)) is None:
            value = self._cache[key] = self._read(row, name, is_stack)
        return value

    def _read(self, row: Row, name: str, is_stack: bool) -> float | None:
        if _TWO_SIDES.match(row.text(name)):
            cause = f"'{row.text(name)}' is two sides, and not one {name}."
            row.fail(
                name,
                cause,
                "Give them in the columns 'length' and 'width'.",
                code="two-sides-in-one-cell",
            )
            return None
        if name not in self.used:
            self.use(name)
            self._check_unit(name)
        heading = self.table.fields[name]
        value = row.quantity(name, _si_unit(name), signed=name in ("elevation", "temperature"))
        is_bare = not (heading.unit or heading.supplied or name in self._unit_reported)
        if value and is_bare:
            self._assume_si_if_doubtful(row, name, value if is_stack or name != "diameter" else 0)
        return value

    @cached_property
    def _mentions(self) -> list[UnitMention]:
        """The units in the titles and notes.

        A note on converting units says nothing of the table's own. A lone F, C or K may be any
        letter, unless something is said to be in it.
        """
        found = mentioned_units(self.table.captions, is_release_unit)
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
        """The first evidence that the table is not in SI, as part of a sentence; "" if none."""
        signs = (sign for sign, unit in self._units_shown() if has_customary_unit(unit))
        return next(signs, "")

    def _units_shown(self) -> Iterator[tuple[str, str]]:
        """Yield each unit that the table shows anywhere, after the words that say where."""
        for mention in self._mentions:
            yield f"a title or note speaks of {mention.unit}", mention.unit
        for name, heading in self.table.fields.items():
            if name in self.table.layout.numeric:
                cell_units = {
                    split_number_and_unit(cell)[1] for cell in set(self.table.column(heading))
                }
                for unit in sorted(filter(None, {heading.unit, *cell_units})):
                    yield f"'{heading.text}' has values in {unit}", unit
        for heading, texts in unit_columns(self.table).items():  # such as `Height UOM`
            if all(len(text) > 1 and is_release_unit(text) for text in texts):
                yield from ((f"'{heading.text}' says {unit}", unit) for unit in texts)
        yield "the coordinates are in feet", self.crs_unit

    def _ask_unit(self, name: str, heading: Heading, *mentioned: str) -> Fix:
        return self.table.ask_unit(name, heading, [*mentioned, *USUAL_UNITS[_si_unit(name)]])

    def stated_unit(self, name: str) -> str | None:
        """Return the unit that a column's heading states, or else a title or note, or None."""
        heading = self.table.fields[name]
        if heading.unit and name in ("velocity", "flow"):
            return with_slash(heading.unit, _si_unit(name))
        return heading.unit or (None if heading.supplied else self._unit_in_captions(name))

    def use(self, name: str) -> None:
        """Mark a column as used, and give its heading the `stated_unit`."""
        self.used.add(name)
        heading, unit = self.table.fields[name], self.stated_unit(name)
        if unit and unit != heading.unit:
            self.table.fields[name] = replace(heading, unit=unit)
            remark = "" if heading.unit else "its unit is in a title or note"
            self.table.explain(name, unit=unit, remark=remark)

    def _unit_in_captions(self, name: str) -> str | None:
        """Return the unit that the titles and notes state for a parameter, if there is just one."""
        fitting = [
            mention
            for mention in self._mentions
            if mention.form != "mention" and _size_in_si(mention.unit, name)
        ]
        nouns = _PARAMETERS[name].nouns
        stated = [mention for mention in fitting if re.search(nouns, mention.subject)] or [
            mention
            for mention in fitting
            if mention.form == "statement" and _is_general(mention) and _applies_to(mention, name)
        ]
        sizes = {_size_in_si(mention.unit, name) for mention in stated}
        return stated[0].unit if len(sizes) == 1 else None

    def _check_unit(self, name: str) -> None:
        heading = self.table.fields[name]
        is_cut = self.table.grid.origin == "features" and len(heading.text) == SHAPEFILE_NAME_LENGTH
        if is_cut and not heading.declared:
            self._check_cut_name(name, heading)
        elif not heading.unit and not heading.supplied:
            self._check_table_label(name, heading)

    def _check_table_label(self, name: str, heading: Heading) -> None:
        """Ask for a column's unit if one only labels the table, as in "Stacks (ft)"."""
        table = self.table
        labels = [
            mention.unit
            for mention in self._mentions
            if mention.form == "label"
            and _is_general(mention)
            and _size_in_si(mention.unit, name) not in (None, 1)
        ]
        if labels and not all(split_number_and_unit(cell)[1] for cell in table.column(heading)):
            self._unit_reported.add(name)
            fix = self._ask_unit(name, heading, labels[0])
            table.fail(
                heading,
                f"A title or note of the table speaks of {labels[0]}, but this column has no unit.",
                str(fix),
                code="unit-only-in-title",
                about=name,
                fix=fix,
            )

    def _check_cut_name(self, name: str, heading: Heading) -> None:
        """Report a shapefile's field whose unit may have been cut off its name."""
        table = self.table
        cause = f"A shapefile cuts field names to ten characters, so '{heading.text}'"
        fix = self._ask_unit(name, heading)
        remedy = f"Use a short name such as elev_ft, hgt_ft or temp_f, or answer this. {fix}"
        if heading.text.endswith("_") or (heading.unit and not _size_in_si(heading.unit, name)):
            table.fields[name] = replace(heading, unit=None)  # so that it is reported only here
            table.problems.error(
                table.where(heading),
                f"{cause} has lost its unit.",
                remedy,
                code="shapefile-lost-unit",
                about=name,
                fix=fix,
            )
            self._unit_reported.add(name)
        elif heading.key not in table.layout.known:
            cause = f"{cause} may have lost a unit. It is read in {_si_unit(name)}."
            table.problems.assume(
                table.where(heading),
                cause,
                remedy,
                code="shapefile-may-have-lost-unit",
                about=name,
                fix=fix,
            )
            self._unit_reported.add(name)

    def _assume_si_if_doubtful(self, row: Row, name: str, value: float) -> None:
        """Report a column with no unit, if the table or this value suggests it is not in SI."""
        parameter, heading = _PARAMETERS[name], self.table.fields[name]
        if sign := self._sign_of_customary_units:
            where, why = self.table.where(heading), sign
        elif not parameter.usual[0] <= value <= parameter.usual[1]:
            where, why = row.where(name), f"{value:g} is likelier to be in {parameter.customary}"
        else:
            return
        if split_number_and_unit(row.raw(name))[1]:
            return
        self._unit_reported.add(name)
        fix = self._ask_unit(name, heading)
        self.table.problems.assume(
            where,
            f"'{heading.text}' has no unit, and is read in {parameter.unit}, though {why}.",
            str(fix),
            code="si-unit-assumed",
            about=name,
            fix=fix,
        )


def _si_unit(parameter: str) -> str:
    return _PARAMETERS[parameter].unit


def _size_in_si(unit: str, parameter: str) -> float | None:
    """Return one of the unit in SI, or None if it cannot be that parameter's."""
    try:
        return convert(1.0, unit, _si_unit(parameter))
    except InputError:
        return None


def _is_general(mention: UnitMention) -> bool:
    """Return True if a title or note gives its unit for no parameter in particular."""
    return not _ANY_NOUN.search(mention.subject)


def _applies_to(mention: UnitMention, parameter: str) -> bool:
    """Return True if a statement that names no parameter includes this one."""
    is_dimension = "dimension" in mention.subject and parameter != "elevation"
    return is_dimension or _si_unit(parameter) != "m" or bool(_EVERYTHING.search(mention.subject))
