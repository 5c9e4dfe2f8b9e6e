"""Write a project's model input, read it back, and publish it only if the mass is right."""

import shutil
import tempfile
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from emisfact import models
from emisfact.build.model_files import write_model
from emisfact.build.one_project import build_one
from emisfact.build.result import BuildResult
from emisfact.build.risk import write_risk_file
from emisfact.build.runs import RUNS_FOLDER, write_runs
from emisfact.common.files import PathLike
from emisfact.common.messages import InputError, Problem, bad_input, refuse_assumptions, suggest
from emisfact.common.output_table import OutputTable, read_csv, write_csv
from emisfact.common.progress import step
from emisfact.common.reuse import reusing_results
from emisfact.core.balance import MassBalance
from emisfact.inputs.scenarios import folder_name
from emisfact.outputs.publish import is_current, publication
from emisfact.outputs.tables.project import scenario_table
from emisfact.project import Project, load_project, load_scenarios
from emisfact.project.load import choose_scenarios
from emisfact.project.settings.sections import GIS

_OUTPUTS = (*models.NAMES, "cube", "report", GIS)
# The subfolder that holds the evidence of a failed build.
_FAILED_FOLDER = "failed"
_SCENARIOS_FILE = "scenarios.csv"


def build_project(
    project: Project | PathLike,
    out: PathLike | None = None,
    only: Iterable[str] | None = None,
    *,
    strict: bool = False,
) -> BuildResult:
    """Write one project's model input, read it back, and check it.

    Parameters
    ----------
    project : Project, str or path
        A project, or its file or folder. Of several scenarios, a path gives the first.
    out : str or path, optional
        The folder to write. Default: `out` beside the project file.
    only : list of str, optional
        Some of the models' names, "cube", "report" and "gis". Default: the project's models,
        the cube and the report.
    strict : bool, default False
        Make every assumption an error.

    Returns
    -------
    BuildResult
        A failed check raises nothing: see its `passed`.

    Raises
    ------
    InputError
        With every problem that was found.

    Examples
    --------
    >>> import emisfact
    >>> files = emisfact.init_project("quarry")
    >>> emisfact.build_project("quarry", "results", only=["aermod"])
    <BuildResult in results: passed>
    """
    loaded = project if isinstance(project, Project) else load_project(project)
    return _build_and_publish([loaded], out, only, in_folders=False, strict=strict)[0]


def build_scenarios(
    path: PathLike,
    out: PathLike | None = None,
    only: Iterable[str] | None = None,
    scenario: str | None = None,
    *,
    strict: bool = False,
) -> list[BuildResult]:
    """Do what `emisfact build` does: build each scenario in a folder of its own.

    Parameters
    ----------
    path : str or path
        A project file, or a folder with `project.toml`.
    out : str or path, optional
        The folder to write. Default: `out` beside the project file.
    only : list of str, optional
        Some of the models' names, "cube", "report" and "gis". Default: the project's models,
        the cube and the report.
    scenario : str, optional
        Build just this one, and leave the others' output as it is.
    strict : bool, default False
        Make every assumption an error.

    Returns
    -------
    list of BuildResult
        Model files are written only if all of them pass.

    Raises
    ------
    InputError
        With every problem that was found.

    Examples
    --------
    >>> import emisfact
    >>> files = emisfact.init_project("quarry")
    >>> emisfact.build_scenarios("quarry", "results", only=["aermod"])
    [<BuildResult in results: passed>]
    """
    if only is not None:
        only = _parse_outputs(only)  # A misspelt output is refused before the slow loading.
    projects = load_scenarios(path, strict=strict)
    wanted = choose_scenarios(projects, scenario) if scenario and scenario != "all" else None
    return _build_and_publish(
        projects,
        out,
        only,
        in_folders=projects[0].scenario is not None,
        only_scenario=wanted,
        strict=strict,
    )


def build_if_stale(
    projects: Sequence[Project], out: Path, needed: Collection[str]
) -> list[BuildResult]:
    """Build, unless `out` is from the present inputs and has the `needed` models' files.

    Return the results, which are none if nothing was built.
    """
    first = projects[0]
    is_complete = all(
        folder.is_dir()
        for project in projects
        for name in needed
        for folder in model_folders(project, name, out).values()
    )
    if is_complete and is_current(out, first.checksums) and not (out / _FAILED_FOLDER).exists():
        return []
    outputs = [*needed, *_usual_outputs(first)]
    return _build_and_publish(projects, out, outputs, in_folders=first.scenario is not None)


@step("Trying the models' files")
def dry_run(project: Project) -> tuple[list[str], list[Problem]]:
    """Return the costs and warnings that a build would report, or raise what would stop it."""
    plans, warnings, out = [], list(project.warnings), project.folder / "out"
    balances: list[MassBalance] = []
    with tempfile.TemporaryDirectory() as scratch:
        for model in project.covered_models:
            if model is project.standards_model:
                runs = write_runs(project, Path(scratch, RUNS_FOLDER), out / RUNS_FOLDER)
                plans += [run.plan for run in runs.runs]
                balances += [run.balance for run in runs.runs]
                warnings += runs.notes
            elif model.has_run:
                written = write_model(project, model, Path(scratch, model.name), out / model.name)
                plans.append(written.plan)
                balances += written.balances
                warnings += written.notes
            else:
                plans.append(model.plan(project.emissions_for(model)))
                warnings += plans[-1].notes
    if faults := [fault for balance in balances for fault in balance.faults]:
        raise InputError(dict.fromkeys(faults))
    costs = (cost for plan in plans for cost in plan.costs())
    return list(dict.fromkeys(costs)), list(dict.fromkeys(warnings))


def model_folders(project: Project, model: str, out: Path) -> dict[Project, Path]:
    """Return where `build_scenarios` puts a model's files for each set of one scenario.

    The runs of the standards have one folder, which is given for the scenario itself.
    """
    folder = out / folder_name(project.scenario) if project.scenario else out
    if project.models[model] is project.standards_model:
        return {project: folder / RUNS_FOLDER}
    return {own: folder / name.removeprefix("annual") / model for name, own in project.sets.items()}


@step("Building")
@reusing_results()
def _build_and_publish(
    projects: Sequence[Project],
    out: PathLike | None,
    only: Iterable[str] | None,
    in_folders: bool,
    only_scenario: Sequence[Project] | None = None,
    strict: bool = False,
) -> list[BuildResult]:
    """Build the scenarios, and publish their files if all pass, or else only the evidence.

    With `in_folders`, each scenario has a subfolder. With `only_scenario`, the others are not
    built, and their earlier output stays.
    """
    first = projects[0]
    outputs = _parse_outputs(_usual_outputs(first) if only is None else only)
    root = first.folder / "out" if out is None else Path(out)
    names = {
        project: folder_name(project.scenario or "") if in_folders else "" for project in projects
    }
    built = only_scenario or projects
    with publication(root) as output:
        results = [build_one(p, outputs, output.staging / names[p], root / names[p]) for p in built]
        if strict:
            refuse_assumptions(problem for result in results for problem in result.warnings)
        if in_folders:
            write_csv(output.staging / _SCENARIOS_FILE, _updated_scenario_table(names, built, root))
        write_risk_file(results, names, output.staging, root)
        if in_folders and "report" in outputs and len(built) == len(projects):
            from emisfact.build.report import write_report_files

            write_report_files(results, output.staging)
        if all(result.passed for result in results):
            from emisfact.build.last_build import find_changes

            untouched = tuple(f"{name}/" for project, name in names.items() if project not in built)
            changes = find_changes(output.staging, root, first, untouched)
            for result in results:
                result.changes = changes
            results[0].removed = output.publish(
                first.checksums, lambda name: name.startswith(untouched)
            )
        else:
            failed = [
                set_result
                for result in results
                for set_result in result.with_sets
                if not set_result.passed
            ]
            _keep_only_evidence(
                output.staging, [set_result.folder.relative_to(root) for set_result in failed]
            )
            output.publish(first.checksums, lambda name: not name.startswith(f"{_FAILED_FOLDER}/"))
            for result in results:
                for set_result in result.with_sets:
                    set_result.folder = root / _FAILED_FOLDER / set_result.folder.relative_to(root)
    return results


def _usual_outputs(project: Project) -> list[str]:
    extras = [GIS] if GIS in project.settings.models else []
    return [*(model.name for model in project.covered_models), "cube", "report", *extras]


def _updated_scenario_table(
    folders: Mapping[Project, str], built: Sequence[Project], root: Path
) -> OutputTable:
    """Return the masses that each scenario's files hold. One that is not built keeps its column."""
    fresh = {project.scenario or "": project.emissions for project in built}
    table = scenario_table(fresh, built[0].unit, by_group=True)
    kept = {p.scenario for p, name in folders.items() if p not in built and (root / name).is_dir()}
    labels, names = table.headings[:3], [project.scenario or "" for project in folders]
    masses: dict[tuple[str, ...], dict[str, float]] = {}
    for columns, records in ((fresh, table.records()), (kept, read_csv(root / _SCENARIOS_FILE))):
        for record in records:
            for name in record.keys() & columns:
                with suppress(KeyError, TypeError, ValueError):  # A cell may be blank, or edited.
                    mass, row = float(record[name]), tuple(record[label] for label in labels)
                    masses.setdefault(row, {})[name] = mass
    rows = [[*row, *map(by_scenario.get, names)] for row, by_scenario in masses.items()]
    return OutputTable(table.title, [*labels, *names], rows)


def _parse_outputs(only: Iterable[str]) -> list[str]:
    """Return the outputs that a list or a comma-separated text names, in the order of writing."""
    words = only.split(",") if isinstance(only, str) else only
    names = [word.strip().lower() for word in words]
    for name in names or [""]:
        if name not in _OUTPUTS:
            raise bad_input(
                f"'{name}' is not an output.",
                suggest(name, _OUTPUTS),
                "--only",
                code="unknown-output",
                about=name,
            )
    return [name for name in _OUTPUTS if name in names]


def _keep_only_evidence(staging: Path, failed: Collection[Path]) -> None:
    """Keep only what explains a failure: no model input, and no report that says "passed"."""
    everything = staging.rename(staging.with_name("unpublished"))
    staging.mkdir()
    evidence = [
        *everything.rglob("balance.csv"),
        *(path for folder in {Path(), *failed} for path in (everything / folder).glob("report.*")),
    ]
    for path in evidence:
        target = staging / _FAILED_FOLDER / path.relative_to(everything)
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(path, target)
