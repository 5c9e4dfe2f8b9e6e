"""The runs that a project names, and which of its pollutants each is for."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from emisfact.common.messages import bad_input, suggest
from emisfact.common.names import name_key, pollutant_key, substance_key
from emisfact.models.aermod.settings import AermodSettings
from emisfact.models.protocol import ModelContext
from emisfact.models.text import read_text

NAME_WIDTH = 8
PARTICULATES = frozenset(("PM", "TSP", "PM10", "PM25", "PM30", "PMC", "PB", "DPM", "DUST"))
_WELL_KNOWN = PARTICULATES | {"NOX", "SO2", "CO", "VOC", "NH3", "H2S"}


@dataclass(frozen=True)
class UserRun:
    """A run that the project names, and the `pollutants` that get a copy of it.

    `is_named` says that the project gave the run for those pollutants by name.
    """

    path: Path
    pollutants: tuple[str, ...]
    is_named: bool


def find_runs(settings: AermodSettings, context: ModelContext) -> tuple[UserRun, ...]:
    """Return the runs that 'deck' names, and report its faults."""
    served: dict[Path, list[str]] = {}
    if isinstance(settings.deck, dict):
        for key, reference in settings.deck.items():
            with context.problems.catch(context.where("deck")):
                path = find_run(context, reference)
                named = _named_pollutants(key, context.pollutants)
                if any(name in others for others in served.values() for name in named):
                    raise bad_input(
                        f"{named[0]} is given two runs.",
                        "Name each pollutant once.",
                        code="aermod-two-runs-for-pollutant",
                        about=named[0],
                    )
                served.setdefault(path, []).extend(named)
    elif settings.deck:
        with context.problems.catch(context.where("deck")):
            served[find_run(context, settings.deck)] = list(context.pollutants)
    is_named = isinstance(settings.deck, dict)
    return tuple(UserRun(path, tuple(names), is_named) for path, names in served.items())


def check_copy_settings(settings: AermodSettings, context: ModelContext) -> None:
    """Report the names under 'keep_cards' and 'like' that the project does not have."""
    for name in settings.keep_cards or ():
        with context.problems.catch(context.where("keep_cards")):
            _named_pollutants(name, context.pollutants)
    if settings.like and context.sources:
        names = dict.fromkeys(name for s in context.sources for name in (s.group, s.id))
        known = set(map(name_key, names))
        for name in settings.like:
            if name_key(name) not in known:
                cause = f"The project has no group or source '{name}'."
                context.problems.error(
                    context.where("like"),
                    cause,
                    suggest(name, names),
                    code="aermod-unknown-like-name",
                    about=name,
                )


def substance(name: str) -> str:
    """Return a key that is equal for all names of one pollutant, as far as POLLUTID holds them."""
    return substance_key(name)[:NAME_WIDTH]


def own_pollutants(run: UserRun, label: str, in_project: Iterable[str]) -> list[str] | None:
    """Return which of its pollutants a run was made for, or None if that is unknown.

    `label` is the name that the run itself gives its pollutant.
    """
    stated = substance(label)
    if stated in _WELL_KNOWN or stated in map(substance, in_project):
        return [name for name in run.pollutants if substance(name) == stated]
    if len(run.pollutants) == 1 and (run.is_named or stated == "OTHER"):
        return list(run.pollutants)
    return None


def find_run(context: ModelContext, reference: str) -> Path:
    """Return the file of a run that the project names."""
    from emisfact.models.aermod.listing.reader import is_listing  # It brings the whole reader.

    path = context.find_run(reference)
    if is_listing(read_text(path)[0]):
        raise bad_input(
            f"{path.name} is a listing of results, which AERMOD cannot run.",
            "Name the input file that made it.",
            code="aermod-listing-as-run",
            about=path.name,
        )
    return path


def _named_pollutants(name: str, pollutants: Sequence[str]) -> list[str]:
    """Return the project's pollutant of this name, as a list.

    The list is empty if the project has no pollutants, because its inventory was refused.
    """
    for key in (pollutant_key, substance):
        if found := [known for known in pollutants if key(known) == key(name)]:
            return found[:1]
    if pollutants:
        raise bad_input(
            f"The project has no pollutant '{name}'.",
            suggest(name, pollutants),
            code="unknown-pollutant",
            about=name,
        )
    return []
