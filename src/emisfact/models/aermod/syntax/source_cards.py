"""The cards that set a source's mass, applied in turn to the sources that a run has defined.

These are LOCATION, SRCPARAM, AREAVERT, EMISFACT, HOUREMIS and ELEVUNIT. The package `rules` checks
all other cards afterwards.
"""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace

from emisfact.common.messages import InputError, Problem, Repeats, bad_input, join_names
from emisfact.common.units import METRES_PER_FOOT
from emisfact.core.deck import ModelSource
from emisfact.models.aermod.syntax.cards import SHORT_LINE, Card, RunFile, Runstream
from emisfact.models.aermod.syntax.flags import FLAGS, WIND_FLAG
from emisfact.models.aermod.syntax.ids import BACKGROUND_WORDS, ID_WIDTH, IdIndex, address
from emisfact.models.aermod.syntax.numbers import Misread, parse_numbers, parse_repeated
from emisfact.models.aermod.syntax.source_types import (
    OUTLETS,
    SOURCE_TYPES,
    parameter_fault,
    vertex_count,
)
from emisfact.models.text import readable

HOURLY_FLAG = "HOURLY"

_START_WITH_AN_ID = ("LOCATION", "SRCPARAM", "AREAVERT", "EMISFACT")
_MISSING_ELEVATION = -9998.99


@dataclass(eq=False)
class FactorCards:
    """The values of consecutive cards with one target and flag, shared by all that they cover."""

    target: str
    flag: str
    texts: list[str]


@dataclass(slots=True, eq=False)
class SourceDraft:
    """A source while its cards are being read.

    `number` is its place among the LOCATION cards, and `file` holds its own at index `line`. `rate`
    is as on SRCPARAM. `flag` is the last that it was given, by `timing_card`. `unknown` says why
    its mass cannot be known; if a card that changes the unit of its rate is why, `unit_keyword`
    names that.
    """

    source: ModelSource
    number: int
    file: RunFile
    line: int = 0
    rate: float | None = None
    vertices: list[float] = field(default_factory=list)
    flag: str = ""
    factors: tuple[FactorCards, ...] = ()
    timing_card: Card | None = None
    unknown: str = ""
    unit_keyword: str = ""
    is_urban: bool = False
    is_aircraft: bool = False

    @property
    def is_hourly(self) -> bool:
        return self.flag == HOURLY_FLAG

    @property
    def label(self) -> str:
        """The name of its scheme in an audit."""
        return "hourly" if self.is_hourly else self.flag


class DefinedSources:
    """The sources that a run has defined so far, as later cards name them: by id or by range."""

    def __init__(self, run: Runstream) -> None:
        self.run, self.deck = run, run.deck
        self.drafts: dict[str, SourceDraft] = {}
        self.index = IdIndex()
        self._ranges: dict[str, list[SourceDraft]] = {}
        self._range_findings = Repeats()

    def _define(self, name: str, source: ModelSource, card: Card) -> None:
        self.drafts[name] = SourceDraft(source, len(self.drafts), card.file, card.line)
        self.index.add(name)
        self._ranges.clear()

    def refuse(
        self, at: Card | ModelSource, error: InputError, drafts: Iterable[SourceDraft] = ()
    ) -> None:
        """Report an error as a stop at a card or a source. The mass of `drafts` becomes unknown."""
        problem = error.problems[0]
        if problem.code == "aermod-undefined-source" and self.run.lacks_a_file:
            return  # The missing file may define the source.
        about = problem.about or (at.keyword if isinstance(at, Card) else at.id)
        self.deck.findings.append(replace(problem, where=at.where, severity="stops", about=about))
        mark_unknown(drafts, f"AERMOD refuses its cards ({at.where})")

    def covered(self, card: Card, text: str, defined: int | None = None) -> list[SourceDraft]:
        """Return the sources in a range, among all so far or only the first `defined`."""
        if text.count("-") > 1 or "" in text.split("-"):
            raise bad_input(
                f"'{readable(text[:30])}' is read as a range of ids, and is none (E203, E217).",
                "Take hyphens out of source ids, or correct the range.",
                code="aermod-invalid-range",
                about=text,
            )
        if text not in self._ranges:
            self._ranges[text] = [self.drafts[name] for name in self.index.covered(text)]
        drafts = self._ranges[text]
        if defined is not None and defined < len(self.drafts):
            drafts = [draft for draft in drafts if draft.number < defined]
        self._warn_if_misleading(card, text, drafts)
        return drafts

    def _warn_if_misleading(self, card: Card, text: str, drafts: list[SourceDraft]) -> None:
        """Report, once for each, a range that covers nothing or was meant as one source's id."""
        if not drafts and not self.run.lacks_a_file:
            cause = f"'{readable(text)}' matches no source defined so far."
            remedy = (
                "A range compares letters, number and ending separately: "
                "S1-S9 covers neither S10 nor S2B."
            )
        elif drafts and "-" in text and text in self.drafts:
            cause = (
                f"The id '{readable(text)}' is read as a range, "
                f"which covers {join_names([draft.source.id for draft in drafts])}."
            )
            remedy = (
                f"Take the hyphen out of the id, or name it by a range round it: {address(text)}."
            )
        else:
            return
        finding = Problem(
            card.where, cause, remedy, "silent", code="aermod-misleading-range", about=text
        )
        if self._range_findings.add(finding):
            self.deck.findings.append(finding)

    def _draft(self, name: str) -> SourceDraft:
        if draft := self.drafts.get(name):
            return draft
        raise undefined_source(name)


class SourceCards(DefinedSources):
    """Applies cards, with a method for each keyword. One that AERMOD refuses raises `InputError`.

    `on_flat_ground` are the sources that give FLAT as their elevation.
    """

    def __init__(self, run: Runstream) -> None:
        super().__init__(run)
        self.hourly_cards: list[Card] = []
        self.on_flat_ground: list[SourceDraft] = []
        self.metres_per_elevation_unit = 1.0
        # The EMISFACT cards that the next may continue, and the values on each of their lines.
        self._open_factors: FactorCards | None = None
        self._open_lines: dict[str, str] = {}
        # The rate and parameters, by a source's type and the text of its SRCPARAM card.
        self._accepted_parameters: dict[tuple[str, str], tuple[float, tuple[float, ...]]] = {}

    def warn_if_misread(self, where: str, values: Iterable[float]) -> None:
        """Report each field that is no number, but that AERMOD takes for one."""
        for value in values:
            if isinstance(value, Misread):
                self.deck.report(
                    "silent",
                    where,
                    f"A field is no number, and AERMOD takes it for {value:g}.",
                    "Write an exponent with its E, and a sign only in front.",
                    code="aermod-misread-number",
                )

    def named_by(self, card: Card) -> list[SourceDraft]:
        """Return the sources whose mass a faulty card could have changed."""
        if card.keyword == "ELEVUNIT":
            return []
        words = re.findall(r"[^\s,]+", card.text)
        if card.keyword in _START_WITH_AN_ID:
            words = words[:1]
        names = [word for word in words if word in self.drafts]
        for word in words:
            if re.fullmatch(r"\w[\w.]*-\w[\w.]*", word):
                with suppress(InputError):
                    names += self.index.covered(word)
        return [self.drafts[name] for name in names]

    def location(self, card: Card) -> None:
        name, kind, rest = (*card.text.split(None, 2), "", "", "")[:3]
        if name in self.drafts:
            raise bad_input(
                f"Source {readable(name)} is defined twice (E310).",
                "Ids must differ by more than case.",
                code="aermod-duplicate-source",
                about=name,
            )
        if kind in ("OPEN_PIT", "OPEN-PIT"):
            self.deck.report(
                "stops",
                card.where,
                f"AERMOD 24142 refuses {kind} (E640).",
                "Write OPENPIT.",
                code="aermod-open-pit-spelling",
                about=kind,
            )
            kind = "OPENPIT"
        source = ModelSource(
            readable(name), kind if kind in SOURCE_TYPES else readable(kind), card.where
        )
        if name:
            self._define(name, source, card)
            self._open_factors = None
        if len(name) > ID_WIDTH:
            raise bad_input(
                f"The id '{source.id[:30]}' has more than 12 characters (E230).",
                "Shorten it.",
                code="aermod-source-id-too-long",
                about=name,
            )
        if name in BACKGROUND_WORDS:
            raise bad_input(
                f"The id {name} is reserved (E285).",
                "Choose another.",
                code="aermod-reserved-source-id",
                about=name,
            )
        if kind not in SOURCE_TYPES or "\t" in card.text:
            raise bad_input(
                f"'{source.type[:30]}' is not read as a source type (E640).",
                f"Use one of {', '.join(SOURCE_TYPES)}, set off by blanks.",
                code="aermod-unknown-source-type",
                about=source.type,
            )
        if rest.endswith(" FLAT"):
            rest = rest.removesuffix("FLAT") + "0"
            self.on_flat_ground.append(self.drafts[name])
        values, count = parse_numbers(rest), SOURCE_TYPES[kind].coordinate_count
        if len(values) not in (count, count + 1):
            raise bad_input(
                f"LOCATION has {len(values)} numbers (E201, E202).",
                f"Give {count} coordinates and the elevation.",
                code="aermod-location-value-count",
                about=name,
            )
        elevation = values[count] if len(values) > count else 0.0
        source.location = (*values[:count], elevation * self.metres_per_elevation_unit)
        source.outlet = OUTLETS.get(kind, "vertical")
        if elevation < _MISSING_ELEVATION:
            self.deck.report(
                "stops",
                card.where,
                f"{source.id} has no elevation (E249).",
                "Run AERMAP for it.",
                code="aermod-missing-elevation",
                about=source.id,
            )

    def srcparam(self, card: Card) -> None:
        name, _, rest = card.text.partition(" ")
        draft = self._draft(name)
        if draft.rate is not None:
            raise bad_input(
                f"{draft.source.id} has two SRCPARAM cards (E315).",
                "Delete one.",
                code="aermod-duplicate-srcparam",
                about=name,
            )
        # The pieces of a road or a site have the same values, which need only one check.
        if accepted := self._accepted_parameters.get((draft.source.type, rest)):
            draft.rate, draft.source.parameters = accepted
            return
        values, findings_before = parse_numbers(rest), len(self.deck.findings)
        kind = SOURCE_TYPES.get(draft.source.type)
        if not values or (kind and not kind.allows_parameters(len(values) - 1)):
            raise bad_input(
                f"SRCPARAM has {len(values)} values (E201, E202).",
                f"Give {kind.legend if kind else 'the rate'}.",
                code="aermod-srcparam-value-count",
                about=name,
            )
        draft.rate, draft.source.parameters = values[0], values[1:]
        if Misread in map(type, values):
            self.warn_if_misread(card.where, values)
        if kind and (fault := parameter_fault(draft.source, draft.rate)):
            self.deck.report(
                "stops",
                card.where,
                f"{draft.source.id} has {fault}.",
                f"Give {kind.legend}.",
                code="aermod-invalid-parameter",
                about=name,
            )
        elif draft.rate < 0:
            self.deck.report(
                "note",
                card.where,
                f"{draft.source.id} has a negative rate, which is subtracted from the totals.",
                code="aermod-negative-rate",
                about=name,
            )
        if len(self.deck.findings) == findings_before:
            self._accepted_parameters[draft.source.type, rest] = draft.rate, draft.source.parameters

    def areavert(self, card: Card) -> None:
        name, _, rest = card.text.partition(" ")
        draft = self._draft(name)
        source = draft.source
        try:
            values = parse_numbers(rest)
        except InputError:
            values = parse_numbers(rest.rpartition(" ")[0])
            if len(values) % 2:
                raise
            values += (0.0,)  # A last field that has no partner is never read.
        if len(values) % 2:
            self.deck.report(
                "silent",
                card.where,
                "AREAVERT ends on an x with no y, which is dropped.",
                "Keep each pair on one card.",
                code="aermod-unpaired-vertex",
                about=name,
            )
            values = values[:-1]
        draft.vertices += values
        if source.type != "AREAPOLY" or draft.rate is None:
            self._check_stray_vertices(draft, card)

    def emisfact(self, card: Card) -> None:
        target, _, rest = card.text.partition(" ")
        flag, _, values = rest.lstrip(" ").partition(" ")
        if not values:
            raise bad_input(
                "EMISFACT has no factor (E201).",
                "Give an id, a flag and its values.",
                code="aermod-missing-factors",
                about=target,
            )
        cards = self._open_factors
        if cards is None or cards.target != target or cards.flag != flag:
            drafts = self.covered(card, target) if "-" in target else [self._draft(target)]
            if not drafts:
                return
            if flag not in FLAGS and flag != WIND_FLAG:
                raise bad_input(
                    f"'{readable(flag[:30])}' is not an EMISFACT flag (E203).",
                    f"Use one of {', '.join(FLAGS)} or {WIND_FLAG}.",
                    code="aermod-unknown-flag",
                    about=(card.keyword, flag),
                )
            self._set_flag(drafts, flag, card)
            cards = self._open_factors = FactorCards(target, flag, [])
            self._open_lines.clear()
            added = (cards,)  # Sources with no other factors share it.
            for draft in drafts:
                draft.factors += added
        parse_repeated(values)
        cards.texts.append(values)
        # A table repeats a few lines many times, and the same line has the same values.
        if len(line := card.file.lines[card.line]) <= SHORT_LINE:
            self._open_lines[line] = values
        cards.texts += map(
            self._open_lines.__getitem__, self.run.skip_repeats(card, self._open_lines)
        )

    def houremis(self, card: Card) -> None:
        self.hourly_cards.append(card)
        self._open_factors = None
        names = [field[0].upper().strip('"') for field in self.run.fields(card)[1:]]
        if not names:
            raise bad_input(
                "HOUREMIS names no source (E201).",
                "Give the file, then ids, ranges or ALL.",
                code="aermod-houremis-without-sources",
            )
        listed = (draft for name in names for draft in self.covered(card, name))
        self._set_flag(self.drafts.values() if names[0] == "ALL" else listed, HOURLY_FLAG, card)

    def elevunit(self, card: Card) -> None:
        if self.drafts:
            raise bad_input(
                "ELEVUNIT comes after a LOCATION (E152).",
                "Put it first.",
                code="aermod-late-elevunit",
            )
        if card.text not in ("METERS", "FEET"):
            raise bad_input(
                "ELEVUNIT names no unit (E203).",
                "Write METERS or FEET.",
                code="aermod-unknown-elevation-unit",
            )
        self.metres_per_elevation_unit = METRES_PER_FOOT if card.text == "FEET" else 1.0

    def _check_stray_vertices(self, draft: SourceDraft, card: Card) -> None:
        """Check an AREAVERT card for a source that is no AREAPOLY, or has no SRCPARAM yet."""
        source, count = draft.source, len(draft.vertices) // 2
        starts_there = tuple(draft.vertices[:2]) == source.location[:2] and source.type != "LINE"
        if count > vertex_count(source) + 1 or (count and not starts_there):
            raise bad_input(
                f"{source.id} is no polygon that waits for these vertices (E262, E264).",
                "Put AREAVERT after the SRCPARAM card of an AREAPOLY.",
                code="aermod-stray-vertices",
                about=source.id,
            )
        if count > 1:
            mark_unknown([draft], "AREAVERT moves its corners")
            self.deck.report(
                "silent",
                card.where,
                f"{source.id} is no AREAPOLY, and AERMOD moves its corners to these.",
                "Change its type, or delete the card.",
                code="aermod-moved-corners",
                about=source.id,
            )

    def _set_flag(self, drafts: Iterable[SourceDraft], flag: str, card: Card) -> None:
        """Give the sources a flag, and report those that had another: the last card wins."""
        for draft in drafts:
            if draft.flag == flag:
                continue
            if earlier := draft.timing_card:
                both = (
                    "both EMISFACT and HOUREMIS"
                    if HOURLY_FLAG in (flag, draft.flag)
                    else f"two flags, {draft.flag} and {flag}"
                )
                self.deck.report(
                    "silent",
                    card.where,
                    f"{draft.source.id} has {both}; this card wins over that at {earlier.where}.",
                    "Delete the one that is not meant.",
                    code="aermod-conflicting-flags",
                    about=draft.source.id,
                )
            draft.flag, draft.timing_card = flag, card


HANDLERS = {
    "LOCATION": SourceCards.location,
    "SRCPARAM": SourceCards.srcparam,
    "AREAVERT": SourceCards.areavert,
    "EMISFACT": SourceCards.emisfact,
    "HOUREMIS": SourceCards.houremis,
    "ELEVUNIT": SourceCards.elevunit,
}


def undefined_source(name: str, error_id: str = "E300") -> InputError:
    """Return the error for a card that names a source before any LOCATION card defines it."""
    return bad_input(
        f"Source '{readable(name[:30])}' has no LOCATION card before this one ({error_id}).",
        "Correct the id, or put its LOCATION first.",
        code="aermod-undefined-source",
        about=(name, error_id),
    )


def mark_unknown(drafts: Iterable[SourceDraft], reason: str) -> None:
    """Record why the mass of these sources is unknown, unless they already have a reason."""
    for draft in drafts:
        draft.unknown = draft.unknown or reason
