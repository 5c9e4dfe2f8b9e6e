"""What the dust tables share: percentages, the travel on a road, and each equation's range."""

import re
from collections.abc import Iterable

from emisfact.core.amounts import Term
from emisfact.core.errors import bad_input
from emisfact.inputs.tables.calculators.pace import Pace, stated_pace
from emisfact.inputs.tables.calculators.worksheet import Worksheet, figure, missing, working
from emisfact.inventory.quantities import magnitude

POLLUTANTS = ("TSP", "PM10", "PM2.5")
# A bare number from here to 1 is as likely a small percentage as a fraction.
_DOUBTFUL_FROM = {"silt": 0.3, "moisture": 0.2}
_US_LENGTH = re.compile(r"(?i)\b(mi|miles?|vmt|ft|foot|feet|yds?|yards?)\b")
_TRAVEL = ("distance", "trips", "round_trips")


def constant(sheet: Worksheet, entry: str, pollutant: str, name: str = "k") -> Term:
    return sheet.cite(sheet.catalog.get("dust", entry, pollutant), name)


def content(sheet: Worksheet, column: str) -> Term:
    """A share that is usually given in percent, and may be below 1%."""
    term = sheet.share(column)
    if term.unit or not term.value:
        return term
    remedy = (
        "Write a percent sign in the cell, or say that the column is in percent. "
        + sheet.table.mapping(f"{column} (%)", sheet.table.fields[column])
    )
    if term.value >= _DOUBTFUL_FROM.get(column, 1):
        raise bad_input(f"'{column}' may be {term.value:g}% or {term.value:.0%}.", remedy)
    sheet.assume(column, f"'{column}' is read as a fraction, so that 0.1 is 10%.", remedy)
    return term


def travel(sheet: Worksheet) -> tuple[Term, Pace]:
    """The distance of all vehicles together, and the part of it in an hour and in a day."""
    remedy = "Give 'distance' for all vehicles together, or else 'trips' or 'round_trips'."
    way = sheet.one_of("its travel", f"{remedy} A road's own length is 'length'.", *_TRAVEL)
    unfit = [
        f"{other}_per_{period}" for other in _TRAVEL if other != way for period in ("hour", "day")
    ]
    for column in filter(sheet.has, unfit + (["length"] if way == "distance" else [])):
        raise bad_input(
            f"'{column}' is not used with '{way}'.",
            f"Clear it. For short-term rates, give '{way}_per_hour' and '{way}_per_day'.",
        )
    amount = sheet.required(way)
    if way == "distance":
        magnitude(amount, "km", way)
        return amount, stated_pace(sheet, amount)
    heading = sheet.table.fields[way]
    if heading.key == "trips" and not heading.declared:
        sheet.assume(
            way,
            "A trip is read as one way along the road. Round trips have twice the dust.",
            "If they are round trips, map the column to 'round_trips'. If not, say so. "
            + sheet.table.mapping("trips", heading),
        )
    length = sheet.optional("length") or _length_of_lines(sheet)
    unit, ways = "mi" if is_us_length(length) else "km", 2 if way == "round_trips" else 1
    travelled = magnitude(amount, "", way) * ways * magnitude(length, unit, "length")
    source = f"{working(amount, length)} × {ways} {length.source}".rstrip()
    distance = Term("distance", travelled, unit, source)
    return distance, stated_pace(sheet, amount)


def is_us_length(length: Term) -> bool:
    return bool(_US_LENGTH.search(length.unit))


def _length_of_lines(sheet: Worksheet) -> Term:
    if metres := sheet.surroundings.road_length(sheet.word("emitter")):
        return Term("length", metres / 1000, "km", "(the length of the emitter's lines)")
    raise missing("length", "Give it, or put the emitter in a group whose sources are lines.")


def check_ranges(sheet: Worksheet, equation: str, inputs: Iterable[Term]) -> None:
    for term in inputs:
        lowest, highest = (
            sheet.catalog.get("range", f"{equation} {term.name}", end)
            for end in ("lowest", "highest")
        )
        value = magnitude(term, lowest.unit if term.unit else "", term.name)
        percent = 100 if lowest.unit == "%" and not term.unit else 1
        if not lowest.value <= round(value * percent, 9) <= highest.value:
            sheet.note(
                term.name,
                f"The {term.name} of {figure(term)} is outside the range in which the equation is "
                f"known to hold, {lowest.value:g} to {highest.value:g} {highest.unit} "
                f"({highest.citation}).",
                "Check it, and say so in the application.",
            )
