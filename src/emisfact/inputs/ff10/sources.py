"""The release points of FF10 point files, as rows of a sources table."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, get_args

import numpy as np
import pyproj
import shapely

from emisfact.common.fixes import BLANK, Blank, Option
from emisfact.common.messages import Fix, Problems, bad_input, counted, join_names
from emisfact.common.names import name_key
from emisfact.common.units import METRES_PER_FOOT, convert
from emisfact.inputs.cells.crs import parse_crs, reproject
from emisfact.inputs.ff10.selection import process_key
from emisfact.inputs.formats.ff10 import Ff10Row, without_decimal
from emisfact.inputs.formats.grid import WGS84, Grid
from emisfact.inputs.sources.settings import Group
from emisfact.inputs.table.settings import Ff10Options, ReleaseType

# The outlet for each erptype, as in the design of EPA's scripts from the NEI to AERMOD.
_RELEASE_TYPES = {"1": "fugitive", "2": "vertical", "3": "horizontal", "4": "horizontal"}
_RELEASE_TYPES |= {"5": "capped", "6": "horizontal", "99": "vertical"}
_GOOSENECK = "4"
# Those scripts give a fugitive above this height a sigma_z of its height / 4.3, and others none.
_LOWEST_MIXED_M, _HEIGHT_PER_SIGMA = 10, 4.3
_NEEDED = {
    "stack": ("height", "diameter", "temperature", "velocity"),
    "fugitive": ("height", "x_side", "y_side"),
}
# The settings of [groups.NAME] that are named otherwise than the file's defaults.
_GROUP_SETTINGS = {"x_side": "x_length", "y_side": "y_length"}
_LENGTH = '"... ft"'
_EXAMPLES = {"temperature": '"... F"', "velocity": '"... ft/s"', "angle": "0"}
_RELEASE_FIELDS = (
    *("erptype", "longitude", "latitude", "ll_datum", "stkhgt", "stkdiam", "stktemp", "stkflow"),
    *("stkvel", "fug_height", "fug_width_xdim", "fug_length_ydim", "fug_angle"),
)
_NAD27 = "EPSG:4267"
# The heading of each value in a sources table.
_HEADINGS = {name: name for name in ("id", "group", "type", "outlet", "county", "scc", "wkt")} | {
    "height": "height (m)",
    "diameter": "diameter (m)",
    "temperature": "temperature (K)",
    "velocity": "velocity (m/s)",
    "sigma_z": "sigma_z (m)",
    "x_side": "x_length (m)",
    "y_side": "y_length (m)",
    "angle": "angle",
    "anchor": "anchor",
}


@dataclass
class ReleasePoint:
    """One source of the project. `row` is the first that names it, and `sccs` are those of all."""

    name: str
    row: Ff10Row
    sccs: set[str] = field(default_factory=set)


@dataclass
class UniqueNames:
    """Makes names that differ from each other, even when letter case is ignored."""

    taken: set[str] = field(default_factory=set)

    def add(self, parts: Iterable[str], separator: str) -> str:
        """Return a new name from the parts that are not missing, numbered if it is taken."""
        name = stem = separator.join(part for part in parts if part not in ("", "-9")) or "unnamed"
        count = 1
        while name_key(name) in self.taken:
            count += 1
            name = f"{stem}.{count}"
        self.taken.add(name_key(name))
        return name


@dataclass
class ReleasePoints:
    """The release points found so far.

    Rows share one if they agree in facility, release point, place and release parameters.
    """

    found: dict[tuple[object, ...], ReleasePoint] = field(default_factory=dict)
    names: UniqueNames = field(default_factory=UniqueNames)

    def add(self, row: Ff10Row) -> ReleasePoint:
        """Return the release point of a row, which is new unless an earlier row has it."""
        key = process_key(row)
        facility, _, release_point, _ = key.ids
        ids = facility, release_point
        values = (_comparable(row.text(name)) for name in _RELEASE_FIELDS)
        if (identity := (key.county, *ids, *values)) not in self.found:
            self.found[identity] = ReleasePoint(self.names.add(ids, "_"), row)
        self.found[identity].sccs.add(key.scc)
        return self.found[identity]


@dataclass
class ReleasePointTable:
    """Makes the sources table of one file, with the user's values for those that it lacks.

    `section` is the section of project.toml that holds the file's `options`, and `position` the
    file's place in it.
    """

    file: str
    section: str
    options: Ff10Options
    groups: Mapping[str, Group]
    problems: Problems
    position: int | None = None
    # The points that lack each value, by "stack" or "fugitive" and then by the value's name.
    _lacking: dict[str, dict[str, list[ReleasePoint]]] = field(default_factory=dict)
    # The points with each erptype that is unknown or ambiguous.
    _untyped: dict[str, list[ReleasePoint]] = field(default_factory=dict)

    def grid(self, points: Sequence[ReleasePoint], crs: pyproj.CRS) -> Grid:
        """Return the table in `crs`. A point that cannot be used is reported and left out."""
        rows: list[list[Any]] = [list(_HEADINGS.values())]
        numbers = [-1]
        for point, place in zip(points, self._places(points, crs), strict=True):
            with self.problems.catch(point.row.where):
                if place and (cells := self._cells(point, place)):
                    rows.append([cells.get(name) for name in _HEADINGS])
                    numbers.append(point.row.line)
        self._report_release_types()
        self._report_missing_values()
        return Grid(self.file, rows, numbers, "frame", crs=crs.to_wkt())

    def _places(self, points: Sequence[ReleasePoint], crs: pyproj.CRS) -> Any:
        """Return an array of each point's position in `crs`, with None where it has none."""
        places = np.full(len(points), None)
        for index, point in enumerate(points):
            with self.problems.catch(point.row.where):
                x, y = point.row.checked_number("longitude"), point.row.checked_number("latitude")
                if x is None or y is None or abs(x) > 180 or abs(y) > 90:
                    cause = "The point has no longitude and latitude in fields 24 and 25."
                    raise bad_input(
                        cause, "Give them, or leave it out with 'where'.", code="ff10-no-position"
                    )
                places[index] = shapely.Point(x, y)
        is_nad27 = np.array([point.row.code("ll_datum").lstrip("0") == "1" for point in points])
        for datum, chosen in ((_NAD27, is_nad27), (WGS84, ~is_nad27)):
            if chosen.any():
                places[chosen] = reproject(places[chosen], parse_crs(datum), crs)
        return places

    def _cells(self, point: ReleasePoint, place: Any) -> dict[str, Any] | None:
        """Return a point's cells by the keys of `_HEADINGS`, or None if it lacks a needed one."""
        code = point.row.code("erptype").lstrip("0").replace("-9", "") or "blank"
        stated = {
            without_decimal(key).lstrip("0"): kind
            for key, kind in (self.options.release_types or {}).items()
        }
        if code not in stated and (code == _GOOSENECK or code not in _RELEASE_TYPES):
            self._untyped.setdefault(code, []).append(point)
        if not (outlet := stated.get(code) or _RELEASE_TYPES.get(code)):
            return None
        kind = "fugitive" if outlet == "fugitive" else "stack"
        values = self._release_values(point, kind)
        if not values.keys() >= set(_NEEDED[kind]):
            return None
        scc = next(iter(point.sccs)) if len(point.sccs) == 1 else None
        labels: dict[str, Any] = {"id": point.name, "group": point.name, "wkt": place}
        labels |= {"county": process_key(point.row).county, "scc": scc}
        if kind == "stack":
            return labels | values | {"type": "point", "outlet": outlet}
        height, sigma_z = values["height"], self._group_setting(point, "sigma_z")
        if sigma_z is None:
            sigma_z = height / _HEIGHT_PER_SIGMA if height > _LOWEST_MIXED_M else 0.0
        rectangle = {"type": "area", "anchor": "corner", "angle": 0.0, "sigma_z": sigma_z}
        return labels | rectangle | values

    def _group_setting(self, point: ReleasePoint, name: str) -> float | None:
        return getattr(self.groups.get(name_key(point.name)), _GROUP_SETTINGS.get(name, name), None)

    def _release_values(self, point: ReleasePoint, kind: str) -> dict[str, float]:
        """Return the parameters in SI: the row's, else its group's, else the file's defaults."""
        in_row = _stack_values(point.row) if kind == "stack" else _fugitive_values(point.row)
        defaults = self.options.stack if kind == "stack" else self.options.fugitive
        values: dict[str, float] = {}
        for name, value in in_row.items():
            candidates = value, self._group_setting(point, name), getattr(defaults, name, None)
            chosen = next((each for each in candidates if each is not None), None)
            if chosen is None and name == "velocity" and "diameter" in values:
                chosen = _velocity_from_flow(point.row, values["diameter"])
            if chosen is None:
                self._lacking.setdefault(kind, {}).setdefault(name, []).append(point)
            else:
                values[name] = chosen
        return values

    def _report_release_types(self) -> None:
        for code, points in self._untyped.items():
            cause = f"The release type (erptype) of {_named(points)} is {code}"
            remedy = (
                f'Say what it is among the file\'s options: release_types = {{ {code} = "..." }}, '
                "with vertical, horizontal, capped or fugitive."
            )
            outlets = get_args(ReleaseType)
            options = (Option(outlet, {"release_types": {code: outlet}}) for outlet in outlets)
            fix = Fix.choice(self.section, "What is that type?", *options).of_entry(self.position)
            if code == _GOOSENECK:
                cause = f"{cause}, a gooseneck, which is read as horizontal."
                self.problems.assume(
                    points[0].row.where, cause, remedy, code="ff10-gooseneck", fix=fix
                )
            else:
                self.problems.error(
                    points[0].row.where,
                    f"{cause}, which is not known.",
                    remedy,
                    code="ff10-unknown-release-type",
                    about=code,
                    fix=fix,
                )

    def _report_missing_values(self) -> None:
        for kind, lacking in self._lacking.items():
            points = list({p.name: p for some in lacking.values() for p in some}.values())
            values = ", ".join(f"{name} = {_EXAMPLES.get(name, _LENGTH)}" for name in lacking)
            cause = f"The file has no {' or '.join(lacking)} for {_named(points)}."
            remedy = f"State your defaults among the file's options: {kind} = {{ {values} }}."
            if lacking.keys() == {"angle"}:
                cause = f"{cause} Their sides are taken to run north and east."
                fix = Fix.choice(
                    self.section,
                    "How are they turned?",
                    Option("Not at all", {kind: {"angle": 0}}),
                    Option("Clockwise", {kind: {"angle": BLANK}}, Blank("the degrees", float)),
                ).of_entry(self.position)
                self.problems.assume(
                    points[0].row.where, cause, remedy, code="ff10-no-fugitive-angle", fix=fix
                )
            else:
                self.problems.error(
                    points[0].row.where,
                    cause,
                    remedy,
                    code="ff10-missing-release-values",
                    about=kind,
                )


def _comparable(text: str) -> object:
    """Return a field as a number if it is one, so that 10 and 10.0 are equal."""
    try:
        return float(text)
    except ValueError:
        return text


def _named(points: Sequence[ReleasePoint]) -> str:
    """Return words such as "2 release points (F1_R1, F1_R2)"."""
    return f"{counted(len(points), 'release point')} ({join_names([p.name for p in points], 3)})"


def _metres(row: Ff10Row, name: str) -> float | None:
    """Return a field in ft or ft/s as m or m/s, or None for a blank, -9 or 0."""
    feet = row.checked_number(name)
    return feet * METRES_PER_FOOT if feet and feet > 0 else None


def _velocity_from_flow(row: Ff10Row, diameter: float | None) -> float | None:
    """Return the exit velocity in m/s from the flow in ft³/s and a diameter in m, if known."""
    flow = row.checked_number("stkflow")
    if not (flow and flow > 0 and diameter):
        return None
    return flow * METRES_PER_FOOT**3 / (math.pi * diameter**2 / 4)


def _stack_values(row: Ff10Row) -> dict[str, float | None]:
    fahrenheit, diameter = row.checked_number("stktemp"), _metres(row, "stkdiam")
    return {
        "height": _metres(row, "stkhgt"),
        "diameter": diameter,
        "temperature": convert(fahrenheit, "F", "K") if fahrenheit else None,
        "velocity": _metres(row, "stkvel") or _velocity_from_flow(row, diameter),
    }


def _fugitive_values(row: Ff10Row) -> dict[str, float | None]:
    return {
        "height": _metres(row, "fug_height"),
        "x_side": _metres(row, "fug_width_xdim"),
        "y_side": _metres(row, "fug_length_ydim"),
        "angle": row.checked_number("fug_angle"),
    }
