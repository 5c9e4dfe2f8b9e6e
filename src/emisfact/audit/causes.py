"""The likely cause of a mismatch, where the ratio of the two values tells it."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from emisfact.common.units import GRAMS_PER_POUND, HOURS_PER_YEAR, METRES_PER_FOOT, SECONDS_PER_HOUR
from emisfact.core.deck import ModelSource

# Both values may have been rounded to three digits.
_CLOSE = 0.015
_FEET_PER_METRE = 1 / METRES_PER_FOOT
_POUNDS_AN_HOUR = SECONDS_PER_HOUR / GRAMS_PER_POUND  # in 1 g/s
_CELSIUS_ZERO, _FAHRENHEIT_ZERO, _RANKINE_PER_KELVIN = 273.15, 459.67, 1.8
# A smaller area or count could be matched by chance.
_LEAST_DIVISOR = 1.5


class LikelyCause(NamedTuple):
    """`words` complete "Likely cause:". A mistake is a mismatch even in an allowed direction."""

    words: str
    is_mistake: bool = True


ANNUAL_MEAN = LikelyCause("an annual mean in a short-term run")
# The size of 1 g/s in each unit that a rate may be typed in.
_RATE_UNITS = {
    "lb/hr": _POUNDS_AN_HOUR,
    "ton/yr": _POUNDS_AN_HOUR * HOURS_PER_YEAR / 2000,
    "tonne/yr": SECONDS_PER_HOUR * HOURS_PER_YEAR / 1e6,
    "lb/day": _POUNDS_AN_HOUR * 24,
    "kg/hr": SECONDS_PER_HOUR / 1000,
}
_UNITS_OF_PERIOD = {"year": ("ton/yr", "tonne/yr"), "day": ("lb/day",), "hour": ("lb/hr", "kg/hr")}
_SECONDS = {"year": HOURS_PER_YEAR * SECONDS_PER_HOUR, "day": 86400, "hour": SECONDS_PER_HOUR}
_LENGTH_RATIOS = {
    "feet typed as metres": _FEET_PER_METRE,
    "metres taken for feet, and converted": METRES_PER_FOOT,
}
_PARAMETER_RATIOS = {
    **dict.fromkeys(("height", "elevation", "sigma_y", "sigma_z", "width"), _LENGTH_RATIOS),
    "diameter": _LENGTH_RATIOS
    | {
        "inches typed as metres": 12 * _FEET_PER_METRE,
        "inches taken for feet": 12,
        "feet taken for inches": 1 / 12,
        "the radius typed as the diameter": 0.5,
    },
    "velocity": {
        "ft/s typed as m/s": _FEET_PER_METRE,
        "m/s taken for ft/s, and converted": METRES_PER_FOOT,
        "ft/min typed as m/s": 60 * _FEET_PER_METRE,
        "ft/min taken for ft/s": 60,
    },
}


def is_near(found: float, expected: float) -> bool:
    """Return True if two figures are the same but for rounding, and neither is 0 or unknown."""
    return bool(expected) and math.isclose(found, expected, rel_tol=_CLOSE)


def rate_cause(ratio: float, sources: Sequence[ModelSource]) -> LikelyCause | None:
    """Return why the rate of these sources would be `ratio` times the right one."""
    ratios = {f"{unit} typed as g/s": size for unit, size in _RATE_UNITS.items()}
    ratios["g/s taken for lb/hr, and converted"] = 1 / _POUNDS_AN_HOUR
    return _first_near(ratio, ratios.items()) or size_cause(ratio, sources)


def size_cause(ratio: float, sources: Sequence[ModelSource]) -> LikelyCause | None:
    """Return the cause if the ratio is the sources' area, or their number."""
    return _first_near(ratio, _size_ratios(sources))


def typed_cause(peak: float, limits: Iterable[tuple[str, float]]) -> LikelyCause | None:
    """Return the cause if a `peak` in g/s has the digits of one of a source's limits.

    Each of the `limits` is "year", "day" or "hour", with its grams. This finds what no ratio does:
    the tons of a source that works part of the year, typed as its hourly rate.
    """
    typed = (
        (f"{unit} typed as g/s", grams / _SECONDS[period] * _RATE_UNITS[unit])
        for period, grams in limits
        for unit in _UNITS_OF_PERIOD[period]
    )
    return _first_near(peak, typed)


def parameter_cause(parameter: str, expected: float, found: float) -> LikelyCause | None:
    """Return why a release parameter would be `found` rather than `expected`, both in SI."""
    if not expected or not found:
        return None
    if parameter != "temperature":
        return _first_near(found / expected, _PARAMETER_RATIOS.get(parameter, {}).items())
    rankine = expected * _RANKINE_PER_KELVIN
    fahrenheit = rankine - _FAHRENHEIT_ZERO
    typed = {
        "°F typed as K": fahrenheit,
        "°C typed as K": expected - _CELSIUS_ZERO,
        "°F taken for °C": fahrenheit + _CELSIUS_ZERO,
        "°R typed as K": rankine,
    }
    # Near 575, °F and K have the same digits, so these must agree to the degree.
    return next((LikelyCause(w) for w, kelvin in typed.items() if abs(found - kelvin) < 1), None)


def _size_ratios(sources: Sequence[ModelSource]) -> Iterator[tuple[str, float]]:
    area = sum(source.area for source in sources)  # NaN unless all of them cover ground
    if area > _LEAST_DIVISOR:
        yield f"a rate not divided by its area of {area:,.0f} m²", area
        yield f"a rate divided twice by its area of {area:,.0f} m²", 1 / area
        yield "a rate divided by its area in ft², not m²", METRES_PER_FOOT**2
    if len(sources) > _LEAST_DIVISOR:
        yield f"the whole rate on each of its {len(sources):,} sources", len(sources)


def _first_near(found: float, candidates: Iterable[tuple[str, float]]) -> LikelyCause | None:
    return next((LikelyCause(words) for words, value in candidates if is_near(found, value)), None)
