"""The `audit` command."""

import textwrap
from collections.abc import Sequence
from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from emisfact.cli.console import (
    FormatOption,
    OutputFormat,
    ScenarioOption,
    say,
    say_data,
    say_json,
    show_problems,
    table_text,
)
from emisfact.common.messages import bad_input, counted

if TYPE_CHECKING:
    from emisfact.audit import Audit, Review
    from emisfact.common.output_table import OutputTable

_SCREEN_WIDTH = 100
_MOST_WITH_REMEDIES = 5
# The lines that a review gives to each of its parts, so that the whole fits a screen.
_FINDING_LINES, _RUN_LINES, _NOTE_LINES = 18, 8, 4


class CsvRows(StrEnum):
    source = "source"
    group = "group"


def audit(
    file: Annotated[
        Path,
        typer.Argument(
            help="A folder of runs; an AERMOD run, include file, hourly file or listing; "
            "a CALPUFF control file; or SMOKE's files."
        ),
    ],
    years: Annotated[
        str | None, typer.Option(help="The period, such as 2024 or 2021-2023.")
    ] = None,
    unit: Annotated[
        str | None, typer.Option(help="The unit of mass: g, kg, lb, ton (the default) or tonne.")
    ] = None,
    against: Annotated[
        str | None,
        typer.Option(
            help="A permit's table or workbook, a TOML file of its options, a project, "
            "or an earlier run or folder."
        ),
    ] = None,
    tolerance: Annotated[
        str | None, typer.Option(help="For --against, such as 0.01 or 1%.")
    ] = None,
    allow: Annotated[
        str | None, typer.Option(help="above or below: the file may lie that way of --against.")
    ] = None,
    pollutant: Annotated[
        str | None, typer.Option(help="One species; or the name of an AERMOD run's pollutant.")
    ] = None,
    scenario: ScenarioOption = None,
    averaging: Annotated[
        str | None,
        typer.Option(help="annual, 24-hour or 1-hour: chooses the project's set, or the limits."),
    ] = None,
    intermittent: Annotated[
        list[str] | None,
        typer.Option(help="Sources that a 1-hour run may leave out or average: GEN1,GEN2."),
    ] = None,
    output_format: FormatOption = OutputFormat.table,
    by: Annotated[
        CsvRows | None,
        typer.Option(help="The rows of the CSV. Default: sources, or a folder's findings."),
    ] = None,
    report: Annotated[
        Path | None, typer.Option(help="Also write this HTML page, and a workbook beside it.")
    ] = None,
) -> None:
    """Show what any model input emits, or review a folder of runs against a permit."""
    from emisfact.audit import audit_file, audit_folder
    from emisfact.audit.auditor import is_submittal
    from emisfact.core.time.calendar import parse_years

    options: dict[str, Any] = {
        "years": parse_years(years) if years else None,
        "unit": unit,
        "against": against,
        "tolerance": _parse_tolerance(tolerance),
        "pollutant": pollutant,
        "scenario": scenario,
        "averaging": averaging,
        "allow": allow,
        "intermittent": intermittent or (),
    }
    result = audit_folder(file, **options) if is_submittal(file) else audit_file(file, **options)
    if report:
        result.write_report(report)
    _show(result, output_format, by)
    if not result.passed:
        raise typer.Exit(1)


def _show(result: "Audit | Review", output_format: OutputFormat, by: CsvRows | None) -> None:
    from emisfact.audit import Audit
    from emisfact.common.output_table import as_csv

    is_csv = output_format is OutputFormat.csv
    if is_csv:
        say_data(as_csv(_csv_table(result, by)))
    if output_format is OutputFormat.json:
        say_json(_audit_document(result) if isinstance(result, Audit) else _review_document(result))
    elif isinstance(result, Audit):
        _show_audit(result, beside_csv=is_csv)
    elif is_csv:
        say(result.verdict(), error=True)
    else:
        _show_review(result)


def _csv_table(result: "Audit | Review", by: CsvRows | None) -> "OutputTable":
    from emisfact.audit import Audit

    if by is None and result.since:
        return result.change_table()
    table_of = Audit.group_table if by is CsvRows.group else Audit.source_table
    if isinstance(result, Audit):
        return table_of(result)
    return result.stacked(table_of) if by else result.finding_table()


def _parse_tolerance(text: str | None) -> float | None:
    """Return "0.01" or "1%" as a fraction."""
    if text is None:
        return None
    try:
        return float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError as error:
        raise bad_input(
            f"'{text}' is not a tolerance.",
            "Write it as 0.01 or 1%.",
            "--tolerance",
            code="unreadable-tolerance",
        ) from error


def _audit_document(result: "Audit") -> dict[str, object]:
    return {
        "file": result.deck.name,
        "model": result.deck.model,
        "period": result.totals.calendar.describe(),
        "drift": result.drift
        and {"source": result.drift.group, "least": result.drift.least, "most": result.drift.most},
        "sources": result.source_table().records(),
        "groups": result.group_table().records(),
        "findings": result.finding_records(),
        "comparison": result.comparison_table().records(),
        "changes": result.change_table().records(),
        "passed": result.passed,
        "verdict": result.verdict(),
    }


def _review_document(review: "Review") -> dict[str, object]:
    from emisfact.audit import Audit

    return {
        "folder": review.folder.name,
        "passed": review.passed,
        "verdict": review.verdict(),
        "findings": review.finding_records(),
        "changes": review.change_table().records(),
        "runs": review.run_table().records(),
        "sources": review.stacked(Audit.source_table).records(),
        "comparison": review.stacked(Audit.comparison_table).records(),
    }


def _show_audit(result: "Audit", beside_csv: bool) -> None:
    """Print the audit in words. Beside CSV, the tables are left out and the rest goes to stderr."""
    from emisfact.audit.review.findings import in_order, mismatches_of
    from emisfact.core.deck import SEVERITY_LABELS

    if not beside_csv:
        say(f"{result.heading()}\n")
    if not beside_csv and not result.since:
        say(f"{table_text(result.source_table(joins_own_pieces=True))}\n")
        say(f"{table_text(result.group_table())}\n")
    # Our own files were built with a word on their drift, so a plain CSV of them stays quiet.
    if result.drift and not (beside_csv and result.deck.made_for):
        say(f"{result.drift_statement()}\n", error=beside_csv)
    for severity, label in SEVERITY_LABELS.items():
        show_problems(
            label,
            [finding for finding in result.findings if finding.severity == severity],
            error=beside_csv,
        )
    mismatches = in_order(mismatches_of(result, result.deck.name))
    show_problems("mismatch", mismatches, error=beside_csv, most=_FINDING_LINES)
    if not result.findings and result.passed and not beside_csv:
        say("No findings.")
    if result.since:
        say("\n".join(["", *result.since.lines(), "", result.verdict()]), error=beside_csv)
    if result.differences is not None:
        say(f"\n{table_text(result.comparison_table())}\n\n{result.verdict()}", error=beside_csv)
        # A long table pushes the findings out of sight, and masses can agree in a run that stops.
        if serious := result.serious_findings():
            say(
                f"The file has {counted(len(serious), 'serious finding')}; see above.",
                error=beside_csv,
            )


def _show_review(review: "Review") -> None:
    """Print the findings, any changes, the runs, the notes and the verdict, on one screen."""
    from emisfact.core.deck import SEVERITY_LABELS

    serious = review.serious_findings()
    findings = [
        f"{number}. {SEVERITY_LABELS[each.severity]} in {review.runs_in_words(each)}: {each.cause}"
        f" {each.remedy if len(serious) <= _MOST_WITH_REMEDIES else ''}"
        for number, each in enumerate(serious, 1)
    ]
    changes = list(review.since.lines(len(review.audits))) if review.since else []
    notes = [
        f"{SEVERITY_LABELS[each.severity]} on {review.runs_in_words(each)}: {each.cause}"
        for each in review.notes()
    ]
    first = _fitted(findings, _FINDING_LINES // (2 if changes else 1), "finding")
    second = _fitted(changes, _FINDING_LINES - len(first), "change")
    runs = review.run_summary()
    if len(runs.rows) > (room := _RUN_LINES + _FINDING_LINES - len(first) - len(second)):
        worst = sorted(runs.rows, key=lambda row: -row[-1])[: room - 1]
        runs = replace(runs, rows=worst, note=_more(len(runs.rows) - len(worst), "run"))
    room += _NOTE_LINES - len(runs.rows)
    table = table_text(replace(runs, name="")).splitlines()
    parts = [[review.heading()], first, second, table, _fitted(notes, room, "note")]
    parts.append(textwrap.wrap(review.verdict(), _SCREEN_WIDTH))
    say("\n\n".join("\n".join(lines) for lines in parts if lines))


def _fitted(texts: Sequence[str], room: int, noun: str) -> list[str]:
    """Return the wrapped lines of as many texts as fit in `room` lines, and a count of the rest."""
    lines: list[str] = []
    for number, text in enumerate(texts):
        own = textwrap.wrap(text, _SCREEN_WIDTH, subsequent_indent="   ", break_on_hyphens=False)
        if lines and len(lines) + len(own) > room - (number + 1 < len(texts)):
            return [*lines, _more(len(texts) - number, noun)]
        lines += own
    return lines


def _more(count: int, noun: str) -> str:
    return f"... and {counted(count, f'more {noun}')}, which --report and --format json give."
