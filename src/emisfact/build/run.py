"""A build from start to finish."""

import shutil
import tempfile
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from emisfact.build.models import write_model
from emisfact.build.report import build_report
from emisfact.core.balance import Balance
from emisfact.core.errors import Problem, bad_input, suggest
from emisfact.core.plan import MODELS
from emisfact.files import PathLike
from emisfact.inputs.scenarios import folder_name
from emisfact.outputs import tables
from emisfact.outputs.listing import write_csv
from emisfact.outputs.publish import publication
from emisfact.project import Project, load_project, load_scenarios
from emisfact.project.load import choose_scenario

if TYPE_CHECKING:
    import pandas as pd

OUTPUTS = (*MODELS, "cube", "report")
FAILED = "failed"
_EVIDENCE = ("balance.csv", "report.html", "report.xlsx")


@dataclass(repr=False)
class BuildResult:
    """Public: `project`, `folder`, `passed`, `balance`, `costs` and `warnings`.

    If a mass check failed, `folder` holds only the evidence, and earlier output is untouched.
    """

    project: Project
    folder: Path
    balances: list[Balance] = field(default_factory=list)
    costs: list[str] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)
    removed: list[str] = field(default_factory=list)

    def __repr__(self) -> str:
        return f"<BuildResult in {self.folder}: {'passed' if self.passed else 'FAILED'}>"

    @property
    def passed(self) -> bool:
        return all(balance.passed for balance in self.balances)

    @property
    def balance(self) -> "pd.DataFrame":
        """The rows of balance.csv."""
        return tables.balance_table(
            self.project.emissions, self.balances, self.project.unit
        ).frame()


def build_project(
    project: Project | PathLike, out: PathLike | None = None, only: Iterable[str] | None = None
) -> BuildResult:
    """Build one project, or one scenario, into `out`. `only` chooses among `OUTPUTS`."""
    loaded = project if isinstance(project, Project) else load_project(project)
    return build_all([loaded], out, only, in_folders=False)[0]


def build_scenarios(
    path: PathLike,
    out: PathLike | None = None,
    only: Iterable[str] | None = None,
    scenario: str | None = None,
) -> list[BuildResult]:
    """What `emisfact build` does: every scenario or the one named, each in its own folder."""
    _chosen(only)
    projects = load_scenarios(path)
    wanted = None if scenario in (None, "all") else choose_scenario(projects, scenario)
    return build_all(projects, out, only, in_folders=projects[0].scenario is not None, just=wanted)


def dry_run(project: Project) -> tuple[list[str], list[Problem]]:
    """The costs and warnings that a build would report, and any error that would stop it."""
    plans = [project.plan(model) for model in MODELS]
    warnings = [*project.warnings, *(note for plan in plans for note in plan.notes)]
    with tempfile.TemporaryDirectory() as scratch:
        for model in project.decks:
            warnings += write_model(
                project, model, Path(scratch, model), project.folder / "out" / model
            ).notes
    return [cost for plan in plans for cost in plan.costs()], list(dict.fromkeys(warnings))


def build_all(
    projects: Sequence[Project],
    out: PathLike | None,
    only: Iterable[str] | None,
    in_folders: bool,
    just: Project | None = None,
) -> list[BuildResult]:
    outputs, first = _chosen(only), projects[0]
    root = first.folder / "out" if out is None else Path(out)
    names = {
        project: folder_name(project.scenario or "") if in_folders else "" for project in projects
    }
    built = [just] if just else projects
    with publication(root) as output:
        results = [_build(p, outputs, output.staging / names[p], root / names[p]) for p in built]
        if in_folders:
            scenarios = {project.scenario or "": project.emissions for project in projects}
            write_csv(
                output.staging / "scenarios.csv",
                tables.scenario_table(scenarios, first.unit, by_group=True),
            )
        if all(result.passed for result in results):
            untouched = tuple(f"{name}/" for project, name in names.items() if project not in built)
            results[0].removed = output.publish(
                first.checksums, lambda name: name.startswith(untouched)
            )
        else:
            _keep_only_evidence(output.staging)
            output.publish(first.checksums, lambda name: not name.startswith(f"{FAILED}/"))
            for result in results:
                result.folder = root / FAILED / names[result.project]
    return results


def _chosen(only: Iterable[str] | None) -> list[str]:
    words = only.split(",") if isinstance(only, str) else OUTPUTS if only is None else only
    names = [word.strip().lower() for word in words]
    for name in names or [""]:
        if name not in OUTPUTS:
            raise bad_input(f"'{name}' is not an output.", suggest(name, OUTPUTS), "--only")
    return [name for name in OUTPUTS if name in names]


def _build(project: Project, outputs: Sequence[str], staging: Path, final: Path) -> BuildResult:
    staging.mkdir(exist_ok=True)
    emissions = project.emissions
    models = [
        write_model(project, name, staging / name, final / name)
        for name in outputs
        if name in MODELS
    ]
    result = BuildResult(
        project, final, [balance for model in models for balance in model.balances]
    )
    result.costs = [cost for model in models for cost in model.plan.costs()]
    faults = (fault for balance in result.balances for fault in balance.faults)
    result.warnings = list(
        dict.fromkeys(
            [*project.warnings, *(note for model in models for note in model.notes), *faults]
        )
    )
    if models:
        write_csv(
            staging / "balance.csv", tables.balance_table(emissions, result.balances, project.unit)
        )
        pieces = {name: own for model in models for name, own in model.pieces.items()}
        write_csv(staging / "source_ids.csv", tables.id_table(emissions, pieces))
    if "cube" in outputs and result.passed:
        from emisfact.outputs.netcdf import write_cube

        write_cube(staging / "cube.nc", emissions, project.crs, project.title)
    if "report" in outputs:
        from emisfact.outputs.report import write_report
        from emisfact.outputs.workbook import write_workbook

        report = build_report(
            project, [model.plan for model in models], result.balances, result.warnings
        )
        write_report(staging / "report.html", report)
        write_workbook(staging / "report.xlsx", report.listings)
    return result


def _keep_only_evidence(staging: Path) -> None:
    """Files that failed must not be mistaken for input, so only what explains the failure stays."""
    everything = staging.rename(staging.with_name("unpublished"))
    staging.mkdir()
    for path in (path for name in _EVIDENCE for path in everything.rglob(name)):
        target = staging / FAILED / path.relative_to(everything)
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(path, target)
