"""The whole inventory: stated amounts, calculated and measured ones, and ratios of those."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from emisfact.common.messages import Problems, bad_input, suggest
from emisfact.common.names import name_key, pollutant_key
from emisfact.common.units import mass_unit
from emisfact.core.amounts import Estimate, Term
from emisfact.inputs.activity.table import ActivityRow
from emisfact.inputs.apportionment import ApportionmentRow
from emisfact.inputs.calculators.calculate import CalculatorResults, calculate
from emisfact.inputs.calculators.calculator_row import SiteData
from emisfact.inputs.calculators.catalog import read_catalog
from emisfact.inputs.cells.pollutant_names import check_pollutant_name
from emisfact.inputs.inventory import table as inventory_table
from emisfact.inputs.sources import table as source_layout
from emisfact.inputs.table.column_choice import headings_named
from emisfact.inputs.table.headings import Heading
from emisfact.inputs.table.reader import read_table
from emisfact.inputs.table.settings import TableEntry
from emisfact.inventory.catalog import Catalog
from emisfact.inventory.derived import derive, derive_co2e, warming_potentials
from emisfact.project.read.codes import stated_codes
from emisfact.project.read.figures import complete_scenarios, join_figures
from emisfact.project.read.names import KnownNames, spellings
from emisfact.project.read.scenarios import are_alternatives
from emisfact.project.read.sources import SourceList, sizes_differ
from emisfact.project.settings.file import ProjectFiles, SettingsFile
from emisfact.project.settings.sections import DerivedPollutant


@dataclass(frozen=True)
class Inventory:
    """Each emitter and pollutant has one spelling. `unit` is the unit of mass for output.

    The masses of the emitters in `per_area` are those of a square metre, until `with_areas`.
    `not_chosen` are the estimates that the setting `pollutants` leaves out. `scenarios` has the
    first cell of each scenario that its rows name. The estimates are those of all of them, until
    `in_scenario`.
    """

    emitters: KnownNames
    unit: str
    estimates: tuple[Estimate, ...]
    not_chosen: tuple[Estimate, ...]
    pollutants: tuple[str, ...]
    portions: tuple[ApportionmentRow, ...]
    own_group: frozenset[str]
    timing: tuple[ActivityRow, ...] = ()
    per_area: frozenset[str] = frozenset()
    scenarios: Mapping[str, str] = field(default_factory=dict)
    codes: Mapping[str, str] = field(default_factory=dict)

    def in_scenario(self, scenario: str | None) -> "Inventory":
        """Return one scenario's inventory. An emitter with no rows for it has its general ones."""
        if not self.scenarios:
            return self
        key, both = name_key(scenario or ""), (*self.estimates, *self.not_chosen)
        named = {estimate.emitter for estimate in both if name_key(estimate.scenario) == key}

        def holds(estimate: Estimate) -> bool:
            return name_key(estimate.scenario) == (key if estimate.emitter in named else "")

        return replace(
            self,
            estimates=tuple(filter(holds, self.estimates)),
            not_chosen=tuple(filter(holds, self.not_chosen)),
        )


def read_inventory(
    project_files: ProjectFiles,
    measured: Sequence[Estimate] = (),
    site_data: SiteData | None = None,
) -> Inventory:
    settings, file, folder = project_files.settings, project_files.file, project_files.folder
    problems, inputs = folder.problems, settings.inputs
    tables = []
    for entry in inputs.inventory:
        with problems.catch(file.where("inputs", "inventory")):
            tables.append(_read_inventory(project_files, entry))
    estimates = [mass for table in tables for mass in table.masses]
    names = [*(e.emitter for e in estimates), *(name for table in tables for name in table.blank)]
    catalog = Catalog(())
    calculated = CalculatorResults()
    has_calculators = any(references for _, references in settings.calculators)
    if settings.derived or settings.warming_potentials or has_calculators:
        catalog = read_catalog(folder, inputs.catalog)
        calculated = calculate(folder, settings.calculators, catalog, site_data)
    computed = list(calculated.estimates)
    names += [*calculated.emitters, *(estimate.emitter for estimate in measured)]
    portions = [portion for table in tables for portion in table.portions]
    columns = [table.scenarios for table in tables if table.scenarios]
    rows = ((_work_of(estimate), estimate.scenario) for estimate in (*estimates, *computed))
    if columns and not are_alternatives(columns, rows, bool(inputs.scenarios), problems):
        columns, estimates = [], [replace(estimate, scenario="") for estimate in estimates]
        portions = [replace(portion, scenario="") for portion in portions]
    estimates = _with_measured(join_figures(estimates, computed, problems), measured, problems)
    if columns:
        estimates = complete_scenarios(estimates, problems)
    own_group = [name for table in tables for name in table.own_group]
    own_group += [estimate.emitter for estimate in measured if not estimate.group]
    is_complete = len(tables) == len(inputs.inventory) and bool(names)
    emitters = KnownNames("emitter", spellings(names), problems, is_complete)
    for rule in settings.derived:
        with problems.catch(file.where("derived")):
            estimates += _derived(rule, estimates, catalog, emitters, file)
    if settings.warming_potentials:
        with problems.catch(file.where("warming_potentials")):
            estimates += _co2_equivalents(project_files, estimates, catalog)
    not_chosen: list[Estimate] = []
    if settings.pollutants:
        with problems.catch(file.where("pollutants")):
            estimates, not_chosen = _split(settings.pollutants, estimates)
    if not estimates and not problems.errors:
        problems.error(
            file.where("inputs", "inventory"),
            "The project has no emitters.",
            "Name an inventory table with at least one row, or a table under [calculators].",
            code="no-emitters",
        )
    pollutants: dict[str, str] = {}
    respelled = tuple(_respelled(estimate, emitters, pollutants) for estimate in estimates)
    every_pollutant = [*pollutants.values(), *{e.pollutant: None for e in not_chosen}]
    units = (inputs.unit, *(table.unit for table in tables), "ton")
    return Inventory(
        emitters=emitters,
        unit=mass_unit(next(filter(None, units))),
        estimates=respelled,
        not_chosen=tuple(_respelled(estimate, emitters, {}) for estimate in not_chosen),
        pollutants=tuple(pollutants.values()),
        portions=tuple(portions),
        own_group=frozenset(emitters.get(name) or name for name in own_group),
        timing=tuple(calculated.timing),
        per_area=frozenset(emitters.get(name) or name for t in tables for name in t.per_area),
        scenarios={name: where for column in columns for name, where in column.names.items()},
        codes=stated_codes(project_files, (table.codes for table in tables), every_pollutant),
    )


def _work_of(estimate: Estimate) -> tuple[object, ...]:
    emitter, phase = name_key(estimate.emitter), name_key(estimate.phase)
    return emitter, pollutant_key(estimate.pollutant), phase, estimate.dates


def _respelled(estimate: Estimate, emitters: KnownNames, pollutants: dict[str, str]) -> Estimate:
    """Return the estimate with the first spelling of each name. `pollutants` collects those."""
    emitter = emitters.get(estimate.emitter) or ""
    pollutant = pollutants.setdefault(pollutant_key(estimate.pollutant), estimate.pollutant)
    if (emitter, pollutant) == (estimate.emitter, estimate.pollutant):
        return estimate
    return replace(estimate, emitter=emitter, pollutant=pollutant)


def _read_inventory(
    project_files: ProjectFiles, entry: TableEntry
) -> inventory_table.InventoryTable:
    folder, inputs = project_files.folder, project_files.settings.inputs
    as_sources = [other for other in inputs.sources if other.file == entry.file]
    mapped = [reference for other in as_sources for reference in other.references]

    def is_of_sources(heading: Heading) -> bool:
        is_known = bool(as_sources) and source_layout.LAYOUT.is_heading(heading.text)
        return is_known or any(headings_named(reference, [heading]) for reference in mapped)

    layout = inventory_table.LAYOUT
    if inputs.apportionment:  # A blank group then leaves the emitter to that table.
        layout = replace(layout, ditto=[name for name in layout.ditto if name != "group"])
    table = read_table(folder, entry, layout)
    return inventory_table.read_inventory(
        table, inputs.unit, basis=inputs.basis, is_foreign=is_of_sources, stands_alone=False
    )


def _with_measured(
    estimates: list[Estimate], measured: Sequence[Estimate], problems: Problems
) -> list[Estimate]:
    """Return the estimates with each series in place of its annual figure, in that one's group."""
    keys = {(name_key(e.emitter), pollutant_key(e.pollutant)) for e in measured}
    groups: dict[str, set[str]] = {}
    kept = []
    for estimate in estimates:
        groups.setdefault(name_key(estimate.emitter), set()).add(estimate.group)
        if (name_key(estimate.emitter), pollutant_key(estimate.pollutant)) not in keys:
            kept.append(estimate)
        elif estimate.grams:
            problems.assume(
                estimate.where,
                f"The {estimate.pollutant} of '{estimate.emitter}' is also measured, "
                "and the series is used.",
                "Clear this figure, or list the series' column under 'ignore'.",
                code="mass-beside-series",
            )
    only_group = {name: min(own) for name, own in groups.items() if len(own) == 1}
    return kept + [
        replace(e, group=e.group or only_group.get(name_key(e.emitter), "")) for e in measured
    ]


def _require_pollutant(name: str, estimates: list[Estimate]) -> None:
    known = {pollutant_key(estimate.pollutant): estimate.pollutant for estimate in estimates}
    if known and pollutant_key(name) not in known:
        raise bad_input(
            f"No emitter has any '{name}'.", suggest(name, known.values()), code="unknown-pollutant"
        )


def _split(
    pollutants: Sequence[str], estimates: list[Estimate]
) -> tuple[list[Estimate], list[Estimate]]:
    """Return the estimates of these pollutants, and the others."""
    for name in pollutants:
        _require_pollutant(name, estimates)
    wanted = set(map(pollutant_key, pollutants))
    chosen = [e for e in estimates if pollutant_key(e.pollutant) in wanted]
    return chosen, [e for e in estimates if pollutant_key(e.pollutant) not in wanted]


def _derived(
    rule: DerivedPollutant,
    estimates: list[Estimate],
    catalog: Catalog,
    emitters: KnownNames,
    file: SettingsFile,
) -> list[Estimate]:
    check_pollutant_name(rule.pollutant)
    _require_pollutant(rule.of, estimates)
    if isinstance(rule.ratio, str):
        ratio = catalog.get("ratio", rule.ratio, f"{rule.pollutant}/{rule.of}").term("ratio")
    else:
        ratio = Term("ratio", rule.ratio, source=f"{file.name}, [[derived]]")
    if (pollutant_key(rule.pollutant), pollutant_key(rule.of)) == (
        "PM25",
        "PM10",
    ) and ratio.value > 1:
        raise bad_input(
            "PM2.5 is a part of PM10, so its ratio is at most 1.",
            "For 15% write 0.15.",
            code="pm25-above-pm10",
        )
    chosen = {
        name_key(name)
        for pattern in rule.emitters
        for name in emitters.require(pattern, file.where("derived"))
    }
    return derive(
        estimates,
        rule.pollutant,
        {rule.of: ratio},
        lambda name: name_key(name) in chosen,
        emitters.problems,
    )


def _co2_equivalents(
    project_files: ProjectFiles, estimates: list[Estimate], catalog: Catalog
) -> list[Estimate]:
    stated = project_files.settings.warming_potentials  # By gas, or the name of an IPCC report.
    for gas in () if isinstance(stated, str) else stated:
        _require_pollutant(gas, estimates)
    known = set(map(pollutant_key, warming_potentials(stated, catalog)))
    for gas in sorted(({"CH4", "N2O"} - known) & {pollutant_key(e.pollutant) for e in estimates}):
        project_files.problems.assume(
            project_files.file.where("warming_potentials"),
            f"{gas} has no warming potential, so CO2e leaves it out.",
            "Add it; write 0 to leave it out.",
            code="no-warming-potential",
        )
    return derive_co2e(estimates, stated, catalog, project_files.problems)


def with_areas(
    inventory: Inventory, site: SourceList, scenarios: Sequence[str | None], problems: Problems
) -> Inventory:
    """Return the inventory with each mass per square metre multiplied by the area of its group."""
    if not inventory.per_area:
        return inventory
    # The m² of each estimate's group in each scenario in which it holds, by the estimate's id.
    sizes: dict[int, list[float]] = {}
    for scenario in scenarios:
        areas: dict[str, float] = {}
        for source in site.present_in(scenario):
            areas[name_key(source.group)] = areas.get(name_key(source.group), 0.0) + source.area
        own = inventory.in_scenario(scenario)
        for estimate in (*own.estimates, *own.not_chosen):
            area = areas.get(name_key(estimate.group or estimate.emitter), 0.0)
            sizes.setdefault(id(estimate), []).append(area)

    def in_all(estimate: Estimate, faults: Problems) -> Estimate:
        if estimate.emitter not in inventory.per_area or id(estimate) not in sizes:
            return estimate
        group, areas = estimate.group or estimate.emitter, sizes[id(estimate)]
        has_no_source = estimate.emits and not any(areas) and not faults.errors
        if has_no_source or any(map(math.isnan, areas)):
            faults.error(
                estimate.where,
                f"The mass is given per area, but '{group}' is no group of areas or lines.",
                "Name such a group in the row, or give its whole mass.",
                code="per-area-without-area",
            )
        elif sizes_differ(areas):
            faults.error(
                estimate.where,
                f"The mass is given per area, but the area of '{group}' differs by scenario.",
                "Give the inventory a column 'scenario', and this emitter a row for each.",
                code="size-differs-by-scenario",
            )
        else:
            return _times_area(estimate, Term("area", max(areas), "m2", group))
        return estimate

    # The area of an emitter that is not modeled may be unknown, and is then no fault.
    return replace(
        inventory,
        estimates=tuple(in_all(estimate, problems) for estimate in inventory.estimates),
        not_chosen=tuple(in_all(estimate, Problems()) for estimate in inventory.not_chosen),
        per_area=frozenset(),
    )


def _times_area(estimate: Estimate, area: Term) -> Estimate:
    return replace(
        estimate.times(area.value),
        equation="mass per area × area",
        terms=(Term("mass per area", estimate.grams, "g/m2"), area),
    )
