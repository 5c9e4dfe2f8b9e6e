"""What a build at unit rates gives a risk model: one file for all its scenarios and years."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from emisfact.build.result import BuildResult
from emisfact.common.output_table import OutputTable, read_csv, write_csv
from emisfact.inventory.pollutant_codes import codes_of
from emisfact.outputs.tables.risk import RISK_HEADINGS, ProjectYears, phase_table, risk_rows
from emisfact.project import Project

_RISK_FILE = "risk.csv"


def phases_by_year(projects: Sequence[Project], unit: str | None = None) -> OutputTable:
    """Return each phase's mass in each year, from the project years of one scenario."""
    return phase_table(map(_project_years, projects), unit or projects[0].unit)


def write_risk_file(
    results: Sequence[BuildResult], folders: Mapping[Project, str], staging: Path, root: Path
) -> None:
    """Write risk.csv, if any files are at unit rates. A scenario that is not built keeps its rows.

    `folders` has every scenario's folder within `root`, where the earlier output is.
    """
    built = {result.project: result for result in results}
    earlier = read_csv(root / _RISK_FILE)
    rows: list[Sequence[Any]] = []
    for project, folder in folders.items():
        if project in built:
            labels = project.inventory_scenario, _project_years(project).label, folder
            rows += ([*labels, *cells] for cells in risk_cells(built[project]))
        elif (root / folder).is_dir():
            kept = (record for record in earlier if record.get("folder") == folder)
            rows += ([record.get(heading) for heading in RISK_HEADINGS] for record in kept)
    if rows:
        write_csv(staging / _RISK_FILE, OutputTable("Risk", RISK_HEADINGS, rows))


def _project_years(project: Project) -> ProjectYears:
    return ProjectYears(project.emissions, project.project_years)


def risk_cells(result: BuildResult) -> Iterator[list[Any]]:
    """Yield one scenario's `risk_rows`, which are none unless some files are at unit rates."""
    project = result.project
    plans = {
        own.project.averaging: files.plan
        for own in result.with_sets
        for files in own.written
        if project.models[files.plan.model].unit_rates
    }
    if plans:
        annual, hourly = (
            project.sets[name].emissions if name in plans else None for name in ("annual", "1-hour")
        )
        codes = codes_of(project.pollutants, project.codes)
        yield from risk_rows(annual, hourly, next(iter(plans.values())), codes)
