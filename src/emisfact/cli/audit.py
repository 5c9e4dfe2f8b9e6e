"""The `audit` command."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from emisfact.cli.console import (
    AveragingOption,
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
    from emisfact.audit import Audit


class CsvRows(StrEnum):
    source = "source"
    group = "group"


def audit(
    file: Annotated[
        Path,
        typer.Argument(
            help="An AERMOD run, include file or listing, a CALPUFF control file, or SMOKE's files."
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
        typer.Option(help="A project, a table of limits, or a TOML file of that table's options."),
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
    averaging: AveragingOption = None,
    output_format: FormatOption = OutputFormat.table,
    by: Annotated[CsvRows, typer.Option(help="The rows of the CSV.")] = CsvRows.source,
    report: Annotated[
        Path | None, typer.Option(help="Also write this HTML page, and a workbook beside it.")
    ] = None,
) -> None:
    """Show the mass and peak of each source in any model input."""
    from emisfact.audit import audit_file
    from emisfact.common.output_table import as_csv
    from emisfact.core.time.calendar import parse_years

    result = audit_file(
        file,
        years=parse_years(years) if years else None,
        unit=unit,
        against=against,
        tolerance=_parse_tolerance(tolerance),
        pollutant=pollutant,
        scenario=scenario,
        averaging=averaging,
        allow=allow,
    )
    if report:
        result.write_report(report)
    if output_format is OutputFormat.json:
        say_json(_json_document(result))
    else:
        if output_format is OutputFormat.csv:
            say_data(as_csv(result.group_table() if by is CsvRows.group else result.source_table()))
        _show_text(result, beside_csv=output_format is OutputFormat.csv)
    if not result.passed:
        raise typer.Exit(1)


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


def _json_document(result: "Audit") -> dict[str, object]:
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
        "passed": result.passed,
        "verdict": result.verdict(),
    }


def _show_text(result: "Audit", beside_csv: bool) -> None:
    """Print the audit in words. Beside CSV, the tables are left out and the rest goes to stderr."""
    from emisfact.core.deck import SEVERITY_LABELS

    if not beside_csv:
        say(f"{result.heading()}\n")
        say(f"{table_text(result.source_table())}\n")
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
    if not result.findings and not beside_csv:
        say("No findings.")
    if result.differences is not None:
        say(f"\n{table_text(result.comparison_table())}\n\n{result.verdict()}", error=beside_csv)
        # A long table pushes the findings out of sight, and masses can agree in a run that stops.
        if serious := result.serious_findings():
            say(
                f"The file has {counted(len(serious), 'serious finding')}; see above.",
                error=beside_csv,
            )
