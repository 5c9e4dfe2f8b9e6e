"""A run that has been read, as the rules see it, and their means of reporting a stop."""

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Self

from emisfact.common.messages import InputError, bad_input, join_names
from emisfact.models.aermod.syntax.cards import Card
from emisfact.models.aermod.syntax.numbers import parse_number
from emisfact.models.aermod.syntax.source_cards import SourceCards, SourceDraft, undefined_source
from emisfact.models.text import readable

PM25_NAMES = ("PM25", "PM-2.5", "PM-25", "PM2.5")
OZONE_METHODS = ("OLM", "PVMRM", "GRSM", "TTRM", "TTRM2")
DEPOSITION_OUTPUTS = ("DEPOS", "DDEP", "WDEP")
# Under these names, a 0 on GASDEPOS stands for a property that AERMOD knows.
GASES_WITH_DEFAULTS = frozenset(("HG0", "HGII", "TCDD", "BAP", "SO2", "NO2"))


@dataclass(frozen=True)
class ModelOptions:
    """What MODELOPT, POLLUTID and AVERTIME switch on.

    `is_known` is false for a file of source cards, which may go into any run. `words` are the
    options on MODELOPT, and `modifier` is the second field of POLLUTID, such as H1H.
    """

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
        """Return whether MODELOPT has any of these options."""
        return not self.words.isdisjoint(words)

    def lacks(self, *words: str) -> bool:
        """Return whether the run is known to have none of these options."""
        return self.is_known and not self.has(*words)

    @property
    def checks_dates(self) -> bool:
        """Whether AERMOD stops at a gap in the weather's dates."""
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
    """A run's sources, its other cards and its options.

    `outline` maps the cards, in order, to the number of sources defined before each. Of consecutive
    cards that define sources or receptors, it has only the first.
    """

    sources: SourceCards
    outline: Mapping[Card, int]
    options: ModelOptions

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
        """Whether this is a whole run. No card can be said to be missing from an excerpt."""
        pathways = {card.pathway for card in self.outline}
        return bool(self.cards("RUNORNOT")) or {"CO", "OU"} <= pathways

    @property
    def knows_all_cards(self) -> bool:
        """Whether this is a whole run, and all its included files were read."""
        return self.is_whole and not self.sources.run.lacks_a_file

    @property
    def drafts(self) -> Sequence[SourceDraft]:
        return list(self.sources.drafts.values())

    def cards(self, *keywords: str) -> list[Card]:
        """Return the cards of the outline that have these keywords, in the order of the run."""
        found = [card for keyword in keywords for card in self._by_keyword.get(keyword, ())]
        return sorted(found, key=self._position.__getitem__) if keywords[1:] else found

    def precedes(self, keyword: str, card: Card) -> bool:
        """Return whether a card with this keyword comes before `card`."""
        return any(self._position[c] < self._position[card] for c in self.cards(keyword)[:1])

    def stop(
        self, card: Card, cause: str, remedy: str, *, code: str, about: Hashable = None
    ) -> None:
        """Report a stop at a card. It is about the card's keyword, unless `about` says more."""
        about = about or card.keyword
        self.sources.deck.report("stops", card.where, cause, remedy, code=code, about=about)

    def stop_sources(
        self, drafts: Iterable[SourceDraft], cause: str, remedy: str, *, code: str, about: str = ""
    ) -> None:
        """Report one stop for all these sources, if there are any. `cause` has `{}` for their ids.

        It is about those ids, and about a keyword too if `about` gives one.
        """
        if sources := [draft.source for draft in drafts]:
            ids = [source.id for source in sources]
            where, cause = sources[0].where, cause.format(join_names(ids))
            self.sources.deck.report("stops", where, cause, remedy, code=code, about=(about, *ids))

    @contextmanager
    def refusing(self, card: Card) -> Iterator[None]:
        """Report an `InputError` from the block as a stop at this card, and carry on after it."""
        try:
            yield
        except InputError as error:
            self.sources.refuse(card, error)

    def source(self, card: Card, name: str, error_id: str = "E300") -> SourceDraft:
        """Return the source with this id, which must be defined before the card."""
        draft = self.sources.drafts.get(name)
        if draft is None or draft.number >= self.outline[card]:
            raise undefined_source(name, error_id)
        return draft

    def named(self, card: Card, field: str, error_id: str = "E300") -> list[SourceDraft]:
        """Return the sources of an id or a range, among those defined before the card."""
        if "-" not in field:
            return [self.source(card, field, error_id)]
        return self.sources.covered(card, field, self.outline[card])

    def members(
        self, card: Card, fields: Iterable[str], error_id: str = "E300"
    ) -> list[SourceDraft]:
        """Return the sources that all these fields name, and report each field that is faulty."""
        found: list[SourceDraft] = []
        for field in fields:
            try:
                found += self.named(card, field, error_id)
            except InputError as error:
                self.sources.refuse(card, error)
        return found


def fields_of(card: Card, least: int, most: int | None, legend: str) -> list[str]:
    """Return a card's fields, whose number must lie within these bounds. `legend` names them."""
    words = card.words
    if len(words) < least or (most is not None and len(words) > most):
        error_id = "E202" if len(words) > least else "E201" if words else "E200"
        amount = "many" if error_id == "E202" else "few"
        raise bad_input(
            f"{card.keyword} has too {amount} fields ({error_id}).",
            f"Give {legend}.",
            code="aermod-field-count",
            about=(card.keyword, error_id),
        )
    return words


def fraction(field: str, name: str, error_id: str) -> float:
    """Return a field's value, which must lie between 0 and 1."""
    if not 0 <= (value := parse_number(field)) <= 1:
        raise bad_input(
            f"The {name} is {readable(field)} ({error_id}).",
            "Give one from 0 to 1.",
            code="aermod-fraction-out-of-range",
            about=(name, field),
        )
    return value
