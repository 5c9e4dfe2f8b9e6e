"""Particle sizes and gas properties. Once one source has them, every source needs them."""

from collections import Counter, defaultdict

from emisfact.common.messages import bad_input
from emisfact.models.aermod.rules.facts import (
    DEPOSITION_OUTPUTS,
    GASES_WITH_DEFAULTS,
    RunFacts,
    fields_of,
    fraction,
)
from emisfact.models.aermod.syntax.cards import Card
from emisfact.models.aermod.syntax.numbers import parse_number, parse_numbers, parse_repeated
from emisfact.models.aermod.syntax.source_cards import SourceDraft

_SIZE_CLASSES = ("PARTDIAM", "MASSFRAX", "PARTDENS")

# For each source, how many values it has of each keyword.
_Counts = dict[SourceDraft, Counter[str]]


def check(facts: RunFacts) -> None:
    counts: _Counts = defaultdict(Counter)
    for keyword in (*_SIZE_CLASSES, "METHOD_2", "GASDEPOS"):
        for card in facts.cards(keyword):
            with facts.refusing(card):
                _read(facts, card, counts)
    _check_each_source(facts, counts)
    if facts.knows_all_cards:
        _check_run(facts, counts)


def _read(facts: RunFacts, card: Card, counts: _Counts) -> None:
    """Count a card's values for each source that it names, and check them."""
    if card.keyword == "METHOD_2":
        target, *fields = fields_of(card, 3, 3, "a source, its fine fraction and mean diameter")
    elif card.keyword == "GASDEPOS":
        target, *fields = fields_of(card, 5, 5, "a source and the four properties of the gas")
    else:
        target, *fields = fields_of(card, 2, None, "a source and a value for each size class")
    if not (drafts := facts.named(card, target)):
        return
    text = " ".join(fields)
    count = len(parse_repeated(text)) if card.keyword in _SIZE_CLASSES else 1
    for draft in drafts:
        counts[draft][card.keyword] += count
    _check_values(card.keyword, text, "-" in target, facts)


def _check_values(keyword: str, text: str, is_range: bool, facts: RunFacts) -> None:
    if keyword == "METHOD_2":
        fine, diameter = text.split(" ")
        fraction(fine, "fine fraction", "E332")
        parse_number(diameter)
    elif keyword == "GASDEPOS":
        least = min(parse_numbers(text))
        has_default = facts.options.pollutant in ("", *GASES_WITH_DEFAULTS)
        if least < 0 or (least == 0 and not has_default):
            raise bad_input(
                "A property of the gas is not above 0 (E380).",
                "Correct it.",
                code="aermod-invalid-gas-property",
            )
    elif keyword == "PARTDIAM":
        if "*" in text.replace(" 1*", " ").removeprefix("1*"):
            raise bad_input(
                "PARTDIAM allows no repeats (E288).",
                "Write each value.",
                code="aermod-partdiam-repeat",
            )
        if not all(0.001 < value <= 1000 for value in parse_numbers(text)):
            raise bad_input(
                "A diameter is out of range (E335).",
                "Give 0.001 to 1,000 microns.",
                code="aermod-invalid-particle-diameter",
            )
    elif keyword == "MASSFRAX":
        if not all(0 <= value <= 1 for value in parse_repeated(text)):
            raise bad_input(
                "A mass fraction is out of range (E332).",
                "Give each from 0 to 1.",
                code="aermod-invalid-mass-fraction",
            )
    elif min((parse_numbers if is_range else parse_repeated)(text), default=1) <= 0:
        raise bad_input(
            "A density is not above 0 (E334).",
            "Correct it.",
            code="aermod-invalid-particle-density",
        )


def _check_each_source(facts: RunFacts, counts: _Counts) -> None:
    sources = counts.items()
    facts.stop_sources(
        (draft for draft, has in sources if has["METHOD_2"] > 1),
        "There are two METHOD_2 cards for {} (E387).",
        "Delete one.",
        code="aermod-duplicate-method-2",
    )
    facts.stop_sources(
        (draft for draft, has in sources if has["METHOD_2"] and has["PARTDIAM"]),
        "There are both METHOD_2 and PARTDIAM for {} (E386).",
        "Keep one method.",
        code="aermod-two-particle-methods",
    )
    facts.stop_sources(
        (draft for draft, has in sources if has["GASDEPOS"] and has["METHOD_2"] + has["PARTDIAM"]),
        "There are both particles and a gas for {} (E289).",
        "Keep one.",
        code="aermod-particles-and-gas",
    )
    if facts.knows_all_cards:
        facts.stop_sources(
            (draft for draft, has in sources if len({has[k] for k in _SIZE_CLASSES}) > 1),
            "The numbers of diameters, fractions and densities differ for {} (E240).",
            "Give one of each for every size class.",
            code="aermod-size-class-count",
        )


def _check_run(facts: RunFacts, counts: _Counts) -> None:
    """Check that the run has the parameters for the deposition that its options ask for.

    AERMOD depletes the plume by default wherever the parameters allow it.
    """
    options, velocity, gas = facts.options, facts.cards("GASDEPVD"), facts.cards("GASDEPOS")
    particles = all(map(facts.cards, _SIZE_CLASSES)) or bool(facts.cards("METHOD_2"))
    dry_gas = velocity or (gas and facts.cards("GDSEASON") and facts.cards("GDLANUSE"))
    can_dry, can_wet = bool(particles or dry_gas), bool(particles or gas)
    depletes_dry = options.has("DRYDPLT", "ROMBERG", "AREADPLT") or (
        can_dry and not options.has("NODRYDPLT")
    )
    depletes_wet = options.has("WETDPLT") or (can_wet and not options.has("NOWETDPLT"))
    wants_wet = depletes_wet or options.has("DEPOS", "WDEP")
    wants_dry = depletes_dry or options.has("DEPOS", "DDEP")
    if velocity:
        for card in facts.cards("GASDEPOS", "GDSEASON", "GASDEPDF", "GDLANUSE")[:1]:
            facts.stop(
                card,
                f"{card.keyword} conflicts with GASDEPVD (E195).",
                "Keep one.",
                code="aermod-conflicting-cards",
                about=("GASDEPVD", card.keyword),
            )
        if wants_wet:
            facts.stop(
                velocity[0],
                "GASDEPVD allows no wet deposition (E243).",
                "Add NOWETDPLT.",
                code="aermod-wet-deposition-with-gasdepvd",
            )
    elif (wants_dry and not can_dry) or (wants_wet and not can_wet):
        facts.stop(
            facts.cards("MODELOPT")[0],
            "The options ask for deposition, and the run lacks its parameters (E244).",
            "Give particle sizes, or GASDEPOS with GDSEASON and GDLANUSE.",
            code="aermod-missing-deposition-parameters",
        )
    elif depletes_dry or depletes_wet or options.has(*DEPOSITION_OUTPUTS):
        facts.stop_sources(
            (draft for draft in facts.drafts if draft not in counts),
            "The run has deposition, and no particle sizes or gas properties for {} (E242).",
            "Give every source such cards.",
            code="aermod-source-without-deposition",
        )
