"""CALPUFF's map projections, and how they compare with the project's coordinate system."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import pyproj
from pyproj.exceptions import ProjError

from emisfact.common.messages import Assumption, Fix, Problem, bad_input

_PROJ_NAMES = {"TTM": "tmerc", "LCC": "lcc", "EM": "merc", "LAZA": "laea", "PS": "stere"}
# The first three letters of a datum give its ellipsoid, here by its semi-major axis in metres.
_DATUM_AXES = {
    "WGS-84": 6378137,
    "NAR-C": 6378137,
    "NAS-C": 6378206,
    "NWS-84": 6370000,
    "ESR-S": 6371000,
    "EUR-M": 6378388,
}
_SAME_AXIS_M = 10
_AGREES_WITHIN_M = 1.0
ANGLES = ("RLAT0", "RLON0", "XLAT1", "XLAT2")
# How many of those angles each projection takes.
ANGLE_COUNTS = {"UTM": 0, "LCC": 4, "PS": 3, "EM": 2, "LAZA": 2, "TTM": 2}
WITH_FALSE_ORIGIN = ("LCC", "LAZA", "TTM")


@dataclass(frozen=True)
class MapProjection:
    """A map projection and datum, as input group 4 or an external file's header states them.

    `kind` is PMAP. `angles` are as many of `ANGLES` as it takes, in degrees north and east.
    `false_origin` is the false easting and northing in km.
    """

    kind: str = "UTM"
    zone: int = 0
    hemisphere: str = "N"
    angles: tuple[float, ...] = ()
    false_origin: tuple[float, ...] = ()
    datum: str = "WGS-84"
    where: str = field(default="", compare=False)

    def describe(self) -> str:
        is_utm = self.kind == "UTM"
        return f"UTM zone {self.zone}{self.hemisphere}" if is_utm else f"a {self.kind} projection"

    def angle_texts(self) -> list[str]:
        """Return the angles as the model writes them, such as 40.0N and 97.0W."""
        signs = ("NS", "EW", "NS", "NS")
        return [
            f"{round(abs(angle), 9)}{letters[angle < 0]}"
            for angle, letters in zip(self.angles, signs, strict=False)
        ]

    def settings(self) -> Mapping[str, object]:
        """Return the assignments of input group 4 that state this projection."""
        zone = {"IUTMZN": self.zone, "UTMHEM": self.hemisphere} if self.kind == "UTM" else {}
        angles = dict(zip(ANGLES, self.angle_texts(), strict=False))
        false_origin = dict(zip(("FEAST", "FNORTH"), self.false_origin, strict=False))
        return {"PMAP": self.kind, **zone, **angles, **false_origin, "DATUM": self.datum}

    def agrees_with(self, crs: pyproj.CRS, x: float, y: float) -> bool:
        """Return whether it puts the project's point (x, y) in the same place, datums apart."""
        assert crs.ellipsoid is not None
        axes = f"+a={crs.ellipsoid.semi_major_metre} +b={crs.ellipsoid.semi_minor_metre}"
        try:
            there = pyproj.Proj(f"{self._proj_string()} {axes}")(
                *pyproj.Proj(crs)(x, y, inverse=True)
            )
        except ProjError:
            return False
        return bool(max(abs(there[0] - x), abs(there[1] - y)) < _AGREES_WITHIN_M)

    def _proj_string(self) -> str:
        if self.kind == "UTM":
            return f"+proj=utm +zone={self.zone}" + " +south" * (self.hemisphere == "S")
        names = ("lat_0", "lon_0", "lat_ts" if self.kind == "PS" else "lat_1", "lat_2")
        values = dict(zip(names, self.angles, strict=False))
        values |= dict(zip(("x_0", "y_0"), (km * 1000 for km in self.false_origin), strict=False))
        terms = " ".join(f"+{name}={value}" for name, value in values.items())
        return f"+proj={_PROJ_NAMES.get(self.kind, 'unknown')} {terms}"


def degrees(text: str) -> float:
    """Return the degrees north or east of a text such as 97.5W, or NaN if it is no angle."""
    match = re.fullmatch(r"([NSEW]?)(-?(?:\d+\.?\d*|\.\d+))([NSEW]?)", text.replace(" ", ""))
    if not match:
        return math.nan
    return float(match[2]) * (-1 if match[1] + match[3] in ("S", "W") else 1)


def check_projection(
    run_map: MapProjection, crs: pyproj.CRS, x: float, y: float, datum: str | None
) -> list[Problem]:
    """Refuse a run whose projection puts the project's point (x, y) elsewhere.

    Return an assumption if the two datums may differ. `datum` is the project's setting, if any.
    """
    if not run_map.agrees_with(crs, x, y):
        raise bad_input(
            f"The run is in {run_map.describe()}, which is not the project's {crs.name}.",
            "Set 'crs' to the run's projection; the sources are reprojected to it.",
            run_map.where,
            code="calpuff-projection-differs",
        )
    if run_map.datum == datum or run_map.datum[:3] in (name[:3] for name in _datums_like(crs)):
        return []
    return [
        Assumption(
            run_map.where,
            f"The run's datum, {run_map.datum}, may not be that of {crs.name}, "
            "which would shift sources by 100 m or more.",
            "Set 'crs' to a system with the run's datum. If the coordinates are already in it, "
            f'set datum = "{run_map.datum}" under [calpuff].',
            code="calpuff-datum-may-differ",
            about=run_map.datum,
            fix=Fix.confirm(
                "calpuff", "Are the coordinates in it?", {"datum": run_map.datum}, "change 'crs'"
            ),
        )
    ]


def projection_of(crs: pyproj.CRS, x: float, y: float, datum: str | None) -> MapProjection | None:
    """Return the project's coordinate system as one of CALPUFF's, or None if it has no such."""
    alike, operation = _datums_like(crs), crs.coordinate_operation
    if operation is None or not (datum or alike):
        return None
    is_nad83 = "1983" in (crs.datum.name if crs.datum else "")
    base = MapProjection(datum=datum or ("NAR-C" if is_nad83 else alike[0]))

    def parameter(*words: str) -> float:
        """Return the parameter that has any of these words in its name, in radians or metres."""
        for given in operation.params:
            if any(word in given.name.lower() for word in words):
                return float(given.value) * given.unit_conversion_factor
        return 0.0

    origin = ("latitude of natural", "latitude of false", "latitude of projection")
    names = (origin, ("longitude of",), ("1st standard",), ("2nd standard",))
    angles = tuple(round(math.degrees(parameter(*words)), 9) for words in names)
    false_origin = (parameter("easting") / 1000, parameter("northing") / 1000)
    zone = round((angles[1] + 183) / 6)
    candidates = [replace(base, zone=zone, hemisphere=hemisphere) for hemisphere in "NS"]
    candidates += [
        replace(base, kind=kind, angles=angles[: ANGLE_COUNTS[kind]], false_origin=false_origin)
        for kind in WITH_FALSE_ORIGIN
    ]
    # One point could agree by chance, near the origin.
    points = ((x, y), (x + 50_000, y + 50_000))
    for candidate in candidates:
        if all(candidate.agrees_with(crs, *point) for point in points):
            return candidate
    return None


def _datums_like(crs: pyproj.CRS) -> list[str]:
    """Return the model's datums that have the ellipsoid of `crs`.

    Datums on different ellipsoids differ by 100 m or more.
    """
    axis = crs.ellipsoid.semi_major_metre if crs.ellipsoid else math.nan
    return [
        name for name, datum_axis in _DATUM_AXES.items() if abs(datum_axis - axis) < _SAME_AXIS_M
    ]
