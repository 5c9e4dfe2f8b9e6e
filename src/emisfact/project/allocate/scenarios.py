"""The projects that one project file stands for: each scenario, and each year of its jobs."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from emisfact.common.fixes import Option
from emisfact.common.messages import Fix, InputError, Problems, counted, join_names
from emisfact.core.amounts import Estimate, Term
from emisfact.core.operations import Operation
from emisfact.core.rates.spreading import Spreader, SpreadMass
from emisfact.core.time.activity import Activity, extent, is_job, named_years
from emisfact.core.time.series import Exhaust
from emisfact.inputs.cells.dates import whole_year
from emisfact.project.allocate.groups import allocate, scenario_multiplier, stack_exhausts
from emisfact.project.allocate.joined_tables import JoinedTables
from emisfact.project.allocate.periods import checked_masses
from emisfact.project.allocate.start_ups import warn_of_start_ups
from emisfact.project.settings.file import ProjectFiles


def scaled_estimates(
    tables: JoinedTables,
    operations: Iterable[Operation],
    scenario: str | None,
    spreader: Spreader | None = None,
    project_year: int | None = None,
) -> list[Estimate]:
    """Return the inventory's estimates times the scenario's multipliers, for people to read.

    `operations` are those of the tables, as allocated. With a `spreader`, an operating rate gets
    its mass, and a job's mass its dates.
    """
    found = {}
    for as_read, operation in zip(tables.operations, operations, strict=True):
        scales = [(a.share, a.multiplier) for a in operation.allocations]
        scales = scales or [(1.0, scenario_multiplier(tables, operation.emitter, "", scenario))]
        estimates: Sequence[Estimate] = operation.estimates
        if spreader and operation.allocations:
            with suppress(InputError):  # Spreading its masses reports that.
                estimates = spreader.with_masses(operation, project_year)
            estimates = [_with_dates_of_job(estimate, operation) for estimate in estimates]
        for given, estimate in zip(as_read.estimates, estimates, strict=True):
            found[id(given)] = _scaled(estimate, scales)
    return [found[id(estimate)] for estimate in tables.inventory.estimates]


def _with_dates_of_job(estimate: Estimate, operation: Operation) -> Estimate:
    """Return the estimate with its job's first and last day, if its mass is the whole job's."""
    if not estimate.mass or estimate.mass.per != "job":
        return estimate
    spans = [span for allocation in operation.allocations for span in allocation.activity.spans]
    return replace(estimate, dates=extent(spans)) if is_job(spans) else estimate


def _scaled(estimate: Estimate, parts: Sequence[tuple[float, Term]]) -> Estimate:
    if all(term.value == 1 for _, term in parts):
        return estimate
    source = " + ".join(
        f"{share:.2%} × {term.value:.6g} ({term.source or 'not scaled'})" for share, term in parts
    )
    scale = Term("scenario", sum(share * term.value for share, term in parts), source=source)
    equation = f"({estimate.equation})" if "+" in estimate.equation else estimate.equation
    return replace(
        estimate.times(scale.value),
        equation=f"{equation} × scenario",
        terms=(*estimate.terms, scale),
    )


@dataclass(frozen=True)
class Variant:
    """One scenario in one project year. `name` is None for the only one of a plain project."""

    name: str | None
    scenario: str | None
    tables: JoinedTables
    estimates: Sequence[Estimate]
    masses: Mapping[Operation, Sequence[SpreadMass]]
    exhausts: Mapping[str, Exhaust]
    project_years: tuple[int, ...]


def make_variants(
    project_files: ProjectFiles,
    all_tables: JoinedTables,
    scenarios: Sequence[str | None],
    spreader: Spreader,
    not_chosen: Callable[[], JoinedTables],
) -> Iterator[Variant]:
    """Yield each variant. `not_chosen` gives the tables of the pollutants that are left out."""
    own_tables = {scenario: all_tables.in_scenario(scenario) for scenario in scenarios}
    allocated = {scenario: allocate(own, scenario) for scenario, own in own_tables.items()}
    everything = [operation for own in allocated.values() for operation in own]
    for scenario, is_timed in allocated.items():
        tables, operations = own_tables[scenario], list(is_timed)
        exhausts = stack_exhausts(operations, tables)
        dated = operations
        if project_files.settings.project_year is None:
            _check_year_rows(operations, spreader.run.years, project_files.problems)
        elif project_files.settings.project_year == "mean" and tables.inventory.not_chosen:
            dated = [*operations, *allocate(not_chosen().in_scenario(scenario), scenario)]
        for label, years in _project_years(project_files, dated, everything).items():
            masses = {
                operation: checked_masses(operation, spreader, years, project_files.problems)
                for operation in operations
                if is_timed[operation] and operation.allocations
            }
            warn_of_start_ups(masses, spreader.timeline, project_files.problems)
            first_year = years[0] if years else None
            estimates = scaled_estimates(tables, operations, scenario, spreader, first_year)
            name = ", ".join(filter(None, (scenario, label))) or None
            yield Variant(name, scenario, tables, estimates, masses, exhausts, tuple(years))


def _check_year_rows(
    operations: Sequence[Operation], years: Sequence[int], problems: Problems
) -> None:
    """Warn if an inventory with rows by year has none for some year of the run."""
    spans = [each.dates for each in operations if each.dates]
    undated = {each.emitter for each in operations if not each.dates and each.emits.any()}
    only_dated = (each for each in operations if each.emitter not in undated)
    by_year = [e for e in only_dated if e.dates and e.dates == whole_year(e.dates[0].year)]
    missed = [y for y in years if not any(first.year <= y <= last.year for first, last in spans)]
    if by_year and 0 < len(missed) < len(years):
        problems.assume(
            by_year[0].where,
            f"The inventory has rows by year, but none for {join_names(list(map(str, missed)))}. "
            "Their emitters then emit nothing.",
            "Add a row for each year, even if its mass is 0; or set project_year.",
            code="missing-year-row",
        )


def _dated_work(operations: Iterable[Operation]) -> tuple[list[Activity], tuple[int, ...]]:
    """Return the activities, and the years of their dated work, or else of their shutdowns."""
    activities = [a.activity for each in operations if each.emits.any() for a in each.allocations]
    years = named_years(span for activity in activities for span in activity.spans)
    return activities, years or named_years(span for own in activities for span in own.closures)


def _project_years(
    project_files: ProjectFiles, operations: Sequence[Operation], everything: Sequence[Operation]
) -> dict[str, Sequence[int]]:
    """Return, by each variant's label, the years whose dated work it puts on the weather.

    `operations` are one scenario's, which may lack the dated work that `everything` has.
    """
    settings, problems = project_files.settings, project_files.problems
    wanted, where = settings.project_year, project_files.file.where("project_year")
    if wanted is None:
        return {"": ()}
    activities, years = _dated_work(everything if isinstance(wanted, int) else operations)
    if not years:
        if not problems.errors and not _dated_work(everything)[1]:
            problems.error(
                where,
                "No work has dates with a year, so there is nothing to move.",
                "Give the activity table a start and an end, such as 2027-05-24; or remove this.",
                code="nothing-to-move",
            )
        return {"": ()}
    span = f"{years[0]}-{years[-1]}" if years[1:] else str(years[0])
    if wanted == "each":
        return {str(year): (year,) for year in years}
    if wanted == "mean":
        if set(settings.sets) != {"annual"} and len(years) > 1:
            problems.error(
                where,
                "A mean year has no short-term rates: it blends work that is never simultaneous.",
                'Set project_year = "each", or keep only annual sets and standards.',
                code="mean-year-with-short-term-sets",
                fix=Fix.choice(
                    "",
                    "Which is needed?",
                    Option("Short-term rates, for each year", {"project_year": "each"}),
                    Option("The mean year, with annual rates only", {"averaging": None}),
                ),
            )
        problems.warn(
            where,
            f"Dated work is the mean of the calendar years {span}, so its mass is "
            f"divided by {len(years)}.",
            f"Use an exposure of {counted(len(years), 'year')} with the results.",
            code="mean-year",
        )
        return {"": years}
    if wanted not in years and all(is_job(a.spans) for a in activities if named_years(a.spans)):
        problems.error(
            where,
            f"The dated work is in {span}, not in {wanted}.",
            "Choose one of its years.",
            code="project-year-without-work",
            fix=Fix.setting("", "project_year", *years),
        )
    return {"": (wanted,)}
