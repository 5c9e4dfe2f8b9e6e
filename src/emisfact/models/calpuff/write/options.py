"""The settings that CALPUFF's input is written by, and the names of its species."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from emisfact.common.messages import Fix, bad_input, join_names, suggest
from emisfact.common.names import pollutant_key, unique_ids
from emisfact.core.schemes import FitMode, Scheme
from emisfact.models.calpuff.geometry.precision import ComputationalGrid
from emisfact.models.calpuff.geometry.projection import MapProjection
from emisfact.models.calpuff.source import SPECIES_WIDTH
from emisfact.models.calpuff.syntax.factor_tables import IVARY, TABLES

_RESERVED = ("IVARY", "SRCNAM")
# An IVARY type may be asked for by its number alone.
_SCHEMES_BY_NAME = (
    {str(n): s for n, s in IVARY.items()} | {s.name: s for s in IVARY.values()} | TABLES
)


@dataclass(frozen=True)
class CalpuffOptions:
    """The section [calpuff], completed by what the user's run and the site settle.

    `species` is the run's list, and `emitted` are those that it flags as emitted, or None for
    all. `rename` gives the run's name for a pollutant of the inventory. `simplify` is in metres
    and `ambient` in kelvin. `utc_offset` is that of the run's clock.
    """

    scheme: str = "AUTO"
    mode: FitMode = "mass"
    species: Sequence[str] = ()
    emitted: Sequence[str] | None = None
    rename: Mapping[str, str] = field(default_factory=dict)
    grid: ComputationalGrid | None = None
    simplify: float | None = None
    split: bool = False
    ambient: float | None = None
    map: MapProjection | None = None
    utc_offset: float | None = None

    @property
    def is_hourly(self) -> bool:
        return self.scheme == "HOURLY"

    @property
    def requested_scheme(self) -> Scheme | None:
        """The type of factors that the user asks for, which may be the other version's."""
        return _SCHEMES_BY_NAME.get(self.scheme)

    def check_scheme(self, has_dates: bool) -> None:
        if self.scheme not in ("AUTO", "HOURLY", *_SCHEMES_BY_NAME):
            choices = [
                "auto",
                "hourly",
                *(name for name in _SCHEMES_BY_NAME if not name.isdecimal()),
            ]
            raise bad_input(
                f"'{self.scheme}' is not a CALPUFF scheme.",
                suggest(self.scheme, choices),
                code="calpuff-unknown-scheme",
                fix=Fix.setting("calpuff", "scheme", *choices),
            )
        if self.is_hourly and not has_dates:
            raise bad_input(
                "CALPUFF's hourly files need real dates.",
                "Set 'years' to those of the weather, or 'surface_file'.",
                code="calpuff-hourly-needs-dates",
            )

    def emitted_species(self, pollutants: Sequence[str]) -> list[str]:
        """Return the species that every external file must list, in the run's order."""
        species, names = self.species_names(pollutants)
        if self.emitted is None:
            return species
        flagged = {pollutant_key(name) for name in self.emitted}
        if unknown := flagged - set(map(pollutant_key, species)):
            name = min(unknown)
            raise bad_input(
                f"The emitted '{name}' is not a species.",
                suggest(name, species),
                code="calpuff-unknown-species",
                about=name,
            )
        if missing := [name for name in names.values() if pollutant_key(name) not in flagged]:
            raise bad_input(
                f"The inventory has {join_names(missing)}, which the run does not flag as emitted, "
                "so an hourly file cannot hold it.",
                "Set its second flag in input group 3 to 1, or add it to 'emitted'.",
                code="calpuff-species-not-flagged",
                about=tuple(missing),
            )
        return [name for name in species if pollutant_key(name) in flagged]

    def species_names(self, pollutants: Sequence[str]) -> tuple[list[str], dict[str, str]]:
        """Return the run's species in order, and the species of each pollutant that has one."""
        keys = {pollutant_key(pollutant): pollutant for pollutant in pollutants}
        short = unique_ids(list(keys), [1] * len(keys), SPECIES_WIDTH, _RESERVED)
        wanted = {key: name for key, (name,) in zip(keys, short, strict=True)}
        for pollutant, name in self.rename.items():
            if pollutant_key(pollutant) not in keys:
                raise bad_input(
                    f"The inventory has no '{pollutant}' to rename.",
                    suggest(pollutant, pollutants),
                    code="calpuff-rename-unknown-pollutant",
                    about=pollutant,
                )
            wanted[pollutant_key(pollutant)] = name
        species = [name.upper() for name in self.species or wanted.values()]
        by_key = {pollutant_key(name): name for name in species}
        for name in species:
            if not re.fullmatch(r"[A-Z0-9][A-Z0-9_.+-]{0,11}", name) or name in _RESERVED:
                raise bad_input(
                    f"CALPUFF cannot have a species called '{name}'.",
                    "Give it a name of up to 12 letters and digits: "
                    'rename = { "Long name" = "SHORT" } under [calpuff].',
                    code="calpuff-bad-species-name",
                    about=name,
                )
        names = {
            keys[key]: by_key[pollutant_key(name)]
            for key, name in wanted.items()
            if pollutant_key(name) in by_key
        }
        if len(by_key) < len(species) or len(set(names.values())) < len(names):
            raise bad_input(
                "Two species or pollutants have the same name.",
                "Check 'species' and 'rename'.",
                code="calpuff-duplicate-species",
            )
        if not names:
            raise bad_input(
                f"None of the inventory's pollutants ({join_names(pollutants)}) is a "
                f"species of the run ({join_names(species)}).",
                'Say which is which, as in rename = { NOx = "NO2" } under [calpuff].',
                code="calpuff-no-common-species",
            )
        return species, names
