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
from emisfact.outputs.tables import project as build_listings
from emisfact.project import Project
from emisfact.project.settings.sections import GIS


def build_one(project: Project, outputs: Sequence[str], staging: Path, final: Path) -> BuildResult:
    """The annual set lies in the folder itself, and each short-term set in one of its name."""
    with ThreadPoolExecutor(1) as beside, _stopped_on_error() as stop:
        cubes = []
        if "cube" in outputs:
            cubes = [
                _start_cube(beside, own, staging, stop) for own in {project, *project.sets.values()}
            ]
        result = _write_models(project, outputs if "annual" in project.sets else (), staging, final)
        for name, own in project.sets.items():
            if own is not project:
                part = result.sets[name] = _write_models(own, outputs, staging / name, final / name)
                _write_for_people(part, outputs, staging / name)
                result.warnings = list(dict.fromkeys([*result.warnings, *part.warnings]))
        if not result.passed:
            stop.set()
        _write_for_people(result, outputs, staging)
        for cube in track(cubes, "Writing cube.nc", len(cubes)):
            cube.result()
    return result


def _start_cube(beside: Executor, project: Project, staging: Path, stop: Event) -> "Future[None]":
    """Nearly all of its time is compression, which runs on another core while Python goes on."""
    from emisfact.outputs.netcdf import write_cube

    folder = staging if project.averaging == "annual" else staging / project.averaging
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / "cube.nc"
    return beside.submit(write_cube, path, project.emissions, project.crs, project.title, stop)


@contextmanager
def _stopped_on_error() -> Iterator[Event]:
    stop = Event()
    try:
        yield stop
    except BaseException:
        stop.set()
        raise


def _write_models(
    project: Project, outputs: Sequence[str], staging: Path, final: Path
) -> BuildResult:
    staging.mkdir(exist_ok=True)
    emissions = project.emissions
    written = [
        write_model(project, model, staging / name, final / name)
        for name, model in project.models.items()
        if name in outputs
    ]
    balances = [balance for own in written for balance in own.balances]
    notes = (note for own in written for note in own.notes)
    faults = [*project.proof.faults, *(fault for balance in balances for fault in balance.faults)]
    if written:
        balance_table = build_listings.balance_table(emissions, balances, project.unit)
        write_csv(staging / "balance.csv", balance_table)
        pieces = {name: pieces for own in written for name, pieces in own.pieces.items()}
        write_csv(staging / "source_ids.csv", build_listings.id_table(emissions, pieces))
    return BuildResult(
        project=project,
        folder=final,
        balances=balances,
        costs=[cost for own in written for cost in own.plan.costs()],
        warnings=list(dict.fromkeys([*project.warnings, *notes, *faults])),
        written=written,
    )


def _write_for_people(result: BuildResult, outputs: Sequence[str], staging: Path) -> None:
    project = result.project
    parts = {part.project.averaging: part for part in result.with_sets}
    plans = {name: [own.plan for own in part.written] for name, part in parts.items()}
    if GIS in outputs and result.passed and project.averaging == "annual":  # It holds every set.
        from emisfact.build.gis import build_features
        from emisfact.outputs.gis import write_gis

        write_gis(staging, project.title, project.crs, build_features(project, plans))
    if "report" in outputs:
        from emisfact.build.report import build_report
        from emisfact.outputs.report.page import write_report
        from emisfact.outputs.tables.workbook import write_workbook

        balances = {name: part.balances for name, part in parts.items()}
        report = build_report(project, plans, balances, result.warnings)
        write_report(staging / "report.html", report)
        write_workbook(staging / "report.xlsx", report.listings)
