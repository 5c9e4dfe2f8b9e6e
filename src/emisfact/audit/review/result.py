"""What a review found, as tables and as a memo."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from emisfact._version import __version__
from emisfact.audit.averaging import Averaging
from emisfact.audit.changes import Changes, name_runs
from emisfact.audit.result import Audit, comparison_for_report, publish_report
from emisfact.audit.review.findings import Finding
from emisfact.audit.run_folder import RunFile, RunFolder
from emisfact.common.files import PathLike, checksum
from emisfact.common.messages import counted
from emisfact.common.output_table import OutputTable
from emisfact.common.units import per_gram
from emisfact.core.deck import SEVERITY_LABELS
from emisfact.outputs.report.memo import Memo, write_memo
from emisfact.outputs.report.page import input_table
from emisfact.outputs.tables.units import POUNDS_AN_HOUR

if TYPE_CHECKING:
    import pandas as pd

_FINDING_FIELDS = (
    *("severity", "code", "runs", "source", "pollutant", "figure", "expected", "found", "unit"),
    *("relative_error", "likely_cause", "where", "cause", "remedy"),
)
_NOT_SERIOUS = ("assumption", "note")
_RUN_HEADINGS = (
    *("run", "listing", "model", "pollutant", "averaging", "period", "sources", "peak_g_s"),
    *("annual", "unit", "compared", "findings"),
)


@dataclass(repr=False)
class Review:
    """What a review of a folder of runs found. Make one with `audit_folder`.

    Attributes
    ----------
    findings : list of Finding
        The most serious first. The `severity` of each is "stops", "silent", "fault" for a
        mismatch or a file that could not be read, "assumption" or "note".
    runs : pandas.DataFrame
        A row for each run and pollutant, with its listing, averaging times and totals.
    sources, comparison : pandas.DataFrame
        Those of every run's `Audit`, with a column `run`.
    changes : pandas.DataFrame
        What differs from the earlier submittal in `against`.
    passed : bool
        True if there are no findings but assumptions and notes, and no changes.

    Examples
    --------
    >>> import emisfact
    >>> files = emisfact.init_project("quarry")
    >>> result = emisfact.build_project("quarry", "out", only=["aermod"])
    >>> review = emisfact.audit_folder("out/aermod")
    >>> review.passed, "PM10.inc" in set(review.runs["run"])
    (True, True)
    """

    folder: RunFolder
    audits: Mapping[RunFile, Audit]
    findings: list[Finding]
    reference: str = ""
    since: Changes | None = None
    terms: Mapping[str, str] = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"<Review of {self.heading()}>"

    @property
    def runs(self) -> "pd.DataFrame":
        """One row for each run and pollutant."""
        return self.run_table().frame()

    @property
    def sources(self) -> "pd.DataFrame":
        """One row for each run, source and pollutant."""
        return self.stacked(Audit.source_table).frame()

    @property
    def comparison(self) -> "pd.DataFrame":
        """One row for each figure of each run that was compared."""
        return self.stacked(Audit.comparison_table).frame()

    @property
    def changes(self) -> "pd.DataFrame":
        """One row for each thing that differs from an earlier submittal."""
        return self.change_table().frame()

    @property
    def passed(self) -> bool:
        """True if there are no findings but assumptions and notes, and no changes."""
        return not self.serious_findings() and (self.since is None or self.since.passed)

    @property
    def inputs(self) -> list[Path]:
        """Every file that was read."""
        compared = [path for audit in self.audits.values() for path in audit.compared_with]
        paths = (*self.folder.files, *compared, *(self.since.files if self.since else ()))
        return list({path.resolve(): path for path in paths}.values())

    def serious_findings(self) -> list[Finding]:
        return [finding for finding in self.findings if finding.severity not in _NOT_SERIOUS]

    def notes(self) -> list[Finding]:
        """Return the assumptions, and then the notes."""
        return [finding for finding in self.findings if finding.severity in _NOT_SERIOUS]

    def runs_in_words(self, finding: Finding, most: int = 2) -> str:
        """Return the runs of a finding in a few words, or its place if it is of no run."""
        return name_runs(finding.runs, len(self.audits), most) or finding.where

    def heading(self) -> str:
        """Return a line that names the folder, counts its runs, and says what they were held to."""
        listings = sum(bool(run.listing or run.is_listing) for run in self.audits)
        reference = self.reference or (self.since.old_name if self.since else "")
        against = f", against {reference}" if reference else ""
        counts = f"{counted(len(self.audits), 'run')} and {counted(listings, 'listing')}"
        return f"{self.folder.name}: {counts}{against}"

    def verdict(self) -> str:
        """Return in words whether the submittal passes, and how much was compared."""
        serious = self.serious_findings()
        counts = Counter(finding.severity for finding in self.notes())
        beside = "".join(f", and {counted(count, kind)}" for kind, count in counts.items())
        if serious:
            failed = {run for finding in serious for run in finding.runs}
            runs = f" in {len(failed):,} of {counted(len(self.audits), 'run')}" if failed else ""
            verdict = f"MISMATCH: {counted(len(serious), 'finding')}{runs}{beside}."
        else:
            verdict = f"No findings{beside}."
        if self.since:
            return f"{self.since.verdict()} {verdict}"
        if not self.reference:
            return f"{verdict} The rates were not held to a permit."
        count = sum(len(audit.differences or ()) for audit in self.audits.values())
        figures = f"{counted(count, 'figure')} {'was' if count == 1 else 'were'}"
        return f"{verdict} {figures} compared with {self.reference}."

    def finding_records(self) -> list[dict[str, object]]:
        """Return the findings for a program to read, as in JSON."""
        return [{key: getattr(each, key) for key in _FINDING_FIELDS} for each in self.findings]

    def finding_table(self) -> OutputTable:
        records = self.finding_records()
        rows = [
            list((record | {"runs": "; ".join(finding.runs)}).values())
            for record, finding in zip(records, self.findings, strict=True)
        ]
        return OutputTable("Findings", _FINDING_FIELDS, rows)

    def change_table(self) -> OutputTable:
        return (self.since or Changes("", {}, {})).table()

    def run_table(self) -> OutputTable:
        rows = []
        for run, audit in self.audits.items():
            deck, listing = run.deck, run if run.is_listing else run.listing
            findings = sum(run.name in finding.runs for finding in self.serious_findings())
            sources = len({source.road or id(source) for source in deck.sources})
            for pollutant in deck.pollutants:
                totals = audit.totals.group(deck.sources, pollutant)
                rows.append(
                    [
                        run.name,
                        listing.name if listing else "",
                        deck.title,
                        pollutant,
                        str(Averaging.of(deck.averaging_times)),
                        audit.totals.calendar.describe(),
                        sources,
                        totals.peak,
                        totals.annual * per_gram(audit.unit),
                        audit.unit,
                        len(audit.differences or ()),
                        findings,
                    ]
                )
        return OutputTable("Runs", _RUN_HEADINGS, rows)

    def run_summary(self) -> OutputTable:
        """Return one row for each run, for people to read.

        One of several species has no totals. Nor has a short-term run a mass, since its rates are
        not meant to add up to one.
        """
        times = {run.name: Averaging.of(run.deck.averaging_times) for run in self.audits}
        short_term = {name for name, own in times.items() if own.short and not own.has_annual}
        by_run: dict[str, list[dict[str, Any]]] = {}
        for record in self.run_table().records():
            by_run.setdefault(record["run"], []).append(record)
        unit = next(iter(self.audits.values())).unit
        rate, size = ("lb/hr", POUNDS_AN_HOUR) if unit in ("ton", "lb") else ("g/s", 1.0)
        headings = ["Run", "Pollutant", "Averaging", "Listing", "Sources"]
        headings += [f"Peak ({rate})", f"Mass ({unit}/yr)", "Findings"]
        rows = [
            [
                name,
                f"{len(others) + 1} species" if others else first["pollutant"],
                first["averaging"],
                "yes" if first["listing"] else "no",
                first["sources"],
                None if others else _four_digits(first["peak_g_s"], size),
                None if others or name in short_term else _four_digits(first["annual"]),
                first["findings"],
            ]
            for name, (first, *others) in by_run.items()
        ]
        return OutputTable("Runs", headings, rows)

    def stacked(self, table_of: Callable[[Audit], OutputTable]) -> OutputTable:
        """Return one table of every run's, with the run's name before each row."""
        tables = {run.name: table_of(audit) for run, audit in self.audits.items()}
        widest = max(tables.values(), key=lambda table: len(table.headings))
        rows = [
            [name, *row, *[""] * (len(widest.headings) - len(row))]
            for name, table in tables.items()
            for row in table.rows
        ]
        return OutputTable(widest.name, ["run", *widest.headings], rows)

    def write_report(self, path: PathLike) -> None:
        """Write a memo as an HTML page, and beside it a workbook with every figure.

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
        >>> emisfact.audit_folder("out/aermod").write_report("review.html")
        """
        memo = _memo(self)
        publish_report(path, partial(write_memo, memo=memo), memo.workbook_tables, self.inputs)


def _four_digits(value: float | None, scale: float = 1.0) -> float | None:
    return None if value is None else float(f"{value * scale:.4g}")


def _memo(review: Review) -> Memo:
    """Return the content of the review's page and workbook."""
    checksums = {path: checksum(path) for path in review.inputs}
    changes = [review.since.report_table(len(review.audits))] if review.since else []
    is_checked = bool(review.reference or review.since) or not review.passed
    sources = review.stacked(partial(Audit.source_table, joins_own_pieces=True))
    return Memo(
        title=f"Review of {review.folder.name}",
        facts={"Folder": review.heading(), **review.terms, "Made with": f"emisfact {__version__}"},
        passed=review.passed if is_checked else None,
        verdict=review.verdict(),
        tables=[
            _findings_for_people(review, "Findings", review.serious_findings()),
            *changes,
            review.run_summary(),
            _findings_for_people(review, "Notes", review.notes()),
            _sources_for_people(sources),
            input_table(checksums, review.folder.path),
        ],
        sheets=[
            replace(review.finding_table(), name="Findings as data"),
            replace(review.run_table(), name="Runs as data"),
            comparison_for_report(review.stacked(Audit.comparison_table)),
        ],
    )


def _findings_for_people(review: Review, name: str, findings: list[Finding]) -> OutputTable:
    rows = [
        [
            number,
            "" if each.severity == "note" else SEVERITY_LABELS[each.severity],
            f"{each.cause} {each.remedy}".strip(),
            review.runs_in_words(each, most=8) if each.runs else "",
            each.where,
        ]
        for number, each in enumerate(findings, 1)
    ]
    return OutputTable(name, ["No.", "Kind", "What", "Runs", "Where"], rows).without_blanks()


def _sources_for_people(sources: OutputTable) -> OutputTable:
    """Return each source's figures, with its runs together so that they can be compared."""
    records = sources.records()
    order = {name: n for n, name in enumerate(dict.fromkeys(r["source"] for r in records))}
    unit = records[0]["unit"] if records else "ton"
    headings = ["Source", "Run", "Pollutant", "Highest hour (g/s)", "Highest hour (lb/hr)"]
    headings += [f"Annual mass ({unit}/yr)", "Hours with emission", "Note"]
    rows = [
        [
            *(record[name] for name in ("source", "run", "pollutant", "peak_g_s")),
            record["peak_g_s"] and record["peak_g_s"] * POUNDS_AN_HOUR,
            record["annual"],
            record["operating_hours"] and round(record["operating_hours"]),
            "; ".join(filter(None, [record.get("description"), record["note"]])),
        ]
        for record in sorted(records, key=lambda record: order[record["source"]])
    ]
    return OutputTable("Sources", headings, rows).without_blanks()
