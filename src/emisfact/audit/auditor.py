"""An audit from start to finish.

The modules that read projects and tables are imported only when there is something to compare
with, so that a plain audit starts quickly.
"""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from emisfact.audit.averaging import Averaging
from emisfact.audit.changes import Changes, note_not_compared
from emisfact.audit.differences import Tolerance, names_in_file, parse_side, shared_pollutants
from emisfact.audit.permit.names import Intermittent, SourceNames
from emisfact.audit.releases import note_unreal_sources
from emisfact.audit.result import Audit
from emisfact.audit.run_folder import RunFile, RunFolder, find_runs, pair_with_old
from emisfact.audit.totals import AuditTotals, is_emitting, largest_error, note_windless_hours
from emisfact.common.files import PathLike, require
from emisfact.common.messages import bad_input, join_names, suggest
from emisfact.common.progress import step
from emisfact.common.reuse import reusing_results
from emisfact.common.units import mass_unit
from emisfact.comparison.runs import compare_runs
from emisfact.core.deck import Deck
from emisfact.core.rates.comparison import Side
from emisfact.core.standards import file_stem
from emisfact.core.time.calendar import Calendar, are_among
from emisfact.inputs.cells.pollutant_names import is_known_pollutant
from emisfact.inputs.formats.ff10 import ff10_header, head_of
from emisfact.models.detect import model_for
from emisfact.models.run_files import is_smoke_folder, kind_of

if TYPE_CHECKING:
    import pandas as pd

    from emisfact.audit.permit.table import Permit
    from emisfact.core.rates.standards import StandardRates
    from emisfact.project import Project


@dataclass(frozen=True)
class AuditOptions:
    """The options of `audit_file` that hold for every run, once they have been checked."""

    years: tuple[int, ...] | None
    unit: str | None
    tolerance: float | None
    averaging: str | None
    allowed: frozenset[Side]
    intermittent: Intermittent

    @classmethod
    def of(
        cls,
        years: Iterable[int] | None,
        unit: str | None,
        tolerance: float | None,
        averaging: str | None,
        allow: str | None,
        intermittent: str | Iterable[str],
    ) -> Self:
        """Return the options for these arguments of `audit_file` or `audit_folder`."""
        period = None if years is None else tuple(years)
        allowed = parse_side(allow)
        return cls(period, unit, tolerance, averaging, allowed, Intermittent.of(intermittent))

    def __post_init__(self) -> None:
        mass_unit(self.unit or "ton")
        if self.tolerance is not None and not 0 <= self.tolerance < 1:
            raise bad_input(
                f"A tolerance of {self.tolerance:.0%} would pass anything.",
                "Write it as 0.01 or 1%.",
                code="bad-tolerance",
            )

    @property
    def mass_unit(self) -> str:
        return mass_unit(self.unit or "ton")


@dataclass(frozen=True)
class Reference:
    """What `against` gives: a `project`, a `permit`, `old` runs, or none of them.

    A run in the folder of one of the project's `scenarios` is compared with that one.
    """

    project: "Project | None" = None
    permit: "Permit | None" = None
    old: RunFolder | None = None
    scenarios: "Sequence[Project]" = ()

    def project_for(self, run: RunFile) -> "Project | None":
        from emisfact.inputs.scenarios import folder_name

        by_folder = {folder_name(own.scenario): own for own in self.scenarios if own.scenario}
        # At most a set's folder, a model's and a part of a split run lie between.
        folders = reversed(run.path.absolute().parent.parts[-4:])
        return next((by_folder[name] for name in folders if name in by_folder), self.project)


@step("Auditing")
@reusing_results()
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
    intermittent: str | Iterable[str] = (),
) -> Audit:
    """Find the mass and peak of each source in anyone's model input.

    Parameters
    ----------
    path : str or path
        An AERMOD run, include file, hourly file or listing; a CALPUFF control file or its source
        groups; or SMOKE's files, or their folder. For a folder of runs, use `audit_folder`.
    years : list of int, optional
        The period. Default: that of the project in `against`; else the hours that the run models;
        else the average year.
    unit : str, default "ton"
        The unit of mass.
    against : Project, str, path, mapping or pandas.DataFrame, optional
        A project, an earlier run, or a table of limits and stack data, to compare with. A mapping
        or a TOML file names the table under `file`, beside its options.
    tolerance : float, optional
        The relative difference that still agrees. Default: the model's for a project, and 0.01
        for a table.
    pollutant : str, optional
        One species of several, or the name of a run's only pollutant.
    scenario : str, optional
        The scenario of the project in `against`. Default: the one in whose folder the file lies,
        else the first.
    averaging : {"annual", "24-hour", "1-hour"}, optional
        What the file is for, which chooses the project's set of rates or the table's limits.
        Default: the set in whose folder the file lies, else the run's own averaging times.
    allow : {"above", "below"}, optional
        The side of `against` on which the file may lie by any amount.
    intermittent : str or list of str, optional
        The sources that a 1-hour run may leave out or average. A name may hold `*`.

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
    options = AuditOptions.of(years, unit, tolerance, averaging, allow, intermittent)
    file = Path(path) if Path(path).is_dir() else require(os.fspath(path), Path())
    if is_submittal(file):
        raise bad_input(
            "This folder has no FF10 inventory, so it is not one run of SMOKE.",
            "Use audit_folder for a folder of AERMOD or CALPUFF runs.",
            file.absolute().name,
            code="smoke-no-inventory",
        )
    (run,) = RunFolder.of_file(file).runs
    if pollutant:
        choose_pollutant(run.deck, pollutant)
    reference = read_reference(against, scenario, [run.deck], options)
    audit = audit_run(run, reference, options, is_alone=True)
    if reference.old:
        _compare_with_old(audit, run, reference.old, pollutant)
    return audit


def is_submittal(path: Path) -> bool:
    """Return True for a folder that is not one run of SMOKE."""
    return path.is_dir() and not is_smoke_folder(path)


def read_reference(
    against: Any, scenario: str | None, decks: Sequence[Deck], options: AuditOptions
) -> Reference:
    """Read what these decks are to be compared with, and refuse options that it has no use for."""
    if against is None:
        reference = Reference()
    elif old := _old_runs_in(against):
        reference = Reference(old=old)
    elif projects := _projects_in(against, scenario):
        reference = Reference(project=projects[0], scenarios=projects)
    else:
        reference = Reference(permit=_permit_in(against, decks, options))
    if (options.averaging or options.allowed) and not (reference.project or reference.permit):
        raise bad_input(
            "There is nothing for that option to act on.",
            "Give --against a project or a table.",
            code="option-needs-against",
        )
    if options.intermittent.patterns:
        known = [name for deck in decks for name in SourceNames(deck).known]
        known += reference.permit.names if reference.permit else []
        known += [s.id for s in reference.project.emissions.sources] if reference.project else []
        options.intermittent.check(list(dict.fromkeys(known)))
    return reference


def audit_run(run: RunFile, reference: Reference, options: AuditOptions, is_alone: bool) -> Audit:
    """Return the audit of one run, compared with any project or permit.

    A run that `is_alone` must have something in common with those. One of a submittal need not.
    """
    deck, project = run.deck, reference.project and reference.project_for(run)
    if project:
        project = (
            project.set_named(options.averaging) if options.averaging else _rates_for(run, project)
        )
    audit = Audit(
        deck, AuditTotals(_audited_calendar(deck, project, options.years)), options.mass_unit
    )
    note_windless_hours(deck, audit.totals)
    if model_for(deck).name != "smoke":
        note_unreal_sources(deck, audit.totals)
        _note_sources_in_no_group(deck)
    if project:
        _compare_with_project(audit, project, options)
    elif reference.permit:
        _compare_with_permit(audit, reference.permit, options, is_alone)
    return audit


def _old_runs_in(against: Any) -> RunFolder | None:
    """Return the runs that `against` names, or None if it is a project or a table."""
    if not isinstance(against, str | os.PathLike):
        return None
    path = Path(against)
    if path.is_dir() and not (path / "project.toml").exists():
        return find_runs(path) if is_submittal(path) else RunFolder.of_file(path)
    is_run = path.is_file() and (ff10_header(head_of(path)) or kind_of(path))
    return RunFolder.of_file(path) if is_run else None


def _projects_in(against: Any, scenario: str | None) -> "list[Project]":
    """Return the scenarios of the project that `against` is or names; none if it is a table."""
    from emisfact.audit.permit.table import describes_table
    from emisfact.project import Project, load_project, load_scenarios
    from emisfact.project.load import is_project

    if not isinstance(against, str | os.PathLike):
        return [against] if isinstance(against, Project) else []
    if not is_project(Path(against)) or describes_table(Path(against)):
        return []
    return [load_project(against, scenario)] if scenario else load_scenarios(against)


def _permit_in(against: Any, decks: Sequence[Deck], options: AuditOptions) -> "Permit":
    from emisfact.audit.permit.table import read_permit

    names = [SourceNames(deck) for deck in decks]
    pollutants = {name for deck in decks for name in deck.pollutants}
    return read_permit(
        against,
        is_source=lambda name: any(own.exactly(name) for own in names),
        pollutant=pollutants.pop() if len(pollutants) == 1 else None,
        unit=options.unit,
    )


def _rates_for(run: RunFile, project: "Project") -> "Project":
    """Return the project with the rates that suit a run.

    A file that is named and placed as a build would have it has the rates of that standard or set,
    whatever it averages.
    """
    if rates := _standard_rates_for(run, project):
        emissions, calendar, period = rates.emissions, rates.emissions.calendar, run.deck.period
        if (
            period is not None
            and calendar.time is not None
            and are_among(period, calendar.time).all()
        ):
            emissions = emissions.within(period)
        return replace(project, emissions=emissions, averaging=rates.standard.rate_set)
    folders = run.path.absolute().parts[-4:]
    suitable = list(reversed(folders))
    averaging = Averaging.of(run.deck.averaging_times)
    if averaging.short and not averaging.has_annual and folders[-2] not in project.models:
        suitable += ["1-hour", "24-hour"] if averaging.short[0] < 24 else ["24-hour", "1-hour"]
    return project.set_named(next((name for name in suitable if name in project.sets), None))


def _standard_rates_for(run: RunFile, project: "Project") -> "StandardRates | None":
    """Return the rates of the standard that a run is named for, or of the only one it suits."""
    periods = {"annual" if time == "period" else time for time in run.deck.averaging_times}
    suited = {
        file_stem(rates.standard.title, rates.unit).casefold(): rates
        for rates in project.standard_rates
        if names_in_file(run.deck, [rates.standard.pollutant])
        and periods == {rates.standard.period.removeprefix("3-")}
    }
    named = [stem for stem in suited if f"{run.path.stem.casefold()}_".startswith(f"{stem}_")]
    if named:
        return suited[max(named, key=len)]
    return next(iter(suited.values())) if len(suited) == 1 else None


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


def _note_sources_in_no_group(deck: Deck) -> None:
    """Name the sources that were left out, if the run sorts its sources into groups at all."""
    groups = [members for name, members in deck.groups.items() if name != "ALL" and members]
    grouped = {member for members in groups for member in members}
    left_out = [
        source
        for source in deck.sources
        if source.id not in grouped and not source.is_stand_in and is_emitting(source)
    ]
    if groups and left_out and "ALL" in deck.groups:
        names = list(dict.fromkeys(source.road or source.id for source in left_out))
        deck.report(
            "note",
            left_out[0].where,
            f"{join_names(names)} {'are' if names[1:] else 'is'} in no group but ALL.",
            "Check that no group's results are meant to include that emission.",
            code="source-in-no-group",
        )


def _compare_with_project(audit: Audit, project: "Project", options: AuditOptions) -> None:
    from emisfact.audit.against_project import against_project

    model = project.models[model_for(audit.deck).name]
    is_one_hour = (
        project.averaging == "1-hour" or Averaging.of(audit.deck.averaging_times).is_one_hour
    )
    audit.differences = against_project(
        audit.deck,
        project.emissions_for(model),
        model,
        audit.totals,
        options.tolerance,
        options.allowed,
        options.intermittent if is_one_hour else Intermittent(),
    )
    if getattr(project.settings.of_model(model.section), "parameters", None) == "run":
        audit.differences = [each for each in audit.differences if not each.is_of_release]
    audit.reference, audit.compared_with = "the project", list(project.checksums)
    if project.averaging != "annual":
        audit.caveat = f"They were compared with the project's {project.averaging} set."


def _compare_with_permit(
    audit: Audit, permit: "Permit", options: AuditOptions, is_alone: bool
) -> None:
    from emisfact.audit.permit.comparison import TABLE_TOLERANCE, PermitComparison

    deck, relative = audit.deck, options.tolerance
    agreement = Tolerance(TABLE_TOLERANCE if relative is None else relative, options.allowed)
    averaging = Averaging.of(deck.averaging_times)
    if options.averaging:
        averaging = Averaging.named(options.averaging)
    if is_alone and permit.limits:
        shared_pollutants(deck, permit.pollutants, permit.name)
    comparison = PermitComparison(
        deck, permit, audit.totals, agreement, averaging, options.intermittent, is_alone
    )
    audit.differences = comparison.compare()
    if is_alone and not audit.differences:
        raise bad_input(
            f"The table has no figure for {join_names(list(comparison.species) or [deck.name])}.",
            "Fill in its limits, and name its rows as the file names its sources.",
            permit.name,
            code="permit-without-limits",
        )
    audit.caveat = " ".join(comparison.caveats)
    audit.reference, audit.compared_with = "the permit", permit.files
    if audit.drift and largest_error(audit.drift) > agreement.relative:
        cause = "The file names no year, and the choice of one could change the verdict."
        deck.report(
            "note",
            deck.name,
            cause,
            "Give the years of the weather with --years.",
            code="verdict-depends-on-year",
        )


def _compare_with_old(audit: Audit, run: RunFile, old: RunFolder, pollutant: str | None) -> None:
    if (earlier := pair_with_old([run], old.runs).get(run)) is None:
        raise bad_input(
            f"It is not clear which run of {old.name} was replaced by {run.name}.",
            f"Name one of them: {join_names([each.name for each in old.runs], 8)}.",
            code="no-old-run",
        )
    if pollutant:
        choose_pollutant(earlier.deck, pollutant)
    comparison = compare_runs(earlier.deck, run.deck)
    name = earlier.name if earlier.name != run.name else earlier.path.as_posix()
    note_not_compared(run.deck, comparison, name)
    audit.since = Changes.of(name, {run.name: comparison}, audit.unit, earlier.deck.files)
    audit.compared_with = earlier.deck.files


def choose_pollutant(deck: Deck, pollutant: str) -> None:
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
