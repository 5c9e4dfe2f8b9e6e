"""The project's series: entered in its inventory, and checked to cover each modeled hour once."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from emisfact.common.messages import Fix, InputError, Problem, Problems, counted, join_names
from emisfact.common.names import name_key, pollutant_key
from emisfact.core.amounts import Amount, Estimate
from emisfact.core.operations import Operation
from emisfact.core.time.calendar import HOUR, Calendar
from emisfact.core.time.series import ACTIVITY, EXHAUST, Channel, ExhaustGauge, Series
from emisfact.inputs.series.table import EmitterSeries, ask_filling, read_series
from emisfact.project.read.calendar import NEEDS_YEARS
from emisfact.project.settings.file import ProjectFiles

_NOTABLE_FILLING = 0.1
_MOST_STRAYS = 5


class _BadHours(NamedTuple):
    """So many `hours` of the period, the first of which starts at the `first`."""

    kind: Literal["empty", "gap", "repeat"]
    hours: int
    first: np.datetime64


def check_coverage(
    series: EmitterSeries,
    channels: Mapping[str, Channel],
    calendars: Sequence[Calendar],
    problems: Problems,
) -> None:
    """Report each gap or repeat once, for the first clock that shows it."""
    emitter = series.emitter
    for where, day in series.strays[:_MOST_STRAYS]:
        problems.assume(
            where, _stray_row(day), "Correct its date, or delete it.", code="series-stray-date"
        )
    for calendar in calendars:
        names: dict[_BadHours, list[str]] = {}
        for name, channel in channels.items():
            for fault in _bad_hours(name, channel, calendar):
                names.setdefault(fault, []).append(name)
        for fault, own in names.items():
            problem = _coverage_problem(fault, series, join_names(own), channels[own[0]], calendar)
            cause, fix = problem.cause, problem.fix and problem.fix.of_entry(series.position)
            if calendar is not calendars[0]:
                cause += f" A model's run in UTC{calendar.utc_offset:+g} reaches those hours."
            problems.absorb(InputError([replace(problem, cause=cause, fix=fix)]))
        if names:
            return
    _note_filling(emitter, channels, calendars[0], problems)


def _stray_row(day: str) -> str:
    return f"This row is dated {day}, far from the other rows, and is not used."


def _bad_hours(name: str, channel: Channel, calendar: Calendar) -> list[_BadHours]:
    counts = channel.counts(calendar)[calendar.in_period]
    times = channel.times_of(calendar)[calendar.in_period]
    if not counts.any():
        return [_BadHours("empty", len(times), times[0])]
    faults = []
    # In a gap of its exhaust, a stack has its own value.
    if (gaps := times[counts == 0]).size and channel.gaps is None and name not in EXHAUST:
        faults.append(_BadHours("gap", len(gaps), gaps[0]))
    if (repeats := times[counts > 1]).size and channel.repeats is None:
        faults.append(_BadHours("repeat", len(repeats), repeats[0]))
    return faults


def _coverage_problem(
    fault: _BadHours, series: EmitterSeries, names: str, channel: Channel, calendar: Calendar
) -> Problem:
    emitter = series.emitter
    if fault.kind == "empty":
        return Problem(
            channel.where,
            f"The series of '{emitter}' has no {names} in {calendar.describe()}.",
            "Give the series of those hours, or set 'years' to its own.",
            code="series-outside-period",
        )
    hours = f"{counted(fault.hours, 'hour')}, the first from {fault.first.item():%Y-%m-%d %H:00}"
    rows = channel.places(fault.first)
    if fault.kind == "repeat":
        return Problem(
            rows[-1],
            f"The series of '{emitter}' has more than one {names} for {hours}. "
            f"That hour is also at {rows[0]}.",
            'Delete the surplus rows, or give the series the option repeats = "sum" or "once".',
            code="series-repeat",
            fix=Fix.setting(
                "inputs.series", "repeats", "sum", "once", question="How do such rows count?"
            ),
        )
    cause = f"The series of '{emitter}' has no {names} for {hours} on the models' clock."
    if series.strays:
        where, day = series.strays[0]
        cause = f"{_stray_row(day)} {cause}"
        return Problem(where, cause, "Correct its date, or delete it.", code="series-stray-date")
    if not rows and (rows := channel.places(fault.first - HOUR)):
        cause += " This row is the hour before."
    return Problem(
        rows[0] if rows else channel.where,
        cause,
        'Add the values, or give the series the option gaps = "zero", "previous", "mean" '
        'or "maximum".',
        code="series-gap",
        fix=ask_filling(None),
    )


def _note_filling(
    emitter: str, channels: Mapping[str, Channel], calendar: Calendar, problems: Problems
) -> None:
    """Warn if `gaps` fills many hours, since a whole file may have been left out."""
    for name, channel in channels.items():
        if channel.gaps and name not in EXHAUST:
            share = np.mean(channel.counts(calendar)[calendar.in_period] == 0)
            if share > _NOTABLE_FILLING:
                problems.warn(
                    channel.where,
                    f"The series of '{emitter}' has no {name} in {share:.0%} of the modeled hours.",
                    f'They are filled as gaps = "{channel.gaps}" asks.',
                    code="series-mostly-filled",
                )
                return


@dataclass(frozen=True, eq=False)
class MonitoredEmitter:
    """One emitter's series. `emissions` are by pollutant key, and `activity` times any other."""

    series: EmitterSeries
    emissions: Mapping[str, Series]
    activity: Series | None
    gauges: Mapping[str, ExhaustGauge]


def read_monitored_emitters(
    project_files: ProjectFiles, calendar: Calendar
) -> dict[str, MonitoredEmitter]:
    """Return the series of each emitter, by the key of its name."""
    problems, where = project_files.problems, project_files.file.where("inputs", "series")
    if project_files.settings.inputs.series and calendar.time is None:
        problems.error(where, "A series needs real years.", NEEDS_YEARS, code="needs-real-years")
        return {}
    parts: dict[str, list[EmitterSeries]] = {}
    for entry in project_files.settings.inputs.series:
        with problems.catch(where):
            for series in read_series(project_files.folder, entry, calendar):
                parts.setdefault(name_key(series.emitter), []).append(series)
    wanted = set(map(pollutant_key, project_files.settings.pollutants))
    return {
        key: _monitored(_joined(own, wanted), calendar.with_margins) for key, own in parts.items()
    }


def _joined(parts: list[EmitterSeries], wanted: set[str]) -> EmitterSeries:
    """Return one emitter's series as one. Its years or quantities may be in separate files."""
    channels: dict[str, Channel] = {}
    spellings: dict[str, str] = {}
    substituted: dict[str, float] = defaultdict(float)
    for part in parts:
        for spelling, channel in part.channels.items():
            name = spellings.setdefault(pollutant_key(spelling), spelling)
            channels[name] = channels[name].joined(channel) if name in channels else channel
        for name, grams in part.substituted.items():
            substituted[name] += grams
    unreported = {name: None for part in parts for name in part.unreported if name not in channels}
    return replace(
        parts[0],
        substituted=substituted,
        strays=tuple(stray for part in parts for stray in part.strays),
        position=None if parts[1:] else parts[0].position,
        group=next((part.group for part in parts if part.group), ""),
        channels=channels,
        unreported=tuple(
            name for name in unreported if not wanted or pollutant_key(name) in wanted
        ),
    )


def _monitored(series: EmitterSeries, run: Calendar) -> MonitoredEmitter:
    loads = {name: channel for name, channel in series.channels.items() if name not in EXHAUST}
    return MonitoredEmitter(
        series=series,
        emissions={
            pollutant_key(name): Series(channel, run, is_relative=False)
            for name, channel in loads.items()
            if name != ACTIVITY
        },
        activity=Series(loads[ACTIVITY], run, is_relative=True) if ACTIVITY in loads else None,
        gauges={
            name: ExhaustGauge(channel, tuple(loads.values()))
            for name, channel in series.channels.items()
            if name in EXHAUST
        },
    )


def measured_estimates(monitored: Iterable[MonitoredEmitter]) -> Iterator[Estimate]:
    for each in monitored:
        series = each.series
        for name in series.channels:
            if own := each.emissions.get(pollutant_key(name)):
                grams = float(own.work(own.run).level @ own.run.hours) / own.run.year_count
                mass = Amount(grams, "year", series.where, "measured")
                yield Estimate(
                    series.emitter,
                    name,
                    series.where,
                    mass,
                    group=series.group,
                    equation="measured",
                )


def check_series(
    monitored: Mapping[str, MonitoredEmitter],
    operations: Mapping[Operation, Series | None],
    calendars: Iterable[Calendar],
    problems: Problems,
) -> None:
    """Check that the series in use cover the period, on the clock of each model.

    The first calendar is the project's.
    """
    calendar, *on_other_clocks = dict.fromkeys(calendars)
    used = {series.channel for series in operations.values() if series}
    given: dict[str, set[str]] = {}
    for operation in operations:
        keys = (pollutant_key(estimate.pollutant) for estimate in operation.estimates)
        given.setdefault(name_key(operation.emitter), set()).update(keys)
    for key, emitter in monitored.items():
        series = emitter.series
        channels = {n: c for n, c in series.channels.items() if c in used or n in EXHAUST}
        check_coverage(series, channels, [calendar, *on_other_clocks], problems)
        if key not in given and not series.is_campd and not emitter.emissions:
            problems.error(
                series.where,
                f"The series gives the {' and '.join(series.channels) or 'hours'} of "
                f"'{series.emitter}', which has no mass.",
                "Add it to the inventory, or correct its name.",
                code="series-without-mass",
            )
        for name in series.unreported:
            if pollutant_key(name) not in given.get(key, ()):
                problems.assume(
                    series.where,
                    f"The series of '{series.emitter}' has no {name} in any hour, "
                    "so it emits none.",
                    f"Give its annual {name} in the inventory, even if that is 0.",
                    code="series-lacks-pollutant",
                )
    problems.add(_note_on_substitutes([each.series for each in monitored.values()], calendar))


def _note_on_substitutes(units: Sequence[EmitterSeries], calendar: Calendar) -> Iterator[Problem]:
    shares: dict[str, float] = {}
    files: dict[str, None] = {}
    for unit in units:
        for name, grams in unit.substituted.items():
            if grams and name in unit.channels:
                total = np.nansum(unit.channels[name].filled(calendar)[calendar.in_period])
                shares[f"the {name} of '{unit.emitter}'"] = grams / max(total, grams)
                files[unit.channels[name].where] = None
    if shares:
        largest_first = sorted(shares, key=shares.__getitem__, reverse=True)
        parts = [f"{shares[name]:.1%} of {name}" for name in largest_first]
        yield Problem(
            join_names(list(files)),
            f"Hours with substitute values hold {join_names(parts)}.",
            "They are used as they stand, although they can be far above the true emissions.",
            code="substitute-values",
        )
