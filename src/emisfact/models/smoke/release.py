"""Where and how a point releases, as FF10 can hold it."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import pyproj
import shapely

from emisfact.common.fixes import Blank
from emisfact.common.messages import Fix, Problems, bad_input, join_names
from emisfact.core.rates.emissions import Emissions
from emisfact.core.sources import Source
from emisfact.inputs.cells.crs import parse_crs, transform_points, within_zone
from emisfact.inputs.formats.grid import WGS84

ERPTYPES = {"FUGITIVE": "1", "VERTICAL": "2", "HORIZONTAL": "3", "CAPPED": "5"}
STACK_PARAMETERS = ("height", "diameter", "temperature", "velocity")
# Smkinven moves a value outside these to the nearer end, or takes one from PSTK for a zero.
_STACK_RANGES = {
    "height": (0.5, 5100),
    "diameter": (0.01, 100),
    "temperature": (260, 2000),
    "velocity": (0.0001, 500),
}
_USUAL_AMBIENT_K = 293.15


@dataclass(frozen=True)
class PointRelease:
    """Where and how a point emits. `parameters` are in SI units, by their names in `Source`.

    `type` is a key of `ERPTYPES`, or POINT for a row whose type is not known.
    """

    type: str
    longitude: float
    latitude: float
    parameters: Mapping[str, float]


def release_of(source: Source, crs: pyproj.CRS, ambient: float | None) -> PointRelease:
    """Return the release of a stack, or of a volume as a fugitive point.

    A stack's temperature of 0 or less stands for that many K above the `ambient` air, as in AERMOD.
    """
    position = shapely.get_coordinates(source.geometry.centroid)
    longitude, latitude = transform_points(position, crs, parse_crs(WGS84))[0].tolist()
    if math.isinf(longitude) or not within_zone(position, crs, crs)[0]:
        raise bad_input(
            f"'{source.id}' lies far outside the zone of {crs.name}, so it has no true longitude.",
            "SMOKE needs real places: check 'crs' and the coordinates.",
            code="smoke-outside-zone",
            about=source.id,
        )
    if source.kind == "volume":
        return PointRelease("FUGITIVE", longitude, latitude, {"height": source.height})
    parameters = {name: getattr(source, name) for name in STACK_PARAMETERS}
    if source.temperature <= 0:
        parameters["temperature"] = (ambient or _USUAL_AMBIENT_K) - source.temperature
    return PointRelease(source.outlet.upper(), longitude, latitude, parameters)


def check_releases(
    emissions: Emissions, ambient: float | None, where: Callable[[str], str], problems: Problems
) -> None:
    """Report the stack values that FF10 cannot hold, or that SMOKE will replace."""
    stacks = [source for source in emissions.sources if source.kind == "point"]
    at_ambient = [stack.id for stack in stacks if stack.temperature <= 0]
    if ambient is None and at_ambient:
        problems.assume(
            where("ambient_temperature"),
            f"FF10 has no ambient temperature, so the air at {join_names(at_ambient)} is taken "
            "as 20 °C.",
            'Set ambient_temperature = "20 C", or the site\'s own, under [smoke].',
            code="smoke-ambient-temperature",
            fix=Fix.value(
                "smoke", "What is it?", "ambient_temperature", Blank("a value, as in 15 C"), "20 C"
            ),
        )
    for name, (least, most) in _STACK_RANGES.items():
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
                code="smoke-stack-out-of-range",
                about=name,
            )
    groups = dict.fromkeys(stack.group for stack in stacks)
    if measured := [group for group in groups if emissions.exhaust(group)]:
        problems.warn(
            "SMOKE",
            f"FF10 has no hourly temperature or velocity, so {join_names(measured)} keeps its own.",
            code="smoke-no-hourly-exhaust",
        )
