"""A review from start to finish."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any

from emisfact.audit.auditor import (
    AuditOptions,
    Reference,
    audit_run,
    choose_pollutant,
    read_reference,
)
from emisfact.audit.changes import Changes, note_not_compared
from emisfact.audit.differences import (
    has_more_hours,
    names_in_file,
    notes_on_more_hours,
)
from emisfact.audit.permit.names import SourceNames
from emisfact.audit.result import Audit
from emisfact.audit.review.alternatives import accept_alternatives
from emisfact.audit.review.consistency import (
    absence_findings,
    listing_findings,
    release_findings,
    sites_of,
)
from emisfact.audit.review.findings import Finding, in_order, mismatches_of
from emisfact.audit.review.result import Review
from emisfact.audit.run_folder import RunFile, RunFolder, find_runs, pair_with_old
from emisfact.common.files import PathLike
from emisfact.common.messages import (
    InputError,
    bad_input,
    join_names,
    suggest,
)
from emisfact.common.progress import step
from emisfact.common.reuse import reusing_results
from emisfact.comparison.change import Change, Comparison
from emisfact.comparison.runs import compare_runs
from emisfact.core.deck import ModelSource
from emisfact.inputs.cells.pollutant_names import is_known_pollutant

if TYPE_CHECKING:
    import pandas as pd

    from emisfact.audit.permit.table import Permit
    from emisfact.project import Project


@step("Reviewing")
@reusing_results()
def audit_folder(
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
) -> Review:
    """Review every AERMOD and CALPUFF run in a folder and below it, as one submittal.

    Each run is audited, compared with its listing and with the other runs, and held to the limits
    that suit its pollutant and averaging times.

    Parameters
    ----------
    path : str or path
        The folder. Runs and listings are told by their content, whatever their suffix.
    against : Project, str, path, mapping or pandas.DataFrame, optional
        A permit's table or workbook, a project, or the folder of an earlier submittal.
    pollutant : str, optional
        Reviews only the runs for this pollutant, and those that name none that is known.
    years, unit, tolerance, scenario, averaging, allow, intermittent
        As for `audit_file`. They hold for every run.

    Returns
    -------
    Review

    Examples
    --------
    >>> import emisfact
    >>> files = emisfact.init_project("quarry")
    >>> result = emisfact.build_project("quarry", "out", only=["aermod"])
    >>> emisfact.audit_folder("out/aermod", against="quarry").passed
    True
    """
    options = AuditOptions.of(years, unit, tolerance, averaging, allow, intermittent)
    if not Path(path).is_dir():
        remedy = "Check its name, or use audit_file for one file."
        raise bad_input(f"There is no folder '{path}'.", remedy, code="no-such-folder")
    folder = find_runs(Path(path))
    _keep_runs_for(folder, pollutant)
    reference = read_reference(against, scenario, [run.deck for run in folder.runs], options)
    audits = {run: _audit(run, reference, options) for run in folder.runs}
    since = None
    if reference.old:
        _keep_runs_for(reference.old, pollutant)
        since = _changes(folder, reference.old, options.mass_unit)
    alternatives = accept_alternatives(audits) if reference.permit else []
    findings = in_order([*alternatives, *_findings(folder, audits, reference, options)])
    return Review(folder, audits, findings, _name_of(reference), since, _terms(options, pollutant))


def _terms(options: AuditOptions, pollutant: str | None) -> dict[str, str]:
    """Return the options that the verdict rests on, for the memo to record."""
    terms = {
        "Pollutant": pollutant,
        "Averaging": options.averaging,
        "Years": ", ".join(map(str, options.years or ())),
        "Tolerance": "" if options.tolerance is None else f"{options.tolerance * 100:g}%",
        "Allowed": ", ".join(options.allowed),
        "Intermittent": ", ".join(options.intermittent.patterns),
    }
    return {name: value for name, value in terms.items() if value}


def _keep_runs_for(folder: RunFolder, pollutant: str | None) -> None:
    if not pollutant:
        return
    stated = [name for run in folder.runs for name in run.deck.pollutants]
    folder.runs = [
        run
        for run in folder.runs
        if names_in_file(run.deck, [pollutant])
        or (len(run.deck.pollutants) == 1 and not is_known_pollutant(run.deck.pollutants[0]))
    ]
    if not folder.runs:
        remedy = suggest(pollutant, dict.fromkeys(stated))
        raise bad_input(f"No run is for {pollutant}.", remedy, folder.name, code="unknown-species")
    for run in folder.runs:
        choose_pollutant(run.deck, pollutant)
        if run.listing and len(run.listing.deck.pollutants) == 1:
            choose_pollutant(run.listing.deck, pollutant)


def _audit(run: RunFile, reference: Reference, options: AuditOptions) -> Audit:
    """Return a run's audit. One for a pollutant that the project lacks is compared with nothing."""
    try:
        return audit_run(run, reference, options, is_alone=False)
    except InputError as error:
        if error.problems[0].code != "no-shared-pollutant":
            raise
        return audit_run(run, Reference(), options, is_alone=False)


def _name_of(reference: Reference) -> str:
    if reference.permit:
        return reference.permit.name
    return "the project" if reference.project else ""


def _changes(new: RunFolder, old: RunFolder, mass_unit: str) -> Changes:
    pairs = pair_with_old(new.runs, old.runs)
    old_name = old.name if old.name != new.name else old.path.as_posix()
    by_run: dict[str, Comparison] = {}
    for run in new.runs:
        if earlier := pairs.get(run):
            by_run[run.name] = compare_runs(earlier.deck, run.deck)
            note_not_compared(run.deck, by_run[run.name], old_name)
        else:
            by_run[run.name] = Comparison((Change("added", "run", None, f"the run {run.name}"),))
    for run in old.runs:
        if run not in pairs.values():
            removed = Change("removed", "run", f"the run {run.name}", None)
            own = by_run.get(run.name, Comparison())
            by_run[run.name] = replace(own, changes=(*own.changes, removed))
    return Changes.of(old_name, by_run, mass_unit, old.files)


def _findings(
    folder: RunFolder, audits: Mapping[RunFile, Audit], reference: Reference, options: AuditOptions
) -> Iterator[Finding]:
    """Yield every finding. What a permit or project has shown to be wrong is not said again."""
    held = _HeldSources(audits, reference)
    mismatches = {run: list(mismatches_of(audit, run.name)) for run, audit in audits.items()}
    yield from (finding for findings in mismatches.values() for finding in findings)
    # A flow that is wrong has one of these wrong too.
    figures = {"flow": ("velocity", "diameter")}
    wrong = {
        (source.road or source.id, figure)
        for run, findings in mismatches.items()
        for finding in findings
        for source in held.names[run].sources(finding.source)
        for figure in figures.get(finding.figure, (finding.figure,))
    }
    for site in sites_of(folder.runs):
        yield from (f for f in release_findings(site) if (f.source, f.figure) not in wrong)
        yield from absence_findings(site, options.intermittent, held.is_judged, held.has_reference)
    yield from map(Finding.of, reference.permit.remarks if reference.permit else ())
    blamed = frozenset(name for name, _ in wrong)
    for run, audit in audits.items():
        yield from listing_findings(run)
        for problem in audit.findings:
            unreal = problem.about if problem.code == "unreal-parameter" else None
            is_explained = isinstance(unreal, frozenset) and unreal <= blamed
            if not is_explained:
                yield Finding.of(problem, run.name)
    yield from map(Finding.of, folder.problems)
    for problem in reference.old.problems if reference.old else ():
        if problem.severity != "note":  # A run that was not seen there may be gone here.
            yield Finding.of(replace(problem, cause=f"In the earlier submittal: {problem.cause}"))
    yield from _gaps(folder, audits, reference)
    yield from _more_hours(audits)


def _more_hours(audits: Mapping[RunFile, Audit]) -> Iterator[Finding]:
    longer = {run: list(filter(has_more_hours, a.differences or ())) for run, a in audits.items()}
    for note in notes_on_more_hours(chain.from_iterable(longer.values())):
        runs = (run.name for run, own in longer.items() if any(d.figure == note.about for d in own))
        yield Finding.of(note, *runs)


class _HeldSources:
    """Tells which sources a permit or a project has a say on."""

    def __init__(self, audits: Mapping[RunFile, Audit], reference: Reference) -> None:
        self.audits = audits
        self.names = {run: SourceNames(run.deck) for run in audits}
        self.has_reference = bool(
            reference.project or (reference.permit and reference.permit.limits)
        )
        self._ids: dict[RunFile, set[str]] = {}

    def is_judged(self, run: RunFile, pieces: Sequence[ModelSource], other: RunFile) -> bool:
        """Return True if the reference has a row of its own for these `pieces` of `other`.

        It has then settled whether `run` needs them, provided that it has that run's pollutant.
        """
        if other not in self._ids:
            rows = dict.fromkeys(
                d.name for d in self.audits[other].differences or () if d.pollutant
            )
            named = (self.names[other].sources(name) for name in rows)
            self._ids[other] = {
                source.id
                for sources in named
                if len({source.road or source.id for source in sources}) == 1
                for source in sources
            }
        return _has_rates_compared(self.audits[run]) and pieces[0].id in self._ids[other]


def _has_rates_compared(audit: Audit) -> bool:
    return any(difference.pollutant for difference in audit.differences or ())


def _gaps(
    folder: RunFolder, audits: Mapping[RunFile, Audit], reference: Reference
) -> Iterator[Finding]:
    """Yield notes on what could not be compared. It is an error if that is everything."""
    runs, permit, name = folder.runs, reference.permit, _name_of(reference)
    bare = tuple(run.name for run in runs if not run.listing and not run.is_listing)
    if bare and len(bare) < len(runs):
        cause = "There is no listing, so nothing shows that the input was run as it stands."
        yield Finding("", cause, code="run-without-listing", runs=bare)
    if not name:
        return
    unchecked = [run for run in runs if not _has_rates_compared(audits[run])]
    pollutants = join_names(list(dict.fromkeys(p for r in unchecked for p in r.deck.pollutants)))
    has_rates = bool(not permit or permit.limits)
    remedy = "If a run is for a pollutant under another name, give that with --pollutant."
    if not any(audit.differences for audit in audits.values()) or (has_rates and unchecked == runs):
        raise bad_input(
            f"The runs are for {pollutants}, and {name} has nothing to compare them with.",
            remedy,
            code="no-shared-pollutant",
        )
    if has_rates and unchecked:
        cause = f"There is no limit for {pollutants} in {name}, so no rate was compared."
        names = tuple(run.name for run in unchecked)
        yield Finding(name, cause, remedy, code="pollutant-not-in-permit", runs=names)
    if permit:
        from emisfact.audit.permit.comparison import notes_on_unused_limits

        differences = (d for audit in audits.values() for d in audit.differences or ())
        yield from map(Finding.of, notes_on_unused_limits(permit, differences))
        yield from _unused_rows(permit, runs)


def _unused_rows(permit: "Permit", runs: Sequence[RunFile]) -> Iterator[Finding]:
    modeled = {name for run in runs for name in names_in_file(run.deck, permit.pollutants)}
    if others := [name for name in permit.pollutants if name not in modeled]:
        cause = f"No run is for {join_names(others, 12)}, so those limits were not compared."
        yield Finding(permit.name, cause, code="permit-pollutant-not-in-file")
    names = [SourceNames(run.deck) for run in runs]
    limited = {row.name for row in permit.limits}
    listed = dict.fromkeys(each.name for each in permit.conditions if each.name not in limited)
    if absent := [name for name in listed if not any(own.sources(name) for own in names)]:
        yield Finding(
            permit.name,
            f"No run has {join_names(absent)}, so those stack data or hours were not compared.",
            "Name the rows as the runs name their sources.",
            code="permit-unknown-source",
        )
