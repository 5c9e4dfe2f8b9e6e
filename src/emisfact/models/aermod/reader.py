"""What a run, or a file of source cards, makes AERMOD emit."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from emisfact.core.deck import Deck, Emission, FactorTable, ModelSource
from emisfact.core.errors import InputError, bad_input, listing
from emisfact.core.units import METRES_PER_FOOT
from emisfact.models.aermod.cards import Card, Run
from emisfact.models.aermod.flags import FLAGS, WIND_CLASSES, WIND_FLAG
from emisfact.models.aermod.hourly_reader import read_hourly
from emisfact.models.aermod.ids import GROUP_WIDTH, ID_WIDTH, IdIndex
from emisfact.models.aermod.numbers import parse_numbers, parse_repeated
from emisfact.models.aermod.period import run_period
from emisfact.models.aermod.source_types import SOURCE_TYPES, measure
from emisfact.models.text import readable

_HOURLY = "HOURLY"
_AFTER_GROUPS = ("SRCGROUP", "PSDGROUP", "FINISHED", "INCLUDED")
_GRAMS_PER_SECOND = re.compile(r"\(?(G|GM|GRAMS?)/S(EC(OND)?)?\b.*")


@dataclass(slots=True)
class _Draft:
    """A source while its cards are being read. `flag` is the last that a card gave it."""

    source: ModelSource
    rate: float | None = None
    vertices: list[float] = field(default_factory=list)
    flag: str = ""
    factors: list[str] = field(default_factory=list)
    timing_card: Card | None = None
    unknown: str = ""


def read(path: Path, also_in: Sequence[Path] = (), keep_series: bool = False) -> Deck:
    return Reader(path, also_in).read(keep_series)


class Reader:
    def __init__(self, path: Path, also_in: Sequence[Path] = ()) -> None:
        self.deck = Deck("aermod", path.name)
        self.run = Run(path, self.deck, also_in)
        self.controls: dict[str, Card] = {}
        self.metres_per_elevation_unit = 1.0
        self.hourly_cards: list[Card] = []
        self._drafts: dict[str, _Draft] = {}
        self._index = IdIndex()
        self._ranges: dict[str, list[_Draft]] = {}
        self._tables: dict[tuple[str, ...], FactorTable] = {}
        self._not_understood: list[Card] = []
        self._handlers: dict[str, Callable[[Card], None]] = {
            "LOCATION": self._location,
            "SRCPARAM": self._parameters,
            "AREAVERT": self._vertices,
            "EMISFACT": self._factors,
            "HOUREMIS": self._hourly,
            "SRCGROUP": self._group,
            "ELEVUNIT": self._elevation_unit,
            "": self._not_understood.append,
        }

    @property
    def hourly_ids(self) -> list[str]:
        return [name for name, draft in self._drafts.items() if draft.flag == _HOURLY]

    def read(self, keep_series: bool = False) -> Deck:
        deck = self.deck
        for card in self.run:
            handle = self._handlers.get(card.keyword) if card.pathway == "SO" else None
            if (
                deck.groups
                and card.pathway == "SO"
                and card.keyword
                and card.keyword not in _AFTER_GROUPS
            ):
                deck.report(
                    "stops",
                    card.where,
                    f"{card.keyword} comes after SRCGROUP (E140).",
                    "Put the SRCGROUP cards last.",
                )
            if handle is None:
                self.controls.setdefault(card.keyword, card)
                continue
            try:
                handle(card)
            except InputError as error:
                self._refuse(card.where, error, self._named_by(card))
        deck.pollutants = [self._pollutant()]
        self._doubt_sources()
        emissions = {name: self._emission(draft) for name, draft in self._drafts.items()}
        for name, draft in self._drafts.items():
            draft.source.emissions[deck.pollutants[0]] = emissions[name]
            deck.sources.append(draft.source)
        if hourly := [self._drafts[name].source for name in self.hourly_ids]:
            read_hourly(self.run, self.hourly_cards, hourly, keep_series)
        deck.period = run_period(self.run, self.controls)
        self._add_missing_files()
        return deck

    def _refuse(self, where: str, error: InputError, drafts: Sequence[_Draft]) -> None:
        problem = error.problems[0]
        self.deck.report("stops", where, problem.cause, problem.remedy)
        for draft in drafts:
            draft.unknown = draft.unknown or f"AERMOD refuses its cards ({where})"

    def _named_by(self, card: Card) -> list[_Draft]:
        if card.keyword in ("SRCGROUP", "ELEVUNIT"):
            return []
        words = re.findall(r"[^\s,]+", card.text)
        ranges = [draft for word in words for draft in self._ranges.get(word, ())]
        return ranges + [
            self._drafts[word]
            for word in words[
                : 1 if card.keyword in ("LOCATION", "SRCPARAM", "AREAVERT", "EMISFACT") else None
            ]
            if word in self._drafts
        ]

    def _draft(self, name: str) -> _Draft:
        if draft := self._drafts.get(name):
            return draft
        raise bad_input(
            f"Source '{readable(name[:30])}' has no LOCATION card before this one (E300).",
            "Correct the id, or put its LOCATION first.",
        )

    def _covered(self, card: Card, text: str) -> list[_Draft]:
        if text not in self._ranges:
            drafts = self._ranges[text] = [self._drafts[name] for name in self._index.covered(text)]
            if not drafts:
                self.deck.report(
                    "silent",
                    card.where,
                    f"'{readable(text)}' matches no source defined so far.",
                    "A range compares letters, number and ending separately: S1-S9 covers neither S10 nor S2B.",
                )
            elif "-" in text and text in self._drafts:
                self.deck.report(
                    "silent",
                    card.where,
                    f"The id '{readable(text)}' is read as a range, which covers {listing([d.source.id for d in drafts])}.",
                    "Take the hyphen out of the id.",
                )
        return self._ranges[text]

    def _location(self, card: Card) -> None:
        name, kind, rest = (*card.text.split(None, 2), "", "", "")[:3]
        if name in self._drafts:
            raise bad_input(
                f"Source {readable(name)} is defined twice (E310).",
                "Ids must differ by more than case.",
            )
        kind = "OPENPIT" if kind in ("OPEN_PIT", "OPEN-PIT") else kind
        source = ModelSource(readable(name), readable(kind), card.where)
        if name:
            self._drafts[name] = _Draft(source)
            self._index.add(name)
            self._ranges.clear()
        if len(name) > ID_WIDTH:
            raise bad_input(
                f"The id '{source.id[:30]}' has more than 12 characters (E230).", "Shorten it."
            )
        if kind not in SOURCE_TYPES or "\t" in card.text:
            raise bad_input(
                f"'{source.type[:30]}' is not read as a source type (E203).",
                f"Use one of {', '.join(SOURCE_TYPES)}, set off by blanks.",
            )
        values, count = parse_numbers(rest.removesuffix("FLAT")), SOURCE_TYPES[kind].coordinates
        if len(values) not in (count, count + 1):
            raise bad_input(
                f"LOCATION has {len(values)} numbers (E201, E202).",
                f"Give {count} coordinates and the elevation.",
            )
        source.location = (*values[:count], sum(values[count:]) * self.metres_per_elevation_unit)

    def _parameters(self, card: Card) -> None:
        name, _, rest = card.text.partition(" ")
        draft = self._draft(name)
        if draft.rate is not None:
            raise bad_input(f"{draft.source.id} has two SRCPARAM cards (E315).", "Delete one.")
        values = parse_repeated(rest) if "*" in rest else parse_numbers(rest)
        kind = SOURCE_TYPES.get(draft.source.type)
        if not values or (kind and len(values) - 1 not in kind.parameters):
            raise bad_input(
                f"SRCPARAM has {len(values)} values (E201, E202).",
                f"Give {kind.legend if kind else 'the rate'}.",
            )
        draft.rate, draft.source.parameters = values[0], values[1:]
        if draft.rate < 0:
            self.deck.report(
                "note",
                card.where,
                f"{draft.source.id} has a negative rate, which is subtracted from the totals.",
            )

    def _vertices(self, card: Card) -> None:
        name, _, rest = card.text.partition(" ")
        values = parse_numbers(rest)
        self._draft(name).vertices += values[: len(values) // 2 * 2]
        if len(values) % 2:
            self.deck.report(
                "silent",
                card.where,
                "AREAVERT ends on an x with no y, which is dropped.",
                "Keep each pair on one card.",
            )

    def _factors(self, card: Card) -> None:
        name, _, rest = card.text.partition(" ")
        flag, _, values = rest.lstrip(" ").partition(" ")
        drafts = self._covered(card, name) if "-" in name else (self._draft(name),)
        if flag not in FLAGS and flag != WIND_FLAG:
            raise bad_input(
                f"'{readable(flag[:30])}' is not an EMISFACT flag (E203).",
                f"Use one of {', '.join(FLAGS)} or {WIND_FLAG}.",
            )
        parse_repeated(values)
        for draft in drafts:
            if draft.flag != flag:
                self._set_flag(draft, flag, card)
            draft.factors.append(values)

    def _hourly(self, card: Card) -> None:
        self.hourly_cards.append(card)
        names = [field[0].upper() for field in self.run.fields(card)[1:]]
        if not names:
            raise bad_input(
                "HOUREMIS names no source (E201).", "Give the file, then ids, ranges or ALL."
            )
        listed = (draft for name in names for draft in self._covered(card, name))
        for draft in self._drafts.values() if names[0] == "ALL" else listed:
            if draft.flag != _HOURLY:
                self._set_flag(draft, _HOURLY, card)

    def _set_flag(self, draft: _Draft, flag: str, card: Card) -> None:
        if earlier := draft.timing_card:
            both = (
                "both EMISFACT and HOUREMIS"
                if _HOURLY in (flag, draft.flag)
                else f"two flags, {draft.flag} and {flag}"
            )
            self.deck.report(
                "silent",
                card.where,
                f"{draft.source.id} has {both}; this card wins over that at {earlier.where}.",
                "Delete the one that is not meant.",
            )
        draft.flag, draft.timing_card = flag, card

    def _group(self, card: Card) -> None:
        name, *members = card.text.split() or [""]
        name, groups = readable(name), self.deck.groups
        if not 0 < len(name) <= GROUP_WIDTH:
            raise bad_input(
                f"The group id '{name[:30]}' must have 1 to 8 characters (E245).", "Change it."
            )
        groups.setdefault(name, [])
        if (latest := next(reversed(groups))) != name:
            self.deck.report(
                "silent",
                card.where,
                f"Group {name} is continued after group {latest}, so AERMOD adds these sources to {latest}.",
                "Keep a group's cards together.",
            )
        if name == "ALL":
            groups[name] = [draft.source.id for draft in self._drafts.values()]
        for member in (m for m in members if name != "ALL" and m not in ("BACKGROUND", "BACKGRND")):
            if "-" in member or member in self._drafts:
                drafts = self._covered(card, member) if "-" in member else [self._drafts[member]]
                groups[latest] += [draft.source.id for draft in drafts]
            else:
                self.deck.report(
                    "stops",
                    card.where,
                    f"There is no source '{readable(member)}' (E224).",
                    "Correct the id.",
                )

    def _elevation_unit(self, card: Card) -> None:
        self.metres_per_elevation_unit = METRES_PER_FOOT if card.text == "FEET" else 1.0

    def _pollutant(self) -> str:
        """POLLUTID; for a file of source cards, our own heading or else the file's name."""
        if (card := self.controls.get("POLLUTID")) and card.text:
            return readable(card.text.split()[0])
        stated = re.search(
            r"^\*\* Pollutant: (\w+)", "\n".join(self.run.main.lines[:10]), re.MULTILINE
        )
        return stated[1] if stated else self.run.main.path.stem.upper()

    def _doubt_sources(self) -> None:
        """Cards that leave the mass of some sources, or of all, unknown."""
        for card in self._not_understood:
            for draft in self._named_by(card):
                draft.unknown = draft.unknown or f"AERMOD refuses its cards ({card.where})"
        for keyword in ("EMISUNIT", "CONCUNIT", "DEPOUNIT", "RLEMCONV"):
            unit = self.controls.get(keyword)
            label = "".join(unit.text.split()[1:2]) if unit else ""
            if unit and not _GRAMS_PER_SECOND.fullmatch(label):
                reason = f"{keyword} changes the unit of its rate"
                self.deck.report(
                    "note",
                    unit.where,
                    f"{keyword} means that rates may not be in grams per second.",
                    "Their mass is not reported.",
                )
                for draft in self._drafts.values():
                    if keyword != "RLEMCONV" or draft.source.type.startswith("RLINE"):
                        draft.unknown = draft.unknown or reason

    def _emission(self, draft: _Draft) -> Emission:
        source, where = draft.source, draft.source.where
        try:
            if draft.rate is None and not draft.unknown:
                raise bad_input(f"{source.id} has no SRCPARAM card (E130).", "Add one.")
            if draft.rate is not None and source.location:
                measure(source, draft.vertices)
                if not source.size:
                    self.deck.report(
                        "silent",
                        where,
                        f"{source.id} has no area or length, and emits nothing.",
                        "Check its geometry.",
                    )
                if draft.timing_card and draft.flag != _HOURLY and not draft.unknown:
                    where = draft.timing_card.where
                    table = self._table(draft)
                    if table is None:
                        return Emission(
                            0.0, unknown="its factors depend on the wind speed", label=WIND_FLAG
                        )
                    return Emission(draft.rate * source.size, table)
                return Emission(draft.rate * source.size, unknown=draft.unknown, label=draft.flag)
        except InputError as error:
            self._refuse(where, error, [draft])
        return Emission(0.0, unknown=draft.unknown, label=draft.flag)

    def _table(self, draft: _Draft) -> FactorTable | None:
        key = (draft.flag, *draft.factors)
        if key not in self._tables:
            values = [value for text in draft.factors for value in parse_repeated(text)]
            size = FLAGS[draft.flag].size if draft.flag in FLAGS else WIND_CLASSES
            if len(values) != size:
                amount, code = ("few", "E239") if len(values) < size else ("many", "E231")
                raise bad_input(
                    f"{draft.source.id} has too {amount} factors: {len(values):,}, where {draft.flag} takes {size:,} ({code}).",
                    "Count the values on its EMISFACT cards, and look for a range that covers it too.",
                )
            if min(values) < 0:
                raise bad_input(f"{draft.source.id} has a negative factor (E209).", "Correct it.")
            if draft.flag == WIND_FLAG:
                return None
            self._tables[key] = FactorTable(FLAGS[draft.flag], np.array(values))
        return self._tables[key]

    def _add_missing_files(self) -> None:
        """A stand-in for what a missing file may hold, so that no total looks complete."""
        for (file, line), included in self.run.included.items():
            if included is None:
                unknown = Emission(0.0, unknown="the included file is missing")
                where = f"{file.name}, line {line + 1}"
                self.deck.sources.append(
                    ModelSource(
                        f"({where})",
                        "INCLUDED",
                        where,
                        emissions={self.deck.pollutants[0]: unknown},
                    )
                )
