"""The user's own model runs, and the model settings that depend on them."""

from dataclasses import replace
from pathlib import Path

import pyproj

from emisfact.core.calendar import Calendar, standard_offset
from emisfact.core.errors import Problems, bad_input
from emisfact.core.names import pollutant_key
from emisfact.core.sources import Source
from emisfact.inputs.folder import Folder
from emisfact.inputs.settings import Settings
from emisfact.inputs.settings_file import SettingsFile
from emisfact.models import calpuff
from emisfact.models.aermod.planning import check_scheme
from emisfact.models.calpuff.control import ControlFile
from emisfact.models.calpuff.precision import Grid
from emisfact.models.calpuff.projection import check_projection
from emisfact.models.calpuff.update import plan_model
from emisfact.models.detect import model_of


def read_model_settings(
    settings: Settings,
    file: SettingsFile,
    folder: Folder,
    calendar: Calendar,
    pollutants: list[str],
    crs: pyproj.CRS | None,
    sources: list[Source],
) -> tuple[calpuff.Options, dict[str, Path]]:
    """CALPUFF's options, and the deck of each model that has one."""
    problems, given, decks = folder.problems, settings.calpuff, {}
    grid = Grid(given.grid.xorigkm, given.grid.yorigkm, given.grid.dgridkm) if given.grid else None
    options = calpuff.Options(
        given.scheme, given.fit, given.species, given.rename, grid, given.simplify
    )
    with problems.catch(file.where("aermod", "scheme")):
        check_scheme(settings.aermod.scheme, has_dates=calendar.time is not None)
    with problems.catch(file.where("calpuff", "scheme")):
        options.check_scheme()
    if settings.aermod.deck:
        with problems.catch(file.where("aermod", "deck")):
            decks["aermod"] = _deck(folder, settings.aermod.deck, "aermod")
    if given.deck:
        with problems.catch(file.where("calpuff", "deck")):
            control = ControlFile(_deck(folder, given.deck, "calpuff"))
            decks[plan_model(control)] = control.path
            if given.species and list(map(pollutant_key, given.species)) != list(
                map(pollutant_key, control.species)
            ):
                raise bad_input(
                    f"'species' differs from the run's list, {', '.join(control.species)}.",
                    "Remove it: the run gives the order.",
                )
            options = replace(options, species=control.species, grid=control.grid())
            _check_clock(control, calendar, problems)
            if crs and sources:
                for note in check_projection(control, crs, *sources[0].geometry.bounds[:2]):
                    problems.warn(note.where, note.cause, note.remedy)
    if pollutants and (options.species or options.rename):
        with problems.catch(file.where("calpuff", "species")):
            options.species_names(pollutants)
    return options, decks


def _deck(folder: Folder, reference: str, model: str) -> Path:
    path = folder.find(reference)[0]
    if model_of(path) != model:
        raise bad_input(
            f"{path.name} is not {model.upper()} input.", "Name the file that the model runs."
        )
    folder.read(path)
    return path


def _check_clock(control: ControlFile, calendar: Calendar, problems: Problems) -> None:
    theirs = control.utc_offset()
    if calendar.timezone and calendar.time is not None and theirs is not None:
        ours = standard_offset(calendar.timezone, calendar.time).total_seconds() / 3600
        if ours != theirs:
            problems.warn(
                control.path.name,
                f"The run's clock is UTC{theirs + 0:+g}, but the factors are in UTC{ours:+g}, "
                f"so every shift would be {abs(ours - theirs):g} hours out.",
                "Set the run's time zone to local standard time.",
            )
