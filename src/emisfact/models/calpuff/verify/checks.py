"""The user's own CALPUFF, asked what the written files make it emit."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import count
from pathlib import Path

import numpy as np

from emisfact.common.arrays import Floats, Ints, Times
from emisfact.common.messages import InputError, counted
from emisfact.common.progress import track
from emisfact.core.plan import Piece, intended_rates
from emisfact.core.time.calendar import HOUR, Calendar
from emisfact.models.calpuff.geometry.projection import Map
from emisfact.models.calpuff.source import own
from emisfact.models.calpuff.syntax.control_file import ControlFile
from emisfact.models.calpuff.syntax.external_formats import FILE_KINDS
from emisfact.models.calpuff.syntax.file_entries import ENTRIES_FILE
from emisfact.models.calpuff.update.copy import COPY_NAME
from emisfact.models.calpuff.verify.runs import (
    Bench,
    Stopped,
    bring,
    cut_file,
    execute,
    groups_of_one,
    write_setup_only,
)
from emisfact.models.calpuff.write.blocks import SOURCES_NAME
from emisfact.models.calpuff.write.options import Options
from emisfact.models.calpuff.write.split import Run, allot, run_folders
from emisfact.models.text import read_text
from emisfact.models.trial import Check, Trial

TOLERANCE = 1e-4
_WHOLE_FILE_HOURS = 24
_STANDS_FOR_AVERAGE = 2023
_ANY_MAP = Map(zone=30)


def verify(trial: Trial, options: Options) -> list[Check]:
    """Each file runs whole for a day, each of the sample alone in every hour, and each copy of
    the user's run through the model's setup."""
    emissions, plan = trial.emissions, trial.plan
    runs = allot(emissions, plan, plan.pieces, options)
    species, has_files = (
        options.species_names(emissions.pollutants)[0],
        any(r.external for r in runs),
    )
    offset = emissions.calendar.utc_offset if options.utc_offset is None else options.utc_offset
    bench = Bench(
        trial,
        species,
        emitted=options.emitted_species(emissions.pollutants) if has_files else species,
        map=(has_files and options.map) or _ANY_MAP,
        utc_offset=int(offset or 0) if has_files else 0,
        grid=options.grid,
    )
    calendar = emissions.calendar
    real = calendar if calendar.time is not None else Calendar.real([_STANDS_FOR_AVERAGE])
    examiner, checks = _Examiner(bench, real, count(1)), []
    for folder, run in zip(run_folders(trial.written, len(runs)), runs, strict=True):
        checks += examiner.check_run(folder, run)
    for copy in sorted([*trial.written.glob(COPY_NAME), *trial.written.glob(f"run*/{COPY_NAME}")]):
        checks.append(_check(examiner.name(copy), partial(examiner.set_up, copy)))
    return checks


def _check(subject: str, confirm: Callable[[], str]) -> Check:
    try:
        return Check(subject, True, confirm())
    except Stopped as stopped:
        return Check(subject, False, str(stopped))


@dataclass
class _Examiner:
    """`calendar` has real dates, even where the project's is the average year."""

    bench: Bench
    calendar: Calendar
    numbers: Iterator[int]

    def name(self, path: Path) -> str:
        return path.relative_to(self.bench.trial.written).as_posix()

    def check_run(self, written: Path, run: Run) -> list[Check]:
        path, trial = written / SOURCES_NAME, self.bench.trial
        whole = _check(self.name(path), partial(self._run_whole, path, run))
        if not whole.passed and not path.is_file():
            return [whole]
        sampled = {own(piece.model).key for piece in trial.sample}
        pieces = [piece for piece in run.inline + run.external if own(piece.model).key in sampled]
        folders = {own(piece.model).key: self._new_folder() for piece in pieces}
        external = {own(piece.model).key for piece in run.external} & sampled
        try:
            for kind in dict.fromkeys(FILE_KINDS[kind] for kind, _ in sorted(external)):
                own_folders = {name: folders[k, name] for k, name in external if k == kind.type}
                cut_file(
                    written / kind.file_name, kind, trial.plan.model == "calpuff5", own_folders
                )
        except (Stopped, InputError, OSError) as error:
            return [whole, Check(f"The hourly files of {self.name(path)}", False, str(error))]
        control, checks = ControlFile(path), [whole]
        for piece in track(pieces, f"Measuring {self.name(path)}", len(pieces)):
            key = own(piece.model).key
            measure = partial(self._run_alone, control, piece, key in external, folders[key])
            checks.append(_check(piece.model.id, measure))
        return checks

    def set_up(self, copy: Path) -> str:
        folder = self._new_folder()
        if faults := write_setup_only(copy, folder):
            raise Stopped(str(faults[0]))
        execute(self.bench.trial, folder)
        return "The model's setup accepts it."

    def _run_whole(self, path: Path, run: Run) -> str:
        if not path.is_file():
            raise Stopped("The file is missing.")
        folder, pieces = self._new_folder(), run.inline + run.external
        bring([kind.file_name for kind in FILE_KINDS.values()], path.parent, folder)
        entries = path.with_name(ENTRIES_FILE)
        text = read_text(entries)[0] if run.external and entries.is_file() else ""
        steps = self._stretches()[0][:_WHOLE_FILE_HOURS]
        error = self._measure(folder, read_text(path)[0], text, pieces, [steps])
        return (
            f"The model runs it. Together its {counted(len(pieces), 'source')} emit what is "
            f"intended in the first {counted(len(steps), 'hour')}, within {error:.1e} of the peak."
        )

    def _run_alone(
        self, control: ControlFile, piece: Piece, is_external: bool, folder: Path
    ) -> str:
        groups, entries = groups_of_one(control, own(piece.model).key, is_external), ""
        if is_external:
            kind = FILE_KINDS[piece.model.type]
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
        """The largest error, as a part of the peak."""
        points = tuple(point for piece in pieces for point in piece.model.points)
        intended, worst = self._intended(pieces), 0.0
        for steps in stretches:
            found = self.bench.rates(folder, groups, entries, points, self._times[steps])
            for name, rates in found.items():
                wanted = intended.get(name, np.zeros(len(self._times)))
                peak, errors = wanted[self.calendar.in_period].max(), abs(rates - wanted[steps])
                at = int(errors.argmax())
                if not errors[at] <= TOLERANCE * peak:
                    raise Stopped(
                        f"The model emits {rates[at]:.6g} g/s of {name} "
                        f"{self.calendar.describe_step(int(steps[at]))}, "
                        f"where {wanted[steps[at]]:.6g} is intended."
                    )
                worst = max(worst, float(errors[at] / peak) if peak else 0.0)
        return worst

    def _intended(self, pieces: Sequence[Piece]) -> Mapping[str, Floats]:
        """g/s of each species from all of these, at each step."""
        emissions, plan = self.bench.trial.emissions, self.bench.trial.plan
        weights: dict[str, float] = {}
        for piece in pieces:
            group = emissions.sources[piece.source].group
            weights[group] = weights.get(group, 0.0) + emissions.beta[piece.source] * piece.share
        totals = {name: np.zeros(len(self._times)) for name in plan.names.values()}
        for group, weight in weights.items():
            for pollutant, name in plan.names.items():
                rates, fit = (
                    intended_rates(emissions, plan, group, pollutant),
                    plan.fits[group, pollutant],
                )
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
        """The modeled steps, in runs of hours that follow one another."""
        steps = np.flatnonzero(self.calendar.in_period)
        return np.split(steps, np.flatnonzero(np.diff(self._times[steps]) != HOUR) + 1)

    def _new_folder(self) -> Path:
        folder = self.bench.trial.scratch / f"calpuff{next(self.numbers)}"
        folder.mkdir()
        return folder
