"""Coordinate systems: the project's, and the way into it from any other."""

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
from emisfact.common.messages import Assumption, Problems, bad_input
from emisfact.inputs.formats.grid import WGS84

_ZONE_MARGIN_DEGREES = 3.0
_STEP_M = 10.0
# UTM is within 0.1% and 3° in its zone. Airports report the wind to the nearest 10°.
_USUAL_SCALE_ERROR = 0.005
_USUAL_TURN_DEGREES = 5.0
_WORST_SCALE_ERROR = 0.05


def parse_crs(text: str | int) -> pyproj.CRS:
    try:
        return pyproj.CRS.from_user_input(text)
    except (ProjError, ValueError) as error:
        raise bad_input(
            f"'{str(text)[:60]}' is not a known coordinate system.",
            "Give an EPSG code, such as EPSG:26913 for NAD83 UTM zone 13N.",
        ) from error


def model_crs(text: str | int | None) -> pyproj.CRS:
    remedy = 'Use a projected system in metres, such as crs = "EPSG:26913" (NAD83 UTM zone 13N).'
    if text is None:
        raise bad_input("The project has no 'crs'.", remedy)
    crs = parse_crs(text)
    if not crs.is_projected or crs.axis_info[0].unit_conversion_factor != 1:
        unit = crs.axis_info[0].unit_name if crs.axis_info else "unknown"
        unit = "degrees" if "degree" in unit else "feet" if "foot" in unit else unit
        raise bad_input(f"{crs.name} is in {unit}, but the models need projected metres.", remedy)
    return crs


@contextmanager
def _offline() -> Iterator[None]:
    """PROJ would otherwise download datum grids where the user's environment lets it."""
    was_enabled = is_network_enabled()
    set_network_enabled(False)
    try:
        yield
    finally:
        set_network_enabled(was_enabled)


def transform_points(xy: Floats, source: pyproj.CRS, target: pyproj.CRS) -> Floats:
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
        ) from error


def reproject(geometries: Any, source: pyproj.CRS, target: pyproj.CRS) -> Any:
    """Coordinates that cannot be converted come back infinite."""
    if source == target:
        return geometries
    # Rounding to a micrometre keeps the last digits of PROJ's arithmetic out of the model files.
    return shapely.transform(geometries, lambda xy: transform_points(xy, source, target).round(6))


def _in_degrees(crs: pyproj.CRS) -> pyproj.CRS:
    """Its own longitudes and latitudes, unless those are not degrees from Greenwich."""
    own = crs.geodetic_crs
    if own is None or own.prime_meridian is None or own.prime_meridian.longitude:
        return parse_crs(WGS84)
    return own


def within_zone(xy: Floats, source: pyproj.CRS, target: pyproj.CRS) -> Mask:
    """Whether points lie in or near the region that `target` was made for."""
    zone = target.area_of_use
    if zone is None or target.geodetic_crs is None:
        return np.ones(len(xy), bool)
    lon, lat = np.nan_to_num(
        transform_points(xy, source, _in_degrees(target)), posinf=999, neginf=999
    ).T
    margin = _ZONE_MARGIN_DEGREES
    width = (zone.east - zone.west) % 360 or 360
    inside = ((lon - zone.west + margin) % 360 <= width + 2 * margin) & (abs(lon) <= 360)
    return np.asarray(inside & (lat >= zone.south - margin) & (lat <= zone.north + margin))


def site_position(geometries: Any, crs: pyproj.CRS) -> tuple[float, float] | None:
    """The longitude and latitude of the sources' middle; None if that is outside the zone."""
    west, south, east, north = shapely.total_bounds(geometries)
    middle = np.array([[(west + east) / 2, (south + north) / 2]])
    if crs.geodetic_crs is None or not within_zone(middle, crs, crs)[0]:
        return None
    longitude, latitude = transform_points(middle, crs, _in_degrees(crs))[0].tolist()
    return (longitude, latitude) if abs(latitude) <= 90 else None


class Distortion(NamedTuple):
    """A true metre on the grid where it is furthest from 1, and the bearing of the grid's north."""

    scale: float
    north_degrees: float


def distortion_at(crs: pyproj.CRS, longitude: float, latitude: float) -> Distortion:
    """Measured on the ellipsoid, by a short step east and one north."""
    ellipsoid = crs.get_geod() or pyproj.Geod(ellps="WGS84")
    steps = [ellipsoid.fwd(longitude, latitude, bearing, _STEP_M)[:2] for bearing in (90, 0)]
    site, *stepped = transform_points(
        np.array([(longitude, latitude), *steps]), _in_degrees(crs), crs
    )
    east, north = (np.array(stepped) - site) / _STEP_M
    if not np.isfinite([east, north]).all():
        return Distortion(math.inf, 0.0)
    scales = np.linalg.svd([east, north], compute_uv=False).tolist()
    turn = -math.degrees(math.atan2(north[0], north[1]))
    return Distortion(max(scales, key=lambda scale: abs(scale - 1)), turn)


def judge_crs(crs: pyproj.CRS, position: tuple[float, float], where: str) -> list[Assumption]:
    """The models take the grid's metres for true ones, and its north for the wind's."""
    scale, north = distortion_at(crs, *position)
    longitude, latitude = position
    zone = int((longitude + 180) // 6) % 60 + 1
    code = (32600 if latitude >= 0 else 32700) + zone
    remedy = (
        f'Use the site\'s UTM zone, crs = "EPSG:{code}", and name the system of '
        "the sources' coordinates with 'sources_crs' under [inputs]."
    )
    name = "the crs" if crs.name == "unknown" else crs.name
    stretch = f"At the site, {name} makes 1,000 m into {1000 * scale:,.0f} m."
    if abs(scale - 1) > _WORST_SCALE_ERROR:
        raise bad_input(stretch, remedy, where)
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
    return [Assumption(where, " ".join(causes), remedy)] if causes else []


def check_position(
    xy: Floats,
    source: pyproj.CRS | None,
    target: pyproj.CRS,
    where: Callable[[int], str],
    problems: Problems,
) -> None:
    """Report sources far outside the zone, and say so if swapping x and y would mend them."""
    if source is None and len(xy) and (abs(xy) <= 180).all() and target.area_of_use:
        degrees = parse_crs(WGS84)
        if any(within_zone(order, degrees, target).all() for order in (xy, xy[:, ::-1])):
            raise bad_input(
                "The coordinates look like degrees, but nothing says that they are.",
                'Set sources_crs = "EPSG:4326" under [inputs], with longitude as x.',
                where(0),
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
        problems.warn(where(outside[0]), cause, remedy)
        return
    problems.assume(where(outside[0]), cause, remedy)
