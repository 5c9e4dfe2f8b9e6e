"""The validated project."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import pyproj

from emisfact.core.emissions import Emissions
from emisfact.core.errors import Problem, bad_input, suggest
from emisfact.core.names import name_key, pollutant_key
from emisfact.core.plan import Plan
from emisfact.inputs.settings import Settings
from emisfact.inventory.estimate import Estimate
from emisfact.models import aermod, calpuff

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True, eq=False, repr=False)
class Project:
    """One scenario of a project. Make one with `load_project` or `make_project`.

    Public: `name`, `scenario`, `pollutants`, `warnings`, `cube` and `hourly_rates`.
    """

    settings: Settings
    folder: Path
    crs: pyproj.CRS
    unit: str
    scenario: str | None
    emissions: Emissions
    estimates: tuple[Estimate, ...]
    warnings: tuple[Problem, ...]
    checksums: Mapping[Path, str]
    calpuff_options: calpuff.Options
    decks: Mapping[str, Path]

    def __repr__(self) -> str:
        return (
            f"<Project {self.title!r}: {len(self.emissions.sources):,} sources, "
            f"{', '.join(self.pollutants)}>"
        )

    @property
    def name(self) -> str:
        return self.settings.name

    @property
    def title(self) -> str:
        return f"{self.name}, {self.scenario}" if self.scenario else self.name

    @property
    def pollutants(self) -> tuple[str, ...]:
        return self.emissions.pollutants

    def cube(
        self, sources: Iterable[str] | None = None, sigma_unit: str = "g/s/m2"
    ) -> "xr.Dataset":
        """σ and f on (pollutant, source, month, hour, dow). The study's unit is lb/hr/ft2."""
        from emisfact.core.cube import cube

        dataset = cube(self.emissions, self._indices(sources), sigma_unit)
        return dataset.assign_attrs(
            title=self.title,
            crs=self.crs.to_string(),
            years=" ".join(map(str, self.emissions.calendar.years)),
        )

    def hourly_rates(self, sources: Iterable[str] | None = None) -> "xr.DataArray":
        """g/s on (pollutant, source, time). Each time is an hour's start, in standard time."""
        from emisfact.core.cube import hourly_rates

        return hourly_rates(self.emissions, self._indices(sources))

    def plan(self, model: str) -> Plan:
        if model == "aermod":
            options = self.settings.aermod
            keep_ids = options.keep_ids or model in self.decks
            return aermod.make_plan(
                self.emissions, options.scheme, options.fit, options.roads, keep_ids
            )
        return calpuff.make_plan(self.emissions, model, self.calpuff_options)

    def pollutant_named(self, name: str) -> str:
        for pollutant in self.pollutants:
            if pollutant_key(pollutant) == pollutant_key(name):
                return pollutant
        raise bad_input(f"The project has no pollutant '{name}'.", suggest(name, self.pollutants))

    def source_index(self, name: str) -> int:
        return self._indices([name])[0]

    def _indices(self, names: Iterable[str] | None) -> list[int]:
        ids = {source.id: index for index, source in enumerate(self.emissions.sources)}
        if names is None:
            return list(ids.values())
        lookup = {name_key(name): index for name, index in ids.items()} | ids
        indices = []
        for name in [names] if isinstance(names, str) else names:
            if (index := lookup.get(name, lookup.get(name_key(name)))) is None:
                raise bad_input(f"The project has no source '{name}'.", suggest(name, ids))
            indices.append(index)
        return indices
