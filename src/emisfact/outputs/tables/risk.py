"""The tables of a risk assessment: each phase's mass by year, and what scales a unit-rate run."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from emisfact.common.arrays import Floats
from emisfact.common.names import name_key
from emisfact.common.output_table import FOUR_DIGITS, OutputTable
from emisfact.common.units import GRAMS_PER_POUND, SECONDS_PER_HOUR, per_gram
from emisfact.core.amounts import DateSpan
from emisfact.core.plan import ModelPlan
from emisfact.core.rates.emissions import Emissions, EmitterRate
from emisfact.core.time.activity import ALWAYS, extent, named_years
from emisfact.core.time.series import Series
from emisfact.outputs.tables.units import US, ReportUnits

RISK_HEADINGS = (
    *("scenario", "year", "folder", "group", "model_group", "pollutant", "code"),
    *("annual_lb_yr", "max_lb_hr", "annual_g_s", "max_g_s", "run"),
)
_USES = {
    "Annual (g/s)": "Multiply a group's period mean in the annual run by its annual g/s.",
    "Highest hour (g/s)": "Multiply its 1-hour result in the 1-hour run by its highest g/s.",
}


class ProjectYears(NamedTuple):
    """A build's annual rates, and the years whose dated work they put on the weather, if any."""

    emissions: Emissions
    years: Sequence[int]

    @property
    def label(self) -> str:
        """Such as "2027" or "mean of 2027-2028"; "" for the average year."""
        years = self.years or self.emissions.calendar.years
        return f"mean of {years[0]}-{years[-1]}" if years[1:] else "".join(map(str, years))


def unit_rate_table(emissions: Emissions, plan: ModelPlan) -> OutputTable:
    """Return the g/s by which to multiply each group's results of one set at unit rates.

    A short-term set gives its figure as `peak_rate_g_s`. It repeats it as `mean_rate_g_s`, since
    users' programs read that column in every set.
    """
    figures = ["mean_rate_g_s", *(["peak_rate_g_s"] if emissions.is_short_term else [])]
    rows = [
        [group, plan.group_ids.get(group, group), pollutant, *[rate] * len(figures)]
        for group, rates in zip(emissions.groups, emissions.unit_scale.tolist(), strict=True)
        for pollutant, rate in zip(emissions.pollutants, rates, strict=True)
    ]
    return OutputTable("Unit rates", ["group", "model_group", "pollutant", *figures], rows)


def risk_rows(
    annual: Emissions | None, hourly: Emissions | None, plan: ModelPlan, codes: Mapping[str, str]
) -> Iterator[list[Any]]:
    """Yield the cells from `group` to `run` of each group and pollutant that has any rate.

    The figures of a set that is None are blank, since no result could be multiplied by them.
    """
    if not (sets := [emissions for emissions in (annual, hourly) if emissions]):
        return
    blank = np.full(sets[0].unit_scale.shape, np.nan)
    mass, mean = (annual.annual_mass, annual.unit_scale) if annual else (blank, blank)
    peak = hourly.unit_scale if hourly else blank
    figures = np.stack(
        [mass / GRAMS_PER_POUND, peak * SECONDS_PER_HOUR / GRAMS_PER_POUND, mean, peak], axis=-1
    )
    for (row, column), serving in sorted(_fewest_runs(sets).items()):
        group, pollutant = sets[0].groups[row], sets[0].pollutants[column]
        labels = group, plan.group_ids[group], pollutant, codes.get(pollutant)
        yield [*labels, *figures[row, column].tolist(), plan.names[sets[0].pollutants[serving]]]


def risk_table(rows: Iterable[Sequence[Any]], units: ReportUnits) -> OutputTable:
    """Return the `risk_rows` under headings for people, with pounds only in US units."""
    headings = ["Group", "Model id", "Pollutant", "Code", "Annual (lb/yr)", "Annual (g/s)"]
    headings += ["Highest hour (lb/hr)", "Highest hour (g/s)", "Run"]
    order = [0, 1, 2, 3, 4, 6, 5, 7, 8]
    kept = {h: at for h, at in zip(headings, order, strict=True) if units is US or "lb/" not in h}
    cells = [[row[at] for at in kept.values()] for row in rows]
    styles = {heading: FOUR_DIGITS for heading in kept if heading.endswith("(g/s)")}
    table = OutputTable("Risk model", list(kept), cells, styles=styles).without_blanks()
    uses = (use for heading, use in _USES.items() if heading in table.headings)
    return replace(table, note=" ".join([*uses, "A run is named by its pollutant."]))


def _fewest_runs(sets: Sequence[Emissions]) -> dict[tuple[int, int], int]:
    """Return, for each (group, pollutant) with a rate, the pollutant whose run gives its results.

    A run serves every pollutant that has the same unit rates in a group. The run that serves the
    most is taken first. All are given by their indices.
    """
    scaled = [emissions.at_unit_rates() for emissions in sets]
    waiting: list[tuple[int, list[int]]] = []
    for row, group in enumerate(sets[0].groups):
        rates = np.hstack([emissions.rates(group) for emissions in scaled])
        columns = np.flatnonzero(sum(emissions.unit_scale[row] for emissions in sets))
        while columns.size:
            is_alike = np.isclose(rates[columns], rates[columns[0]], 1e-9, 1e-12).all(axis=1)
            waiting.append((row, columns[is_alike].tolist()))
            columns = columns[~is_alike]
    runs: dict[tuple[int, int], int] = {}
    while waiting:
        [(best, _)] = Counter(column for _, alike in waiting for column in alike).most_common(1)
        runs |= {(row, column): best for row, alike in waiting if best in alike for column in alike}
        waiting = [(row, alike) for row, alike in waiting if best not in alike]
    return runs


def phase_table(builds: Iterable[ProjectYears], unit: str) -> OutputTable:
    """Return each phase's mass in each calendar year, from the builds of one scenario.

    Work with no phase stands under its emitter. The table has no rows unless some work is dated.
    """
    names: dict[str, str] = {}
    spans: dict[str, list[DateSpan]] = {}
    grams: dict[tuple[str, int], Floats] = {}
    pollutants: Sequence[str] = ()
    for build in builds:
        pollutants = build.emissions.pollutants
        for rate in build.emissions.emitter_rates:
            name = rate.operation.phase or rate.emitter
            key, activity = name_key(name), rate.allocation.activity
            names.setdefault(key, name)
            is_series = isinstance(activity, Series)
            spans.setdefault(key, []).extend([ALWAYS] if is_series else activity.spans or [ALWAYS])
            for year, mass in _grams_by_year(build, rate):
                grams[key, year] = grams.get((key, year), 0) + mass
    if not named_years(span for own in spans.values() for span in own):
        return OutputTable("Phases by year", [], [])

    years = sorted({year for (_, year), mass in grams.items() if mass.any()})
    dates = {key: extent(own) for key, own in spans.items()}
    masses = np.zeros((len(names), len(years), len(pollutants)))
    labels = []
    for row, key in enumerate(sorted(names, key=dates.__getitem__)):
        labels.append([names[key], *(None if d in ALWAYS else d.isoformat() for d in dates[key])])
        for column, year in enumerate(years):
            masses[row, column] = grams.get((key, year), 0) * per_gram(unit)
    labels.append(["Total", None, None])
    masses = np.concatenate([masses, masses.sum(axis=0, keepdims=True)])
    emitted = np.flatnonzero(masses.any(axis=(0, 1)))
    headings, rows = _phase_rows(
        labels, years, [pollutants[n] for n in emitted.tolist()], masses[..., emitted]
    )
    return OutputTable("Phases by year", headings, rows, has_total=True, unit=unit)


def _phase_rows(
    labels: Sequence[Sequence[Any]], years: Sequence[int], pollutants: Sequence[str], masses: Floats
) -> tuple[list[str], list[list[Any]]]:
    """Return the headings and rows for `masses` on (phase, year, pollutant), the total last.

    One pollutant has a column for each year. Several have one each, and a row for each year.
    """
    names = [*map(str, years), *["All years"] * (len(years) > 1)]
    masses = np.concatenate([masses, masses.sum(axis=1, keepdims=True)], axis=1)[:, : len(names)]
    if len(pollutants) == 1:
        rows = [
            [own[0], *pollutants, *own[1:], *mass[:, 0].tolist()]
            for own, mass in zip(labels, masses, strict=True)
            if mass.any()
        ]
        return ["Phase", "Pollutant", "Start", "End", *names], rows
    rows = [
        [*own, year, *mass.tolist()]
        for own, by_year in zip(labels, masses, strict=True)
        for year, mass in zip(names, by_year, strict=True)
        if mass.any() and (year != "All years" or own is labels[-1])
    ]
    return ["Phase", "Start", "End", "Year", *pollutants], rows


def _grams_by_year(build: ProjectYears, rate: EmitterRate) -> Iterable[tuple[int, Floats]]:
    """Return the rate's grams of each pollutant in the years of the work, not of the weather."""
    emissions = build.emissions
    if not build.years:
        return zip(emissions.calendar.year_labels, emissions.grams_by_year(rate)[0], strict=True)
    mass, moved_from = emissions.annual_mass_of(rate), rate.pattern.timing.project_year
    if moved_from is None:
        return [(year, mass) for year in build.years]
    return [(moved_from, mass * len(build.years))]  # In a mean, each year has only its part.
