"""The validated project."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import pyproj

from emisfact.common.arrays import Floats
from emisfact.common.messages import Assumption, Problem, assumptions_among, bad_input, suggest
from emisfact.common.names import name_key, pollutant_key
from emisfact.core.amounts import Estimate
from emisfact.core.deck import no_receptors
from emisfact.core.plan import ModelPlan
from emisfact.core.rates.emissions import Emissions
from emisfact.core.rates.standards import StandardRates
from emisfact.core.standards import Averaging
from emisfact.inputs.formats.readings import TableReading
from emisfact.models.protocol import Model, StandardsModel
from emisfact.project.settings.sections import Settings
from emisfact.proof.laws import RateProof

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True, eq=False, repr=False)
class Project:
    """One scenario of a project. Make one with `load_project` or `make_project`.

    Attributes
    ----------
    name : str
        The title of its reports and model files.
    scenario : str or None
        None if the project has no scenarios. With `project_year = "each"`, it ends in the year.
    pollutants : tuple of str
        As the inventory spells them.
    sets : dict of Project
        For each set that `averaging` or `standards` needs, the project with the rates of that set.
    warnings : tuple of Problem
        All that reading it found doubtful, assumptions included.
    assumptions : tuple of Assumption
        The readings that the input does not settle, and that could change a number.

    Examples
    --------
    >>> import emisfact
    >>> files = emisfact.init_project("quarry")
    >>> project = emisfact.load_project("quarry")
    >>> project.pollutants
    ('PM10', 'NOx')
    """

    settings: Settings
    folder: Path
    crs: pyproj.CRS
    unit: str
    scenario: str | None
    inventory_scenario: str | None
    emissions: Emissions
    proof: RateProof
    estimates: tuple[Estimate, ...]
    not_chosen: tuple[Estimate, ...]
    warnings: tuple[Problem, ...]
    checksums: Mapping[Path, str]
    models: Mapping[str, Model]
    readings: tuple[TableReading, ...]
    short_term: Mapping[Averaging, Emissions]
    averaging: Averaging = "annual"
    standard_rates: tuple[StandardRates, ...] = ()
    project_years: tuple[int, ...] = ()
    codes: Mapping[str, str] = field(default_factory=dict)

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
        averaging = None if self.averaging == "annual" else self.averaging
        return ", ".join(filter(None, (self.name, self.scenario, averaging)))

    @cached_property
    def sets(self) -> "dict[str, Project]":
        found: dict[str, Project] = {"annual": self} if "annual" in self.settings.sets else {}
        for averaging, emissions in self.short_term.items():
            found[averaging] = replace(
                self, emissions=emissions, averaging=averaging, short_term={}, standard_rates=()
            )
        return found if self.averaging == "annual" else {self.averaging: self}

    def set_named(self, averaging: str | None) -> "Project":
        """Return one of `sets`, or the project itself for None."""
        if averaging is None or averaging == self.averaging:
            return self
        if averaging not in self.sets:
            remedy = suggest(averaging, self.sets, "Or add it to 'averaging' in the project file.")
            raise bad_input(f"The project has no set '{averaging}'.", remedy, code="unknown-set")
        return self.sets[averaging]

    @property
    def pollutants(self) -> tuple[str, ...]:
        return self.emissions.pollutants

    @property
    def assumptions(self) -> tuple[Assumption, ...]:
        return assumptions_among(self.warnings)

    def cube(
        self, sources: Iterable[str] | None = None, sigma_unit: str = "g/s/m2"
    ) -> "xr.Dataset":
        """The rates σ and factors f in each month, hour and day of the week.

        Parameters
        ----------
        sources : list of str, optional
            Source ids. Default: all, at 32 kB for each source and pollutant.
        sigma_unit : str, default "g/s/m2"
            The unit of σ. The study's is "lb/hr/ft2".

        Returns
        -------
        xarray.Dataset
            `factor` and `sigma` on (pollutant, source, month, hour, dow), with `mean_rate` in g/s,
            `annual_mass` in g, `tau` in h/yr, `area` in m² and `beta`.

        Examples
        --------
        >>> import emisfact
        >>> files = emisfact.init_project("quarry")
        >>> project = emisfact.load_project("quarry")
        >>> cube = project.cube().sel(pollutant="PM10")
        >>> grams = (cube.mean_rate * cube.factor * cube.tau * 3600).sum()
        >>> round(float(grams) / 907_184.74, 6)  # short tons
        24.0
        """
        from emisfact.core.cube import cube

        dataset = cube(self.emissions, self._indices(sources), sigma_unit)
        return dataset.assign_attrs(
            title=self.title,
            crs=self.crs.to_string(),
            years=" ".join(map(str, self.emissions.calendar.years)),
        )

    def hourly_rates(self, sources: Iterable[str] | None = None) -> "xr.DataArray":
        """The true emission rate in each modeled hour. The project needs real years.

        Parameters
        ----------
        sources : list of str, optional
            Source ids. Default: all, at 70 kB for each source, pollutant and year.

        Returns
        -------
        xarray.DataArray
            g/s on (pollutant, source, time). Each time is an hour's start, on the models' clock.

        Examples
        --------
        >>> import emisfact
        >>> files = emisfact.init_project("quarry")
        >>> project = emisfact.load_project("quarry")
        >>> project.hourly_rates().sizes["time"]
        8784
        """
        from emisfact.core.cube import hourly_rates

        return hourly_rates(self.emissions, self._indices(sources))

    @property
    def covered_models(self) -> list[Model]:
        """The models that checks, builds and reports cover unless told otherwise."""
        return [model for name, model in self.models.items() if self.settings.covers(name)]

    @property
    def standards_model(self) -> StandardsModel | None:
        """The model that gets a run for each standard, in place of files for each set."""
        models = (model for model in self.models.values() if isinstance(model, StandardsModel))
        return next((model for model in models if model.standards), None)

    def receptors(self) -> Floats:
        """Return the receptors of the AERMOD runs that it names, in metres on (receptor, 2)."""
        models = (model for model in self.models.values() if isinstance(model, StandardsModel))
        return next((model.receptors() for model in models), no_receptors())

    def emissions_for(self, model: Model) -> Emissions:
        """Return the rates on the model's own clock, and at unit rates if it asks for them."""
        emissions = self.emissions.at_unit_rates() if model.unit_rates else self.emissions
        return emissions.on(emissions.calendar.on_clock(model.utc_offset))

    def plan(self, model: str) -> ModelPlan:
        """Return the model's plan on the project's clock."""
        return self.models[model].plan(self.emissions)

    def pollutant_named(self, name: str) -> str:
        for pollutant in self.pollutants:
            if pollutant_key(pollutant) == pollutant_key(name):
                return pollutant
        raise bad_input(
            f"The project has no pollutant '{name}'.",
            suggest(name, self.pollutants),
            code="unknown-pollutant",
        )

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
                raise bad_input(
                    f"The project has no source '{name}'.",
                    suggest(name, ids),
                    code="unknown-source",
                )
            indices.append(index)
        return indices
