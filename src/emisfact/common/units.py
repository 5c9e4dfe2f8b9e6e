"""Units, converted at the edge. Inside, everything is grams, seconds and metres.

The registry is our own list rather than pint's, whose year has 365.25 days and which reads
`mt` as a thousandth of a tonne. Here a year has 365 days, `ton` is short and `t` is metric.
"""

import re
from functools import cache, lru_cache
from typing import TYPE_CHECKING, Any

from emisfact.common.messages import bad_input, closest
from emisfact.common.names import plain

if TYPE_CHECKING:
    import pint

SECONDS_PER_HOUR = 3600
HOURS_PER_YEAR = 8760
GRAMS_PER_POUND = 453.59237
METRES_PER_FOOT = 0.3048

_DEFINITIONS = f"""
g = [mass] = _ = gram
s = [time] = _ = sec = second
m = [length] = _ = meter = metre
percent = 0.01 = _ = pct
ppm = 1e-6
thousand = 1000
million = 1e6
mg = 0.001 g = _ = milligram
ug = 1e-6 g = _ = microgram
kg = 1000 g = _ = kilogram
tonne = 1000 kg = _ = t = Mg = metric_ton
kilotonne = 1000 tonne = _ = Gg
lb = {GRAMS_PER_POUND} g = _ = pound
ton = 2000 lb = _ = short_ton
min = 60 s = _ = minute
hr = {SECONDS_PER_HOUR} s = _ = h = hour
day = 24 hr = _ = d
week = 7 day = _ = wk
yr = {HOURS_PER_YEAR} hr = _ = y = a = year = annum
month = yr / 12 = _ = mo
mm = 0.001 m
cm = 0.01 m
km = 1000 m = _ = kilometer = kilometre
ft = {METRES_PER_FOOT} m = _ = foot = feet
inch = ft / 12 = _ = in = inches
yd = 3 ft = _ = yard
mi = 5280 ft = _ = mile
acre = 43560 ft ** 2 = _ = ac
ha = 10000 m ** 2 = _ = hectare
l = 0.001 m ** 3 = _ = liter = litre
gal = 231 inch ** 3 = _ = gallon
bbl = 42 gal = _ = barrel
knot = 1852 m / hr
kW = 1000 kg * m ** 2 / s ** 3 = _ = kilowatt
hp = 0.74569987158227 kW = _ = bhp = horsepower
kWh = kW * hr
"""
_PHRASES = {
    r"^(?:[x×] ?)?(?:1,?000s?|'?000s?|10\^?3|thousands?)(?: of)? (?=[a-z])": "thousand ",
    r"^(?:[x×] ?)?(?:10\^?6|millions?)(?: of)? (?=[a-z])": "million ",
    r"\btpy\b": "ton/yr",
    r"\btpd\b": "ton/day",
    r"\btph\b": "ton/hr",
    r"\b(t|kg|g|lbs?)pa\b": r"\1/yr",
    r"\b(kg|lbs?)p?(yr?|hr?|d|day)\b": r"\1/\2",
    r"\bpp([hdy])\b": r"lb/\1",
    r"\bkt(?:pa| ?/ ?(?:a|y|yr|year))\b": "kilotonne/yr",
    r"\b[μu]g\b": "ug",
    r"\ba?cfm\b": "ft3/min",
    r"\ba?cfs\b": "ft3/s",
    r"\b(?:am3|acm)\b": "m3",
    r"\bfps\b": "ft/s",
    r"\bfpm\b": "ft/min",
    r"\bmph\b": "mi/hr",
    r"\bmpg\b": "mi/gal",
    r"\bvmt\b": "mi",
    r",? (?:a?msl|asl|agl)$": "",
    r"\bmetric ton(?:ne)?s?\b": "tonne",
    r"\b(?:short|us) tons?\b": "ton",
    r"\s+per\s+": "/",
    "%": "percent",
}
_STANDARD_FLOW = re.compile(r"d?sc[fm][mhs]?\b|d?[ns]m\^?3", re.IGNORECASE)
_TERM = re.compile(r"([A-Za-z_]+)(?:\^|\*\*)?([23])?\.?")
_KELVIN = {  # (offset, scale)
    **dict.fromkeys(("k", "kelvin"), (0.0, 1.0)),
    **dict.fromkeys(("c", "celsius"), (273.15, 1.0)),
    **dict.fromkeys(("f", "fahrenheit"), (459.67, 5 / 9)),
    **dict.fromkeys(("r", "rankine"), (0.0, 5 / 9)),
}


@cache
def registry() -> "pint.UnitRegistry[Any]":
    import pint

    return pint.UnitRegistry(_DEFINITIONS.strip().splitlines())


@cache
def _spellings() -> dict[str, str]:
    lines = [line.split(" = ") for line in _DEFINITIONS.strip().splitlines()]
    exact = {word: parts[0] for parts in lines for word in (parts[0], *parts[3:])}
    return {word.lower(): unit for word, unit in exact.items()} | exact


def _unit_name(word: str) -> str:
    if word in ("T", "MG") or word.lower() == "mt":
        raise bad_input(
            f"The unit '{word}' has more than one meaning.",
            "Write 'ton' for 2,000 lb, 'tonne' for 1,000 kg, or 'mg' for milligrams.",
        )
    if word.lower() in ("gr", "grain", "grains"):
        raise bad_input(
            f"The unit '{word}' is not read: 'gr' may mean grams or grains.",
            "Write 'g' for grams. Convert grains to pounds, at 7,000 to the pound.",
        )
    known = _spellings()
    singular = word.lower().removesuffix("s") if len(word) > 2 else word
    if unit := known.get(word) or known.get(word.lower()) or known.get(singular):
        return unit
    match = closest(word, known)
    if match and singular.endswith(match.lower()):  # Mgal is not gal misspelt.
        raise bad_input(f"'{word}' is not a known unit.", f"Convert the values to {match}.")
    remedy = f"Did you mean '{match}'?" if match else "Write a unit such as ton/yr, kg/yr, m or ft."
    raise bad_input(f"'{word}' is not a known unit.", remedy)


@lru_cache(maxsize=512)
def parse_unit(text: str) -> "pint.Unit":
    """A unit as people write it. All that follows a slash divides: g/hp-hr is g/(hp·hr)."""
    spelled = plain(text)
    if _STANDARD_FLOW.match(spelled):
        raise bad_input(
            f"'{text}' is a flow at standard conditions.",
            "Give the actual flow at the outlet, in acfm or m3/s.",
        )
    for phrase, unit in _PHRASES.items():
        spelled = re.sub(phrase, unit, spelled, flags=re.IGNORECASE)
    result = registry().Unit("")
    for position, part in enumerate(spelled.split("/")):
        words = re.findall(r"(?:\*\*|[^-\s*·()])+", part)
        if position == 0 and words in ([], ["1"]):
            continue
        for word in words or [""]:
            if not (term := _TERM.fullmatch(word)):
                raise bad_input(f"'{text}' is not a unit.", "Write it like ton/yr or g/hp-hr.")
            power = int(term[2] or 1) * (-1 if position else 1)
            result = result * registry().Unit(_unit_name(term[1])) ** power
    return result


def measures(unit: str, like: str) -> bool:
    """Whether two units have the same dimension."""
    return parse_unit(unit).dimensionality == parse_unit(like).dimensionality


@lru_cache(maxsize=512)
def _scale(unit: str, to: str) -> float:
    if not measures(unit, to):
        raise bad_input(
            f"The unit '{unit}' has the wrong dimension here.",
            f"Use a unit that converts to {to or 'a plain number'}.",
        )
    return float(registry().Quantity(1.0, parse_unit(unit)).to(parse_unit(to)).magnitude)


def _temperature_scale(unit: str) -> str:
    return re.sub(r"degrees?|deg|[°º\s._/]|^o(?=[kcfr]$)", "", unit.lower())


def is_temperature(unit: str) -> bool:
    return _temperature_scale(unit) in _KELVIN


def convert(value: float, unit: str, to: str) -> float:
    """Return a value in another unit. Temperatures are converted with their offsets."""
    if not is_temperature(to):
        return value * _scale(unit, to)
    if not is_temperature(unit):
        raise bad_input(f"'{unit}' is not a unit of temperature.", "Use K, C or F.")
    (offset, scale), (to_offset, to_scale) = (_KELVIN[_temperature_scale(u)] for u in (unit, to))
    return (value + offset) * scale / to_scale - to_offset


def per_gram(unit: str) -> float:
    return convert(1.0, "g", unit)


@lru_cache(maxsize=64)
def grams_per_year(unit: str) -> float:
    """Grams a year in one `unit`. A bare mass is taken as the year's."""
    return convert(1.0, unit, "g" if measures(unit, "g") else "g/yr")


def mass_unit(unit: str) -> str:
    """The mass part of a unit of mass or of mass per time: tpy gives ton."""
    grams_per_year(unit)
    names = re.findall(r"\w+", str(parse_unit(unit)))
    return next((name for name in names if name.isalpha() and measures(name, "g")), "g")


def time_unit(unit: str) -> str | None:
    """The time that a unit names: lb/acre-day gives day."""
    names = re.findall(r"\w+", str(parse_unit(unit)))
    return next((name for name in names if name.isalpha() and measures(name, "s")), None)
