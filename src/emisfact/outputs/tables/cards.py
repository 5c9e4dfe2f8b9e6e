"""The rates that stand on a model's cards, for each of its runs or files."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from emisfact.common.arrays import Floats
from emisfact.common.output_table import FOUR_DIGITS, OutputTable
from emisfact.core.deck import ModelSource
from emisfact.core.plan import WrittenRates, intended_rates, piece_rates
from emisfact.core.schemes import CONSTANT, HOURLY
from emisfact.outputs.tables.source_rows import SourceRows, span_of
from emisfact.outputs.tables.units import SI, ReportUnits

_NOTE = (
    "The rate on a card is in the unit of its row, and the factors multiply it. The peak is the "
    "highest hour that the model then gets from the whole source."
)


class CardColumn(NamedTuple):
    """One pollutant in one run, or in all the runs of one standard."""

    heading: str
    pollutant: str
    runs: Sequence[WrittenRates]
    is_unit_rate: bool = False


def card_tables(
    columns: Sequence[CardColumn], rows: SourceRows, units: ReportUnits
) -> Iterator[OutputTable]:
    """Yield a table for each model, or several where its runs have different model sources."""
    by_model: dict[str, dict[tuple[Any, ...], list[CardColumn]]] = {}
    layouts: dict[int, tuple[Any, ...]] = {}
    for column in columns:
        first = column.runs[0]
        if id(first) not in layouts:
            layouts[id(first)] = tuple((p.source, p.model.id, p.model.type) for p in first.pieces)
        alike = by_model.setdefault(first.plan.title, {})
        alike.setdefault(layouts[id(first)], []).append(column)
    for title, alike in by_model.items():
        for number, own in enumerate(alike.values(), 1):
            name = f"Rates in {title}" + (f", part {number}" if len(alike) > 1 else "")
            yield _card_table(name, own, rows, units)


def _card_table(
    name: str, columns: Sequence[CardColumn], rows: SourceRows, units: ReportUnits
) -> OutputTable:
    models: list[list[ModelSource]] = [[] for _ in rows.members]
    for piece in columns[0].runs[0].pieces:
        models[rows.row_of[piece.source]].append(piece.model)
    figures: dict[str, Floats] = {}
    has_unlike_pieces = False
    cards: dict[int, tuple[Floats, Floats]] = {}
    for column in columns:
        index = rows.emissions.pollutants.index(column.pollutant)
        cards |= {id(run): _cards(run, rows) for run in column.runs if id(run) not in cards}
        lowest, highest = np.max([cards[id(run)] for run in column.runs], axis=0)[:, :, index]
        has_unlike_pieces |= not np.allclose(lowest, highest, rtol=1e-4, atol=0)
        shown = SI if column.is_unit_rate else units
        peaks = np.max([_peaks(run, rows, column.pollutant) for run in column.runs], axis=0)
        figures[f"{column.heading} (on card)"] = highest
        figures[f"{column.heading} (peak, {shown.hourly})"] = peaks * shown.per_hour
    values, factors = np.transpose(list(figures.values())), _factors(columns)
    cells = [
        [
            rows.names[row],
            ", ".join(dict.fromkeys(map(_card_unit, own))),
            ids if (ids := span_of([model.id for model in own])) != rows.names[row] else "",
            ", ".join(dict.fromkeys(model.type for model in own)),
            factors.get(rows.emissions.sources[rows.firsts[row]].group, ""),
            *values[row].tolist(),
        ]
        for row, own in enumerate(models)
        if values[row].any()
    ]
    notes = [_NOTE]
    if any(HOURLY.name in text for text in factors.values()):
        notes.append("Hourly records take the place of both the card's rate and the factors.")
    if has_unlike_pieces:
        notes.append("Where the pieces of a source differ, the highest card is given.")
    if any(len(column.runs) > 1 for column in columns):
        notes.append("Where a standard's runs differ, the highest rate is given.")
    headings = ["Source", "Unit", "Model ids", "Type", "Factors", *figures]
    styles = {heading: FOUR_DIGITS for heading in figures if heading.endswith("(on card)")}
    return OutputTable(name, headings, cells, " ".join(notes), styles=styles).without_blanks()


def _cards(run: WrittenRates, rows: SourceRows) -> tuple[Floats, Floats]:
    """Return the lowest and the highest rate on each row's cards, on (row, pollutant)."""
    rates = piece_rates(run.emissions, run.plan, run.pieces)
    owners = rows.row_of[[piece.source for piece in run.pieces]]
    highest = np.zeros((len(rows.members), rates.shape[1]))
    np.maximum.at(highest, owners, rates)
    lowest = highest.copy()
    np.minimum.at(lowest, owners, rates)
    return lowest, highest


def _peaks(run: WrittenRates, rows: SourceRows, pollutant: str) -> Floats:
    """Return each row's highest g/s in the modeled hours, as the run's factors make it."""
    emissions = run.emissions

    def rates(group: str) -> Floats:
        return intended_rates(emissions, run.plan, group, pollutant)[np.newaxis]

    return rows.highest(rates, lambda own: (own * emissions.calendar.in_period).max(axis=1))[:, 0]


def _factors(columns: Sequence[CardColumn]) -> dict[str, str]:
    """Return the names of the schemes by which each group varies in any of the runs."""
    schemes: dict[str, dict[str, None]] = {}
    for column in columns:
        for run in column.runs:
            for group in run.emissions.groups:
                if (scheme := run.plan.fits[group, column.pollutant].scheme) is not CONSTANT:
                    schemes.setdefault(group, {})[scheme.name] = None
    return {group: ", ".join(names) for group, names in schemes.items()}


def _card_unit(source: ModelSource) -> str:
    """Return the unit of the written rate, which the source's `size` turns into g/s."""
    if source.shape != "area" and source.size == 1:
        return "g/s"
    length = sum(map(math.dist, source.points, source.points[1:]))
    is_length = source.shape == "line" and math.isclose(source.size, length, rel_tol=1e-3)
    return "g/s/m" if is_length and not source.has_width else "g/s/m²"
