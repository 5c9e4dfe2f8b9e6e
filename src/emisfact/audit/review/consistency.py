"""The runs of a submittal against each other, and each listing against its input."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import replace

from emisfact.audit.averaging import Averaging
from emisfact.audit.differences import DisplayUnit
from emisfact.audit.permit.names import Intermittent, SourceNames
from emisfact.audit.releases import RELEASE_TOLERANCE, as_difference, release_changes
from emisfact.audit.review.findings import Finding, mismatch, missing_source
from emisfact.audit.run_folder import RunFile
from emisfact.audit.totals import has_stand_ins, is_emitting
from emisfact.common.messages import join_names
from emisfact.common.names import substance_key
from emisfact.comparison.change import Change
from emisfact.comparison.words import describe, summarize
from emisfact.core.deck import ModelSource
from emisfact.models.run_files import weather_station

# Changes to a run that leave its concentrations as they were.
_HARMLESS = ("title", "outputs")
_PARTICLES = frozenset({"PM", "TSP", "PM10", "PM25"})
_FROM_LISTING = ("aermod-reported-error", "aermod-listing-no-hours")

# For each source or road, its pieces in each run that has it.
_Pieces = dict[str, dict[RunFile, list[ModelSource]]]


def listing_findings(run: RunFile) -> Iterator[Finding]:
    """Yield the errors in a run's listing, and how the listing differs from the input."""
    if not (listing := run.listing):
        return
    reported = (problem for problem in listing.deck.findings if problem.code in _FROM_LISTING)
    yield from (Finding.of(problem, run.name) for problem in reported)
    # A run that failed in its setup may have printed too little to compare.
    is_cut_short = bool(listing.deck.stops) and "outputs" not in listing.deck.options
    changes = [] if is_cut_short else run.changes_since(listing)
    if serious := [change for change in changes if change.kind not in _HARMLESS]:
        lines = summarize(serious)
        more = f"; and {len(lines) - 2:,} more" if lines[2:] else ""
        yield Finding(
            listing.name,
            f"{listing.name} was not made from this input. From the listing to the input: "
            f"{'; '.join(lines[:2])}{more}.",
            "Ask which is right, and for the run to be made again.",
            "fault",
            code="listing-not-from-input",
            runs=(run.name,),
            source=serious[0].source,
        )
    elif changes:
        cause = "The input's title or outputs were edited after its listing was made."
        yield Finding(listing.name, cause, code="input-edited-after-run", runs=(run.name,))


def sites_of(runs: Sequence[RunFile]) -> list[list[RunFile]]:
    """Return the runs sorted into those of one model and one site.

    Unrelated runs may each have a STACK1 at the origin. So two runs are of one site only if a
    source that they share lies in one place elsewhere, is the same throughout, or has one weather.
    """
    sites: list[tuple[set[Hashable], list[RunFile]]] = []
    for run in runs:
        deck, station = run.deck, weather_station(run.deck)
        signs: set[Hashable] = set()
        for source in deck.sources:
            place = source.points if any(map(any, source.points)) else source.parameters
            signs |= {(deck.model, source.id, station), (deck.model, source.id, place)}
        same = [site for site in sites if not signs.isdisjoint(site[0])]
        sites = [site for site in sites if site not in same]
        members = [member for _, others in same for member in others]
        sites.append((signs.union(*(own for own, _ in same)), [*members, run]))
    return [sorted(members, key=runs.index) for _, members in sites]


def release_findings(runs: Sequence[RunFile]) -> Iterator[Finding]:
    """Yield the sources whose place, release or buildings differ between the runs of one site.

    What most runs have is taken to be right.
    """
    buildings = {run: _buildings(run) for run in runs}
    for by_run in _pieces(runs).values():
        alike: dict[Hashable, list[RunFile]] = defaultdict(list)
        for run, pieces in by_run.items():
            own = [(s.type, s.outlet, s.location, s.parameters, s.points) for s in pieces]
            alike[(*own, tuple(buildings[run].get(pieces[0].id, ())))].append(run)
        usual, *others = sorted(alike.values(), key=len, reverse=True)
        for odd in others:
            findings = list(_differences(by_run, usual, odd))
            if len(odd) == len(usual) and not any(each.likely_cause for each in findings):
                turned = list(_differences(by_run, odd, usual))
                if any(each.likely_cause for each in turned):
                    findings = turned
                else:  # Nothing tells which of the two is right.
                    both = tuple(run.name for run in (*odd, *usual))
                    findings = [replace(each, runs=both) for each in findings]
            yield from findings


def _differences(
    by_run: dict[RunFile, list[ModelSource]], usual: Sequence[RunFile], odd: Sequence[RunFile]
) -> Iterator[Finding]:
    old, new, names = usual[0], odd[0], tuple(run.name for run in odd)
    reference = (
        old.name if len(usual) == len(odd) or not usual[1:] else f"{len(usual):,} other runs"
    )
    own = f"in {new.name}" if len(usual) == len(odd) else ""
    where, code = by_run[new][0].where, "release-differs-between-runs"
    changes = release_changes(old.deck, by_run[old], new.deck, by_run[new])
    numeric = [change for change in changes if _is_numeric(change)]
    differences = [as_difference(change, RELEASE_TOLERANCE, where) for change in numeric]
    wrong = [each for each in differences if each and not each.agrees]
    is_other_load = {(d.figure, d.cause) for d in wrong} == {
        ("temperature", None),
        ("velocity", None),
    }
    for each in wrong:
        finding = mismatch(each, each.unit or DisplayUnit("", 1), names, reference, code, own)
        if is_other_load:
            remedy = "Its temperature and velocity both differ, as they would at another load."
            finding = replace(finding, severity="note", remedy=remedy)
        yield finding
    # One building dimension stands for all five.
    for change in {c.kind: c for c in reversed(changes) if c not in numeric}.values():
        yield Finding(
            where,
            f"{change.source}, from {old.name} to {new.name}: {describe(change)}.",
            severity="fault",
            code=code,
            runs=names,
            source=change.source,
            figure=change.name,
        )


def _is_numeric(change: Change) -> bool:
    are_numbers = isinstance(change.old, float) and isinstance(change.new, float)
    return change.kind == "moved" or (change.kind == "parameter" and are_numbers)


def _buildings(run: RunFile) -> dict[str, list[object]]:
    found: dict[str, list[object]] = defaultdict(list)
    for option in run.deck.options.get("building", ()):
        found[option.source].append((option.name, option.value))
    return found


def _pieces(runs: Sequence[RunFile]) -> _Pieces:
    """Return the sources by name. A road is known by its comments in any of the runs.

    Vendors number a road's pieces anew in each run, so a run's own comments come first.
    """
    roads = {source.id: source.road for run in runs for source in run.deck.sources if source.road}
    found: _Pieces = defaultdict(dict)
    for run in runs:
        has_comments = any(source.road for source in run.deck.sources)
        for source in run.deck.sources:
            if not source.is_stand_in:
                road = source.road if has_comments else roads.get(source.id, "")
                found[road or source.id].setdefault(run, []).append(replace(source, road=road))
    return found


def absence_findings(
    runs: Sequence[RunFile],
    intermittent: Intermittent,
    is_judged: Callable[[RunFile, Sequence[ModelSource], RunFile], bool],
    has_reference: bool,
) -> Iterator[Finding]:
    """Yield the sources that a run lacks, though other runs of its site have them.

    `is_judged(run, pieces, other)` says whether a permit or project has already settled if `run`
    needs what `other` models as those pieces. With such a reference, any other source is a
    neighbor's, and its absence is only a note.
    """
    names = {run: SourceNames(run.deck) for run in runs}
    doubtful: dict[str, list[str]] = defaultdict(list)
    for name, by_run in _pieces(runs).items():
        having = [run for run, pieces in by_run.items() if any(map(is_emitting, pieces))]
        lacking = [run for run in runs if run not in by_run and not has_stand_ins(run.deck)]
        if not having:
            continue
        # Runs for one standard, with and without it, are alternatives: a project and its neighbors.
        is_optional = not {run.purpose for run in having}.isdisjoint(r.purpose for r in lacking)
        for run in lacking:
            averaging = Averaging.of(run.deck.averaging_times)
            if is_judged(run, by_run[having[0]], having[0]) or (
                averaging.is_one_hour and intermittent.covers(name, names[having[0]])
            ):
                continue
            same = [other for other in having if _pollutants(other) & _pollutants(run)]
            if same and not is_optional and not has_reference:
                yield missing_source(
                    name, run.name, averaging, join_names([o.name for o in same], 2)
                )
            elif same or _is_expected(run, having):
                doubtful[name].append(run.name)
    alike: dict[tuple[str, ...], list[str]] = defaultdict(list)
    for name, lacking_names in doubtful.items():
        alike[tuple(lacking_names)].append(name)
    for run_names, sources in alike.items():
        cause = f"Only other runs have {join_names(sources)}."
        yield Finding("", cause, code="source-not-in-every-run", runs=run_names)


def _pollutants(run: RunFile) -> set[str]:
    return set(map(substance_key, run.deck.pollutants))


def _is_expected(run: RunFile, having: Sequence[RunFile]) -> bool:
    """Return True if a source of other pollutants is likely to emit this run's too.

    One of particles emits every size, and one of a gas burns fuel, which makes particles as well.
    """
    emitted = set().union(*map(_pollutants, having))
    return bool(_pollutants(run) & _PARTICLES) or len(emitted - _PARTICLES) > 1
