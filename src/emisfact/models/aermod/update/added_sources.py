"""What a run's options demand of the sources that its copy gains."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

from emisfact.common.fixes import BLANK, Blank, Option
from emisfact.common.messages import (
    Assumption,
    Fix,
    InputError,
    Problem,
    bad_input,
    join_names,
    suggest,
)
from emisfact.common.names import name_key
from emisfact.core.plan import Piece
from emisfact.core.rates.emissions import Emissions
from emisfact.core.sources import Source
from emisfact.models.aermod.rules.facts import DEPOSITION_OUTPUTS, OZONE_METHODS
from emisfact.models.aermod.syntax.cards import Card
from emisfact.models.aermod.syntax.ids import IdIndex, exact_ranges
from emisfact.models.aermod.syntax.source_types import is_stack
from emisfact.models.aermod.update.edits import RunEditor
from emisfact.models.aermod.update.pollutants import DEPOSITION, SOURCE_DEPOSITION
from emisfact.models.aermod.write.cards import wrapped_cards
from emisfact.models.text import readable


class _CardEffect(NamedTuple):
    """What one card does to a source: the group that it joins, or the values that it gets."""

    keyword: str
    group: str = ""
    values: str = ""


@dataclass(frozen=True)
class _RequiredCards:
    """Cards that an added source may need. `what` names them in messages.

    `error_id` is the error that AERMOD gives for a source without them, if any. `has_default` says
    that the run has a value for such a source.
    """

    what: str
    keywords: tuple[str, ...]
    error_id: str = ""
    has_default: bool = False


@dataclass
class AddedSources:
    """Gives the added `pieces` the cards that the run's own sources have.

    `like` gives, for a group or source of the project, the run's source whose cards it takes.
    `everything` holds all the ids of the copy.
    """

    edits: RunEditor
    emissions: Emissions
    pieces: Sequence[Piece]
    everything: IdIndex
    like: Mapping[str, str]
    notes: list[Problem] = field(default_factory=list)

    def add_required_cards(self, insertion: Card) -> None:
        """Insert those cards before `insertion`, where the pieces' own must already stand."""
        edits = self.edits
        self._refuse_unfit_types()
        for card in edits.find("OLMGROUP", "HBPSRCID"):
            if edits.words(card) == ["ALL"]:  # It covers only the LOCATION cards above it.
                edits.drop(card)
                edits.insert(insertion, [f"SO {card.keyword} ALL"])
        caught = self._caught_by_groups()
        for need in self._needs():
            theirs = self._effects(need.keywords)
            pieces = [p for p in self.pieces if (need.keywords[0], p.model.id) not in caught]
            if any(theirs.values()) and pieces:
                self._write(self._choose(need, theirs, pieces), theirs, insertion)

    def _needs(self) -> Iterator[_RequiredCards]:
        edits, options = self.edits, set(self.edits.words_of("MODELOPT"))
        is_depleted = not options >= {"NODRYDPLT", "NOWETDPLT"}
        is_deposited = is_depleted or options.intersection(DEPOSITION.options)
        error_id = "E242" if is_deposited and not edits.find("GASDEPVD") else ""
        yield _RequiredCards("particle or gas properties", SOURCE_DEPOSITION, error_id)
        if options.intersection(OZONE_METHODS):
            has_default = bool(edits.find("NO2STACK"))
            yield _RequiredCards(
                "NO2 ratio", ("NO2RATIO",), "" if has_default else "E336", has_default
            )
        if edits.words_of("URBANSRC") != ["ALL"]:
            yield _RequiredCards("urban setting", ("URBANSRC",))
        if any(is_stack(piece.model) for piece in self.pieces):
            yield _RequiredCards("setting for highly buoyant plumes", ("HBPSRCID",))
        yield _RequiredCards("OLM group", ("OLMGROUP",))
        yield _RequiredCards("PSD group", ("PSDGROUP",), "E317")

    def _effects(self, keywords: Sequence[str]) -> dict[str, list[_CardEffect]]:
        """Return what the cards with these keywords do to each of the run's sources."""
        edits, defined, groups = self.edits, IdIndex(), dict[str, None]()
        found: dict[str, list[_CardEffect]] = {}
        has_cities = len(edits.find("URBANOPT")) > 1
        for card in edits.find("LOCATION", *keywords):
            first, *rest = map(readable, card.text.split() or [""])
            if card.keyword == "LOCATION":
                defined.add(first)
                found[first] = []
                continue
            if card.keyword == "HBPSRCID" or (card.keyword == "URBANSRC" and not has_cities):
                targets, effect = [first, *rest], _CardEffect(card.keyword)
            elif card.keyword == "URBANSRC":
                targets, effect = rest, _CardEffect(card.keyword, first)
            elif card.keyword.endswith("GROUP"):
                groups.setdefault(first)  # A card that returns to a group adds to the latest.
                targets, effect = rest, _CardEffect(card.keyword, next(reversed(groups)))
            else:
                targets, effect = [first], _CardEffect(card.keyword, values=" ".join(rest))
            names = [name for target in targets for name in _members(target, defined)]
            for name in names:
                if name in found and (effect.values or effect not in found[name]):
                    found[name].append(effect)
        return found

    def _choose(
        self, need: _RequiredCards, theirs: Mapping[str, list[_CardEffect]], pieces: Sequence[Piece]
    ) -> dict[str, list[_CardEffect]]:
        """Return the effects for each added piece.

        They are those of the source that 'like' names, else those that all the run's sources share.
        """
        chosen: dict[str, list[_CardEffect]] = {}
        unmatched_groups: dict[str, None] = {}
        first = next(iter(theirs.values()))
        shared = first if all(effects == first for effects in theirs.values()) else []
        for piece in pieces:
            source = self.emissions.sources[piece.source]
            if example := self._example(source, theirs):
                chosen[piece.model.id] = theirs[example]
            elif not need.has_default:
                chosen[piece.model.id] = shared
                unmatched_groups[source.group] = None
        if groups := list(unmatched_groups):
            where = self.edits.find(*need.keywords)[0].where
            example = next(name for name, effects in theirs.items() if effects)
            remedy = (
                "Name the run's source that they resemble, under [aermod], as in "
                f'like = {{ "{groups[0]}" = "{BLANK}" }}, with an id such as {example}. '
                "Or add them to the run."
            )
            like = Option(
                "This one", {"like": {groups[0]: BLANK}}, Blank(f"its id, as in {example}")
            )
            fix = Fix.choice("aermod", f"Which of the run's sources is '{groups[0]}' like?", like)
            new = f"the sources that are added for {join_names(groups)}"
            if need.error_id and not shared:
                cause = (
                    f"AERMOD needs the {need.what} of {new} ({need.error_id}), and the run's vary."
                )
                raise bad_input(
                    cause,
                    remedy,
                    where,
                    code="aermod-added-sources-need-cards",
                    about=need.keywords[0],
                    fix=fix,
                )
            cause = (
                f"The {need.what} of all the run's sources is given to {new} too."
                if shared
                else f"The run's sources differ in their {need.what}, so {new} get none."
            )
            self.notes.append(
                Assumption(
                    where,
                    cause,
                    remedy,
                    code="aermod-added-sources-cards-assumed",
                    about=need.keywords[0],
                    fix=fix,
                )
            )
        return chosen

    def _example(self, source: Source, theirs: Mapping[str, object]) -> str:
        """Return the id of the run's source that 'like' names for this one, or ""."""
        like = {name_key(name): example.upper() for name, example in self.like.items()}
        example = like.get(name_key(source.id)) or like.get(name_key(source.group), "")
        if example and example not in theirs:
            raise bad_input(
                f"The run has no source '{example}', which 'like' names for {source.id}.",
                suggest(example, theirs),
                self.edits.run.main.name,
                code="aermod-unknown-like-source",
                about=example,
            )
        return example

    def _write(
        self,
        chosen: dict[str, list[_CardEffect]],
        theirs: dict[str, list[_CardEffect]],
        insertion: Card,
    ) -> None:
        edits = self.edits
        if any(effect.keyword == "OLMGROUP" for effects in chosen.values() for effect in effects):
            # A group's cards must stand together, so all are written anew.
            chosen = theirs | chosen
            for card in edits.find("OLMGROUP"):
                edits.drop(card)
        members: dict[_CardEffect, list[str]] = {}
        for name, effects in chosen.items():
            for effect in effects:
                if effect.values:
                    edits.insert(insertion, [f"SO {effect.keyword} {name} {effect.values}"])
                else:
                    members.setdefault(effect, []).append(name)
        for effect, names in members.items():
            fields = exact_ranges(names, self.everything, insertion.where)
            before = insertion
            if effect.keyword == "PSDGROUP":
                before = next(c for c in edits.find("PSDGROUP") if effect.group in c.text.split())
            edits.insert(before, wrapped_cards(f"SO {effect.keyword} {effect.group}", fields))

    def _caught_by_groups(self) -> set[tuple[str, str]]:
        """Return (keyword, id) for each added source that a range of the run's groups covers.

        The run's groups come last, so their ranges also apply to the sources that are added.
        """
        added, caught = IdIndex(piece.model.id for piece in self.pieces), set()
        for card in self.edits.find("SRCGROUP", "PSDGROUP"):
            group, *targets = self.edits.words(card) or [""]
            if names := [n for target in targets if "-" in target for n in _members(target, added)]:
                caught |= {(card.keyword, name) for name in names}
                self.notes.append(
                    Assumption(
                        card.where,
                        f"A range puts the added {join_names(names)} in the run's group {group}.",
                        "If that is right, add them to the run. If not, give them other ids.",
                        code="aermod-added-source-in-range",
                        about=group,
                    )
                )
        return caught

    def _refuse_unfit_types(self) -> None:
        options = set(self.edits.words_of("MODELOPT"))
        for piece in self.pieces:
            kind, remedy = piece.model.type, "Add it to the run yourself, with what it needs."
            fix = None
            if kind == "BUOYLINE":
                reason = "a buoyant line needs a BLPINPUT card of its own (E507)"
            elif kind in ("RLINEXT", "SWPOINT") and "ALPHA" not in options:
                reason = f"{kind} needs the option ALPHA (E198)"
            elif kind.startswith("RLINE") and options.intersection(DEPOSITION_OUTPUTS):
                reason = f"AERMOD computes no deposition for {kind} (E251)"
                remedy = 'Set roads = "line" or "volume" under [aermod].'
                fix = Fix.setting("aermod", "roads", "line", "volume")
            elif self.edits.words_of("ARCFTSRC") == ["ALL"]:
                reason = "ARCFTSRC ALL would make it an aircraft"
                remedy = "List the aircraft by their ids on that card."
            else:
                continue
            name = self.emissions.sources[piece.source].id
            cause = f"'{name}' cannot be added to the run: {reason}."
            raise bad_input(
                cause,
                remedy,
                self.edits.run.main.name,
                code="aermod-source-cannot-be-added",
                about=name,
                fix=fix,
            )


def _members(target: str, defined: IdIndex) -> list[str]:
    """Return the ids that one field of a card names."""
    if "-" not in target:
        return [target]
    with suppress(InputError):  # A range that runs backwards is a fault of the run itself.
        return defined.covered(target)
    return []
