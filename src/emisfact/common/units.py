"""The one list of units and their spellings, and conversion between them.

Values are converted as they are read and written; in between, everything is in grams, seconds and
metres. `parse_unit` reads a unit that stands alone. A reader that must find units among other words
builds its pattern from `spellings`.

The registry is our own list rather than pint's, whose year has 365.25 days and which reads `mt` as
a thousandth of a tonne. Here a year has 365 days, `ton` is short and `t` is metric.
"""

import re
from collections.abc import Container, Iterator
from functools import cache, lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple

from emisfact.common.messages import InputError, bad_input, closest
from emisfact.common.names import plain

if TYPE_CHECKING:
    import pint

SECONDS_PER_HOUR = 3600
HOURS_PER_YEAR = 8760
GRAMS_PER_POUND = 453.59237
METRES_PER_FOOT = 0.3048
# In pint's syntax: name = definition = _ = other spellings. A new unit or spelling goes here.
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
# The trade's abbreviations, each of which is a whole word.
_ABBREVIATIONS = {
    "ton/yr": ("tpy",),
    "ton/day": ("tpd",),
    "ton/hr": ("tph",),
    "ft3/min": ("acfm", "cfm"),
    "ft3/s": ("acfs", "cfs"),
    "m3": ("am3", "acm"),
    "ft/s": ("fps",),
    "ft/min": ("fpm",),
    "mi/hr": ("mph",),
    "mi/gal": ("mpg",),
    "mi": ("vmt",),
}
# Patterns that are rewritten, in this order, before the words of a unit are looked up.
_PHRASES = {
    r"^(?:[x×] ?)?(?:1,?000s?|'?000s?|10\^?3|thousands?)(?: of)? (?=[a-z])": "thousand ",
    r"^(?:[x×] ?)?(?:10\^?6|millions?)(?: of)? (?=[a-z])": "million ",
    **{rf"\b(?:{'|'.join(words)})\b": unit for unit, words in _ABBREVIATIONS.items()},
    r"\b(t|kg|g|lbs?)pa\b": r"\1/yr",
    r"\b(kg|lbs?)p?(yr?|hr?|d|day)\b": r"\1/\2",
    r"\bpp([hdy])\b": r"lb/\1",
    r"\bkt(?:pa| ?/ ?(?:a|y|yr|year))\b": "kilotonne/yr",
    r"\b[μu]g\b": "ug",
    r",? (?:a?msl|asl|agl)$": "",
    r"\bmetric ton(?:ne)?s?\b": "tonne",
    r"\b(?:short|us) tons?\b": "ton",
    r"\s+per\s+": "/",
    "%": "percent",
}
_PHRASE_PATTERNS = [(re.compile(phrase, re.IGNORECASE), unit) for phrase, unit in _PHRASES.items()]
_WORD = re.compile(r"(?:\*\*|[^-\s*·()])+")
_MOST_WORDS, _MOST_WORDS_IN_UNIT = 30, 4
# What a factor may be per, beyond the units that we read.
_FUEL_OR_WORK = re.compile(r"btu|therm|\b[kmgt](?:j|wh?)\b|cf\b|[ns]m3|gal|hp|vkt", re.IGNORECASE)
_CONCENTRATION = re.compile(r"pp[mb]", re.IGNORECASE)
_STANDARD_FLOW = re.compile(r"d?sc[fm][mhs]?\b|d?[ns]m\^?3", re.IGNORECASE)
_TERM = re.compile(r"([A-Za-z_]+)(?:\^|\*\*)?([23])?\.?")
# Each temperature scale, by its letter. Kelvin = (value + offset) × size.
_TEMPERATURE_NAMES = {"k": "kelvin", "c": "celsius", "f": "fahrenheit", "r": "rankine"}
_OFFSET_AND_SIZE = {"k": (0.0, 1.0), "c": (273.15, 1.0), "f": (459.67, 5 / 9), "r": (0.0, 5 / 9)}
_CUSTOMARY_SYSTEMS = "english|imperial|customary"


def convert(value: float, unit: str, to: str) -> float:
    """Return a value in another unit. Temperatures are converted with their offsets."""
    to_scale = _temperature_scale(to)
    if to_scale is None:
        return value * _conversion_factor(unit, to)
    scale = _temperature_scale(unit)
    if scale is None:
        raise bad_input(
            f"'{unit}' is not a unit of temperature.",
            "Use K, C or F.",
            code="not-a-temperature-unit",
        )
    (offset, size), (to_offset, to_size) = scale, to_scale
    return (value + offset) * size / to_size - to_offset


@lru_cache(maxsize=512)
def parse_unit(text: str) -> "pint.Unit":
    """Return the unit that people mean by the text.

    All that follows a slash divides: g/hp-hr is g/(hp·hr). Temperatures are not read here.
    """
    if _STANDARD_FLOW.match(plain(text)):
        raise bad_input(
            f"'{text}' is a flow at standard conditions.",
            "Give the actual flow at the outlet, in acfm or m3/s.",
            code="standard-flow",
        )
    result = registry().Unit("")
    for term in _terms(text):
        if not term.unit:
            raise _unknown_word(term.word, text)
        result = result * registry().Unit(term.unit) ** term.power
    return result


def same_dimension(unit: str, like: str) -> bool:
    """Return True if the two units have the same dimension."""
    return parse_unit(unit).dimensionality == parse_unit(like).dimensionality


def per_gram(unit: str) -> float:
    """Return how many of a unit of mass make one gram."""
    return convert(1.0, "g", unit)


@lru_cache(maxsize=64)
def grams_per_year(unit: str) -> float:
    """Return the grams a year in one `unit`. A mass with no time is taken as the year's."""
    return convert(1.0, unit, "g" if same_dimension(unit, "g") else "g/yr")


def mass_unit(unit: str) -> str:
    """Return the mass in a unit of mass or of mass per time: tpy gives ton."""
    grams_per_year(unit)  # This refuses any other kind of unit.
    names = re.findall(r"\w+", str(parse_unit(unit)))
    return next((name for name in names if name.isalpha() and same_dimension(name, "g")), "g")


def time_unit(unit: str) -> str | None:
    """Return the time that a unit names, if any: lb/acre-day gives day."""
    names = re.findall(r"\w+", str(parse_unit(unit)))
    return next((name for name in names if name.isalpha() and same_dimension(name, "s")), None)


def is_unit(text: str) -> bool:
    """Return True if `parse_unit` reads the text, and it is more than a plain number.

    Readers ask this of every heading and of many cells, so it needs no pint and words no error.
    """
    return text.strip() not in ("", "1") and all(term.unit for term in _terms(text))


def is_mass(text: str) -> bool:
    """Return True for a unit of mass, or of mass per time."""
    return is_unit(text) and (same_dimension(text, "g") or same_dimension(text, "g/s"))


def is_factor(text: str) -> bool:
    """Return True for a concentration, or a mass per something that is surely not time or area.

    It need not be a unit that we read: lb/MMBtu is a factor. Of kg/año, nothing is known.
    """
    amount, _, per = re.sub(r"(?i)\s+per\s+", "/", plain(text)).partition("/")
    if _CONCENTRATION.match(amount):
        return True
    if not units_in(amount, "g") or units_in(per.strip().partition(" ")[0], "s"):
        return False
    is_per_unit = any(units_in(per, like) for like in ("g", "m", "m3", "kW", "kWh"))
    return is_per_unit or bool(_FUEL_OR_WORK.search(per))


def units_in(text: str, like: str) -> list[str]:
    """Return the units of the dimension of `like` among the words of a text that may be no unit.

    Each takes as many words as it can. A lone letter counts only as the text's first word, or
    before a slash.

    >>> units_in("1000 metric tons CO2e/año", "g")
    ['1000 metric tons']
    """
    words = list(re.finditer(r"[^\W_]+(?:(?<=\d)[,^]\d+)*", plain(text)))[:_MOST_WORDS]
    found, done = [], 0
    for at, first in enumerate(words):
        is_letter = len(first[0]) == 1 and at and not first.string.startswith("/", first.end())
        for end in range(min(at + _MOST_WORDS_IN_UNIT, len(words)), at, -1):
            phrase = " ".join(word[0] for word in words[at:end])
            if at >= done and not is_letter and is_unit(phrase) and same_dimension(phrase, like):
                found.append(phrase)
                done = end
    return found


def with_slash(text: str, like: str) -> str:
    """Return m/s for `ms`, `mps` or `m s-1`, if that has the dimension of `like`; else the text.

    The name of a column often cannot hold a slash.
    """
    bare = re.sub(r"\^?-1$", "", plain(text))
    cuts = (
        f"{bare[:at]}/{rest}"
        for at in range(1, len(bare))
        for rest in (bare[at:], bare[at:].removeprefix("p"))
    )
    return next((u for u in (text, *cuts) if is_unit(u) and same_dimension(u, like)), text)


def is_temperature(unit: str) -> bool:
    """Return True for a temperature scale, such as K, °C or deg F."""
    return _temperature_scale(unit) is not None


def is_release_unit(text: str) -> bool:
    """Return True for a unit of length, speed, flow or temperature, or for "English units".

    This is for the words of a title or a note, so it accepts fewer spellings than `parse_unit`:
    in a sentence, "in" is seldom an inch and a "yard" is usually a place.
    """
    return bool(_release_unit_pattern().fullmatch(text))


def has_customary_unit(text: str) -> bool:
    """Return True if the text holds a US customary unit of length, speed, flow or temperature."""
    return bool(_customary_unit_pattern().search(text))


def spellings(*units: str, plurals: bool = False, without: Container[str] = ()) -> list[str]:
    """Return the words for these units, longest first, for a reader that finds them in text.

    With `plurals`, each word of more than one letter also comes with an s. `without` leaves out
    the words that the reader does not take for a unit, such as the "a" that stands for a year.

    >>> spellings("hr", plurals=True)
    ['hours', 'hour', 'hrs', 'hr', 'h']
    """
    known = _ABBREVIATIONS | _spellings_by_unit()
    words = [word for unit in units for word in known[unit]]
    if plurals:
        words += [f"{word}s" for word in words if len(word) > 1]
    return sorted((word for word in words if word not in without), key=len, reverse=True)


@cache
def registry() -> "pint.UnitRegistry[Any]":
    """Return pint's registry of our units. Importing pint is slow, so it waits until now."""
    import pint

    return pint.UnitRegistry(_DEFINITIONS.strip().splitlines())


@cache
def _spellings_by_unit() -> dict[str, tuple[str, ...]]:
    lines = [line.split(" = ") for line in _DEFINITIONS.strip().splitlines()]
    return {parts[0]: (parts[0], *parts[3:]) for parts in lines}


@cache
def _units_by_spelling() -> dict[str, str]:
    """Return the unit of each spelling, as listed and in lower case. `mg` and `Mg` stay apart."""
    exact = {word: unit for unit, words in _spellings_by_unit().items() for word in words}
    return {word.lower(): unit for word, unit in exact.items()} | exact


@cache
def _release_unit_pattern() -> re.Pattern[str]:
    length = "|".join([*spellings("ft"), *spellings("m", plurals=True)])
    time = "|".join(spellings("s", "min", plurals=True, without=("secs", "mins")))
    forms = [
        rf"(?:{length})(?:(?: ?/ ?| per )(?:{time}))?",
        *spellings("cm", "mm", "ft/s", "ft/min", "mi/hr", "ft3/min"),
        "inches|yards|[fck]",
        rf"(?:degrees? ?|deg\.? ?|[°º] ?)(?:{'|'.join(_TEMPERATURE_NAMES)})",
        rf"(?:degrees )?(?:{'|'.join(_TEMPERATURE_NAMES.values())})",
        rf"(?:{_CUSTOMARY_SYSTEMS}) units",
    ]
    return re.compile("|".join(forms), re.IGNORECASE)


@cache
def _customary_unit_pattern() -> re.Pattern[str]:
    forms = [
        *spellings("ft", "inch", "yd", "ft/s", "ft/min", "mi/hr"),
        r"yards|\w*cfm",  # A flow at standard conditions, such as dscfm, is customary too.
        *(f"(?:deg)?{letter}|{_TEMPERATURE_NAMES[letter]}" for letter in "fr"),
        _CUSTOMARY_SYSTEMS,
    ]
    return re.compile(rf"\b(?:{'|'.join(forms)})(?![a-z])", re.IGNORECASE)


class _Term(NamedTuple):
    """One word of a unit. `unit` is the registry's name for it, or "" if it has none."""

    word: str
    unit: str
    power: int


def _terms(text: str) -> Iterator[_Term]:
    """Yield the words of a text as a unit's. This alone decides what is a unit."""
    spelled = plain(text)
    for phrase, unit in _PHRASE_PATTERNS:
        spelled = phrase.sub(unit, spelled)
    for position, part in enumerate(spelled.split("/")):
        words = _WORD.findall(part)
        if position == 0 and words in ([], ["1"]):
            continue
        for word in words or [""]:
            if term := _TERM.fullmatch(word):
                power = int(term[2] or 1) * (-1 if position else 1)
                yield _Term(term[1], _unit_name(term[1]), power)
            else:
                yield _Term("", "", 0)


def _unit_name(word: str) -> str:
    """Return the registry's name for one word, such as `lb` for "Pounds", or else ""."""
    if word in ("T", "MG"):
        return ""
    known = _units_by_spelling()
    return known.get(word) or known.get(word.lower()) or known.get(_singular(word), "")


def _singular(word: str) -> str:
    return word.lower().removesuffix("s") if len(word) > 2 else word


def _unknown_word(word: str, text: str) -> InputError:
    """Return the error for a text with a word that is no unit, or "" for what is no word."""
    if not word:
        cause = f"'{text}' is not a unit."
        return bad_input(cause, "Write it like ton/yr or g/hp-hr.", code="not-a-unit")
    if word in ("T", "MG") or word.lower() == "mt":
        return bad_input(
            f"The unit '{word}' has more than one meaning.",
            "Write 'ton' for 2,000 lb, 'tonne' for 1,000 kg, or 'mg' for milligrams.",
            code="ambiguous-unit",
        )
    if word.lower() in ("gr", "grain", "grains"):
        return bad_input(
            f"The unit '{word}' is not read: 'gr' may mean grams or grains.",
            "Write 'g' for grams. Convert grains to pounds, at 7,000 to the pound.",
            code="grams-or-grains",
        )
    match = closest(word, _units_by_spelling())
    if match is None:
        remedy = "Write a unit such as ton/yr, kg/yr, m or ft."
    elif _singular(word).endswith(match.lower()):  # Mgal is not gal misspelt.
        remedy = f"Convert the values to {match}."
    else:
        remedy = f"Did you mean '{match}'?"
    return bad_input(f"'{word}' is not a known unit.", remedy, code="unknown-unit")


@lru_cache(maxsize=512)
def _conversion_factor(unit: str, to: str) -> float:
    if not same_dimension(unit, to):
        raise bad_input(
            f"The unit '{unit}' has the wrong dimension here.",
            f"Use a unit that converts to {to or 'a plain number'}.",
            code="wrong-dimension",
        )
    return float(registry().Quantity(1.0, parse_unit(unit)).to(parse_unit(to)).magnitude)


def _temperature_scale(unit: str) -> tuple[float, float] | None:
    """Return the offset and the size of a degree, or None if the unit is no temperature."""
    word = re.sub(r"degrees?|deg|[°º\s._/]|^o(?=[kcfr]$)", "", unit.lower())
    for letter, name in _TEMPERATURE_NAMES.items():
        if word in (letter, name):
            return _OFFSET_AND_SIZE[letter]
    return None
