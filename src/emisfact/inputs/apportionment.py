"""The apportionment table, which divides each emitter's mass among source groups."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from emisfact.common.names import name_key
from emisfact.common.units import convert, is_unit, same_dimension, spellings
from emisfact.inputs.formats.grid import Percent
from emisfact.inputs.table.headings import EMITTER_HEADINGS, GROUP_HEADINGS, TableLayout
from emisfact.inputs.table.table import Row, Table

SHARE_HEADINGS = "portion, fraction, percent, percentage, pct, apportionment, allocation"
# The columns that can be weights, each with its other headings.
_WEIGHTS = {
    "weight": "weights",
    "tonnage": "tons, throughput",
    "hours": "",
    "length": "miles",
    "traffic": "aadt, trips, vmt",
    "count": "number",
    "area": "acres",
}
# A row may leave these blank, and they are then taken from the group's sources.
# Each has the unit in which it is measured there.
_MEASURED_FROM_SOURCES = {"length": "m", "area": "m2", "count": ""}
_UNIT_OF_HEADING = {"miles": "mi", "acres": "acre"}
LAYOUT = TableLayout(
    "apportionment",
    text={
        "emitter": f"{EMITTER_HEADINGS}, name",
        "group": GROUP_HEADINGS,
        "scenario": "",
        "by": "apportion by",
        "relative_to": "",
    },
    numeric={"share": SHARE_HEADINGS, **_WEIGHTS},
    needs=[["emitter"], ["group"]],
    open_ended=True,
    ditto=["emitter"],
    lenient=["relative_to"],
)


@dataclass(frozen=True)
class ApportionmentRow:
    """One emitter's part in one group, as a `share` (a fraction) or as a `weight`.

    Neither is set where the row gives no number. A weight is still to be multiplied by the
    `measures` of the group's sources: their length, area or count. `basis` is what it counts, such
    as "traffic x length in m". A weight that is `relative_to` one scenario grows with its group's
    throughput in another. `ok` is False if the row has a fault.
    """

    emitter: str
    group: str
    where: str
    share: float | None = None
    weight: float | None = None
    measures: tuple[str, ...] = ()
    scenario: str = ""
    ok: bool = True
    relative_to: str = ""
    basis: str = ""


def read_apportionment(table: Table) -> list[ApportionmentRow]:
    """Return the rows that name an emitter and a group, including those with faults."""
    table.ignore(table.others)
    table.warn_of_lone_rows()
    rows = [row for row in table.rows if row.require("emitter", "group")]
    _require_shares(table, rows)
    portions = []
    for row, share in zip(rows, read_shares(rows), strict=True):
        weight, measures, basis = _read_weight(row) if share is None else (None, (), "")
        if share is not None and row.cell("weight") is not None:
            row.fail(
                "weight",
                "The row has both a share and a weight.",
                "Keep one of them.",
                code="share-and-weight",
            )
        if share is not None and row.text("relative_to"):
            row.fail(
                "relative_to",
                "A share cannot be scaled.",
                "Give a weight, such as tonnage.",
                code="share-relative-to-scenario",
            )
        portions.append(
            ApportionmentRow(
                emitter=row.text("emitter"),
                group=row.text("group"),
                where=row.where(),
                share=share,
                weight=weight,
                measures=measures,
                scenario=row.text("scenario"),
                ok=row.ok,
                relative_to=row.text("relative_to"),
                basis=basis,
            )
        )
    return _sum_repeats(portions) if table.entry.repeats == "sum" else portions


def rows_in_force(
    rows: Iterable[ApportionmentRow], emitter: str, scenario: str | None
) -> list[ApportionmentRow]:
    """Return those of an emitter's rows that hold in a scenario.

    Its name beats a pattern, and a longer pattern a shorter one. Among the best of those, rows for
    the scenario beat rows for all.
    """

    def specificity(name: str) -> float:
        return math.inf if name_key(name) == name_key(emitter) else len(name)

    ranked = [
        ((specificity(row.emitter), bool(row.scenario)), row)
        for row in rows
        if name_key(row.scenario) in ("", name_key(scenario or ""))
    ]
    top = max((rank for rank, _ in ranked), default=None)
    return [row for rank, row in ranked if rank == top]


def read_shares(rows: Sequence[Row]) -> list[float | None]:
    """Return each row's share as a fraction, or None where it has none.

    Bare numbers are percentages if the heading says so, or if most emitters' total more than 10.
    """
    values = [row.number("share") for row in rows]
    bare: dict[tuple[str, str], float] = {}
    for row, value in zip(rows, values, strict=True):
        if value and not isinstance(value, Percent):
            key = name_key(row.text("emitter")), name_key(row.text("scenario"))
            bare[key] = bare.get(key, 0.0) + value
    if not bare:
        return values
    heading = rows[0].table.fields["share"]
    in_percent = (heading.unit or "").lower() in ("%", *spellings("percent")) or (
        sum(total > 10 for total in bare.values()) > len(bare) / 2
    )
    rows[0].table.explain("share", unit="%" if in_percent else "fraction")
    scale = 100 if in_percent else 1
    return [
        value if value is None or isinstance(value, Percent) else float(f"{value / scale:.15g}")
        for value in values
    ]


def _require_shares(table: Table, rows: Sequence[Row]) -> None:
    """Fail the rows of an emitter with several groups, if no column says how to divide it."""
    if not table.fields.keys().isdisjoint(("share", "by", *_WEIGHTS)):
        return
    by_emitter: dict[tuple[str, str], list[Row]] = {}
    for row in rows:
        key = name_key(row.text("emitter")), name_key(row.text("scenario"))
        by_emitter.setdefault(key, []).append(row)
    for emitter_rows in by_emitter.values():
        if len({name_key(row.text("group")) for row in emitter_rows}) > 1:
            emitter = emitter_rows[0].text("emitter")
            cause = f"'{emitter}' has several groups, but the table has no shares."
            for row in emitter_rows:
                row.fail(
                    "share", cause, "Give it a column 'share' or 'weight'.", code="missing-shares"
                )


def _sum_repeats(portions: Sequence[ApportionmentRow]) -> list[ApportionmentRow]:
    """Return the rows, with those that differ only in their share or weight added up."""
    sums: dict[object, ApportionmentRow] = {}
    for portion in portions:
        names = portion.emitter, portion.group, portion.scenario, portion.relative_to
        kind = portion.share is None, portion.weight is None, portion.measures, portion.basis
        key = *map(name_key, names), kind
        if earlier := sums.get(key):
            sums[key] = replace(
                earlier,
                share=_add_if_both(earlier.share, portion.share),
                weight=_add_if_both(earlier.weight, portion.weight),
                ok=earlier.ok and portion.ok,
            )
        else:
            sums[key] = portion
    return list(sums.values())


def _add_if_both(first: float | None, second: float | None) -> float | None:
    return None if first is None or second is None else first + second


def _read_weight(row: Row) -> tuple[float | None, tuple[str, ...], str]:
    """Return a row's weight, the measures that it is still to be multiplied by, and its basis."""
    filled = {name: value for name in _WEIGHTS if (value := row.number(name)) is not None}
    chosen = [
        word for word in re.split(r"[\s*×]+", name_key(row.text("by"))) if word not in ("", "x")
    ]
    if not chosen and len(filled) > 1 and "weight" not in filled:
        row.fail(
            None,
            f"The row gives {' and '.join(filled)}, and does not say which to apportion by.",
            f"Add a column 'by' that names one, or their product: {' x '.join(filled)}.",
            code="several-weights",
        )
    chosen = chosen or list(filled)[:1]
    weight, measures, basis = 1.0, [], []
    for name in sorted(chosen):
        unit = _MEASURED_FROM_SOURCES.get(name, "")
        if name in filled:
            heading = row.table.fields[name]
            given = heading.unit or _UNIT_OF_HEADING.get(heading.key)
            if unit and given and is_unit(given) and same_dimension(given, unit):
                weight *= convert(filled[name], given, unit)
            else:
                weight, unit = weight * filled[name], ""
        elif name in _MEASURED_FROM_SOURCES:
            measures.append(name)
        elif row.ok:
            row.fail(
                "by",
                f"The row has no '{name}' to apportion by.",
                f"Fill in such a column ({', '.join(_WEIGHTS)}).",
                code="missing-weight",
            )
        basis.append(f"{name} in {unit}" if unit else name)
    return (weight if chosen else None), tuple(measures), " x ".join(basis)
