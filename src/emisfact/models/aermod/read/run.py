"""What a run, or a file of source cards, makes AERMOD emit."""

import re
from collections.abc import Sequence
from functools import cached_property
from itertools import chain, pairwise
from pathlib import Path

import numpy as np

from emisfact.common.arrays import Floats, Times
from emisfact.common.messages import InputError, bad_input
from emisfact.core.deck import Deck, FactorTable, ModelSource, SourceEmission
from emisfact.models.aermod.hourly.reader import read_hourly
from emisfact.models.aermod.read.comments import read_comments
from emisfact.models.aermod.read.options import read_options
from emisfact.models.aermod.read.period import RunDates, check_dates, read_dates, records_fit
from emisfact.models.aermod.read.receptors import Receptors
from emisfact.models.aermod.rules import check_run
from emisfact.models.aermod.rules.facts import ModelOptions, RunFacts, fields_of
from emisfact.models.aermod.rules.memberships import open_groups
from emisfact.models.aermod.syntax.cards import Card, Runstream
from emisfact.models.aermod.syntax.error_numbers import with_error_numbers
from emisfact.models.aermod.syntax.flags import FLAGS, WIND_BOUNDS, WIND_FLAG, wind_scheme
from emisfact.models.aermod.syntax.numbers import Misread, parse_numbers, parse_repeated
from emisfact.models.aermod.syntax.source_cards import (
    HANDLERS,
    HOURLY_FLAG,
    FactorCards,
    SourceCards,
    SourceDraft,
    mark_unknown,
)
from emisfact.models.aermod.syntax.source_types import measure
from emisfact.models.surface_file import read_weather
from emisfact.models.text import readable

# A run may have these by the hundred thousand, and no rule needs more than where they start.
_BULK = frozenset(("LOCATION", "SRCPARAM", "AREAVERT", "EMISFACT", "DISCCART", "GRIDCART"))
_GRAMS_PER_SECOND = re.compile(r"\(?(G|GM|GRAMS?)/S(EC(OND)?)?\b.*")


def read(path: Path, also_in: Sequence[Path] = ()) -> Deck:
    """Return what a run emits. The files that it names may also lie in `also_in`."""
    return RunReader(path, also_in).read()


class RunReader:
    """Reads a run into `deck`, and keeps what a listing or a copy needs to know of it.

    `controls` holds the first card of each keyword that defines no source or receptor.
    `record_hours` are those of the hourly file, which may be more than the run models.
    """

    def __init__(
        self,
        path: Path,
        also_in: Sequence[Path] = (),
        lines: list[str] | None = None,
        followed_by: Path | None = None,
    ) -> None:
        self.deck = Deck("aermod", "AERMOD", path.name)
        self.run = Runstream(path, self.deck, also_in, lines, followed_by)
        self.cards = SourceCards(self.run)
        self.controls: dict[str, Card] = {}
        self.dates = RunDates()
        self.wind_bounds: Sequence[float] = WIND_BOUNDS
        self.record_hours: Times | None = None
        self._receptors = Receptors(self.run)
        self._tables: dict[tuple[str, ...], FactorTable] = {}
        self._tables_of_cards: dict[tuple[str, tuple[FactorCards, ...]], FactorTable] = {}

    @property
    def options(self) -> ModelOptions:
        return ModelOptions.of(self.controls)

    @property
    def hourly_sources(self) -> list[ModelSource]:
        return [draft.source for draft in self.cards.drafts.values() if draft.is_hourly]

    @cached_property
    def hourly_ids(self) -> list[str]:
        return [source.id for source in self.hourly_sources]

    def read(self, cite_errors: bool = True) -> Deck:
        """Return the deck. Without `cite_errors`, the stops in `error_numbers` get no number."""
        facts = self.read_cards()
        check_dates(facts, self.dates, self.read_emissions(facts))
        self._stand_in_for_missing_files(facts)
        if cite_errors:
            self.deck.findings = list(map(with_error_numbers, self.deck.findings))
        return self.deck

    def read_cards(self) -> RunFacts:
        """Apply and check the cards: the first half of `read`. The sources are still drafts."""
        facts = RunFacts(self.cards, self._apply_cards(), self.options)
        check_run(facts)
        self._check_units()
        self.deck.pollutants = [self._pollutant()]
        self.dates = read_dates(facts)
        read_comments(facts.drafts)
        read_options(facts, self._receptors)
        for card in facts.cards("WINDCATS")[:1]:
            with facts.refusing(card):
                self.wind_bounds = _wind_bounds(card)
        return facts

    def _apply_cards(self) -> dict[Card, int]:
        """Give each card to its handler, and return the outline that `RunFacts` describes."""
        cards, outline, not_understood = self.cards, {}, []
        bulk_pathway = ""
        for card in self.run:
            keyword = card.keyword
            if not keyword:
                not_understood.append(card)
                continue
            if keyword not in _BULK:
                outline[card], bulk_pathway = len(cards.drafts), ""
                self.controls.setdefault(keyword, card)
            elif card.pathway != bulk_pathway:
                outline[card], bulk_pathway = len(cards.drafts), card.pathway
            if keyword in HANDLERS and card.pathway == "SO":
                try:
                    HANDLERS[keyword](cards, card)
                except InputError as error:
                    cards.refuse(card, error, cards.named_by(card))
            elif card.pathway == "RE":
                self._receptors.add(card)
        for card in not_understood:
            mark_unknown(cards.named_by(card), f"AERMOD refuses its cards ({card.where})")
        return outline

    def read_emissions(self, facts: RunFacts) -> Times | None:
        """Give the deck its sources, their emissions and its period: the second half of `read`.

        Return the hours of the hourly file, or None if there is none that suits the run.
        """
        deck, dates, pollutant = self.deck, self.dates, self.deck.pollutants[0]
        for draft in facts.drafts:
            draft.source.emissions[pollutant] = self._emission(draft)
            deck.sources.append(draft.source)
        hours = None
        if cards := self.cards.hourly_cards:
            hourly = [draft for draft in facts.drafts if draft.is_hourly]
            hours = self.record_hours = read_hourly(
                self.run, cards, hourly, dates.last_hour, dates.earliest_year
            )
            if hours is not None and not records_fit(facts, dates, hours):
                hours = None
                for draft in hourly:
                    draft.source.mark_unknown("its hourly file is for other hours than the run")
        deck.period = dates.modeled(hours)
        if dates.year and dates.span(hours) is None:
            deck.period_source = "the year on SURFDATA"
        follows_wind = any(draft.flag == WIND_FLAG for draft in facts.drafts)
        if follows_wind and dates.surface and dates.weather is not None:
            deck.weather = read_weather(dates.surface, dates.earliest_year)
        return hours

    def _stand_in_for_missing_files(self, facts: RunFacts) -> None:
        """Add a source of unknown mass for each missing file, so that no total looks complete."""
        deck = self.deck
        for (file, line), found in self.run.included.items():
            if found:
                continue
            where = file.place(line)
            source = ModelSource(f"({where})", "INCLUDED", where, is_stand_in=True)
            emission = SourceEmission(0.0, unknown="the included file is missing")
            source.emissions[deck.pollutants[0]] = emission
            deck.sources.append(source)
            for name in open_groups(facts) & deck.groups.keys():
                deck.groups[name].append(source.id)

    def _pollutant(self) -> str:
        """Return the name on POLLUTID, else that in emisfact's heading, else the file's name."""
        if (card := self.controls.get("POLLUTID")) and card.text.strip():
            return readable(card.text.split()[0])
        stated = re.search(
            r"^\*\* Pollutant: (\w+)", "\n".join(self.run.main.lines[:10]), re.MULTILINE
        )
        return stated[1] if stated else self.run.main.path.stem.upper()

    def _check_units(self) -> None:
        """Make the mass unknown where a card means that a rate may not be in g/s."""
        for keyword in ("EMISUNIT", "CONCUNIT", "DEPOUNIT", "RLEMCONV"):
            card = self.controls.get(keyword)
            if not card or is_grams_per_second("".join(card.text.split()[1:2]).strip('"')):
                continue
            self.deck.report(
                "note",
                card.where,
                f"{keyword} means that rates may not be in grams per second.",
                "Their mass is not reported.",
                code="aermod-other-rate-unit",
                about=keyword,
            )
            for draft in self.cards.drafts.values():
                is_affected = keyword != "RLEMCONV" or draft.source.type.startswith("RLINE")
                if is_affected and not draft.unknown:
                    draft.unknown = f"{keyword} changes the unit of its rate"
                    draft.unit_keyword = keyword

    def _emission(self, draft: SourceDraft) -> SourceEmission:
        """Measure a source, and return its rate in g/s with any table of factors."""
        source = draft.source
        if draft.rate is None and self.run.lacks_a_file:
            mark_unknown([draft], "its SRCPARAM card may be in the missing file")
        at: Card | ModelSource = source  # where a fault is reported
        try:
            if draft.rate is None and not draft.unknown:
                raise bad_input(
                    f"{source.id} has no SRCPARAM card.",
                    "Add one.",
                    code="aermod-missing-srcparam",
                    about=source.id,
                )
            if draft.rate is not None and source.location:
                self._measure(draft)
                at = draft.timing_card or source
                return self._timed_emission(draft, draft.rate * source.size)
        except InputError as error:
            self.cards.refuse(at, error, [draft])
        return SourceEmission(0.0, unknown=draft.unknown, label=draft.label)

    def _measure(self, draft: SourceDraft) -> None:
        source = draft.source
        measure(source, draft.vertices)
        if not source.size:
            self.deck.report(
                "silent",
                source.where,
                f"{source.id} has no area or length, and emits nothing.",
                "Check its geometry.",
                code="aermod-source-without-size",
                about=source.id,
            )

    def _timed_emission(self, draft: SourceDraft, rate: float) -> SourceEmission:
        """Return `rate`, in g/s, with the source's factors. Hourly records are read later."""
        source = draft.source
        if draft.unknown or draft.flag in ("", HOURLY_FLAG):
            return SourceEmission(rate, unknown=draft.unknown, label=draft.label)
        table = self._table(draft)
        if source.type != "SWPOINT":
            return SourceEmission(rate, table)
        self.deck.report(
            "silent",
            (draft.timing_card or source).where,
            f"AERMOD ignores factors on a SWPOINT, so {source.id} emits in every hour.",
            "Use another type of source.",
            code="aermod-swpoint-ignores-factors",
            about=source.id,
        )
        return SourceEmission(rate)

    def _table(self, draft: SourceDraft) -> FactorTable:
        """Return a source's factors. Sources whose cards have the same text share one table."""
        if table := self._tables_of_cards.get((draft.flag, draft.factors)):
            return table
        key = (draft.flag, *(text for cards in draft.factors for text in cards.texts))
        if key not in self._tables:
            values = self._factors(key[1:], (draft.timing_card or draft.source).where)
            scheme = FLAGS.get(draft.flag) or wind_scheme(self.wind_bounds)
            size = scheme.size
            if len(values) != size:
                is_short = len(values) < size
                raise bad_input(
                    f"{draft.source.id} has too {'few' if is_short else 'many'} factors: "
                    f"{len(values):,}, where {draft.flag} takes {size:,}.",
                    "Count the values on its EMISFACT cards, "
                    "and look for a range that covers it too.",
                    code="aermod-too-few-factors" if is_short else "aermod-too-many-factors",
                    about=draft.source.id,
                )
            if values.min() < 0:
                raise bad_input(
                    f"{draft.source.id} has a negative factor.",
                    "Correct it.",
                    code="aermod-negative-factor",
                    about=draft.source.id,
                )
            self._tables[key] = FactorTable(scheme, values)
        self._tables_of_cards[draft.flag, draft.factors] = self._tables[key]
        return self._tables[key]

    def _factors(self, texts: Sequence[str], where: str) -> Floats:
        """Return the values of a table's cards. Each distinct text is parsed only once."""
        numbers = {text: parse_repeated(text) for text in set(texts)}
        if Misread in map(type, chain.from_iterable(numbers.values())):
            self.cards.warn_if_misread(where, (value for text in texts for value in numbers[text]))
        arrays = {text: np.array(values, float) for text, values in numbers.items()}
        return np.concatenate([np.empty(0), *(arrays[text] for text in texts)])


def is_grams_per_second(label: str) -> bool:
    """Return whether an upper-case label of a unit means g/s."""
    return bool(_GRAMS_PER_SECOND.fullmatch(label))


def _wind_bounds(card: Card) -> tuple[float, ...]:
    """Return the tops of the first five wind classes on WINDCATS, in m/s."""
    count = len(WIND_BOUNDS)
    bounds = parse_numbers(" ".join(fields_of(card, count, count, "five wind speeds")))
    if bounds[0] < 1 or bounds[-1] > 20 or any(low >= high for low, high in pairwise(bounds)):
        raise bad_input(
            "The wind classes are out of order or range (E203, E380).",
            "Give rising speeds from 1 to 20 m/s.",
            code="aermod-invalid-wind-classes",
        )
    return bounds
