"""The written files, confirmed by the mass that the user's own CALPUFF says it emits."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import count
from pathlib import Path

import numpy as np

from emisfact.common.arrays import Floats, Ints, Times
from emisfact.common.messages import InputError, counted
from emisfact.common.progress import track
from emisfact.core.plan import Piece, intended_rates
from emisfact.core.rates.comparison import worst_hour
from emisfact.core.time.calendar import HOUR, Calendar
from emisfact.models.calpuff.geometry.projection import MapProjection
from emisfact.models.calpuff.source import as_calpuff_source
from emisfact.models.calpuff.syntax.control_file import ControlFile
from emisfact.models.calpuff.syntax.external_formats import EXTERNAL_FILE_TYPES
from emisfact.models.calpuff.syntax.file_entries import ENTRIES_FILE
from emisfact.models.calpuff.update.copy import COPY_NAME
from emisfact.models.calpuff.verify.runs import (
    SteadyRun,
    execute,
    groups_with_one_source,
    link_files,
    split_external_file,
    write_setup_only,
)
from emisfact.models.calpuff.write.blocks import SOURCES_NAME
from emisfact.models.calpuff.write.options import CalpuffOptions
from emisfact.models.calpuff.write.split import RunSources, assign_to_runs, run_folders
from emisfact.models.text import read_text
from emisfact.models.trial import Check, Refuted, Trial, refuted

_TOLERANCE = 1e-4  # of the peak
_WHOLE_FILE_HOURS = 24
# The real year in which the factors of the average year are run.
_ANY_YEAR = 2023
# Only external files state a map, which the run must then share.
_ANY_MAP = MapProjection(zone=30)


def verify(trial: Trial, options: CalpuffOptions) -> list[Check]:
    """Return the checks of the files in `trial.written`.

    Each file of sources runs whole for a day, and each source of the sample alone in every hour.
    Each copy of the user's run goes through the model's setup.
    """
    emissions, plan = trial.emissions, trial.plan
    runs = assign_to_runs(emissions, plan, plan.pieces, options)
    species = options.species_names(emissions.pollutants)[0]
    has_files = any(run.external for run in runs)
    offset = emissions.calendar.utc_offset if options.utc_offset is None else options.utc_offset
    steady_run = SteadyRun(
        trial,
        species,
        emitted=options.emitted_species(emissions.pollutants) if has_files else species,
        map=(has_files and options.map) or _ANY_MAP,
        utc_offset=int(offset or 0) if has_files else 0,
        grid=options.grid,
    )
    calendar = emissions.calendar
    real = calendar if calendar.time is not None else Calendar.real([_ANY_YEAR])
    checker, checks = _FileChecker(steady_run, real, count(1)), []
    for folder, run in zip(run_folders(trial.written, len(runs)), runs, strict=True):
        checks += checker.check_run(folder, run)
    for copy in sorted([*trial.written.glob(COPY_NAME), *trial.written.glob(f"run*/{COPY_NAME}")]):
        checks.append(Check.of(checker.name(copy), partial(checker.confirm_setup, copy)))
    return checks


@dataclass
class _FileChecker:
    """Runs the written files. `calendar` has real dates, even for a project's average year."""

    steady_run: SteadyRun
    calendar: Calendar
    folder_numbers: Iterator[int]

    def name(self, path: Path) -> str:
        """Return a file's path within the model's folder, by which a check names it."""
        return path.relative_to(self.steady_run.trial.written).as_posix()

    def check_run(self, written: Path, run: RunSources) -> list[Check]:
        """Return the check of the file of sources in `written`, and one of each sampled source."""
        path, trial = written / SOURCES_NAME, self.steady_run.trial
        whole = Check.of(self.name(path), partial(self._confirm_whole_file, path, run))
        if not whole.passed and not path.is_file():
            return [whole]
        sampled = {as_calpuff_source(piece.model).key for piece in trial.sample}
        pieces = [
            piece
            for piece in run.inline + run.external
            if as_calpuff_source(piece.model).key in sampled
        ]
        folders = {as_calpuff_source(piece.model).key: self._new_folder() for piece in pieces}
        external = {as_calpuff_source(piece.model).key for piece in run.external} & sampled
        split = partial(self._split_external_files, written, {k: folders[k] for k in external})
        if not (files := Check.of(f"The hourly files of {self.name(path)}", split)).passed:
            return [whole, files]
        control, checks = ControlFile(path), [whole]
        for piece in track(pieces, f"Measuring {self.name(path)}", len(pieces)):
            key = as_calpuff_source(piece.model).key
            measure = partial(
                self._confirm_one_source, control, piece, key in external, folders[key]
            )
            checks.append(Check.of(piece.model.id, measure))
        return checks

    def confirm_setup(self, copy: Path) -> str:
        folder = self._new_folder()
        if faults := write_setup_only(copy, folder):
            raise Refuted(faults[0])
        execute(self.steady_run.trial, folder)
        return "The model's setup accepts it."

    def _split_external_files(self, written: Path, folders: Mapping[tuple[str, str], Path]) -> str:
        """Put the records of each source, by its (type, name), in its own folder."""
        is_version_5 = self.steady_run.trial.plan.model == "calpuff5"
        try:
            for kind in dict.fromkeys(EXTERNAL_FILE_TYPES[type_] for type_, _ in sorted(folders)):
                by_name = {
                    name: folder for (type_, name), folder in folders.items() if type_ == kind.type
                }
                split_external_file(written / kind.file_name, kind, is_version_5, by_name)
        except InputError as error:
            raise Refuted(error.problems[0]) from error
        except OSError as error:
            raise refuted(str(error), code="written-file-unreadable") from error
        return "They hold each source of the sample."

    def _confirm_whole_file(self, path: Path, run: RunSources) -> str:
        if not path.is_file():
            raise refuted("The file is missing.", code="written-file-missing")
        folder, pieces = self._new_folder(), run.inline + run.external
        link_files([kind.file_name for kind in EXTERNAL_FILE_TYPES.values()], path.parent, folder)
        entries = path.with_name(ENTRIES_FILE)
        text = read_text(entries)[0] if run.external and entries.is_file() else ""
        steps = self._stretches()[0][:_WHOLE_FILE_HOURS]
        error = self._measure(folder, read_text(path)[0], text, pieces, [steps])
        return (
            f"The model runs it. Together its {counted(len(pieces), 'source')} emit what is "
            f"intended in the first {counted(len(steps), 'hour')}, within {error:.1e} of the peak."
        )

    def _confirm_one_source(
        self, control: ControlFile, piece: Piece, is_external: bool, folder: Path
    ) -> str:
        groups, entries = (
            groups_with_one_source(control, as_calpuff_source(piece.model).key, is_external),
            "",
        )
        if is_external:
            kind = EXTERNAL_FILE_TYPES[piece.model.type]
            entries = f"! {kind.counter} = 1 !\n!END!\n! {kind.entry} = {kind.file_name} !\n!END!\n"
        stretches = self._stretches()
        error = self._measure(folder, groups, entries, [piece], stretches)
        hours = counted(sum(map(len, stretches)), "hour")
        return f"It emits what is intended in {hours}, within {error:.1e} of the peak."

    def _measure(
        self,
        folder: Path,
        groups: str,
        entries: str,
        pieces: Sequence[Piece],
        stretches: Sequence[Ints],
    ) -> float:
        """Run the source groups, and return the largest error as a fraction of the peak.

        Raise `Refuted` if any hour is beyond the tolerance.
        """
        points = tuple(point for piece in pieces for point in piece.model.points)
        intended, largest_error = self._intended(pieces), 0.0
        for steps in stretches:
            found = self.steady_run.rates(folder, groups, entries, points, self._times[steps])
            for name, rates in found.items():
                wanted = intended.get(name, np.zeros(len(self._times)))
                peak = float(wanted[self.calendar.in_period].max())
                worst = worst_hour(rates, wanted[steps], peak=peak)
                if worst.exceeds(_TOLERANCE):
                    raise refuted(
                        f"The model emits {worst.found:.6g} g/s of {name} "
                        f"{self.calendar.describe_step(int(steps[worst.step]))}, "
                        f"where {worst.intended:.6g} is intended.",
                        code="calpuff-measured-rate-differs",
                        about=name,
                    )
                largest_error = max(largest_error, worst.error)
        return largest_error

    def _intended(self, pieces: Sequence[Piece]) -> Mapping[str, Floats]:
        """Return the g/s of each species from these pieces together, at each step."""
        emissions, plan = self.steady_run.trial.emissions, self.steady_run.trial.plan
        weights: dict[str, float] = {}
        for piece in pieces:
            group = emissions.sources[piece.source].group
            weights[group] = weights.get(group, 0.0) + emissions.beta[piece.source] * piece.share
        totals = {name: np.zeros(len(self._times)) for name in plan.names.values()}
        for group, weight in weights.items():
            for pollutant, name in plan.names.items():
                rates = intended_rates(emissions, plan, group, pollutant)
                fit = plan.fits[group, pollutant]
                if self.calendar is not emissions.calendar:
                    # Each hour takes the block of the average year whose factor the model uses.
                    by_position = np.zeros(fit.scheme.size)
                    by_position[fit.scheme.positions(emissions.calendar)] = rates
                    rates = by_position[fit.scheme.positions(self.calendar)]
                totals[name] += weight * rates
        return totals

    @property
    def _times(self) -> Times:
        assert self.calendar.time is not None
        return self.calendar.time

    def _stretches(self) -> list[Ints]:
        """Return the modeled steps, in stretches of hours that follow one another."""
        steps = np.flatnonzero(self.calendar.in_period)
        return np.split(steps, np.flatnonzero(np.diff(self._times[steps]) != HOUR) + 1)

    def _new_folder(self) -> Path:
        folder = self.steady_run.trial.scratch / f"calpuff{next(self.folder_numbers)}"
        folder.mkdir()
        return folder
