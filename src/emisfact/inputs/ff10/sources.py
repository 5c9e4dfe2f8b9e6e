"""The release points of FF10 point files, as rows of a sources table."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyproj
import shapely

from emisfact.common.messages import Problems, bad_input, counted, join_names
from emisfact.common.names import name_key
from emisfact.common.units import METRES_PER_FOOT
from emisfact.inputs.cells.crs import parse_crs, reproject
from emisfact.inputs.ff10.rows import Ff10Row
from emisfact.inputs.formats.grid import WGS84, Grid
from emisfact.inputs.sources.settings import Group
from emisfact.inputs.table.settings import Ff10Options

# As in the design of EPA's scripts from the national inventory to AERMOD.
_RELEASE_TYPES = {"1": "fugitive", "2": "vertical", "3": "horizontal", "4": "horizontal"}
_RELEASE_TYPES |= {"5": "capped", "6": "horizontal", "99": "vertical"}
_GOOSENECK = "4"
_LOWEST_MIXED_M, _HEIGHT_PER_SIGMA = 10, 4.3
_NEEDED = {
    "stack": ("height", "diameter", "temperature", "velocity"),
    "fugitive": ("height", "x_side", "y_side"),
}
_SIDES = {"x_side": "x_length", "y_side": "y_length"}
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
    """`row` is the first that names it."""

    name: str
    row: Ff10Row
    sccs: set[str] = field(default_factory=set)


@dataclass
class UniqueNames:
    taken: set[str] = field(default_factory=set)

    def give(self, parts: Iterable[str], joint: str) -> str:
        name = stem = joint.join(part for part in parts if part not in ("", "-9")) or "unnamed"
        count = 1
        while name_key(name) in self.taken:
            name = f"{stem}.{(count := count + 1)}"
        self.taken.add(name_key(name))
        return name


@dataclass
class ReleasePoints:
    """Rows share a source if they agree in facility, release point, place and parameters."""

    found: dict[tuple[object, ...], ReleasePoint] = field(default_factory=dict)
    names: UniqueNames = field(default_factory=UniqueNames)

    def of(self, row: Ff10Row) -> ReleasePoint:
        key = row.key
        ids = key.ids[0], key.ids[2]
        values = (_comparable(row.text(name)) for name in _RELEASE_FIELDS)
        if (identity := (key.county, *ids, *values)) not in self.found:
            self.found[identity] = ReleasePoint(self.names.give(ids, "_"), row)
        self.found[identity].sccs.add(key.scc)
        return self.found[identity]


def _comparable(text: str) -> object:
    try:
        return float(text)
    except ValueError:
        return text


@dataclass
class SourceRows:
    """One file's release points, with the user's values for those that they lack."""

    file: str
    options: Ff10Options
    groups: Mapping[str, Group]
    problems: Problems
    _lacking: dict[str, dict[str, list[ReleasePoint]]] = field(default_factory=dict)
    _untyped: dict[str, list[ReleasePoint]] = field(default_factory=dict)

    def grid(self, points: Sequence[ReleasePoint], crs: pyproj.CRS) -> Grid:
        rows: list[list[Any]] = [list(_HEADINGS.values())]
        numbers = [-1]
        for point, place in zip(points, self._places(points, crs), strict=True):
            with self.problems.catch(self._where(point)):
                if place and (cells := self._cells(point, place)):
                    rows.append([cells.get(name) for name in _HEADINGS])
                    numbers.append(point.row.number)
        self._report()
        return Grid(self.file, rows, numbers, "frame", crs=crs.to_wkt())

    def _where(self, point: ReleasePoint) -> str:
        return f"{self.file}, line {point.row.number}"

    def _places(self, points: Sequence[ReleasePoint], crs: pyproj.CRS) -> Any:
        places = np.full(len(points), None)
        for index, point in enumerate(points):
            with self.problems.catch(self._where(point)):
                x, y = point.row.value("longitude"), point.row.value("latitude")
                if x is None or y is None or abs(x) > 180 or abs(y) > 90:
                    cause = "The point has no longitude and latitude in fields 24 and 25."
                    raise bad_input(cause, "Give them, or leave it out with 'where'.")
                places[index] = shapely.Point(x, y)
        is_old = np.array([point.row.text("ll_datum").lstrip("0") == "1" for point in points])
        for datum, chosen in ((_NAD27, is_old), (WGS84, ~is_old)):
            if chosen.any():
                places[chosen] = reproject(places[chosen], parse_crs(datum), crs)
        return places

    def _cells(self, point: ReleasePoint, place: Any) -> dict[str, Any] | None:
        code = point.row.text("erptype").lstrip("0").replace("-9", "") or "blank"
        stated = {key.lstrip("0"): kind for key, kind in (self.options.release_types or {}).items()}
        if code not in stated and (code == _GOOSENECK or code not in _RELEASE_TYPES):
            self._untyped.setdefault(code, []).append(point)
        if not (outlet := stated.get(code) or _RELEASE_TYPES.get(code)):
            return None
        kind = "fugitive" if outlet == "fugitive" else "stack"
        values = self._completed(point, kind)
        if not values.keys() >= set(_NEEDED[kind]):
            return None
        scc = next(iter(point.sccs)) if len(point.sccs) == 1 else None
        labels: dict[str, Any] = {"id": point.name, "group": point.name, "wkt": place}
        labels |= {"county": point.row.key.county, "scc": scc}
        if kind == "stack":
            return labels | values | {"type": "point", "outlet": outlet}
        height, sigma_z = values["height"], self._of_group(point, "sigma_z")
        if sigma_z is None:
            sigma_z = height / _HEIGHT_PER_SIGMA if height > _LOWEST_MIXED_M else 0.0
        rectangle = {"type": "area", "anchor": "corner", "angle": 0.0, "sigma_z": sigma_z}
        return labels | rectangle | values

    def _of_group(self, point: ReleasePoint, name: str) -> float | None:
        return getattr(self.groups.get(name_key(point.name)), _SIDES.get(name, name), None)

    def _completed(self, point: ReleasePoint, kind: str) -> dict[str, float]:
        """The row's own values, then those of its [groups.NAME], then the file's defaults."""
        own = _stack(point.row) if kind == "stack" else _fugitive(point.row)
        values: dict[str, float] = {}
        for name, value in own.items():
            defaults = self._of_group(point, name), getattr(getattr(self.options, kind), name, None)
            chosen = next((each for each in (value, *defaults) if each is not None), None)
            if chosen is None and name == "velocity" and "diameter" in values:
                chosen = _velocity(point.row, values["diameter"])
            if chosen is None:
                self._lacking.setdefault(kind, {}).setdefault(name, []).append(point)
            else:
                values[name] = chosen
        return values

    def _report(self) -> None:
        for code, points in self._untyped.items():
            cause = f"The release type (erptype) of {_some(points)} is {code}"
            remedy = (
                f'Say what it is among the file\'s options: release_types = {{ {code} = "..." }}, '
                "with vertical, horizontal, capped or fugitive."
            )
            if code == _GOOSENECK:
                cause = f"{cause}, a gooseneck, which is read as horizontal."
                self.problems.assume(self._where(points[0]), cause, remedy)
            else:
                self.problems.error(self._where(points[0]), f"{cause}, which is not known.", remedy)
        for kind, lacking in self._lacking.items():
            points = list({p.name: p for own in lacking.values() for p in own}.values())
            values = ", ".join(f"{name} = {_EXAMPLES.get(name, _LENGTH)}" for name in lacking)
            cause = f"The file has no {' or '.join(lacking)} for {_some(points)}."
            remedy = f"State your defaults among the file's options: {kind} = {{ {values} }}."
            if lacking.keys() == {"angle"}:
                cause = f"{cause} Their sides are taken to run north and east."
                self.problems.assume(self._where(points[0]), cause, remedy)
            else:
                self.problems.error(self._where(points[0]), cause, remedy)


def _some(points: Sequence[ReleasePoint]) -> str:
    return f"{counted(len(points), 'release point')} ({join_names([p.name for p in points], 3)})"


def _metres(row: Ff10Row, name: str) -> float | None:
    """A blank, -9 and 0 all mean that the value is missing."""
    feet = row.value(name)
    return feet * METRES_PER_FOOT if feet and feet > 0 else None


def _velocity(row: Ff10Row, diameter: float | None) -> float | None:
    flow = row.value("stkflow")
    if not (flow and flow > 0 and diameter):
        return None
    return flow * METRES_PER_FOOT**3 / (math.pi * diameter**2 / 4)


def _stack(row: Ff10Row) -> dict[str, float | None]:
    fahrenheit, diameter = row.value("stktemp"), _metres(row, "stkdiam")
    return {
        "height": _metres(row, "stkhgt"),
        "diameter": diameter,
        "temperature": (fahrenheit + 459.67) / 1.8 if fahrenheit else None,
        "velocity": _metres(row, "stkvel") or _velocity(row, diameter),
    }


def _fugitive(row: Ff10Row) -> dict[str, float | None]:
    return {
        "height": _metres(row, "fug_height"),
        "x_side": _metres(row, "fug_width_xdim"),
        "y_side": _metres(row, "fug_length_ydim"),
        "angle": row.value("fug_angle"),
    }
