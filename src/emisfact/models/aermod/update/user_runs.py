"""The runs that a project names, and which of its pollutants each is for."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from emisfact.common.messages import bad_input, suggest
from emisfact.common.names import name_key, pollutant_key
from emisfact.models.aermod.listing.reader import is_listing
from emisfact.models.aermod.settings import AermodSettings
from emisfact.models.protocol import ModelContext
from emisfact.models.text import read_text

NAME_WIDTH = 8
_ALIASES = {"NO2": "NOX", "LEAD": "PB", "SOX": "SO2"}
PARTICULATES = frozenset(("PM", "TSP", "PM10", "PM25", "PM30", "PMC", "PB", "DPM", "DUST"))
_WELL_KNOWN = PARTICULATES | {"NOX", "SO2", "CO", "VOC", "NH3", "H2S"}


@dataclass(frozen=True)
class UserRun:
    """`pollutants` get a copy of it. `is_named`: the project gave the run for those by name."""

    path: Path
    pollutants: tuple[str, ...]
    is_named: bool


def substance(name: str) -> str:
    """Equal for the names of one pollutant, as far as POLLUTID can hold them."""
    key = pollutant_key(name)
    return _ALIASES.get(key, key)[:NAME_WIDTH]


def owners(run: UserRun, label: str, in_project: Iterable[str]) -> list[str] | None:
    """Those of its pollutants that a run was made for, by its POLLUTID; None if that is unknown."""
    stated = substance(label)
    if stated in _WELL_KNOWN or stated in map(substance, in_project):
        return [name for name in run.pollutants if substance(name) == stated]
    if len(run.pollutants) == 1 and (run.is_named or stated == "OTHER"):
        return list(run.pollutants)
    return None


def find_runs(settings: AermodSettings, site: ModelContext) -> tuple[UserRun, ...]:
    served: dict[Path, list[str]] = {}
    if isinstance(settings.deck, dict):
        for key, reference in settings.deck.items():
            with site.problems.catch(site.where("deck")):
                path, named = _find_run(site, reference), named_pollutants(key, site.pollutants)
                if any(name in others for others in served.values() for name in named):
                    raise bad_input(f"{named[0]} is given two runs.", "Name each pollutant once.")
                served.setdefault(path, []).extend(named)
    elif settings.deck:
        with site.problems.catch(site.where("deck")):
            served[_find_run(site, settings.deck)] = list(site.pollutants)
    is_named = isinstance(settings.deck, dict)
    return tuple(UserRun(path, tuple(names), is_named) for path, names in served.items())


def _find_run(site: ModelContext, reference: str) -> Path:
    path = site.find_run(reference)
    if is_listing(read_text(path)[0]):
        raise bad_input(
            f"{path.name} is a listing of results, which AERMOD cannot run.",
            "Name the input file that made it.",
        )
    return path


def named_pollutants(name: str, pollutants: Sequence[str]) -> list[str]:
    """The project's pollutant of this name. There is none where its inventory was refused."""
    for key in (pollutant_key, substance):
        if found := [known for known in pollutants if key(known) == key(name)]:
            return found[:1]
    if pollutants:
        raise bad_input(f"The project has no pollutant '{name}'.", suggest(name, pollutants))
    return []


def check_copy_settings(settings: AermodSettings, site: ModelContext) -> None:
    for name in settings.keep_cards or ():
        with site.problems.catch(site.where("keep_cards")):
            named_pollutants(name, site.pollutants)
    if settings.like and site.sources:
        names = dict.fromkeys(name for s in site.sources for name in (s.group, s.id))
        known = set(map(name_key, names))
        for name in (name for name in settings.like if name_key(name) not in known):
            cause = f"The project has no group or source '{name}'."
            site.problems.error(site.where("like"), cause, suggest(name, names))
