"""The written files, confirmed by the user's own AERMOD."""

import shutil
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import mkdtemp

import numpy as np

from emisfact.common.arrays import Floats, Ints, Times
from emisfact.common.messages import counted
from emisfact.common.progress import track
from emisfact.core.plan import ModelPlan, Piece, intended_rates
from emisfact.core.rates.emissions import Emissions
from emisfact.core.time.calendar import Calendar
from emisfact.models.aermod.hourly.writer import at_hours
from emisfact.models.aermod.update.edits import Edits, input_fields, result_fields
from emisfact.models.aermod.update.plan import CopyPlan
from emisfact.models.aermod.verify import rates as steady_run
from emisfact.models.aermod.verify.rates import ModelStopped, RateTrial, batches
from emisfact.models.aermod.write.plan import follows_wind
from emisfact.models.text import readable
from emisfact.models.trial import Check, Trial, link_or_copy

_TOLERANCE = 2e-6
_ANY_YEAR = 2023
_MODELED_WINDS = (0.5, 30.0)  # m/s, beyond the bounds that WINDCATS allows


@dataclass(frozen=True)
class _Files:
    """The files of one kind, and what they are meant to emit. `hours` are those to run."""

    suffix: str
    emissions: Emissions
    plan: ModelPlan
    sample: Sequence[Piece]
    hours: Times | None = None


def verify_files(trial: Trial, copies: Sequence[CopyPlan]) -> list[Check]:
    sampled = {piece.source for piece in trial.sample}
    ids = {piece.model.id for piece in trial.sample}
    kinds = [_Files("inc", trial.emissions, trial.plan, trial.sample)]
    for own in copies:
        planned = {piece.model.id for piece in own.plan.pieces}
        sample = [
            piece
            for piece in own.match.pieces
            if piece.source in sampled and (piece.model.id in ids or piece.model.id not in planned)
        ]
        kinds.append(_Files("inp", own.emissions, own.plan, sample, _copy_hours(own)))
    return [check for files in kinds for check in _checks(trial, files)]


def _copy_hours(copies: CopyPlan) -> Times | None:
    return copies.hours if copies.hourly_ids else None


def _checks(trial: Trial, files: _Files) -> Iterator[Check]:
    meter = _Meter(trial, files, Path(mkdtemp(dir=trial.scratch)), {})
    steady_run.write_weather(meter.folder, meter.hours, meter.speeds)
    names = files.plan.names
    for pollutant, name in track(
        names.items(), f"Running AERMOD on .{files.suffix} files", len(names)
    ):
        path = trial.written / f"{name}.{files.suffix}"
        if not path.is_file():
            yield Check(f"{path.name}: setup", False, "The file is missing.")
            continue
        folder = Path(mkdtemp(dir=trial.scratch))
        if files.suffix == "inc":
            _stage_include_file(trial, path, folder, meter.hours[:1])
        else:
            _stage_copy(path, folder)
        complaints = steady_run.execute(trial, folder)
        shutil.rmtree(folder)
        yield Check(f"{path.name}: setup", not complaints, complaints or "AERMOD accepts it.")
        if files.sample:
            yield meter.check(path, pollutant)


def _stage_include_file(trial: Trial, path: Path, folder: Path, hours: Times) -> None:
    for file in (path, path.with_suffix(".hourly"), path.with_name("groups.inc")):
        if file.is_file():
            link_or_copy(file, folder / file.name)
    has_buoyant_lines = any(piece.model.type == "BUOYLINE" for piece in trial.plan.pieces)
    cards = [f"SO INCLUDED {path.name}", *[steady_run.BUOYANT_LINES] * has_buoyant_lines]
    steady_run.write_weather(folder, hours)
    steady_run.write_run(folder, [*cards, "SO INCLUDED groups.inc"], hours[0].item().year)


def _stage_copy(path: Path, folder: Path) -> None:
    """Even its setup opens the result files, so each file gets a name in `folder`.

    A path that does not work from the copy's own folder gets one that fails here too.
    """
    edits, staged = Edits.of(path), dict[tuple[str, str], str]()
    for card in edits.find("RUNORNOT"):
        edits.replace(card, 0, "NOT")
    for card, position in list(input_fields(edits)):
        name = edits.fields(card)[position]
        file, new = (
            path.parent / readable(name),
            staged.setdefault(("in", name), f"in{len(staged)}"),
        )
        if file.is_file() and not (folder / new).exists():
            link_or_copy(file, folder / new)
        edits.replace(card, position, new)
    for card, position in list(result_fields(edits)):
        name = edits.fields(card)[position]
        new = staged.setdefault(("out", name), f"out{len(staged)}")
        has_folder = (path.parent / readable(name)).parent.is_dir()
        edits.replace(card, position, new if has_folder else f"missing/{new}")
    edits.save(folder, "aermod")


@dataclass(frozen=True)
class _Meter:
    """`units` keeps what 1 g/s gives for each batch, which is the same for every pollutant."""

    trial: Trial
    files: _Files
    folder: Path
    units: dict[int, Floats]

    @property
    def hours(self) -> Times:
        """For the average year, each month's first week has every block once."""
        calendar = self.files.emissions.calendar
        if self.files.hours is not None:
            return self.files.hours
        if calendar.time is not None:
            return calendar.time[calendar.in_period]
        year = np.arange(f"{_ANY_YEAR}", f"{_ANY_YEAR + 1}", dtype="M8[h]")
        return year[year - year.astype("M8[M]") < np.timedelta64(7, "D")]

    @property
    def speeds(self) -> Floats | None:
        """The project's own winds, where factors follow them, but with no calm or missing hour."""
        weather = self.files.emissions.calendar.weather
        if weather is None or not follows_wind(self.files.plan):
            return None
        speeds = at_hours(np.nan_to_num(weather.speed), weather.times, self.hours, 0.0)
        return speeds.clip(*_MODELED_WINDS)

    def check(self, path: Path, pollutant: str) -> Check:
        subject, file = f"{path.name}: hourly rates", Edits.of(path)
        emissions, hours, worst = self.files.emissions, self.hours, 0.0
        rows, steps = _steps(emissions.calendar, hours)
        for number, pieces in enumerate(batches(self.files.sample)):
            run = RateTrial(
                self.trial, self.folder, emissions, self.files.plan, pieces, hours, self.speeds
            )
            try:
                if number not in self.units:
                    self.units[number] = run.unit_concentrations()
                found = run.concentrations(file)
            except ModelStopped as stop:
                return Check(subject, False, f"AERMOD stopped: {stop}")
            for piece, values, unit in zip(pieces, found.T, self.units[number].T, strict=True):
                if not unit.all():
                    return Check(subject, False, f"{piece.model.id} could not be measured.")
                rates, intended = (values / unit)[rows], self._intended(piece, pollutant)[steps]
                errors = abs(rates - intended) / (intended.max() or 1e-30)
                at = int(errors.argmax())
                if not errors[at] <= _TOLERANCE:
                    return Check(
                        subject,
                        False,
                        f"{piece.model.id} has the effect of {rates[at]:.7g} g/s "
                        f"{emissions.calendar.describe_step(steps[at])}, where {intended[at]:.7g} "
                        "is intended. Its rate, position or release differs.",
                    )
                worst = max(worst, float(errors[at]))
        measured = f"{counted(len(self.files.sample), 'source')} in {counted(len(rows), 'hour')}"
        return Check(subject, True, f"{measured}; the largest error is {worst:.0e} of the peak.")

    def _intended(self, piece: Piece, pollutant: str) -> Floats:
        emissions = self.files.emissions
        rates = intended_rates(
            emissions, self.files.plan, emissions.sources[piece.source].group, pollutant
        )
        return rates * emissions.beta[piece.source] * piece.share


def _steps(calendar: Calendar, hours: Times) -> tuple[Ints, Ints]:
    """Which of these hours are in the period, and the calendar's step for each of those."""
    if calendar.time is None:
        real = Calendar.covering(hours)
        return np.arange(len(hours)), real.standard.block[real.in_period]
    rows = np.flatnonzero(np.isin(hours, calendar.time[calendar.in_period]))
    return rows, np.searchsorted(calendar.time, hours[rows])
