"""An audit from start to finish.

The modules that read projects and tables are imported only when there is something to compare
with, so that a plain audit starts quickly.
"""

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from emisfact.audit.differences import Tolerance, names_in_file, parse_side
from emisfact.audit.result import Audit
from emisfact.audit.totals import AuditTotals, largest_error, note_windless_hours
from emisfact.common.files import PathLike, require
from emisfact.common.messages import bad_input, suggest
from emisfact.common.units import mass_unit
from emisfact.core.deck import Deck
from emisfact.core.rates.comparison import Side
from emisfact.core.time.calendar import Calendar
from emisfact.inputs.cells.pollutant_names import is_known_pollutant
from emisfact.models.detect import model_for, read_deck

if TYPE_CHECKING:
    import pandas as pd

    from emisfact.project import Project


def audit_file(
    path: PathLike,
    *,
    years: Iterable[int] | None = None,
    unit: str | None = None,
    against: "Project | PathLike | Mapping[str, Any] | pd.DataFrame | None" = None,
    tolerance: float | None = None,
    pollutant: str | None = None,
    scenario: str | None = None,
    averaging: str | None = None,
    allow: str | None = None,
) -> Audit:
    """Find the mass and peak of each source in anyone's model input.

    Parameters
    ----------
    path : str or path
        An AERMOD run, include file or listing; a CALPUFF control file or its source groups; or
        SMOKE's files, or their folder.
    years : list of int, optional
        The period. Default: that of the project in `against`; else the hours that the run models;
        else the average year.
    unit : str, default "ton"
        The unit of mass.
    against : Project, str, path, mapping or pandas.DataFrame, optional
        A project, or a table of permitted masses and rates, to compare with. A mapping or a TOML
        file names the table under `file`, beside its options.
    tolerance : float, optional
        The relative difference that still agrees. Default: the model's for a project, and 0.01
        for a table.
    pollutant : str, optional
        One species of several, or the name of a run's only pollutant.
    scenario : str, optional
        The scenario of the project in `against`.
    averaging : {"annual", "24-hour", "1-hour"}, optional
        The project's set of rates. Default: the one in whose folder the file lies, else annual.
    allow : {"above", "below"}, optional
        The side of `against` on which the file may lie by any amount.

    Returns
    -------
    Audit

    Examples
    --------
    >>> import emisfact
    >>> files = emisfact.init_project("quarry")
    >>> result = emisfact.build_project("quarry", "out", only=["aermod"])
    >>> audit = emisfact.audit_file("out/aermod/PM10.inc", years=[2024])
    >>> round(float(audit.sources["annual"].sum()), 4)
    24.0
    """
    mass_unit_name, allowed = mass_unit(unit or "ton"), parse_side(allow)
    if tolerance is not None and not 0 <= tolerance < 1:
        raise bad_input(
            f"A tolerance of {tolerance:.0%} would pass anything.",
            "Write it as 0.01 or 1%.",
            code="bad-tolerance",
        )
    file = Path(path) if Path(path).is_dir() else require(os.fspath(path), Path())
    deck, project = read_deck(file), _project_in(against, scenario)
    if pollutant:
        _choose_pollutant(deck, pollutant)
    if (averaging and not project) or (allow and against is None):
        needed = "a project" if averaging else "a project or a table"
        raise bad_input(
            "There is nothing for that option to act on.",
            f"Give --against {needed}.",
            code="option-needs-against",
        )
    if project:
        project = project.set_named(averaging or _averaging_of_folder(file, project))
    audit = Audit(deck, AuditTotals(_audited_calendar(deck, project, years)), mass_unit_name)
    note_windless_hours(deck, audit.totals)
    if project:
        _compare_with_project(audit, project, tolerance, allowed)
    elif against is not None:
        _compare_with_table(audit, against, unit, tolerance, allowed)
    return audit


def _project_in(against: Any, scenario: str | None) -> "Project | None":
    """Return the project that `against` is or names, or None if it is a table or nothing."""
    if against is None:
        return None
    from emisfact.audit.permit_table import describes_table
    from emisfact.project import Project, load_project
    from emisfact.project.load import is_project

    if isinstance(against, str | os.PathLike):
        is_table = not is_project(Path(against)) or describes_table(Path(against))
        return None if is_table else load_project(against, scenario)
    return against if isinstance(against, Project) else None


def _averaging_of_folder(file: Path, project: "Project") -> str | None:
    """Return the set of rates in whose folder the file lies, as a build would have put it."""
    folders = reversed(file.absolute().parts[-4:])
    return next((name for name in folders if name in project.sets), None)


def _audited_calendar(
    deck: Deck, project: "Project | None", years: Iterable[int] | None
) -> Calendar:
    """Return the calendar of `years`, else the project's, else the file's own."""
    if project:
        calendar = project.emissions_for(project.models[model_for(deck).name]).calendar
    else:
        calendar = deck.own_calendar()
    weather = deck.weather or calendar.weather
    calendar = replace(calendar if years is None else Calendar.real(years), weather=weather)
    # A file that we wrote states its period in its heading, as `describe` words it.
    if deck.made_for and deck.made_for != calendar.describe():
        deck.report(
            "note",
            deck.name,
            f"Its factors were made for {deck.made_for}, "
            f"so their mass over {calendar.describe()} can differ.",
            "Choose the period with --years or --against.",
            code="factors-for-other-period",
        )
    return calendar


def _compare_with_project(
    audit: Audit, project: "Project", tolerance: float | None, allowed: frozenset[Side]
) -> None:
    from emisfact.audit.against_project import against_project

    model = project.models[model_for(audit.deck).name]
    emissions = project.emissions_for(model)
    audit.differences = against_project(
        audit.deck, emissions, model, audit.totals, tolerance, allowed
    )
    audit.compared_with = list(project.checksums)
    if project.averaging != "annual":
        audit.caveat = f"They were compared with the project's {project.averaging} set."


def _compare_with_table(
    audit: Audit, against: Any, unit: str | None, tolerance: float | None, allowed: frozenset[Side]
) -> None:
    from emisfact.audit.against_permit import TABLE_TOLERANCE, PermitComparison
    from emisfact.audit.permit_table import SourceNames, read_permit

    deck = audit.deck
    agreement = Tolerance(TABLE_TOLERANCE if tolerance is None else tolerance, allowed)
    only_pollutant = deck.pollutants[0] if len(deck.pollutants) == 1 else None
    permit = read_permit(against, SourceNames(deck), only_pollutant, unit)
    comparison = PermitComparison(deck, permit, audit.totals, agreement)
    audit.differences = comparison.compare()
    audit.caveat = " ".join(comparison.caveats)
    audit.compared_with = permit.files
    if audit.drift and largest_error(audit.drift) > agreement.relative:
        cause = "The file names no year, and the choice of one could change the verdict."
        deck.report(
            "note",
            deck.name,
            cause,
            "Give the years of the weather with --years.",
            code="verdict-depends-on-year",
        )


def _choose_pollutant(deck: Deck, pollutant: str) -> None:
    """Keep one species of several in the deck, or give this name to its only one."""
    matching = names_in_file(deck, [pollutant])
    if not matching and len(deck.pollutants) != 1:
        raise bad_input(
            f"The file has no species '{pollutant}'.",
            suggest(pollutant, deck.pollutants),
            code="unknown-species",
        )
    if not matching and is_known_pollutant(stated := deck.pollutants[0]):
        cause = f"The file is for {stated}, but its rates are shown and compared as {pollutant}."
        deck.report(
            "note",
            deck.name,
            cause,
            "Check that it is the file you meant.",
            code="pollutant-renamed",
        )
    deck.keep_only(matching.get(pollutant, deck.pollutants[0]), pollutant)
