"""A source's type, and the outline of an area that is given by a point and its dimensions."""

import re
from typing import Any

from emisfact.common.fixes import Fix
from emisfact.common.messages import suggest
from emisfact.core.sources import Circle, Kind, Rectangle
from emisfact.inputs.sources.parameters import SourceCells
from emisfact.inputs.table.headings import Heading
from emisfact.inputs.table.table import Table

_SPELLINGS: dict[Kind, str] = {
    "point": "point, stack, pointcap, pointhor, capped, horizontal, capped point, capped stack, "
    "horizontal point, horizontal stack, vertical stack, vertical point, p, c, h",
    "volume": "volume, v",
    "area": "area, polygon, areapoly, areacirc, rectangle, rectangular area, circle, "
    "circular area, a",
    "line": "line, road, l, n",
}
TYPE_WORDS = {word: kind for kind, words in _SPELLINGS.items() for word in words.split(", ")}
# The dimension of each type's geometry, as shapely counts it, and the name of each dimension.
_DIMENSIONS = {"point": 0, "volume": 0, "line": 1, "area": 2}
_SHAPE_NAMES = ("point", "line", "polygon")
_WRONG_SHAPE_CODES = {
    "point": "point-needs-point",
    "volume": "volume-needs-point",
    "line": "line-needs-line",
    "area": "area-needs-polygon",
}
_SIDES = ("x_length", "y_length", "length", "width", "side")
SMALLEST_SIZE_M = 0.1


def source_kind(cells: SourceCells, geometry: Any, dimension: int) -> Kind | None:
    """Return the type that the row states or implies, or None if that cannot be told.

    `dimension` is that of its geometry, and -1 if the geometry has a fault.
    """
    row = cells.row
    type_word = _type_word(cells)
    if not type_word and dimension == 0:
        type_word = _kind_by_parameters(cells)
        if not type_word:
            fix = None if "type" in row.table.fields else _ask_type(row.table)
            row.fail(
                "type",
                "The source may be a point or a volume.",
                f"Give it a type. {fix or ''}".strip(),
                code="missing-source-type",
                fix=fix,
            )
            return None
    if not type_word:
        return None if dimension < 1 else "line" if dimension == 1 else "area"
    if type_word not in TYPE_WORDS:
        choices = [*_SPELLINGS, "capped", "horizontal", "rectangle", "circle"]
        row.fail(
            "type",
            f"'{row.text('type')}' is not a source type.",
            suggest(type_word, choices),
            code="unknown-source-type",
        )
        return None
    kind = TYPE_WORDS[type_word]
    if geometry is None or dimension == _DIMENSIONS[kind]:
        return kind
    if dimension or kind != "area" or not any(map(cells.is_given, (*_SIDES, "radius", "diameter"))):
        remedy = "Correct the type or the geometry."
        if dimension == 0:
            other = "'x_length' and 'y_length', or 'radius'" if kind == "area" else "'x2' and 'y2'"
            remedy = f"Give it {other}; or correct the type or the geometry."
        cause = (
            f"A source of type {kind} needs a {_SHAPE_NAMES[_DIMENSIONS[kind]]}, "
            f"but this is a {_SHAPE_NAMES[dimension]}."
        )
        row.fail("type", cause, remedy, code=_WRONG_SHAPE_CODES[kind])
    return kind


def is_line(cells: SourceCells) -> bool:
    """Return whether a source has a line's type, or else a width, in its row or its group."""
    kind = stated_kind(cells)
    return kind == "line" or (kind is None and cells.is_given("width"))


def stated_kind(cells: SourceCells) -> Kind | None:
    """Return the type that the row or its group states, or None if that is blank or unknown."""
    return TYPE_WORDS.get(_type_word(cells))


def _type_word(cells: SourceCells) -> str:
    return cells.word("type").removesuffix(" source")


def _kind_by_parameters(cells: SourceCells) -> str:
    """Return the type that the given parameters imply, or "" if they fit several or none.

    The surest signs are tried first.
    """
    for signs in (
        {"point": ["diameter"], "volume": ["sigma_y"]},
        {"point": ["velocity", "flow"], "volume": ["vertical_size"]},
        {"area": ["x_length", "length", "radius"]},
    ):
        if kinds := [kind for kind, names in signs.items() if any(map(cells.is_given, names))]:
            return "" if kinds[1:] else kinds[0]
    return ""


def read_sides(cells: SourceCells) -> tuple[float, float] | None:
    """Return the x and y sides in metres, if both are given. A `length` is the y side."""
    for names in _side_fields(cells):
        x_length, y_length = (cells.value(name) or 0.0 for name in names)
        if x_length and y_length:
            return x_length, y_length
    return None


def _side_fields(cells: SourceCells) -> list[tuple[str, str]]:
    """Return the pairs of fields that give both sides: the row's own first, then its group's."""
    pairs = ("x_length", "y_length"), ("width", "length"), ("side", "side")
    given = (names for names in pairs if all(map(cells.is_given, names)))
    return sorted(given, key=lambda names: not all(map(cells.is_in_row, names)))


def read_outline(cells: SourceCells, point: Any) -> Rectangle | Circle | None:
    """Return the rectangle or circle that an area has at this point, or None if it has a fault."""
    type_word, row = cells.word("type"), cells.row
    lengths = None if "circ" in type_word else read_sides(cells)
    radius = None if "rect" in type_word else cells.value("radius")
    if not (radius or lengths or "rect" in type_word):
        radius = (cells.value("diameter", is_stack=False) or 0.0) / 2
    if lengths and radius:
        row.fail(
            "type",
            "The area has both sides and a radius.",
            "Write rectangle or circle.",
            code="sides-and-radius",
        )
    elif radius and radius > SMALLEST_SIZE_M:
        return Circle(point.x, point.y, radius)
    elif lengths and min(lengths) > SMALLEST_SIZE_M:
        return _rectangle(cells, point, *lengths)
    elif row.ok:
        row.fail(
            "type",
            "The area has next to no size.",
            "Give a rectangle both 'x_length' and 'y_length', or a circle its 'radius'.",
            code="area-without-size",
        )
    return None


def _rectangle(cells: SourceCells, point: Any, x_length: float, y_length: float) -> Rectangle:
    """Return the rectangle with its corner or centre at the point, turned by the row's angle."""
    row, table = cells.row, cells.row.table
    cells.reader.used.add("angle")
    degrees = row.parse("angle", lambda cell: table.number(_without_degrees(cell)))
    degrees = (cells.defaults.angle or 0.0) if degrees is None else degrees
    heading = table.fields.get("angle")
    if heading and "rad" in (heading.unit or "").lower():
        table.fail(
            heading,
            "The angle is not in degrees.",
            "Give degrees, clockwise from north.",
            code="angle-not-in-degrees",
        )
    if x_length != y_length and _side_fields(cells)[0] == ("width", "length"):
        fix = None
        if {"length", "width"} <= table.fields.keys():
            length, width = table.fields["length"], table.fields["width"]
            fix = table.ask(
                "Which way does the length run, before the rectangle is turned?",
                table.option("North", _as_sides(x_length=width, y_length=length)),
                table.option("East", _as_sides(x_length=length, y_length=width)),
            )
        cells.assume(
            "length",
            "A rectangle's length is taken to run north and its width east, before it is turned.",
            f"Name the sides x_length (east) and y_length (north). {fix or ''}".strip(),
            code="length-runs-north",
            fix=fix,
        )
    rectangle = Rectangle(point.x, point.y, x_length, y_length, (degrees + 180) % 360 - 180)
    anchor = cells.word("anchor")
    if anchor not in ("", "corner", "centre", "center"):
        row.fail(
            "anchor",
            f"'{anchor}' is not an anchor.",
            "Write corner or centre.",
            code="unknown-anchor",
        )
    return rectangle.centred() if anchor.startswith("cent") else rectangle


def _without_degrees(cell: Any) -> Any:
    return re.sub(r" ?(?:[°º]|deg\w*)$", "", cell) if isinstance(cell, str) else cell


def _ask_type(table: Table) -> Fix:
    """Return the question of the sources' type, for a table with no such column."""
    kinds = {"point": "Stacks", "volume": "Volumes", "area": "Areas"}
    texts = (heading for heading in table.unread if not table.fixes.has_figures(heading))
    return table.ask(
        "What are the sources?",
        *(table.option(label, values={"type": kind}) for kind, label in kinds.items()),
        *(table.option(f"What {table.fixes.shown(h)} says", {"type": h}) for h in texts),
    )


def _as_sides(**headings: Heading) -> dict[str, Heading]:
    """Return the columns by these names, each with the unit that it is read in."""
    return {f"{name} ({h.unit})" if h.unit else name: h for name, h in headings.items()}
