"""What a run sets besides its sources' places and rates, in a form in which runs can be compared.

Every keyword is an option unless `_NO_OPTIONS` says otherwise, so a new one needs no entry here.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress

from emisfact.common.messages import InputError
from emisfact.core.deck import Deck, Option, OptionKind
from emisfact.models.aermod.read.receptors import Receptors
from emisfact.models.aermod.rules.facts import RunFacts
from emisfact.models.aermod.syntax.cards import Card, Runstream, word_set
from emisfact.models.aermod.syntax.file_fields import (
    DEFAULT_NAMES,
    input_position,
    result_positions,
)
from emisfact.models.aermod.syntax.numbers import normalized, parse_repeated
from emisfact.models.aermod.syntax.source_types import SOURCE_TYPES
from emisfact.models.text import decode_path, readable

# The deck holds what these say in other ways.
_NO_OPTIONS = word_set(
    """STARTING FINISHED INCLUDED TITLEONE TITLETWO POLLUTID AVERTIME
    ELEVUNIT LOCATION SRCPARAM AREAVERT EMISFACT HOUREMIS SRCGROUP"""
)
_BUILDING = word_set("BUILDHGT BUILDWID BUILDLEN XBADJ YBADJ")
# These start with a source or a range, and give numbers for it.
_SOURCE_VALUES = _BUILDING | word_set(
    """PARTDIAM MASSFRAX PARTDENS METHOD_2 GASDEPOS NO2RATIO
    PLATFORM RBARRIER RDEPRESS VBARRIER SBARRIER"""
)
# These list sources, perhaps after the id of a group or an urban area.
_SOURCE_LISTS = word_set("URBANSRC OLMGROUP PSDGROUP BLPGROUP ARCFTSRC HBPSRCID")
_CONTINUED = word_set("BACKGRND O3VALUES NOX_VALS")
_OUTPUTS_IN_CO = word_set("ERRORFIL EVENTFIL SAVEFILE DEBUGOPT")
_STATIONS = word_set("SURFDATA UAIRDATA SITEDATA")
_KINDS: dict[str, OptionKind] = {"CO": "model", "SO": "source", "ME": "weather", "OU": "outputs"}
_RANKS = {
    word: str(rank)
    for rank, words in enumerate(
        zip(
            "FIRST SECOND THIRD FOURTH FIFTH SIXTH SEVENTH EIGHTH NINTH TENTH".split(),  # noqa: SIM905
            "1ST 2ND 3RD 4TH 5TH 6TH 7TH 8TH 9TH 10TH".split(),  # noqa: SIM905
            strict=True,
        ),
        1,
    )
    for word in words
}
# The values on a source's own cards that are neither its outline nor its release, with their units.
_OTHER_PARAMETERS = {
    "volume": "m³",
    "offset": "m",
    "end_height": "m",
    **dict.fromkeys(("building_width", "building_length", "building_height"), "m"),
    "building_angle": "degrees",
}


def read_options(facts: RunFacts, receptors: Receptors) -> None:
    """Give the deck its title, averaging times, options and the names of its results."""
    run = facts.sources.run
    deck, cards = run.deck, list(facts.outline)
    titles = (_as_written(run, card) for card in facts.cards("TITLEONE", "TITLETWO"))
    deck.run_title = readable(" / ".join(filter(None, titles)))
    for card in facts.cards("AVERTIME")[:1]:
        set_averaging_times(deck, card.words)
    for card in facts.cards("POLLUTID")[:1]:
        deck.options["pollutant"] = [Option("POLLUTID", (readable(" ".join(card.words)),))]

    found: dict[OptionKind, list[Option]] = defaultdict(list)
    by_keyword: dict[str, list[Card]] = defaultdict(list)
    for card in cards:
        if card.pathway in _KINDS and card.keyword not in _NO_OPTIONS:
            by_keyword[card.keyword].append(card)
            deck.results += (
                run.main.path.parent / decode_path(name).replace("\\", "/")
                for name in _result_names(run, card)
            )
    for keyword, own in by_keyword.items():
        found[_kind_of(own[0])] += _options(facts, keyword, own)
    found["source"] += _other_parameters(facts)
    found["receptors"] = receptors.options()
    deck.receptors = receptors.positions([draft.source for draft in facts.sources.drafts.values()])
    deck.options |= {kind: found[kind] for kind in _known_kinds(facts)}


def set_averaging_times(deck: Deck, words: Iterable[str]) -> None:
    """Give the deck the averaging times that these fields of AVERTIME name."""
    fields = tuple(dict.fromkeys(normalized(words)))
    deck.averaging_times = tuple(f"{f}-hour" if f.isdecimal() else f.lower() for f in fields)
    deck.options["averaging"] = [Option("AVERTIME", fields)]


def _known_kinds(facts: RunFacts) -> Iterator[OptionKind]:
    """Yield the kinds of option of which all cards were read. A listing may echo only some."""
    started, finished = ({c.pathway for c in facts.cards(k)} for k in ("STARTING", "FINISHED"))
    has_sources = "SO" in finished or (not started and bool(facts.sources.drafts))
    if has_sources and not facts.sources.run.lacks_a_file:
        yield from ("building", "source")
    if "RE" in finished:
        yield "receptors"
    yield from (kind for pathway, kind in _KINDS.items() if pathway in finished - {"SO"})


def _kind_of(card: Card) -> OptionKind:
    if card.keyword in _BUILDING:
        return "building"
    return "outputs" if card.keyword in _OUTPUTS_IN_CO else _KINDS[card.pathway]


def _as_written(run: Runstream, card: Card) -> str:
    return " ".join(field[0] for field in run.fields(card))


def _words(run: Runstream, card: Card) -> list[str]:
    """Return a card's fields in upper case. A quoted name with blanks is one field."""
    return [(field[1] or field[2] or "").upper() for field in run.fields(card)]


def _result_names(run: Runstream, card: Card) -> list[str]:
    if card.keyword in DEFAULT_NAMES and not card.words:
        return [DEFAULT_NAMES[card.keyword]]
    if card.keyword in _SOURCE_VALUES:
        return []
    return [run.file_name(card, n) for n in result_positions(card.keyword, _words(run, card))]


def _options(facts: RunFacts, keyword: str, cards: Sequence[Card]) -> Iterable[Option]:
    if keyword in _SOURCE_VALUES:
        return _source_values(facts, keyword, cards)
    if keyword in _SOURCE_LISTS:
        return _source_lists(facts, keyword, cards)
    if keyword == "MODELOPT":
        words = ("DFAULT" if word == "DEFAULT" else readable(word) for word in cards[0].words)
        return [Option(keyword, tuple(words))]
    return _run_options(facts.sources.run, keyword, cards)


def _run_options(run: Runstream, keyword: str, cards: Sequence[Card]) -> Iterator[Option]:
    """Yield an option with an entry for each card, and one for each file that the cards name."""
    entries: list[list[str]] = []
    for card in cards:
        words = _words(run, card)
        if (position := input_position(keyword, words)) is not None:
            name = " ".join([keyword, *normalized(words[:position])])
            file_name = readable(run.file_name(card, position))
            yield Option(name, (file_name,), file=run.find(card, position))
            del words[position]
            if not words:
                continue
        words = _essentials(card, words)
        label = [word for word in words[:2] if word[:1].isalpha()]
        if keyword in _CONTINUED and entries and entries[-1][: len(label)] == label:
            entries[-1] += words[len(label) :]
        else:
            entries.append(words)
    if entries:
        yield Option(keyword, tuple(" ".join(words) or "on" for words in entries))


def _essentials(card: Card, words: list[str]) -> list[str]:
    """Return a card's fields in one spelling, without those that AERMOD only prints."""
    if card.keyword in _STATIONS:
        words = words[:2]
    elif card.keyword == "PROFBASE" and words[1:] == ["METERS"]:
        words = words[:1]
    elif card.pathway == "OU":
        words = ["-".join(_RANKS.get(end, end) for end in word.split("-")) for word in words]
    return normalized(words)


def _named(facts: RunFacts, field: str) -> list[str]:
    """Return the ids that a field names. The rules have reported any fault in it."""
    drafts, names = facts.sources.drafts, [field]
    if field == "ALL":
        names = list(drafts)
    elif "-" in field:
        with suppress(InputError):
            names = facts.sources.index.covered(field)
    return [drafts[name].source.id for name in names if name in drafts]


def _source_values(facts: RunFacts, keyword: str, cards: Sequence[Card]) -> Iterator[Option]:
    values: dict[str, tuple[float, ...]] = defaultdict(tuple)
    for card in cards:
        target, _, rest = card.text.partition(" ")
        with suppress(InputError):
            numbers = parse_repeated(rest)
            for name in _named(facts, target):
                values[name] += numbers
    unit = "m" if keyword in _BUILDING else ""
    return (Option(keyword, numbers, unit, name) for name, numbers in values.items())


def _source_lists(facts: RunFacts, keyword: str, cards: Sequence[Card]) -> Iterator[Option]:
    """Yield for each listed source the id of its group, or "yes" if the keyword takes none."""
    has_groups = keyword.endswith("GROUP") or (
        keyword == "URBANSRC" and len(facts.cards("URBANOPT")) > 1
    )
    groups: dict[str, str] = {}
    for card in cards:
        fields, group = card.words, "yes"
        if has_groups and fields:
            fields, group = fields[1:] or fields, readable(fields[0])
        groups |= {name: group for field in fields for name in _named(facts, field)}
    return (Option(keyword, (group,), source=name) for name, group in groups.items())


def _other_parameters(facts: RunFacts) -> Iterator[Option]:
    for draft in facts.drafts:
        source = draft.source
        if source.type not in ("OPENPIT", "RLINEXT", "SWPOINT") or not source.location:
            continue
        kind = SOURCE_TYPES[source.type]
        names = (*kind.location._fields, *kind.parameters._fields)
        for name, value in zip(names, (*source.location, *source.parameters), strict=False):
            if name in _OTHER_PARAMETERS:
                yield Option(name.replace("_", " "), (value,), _OTHER_PARAMETERS[name], source.id)
