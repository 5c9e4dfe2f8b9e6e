"""A `Report`, of a build or an audit, and how it becomes one self-contained HTML page."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import count
from pathlib import Path
from string import ascii_uppercase
from typing import Literal

from emisfact.common.files import template
from emisfact.common.messages import Problem
from emisfact.common.output_table import OutputTable, format_cell, printable
from emisfact.outputs.drawing.plot_data import PlotData
from emisfact.outputs.report.chart_data import chart_data
from emisfact.outputs.report.paper_tables import split_into_panels
from emisfact.outputs.report.site_map import SiteMap, site_map
from emisfact.outputs.tables.workbook import sheet_name, verdict_table

_TOTALS_NUMBER = "Table 1"


@dataclass(frozen=True)
class ReportSection:
    """A titled part of a report. `extra` names what the template draws besides its tables.

    Its tables are in the workbook too, if it `has_sheets`.
    """

    title: str
    tables: Sequence[OutputTable] = ()
    note: str = ""
    extra: Literal["", "map", "profiles", "method", "settings"] = ""
    starts_page: bool = False
    has_sheets: bool = True


@dataclass(frozen=True)
class Report:
    """All that a report says, on its page and in its workbook.

    Page one has the fields up to `totals`, with a map of `plot_data`, and in an audit a profile.
    `concerns` are the messages that a reader must see first, under `concerns_title`.

    `passed` is None where nothing was checked. `kind` is "build" or "audit", and chooses the
    template of the method. `sheets` are tables for the workbook only.
    """

    kind: str
    title: str
    passed: bool | None
    verdict: str
    details: Sequence[str]
    facts: Mapping[str, str]
    concerns_title: str
    concerns: Sequence[Problem]
    totals: OutputTable
    plot_data: PlotData
    sections: Sequence[ReportSection]
    appendices: Sequence[ReportSection]
    sheets: Sequence[OutputTable]
    settings: str = ""
    has_short_term_sets: bool = False

    @property
    def workbook_tables(self) -> list[OutputTable]:
        """The tables of the workbook, one for each sheet."""
        totals = replace(self.totals, number=_TOTALS_NUMBER)
        tables = (t for section in _numbered(self) if section.has_sheets for t in section.tables)
        others = [table for table in tables if not table.whole]
        verdict = verdict_table(self.title, [self.verdict, *self.details], self.facts)
        return [table for table in (verdict, totals, *others, *self.sheets) if table.rows]


def is_report_page(path: Path) -> bool:
    """Return whether a file is a page of ours, of this version or an earlier one."""
    with path.open("rb") as file:
        return b": emisfact report</title>" in file.read(10_000)


def write_report(path: Path, report: Report) -> None:
    """Write the page. Its maps and first charts show the first pollutant that is emitted."""
    plot_data, footprints = report.plot_data, report.plot_data.footprints()
    column = plot_data.pollutant_column(None, range(len(plot_data.sources)))
    has_profile = report.kind == "audit"
    size = (400 if has_profile else 680, _front_map_height(report))
    draw = partial(site_map, plot_data.sources, footprints, column, receptors=plot_data.receptors())
    small = draw(size)
    sections = list(_numbered(report))
    has_charts = has_profile or any(section.extra == "profiles" for section in sections)
    page = template("report.html").render(
        report=report,
        concerns_title=report.concerns_title,
        concerns=report.concerns,
        plot_data=plot_data,
        totals=replace(report.totals, number=_TOTALS_NUMBER),
        sections=sections,
        has_profile=has_profile,
        small_map=small,
        large_map=_large_map(small, draw) if small else None,
        pollutant=plot_data.pollutants[column],
        data=chart_data(plot_data) | {"leading": column} if has_charts else None,
        footer=_css_escaped(printable(report.title)[:90]),
        split_into_panels=split_into_panels,
        sheet_name=sheet_name,
        format_cell=format_cell,
    )
    path.write_text(page, "utf-8", errors="replace", newline="\n")


def input_table(checksums: Mapping[Path, str], folder: Path) -> OutputTable:
    """Return the input files' checksums.

    Paths start at `folder`, so that they say nothing of the user's computer.
    """

    def name(path: Path) -> str:
        is_inside = path.absolute().is_relative_to(folder.absolute())
        return path.absolute().relative_to(folder.absolute()).as_posix() if is_inside else path.name

    rows = list({(name(path), digest): None for path, digest in checksums.items()})
    return OutputTable("Input files", ["File", "SHA-256"], rows)


def problem_table(name: str, problems: Iterable[Problem]) -> OutputTable:
    rows = [[problem.where, problem.cause, problem.remedy] for problem in problems]
    return OutputTable(name, ["Where", "What", "What to do"], rows).without_blanks()


def _large_map(small: SiteMap, draw: Callable[..., SiteMap | None]) -> SiteMap | None:
    """Return a full-page map, but only if it shows more than the `small` one on page one."""
    if small.is_crowded:
        return None
    large = draw((680, 620), may_zoom=True)
    is_cramped = len(small.labels) < min(small.count, len(large.labels)) if large else False
    return large if large and (is_cramped or large.zoom > 4) else None


def _front_map_height(report: Report) -> int:
    """Return the height in pixels that the rest of page one leaves on a sheet of Letter paper."""
    lines = sum(len(line) // 110 + 1 for line in report.details) + len(report.verdict) // 60
    lines += len(split_into_panels(report.totals)) * (len(report.totals.rows) + 3)
    room = 700 - 16 * (lines + 2 * min(len(report.concerns), 3))
    return min(room, 420) if room >= 240 else 420  # With no room, it starts the next page.


def _numbered(report: Report) -> Iterator[ReportSection]:
    """Yield the sections and appendices that show anything, with numbered titles and tables."""
    numbers = count(2)  # The totals on page one come first.
    for position, section in enumerate(_not_empty(report.sections), 1):
        tables = [replace(table, number=f"Table {next(numbers)}") for table in section.tables]
        yield replace(section, title=f"{position}. {section.title}", tables=tables)
    for letter, section in zip(ascii_uppercase, _not_empty(report.appendices), strict=False):
        tables = [
            replace(table, number=f"Table {letter}-{position}")
            for position, table in enumerate(section.tables, 1)
        ]
        title = f"Appendix {letter}. {section.title}"
        yield replace(section, title=title, tables=tables, starts_page=letter == "A")


def _not_empty(sections: Sequence[ReportSection]) -> Iterator[ReportSection]:
    for section in sections:
        tables = [table for table in section.tables if table.rows]
        if tables or section.extra not in ("", "map"):
            yield replace(section, tables=tables)


def _css_escaped(text: str) -> str:
    """Return text for a CSS string, with every character as its code so that none can end it."""
    return "".join(f"\\{ord(letter):x} " for letter in text)
