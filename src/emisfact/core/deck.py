"""One picture of a model's input, whoever wrote it, and what its sources emit over a period."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal, NamedTuple, Unpack

import numpy as np

from emisfact.common.arrays import Floats, Ints, Points, Times, positions_in
from emisfact.common.hourly_store import HourlyStore
from emisfact.common.messages import Details, InputError, Problem, Severity
from emisfact.common.units import SECONDS_PER_HOUR
from emisfact.core.schemes import CONSTANT, HOURLY, Scheme
from emisfact.core.time.calendar import Calendar
from emisfact.core.time.weather import Weather

# What an audit calls each kind of finding, from the most serious to the least.
SEVERITY_LABELS = {
    "stops": "stops the model",
    "silent": "silently wrong",
    "fault": "mismatch",
    "assumption": "assumption",
    "note": "note",
}

OptionKind = Literal[
    "pollutant", "averaging", "model", "building", "source", "receptors", "weather", "outputs"
]


class Option(NamedTuple):
    """What a run sets besides its sources' places and rates, under the model's own `name` for it.

    `value` is words in no particular order, or numbers in `unit`. An option of one source has its
    id in `source`. If the value is the name of a file that is at hand, `file` is that file. If it
    is only a summary, such as a count of receptors, `digest` stands for the whole.
    """

    name: str
    value: tuple[str, ...] | tuple[float, ...]
    unit: str = ""
    source: str = ""
    file: Path | None = None
    digest: str = ""


@dataclass(frozen=True, eq=False)
class FactorTable:
    scheme: Scheme
    values: Floats


UNVARYING = FactorTable(CONSTANT, np.ones(1))


class Totals(NamedTuple):
    """Grams, hours with any emission, and the highest g/s."""

    mass: float
    operating_hours: float
    peak: float


@dataclass(frozen=True, eq=False)
class HourlyRecords:
    """One series of an hourly file: a value for each of `times`, which its file's series share."""

    times: Times
    hourly_store: HourlyStore
    index: int
    scheme: Scheme = HOURLY

    def values(self) -> Floats:
        return self.hourly_store.series(self.index, self.times)


@dataclass(slots=True)
class SourceEmission:
    """One pollutant of one source: `rate` in g/s times the factors or records of `timing`.

    `unknown` says why the mass cannot be known; `label` then names the scheme, if any.
    """

    rate: float
    timing: FactorTable | HourlyRecords = UNVARYING
    unknown: str = ""
    label: str = ""

    @property
    def scheme(self) -> str:
        return self.label or self.timing.scheme.name


@dataclass(slots=True)
class ModelSource:
    """A source as a model sees it. `size` times the written rate gives g/s; it may be an area.

    `points` are in metres: one position, the corners of an area, or the course of a line.
    `location` and `parameters` are the model's own values, without the rates. `exhaust` holds
    a stack's hourly `temperature` and `velocity`, where an hourly file gives them.
    `description` is from the file's comments. So is `road`, the name of the road or other large
    source of which this is one piece.
    """

    id: str
    type: str
    where: str
    shape: Literal["point", "area", "line"] = "point"
    points: Points = ()
    size: float = 1.0
    location: tuple[float, ...] = ()
    parameters: tuple[float, ...] = ()
    emissions: dict[str, SourceEmission] = field(default_factory=dict)
    has_width: bool = False
    exhaust: Mapping[str, HourlyRecords] | None = None
    outlet: Literal["vertical", "capped", "horizontal"] = "vertical"
    is_stand_in: bool = False
    description: str = ""
    road: str = ""

    @property
    def area(self) -> float:
        """m², or NaN for a source that covers no ground."""
        return self.size if self.shape == "area" or self.has_width else math.nan

    @property
    def is_unknown(self) -> bool:
        return any(emission.unknown for emission in self.emissions.values())

    def mark_unknown(self, reason: str) -> None:
        """Mark all its masses as unknown."""
        for emission in self.emissions.values():
            emission.unknown = emission.unknown or reason


def no_receptors() -> Floats:
    return np.empty((0, 2))


@dataclass
class Deck:
    """`groups` hold source ids. `period` is the span of the hourly file, else the run's dates.

    `model` and `title` name the version that the file is written for. `files` are those that were
    read. `made_for` is the calendar that our own heading states. `coverage` is the modeled part of
    each hour of the period, if a run starts or ends within one. `period_source` says where the
    period comes from, if it may not be the whole of the run's. `precision` is the relative error
    that rounding in the file allows, as in a printed listing. `weather` is read only if some
    factors depend on it.

    `run_title` is the user's own title. `averaging_times` are such as "1-hour", "24-hour", "month",
    "period" and "annual". `options` lacks each kind that the file cannot tell, as a file of source
    cards cannot tell the weather. `results` are the files that the run says it will write.
    `receptors` returns their positions in metres, on (receptor, 2).
    """

    model: str
    title: str
    name: str
    pollutants: list[str] = field(default_factory=list)
    sources: list[ModelSource] = field(default_factory=list)
    groups: dict[str, list[str]] = field(default_factory=dict)
    period: Times | None = None
    coverage: Floats | None = None
    findings: list[Problem] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)
    made_for: str = ""
    period_source: str = ""
    precision: float = 0.0
    weather: Weather | None = None
    run_title: str = ""
    averaging_times: tuple[str, ...] = ()
    options: dict[OptionKind, list[Option]] = field(default_factory=dict)
    results: list[Path] = field(default_factory=list)
    receptors: Callable[[], Floats] = field(default=no_receptors, compare=False, repr=False)

    def report(
        self,
        severity: Severity,
        where: str,
        cause: str,
        remedy: str = "",
        **details: Unpack[Details],
    ) -> None:
        self.findings.append(Problem(where, cause, remedy, severity, **details))

    def report_error(self, severity: Severity, error: InputError, where: str = "") -> None:
        """Report each of an error's problems as a finding, at `where` if it has no place."""
        self.findings += [
            replace(own, where=own.where or where, severity=severity) for own in error.problems
        ]

    @contextmanager
    def refusing(self, where: str, source: ModelSource | None = None) -> Iterator[None]:
        """Report an `InputError` from the block as something that stops the model."""
        try:
            yield
        except InputError as error:
            self.report_error("stops", error, where)
            if source:
                source.mark_unknown(f"the model refuses its input ({where})")

    @property
    def stops(self) -> list[Problem]:
        """The findings at which the model would stop."""
        return [finding for finding in self.findings if finding.severity == "stops"]

    def keep_only(self, pollutant: str, name: str) -> None:
        """Drop the other pollutants, and call this one `name`."""
        self.pollutants = [name]
        for source in self.sources:
            source.emissions = {name: source.emissions[pollutant]}

    def own_calendar(self) -> Calendar:
        if self.period is None:
            return Calendar.average()
        return replace(Calendar.covering(self.period, self.coverage), weather=self.weather)


class RateEvaluator:
    """Works out what model sources emit on a calendar, once for all with the same factors."""

    def __init__(self, calendar: Calendar) -> None:
        self.calendar = calendar
        self._totals: dict[FactorTable | HourlyRecords, Totals | None] = {}
        # By the identity of a file's hours, which are kept so that it cannot be reused.
        self._rows: dict[int, tuple[Times, Ints | None]] = {}

    def totals(self, emission: SourceEmission) -> Totals | None:
        """Return the emission's totals in the period, or None if some of its hours are unknown."""
        if emission.unknown:
            return None
        timing, rate = emission.timing, emission.rate
        if timing not in self._totals:
            shape = self.shape(timing)
            self._totals[timing] = None if shape is None else self.sum(shape)
        if (unit := self._totals[timing]) is None:
            return None
        return Totals(unit.mass * rate, unit.operating_hours if rate else 0.0, unit.peak * rate)

    def sum(self, rates: Floats) -> Totals:
        """Return the totals in the period of these g/s at each step."""
        modeled = self.calendar.period_steps
        rates, hours = rates[modeled], self.calendar.period_hours[modeled]
        return Totals(
            mass=float((rates * hours).sum()) * SECONDS_PER_HOUR,
            operating_hours=float((hours * (rates != 0)).sum()),
            peak=float(rates.max()),
        )

    def shape(self, timing: FactorTable | HourlyRecords) -> Floats | None:
        """Return what multiplies an emission's rate at each step, or None if hours are lacking."""
        if isinstance(timing, FactorTable):
            if not timing.scheme.applies_to(self.calendar):
                return None
            return timing.values[timing.scheme.positions(self.calendar)]
        if id(timing.times) not in self._rows:
            self._rows[id(timing.times)] = timing.times, self._record_rows(timing.times)
        rows = self._rows[id(timing.times)][1]
        return None if rows is None else np.append(timing.values(), 0.0)[rows]

    def _record_rows(self, times: Times) -> Ints | None:
        """Return the record of each step, and -1 for a step outside the period that has none."""
        steps = self.calendar.time
        if steps is None:
            return None
        rows = positions_in(times, steps)
        return rows if (rows[self.calendar.in_period] >= 0).all() else None
