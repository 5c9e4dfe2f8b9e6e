"""Where and how a point releases, as FF10 can hold it."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import pyproj
import shapely

from emisfact.common.messages import Problems, bad_input, join_names
from emisfact.core.rates.emissions import Emissions
from emisfact.core.sources import Source
from emisfact.inputs.cells.crs import parse_crs, transform_points, within_zone
from emisfact.inputs.formats.grid import WGS84

ERPTYPES = {"FUGITIVE": "1", "VERTICAL": "2", "HORIZONTAL": "3", "CAPPED": "5"}
STACK_PARAMETERS = ("height", "diameter", "temperature", "velocity")
# Smkinven moves a value outside these to the nearer end, or takes one from PSTK for a zero.
STACK_RANGES = {
    "height": (0.5, 5100),
    "diameter": (0.01, 100),
    "temperature": (260, 2000),
    "velocity": (0.0001, 500),
}
_USUAL_AMBIENT_K = 293.15


@dataclass(frozen=True)
class Release:
    """`parameters` are in SI units, by their names in `Source`."""

    type: str
    longitude: float
    latitude: float
    parameters: Mapping[str, float]


def release_of(source: Source, crs: pyproj.CRS, ambient: float | None) -> Release:
    """A volume becomes a fugitive point. A temperature below 0 is that much above the air's."""
    position = shapely.get_coordinates(source.geometry.centroid)
    longitude, latitude = transform_points(position, crs, parse_crs(WGS84))[0].tolist()
    if math.isinf(longitude) or not within_zone(position, crs, crs)[0]:
        raise bad_input(
            f"'{source.id}' lies far outside the zone of {crs.name}, so it has no true longitude.",
            "SMOKE needs real places: check 'crs' and the coordinates.",
        )
    if source.kind == "volume":
        return Release("FUGITIVE", longitude, latitude, {"height": source.height})
    parameters = {name: getattr(source, name) for name in STACK_PARAMETERS}
    if source.temperature <= 0:
        parameters["temperature"] = (ambient or _USUAL_AMBIENT_K) - source.temperature
    return Release(source.outlet.upper(), longitude, latitude, parameters)


def check_releases(
    emissions: Emissions, ambient: float | None, where: Callable[[str], str], problems: Problems
) -> None:
    stacks = [source for source in emissions.sources if source.kind == "point"]
    if ambient is None and (cold := [stack.id for stack in stacks if stack.temperature <= 0]):
        problems.assume(
            where("ambient_temperature"),
            f"FF10 has no ambient temperature, so the air at {join_names(cold)} is taken as 20 °C.",
            'Set ambient_temperature = "20 C", or the site\'s own, under [smoke].',
        )
    for name, (least, most) in STACK_RANGES.items():
        beyond = [
            stack.id
            for stack in stacks
            if not least <= getattr(stack, name) <= most
            and (name != "temperature" or stack.temperature > 0)
        ]
        if beyond:
            problems.warn(
                "SMOKE",
                f"SMOKE replaces the {name} of {join_names(beyond)}, which is outside its range of "
                f"{least:g} to {most:g} in SI units.",
            )
    groups = dict.fromkeys(stack.group for stack in stacks)
    if measured := [group for group in groups if emissions.exhaust(group)]:
        problems.warn(
            "SMOKE",
            f"FF10 has no hourly temperature or velocity, so {join_names(measured)} keeps its own.",
        )
