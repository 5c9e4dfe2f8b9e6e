"""Which of a project's sources a user's run already holds."""

from collections import Counter
from dataclasses import dataclass

from emisfact.core.deck import Deck, ModelSource
from emisfact.core.emissions import Emissions
from emisfact.core.errors import Problem, bad_input, listing
from emisfact.core.names import legal_id
from emisfact.core.plan import Piece, Plan

_SIZE_TOLERANCE = 0.02


@dataclass
class Match:
    """`existing` pieces have the run's own geometry; `added` ones have the project's."""

    existing: list[Piece]
    added: list[Piece]
    notes: list[Problem]

    @property
    def pieces(self) -> list[Piece]:
        return self.existing + self.added


def match_run(emissions: Emissions, plan: Plan, deck: Deck, id_width: int) -> Match:
    """By the source's own id, else by the ids of its pieces, else by its shortened id."""
    theirs = {source.id: source for source in deck.sources}
    repeated = {name for name, n in Counter(s.id for s in deck.sources).items() if n > 1}
    planned: dict[int, list[Piece]] = {}
    for piece in plan.pieces:
        planned.setdefault(piece.source, []).append(piece)
    spoken_for = {piece.model.id for piece in plan.pieces} | {
        s.id.upper() for s in emissions.sources
    }
    match = Match([], [], [])
    claimed: set[str] = set()
    for index, pieces in planned.items():
        source = emissions.sources[index]
        own, short = source.id.upper(), legal_id(source.id, id_width)
        ids = [piece.model.id for piece in pieces]
        if own in theirs and own not in claimed:
            found = [Piece(index, 1.0, theirs[own])]
        elif all(name in theirs for name in ids):
            found = [Piece(index, piece.share, theirs[piece.model.id]) for piece in pieces]
        elif short in theirs and short not in spoken_for | claimed:
            found = [Piece(index, 1.0, theirs[short])]
        else:
            found = []
        names = {piece.model.id for piece in found}
        if (not found and not theirs.keys().isdisjoint(ids)) or names & (claimed | repeated):
            raise bad_input(
                f"It is not clear which sources of {deck.name} stand for '{source.id}'.",
                "Rename it in the project or in the run, so that it matches one source or none.",
                source.where,
            )
        claimed |= names
        match.existing += found
        match.added += [] if found else pieces
        if found and source.original is None:
            match.notes += _differences(
                source.id, [p.model for p in pieces], [p.model for p in found]
            )
    if others := [name for name in theirs if name not in claimed]:
        match.notes.append(
            Problem(
                deck.name,
                f"The project does not have {listing(others)}; each keeps the rates that it has.",
                "Check that those rates are right for every pollutant that you run.",
            )
        )
    if match.added:
        added = list(dict.fromkeys(emissions.sources[piece.source].id for piece in match.added))
        match.notes.append(
            Problem(
                deck.name,
                f"New to the run, and added to its copy: {listing(added)}.",
                "Give them downwash, deposition or urban settings if they need any.",
            )
        )
    return match


def _differences(name: str, ours: list[ModelSource], theirs: list[ModelSource]) -> list[Problem]:
    ratio = sum(source.size for source in theirs) / sum(source.size for source in ours)
    if not all(source.size > 0 for source in theirs):
        raise bad_input(
            f"The run gives '{name}' no area or length, so it cannot emit.",
            "Correct its geometry in the run.",
            theirs[0].where,
        )
    if abs(ratio - 1) < _SIZE_TOLERANCE:
        return []
    return [
        Problem(
            theirs[0].where,
            f"'{name}' has another type or size in the run than in the project.",
            "The run's geometry is kept, and its rate is set so that the mass is right.",
        )
    ]
