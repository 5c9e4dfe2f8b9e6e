"""A run that has been read, as the rules see it.

What the control pathway switches on.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Self

from emisfact.common.messages import InputError, bad_input, join_names
from emisfact.core.deck import ModelSource
from emisfact.models.aermod.syntax.cards import Card
from emisfact.models.aermod.syntax.numbers import parse_number
from emisfact.models.aermod.syntax.source_cards import Draft, SourceCards, undefined_source
from emisfact.models.text import readable

PM25_NAMES = ("PM25", "PM-2.5", "PM-25", "PM2.5")
OZONE_METHODS = ("OLM", "PVMRM", "GRSM", "TTRM", "TTRM2")
DEPOSITION_OUTPUTS = ("DEPOS", "DDEP", "WDEP")


@dataclass(frozen=True)
class Options:
    """`is_known` is false for a file of source cards, which may go into any run."""

    is_known: bool
    words: frozenset[str]
    pollutant: str
    modifier: str
    averages: frozenset[str]

    @classmethod
    def of(cls, controls: Mapping[str, Card]) -> Self:
        words, names, averages = (
            controls[keyword].words if keyword in controls else []
            for keyword in ("MODELOPT", "POLLUTID", "AVERTIME")
        )
        return cls(
            is_known="MODELOPT" in controls,
            words=frozenset("DFAULT" if word == "DEFAULT" else word for word in words),
            pollutant=names[0] if names else "",
            modifier="".join(names[1:2]),
            averages=frozenset(word.lstrip("0") for word in averages),
        )

    def has(self, *words: str) -> bool:
        return not self.words.isdisjoint(words)

    def lacks(self, *words: str) -> bool:
        """Whether the run is known to have none of these."""
        return self.is_known and not self.has(*words)

    @property
    def checks_dates(self) -> bool:
        if self.has("WARNCHKD"):
            return False
        return self.has("DFAULT") or not self.has("NOCHKD", "SCREEN")

    @property
    def short_averages(self) -> frozenset[str]:
        return self.averages - {"PERIOD", "ANNUAL"}

    @property
    def has_design_values(self) -> bool:
        """Whether results are ranked by year and averaged, as for the national standards."""
        if self.modifier in ("H1H", "H2H", "INC") or not self.checks_dates:
            return False
        if self.pollutant in ("SO2", "NO2"):
            return self.short_averages == {"1"}
        return self.pollutant in PM25_NAMES


@dataclass(frozen=True)
class RunFacts:
    """`outline` maps cards, in order, to the number of sources defined before them.

    Of consecutive cards that define sources or receptors, it has only the first.
    """

    sources: SourceCards
    outline: Mapping[Card, int]
    options: Options

    @cached_property
    def _by_keyword(self) -> dict[str, list[Card]]:
        found: dict[str, list[Card]] = {}
        for card in self.outline:
            found.setdefault(card.keyword, []).append(card)
        return found

    @cached_property
    def _position(self) -> dict[Card, int]:
        return {card: position for position, card in enumerate(self.outline)}

    @cached_property
    def is_whole(self) -> bool:
        """False for an excerpt, of which no card can be said to be missing."""
        pathways = {card.pathway for card in self.outline}
        return bool(self.cards("RUNORNOT")) or {"CO", "OU"} <= pathways

    @property
    def knows_all_cards(self) -> bool:
        return self.is_whole and not self.sources.run.lacks_a_file

    @property
    def drafts(self) -> Sequence[Draft]:
        return list(self.sources.drafts.values())

    def cards(self, *keywords: str) -> list[Card]:
        """In the order of the run."""
        found = [card for keyword in keywords for card in self._by_keyword.get(keyword, ())]
        return sorted(found, key=self._position.__getitem__) if keywords[1:] else found

    def precedes(self, keyword: str, card: Card) -> bool:
        return any(self._position[c] < self._position[card] for c in self.cards(keyword)[:1])

    def stop(self, at: Card | ModelSource, cause: str, remedy: str) -> None:
        self.sources.deck.report("stops", at.where, cause, remedy)

    def stop_sources(self, drafts: Iterable[Draft], cause: str, remedy: str) -> None:
        """One finding for all of them, if any. `cause` has `{}` for their ids."""
        if sources := [draft.source for draft in drafts]:
            self.stop(sources[0], cause.format(join_names([s.id for s in sources])), remedy)

    @contextmanager
    def refusing(self, card: Card) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.sources.refuse(card.where, error)

    def source(self, card: Card, name: str, code: str = "E300") -> Draft:
        draft = self.sources.drafts.get(name)
        if draft is None or draft.number >= self.outline[card]:
            raise undefined_source(name, code)
        return draft

    def named(self, card: Card, field: str, code: str = "E300") -> list[Draft]:
        """The sources of an id or a range, among those defined before the card."""
        if "-" not in field:
            return [self.source(card, field, code)]
        return self.sources.covered(card, field, self.outline[card])

    def members(self, card: Card, fields: Iterable[str], code: str = "E300") -> list[Draft]:
        """The same for many fields, each of whose faults is reported."""
        found: list[Draft] = []
        for field in fields:
            try:
                found += self.named(card, field, code)
            except InputError as error:
                self.sources.refuse(card.where, error)
        return found


def fields_of(card: Card, least: int, most: int | None, legend: str) -> list[str]:
    """The card's fields, whose number must lie within these bounds."""
    words = card.words
    if len(words) < least or (most is not None and len(words) > most):
        code = "E202" if len(words) > least else "E201" if words else "E200"
        amount = "many" if code == "E202" else "few"
        raise bad_input(f"{card.keyword} has too {amount} fields ({code}).", f"Give {legend}.")
    return words


def fraction(field: str, name: str, code: str) -> float:
    if not 0 <= (value := parse_number(field)) <= 1:
        raise bad_input(f"The {name} is {readable(field)} ({code}).", "Give one from 0 to 1.")
    return value
