"""CALPUFF behind the models' protocol, and its section of project.toml."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Annotated, ClassVar, Self

from pydantic import Field

from emisfact.common.messages import bad_input
from emisfact.common.names import pollutant_key
from emisfact.common.setting_types import Length, Lower, Many, SchemeName, Section, measure
from emisfact.core.deck import Deck, ModelSource
from emisfact.core.plan import ModelPlan
from emisfact.core.rates.emissions import Emissions
from emisfact.core.schemes import FitMode
from emisfact.models.calpuff.geometry.precision import ComputationalGrid
from emisfact.models.calpuff.geometry.projection import (
    MapProjection,
    check_projection,
    projection_of,
)
from emisfact.models.calpuff.source import NAME_WIDTH, CalpuffSource, as_calpuff_source
from emisfact.models.calpuff.syntax.control_file import ControlFile, version_title
from emisfact.models.calpuff.write.options import CalpuffOptions
from emisfact.models.calpuff.write.plan import make_plan
from emisfact.models.protocol import ModelContext, Resemblance, UpdatedRun
from emisfact.models.trial import Check, Trial

# Assignments that only a CALPUFF control file has.
_ASSIGNMENT = re.compile(r"! *(?:NPT1|NAR1|NVL1|NRD1|SRCNAM|CSPEC) *=", re.IGNORECASE)


class CalpuffGrid(Section):
    """The setting `grid`: the origin and cell size of the run's grid, in km."""

    xorigkm: float
    yorigkm: float
    dgridkm: Annotated[float, Field(ge=0.001)]


class CalpuffSettings(Section):
    """The section [calpuff] of project.toml, which docs/reference/calpuff.md describes."""

    scheme: SchemeName = "AUTO"
    fit: Annotated[FitMode, Lower] = "mass"
    species: Many[str] = []
    rename: dict[str, str] = {}
    emitted: Many[str] = []
    split: bool = False
    datum: Annotated[str, Field(pattern=r"^[A-Za-z0-9-]{3,8}$")] | None = None
    ambient: Annotated[float, measure("K"), Field(ge=180, le=340)] | None = None
    deck: str | None = None
    simplify: Length | None = None
    grid: CalpuffGrid | None = None


@dataclass(frozen=True)
class Calpuff:
    """One version of CALPUFF. `Model` documents the members.

    `run` is the user's control file, if there is one and this version is to update it.
    """

    section = "calpuff"
    settings_type = CalpuffSettings
    tolerance = 1e-4
    is_default = True
    unit_rates = has_horizontal_outlets = False
    id_width = group_width = NAME_WIDTH
    stands_for: ClassVar[Mapping[str, str]] = {}

    name: str
    versions: tuple[str, ...]
    options: CalpuffOptions = field(default_factory=CalpuffOptions)
    run: Path | None = None

    @property
    def title(self) -> str:
        return version_title(self.name)

    @property
    def has_run(self) -> bool:
        return self.run is not None

    @property
    def utc_offset(self) -> float | None:
        return self.options.utc_offset

    def configured(self, settings: CalpuffSettings, site: ModelContext) -> Self:
        """Return this version with the project's settings.

        Both versions take the species, grid and clock of the user's run, but only the version
        that the run is written for updates it.
        """
        grid, run = settings.grid, None
        options = CalpuffOptions(
            scheme=settings.scheme,
            mode=settings.fit,
            species=settings.species,
            emitted=settings.emitted or None,
            rename=settings.rename,
            grid=ComputationalGrid(grid.xorigkm, grid.yorigkm, grid.dgridkm) if grid else None,
            simplify=settings.simplify,
            split=settings.split,
            ambient=settings.ambient,
        )
        with site.problems.catch(site.where("scheme")):
            options.check_scheme(has_dates=site.calendar.time is not None)
        if settings.deck:
            from emisfact.models.calpuff.update.copy import plan_model

            with site.problems.catch(site.where("deck")):
                control = ControlFile(site.find_run(settings.deck))
                run = control.path if plan_model(control) == self.name else None
                _check_species(control, settings.species)
                options = replace(
                    options,
                    species=control.species,
                    emitted=control.emitted_species(),
                    grid=control.grid(),
                    map=control.map(),
                    utc_offset=control.utc_offset(),
                )
        with site.problems.catch(site.where("deck")):
            options = replace(options, map=_checked_projection(options, settings.datum, site))
        if site.pollutants and (options.species or options.rename):
            with site.problems.catch(site.where("species")):
                options.species_names(site.pollutants)
        return replace(self, options=options, run=run)

    def plan(self, emissions: Emissions) -> ModelPlan:
        options = replace(self.options, mode=emissions.fit_mode(self.options.mode))
        return make_plan(emissions, self.name, options)

    def write(self, folder: Path, emissions: Emissions, plan: ModelPlan, title: str) -> list[Path]:
        from emisfact.models.calpuff.write import blocks

        return blocks.write(folder, emissions, plan, self.options, title)

    def update(
        self, folder: Path, final_folder: Path, emissions: Emissions, plan: ModelPlan
    ) -> list[UpdatedRun]:
        from emisfact.models.calpuff.update.copy import update_run

        assert self.run
        return [update_run(folder, final_folder, self.run, emissions, plan, self.options)]

    def verify(self, trial: Trial) -> list[Check]:
        from emisfact.models.calpuff.verify.checks import verify

        return verify(trial, self.options)

    def resemblance(self, text: str) -> Resemblance:
        return Resemblance.CERTAIN if _ASSIGNMENT.search(text) else Resemblance.NONE

    def read(self, path: Path, also_in: Sequence[Path] = ()) -> Deck:
        from emisfact.models.calpuff.read.control import read_control

        return read_control(ControlFile(path), also_in).deck

    def read_written(self, path: Path, final_folder: Path) -> Deck:
        return self.read(path, [final_folder])

    def release(self, source: ModelSource) -> dict[str, float]:
        return as_calpuff_source(source).release_parameters()


def _check_species(control: ControlFile, stated: Sequence[str]) -> None:
    if stated and list(map(pollutant_key, stated)) != list(map(pollutant_key, control.species)):
        raise bad_input(
            f"'species' differs from the run's list, {', '.join(control.species)}.",
            "Remove it: the run gives the order.",
            code="calpuff-species-differ-from-run",
        )


def _checked_projection(
    options: CalpuffOptions, datum: str | None, site: ModelContext
) -> MapProjection | None:
    """Return the run's projection, or the project's if hourly files must state one.

    The run to update, and any run that sources were taken from, must agree with the project.
    """
    originals = (source.original for source in site.sources)
    stated = [options.map, *(o.map for o in originals if isinstance(o, CalpuffSource))]
    run_maps = list(dict.fromkeys(filter(None, stated)))
    if site.crs and site.sources:
        x, y, *_ = site.sources[0].geometry.bounds
        datum = datum and datum.upper()
        for run_map in run_maps:
            site.problems.add(check_projection(run_map, site.crs, x, y, datum))
        if options.is_hourly and not run_maps:
            return projection_of(site.crs, x, y, datum)
    return run_maps[0] if run_maps else None
