"""All the outputs of one scenario, written in a staging folder."""

from collections.abc import Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from threading import Event

from emisfact.build.model_files import write_model
from emisfact.build.result import BuildResult
from emisfact.common.output_table import write_csv
from emisfact.common.progress import track
from emisfact.outputs.tables.project import balance_table, id_table
from emisfact.project import Project
from emisfact.project.settings.sections import GIS


def build_one(project: Project, outputs: Sequence[str], staging: Path, final: Path) -> BuildResult:
    """Write and prove one scenario's outputs in `staging`. They will be published to `final`.

    The annual set lies in the folder itself, and each short-term set in a subfolder of its name.
    """
    with ThreadPoolExecutor(1) as background, _stopped_on_error() as stop:
        cubes = []
        if "cube" in outputs:
            cubes = [
                _start_cube(background, set_project, staging, stop)
                for set_project in {project, *project.sets.values()}
            ]
        result = _write_models(project, outputs if "annual" in project.sets else (), staging, final)
        for name, set_project in project.sets.items():
            if set_project is not project:
                set_result = result.sets[name] = _write_models(
                    set_project, outputs, staging / name, final / name
                )
                _write_for_people(set_result, outputs, staging / name)
                result.warnings = list(dict.fromkeys([*result.warnings, *set_result.warnings]))
        if not result.passed:
            stop.set()
        _write_for_people(result, outputs, staging)
        for cube in track(cubes, "Writing cube.nc", len(cubes)):
            cube.result()
    return result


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
    """Write and prove the models' files of one set, with balance.csv and source_ids.csv."""
    staging.mkdir(exist_ok=True)
    emissions = project.emissions
    written = [
        write_model(project, model, staging / name, final / name)
        for name, model in project.models.items()
        if name in outputs
    ]
    balances = [balance for files in written for balance in files.balances]
    notes = (note for files in written for note in files.notes)
    faults = [*project.proof.faults, *(fault for balance in balances for fault in balance.faults)]
    if written:
        write_csv(staging / "balance.csv", balance_table(emissions, balances, project.unit))
        pieces = {name: pieces for files in written for name, pieces in files.pieces.items()}
        write_csv(staging / "source_ids.csv", id_table(emissions, pieces))
    return BuildResult(
        project=project,
        folder=final,
        balances=balances,
        costs=[cost for files in written for cost in files.plan.costs()],
        warnings=list(dict.fromkeys([*project.warnings, *notes, *faults])),
        written=written,
    )


def _write_for_people(result: BuildResult, outputs: Sequence[str], staging: Path) -> None:
    """Write the GIS files, the report and its workbook, where they are wanted."""
    project = result.project
    by_set = {set_result.project.averaging: set_result for set_result in result.with_sets}
    plans = {
        name: [files.plan for files in set_result.written] for name, set_result in by_set.items()
    }
    if GIS in outputs and result.passed and project.averaging == "annual":  # It holds every set.
        from emisfact.build.gis import build_features
        from emisfact.outputs.gis import write_gis

        write_gis(staging, project.title, project.crs, build_features(project, plans))
    if "report" in outputs:
        from emisfact.build.report import build_report
        from emisfact.outputs.report.page import write_report
        from emisfact.outputs.tables.workbook import write_workbook

        balances = {name: set_result.balances for name, set_result in by_set.items()}
        report = build_report(project, plans, balances, result.warnings)
        write_report(staging / "report.html", report)
        write_workbook(staging / "report.xlsx", report.workbook_tables)
