"""The written files, confirmed by the user's own AERMOD."""

import shutil
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from tempfile import mkdtemp

import numpy as np

from emisfact.common.arrays import Floats, Ints, Times
from emisfact.common.messages import counted
from emisfact.common.progress import track
from emisfact.core.plan import ModelPlan, Piece, intended_rates
from emisfact.core.rates.comparison import worst_hour
from emisfact.core.rates.emissions import Emissions
from emisfact.core.time.calendar import Calendar, are_among
from emisfact.models.aermod.hourly.writer import at_hours
from emisfact.models.aermod.read.run import RunReader
from emisfact.models.aermod.read.surface import ABOUT_WEATHER
from emisfact.models.aermod.standards.confirmation import wrong_controls
from emisfact.models.aermod.standards.controls import RunControls, ranks_each_year
from emisfact.models.aermod.standards.runs import PlannedRun
from emisfact.models.aermod.update.edits import RunEditor, input_fields, result_fields
from emisfact.models.aermod.update.plan import CopyPlan
from emisfact.models.aermod.verify import runs
from emisfact.models.aermod.write.cards import GROUPS_FILE
from emisfact.models.aermod.write.plan import follows_wind
from emisfact.models.text import can_open, opened_path
from emisfact.models.trial import Check, Refuted, Trial, link_or_copy, refuted

_TOLERANCE = 2e-6  # of a source's peak
# The real year in which the factors of the average year are run.
_ANY_YEAR = 2023
_SPECIAL_PROCESSING = "**Note that special processing requirements apply"
_MODELED_WINDS = (0.5, 30.0)  # m/s, beyond the bounds that WINDCATS allows


@dataclass(frozen=True)
class _WrittenFiles:
    """The include files or the copies of a run, one for each pollutant, and what they should emit.

    `hours` are those of the copies' hourly file, if they have one. With `controls`, there is just
    the run of a standard.
    """

    suffix: str
    emissions: Emissions
    plan: ModelPlan
    sample: Sequence[Piece]
    hours: Times | None = None
    controls: RunControls | None = None


def verify_files(trial: Trial, copies: Sequence[CopyPlan]) -> list[Check]:
    """Return two checks of each include file and each copy of a run: its setup, and its rates."""
    file_sets = [_WrittenFiles("inc", trial.emissions, trial.plan, trial.sample)]
    file_sets += [_copies(trial, copy_plan) for copy_plan in copies]
    return [check for files in file_sets for check in _checks(trial, files)]


def verify_run(trial: Trial, run: PlannedRun) -> list[Check]:
    """Return two checks of a standard's run: its rates, and its setup for the design value."""
    files = replace(_copies(trial, run.copies), emissions=run.emissions, controls=run.controls)
    if files.hours is not None:
        files = replace(files, hours=files.hours[files.hours <= run.controls.hours[-1]])
    return list(_checks(trial, files))


def _copies(trial: Trial, copies: CopyPlan) -> _WrittenFiles:
    """Return the copies of one run, with their sources that stand for the trial's sample."""
    sampled = {piece.source for piece in trial.sample}
    ids = {piece.model.id for piece in trial.sample}
    planned = {piece.model.id for piece in copies.plan.pieces}
    sample = [
        piece
        for piece in copies.match.pieces
        if piece.source in sampled and (piece.model.id in ids or piece.model.id not in planned)
    ]
    hours = copies.hours if copies.hourly_ids else None
    return _WrittenFiles("inp", copies.emissions, copies.plan, sample, hours)


def _checks(trial: Trial, files: _WrittenFiles) -> Iterator[Check]:
    rate_checker = _RateChecker(trial, files, Path(mkdtemp(dir=trial.scratch)))
    runs.write_weather(rate_checker.folder, rate_checker.hours, rate_checker.speeds)
    names = files.plan.names
    for pollutant, name in track(
        names.items(), f"Running AERMOD on .{files.suffix} files", len(names)
    ):
        path = trial.written / f"{files.controls.stem if files.controls else name}.{files.suffix}"
        setup = partial(_confirm_setup, trial, files, path, rate_checker.hours[:1])
        yield Check.of(f"{path.name}: setup", setup)
        if files.sample and path.is_file():
            rates = partial(rate_checker.confirm, path, pollutant)
            yield Check.of(f"{path.name}: hourly rates", rates)


def _confirm_setup(trial: Trial, files: _WrittenFiles, path: Path, hours: Times) -> str:
    """Put the whole file through AERMOD's setup, without running any hour."""
    if not path.is_file():
        raise refuted("The file is missing.", code="written-file-missing")
    folder = Path(mkdtemp(dir=trial.scratch))
    if files.suffix == "inc":
        _stage_include_file(trial, path, folder, hours)
    else:
        _stage_copy(path, folder)
    complaints = runs.execute(trial, folder)
    listing = (folder / "aermod.out").read_text("latin-1") if files.controls else ""
    shutil.rmtree(folder)
    if complaints:
        raise refuted(complaints, code="aermod-stopped")
    if files.suffix == "inc":
        return "AERMOD accepts it."
    reader = RunReader(path)
    for stop in reader.read().stops:
        if stop.about == ABOUT_WEATHER:  # The setup reads none of the weather's hours.
            raise refuted(f"It would stop at {stop}", code=stop.code)
    if not files.controls:
        return "AERMOD accepts it."
    for fault in wrong_controls(reader, files.controls):
        raise Refuted(fault)
    standard = files.controls.standard
    if standard.hours and (_SPECIAL_PROCESSING in listing) != ranks_each_year(standard):
        cause = f"AERMOD would not rank the years as '{standard.title}' needs."
        raise refuted(cause, code="aermod-other-ranking")
    return f"AERMOD accepts it, and is set to compute '{standard.title}'."


def _stage_include_file(trial: Trial, path: Path, folder: Path, hours: Times) -> None:
    """Write in `folder` the smallest run that includes the file and its groups."""
    for file in (path, path.with_suffix(".hourly"), path.with_name(GROUPS_FILE)):
        if file.is_file():
            link_or_copy(file, folder / file.name)
    has_buoyant_lines = any(piece.model.type == "BUOYLINE" for piece in trial.plan.pieces)
    cards = [f"SO INCLUDED {path.name}", *[runs.BUOYANT_LINES] * has_buoyant_lines]
    runs.write_weather(folder, hours)
    runs.write_run(folder, [*cards, f"SO INCLUDED {GROUPS_FILE}"], hours[0].item().year)


def _stage_copy(path: Path, folder: Path) -> None:
    """Write in `folder` a version of the copy that is only set up, and touches no other folder.

    Even the setup opens the result files, so each file gets a name in `folder`. A path that does
    not work from the copy's own folder gets one that fails here too.
    """
    edits, staged = RunEditor.of(path), dict[tuple[str, str], str]()
    for card in edits.find("RUNORNOT"):
        edits.replace(card, 0, "NOT")
    for card, position in list(input_fields(edits)):
        name = edits.fields(card)[position]
        new = staged.setdefault(("in", name), f"in{len(staged)}")
        if can_open(name, path.parent) and not (folder / new).exists():
            link_or_copy(opened_path(name, path.parent), folder / new)
        edits.replace(card, position, new)
    for card, position in list(result_fields(edits)):
        name = edits.fields(card)[position]
        new = staged.setdefault(("out", name), f"out{len(staged)}")
        has_folder = opened_path(name, path.parent).parent.is_dir()
        edits.replace(card, position, new if has_folder else f"missing/{new}")
    edits.save(folder, "aermod")


@dataclass(frozen=True)
class _RateChecker:
    """Measures the hourly rates of a set of files, on the weather in `folder`.

    What 1 g/s gives is the same for every pollutant, so it is kept for each batch of sources.
    """

    trial: Trial
    files: _WrittenFiles
    folder: Path
    _unit_concentrations: dict[int, Floats] = field(default_factory=dict)

    @property
    def hours(self) -> Times:
        """The hours to run.

        For the average year they are each month's first week, which has every block once.
        """
        calendar = self.files.emissions.calendar
        if self.files.hours is not None:
            return self.files.hours
        if calendar.time is not None:
            return calendar.time[calendar.in_period]
        year = np.arange(f"{_ANY_YEAR}", f"{_ANY_YEAR + 1}", dtype="M8[h]")
        return year[year - year.astype("M8[M]") < np.timedelta64(7, "D")]

    @property
    def speeds(self) -> Floats | None:
        """The project's own winds in m/s, if factors follow them, with no calm or missing hour."""
        weather = self.files.emissions.calendar.weather
        if weather is None or not follows_wind(self.files.plan):
            return None
        speeds = at_hours(np.nan_to_num(weather.speed), weather.times, self.hours, 0.0)
        return speeds.clip(*_MODELED_WINDS)

    def confirm(self, path: Path, pollutant: str) -> str:
        """Measure each piece of the sample in every hour, and refute the first that is wrong."""
        files, edits, hours, largest_error = self.files, RunEditor.of(path), self.hours, 0.0
        calendar = files.emissions.calendar
        rows, steps = _hours_in_period(calendar, hours)
        for number, pieces in enumerate(runs.batches(files.sample)):
            measurement = runs.RateMeasurement(
                self.trial, self.folder, files.emissions, files.plan, pieces, hours, self.speeds
            )
            if number not in self._unit_concentrations:
                self._unit_concentrations[number] = measurement.unit_concentrations()
            found, units = measurement.concentrations(edits), self._unit_concentrations[number]
            for piece, values, unit in zip(pieces, found.T, units.T, strict=True):
                name = piece.model.id
                if not unit.all():
                    cause = f"{name} could not be measured."
                    raise refuted(cause, code="aermod-not-measurable", about=name)
                worst = worst_hour((values / unit)[rows], self._intended(piece, pollutant)[steps])
                if worst.exceeds(_TOLERANCE):
                    raise refuted(
                        f"{name} has the effect of {worst.found:.7g} g/s "
                        f"{calendar.describe_step(steps[worst.step])}, where {worst.intended:.7g} "
                        "is intended. Its rate, position or release differs.",
                        code="aermod-measured-rate-differs",
                        about=name,
                    )
                largest_error = max(largest_error, worst.error)
        measured = f"{counted(len(files.sample), 'source')} in {counted(len(rows), 'hour')}"
        return f"{measured}; the largest error is {largest_error:.0e} of the peak."

    def _intended(self, piece: Piece, pollutant: str) -> Floats:
        """Return the piece's intended g/s at each step of the calendar."""
        emissions = self.files.emissions
        rates = intended_rates(
            emissions, self.files.plan, emissions.sources[piece.source].group, pollutant
        )
        return rates * emissions.beta[piece.source] * piece.share


def _hours_in_period(calendar: Calendar, hours: Times) -> tuple[Ints, Ints]:
    """Return which of these hours are in the period, and the calendar's step for each of those."""
    if calendar.time is None:
        real = Calendar.covering(hours)
        return np.arange(len(hours)), real.standard.block[real.in_period]
    rows = np.flatnonzero(are_among(hours, calendar.time[calendar.in_period]))
    return rows, np.searchsorted(calendar.time, hours[rows])
