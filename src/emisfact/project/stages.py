"""The stages of reading a project, in order.

Each runs whatever was wrong with those before it, so that all problems show at once.
"""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial

import pyproj

from emisfact.common.fixes import Blank
from emisfact.common.messages import Fix, InputError, Problem, Problems, refuse_assumptions
from emisfact.common.progress import step
from emisfact.common.reuse import reusing_results
from emisfact.core.amounts import Estimate
from emisfact.core.rates.drift import worst_drift
from emisfact.core.rates.emissions import Emissions
from emisfact.core.rates.sets import RateSets, flattened, rate_sets
from emisfact.core.rates.spreading import Spreader
from emisfact.core.rates.standards import SetChoice, choose_sets, standard_rates
from emisfact.core.standards import Averaging
from emisfact.core.time.calendar import Calendar
from emisfact.core.time.timeline import Timeline
from emisfact.inputs.activity.checks import check_schedules
from emisfact.inputs.calculators.calculator_row import SiteData
from emisfact.inputs.cells.crs import model_crs
from emisfact.models.protocol import Model
from emisfact.project.allocate.groups import allocate, warn_of_unused
from emisfact.project.allocate.joined_tables import JoinedTables, join_tables
from emisfact.project.allocate.rate_notes import dropped_rates, missing_rates, peaks_not_written
from emisfact.project.allocate.scenarios import Variant, make_variants, scaled_estimates
from emisfact.project.project import Project
from emisfact.project.read.calendar import check_clocks, days_off, read_calendar, with_site_position
from emisfact.project.read.cross_reference import apply_profiles
from emisfact.project.read.draft import refuse_open_questions
from emisfact.project.read.ff10 import read_ff10_inputs
from emisfact.project.read.inventory import Inventory, read_inventory, with_areas
from emisfact.project.read.models import configure_models
from emisfact.project.read.names import spellings
from emisfact.project.read.series import (
    MonitoredEmitter,
    check_series,
    measured_estimates,
    read_monitored_emitters,
)
from emisfact.project.read.sources import SourceList, collect_sources, road_lengths
from emisfact.project.read.standards import emitters_named, read_standards
from emisfact.project.read.weather_rules import mass_in_skipped_hours, read_weather_rules
from emisfact.project.read.work import WorkTables, read_work_tables, with_scenarios
from emisfact.project.settings.file import ProjectFiles
from emisfact.proof.laws import prove_rates

_NOTABLE_DRIFT = 0.0005


@step("Reading the project")
@reusing_results()
def read_projects(project_files: ProjectFiles, strict: bool = False) -> list[Project]:
    """Return one `Project` for each scenario, and for each year of its jobs if so asked."""
    problems = project_files.problems
    crs = _read_crs(project_files)
    stated, ff10 = project_files.settings, read_ff10_inputs(project_files, crs)
    project_files = ff10.project_files
    calendar = read_calendar(project_files)
    monitored = read_monitored_emitters(project_files, calendar)
    inventory = read_whole_inventory(project_files, crs, calendar, monitored)
    work = read_work_tables(project_files, inventory)
    mentioned = _mentioned_groups(project_files, inventory, work)
    has_scenarios = bool(inventory.scenarios)
    site = collect_sources(project_files, crs, mentioned, inventory.pollutants, has_scenarios)
    work = with_scenarios(work, {**inventory.scenarios, **site.scenarios}, problems)
    inventory = with_areas(inventory, site, work.scenarios, problems)
    work = apply_profiles(project_files, work, inventory, site.sources, ff10.keys)
    calendar = with_site_position(calendar, crs, site.sources)
    if work.activity:
        work = replace(work, activity=check_schedules(work.activity, calendar, problems))
    _require_tables(project_files, inventory)
    if project_files.settings.inputs.series and not project_files.settings.inputs.activity:
        work = replace(work, activity=work.activity or ())
    weather_rules = read_weather_rules(project_files, work.activity or (), calendar.weather)
    work = replace(work, weather=weather_rules)
    tables = join_tables(inventory, work, site, monitored, calendar, problems)
    where = project_files.file.where("intermittent")
    intermittent = emitters_named(project_files.settings.intermittent, inventory, where)
    standards = read_standards(project_files, inventory, intermittent)
    models = configure_models(
        project_files, calendar, crs, inventory.pollutants, site.sources, standards
    )
    check_clocks(project_files, calendar, models.values())
    check_series(monitored, tables.operations, _model_calendars(calendar, models), problems)
    timeline = Timeline(calendar, partial(days_off, project_files.settings.holidays))
    not_chosen = partial(_tables_not_chosen, tables, work, site)
    variants = list(
        make_variants(project_files, tables, work.scenarios, Spreader(timeline), not_chosen)
    )
    if not site.sources and not problems.errors:
        where = project_files.file.where("inputs", "sources")
        problems.error(
            where, "The project has no sources.", "Give the table a row.", code="no-sources"
        )
    refuse_open_questions(project_files)
    problems.raise_errors()
    assert crs is not None
    warn_of_unused(tables, [each for variant in variants for each in variant.masses])

    choice = choose_sets(
        project_files.settings.asked_sets, standards, intermittent, inventory.pollutants
    )
    projects = []
    for variant in variants:
        rates = rate_sets(variant.masses, timeline, project_files.settings.sets)
        in_sets = rates.with_annual_rates(choice.intermittent)
        short_term = _emissions(in_sets, variant, variant.tables)
        emissions = short_term.pop("annual")
        # A standard may take a short-term rate that its set leaves out, so all are proved then.
        proof = prove_rates(rates if standards else in_sets, emissions, inventory.unit)
        notes = [*proof.remarks, *_rate_notes(project_files, emissions, rates, choice)]
        for_standards = [own for s in standards for own in standard_rates(s, rates, emissions)]
        projects.append(
            Project(
                settings=stated,
                folder=project_files.folder.path,
                crs=crs,
                unit=inventory.unit,
                scenario=variant.name,
                inventory_scenario=variant.scenario,
                emissions=emissions,
                short_term=short_term,
                standard_rates=tuple(for_standards),
                project_years=variant.project_years,
                codes=inventory.codes,
                proof=proof,
                estimates=tuple(variant.estimates),
                not_chosen=variant.tables.inventory.not_chosen,
                warnings=(*problems.warnings, *notes),
                checksums=project_files.folder.checksums,
                models=models,
                readings=tuple(replace(own, unread=None) for own in project_files.folder.readings),
            )
        )
    if strict:
        refuse_assumptions(problem for project in projects for problem in project.warnings)
    return projects


def read_inventories(project_files: ProjectFiles) -> tuple[dict[str | None, list[Estimate]], str]:
    """Return each scenario's estimates and their unit of mass, without sources or activity."""
    has_sources = bool(project_files.settings.inputs.sources)
    crs = _read_crs(project_files) if has_sources else None
    project_files = read_ff10_inputs(project_files, crs).project_files
    calendar = read_calendar(project_files)
    monitored = read_monitored_emitters(project_files, calendar)
    inventory = read_whole_inventory(project_files, crs, calendar, monitored)
    work = replace(read_work_tables(project_files, inventory), activity=None)
    mentioned = _mentioned_groups(project_files, inventory, work)
    site = collect_sources(project_files, crs, mentioned, has_scenarios=bool(inventory.scenarios))
    work = with_scenarios(work, {**inventory.scenarios, **site.scenarios}, project_files.problems)
    inventory = with_areas(inventory, site, work.scenarios, project_files.problems)
    if not has_sources:
        site = replace(site, groups=replace(site.groups, spelling=spellings(mentioned)))
        work = replace(work, portions=work.portions or None)
    tables = join_tables(inventory, work, site, monitored, calendar, project_files.problems)
    own = {name: tables.in_scenario(name) for name in work.scenarios}
    estimates = {name: scaled_estimates(own[name], allocate(own[name], name), name) for name in own}
    refuse_open_questions(project_files)
    project_files.problems.raise_errors()
    return estimates, inventory.unit


def _read_crs(project_files: ProjectFiles) -> pyproj.CRS | None:
    with project_files.problems.catch(project_files.file.where("crs")):
        return model_crs(project_files.settings.crs)
    return None


def _mentioned_groups(
    project_files: ProjectFiles, inventory: Inventory, work: WorkTables
) -> list[str]:
    names = [
        *(portion.group for portion in work.portions or ()),
        *(estimate.group for estimate in inventory.estimates),
        *sorted(inventory.own_group),
        *(e.emitter for e in inventory.estimates if not (e.group or work.portions)),
        *project_files.settings.groups,
    ]
    return [name for name in names if name]


def _require_tables(project_files: ProjectFiles, inventory: Inventory) -> None:
    """Refuse a project with no sources, or with nothing that says when its emitters work."""
    inputs = project_files.settings.inputs
    has_timing = inputs.activity or inputs.cross_reference or inputs.series or inventory.timing
    for name, is_there in (("activity", has_timing), ("sources", inputs.sources)):
        if not is_there:
            project_files.problems.error(
                project_files.file.where("inputs", name),
                f"The project names no {name} table.",
                f'Add {name} = "{name}.csv" under [inputs].',
                code="missing-table",
                about=name,
                fix=Fix.value("inputs", f"Which file has the {name}?", name, Blank("its name")),
            )


def read_whole_inventory(
    project_files: ProjectFiles,
    crs: pyproj.CRS | None,
    calendar: Calendar,
    monitored: Mapping[str, MonitoredEmitter],
) -> Inventory:
    """Return the inventory with its calculated and measured masses."""
    site_data = SiteData(calendar.weather, road_lengths(project_files, crs))
    return read_inventory(project_files, list(measured_estimates(monitored.values())), site_data)


def _model_calendars(calendar: Calendar, models: Mapping[str, Model]) -> Iterator[Calendar]:
    yield calendar
    for utc_offset in {model.utc_offset for model in models.values()}:
        with suppress(InputError):  # `check_clocks` has reported it.
            yield calendar.on_clock(utc_offset)


def _tables_not_chosen(tables: JoinedTables, work: WorkTables, site: SourceList) -> JoinedTables:
    """Return the tables of the pollutants that are left out, whose faults stop nothing."""
    quiet, estimates = Problems(), tables.inventory.not_chosen
    inventory = replace(
        tables.inventory,
        emitters=replace(tables.emitters, problems=quiet),
        estimates=estimates,
        pollutants=tuple({estimate.pollutant: None for estimate in estimates}),
    )
    site = replace(site, groups=replace(site.groups, problems=quiet))
    return join_tables(inventory, work, site, tables.monitored, tables.calendar, quiet)


def _emissions(
    rates: RateSets, variant: Variant, tables: JoinedTables
) -> dict[Averaging, Emissions]:
    return {
        averaging: Emissions(
            pollutants=tables.inventory.pollutants,
            sources=tables.sources,
            emitter_rates=flattened(by_operation),
            timeline=rates.timeline,
            calendar=tables.calendar,
            exhausts=variant.exhausts,
            is_short_term=averaging != "annual",
        )
        for averaging, by_operation in rates.sets.items()
    }


def _rate_notes(
    project_files: ProjectFiles, emissions: Emissions, rates: RateSets, choice: SetChoice
) -> Iterator[Problem]:
    settings, file = project_files.settings, project_files.file
    yield from missing_rates(
        rates, choice, file.where("standards" if settings.standards else "averaging")
    )
    if not settings.standards:
        yield from dropped_rates(rates, choice, file.where("intermittent"))
        if set(settings.averaging) == {"annual"}:
            yield from peaks_not_written(rates, choice.intermittent["annual"], file.name)
    yield from mass_in_skipped_hours(emissions)
    yield from _drift_warning(emissions, project_files.file.name)


def _drift_warning(emissions: Emissions, where: str) -> list[Problem]:
    if emissions.calendar.years or (drift := worst_drift(emissions)).most <= _NOTABLE_DRIFT:
        return []
    cause = (
        "With no 'years', the factors are for the average year. In a real year a group's mass "
        f"drifts, most for {drift.group}: by {drift.least:+.1%} to {drift.most:+.1%}."
    )
    return [
        Problem(
            where,
            cause,
            "Set 'years' to those of your weather to remove it.",
            code="average-year-drift",
        )
    ]
