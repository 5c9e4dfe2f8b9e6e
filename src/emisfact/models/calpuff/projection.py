"""A control file's map projection, against the project's."""

import re

import pyproj
from pyproj.exceptions import ProjError

from emisfact.core.errors import Problem, bad_input
from emisfact.models.calpuff.control import ControlFile

_PROJ_NAMES = {"TTM": "tmerc", "LCC": "lcc", "EM": "merc", "LAZA": "laea", "PS": "stere"}
# Semi-major axes in metres. Datums on different ellipsoids differ by 100 m or more.
_DATUM_AXES = {
    "WGS": 6378137,
    "NAR": 6378137,
    "NAS": 6378206,
    "NWS": 6370000,
    "ESR": 6371000,
    "EUR": 6378388,
}
_AGREES_WITHIN_M = 1.0


def check_projection(control: ControlFile, crs: pyproj.CRS, x: float, y: float) -> list[Problem]:
    """Refuse a run that puts the project's point (x, y) elsewhere; warn of another datum."""
    settings = control.settings
    word = {
        name: settings[name].word if name in settings else ""
        for name in ("PMAP", "UTMHEM", "DATUM")
    }
    kind = word["PMAP"] or "UTM"
    where = next(
        (
            settings[name].where
            for name in ("IUTMZN" if kind == "UTM" else "PMAP", "PMAP")
            if name in settings
        ),
        control.path.name,
    )
    if kind == "UTM":
        zone = control.number("IUTMZN")
        theirs, parameters = (
            f"UTM zone {zone:g}{word['UTMHEM'] or 'N'}",
            f"+proj=utm +zone={zone:.0f}" + " +south" * (word["UTMHEM"] == "S"),
        )
    else:
        theirs, parameters = f"a {kind} projection", _proj_parameters(control, kind)
    assert crs.ellipsoid is not None
    try:
        axes = f"+a={crs.ellipsoid.semi_major_metre} +b={crs.ellipsoid.semi_minor_metre}"
        there = pyproj.Proj(f"{parameters} {axes}")(*pyproj.Proj(crs)(x, y, inverse=True))
    except ProjError:
        there = (float("inf"), float("inf"))
    if not max(abs(there[0] - x), abs(there[1] - y)) < _AGREES_WITHIN_M:
        raise bad_input(
            f"The run is in {theirs}, which is not the project's {crs.name}.",
            "Set 'crs' to the run's projection; the sources are reprojected to it.",
            where,
        )
    axis = _DATUM_AXES.get(word["DATUM"][:3] or "WGS")
    if axis is None or abs(axis - crs.ellipsoid.semi_major_metre) > 5:
        return [
            Problem(
                where,
                f"The run's datum, {word['DATUM'] or 'WGS-84'}, may not be that of {crs.name}, "
                "which would shift sources by 100 m or more.",
                "Set 'crs' to a system with the run's datum.",
            )
        ]
    return []


def _proj_parameters(control: ControlFile, kind: str) -> str:
    def degrees(name: str) -> float:
        text = control.settings[name].word.replace(" ", "") if name in control.settings else "0"
        match = re.fullmatch(r"([NSEW]?)(-?(?:\d+\.?\d*|\.\d+))([NSEW]?)", text)
        return (
            float(match[2]) * (-1 if match[1] + match[3] in ("S", "W") else 1)
            if match
            else float("nan")
        )

    parallels = (
        f"+lat_1={degrees('XLAT1')} +lat_2={degrees('XLAT2')}"
        if kind == "LCC"
        else f"+lat_ts={degrees('XLAT1')}" * (kind == "PS")
    )
    false = f"+x_0={control.number('FEAST', 0) * 1000} +y_0={control.number('FNORTH', 0) * 1000}"
    return (
        f"+proj={_PROJ_NAMES.get(kind, 'unknown')} +lat_0={degrees('RLAT0')} "
        f"+lon_0={degrees('RLON0')} {parallels} {false}"
    )
