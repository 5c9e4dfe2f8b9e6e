"""Coordinate systems: checking the project's, and converting into it from any other."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
import pyproj
import shapely
from pyproj.exceptions import ProjError
from pyproj.network import is_network_enabled, set_network_enabled

from emisfact.common.arrays import Floats, Mask
from emisfact.common.fixes import Blank, Option
from emisfact.common.messages import Assumption, Fix, Problems, bad_input
from emisfact.inputs.formats.grid import WGS84

_ZONE_MARGIN_DEGREES = 3.0
_STEP_M = 10.0
# UTM is within 0.1% and 3° in its zone. Airports report the wind to the nearest 10°.
_USUAL_SCALE_ERROR = 0.005
_USUAL_TURN_DEGREES = 5.0
_WORST_SCALE_ERROR = 0.05


def parse_crs(text: str | int) -> pyproj.CRS:
    """Return the system that an EPSG code, WKT or PROJ string names."""
    try:
        return pyproj.CRS.from_user_input(text)
    except (ProjError, ValueError) as error:
        raise bad_input(
            f"'{str(text)[:60]}' is not a known coordinate system.",
            "Give an EPSG code, such as EPSG:26913 for NAD83 UTM zone 13N.",
            code="unknown-crs",
        ) from error


def model_crs(text: str | int | None) -> pyproj.CRS:
    """Return the project's system, which must be projected and in metres."""
    remedy = 'Use a projected system in metres, such as crs = "EPSG:26913" (NAD83 UTM zone 13N).'
    if text is None:
        raise bad_input("The project has no 'crs'.", remedy, code="missing-crs")
    crs = parse_crs(text)
    if not crs.is_projected or crs.axis_info[0].unit_conversion_factor != 1:
        unit = crs.axis_info[0].unit_name if crs.axis_info else "unknown"
        unit = "degrees" if "degree" in unit else "feet" if "foot" in unit else unit
        raise bad_input(
            f"{crs.name} is in {unit}, but the models need projected metres.",
            remedy,
            code="crs-not-in-metres",
        )
    return crs


def utm_crs(longitude: float, latitude: float) -> str:
    """Return the code of a place's UTM zone on WGS 84, such as "EPSG:32613"."""
    zone = int((longitude + 180) // 6) % 60 + 1
    return f"EPSG:{(32600 if latitude >= 0 else 32700) + zone}"


def transform_points(xy: Floats, source: pyproj.CRS, target: pyproj.CRS) -> Floats:
    """Return rows of (x, y) in `target`. In degrees, x is the longitude."""
    if source == target:
        return xy
    try:
        with _offline():
            transformer = pyproj.Transformer.from_crs(source, target, always_xy=True)
            return np.column_stack(transformer.transform(xy[:, 0].tolist(), xy[:, 1].tolist()))
    except ProjError as error:
        raise bad_input(
            f"There is no way to convert {source.name} to {target.name}.",
            "Export the sources in another coordinate system.",
            code="no-crs-conversion",
        ) from error


def reproject(geometries: Any, source: pyproj.CRS, target: pyproj.CRS) -> Any:
    """Return shapely geometries in `target`. What cannot be converted comes back infinite."""
    if source == target:
        return geometries
    # Rounding to a micrometre keeps the last digits of PROJ's arithmetic out of the model files.
    return shapely.transform(geometries, lambda xy: transform_points(xy, source, target).round(6))


def within_zone(xy: Floats, source: pyproj.CRS, target: pyproj.CRS) -> Mask:
    """Return, for each point, whether it is in or near the region that `target` was made for."""
    zone = target.area_of_use
    if zone is None or target.geodetic_crs is None:
        return np.ones(len(xy), bool)
    lon, lat = np.nan_to_num(
        transform_points(xy, source, _geographic_crs(target)), posinf=999, neginf=999
    ).T
    margin = _ZONE_MARGIN_DEGREES
    width = (zone.east - zone.west) % 360 or 360
    inside = ((lon - zone.west + margin) % 360 <= width + 2 * margin) & (abs(lon) <= 360)
    return np.asarray(inside & (lat >= zone.south - margin) & (lat <= zone.north + margin))


def site_position(geometries: Any, crs: pyproj.CRS) -> tuple[float, float] | None:
    """Return the longitude and latitude of the sources' middle, or None outside the zone."""
    west, south, east, north = shapely.total_bounds(geometries)
    middle = np.array([[(west + east) / 2, (south + north) / 2]])
    if crs.geodetic_crs is None or not within_zone(middle, crs, crs)[0]:
        return None
    longitude, latitude = transform_points(middle, crs, _geographic_crs(crs))[0].tolist()
    return (longitude, latitude) if abs(latitude) <= 90 else None


def check_position(
    xy: Floats,
    source: pyproj.CRS | None,
    target: pyproj.CRS,
    where: Callable[[int], str],
    problems: Problems,
) -> None:
    """Report sources far outside the zone, and say so if swapping x and y would mend them.

    `source` is None if the coordinates are said to be in `target`. `where` gives the place of the
    source with an index in `xy`.
    """
    if source is None and len(xy) and (abs(xy) <= 180).all() and target.area_of_use:
        degrees = parse_crs(WGS84)
        if any(within_zone(order, degrees, target).all() for order in (xy, xy[:, ::-1])):
            raise bad_input(
                "The coordinates look like degrees, but nothing says that they are.",
                'Set sources_crs = "EPSG:4326" under [inputs], with longitude as x.',
                where(0),
                code="undeclared-degrees",
                fix=Fix.value(
                    "inputs",
                    "Which system are they in?",
                    "sources_crs",
                    Blank("its code"),
                    "EPSG:4326",
                ),
            )
    outside = np.flatnonzero(~within_zone(xy, source or target, target))
    if not len(outside):
        return
    count = (
        f"{len(outside):,} sources, the first of them here, lie"
        if len(outside) > 1
        else "The source lies"
    )
    cause = f"{count} far outside the zone of {target.name}."
    if within_zone(xy[outside][:, ::-1], source or target, target).all():
        remedy = "x and y look swapped: give easting or longitude first."
    elif (
        source and source.is_geographic and within_zone(xy[outside] * (-1, 1), source, target).all()
    ):
        remedy = "The longitude seems to have the wrong sign: west is negative."
    elif source and source != target:
        remedy = "Set 'crs' to the site's own zone; distances and north are not true so far out."
    else:
        remedy = (
            "Check 'crs' and the coordinates. Local site coordinates cause this too, "
            "and do no harm."
        )
        problems.warn(where(outside[0]), cause, remedy, code="maybe-local-coordinates")
        return
    problems.assume(where(outside[0]), cause, remedy, code="source-outside-zone")


def check_crs_distortion(
    crs: pyproj.CRS, position: tuple[float, float], where: str
) -> list[Assumption]:
    """Return an assumption if the grid is stretched or turned at the site; refuse a bad stretch.

    The models take the grid's metres for true ones, and its north for the wind's. `position` is the
    site's longitude and latitude.
    """
    scale, north = _distortion_at(crs, *position)
    zone = utm_crs(*position)
    remedy = (
        f'Use the site\'s UTM zone, crs = "{zone}", and name the system of '
        "the sources' coordinates with 'sources_crs' under [inputs]."
    )
    name = "the crs" if crs.name == "unknown" else crs.name
    utm, question = {"crs": zone}, "Which grid should the models use?"
    use_utm = [
        Option("The UTM zone; the sources are in degrees, or name their own system", utm),
        Option(
            f"The UTM zone; the sources' x and y are in {name}",
            utm | {"inputs": {"sources_crs": crs.to_string()}},
        ),
    ]
    stretch = f"At the site, {name} makes 1,000 m into {1000 * scale:,.0f} m."
    if abs(scale - 1) > _WORST_SCALE_ERROR:
        raise bad_input(
            stretch,
            remedy,
            where,
            code="crs-far-out-of-scale",
            fix=Fix.choice("", question, *use_utm),
        )
    causes = []
    if abs(scale - 1) > _USUAL_SCALE_ERROR:
        causes.append(f"{stretch} The models take its distances as true.")
    if abs(north) > _USUAL_TURN_DEGREES:
        causes.append(
            f"At the site, the north of {name} is {abs(north):.0f}° "
            f"{'east' if north > 0 else 'west'} of true north. "
            "Winds that are measured from true north will be turned by that much."
        )
    remedy += " If the run's receptors and winds are on this grid, set accept_crs = true."
    fix = Fix.choice("", question, *use_utm, Option(f"Keep {name}", {"accept_crs": True}))
    return (
        [Assumption(where, " ".join(causes), remedy, code="crs-distorted", fix=fix)]
        if causes
        else []
    )


@contextmanager
def _offline() -> Iterator[None]:
    """Stop PROJ from downloading datum grids, as it would where the environment lets it."""
    was_enabled = is_network_enabled()
    set_network_enabled(False)
    try:
        yield
    finally:
        set_network_enabled(was_enabled)


def _geographic_crs(crs: pyproj.CRS) -> pyproj.CRS:
    """Return the system's own longitude and latitude, or WGS 84 if it has none from Greenwich."""
    geographic = crs.geodetic_crs
    if (
        geographic is None
        or geographic.prime_meridian is None
        or geographic.prime_meridian.longitude
    ):
        return parse_crs(WGS84)
    return geographic


class _Distortion(NamedTuple):
    """How a map grid differs from the ground at one place.

    `scale` is the length on the grid of a true metre, in the direction where it is furthest from 1.
    `north_degrees` is the bearing of the grid's north, clockwise from true north.
    """

    scale: float
    north_degrees: float


def _distortion_at(crs: pyproj.CRS, longitude: float, latitude: float) -> _Distortion:
    """Return the distortion, measured on the ellipsoid by a short step east and one north."""
    ellipsoid = crs.get_geod() or pyproj.Geod(ellps="WGS84")
    steps = [ellipsoid.fwd(longitude, latitude, bearing, _STEP_M)[:2] for bearing in (90, 0)]
    site, *stepped = transform_points(
        np.array([(longitude, latitude), *steps]), _geographic_crs(crs), crs
    )
    east, north = (np.array(stepped) - site) / _STEP_M
    if not np.isfinite([east, north]).all():
        return _Distortion(math.inf, 0.0)
    scales = np.linalg.svd([east, north], compute_uv=False).tolist()
    turn = -math.degrees(math.atan2(north[0], north[1]))
    return _Distortion(max(scales, key=lambda scale: abs(scale - 1)), turn)
