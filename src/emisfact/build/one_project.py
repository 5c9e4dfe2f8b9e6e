"""All the outputs of one scenario, written in a staging folder."""

import shutil
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from threading import Event

from emisfact.build.model_files import write_model
from emisfact.build.result import BuildResult
from emisfact.build.runs import RUNS_FOLDER, WrittenRuns, write_runs
from emisfact.common.output_table import write_csv
from emisfact.common.progress import track
from emisfact.models.protocol import Model
from emisfact.outputs.tables.project import balance_table, id_table
from emisfact.project import Project
from emisfact.project.settings.sections import GIS


def build_one(project: Project, outputs: Sequence[str], staging: Path, final: Path) -> BuildResult:
    """Write and prove one scenario's outputs in `staging`. They will be published to `final`.

    The annual set lies in the folder itself, and each short-term set in a subfolder of its name.
    """
    sets = {name: own for name, own in project.sets.items() if _has_files(own, outputs)}
    with ThreadPoolExecutor(1) as background, _stopped_on_error() as stop:
        cubes = []
        if "cube" in outputs:
            cubes = [
                _start_cube(background, set_project, staging, stop)
                for set_project in {project, *sets.values()}
            ]
        result = _write_models(project, outputs, staging, final)
        for name, set_project in sets.items():
            if set_project is not project:
                set_result = result.sets[name] = _write_models(
                    set_project, outputs, staging / name, final / name
                )
                result.warnings = list(dict.fromkeys([*result.warnings, *set_result.warnings]))
        if not result.passed:
            stop.set()
        _write_for_people(result, outputs, staging)
        for cube in track(cubes, "Writing cube.nc", len(cubes)):
            cube.result()
    return result


def _set_models(project: Project, outputs: Sequence[str]) -> list[Model]:
    """Return the models that get files for this set. One with runs for the standards gets none."""
    wanted = (model for name, model in project.models.items() if name in outputs)
    is_wanted = project.averaging in project.settings.sets
    return [model for model in wanted if is_wanted and model is not project.standards_model]


def _has_files(project: Project, outputs: Sequence[str]) -> bool:
    """Return whether a set has a folder. One that only the standards' runs need has none."""
    return project.averaging in project.settings.asked_sets or bool(_set_models(project, outputs))


def _start_cube(
    background: Executor, project: Project, staging: Path, stop: Event
) -> "Future[None]":
    """Start writing cube.nc in another thread.

    Nearly all of its time is compression, which runs on another core while Python goes on.
    """
    from emisfact.outputs.netcdf import write_cube

    folder = staging if project.averaging == "annual" else staging / project.averaging
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / "cube.nc"
    return background.submit(write_cube, path, project.emissions, project.crs, project.title, stop)


@contextmanager
def _stopped_on_error() -> Iterator[Event]:
    """Yield an event that is set if the block fails, to stop the threads that write cubes."""
    stop = Event()
    try:
        yield stop
    except BaseException:
        stop.set()
        raise


def _write_models(
    project: Project, outputs: Sequence[str], staging: Path, final: Path
) -> BuildResult:
    """Write and prove one set's model files and any runs, with balance.csv and source_ids.csv."""
    staging.mkdir(exist_ok=True)
    emissions = project.emissions
    written = [
        write_model(project, model, staging / model.name, final / model.name)
        for model in _set_models(project, outputs)
    ]
    runs, model = WrittenRuns(), project.standards_model
    if project.standard_rates and model and model.name in outputs:
        runs = write_runs(project, staging / RUNS_FOLDER, final / RUNS_FOLDER)
    balances = [balance for files in written for balance in files.balances]
    balances += [run.balance for run in runs.runs]
    notes = [*(note for files in written for note in files.notes), *runs.notes]
    faults = [*project.proof.faults, *(fault for balance in balances for fault in balance.faults)]
    plans = [files.plan for files in written] + [run.plan for run in runs.runs]
    if balances:
        write_csv(staging / "balance.csv", balance_table(emissions, balances, project.unit))
        pieces = {name: pieces for files in written for name, pieces in files.pieces.items()}
        of_runs = {(p.source, p.model.id): p for run in runs.runs for p in run.pieces}
        pieces[RUNS_FOLDER] = list(of_runs.values())
        write_csv(staging / "source_ids.csv", id_table(emissions, pieces))
    return BuildResult(
        project=project,
        folder=final,
        balances=balances,
        costs=list(dict.fromkeys(cost for plan in plans for cost in plan.costs())),
        warnings=list(dict.fromkeys([*project.warnings, *notes, *faults])),
        written=written,
        written_runs=runs,
    )


def _write_for_people(result: BuildResult, outputs: Sequence[str], staging: Path) -> None:
    """Write the GIS files, the report and its workbook, where they are wanted.

    The report covers every set, and each set's folder gets a copy.
    """
    if GIS in outputs and result.passed and result.project.averaging == "annual":
        from emisfact.build.gis import build_features
        from emisfact.outputs.gis import write_gis

        project = result.as_modeled
        plans = {
            own.project.averaging: [files.plan for files in own.written] for own in result.with_sets
        }
        write_gis(staging, project.title, project.crs, build_features(project, plans))
    if "report" in outputs:
        from emisfact.build.report import write_report_files

        for path in write_report_files([result], staging):
            for name in result.sets:
                shutil.copyfile(path, staging / name / path.name)
