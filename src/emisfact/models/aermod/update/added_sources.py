"""What a run's options demand of the sources that its copy gains."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

from emisfact.common.messages import Assumption, InputError, Problem, bad_input, join_names, suggest
from emisfact.common.names import name_key
from emisfact.core.plan import Piece
from emisfact.core.rates.emissions import Emissions
from emisfact.core.sources import Source
from emisfact.models.aermod.rules.facts import DEPOSITION_OUTPUTS, OZONE_METHODS
from emisfact.models.aermod.syntax.cards import Card
from emisfact.models.aermod.syntax.ids import IdIndex, exact_ranges
from emisfact.models.aermod.update.edits import Edits
from emisfact.models.aermod.update.pollutants import DEPOSITION, SOURCE_DEPOSITION
from emisfact.models.aermod.write.cards import listing_cards
from emisfact.models.text import readable


class _Setting(NamedTuple):
    """One card's word on a source: the group that it joins, or the values that it gets."""

    keyword: str
    group: str = ""
    values: str = ""


@dataclass(frozen=True)
class _Need:
    """`demand` is the error that AERMOD gives for a source without these cards, if any."""

    what: str
    keywords: tuple[str, ...]
    demand: str = ""
    has_default: bool = False


@dataclass
class Additions:
    """`like` gives, for a group or source of the project, the run's source whose cards it takes."""

    edits: Edits
    emissions: Emissions
    pieces: Sequence[Piece]
    everything: IdIndex
    like: Mapping[str, str]
    notes: list[Problem] = field(default_factory=list)

    def equip(self, insertion: Card) -> None:
        """Their own cards must already stand before `insertion`."""
        edits = self.edits
        self._refuse_unfit_types()
        for card in edits.find("OLMGROUP"):
            if edits.words(card) == ["ALL"]:  # It must follow every LOCATION (E140).
                edits.drop(card)
                edits.insert(insertion, ["SO OLMGROUP ALL"])
        caught = self._caught_by_groups()
        for need in self._needs():
            theirs = self._settings(need.keywords)
            pieces = [p for p in self.pieces if (need.keywords[0], p.model.id) not in caught]
            if any(theirs.values()) and pieces:
                self._write(self._choose(need, theirs, pieces), theirs, insertion)

    def _needs(self) -> Iterator[_Need]:
        edits, options = self.edits, set(self.edits.words_of("MODELOPT"))
        is_depleted = not options >= {"NODRYDPLT", "NOWETDPLT"}
        is_deposited = is_depleted or options.intersection(DEPOSITION.options)
        demand = "E242" if is_deposited and not edits.find("GASDEPVD") else ""
        yield _Need("particle or gas properties", SOURCE_DEPOSITION, demand)
        if options.intersection(OZONE_METHODS):
            has_default = bool(edits.find("NO2STACK"))
            yield _Need("NO2 ratio", ("NO2RATIO",), "" if has_default else "E336", has_default)
        if edits.words_of("URBANSRC") != ["ALL"]:
            yield _Need("urban setting", ("URBANSRC",))
        yield _Need("OLM group", ("OLMGROUP",))
        yield _Need("PSD group", ("PSDGROUP",), "E317")

    def _settings(self, keywords: Sequence[str]) -> dict[str, list[_Setting]]:
        """For each of the run's sources."""
        edits, defined, groups = self.edits, IdIndex(), dict[str, None]()
        found: dict[str, list[_Setting]] = {}
        has_cities = len(edits.find("URBANOPT")) > 1
        for card in edits.find("LOCATION", *keywords):
            first, *rest = map(readable, card.text.split() or [""])
            if card.keyword == "LOCATION":
                defined.add(first)
                found[first] = []
                continue
            if card.keyword == "URBANSRC" and not has_cities:
                targets, setting = [first, *rest], _Setting(card.keyword)
            elif card.keyword == "URBANSRC":
                targets, setting = rest, _Setting(card.keyword, first)
            elif card.keyword.endswith("GROUP"):
                groups.setdefault(first)  # A card that returns to a group adds to the latest.
                targets, setting = rest, _Setting(card.keyword, next(reversed(groups)))
            else:
                targets, setting = [first], _Setting(card.keyword, values=" ".join(rest))
            for name in (name for target in targets for name in _members(target, defined)):
                if name in found and (setting.values or setting not in found[name]):
                    found[name].append(setting)
        return found

    def _choose(
        self, need: _Need, theirs: Mapping[str, list[_Setting]], pieces: Sequence[Piece]
    ) -> dict[str, list[_Setting]]:
        """Those of the source that the user names, else those that all the run's sources share."""
        chosen: dict[str, list[_Setting]] = {}
        open_groups: dict[str, None] = {}
        first = next(iter(theirs.values()))
        shared = first if all(own == first for own in theirs.values()) else []
        for piece in pieces:
            source = self.emissions.sources[piece.source]
            if example := self._example(source, theirs):
                chosen[piece.model.id] = theirs[example]
            elif not need.has_default:
                chosen[piece.model.id] = shared
                open_groups[source.group] = None
        if groups := list(open_groups):
            where = self.edits.find(*need.keywords)[0].where
            example = next(name for name, own in theirs.items() if own)
            remedy = (
                "Name the run's source that they resemble, under [aermod], as in "
                f'like = {{ "{groups[0]}" = "{example}" }}. Or add them to the run.'
            )
            new = f"the sources that are added for {join_names(groups)}"
            if need.demand and not shared:
                cause = (
                    f"AERMOD needs the {need.what} of {new} ({need.demand}), and the run's vary."
                )
                raise bad_input(cause, remedy, where)
            cause = (
                f"The {need.what} of all the run's sources is given to {new} too."
                if shared
                else f"The run's sources differ in their {need.what}, so {new} get none."
            )
            self.notes.append(Assumption(where, cause, remedy))
        return chosen

    def _example(self, source: Source, theirs: Mapping[str, object]) -> str:
        like = {name_key(name): example.upper() for name, example in self.like.items()}
        example = like.get(name_key(source.id)) or like.get(name_key(source.group), "")
        if example and example not in theirs:
            raise bad_input(
                f"The run has no source '{example}', which 'like' names for {source.id}.",
                suggest(example, theirs),
                self.edits.run.main.name,
            )
        return example

    def _write(
        self, chosen: dict[str, list[_Setting]], theirs: dict[str, list[_Setting]], insertion: Card
    ) -> None:
        edits = self.edits
        if any(setting.keyword == "OLMGROUP" for own in chosen.values() for setting in own):
            # A group's cards must stand together, so all are written anew.
            chosen = theirs | chosen
            for card in edits.find("OLMGROUP"):
                edits.drop(card)
        members: dict[_Setting, list[str]] = {}
        for name, settings in chosen.items():
            for setting in settings:
                if setting.values:
                    edits.insert(insertion, [f"SO {setting.keyword} {name} {setting.values}"])
                else:
                    members.setdefault(setting, []).append(name)
        for setting, names in members.items():
            fields = exact_ranges(names, self.everything, insertion.where)
            before = insertion
            if setting.keyword == "PSDGROUP":
                before = next(c for c in edits.find("PSDGROUP") if setting.group in c.text.split())
            edits.insert(before, listing_cards(f"SO {setting.keyword} {setting.group}", fields))

    def _caught_by_groups(self) -> set[tuple[str, str]]:
        """The run's groups come last, so their ranges may cover an added source."""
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
                    )
                )
        return caught

    def _refuse_unfit_types(self) -> None:
        options = set(self.edits.words_of("MODELOPT"))
        for piece in self.pieces:
            kind, remedy = piece.model.type, "Add it to the run yourself, with what it needs."
            if kind == "BUOYLINE":
                reason = "a buoyant line needs a BLPINPUT card of its own (E507)"
            elif kind in ("RLINEXT", "SWPOINT") and "ALPHA" not in options:
                reason = f"{kind} needs the option ALPHA (E198)"
            elif kind.startswith("RLINE") and options.intersection(DEPOSITION_OUTPUTS):
                reason = f"AERMOD computes no deposition for {kind} (E251)"
                remedy = 'Set roads = "line" or "volume" under [aermod].'
            elif self.edits.words_of("ARCFTSRC") == ["ALL"]:
                reason = "ARCFTSRC ALL would make it an aircraft"
                remedy = "List the aircraft by their ids on that card."
            else:
                continue
            name = self.emissions.sources[piece.source].id
            cause = f"'{name}' cannot be added to the run: {reason}."
            raise bad_input(cause, remedy, self.edits.run.main.name)


def _members(target: str, defined: IdIndex) -> list[str]:
    if "-" not in target:
        return [target]
    with suppress(InputError):  # A range that runs backwards is a fault of the run itself.
        return defined.covered(target)
    return []
