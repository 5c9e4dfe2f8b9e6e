"""Which of a project's sources a user's run already holds."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import shapely

from emisfact.common.messages import Assumption, Problem, bad_input, join_names
from emisfact.common.names import legal_id
from emisfact.core.deck import Deck, ModelSource
from emisfact.core.plan import ModelPlan, Piece
from emisfact.core.rates.emissions import Emissions

_SIZE_TOLERANCE = 0.02
_SAME_PLACE_M = 2.0


@dataclass
class SourceMatch:
    """The pieces that carry a project's emissions in a copy of a user's run.

    `existing` pieces are sources that the run already has, and keep the run's geometry. `added`
    pieces have the project's. `others` are the ids of the run's sources that the project lacks.
    """

    existing: list[Piece]
    added: list[Piece]
    notes: list[Problem]
    others: list[str] = field(default_factory=list)

    @property
    def pieces(self) -> list[Piece]:
        return self.existing + self.added


def match_run(
    emissions: Emissions, plan: ModelPlan, deck: Deck, id_width: int, notes_others: bool = True
) -> SourceMatch:
    """Pair each of the plan's sources with the run's sources that stand for it.

    A source is looked for by its own id, then by the ids of its pieces, then by its id shortened to
    `id_width`, and then by its id without punctuation. A caller that reports `others` itself turns
    `notes_others` off.
    """
    theirs = {source.id: source for source in deck.sources}
    repeated = {name for name, n in Counter(s.id for s in deck.sources).items() if n > 1}
    planned: dict[int, list[Piece]] = {}
    for piece in plan.pieces:
        planned.setdefault(piece.source, []).append(piece)
    spoken_for = {piece.model.id for piece in plan.pieces} | {
        s.id.upper() for s in emissions.sources
    }
    match = SourceMatch([], [], [])
    claimed: set[str] = set()
    twins = _twins([s.id.upper() for s in emissions.sources], theirs.keys() - spoken_for)
    respelt: list[str] = []
    for index, pieces in planned.items():
        source = emissions.sources[index]
        full, short = source.id.upper(), legal_id(source.id, id_width)
        ids = [piece.model.id for piece in pieces]
        if full in theirs and full not in claimed:
            found = [Piece(index, 1.0, theirs[full])]
        elif all(name in theirs for name in ids):
            found = [Piece(index, piece.share, theirs[piece.model.id]) for piece in pieces]
        elif short in theirs and short not in spoken_for | claimed:
            found = [Piece(index, 1.0, theirs[short])]
        elif twin := twins.get(full):
            found = [Piece(index, 1.0, theirs[twin])]
            respelt.append(f"{source.id} is {twin}")
        else:
            found = []
        names = {piece.model.id for piece in found}
        if (not found and not theirs.keys().isdisjoint(ids)) or names & (claimed | repeated):
            raise bad_input(
                f"It is not clear which sources of {deck.name} stand for '{source.id}'.",
                "Rename it in the project or in the run, so that it matches one source or none.",
                source.where,
                code="ambiguous-source-match",
                about=source.id,
            )
        claimed |= names
        match.existing += found
        match.added += [] if found else pieces
        if found and source.original is None:
            match.notes += _compare_sizes(
                source.id, [p.model for p in pieces], [p.model for p in found]
            )
    if respelt:
        cause = f"But for punctuation, {join_names(respelt, 12)} in the run, and is taken for it."
        remedy = "If they are different sources, give them names that differ in more."
        match.notes.append(Problem(deck.name, cause, remedy, code="matched-without-punctuation"))
    match.others = [name for name in theirs if name not in claimed]
    if match.others and notes_others:
        match.notes.append(others_note(deck.name, match.others))
    if match.added:
        added = list(dict.fromkeys(emissions.sources[piece.source].id for piece in match.added))
        match.notes.append(
            Problem(
                deck.name,
                f"New to the run, and added to its copy: {join_names(added)}.",
                "They get no building downwash; for that, add them to the run.",
                code="sources-added-to-run",
            )
        )
        match.notes += _assume_distinct(
            emissions, match.added, [theirs[name] for name in match.others]
        )
    return match


def _twins(ours: Sequence[str], theirs: Iterable[str]) -> dict[str, str]:
    """Return, for each of our ids, the run's id that differs from it only in punctuation.

    Where several ids on either side are that alike, none of them is paired.
    """

    def by_parts(names: Iterable[str]) -> dict[tuple[str, ...], list[str]]:
        found: dict[tuple[str, ...], list[str]] = {}
        for name in names:
            found.setdefault(tuple(re.findall(r"[^\W\d_]+|\d+", name)), []).append(name)
        return found

    if not (unmatched := by_parts(theirs)):
        return {}
    pairs = ((own, unmatched.get(parts, [])) for parts, own in by_parts(ours).items() if parts)
    return {own[0]: other[0] for own, other in pairs if len(own) == len(other) == 1}


def others_note(run: str, others: Sequence[str]) -> Problem:
    """Return the note that these sources of the run are not in the project."""
    return Problem(
        run,
        f"The project does not have {join_names(others)}; each keeps the rates that it has.",
        "Check that those rates are right for every pollutant that you run.",
        code="sources-only-in-run",
    )


def _assume_distinct(
    emissions: Emissions, added: Sequence[Piece], others: Sequence[ModelSource]
) -> list[Problem]:
    """Return an assumption if an added source lies in the same place as one of the run's.

    The two may be one source under different ids, which the copy would count twice.
    """
    placed = [source for source in others if source.points]
    if not placed:
        return []
    ours = [shapely.MultiPoint(piece.model.points).envelope for piece in added]
    theirs = [shapely.MultiPoint(source.points).envelope for source in placed]
    near = shapely.STRtree(theirs).query(ours, "dwithin", distance=_SAME_PLACE_M)
    pairs = {
        f"{emissions.sources[added[a].source].id} and {placed[b].id}": placed[b]
        for a, b in near.T.tolist()
        if shapely.hausdorff_distance(ours[a], theirs[b]) <= _SAME_PLACE_M
    }
    if not pairs:
        return []
    return [
        Assumption(
            next(iter(pairs.values())).where,
            "A source of the project and one of the run lie in one place, but have different ids, "
            f"so both emit in the copy: {join_names(list(pairs))}.",
            "If they are one source, give them one id. If not, add the project's to the run.",
            code="sources-in-one-place",
        )
    ]


def _compare_sizes(name: str, ours: list[ModelSource], theirs: list[ModelSource]) -> list[Problem]:
    """Return an assumption if a source's area or length in the run is not that in the project."""
    ratio = sum(source.size for source in theirs) / sum(source.size for source in ours)
    if not all(source.size > 0 for source in theirs):
        raise bad_input(
            f"The run gives '{name}' no area or length, so it cannot emit.",
            "Correct its geometry in the run.",
            theirs[0].where,
            code="run-source-without-size",
            about=name,
        )
    if abs(ratio - 1) < _SIZE_TOLERANCE:
        return []
    return [
        Assumption(
            theirs[0].where,
            f"'{name}' has another type or size in the run than in the project. "
            "The run's geometry is kept, and its rate is set so that the mass is right.",
            "Make the two agree, or take the sources from the run.",
            code="run-source-differs",
            about=name,
        )
    ]
