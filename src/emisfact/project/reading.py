"""Reading every input of a project, and making a `Project` of each scenario."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from emisfact.core.emissions import Emissions, calendar_drift
from emisfact.core.errors import Problem, suggest
from emisfact.core.names import name_key
from emisfact.inputs import activity, apportionment, scenarios
from emisfact.inputs.crs import model_crs
from emisfact.inputs.dates import read_calendar
from emisfact.inputs.folder import Folder
from emisfact.inputs.headings import Layout
from emisfact.inputs.profiles import read_profiles
from emisfact.inputs.settings import Settings
from emisfact.inputs.settings_file import SettingsFile
from emisfact.inputs.table import Table
from emisfact.models.aermod import read_surface_hours
from emisfact.project.assign import Assigner
from emisfact.project.ledger import read_ledger
from emisfact.project.model import Project
from emisfact.project.runs import read_model_settings
from emisfact.project.sources import collect_sources
from emisfact.project.tables import Tables

T = TypeVar("T")

_NOTABLE_DRIFT = 0.0005


class Reading:
    """Reads every table, whatever is wrong with the others, so that all problems show at once."""

    def __init__(
        self, settings: Settings, file: SettingsFile, folder: Folder, inventory_only: bool = False
    ) -> None:
        self.settings, self.file, self.folder, self.problems = (
            settings,
            file,
            folder,
            folder.problems,
        )
        problems, inputs = self.problems, settings.inputs
        self.crs, period = None, None
        if inputs.sources or not inventory_only:
            with problems.catch(file.where("crs")):
                self.crs = model_crs(settings.crs)
        if settings.surface_file:
            with problems.catch(file.where("surface_file")):
                path = folder.find(settings.surface_file)[0]
                folder.read(path)
                period = read_surface_hours(path)
        self.calendar = read_calendar(settings, period, file, problems)
        self.ledger = ledger = read_ledger(settings, file, folder)
        # A table like the study's B-2 may be named as both the inventory and the apportionment.
        separate = [
            reference for reference in inputs.apportionment if reference not in inputs.inventory
        ]
        portions = self._read(
            "apportionment", separate, apportionment.LAYOUT, apportionment.read_apportionment
        )
        if portions is not None:
            stated = {(p.emitter, p.group, p.share) for p in ledger.portions}
            others = [
                p for p in portions if p.scenario or (p.emitter, p.group, p.share) not in stated
            ]
            portions = [*ledger.portions, *others]
        profiles = read_profiles(folder, inputs.profiles, inputs.monthly_weights)
        rows = self._read(
            "activity",
            inputs.activity,
            activity.LAYOUT,
            lambda table: activity.read_activity(table, profiles),
        )
        self.scenarios, scalings = self._scenarios(portions or [])
        wanted = [
            *(p.group for p in portions or ()),
            *(e.group for e in ledger.estimates),
            *sorted(ledger.own_group),
            *settings.groups,
        ]
        self.sources, groups = collect_sources(
            settings, file, folder, self.crs, list(filter(None, wanted))
        )
        for name in ("activity", "sources"):
            if not getattr(inputs, name) and not inventory_only:
                problems.error(
                    file.where("inputs", name),
                    f"The project names no {name} table.",
                    f'Add {name} = "{name}.csv" under [inputs].',
                )
        if inventory_only and not inputs.sources:
            groups.spelling = {name_key(name): name for name in wanted if name}
            portions = portions or None
        usable = rows if inputs.activity and not inventory_only else None
        self.assigner = Assigner(
            Tables(
                ledger, groups, self.sources, portions, usable, scalings, self.calendar, problems
            )
        )

    def _read(
        self,
        setting: str,
        references: Sequence[str],
        layout: Layout,
        read: Callable[[Table], list[T]],
    ) -> list[T] | None:
        """The rows of all the tables, or None if one of them cannot be read."""
        tables = []
        for reference in references:
            with self.problems.catch(self.file.where("inputs", setting)):
                tables.append(read(self.folder.table(reference, layout)))
        return (
            [row for table in tables for row in table] if len(tables) == len(references) else None
        )

    def _scenarios(
        self, portions: Sequence[apportionment.Portion]
    ) -> tuple[Sequence[str | None], list[scenarios.Scaling]]:
        names: list[str] = []
        scalings: list[scenarios.Scaling] = []
        with self.problems.catch(self.file.where("inputs", "scenarios")):
            if reference := self.settings.inputs.scenarios:
                names, scalings = scenarios.read_scenarios(
                    self.folder.table(reference, scenarios.LAYOUT)
                )
            known = set(map(name_key, names))
            for portion in (
                p for p in portions if p.scenario and name_key(p.scenario) not in known
            ):
                self.problems.error(
                    portion.where,
                    f"There is no scenario '{portion.scenario}'.",
                    suggest(portion.scenario, names, "Or add it to the scenarios table."),
                )
        return names or [None], scalings

    def projects(self) -> list[Project]:
        ledger, problems = self.ledger, self.problems
        options, decks = read_model_settings(
            self.settings,
            self.file,
            self.folder,
            self.calendar,
            ledger.pollutants,
            self.crs,
            self.sources,
        )
        assigned = {name: self.assigner.assign(name) for name in self.scenarios}
        if not self.sources and not problems.errors:
            problems.error(
                self.file.where("inputs", "sources"),
                "The project has no sources.",
                "Give the table a row.",
            )
        problems.raise_errors()
        assert self.crs is not None
        self.assigner.warn_of_unused(
            work for assignments, _ in assigned.values() for work in assignments
        )
        projects = []
        for name, (assignments, estimates) in assigned.items():
            emissions = Emissions(ledger.pollutants, self.sources, assignments, self.calendar)
            warnings = (*problems.warnings, *self._drift(emissions))
            projects.append(
                Project(
                    self.settings,
                    self.folder.path,
                    self.crs,
                    ledger.unit,
                    name,
                    emissions,
                    tuple(estimates),
                    warnings,
                    self.folder.checksums,
                    options,
                    decks,
                )
            )
        return projects

    def _drift(self, emissions: Emissions) -> list[Problem]:
        if self.calendar.years:
            return []
        drift = calendar_drift(emissions)
        worst = int(abs(drift).max(axis=1).argmax())
        low, high = drift[worst]
        cause = (
            "With no 'years', the factors are for the average year. In a real year a group's mass "
            f"drifts, most for {emissions.groups[worst]}: by {low:+.1%} to {high:+.1%}."
        )
        return (
            [Problem(self.file.name, cause, "Set 'years' to those of your weather to remove it.")]
            if high > _NOTABLE_DRIFT
            else []
        )
