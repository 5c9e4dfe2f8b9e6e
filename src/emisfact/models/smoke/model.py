"""SMOKE behind the models' protocol."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import ClassVar, Self

from emisfact.common.messages import Problems
from emisfact.common.names import pollutant_key
from emisfact.core.deck import Deck, ModelSource
from emisfact.core.plan import ModelPlan
from emisfact.core.rates.emissions import Emissions
from emisfact.inputs.formats.ff10 import ID_WIDTH, NEI_CODES, ff10_header
from emisfact.models.protocol import ModelContext, Resemblance, UpdatedRun
from emisfact.models.smoke.release import STACK_PARAMETERS
from emisfact.models.smoke.settings import SmokeSettings
from emisfact.models.smoke.temporal import TemporalYear
from emisfact.models.smoke.write.counties import costcy_counties, read_county_layer
from emisfact.models.smoke.write.plan import SmokePlan, SmokeSetup, make_plan
from emisfact.models.smoke.write.surrogates import ModelGrid, make_surrogates, write_surrogates

_SAMPLE = 500_000


@dataclass(frozen=True)
class Smoke:
    """SMOKE as a `Model`. `configured` fills in `setup` and `grid` for a project."""

    name = section = "smoke"
    title = "SMOKE"
    settings_type = SmokeSettings
    tolerance = 1e-6
    is_default = has_run = unit_rates = False
    has_horizontal_outlets = True
    utc_offset = None
    id_width = group_width = ID_WIDTH
    versions = ("smoke",)
    stands_for: ClassVar[Mapping[str, str]] = {
        pollutant_key(code): pollutant_key(name) for name, code in NEI_CODES.items()
    }

    setup: SmokeSetup = field(default_factory=SmokeSetup)
    grid: ModelGrid | None = None

    def configured(self, settings: SmokeSettings, site: ModelContext) -> Self:
        setup, grid = SmokeSetup(settings, site.crs, where=site.where), None
        if settings.costcy:
            with site.problems.catch(site.where("costcy")):
                path = site.folder.find(settings.costcy)[0]
                text = site.folder.read(path).decode("latin-1")
                setup = replace(setup, known_counties=costcy_counties(text, path.name))
        if site.crs and site.sources and "." in (settings.county or ""):
            with site.problems.catch(site.where("county")):
                layer = read_county_layer(site.folder, settings, site.crs, site.sources)
                setup = replace(setup, layer=layer)
        if site.crs and settings.grid:
            with site.problems.catch(site.where("grid")):
                grid = ModelGrid.of(settings.grid, site.crs)
        return replace(self, setup=setup, grid=grid)

    def plan(self, emissions: Emissions) -> ModelPlan:
        plan, problems = make_plan(emissions, self.setup), Problems()
        if self.grid and self.setup.crs:
            plan.surrogates = make_surrogates(
                emissions, plan.processes, self.grid, self.setup.crs, problems
            )
            problems.raise_errors()
            plan.grid_name = self.grid.settings.name
            plan.notes += problems.warnings
        return plan

    def write(self, folder: Path, emissions: Emissions, plan: ModelPlan, title: str) -> list[Path]:
        from emisfact.models.smoke.write.ff10 import write_year

        assert isinstance(plan, SmokePlan)
        for year in emissions.calendar.years:
            year_folder = folder / str(year)
            year_folder.mkdir()
            if self.grid and plan.surrogates:
                write_surrogates(year_folder, plan.surrogates, self.grid)
            write_year(year_folder, emissions, plan, title, TemporalYear.of(year))
        return [folder]

    def update(
        self, folder: Path, final_folder: Path, emissions: Emissions, plan: ModelPlan
    ) -> list[UpdatedRun]:
        """Return no copies: SMOKE's files stand on their own, so a project names no run."""
        return []

    def resemblance(self, text: str) -> Resemblance:
        # Its other files are rows of numbers, as a table with no headings is too.
        return Resemblance.CERTAIN if ff10_header(text[:_SAMPLE]) else Resemblance.NONE

    def read(self, path: Path, also_in: Sequence[Path] = ()) -> Deck:
        from emisfact.models.smoke.read.emissions import read_emissions

        return read_emissions(path, self.setup.crs)

    def read_written(self, path: Path, final_folder: Path) -> Deck:
        return self.read(path, [final_folder])

    def release(self, source: ModelSource) -> dict[str, float]:
        values = zip(STACK_PARAMETERS, source.parameters, strict=False)
        return {name: value for name, value in values if value}
