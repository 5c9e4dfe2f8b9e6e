"""One self-contained page, for a build or an audit, and the same tables for its workbook.

The numbers from which a report's page draws its profiles.
"""

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path
from string import ascii_uppercase
from typing import Any, Literal, NamedTuple

import numpy as np

from emisfact.common.arrays import Floats, ratio, sums
from emisfact.common.files import template
from emisfact.common.messages import Problem
from emisfact.common.output_table import OutputTable, printable, shown
from emisfact.core.plan import ModelPlan
from emisfact.core.time.calendar import BLOCKS, CUBE_SHAPE, Calendar
from emisfact.outputs.drawing.plot_data import Footprint, Part, PlotData, plan_footprints
from emisfact.outputs.report.paper_tables import lay_out
from emisfact.outputs.report.site_map import SiteMap, site_map
from emisfact.outputs.tables.workbook import sheet_name

_MOST_GROUPS = 2000
_MOST_PARTS = 40_000


def chart_data(scene: PlotData) -> dict[str, Any]:
    """Rates as parts × shapes × days, which is small because each level repeats the next.

    A group is its name, its parts, and the pollutants of which all its mass is unknown.
    """
    calendar = scene.calendar
    hours = calendar.hours if scene.is_known is None else calendar.hours * scene.is_known
    known_hours = _by_day(hours, calendar)
    days: dict[bytes, int] = {}
    shapes: dict[Hashable, tuple[int, list[int], list[float]]] = {}

    def packed(part: Part) -> list[Any]:
        if part.shape not in shapes:
            by_day = ratio(_by_day(scene.shape(part.shape) * hours, calendar), known_hours)
            tops = abs(by_day).max(axis=1)
            rows = np.round(by_day / np.where(tops > 0, tops, 1)[:, None], 5)
            shapes[part.shape] = (
                len(shapes),
                [days.setdefault(row.tobytes(), len(days)) for row in rows],
                _short(tops),
            )
        return [part.label, shapes[part.shape][0], _short(part.amounts)]

    selections = [
        ("All sources", range(len(scene.sources))),
        *list(scene.groups.items())[:_MOST_GROUPS],
    ]
    room = max(_MOST_PARTS // len(selections), 20)
    columns = range(len(scene.pollutants))
    groups = [
        [
            name,
            [packed(part) for part in _fewer(scene.parts(indices), room)],
            [column for column in columns if not scene.has_figures(indices, column)],
        ]
        for name, indices in selections
    ]
    return {
        "pollutants": list(scene.pollutants),
        "groups": groups,
        "shapes": [shape[1:] for shape in shapes.values()],
        "days": [_short(np.frombuffer(row)) for row in days],
        "hours": known_hours.ravel().round(5).tolist(),
    }


def _by_day(values: Floats, calendar: Calendar) -> Floats:
    """Sums on (month and day of the week, hour)."""
    totals = sums(calendar.standard.block, values, BLOCKS).reshape(CUBE_SHAPE)
    return totals.transpose(0, 2, 1).reshape(-1, 24)


def _fewer(parts: list[Part], room: int) -> list[Part]:
    """Beyond `room`, parts of one shape are added up without their names."""
    merged: dict[tuple[str, Hashable], Any] = {}
    for rank, part in enumerate(sorted(parts, key=lambda part: -abs(part.amounts).sum())):
        key = part.label if rank < room else "", part.shape
        merged[key] = merged.get(key, 0) + part.amounts
    return [
        Part(label, shape, amounts) for (label, shape), amounts in merged.items() if amounts.any()
    ]


def _short(values: Any) -> list[float]:
    return [float(f"{value:.6g}") or 0 for value in values.tolist()]


_FRONT_TOTALS = 10
_MOST_MAPPED_PIECES = 2000


@dataclass(frozen=True)
class Section:
    """`extra` is what it shows besides its tables, which the template knows how to draw."""

    title: str
    tables: Sequence[OutputTable] = ()
    note: str = ""
    extra: Literal["", "map", "profiles", "pieces", "method", "settings"] = ""


@dataclass(frozen=True)
class Report:
    """Page one has all up to `totals`, with a map and a profile of the `scene`.

    `passed` is None where nothing was checked. `kind` chooses the method's text. `doubts` are what
    a reader must see first, under `doubts_title`. `sheets` are in the workbook only.
    """

    kind: str
    title: str
    passed: bool | None
    verdict: str
    details: Sequence[str]
    facts: Mapping[str, str]
    doubts_title: str
    doubts: Sequence[Problem]
    totals: OutputTable
    scene: PlotData
    sections: Sequence[Section]
    appendices: Sequence[Section]
    sheets: Sequence[OutputTable]
    plans: Sequence[ModelPlan] = ()
    settings: str = ""

    @property
    def listings(self) -> list[OutputTable]:
        """The sheets of its workbook."""
        lines = [self.verdict, *self.details, *(f"{k}: {v}" for k, v in self.facts.items())]
        tables = [("Table 1", self.totals), *(t for own in _numbered(self) for t in own.tables)]
        totals, *others = [
            replace(table, title=f"{number}. {table.title}")
            for number, table in tables
            if not table.whole
        ]
        verdict = OutputTable("Verdict", [self.title], [[line] for line in lines])
        return [table for table in (verdict, totals, *self.sheets, *others) if table.rows]


class _Numbered(NamedTuple):
    """A section under its full heading, with its tables under theirs."""

    heading: str
    section: Section
    tables: list[tuple[str, OutputTable]]


def write_report(path: Path, report: Report) -> None:
    scene, footprints = report.scene, report.scene.footprints()
    column = scene.column(None, range(len(scene.sources)))
    small = site_map(scene.sources, footprints, column, (400, _front_map_height(report)))
    page = template("report.html").render(
        report=report,
        totals=_front_totals(report.totals),
        sections=list(_numbered(report)),
        small_map=small,
        large_map=_large_map(small, scene, footprints, column) if small else None,
        piece_maps=dict(_piece_maps(report, column)),
        pollutant=scene.pollutants[column],
        data=chart_data(scene) | {"leading": column},
        footer="".join(f"\\{ord(letter):x} " for letter in printable(report.title)[:90]),
        lay_out=lay_out,
        sheet_name=sheet_name,
        shown=shown,
    )
    path.write_text(page, "utf-8", errors="replace", newline="\n")


def input_table(checksums: Mapping[Path, str], folder: Path) -> OutputTable:
    """Paths start at `folder`, so that they say nothing of the computer."""

    def name(path: Path) -> str:
        is_inside = path.absolute().is_relative_to(folder.absolute())
        return path.absolute().relative_to(folder.absolute()).as_posix() if is_inside else path.name

    rows = [[name(path), digest] for path, digest in checksums.items()]
    return OutputTable("Input files", ["File", "SHA-256"], rows)


def problem_table(title: str, problems: Iterable[Problem]) -> OutputTable:
    rows = [[problem.where, problem.cause, problem.remedy] for problem in problems]
    return OutputTable(title, ["Where", "What", "What to do"], rows).without_blanks()


def _large_map(
    small: SiteMap, scene: PlotData, footprints: Sequence[Footprint], column: int
) -> SiteMap | None:
    """Only where it shows more than page one's does."""
    if small.is_crowded:
        return None
    large = site_map(scene.sources, footprints, column, (680, 620), may_zoom=True)
    is_cramped = len(small.labels) < small.count or small.count > 15
    return large if large and (is_cramped or large.zoom > 4) else None


def _front_map_height(report: Report) -> int:
    """In pixels: what the rest of page one leaves of a sheet of Letter paper."""
    lines = sum(len(line) // 110 + 1 for line in report.details) + len(report.verdict) // 60
    lines += min(len(report.totals.rows), _FRONT_TOTALS) + 2 * min(len(report.doubts), 3)
    return max(min(560 - 16 * lines, 420), 240)


def _front_totals(totals: OutputTable) -> OutputTable:
    if len(totals.rows) <= _FRONT_TOTALS:
        return totals
    note = f"The first {_FRONT_TOTALS} of {len(totals.rows)} pollutants; an appendix has them all."
    return replace(totals, rows=totals.rows[:_FRONT_TOTALS], note=f"{note} {totals.note}")


def _numbered(report: Report) -> Iterator[_Numbered]:
    """Those that have something to show. Table 1 is on page one."""
    appendices = list(report.appendices)
    if len(report.totals.rows) > _FRONT_TOTALS:
        table = replace(report.totals, title="Totals of every pollutant", whole="Totals")
        appendices.insert(0, Section("All totals", [table]))
    numbers = count(2)
    for position, section in enumerate(_filled(report.sections), 1):
        tables = [(f"Table {next(numbers)}", table) for table in section.tables]
        yield _Numbered(f"{position}. {section.title}", section, tables)
    for letter, section in zip(ascii_uppercase, _filled(appendices), strict=False):
        tables = [(f"Table {letter}-{n}", table) for n, table in enumerate(section.tables, 1)]
        yield _Numbered(f"Appendix {letter}. {section.title}", section, tables)


def _filled(sections: Sequence[Section]) -> Iterator[Section]:
    for section in sections:
        tables = [table for table in section.tables if table.rows]
        if tables or section.extra not in ("", "map"):
            yield replace(section, tables=tables)


def _piece_maps(report: Report, column: int) -> Iterator[tuple[str, SiteMap]]:
    """For each model that splits a source."""
    if emissions := report.scene.emissions:
        everyone = range(len(emissions.sources))
        for plan in report.plans:
            if len(everyone) < len(plan.pieces) <= _MOST_MAPPED_PIECES:
                pieces = plan_footprints(emissions, plan, everyone)
                if drawn := site_map((), pieces, column, (330, 270)):
                    yield plan.title, drawn
