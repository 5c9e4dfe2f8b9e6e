"""A survey's answer as a range: `2-3 times per week`, `More than 8 hours`, `Before 8:00 AM`."""

import math
import re
from typing import NamedTuple

from emisfact.core.amounts import Term
from emisfact.core.errors import bad_input
from emisfact.inputs.cells import timing
from emisfact.inputs.cells.clock_ranges import parse_hours
from emisfact.inputs.tables.calculators.worksheet import Worksheet, missing
from emisfact.inventory.quantities import magnitude

_NUMBER = r"\d+(?:\.\d+)?"
_WORDS = re.compile(r"\b(?:times?|trips?|per week|a week|hours?|hrs?|gallons?|gal)\b")
_CLOSED = re.compile(rf"({_NUMBER}) ?(?:-|to) ?({_NUMBER})")
_AT_MOST = re.compile(rf"(?:less than|under|<) ?({_NUMBER})|({_NUMBER}) or (?:less|fewer)")
_AT_LEAST = re.compile(rf"(?:more than|over|>) ?({_NUMBER})|({_NUMBER})(?: or more| ?\+)")


class Bin(NamedTuple):
    low: float
    high: float


def answer_bin(sheet: Worksheet, column: str, unit: str = "") -> Bin:
    """A bin that is open above ends at infinity. A number is a bin of no width."""
    if not sheet.has(column):
        raise missing(column)
    if not (found := _typed_bin(sheet.key(column))):
        value = magnitude(sheet.required(column, unit), unit, column)
        return Bin(value, value)
    heading_unit = sheet.table.fields[column].unit
    if not heading_unit or _WORDS.search(sheet.key(column)):
        return found
    scale = magnitude(sheet.term(column, 1.0, unit), unit, column)
    return Bin(found.low * scale, found.high * scale)


def _typed_bin(answer: str) -> Bin | None:
    text = " ".join(_WORDS.sub("", answer).split())
    if match := _CLOSED.fullmatch(text):
        return Bin(*sorted(map(float, match.groups())))
    if match := _AT_MOST.fullmatch(text):
        return Bin(0.0, float(match[1] or match[2]))
    if match := _AT_LEAST.fullmatch(text):
        return Bin(float(match[1] or match[2]), math.inf)
    if re.fullmatch(_NUMBER, text) and text != answer:
        return Bin(float(text), float(text))
    return None


def answer_value(sheet: Worksheet, column: str, name: str, unit: str = "") -> Term:
    """The value that the catalog gives the answer, or else the middle of its bin."""
    answer = sheet.row.text(column)
    if sheet.catalog.has("survey bin", answer):
        return Term(name, _stated(sheet, column, "value", unit), unit, f"'{answer}'")
    low, high = answer_bin(sheet, column, unit)
    value = _stated(sheet, column, "value", unit) if math.isinf(high) else (low + high) / 2
    return Term(name, value, unit, f"the middle of '{answer}'" if low < high else "")


def launch_bin(sheet: Worksheet, column: str) -> Bin:
    """In hours after midnight."""
    cell, text = sheet.row.cell(column), sheet.key(column)
    if cell is None:
        raise missing(column)
    word, _, clock = text.partition(" ")
    if word in ("before", "after"):
        bound = timing.parse_clock(clock) / 60
        end = _stated(sheet, column, "earliest" if word == "before" else "latest")
        found = Bin(end, bound) if word == "before" else Bin(bound, end)
    elif isinstance(cell, str) and re.search(r"-| to ", text):
        spans = parse_hours(cell)
        found = Bin(spans[0][0] / 60, spans[0][1] / 60 if len(spans) == 1 else -1)
    else:
        found = Bin(*[timing.parse_clock(cell) / 60] * 2)
    if not 0 <= found.low <= found.high <= 24:
        raise bad_input(
            f"'{column}' is not one range within a day.", "Write it like 8:00 AM - 11:00 AM."
        )
    return found


def _stated(sheet: Worksheet, column: str, item: str, unit: str = "hr") -> float:
    answer = sheet.row.text(column)
    if not sheet.catalog.has("survey bin", answer):
        example = "an hour of the day, from 0 to 24" if item != "value" else "its typical value"
        raise bad_input(
            f"'{column}' has the open-ended answer '{answer}', and the study gives it no value.",
            "Add a row to a table named by 'catalog' under [inputs]: the kind 'survey bin', "
            f"this answer as its name, the item '{item}', and {example}.",
        )
    stated = sheet.catalog.get("survey bin", answer, item).term()
    return magnitude(stated, unit, column) if stated.unit else stated.value
