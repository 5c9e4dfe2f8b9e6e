"""CALPUFF's map projections, against the project's."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import pyproj
from pyproj.exceptions import ProjError

from emisfact.common.messages import Assumption, Problem, bad_input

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
class Map:
    """`angles` are the first of `ANGLES`, in degrees north and east. `false_origin` is in km."""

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
        signs = ("NS", "EW", "NS", "NS")
        return [
            f"{round(abs(angle), 9)}{letters[angle < 0]}"
            for angle, letters in zip(self.angles, signs, strict=False)
        ]

    def settings(self) -> Mapping[str, object]:
        """As input group 4 gives it."""
        zone = {"IUTMZN": self.zone, "UTMHEM": self.hemisphere} if self.kind == "UTM" else {}
        angles = dict(zip(ANGLES, self.angle_texts(), strict=False))
        false_origin = dict(zip(("FEAST", "FNORTH"), self.false_origin, strict=False))
        return {"PMAP": self.kind, **zone, **angles, **false_origin, "DATUM": self.datum}

    def agrees_with(self, crs: pyproj.CRS, x: float, y: float) -> bool:
        """Whether it puts the project's point (x, y) in the same place, datums apart."""
        assert crs.ellipsoid is not None
        axes = f"+a={crs.ellipsoid.semi_major_metre} +b={crs.ellipsoid.semi_minor_metre}"
        try:
            there = pyproj.Proj(f"{self._proj()} {axes}")(*pyproj.Proj(crs)(x, y, inverse=True))
        except ProjError:
            return False
        return bool(max(abs(there[0] - x), abs(there[1] - y)) < _AGREES_WITHIN_M)

    def _proj(self) -> str:
        if self.kind == "UTM":
            return f"+proj=utm +zone={self.zone}" + " +south" * (self.hemisphere == "S")
        names = ("lat_0", "lon_0", "lat_ts" if self.kind == "PS" else "lat_1", "lat_2")
        values = dict(zip(names, self.angles, strict=False))
        values |= dict(zip(("x_0", "y_0"), (km * 1000 for km in self.false_origin), strict=False))
        terms = " ".join(f"+{name}={value}" for name, value in values.items())
        return f"+proj={_PROJ_NAMES.get(self.kind, 'unknown')} {terms}"


def degrees(text: str) -> float:
    """Such as 97.5W; NaN if it is no angle."""
    match = re.fullmatch(r"([NSEW]?)(-?(?:\d+\.?\d*|\.\d+))([NSEW]?)", text.replace(" ", ""))
    if not match:
        return math.nan
    return float(match[2]) * (-1 if match[1] + match[3] in ("S", "W") else 1)


def check_map(theirs: Map, crs: pyproj.CRS, x: float, y: float, datum: str | None) -> list[Problem]:
    """Refuse a run that puts the project's point elsewhere. `datum` is the project's, if stated."""
    if not theirs.agrees_with(crs, x, y):
        raise bad_input(
            f"The run is in {theirs.describe()}, which is not the project's {crs.name}.",
            "Set 'crs' to the run's projection; the sources are reprojected to it.",
            theirs.where,
        )
    if theirs.datum == datum or theirs.datum[:3] in (name[:3] for name in _datums_like(crs)):
        return []
    return [
        Assumption(
            theirs.where,
            f"The run's datum, {theirs.datum}, may not be that of {crs.name}, "
            "which would shift sources by 100 m or more.",
            "Set 'crs' to a system with the run's datum. If the coordinates are already in it, "
            f'set datum = "{theirs.datum}" under [calpuff].',
        )
    ]


def map_of(crs: pyproj.CRS, x: float, y: float, datum: str | None) -> Map | None:
    """The project's system in CALPUFF's terms, if it has them."""
    alike, operation = _datums_like(crs), crs.coordinate_operation
    if operation is None or not (datum or alike):
        return None
    is_nad83 = "1983" in (crs.datum.name if crs.datum else "")
    base = Map(datum=datum or ("NAR-C" if is_nad83 else alike[0]))

    def parameter(*words: str) -> float:
        """In radians or metres."""
        for given in operation.params:
            if any(word in given.name.lower() for word in words):
                return float(given.value) * given.unit_conversion_factor
        return 0.0

    origin = ("latitude of natural", "latitude of false", "latitude of projection")
    names = (origin, ("longitude of",), ("1st standard",), ("2nd standard",))
    angles = tuple(round(math.degrees(parameter(*words)), 9) for words in names)
    false_origin = (parameter("easting") / 1000, parameter("northing") / 1000)
    zone = round((angles[1] + 183) / 6)
    candidates = [replace(base, zone=zone, hemisphere=hemisphere) for hemisphere in "NS"] + [
        replace(base, kind=kind, angles=angles[: ANGLE_COUNTS[kind]], false_origin=false_origin)
        for kind in WITH_FALSE_ORIGIN
    ]
    # One point could agree by chance, near the origin.
    points = ((x, y), (x + 50_000, y + 50_000))
    return next((c for c in candidates if all(c.agrees_with(crs, *xy) for xy in points)), None)


def _datums_like(crs: pyproj.CRS) -> list[str]:
    """Datums on different ellipsoids differ by 100 m or more."""
    axis = crs.ellipsoid.semi_major_metre if crs.ellipsoid else math.nan
    return [name for name, theirs in _DATUM_AXES.items() if abs(theirs - axis) < _SAME_AXIS_M]
