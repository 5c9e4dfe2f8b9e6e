"""What an audit found, as tables and as a report."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from emisfact._version import __version__
from emisfact.audit.changes import Changes
from emisfact.audit.differences import Difference, DisplayUnit, verdict_on
from emisfact.audit.totals import (
    AuditTotals,
    MassAndPeak,
    describe_drift,
    groups_of,
    is_same_period,
    roads_of,
    source_drift,
)
from emisfact.common.files import PathLike, checksum
from emisfact.common.messages import Problem, counted
from emisfact.common.output_table import NumberStyle, OutputTable
from emisfact.common.units import per_gram
from emisfact.core.deck import SEVERITY_LABELS, Deck
from emisfact.core.rates.drift import Drift
from emisfact.models.detect import model_for
from emisfact.outputs.drawing.plot_data import deck_plot_data
from emisfact.outputs.report.page import (
    Report,
    ReportSection,
    input_table,
    is_report_page,
    write_report,
)
from emisfact.outputs.tables.columns import LazyRows
from emisfact.outputs.tables.releases import ReleaseArrays
from emisfact.outputs.tables.units import POUNDS_AN_HOUR

if TYPE_CHECKING:
    import pandas as pd


_TOTAL_HEADINGS = ("hours", "mass", "annual", "unit", "peak_g_s", "operating_hours", "note")
_COMPARISON_HEADINGS = (
    "name",
    "pollutant",
    "expected",
    "found",
    "unit",
    "relative_error",
    "result",
    "figure",
    "direction",
    "likely_cause",
)
_RELEASE_SHEET = "Release parameters"
# How the report words those headings of the CSV files that are not plain words already.
_REPORT_HEADINGS = {
    "mass": "Mass in the period ({unit})",
    "annual": "Annual mass ({unit}/yr)",
    "peak_g_s": "Highest hour (g/s)",
    "operating_hours": "Hours with emission",
    "cause": "What",
    "remedy": "What to do",
}
_RATES_NOTE = (
    "The highest hour of a group is that of its sources together. "
    "A figure that the files do not settle is left blank."
)


@dataclass(repr=False)
class Audit:
    """What a model would emit from a file. Make one with `audit_file`.

    Attributes
    ----------
    sources, groups : pandas.DataFrame
        For each pollutant: `mass` in the period and `annual` mass, both in `unit`; `peak_g_s`;
        and `operating_hours`. A figure that cannot be known is NaN, and `note` says why.
    comparison : pandas.DataFrame
        Each figure beside that of `against`. `figure` says which it is, and `direction` whether
        the file lies "above" or "below". `likely_cause` is given where the ratio tells it.
    changes : pandas.DataFrame
        What differs from the earlier run in `against`, each with its `old` and `new` value.
    findings : list of Problem
        The worst first. Each has a `severity`, which is "stops", "silent" or "note", and a `code`.
    passed : bool
        False if a figure differs from that of `against`, or cannot be known.

    Examples
    --------
    >>> import emisfact
    >>> files = emisfact.init_project("quarry")
    >>> result = emisfact.build_project("quarry", "out", only=["aermod"])
    >>> audit = emisfact.audit_file("out/aermod/PM10.inc", against="quarry")
    >>> audit.passed, audit.findings
    (True, [])
    """

    deck: Deck
    totals: AuditTotals
    unit: str
    differences: list[Difference] | None = None
    compared_with: list[Path] = field(default_factory=list)
    reference: str = ""
    caveat: str = ""
    since: Changes | None = None

    def __repr__(self) -> str:
        return f"<Audit of {self.heading()}>"

    @property
    def sources(self) -> "pd.DataFrame":
        """One row for each source and pollutant. A figure that cannot be known is NaN."""
        return self.source_table().frame()

    @property
    def groups(self) -> "pd.DataFrame":
        """One row for each group and pollutant, with the same figures as `sources`."""
        return self.group_table().frame()

    @property
    def comparison(self) -> "pd.DataFrame":
        """One row for each figure that was compared, the mismatches first."""
        return self.comparison_table().frame()

    @property
    def changes(self) -> "pd.DataFrame":
        """One row for each thing that differs from an earlier run."""
        return self.change_table().frame()

    @property
    def findings(self) -> list[Problem]:
        """Each finding once, the worst first."""
        return sorted(
            dict.fromkeys(self.deck.findings),
            key=lambda finding: list(SEVERITY_LABELS).index(finding.severity),
        )

    @property
    def passed(self) -> bool:
        """False if a figure differs from that of `against`, or cannot be known."""
        agrees = all(difference.agrees for difference in self.differences or ())
        return agrees and (self.since is None or self.since.passed)

    @property
    def inputs(self) -> list[Path]:
        """Every file that was read, the audited one first."""
        return list(
            {path.resolve(): path for path in (*self.deck.files, *self.compared_with)}.values()
        )

    @cached_property
    def drift(self) -> Drift | None:
        """Over the average year, the most that a real one would change a source's mass."""
        return source_drift(self.deck, self.totals)

    def serious_findings(self) -> list[Problem]:
        """Return those at which the model stops, or runs but not as the file reads."""
        return [finding for finding in self.findings if finding.severity != "note"]

    def drift_statement(self) -> str:
        return describe_drift(self.drift) if self.drift else ""

    def heading(self) -> str:
        """Return a line that names the file, its model, its number of sources and the period."""
        deck, calendar = self.deck, self.totals.calendar
        period = calendar.describe()
        if deck.period_source and is_same_period(calendar, deck.own_calendar()):
            period += f" ({deck.period_source})"
        sources = counted(len(deck.sources), "source")
        return f"{deck.name}: {deck.title} input, {sources}, over {period}"

    def verdict(self) -> str:
        """Return in words whether the figures agree with those of `against`."""
        if self.since:
            return self.since.verdict()
        if self.differences is None:
            return "The masses were not checked against an inventory."
        return f"{verdict_on(self.differences, self.mass_unit)} {self.caveat}".strip()

    @property
    def mass_unit(self) -> DisplayUnit:
        return DisplayUnit(self.unit, 1 / per_gram(self.unit))

    def _total_cells(self, figures: MassAndPeak) -> list[object]:
        """Return the cells under `_TOTAL_HEADINGS`."""
        scale = per_gram(self.unit)
        hours = round(float(self.totals.calendar.period_hours.sum()))
        return [
            hours,
            figures.mass * scale,
            figures.annual * scale,
            self.unit,
            figures.peak,
            round(figures.operating_hours, 6),
            figures.note,
        ]

    def source_table(self, joins_own_pieces: bool = False) -> OutputTable:
        """Return a row for each source and pollutant. A road that the comments name is one row.

        The pieces in a file that we wrote keep their own rows, as programs look them up by id,
        unless `joins_own_pieces`. There is a column of descriptions if any source has one.
        """
        roads = roads_of(self.deck) if joins_own_pieces or not self.deck.made_for else {}
        has_descriptions = any(source.description for source in self.deck.sources)
        rows = []
        for source in self.deck.sources:
            pieces = roads.get(source.road, [source])
            for pollutant, emission in source.emissions.items() if source is pieces[0] else ():
                names = [source.id, source.type, pollutant, emission.scheme]
                if source.road in roads:
                    schemes = dict.fromkeys(piece.emissions[pollutant].scheme for piece in pieces)
                    names = [source.road, source.type, pollutant, ", ".join(schemes)]
                    figures = self.totals.group(pieces, pollutant)
                    figures = figures._replace(note=figures.note or counted(len(pieces), "piece"))
                else:
                    figures = self.totals.source(emission)
                described = [source.description] * has_descriptions
                rows.append([*names, *self._total_cells(figures), *described])
        headings = ["source", "type", "pollutant", "scheme", *_TOTAL_HEADINGS]
        return OutputTable("Sources", headings + ["description"] * has_descriptions, rows)

    def group_table(self) -> OutputTable:
        rows = [
            [
                name,
                len(sources),
                pollutant,
                *self._total_cells(self.totals.group(sources, pollutant)),
            ]
            for name, sources in groups_of(self.deck).items()
            for pollutant in self.deck.pollutants
        ]
        return OutputTable("Groups", ["group", "sources", "pollutant", *_TOTAL_HEADINGS], rows)

    def comparison_table(self) -> OutputTable:
        differences = sorted(self.differences or (), key=lambda difference: difference.agrees)
        return OutputTable(
            "Comparison", _COMPARISON_HEADINGS, list(map(self._comparison_row, differences))
        )

    def _comparison_row(self, difference: Difference) -> list[object]:
        unit = difference.unit or self.mass_unit
        return [
            difference.name,
            difference.pollutant,
            unit.show(difference.expected),
            unit.show(difference.found),
            unit.name,
            float(f"{difference.relative_error:.2e}"),
            "agrees" if difference.agrees else "MISMATCH",
            difference.figure,
            difference.direction,
            difference.cause.words if difference.cause else "",
        ]

    def change_table(self) -> OutputTable:
        return (self.since or Changes("", {}, {})).table()

    def finding_records(self) -> list[dict[str, str]]:
        """Return the findings for a program to read, as in JSON."""
        keys = ("where", "cause", "remedy", "severity", "code")
        return [{key: getattr(finding, key) for key in keys} for finding in self.findings]

    def finding_table(self) -> OutputTable:
        """Return the findings for people to read, as in the report."""
        rows = [[SEVERITY_LABELS[f.severity], f.where, f.cause, f.remedy] for f in self.findings]
        return OutputTable("Findings", ["severity", "where", "cause", "remedy"], rows)

    def write_report(self, path: PathLike) -> None:
        """Write an HTML page, and beside it a workbook of the same name.

        Neither replaces an input, or a file of yours other than the page that `path` names.

        Parameters
        ----------
        path : str or path
            The page, or a folder for `report.html`.

        Examples
        --------
        >>> import emisfact
        >>> files = emisfact.init_project("quarry")
        >>> result = emisfact.build_project("quarry", "out", only=["aermod"])
        >>> emisfact.audit_file("out/aermod/PM10.inc").write_report("audit.html")
        """
        report = _report(self)
        publish_report(
            path, partial(write_report, report=report), report.workbook_tables, self.inputs
        )


def publish_report(
    path: PathLike,
    write_page: Callable[[Path], None],
    tables: Sequence[OutputTable],
    inputs: Sequence[Path],
) -> None:
    """Write a page at `path`, or in that folder, and beside it a workbook of the `tables`."""
    from emisfact.outputs.publish import write_files
    from emisfact.outputs.tables.workbook import is_report_workbook, write_workbook

    is_named = Path(path).suffix.lower() in (".html", ".htm")
    page = Path(path) if is_named else Path(path) / "report.html"

    def may_replace(file: Path) -> bool:
        if file.name == page.name:
            return is_named or is_report_page(file)
        return is_report_workbook(file)

    writers = {
        page.name: write_page,
        f"{page.stem}.xlsx": lambda target: write_workbook(target, tables),
    }
    write_files(page.parent, writers, inputs=inputs, may_replace=may_replace)


def _report(audit: Audit) -> Report:
    """Return the content of the audit's page and workbook."""
    deck, calendar, inputs = audit.deck, audit.totals.calendar, audit.inputs
    serious = audit.serious_findings()
    count = counted(len(serious), "serious finding") if serious else "No serious findings"
    groups, releases = audit.group_table(), _releases(deck)
    all_releases = LazyRows(releases.columns(), np.arange(len(deck.sources))).without_blanks()
    sources = [replace(t, whole=_RELEASE_SHEET) for t in releases.tables(shows_types=True)]
    rates = [_rate_table(table, audit.unit) for table in (groups, audit.source_table(True))]
    checksums = {path: checksum(path) for path in inputs}
    passed = None if audit.differences is None and not audit.since else audit.passed
    return Report(
        kind="audit",
        title=f"Audit of {deck.name}",
        facts={
            "Model": deck.title,
            "Period": calendar.describe(),
            "Made with": f"emisfact {__version__}",
        },
        passed=False if serious else passed,
        verdict=f"{audit.verdict()} {count}.",
        details=list(filter(None, [f"{audit.heading()}.", audit.drift_statement()])),
        concerns_title="Serious findings",
        concerns=serious,
        totals=_rate_table(_site_totals(groups), audit.unit),
        plot_data=deck_plot_data(deck, calendar),
        sections=[
            ReportSection("Findings", [_with_report_headings(audit.finding_table())]),
            ReportSection("Changes", [audit.since.report_table()] if audit.since else []),
            ReportSection("Comparison", [comparison_for_report(audit.comparison_table())]),
            ReportSection("Sources", sources, "Coordinates are the file's own, in metres.", "map"),
            ReportSection("Emission rates", rates, _RATES_NOTE),
        ],
        appendices=[
            ReportSection("Profiles", extra="profiles"),
            ReportSection("Method", extra="method"),
            ReportSection("Inputs", [input_table(checksums, inputs[0].parent)]),
        ],
        sheets=[all_releases.as_table(_RELEASE_SHEET)],
    )


def _releases(deck: Deck) -> ReleaseArrays:
    """Return each source's release parameters. One whose cards the model refuses has none."""
    model = model_for(deck)
    groups: dict[str, dict[str, None]] = {}
    for name, members in deck.groups.items():
        if name == "ALL":
            continue
        for member in members:
            groups.setdefault(member, {})[name] = None
    return ReleaseArrays.of_model(
        deck.sources,
        [", ".join(groups.get(source.id, ())) for source in deck.sources],
        [model.release(source) if source.points else {} for source in deck.sources],
    )


def _site_totals(groups: OutputTable) -> OutputTable:
    """Return the rows of the group ALL, which holds every source."""
    kept = [name for name in groups.headings if name not in ("group", "sources")]
    records = (record for record in groups.records() if record["group"] == "ALL")
    return OutputTable("Totals", kept, [[record[name] for name in kept] for record in records])


def comparison_for_report(comparison: OutputTable) -> OutputTable:
    """Return a comparison with plain headings, and with what is compared ahead of the numbers."""
    first = [name for name in ("run", "name", "pollutant", "figure") if name in comparison.headings]
    order = list(dict.fromkeys([*first, *comparison.headings]))
    positions = list(map(comparison.headings.index, order))
    rows = [[row[position] for position in positions] for row in comparison.rows]
    return _with_report_headings(replace(comparison, headings=order, rows=rows))


def _rate_table(table: OutputTable, unit: str) -> OutputTable:
    """Return a table of totals with the unit in its headings, and the peak in lb/hr too."""
    headings, *rows = zip(*_rate_columns(table, unit), strict=True)
    styles = {_REPORT_HEADINGS["operating_hours"]: NumberStyle(0)}
    return replace(table, headings=headings, rows=rows, styles=styles).without_blanks()


def _rate_columns(table: OutputTable, unit: str) -> Iterator[tuple[Any, ...]]:
    """Yield each column of `_rate_table` as its heading and then its cells."""
    for heading, *cells in zip(table.headings, *table.rows, strict=True):
        if heading not in ("hours", "unit"):
            yield _report_heading(heading).format(unit=unit), *cells
        if heading == "peak_g_s":
            yield "Highest hour (lb/hr)", *(cell and cell * POUNDS_AN_HOUR for cell in cells)


def _with_report_headings(table: OutputTable) -> OutputTable:
    return replace(table, headings=list(map(_report_heading, table.headings))).without_blanks()


def _report_heading(heading: str) -> str:
    return _REPORT_HEADINGS.get(heading, heading.replace("_", " ").capitalize())
