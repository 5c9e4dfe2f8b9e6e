"""Which of a run's cards belong to its pollutant, and how a copy for another one differs.

Such a copy loses those cards, and gets its own POLLUTID. AERMOD ties some options to that name, and
stops on a mismatch.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from emisfact.common.messages import Problem, bad_input
from emisfact.models.aermod.rules.facts import (
    DEPOSITION_OUTPUTS,
    GASES_WITH_DEFAULTS,
    OZONE_METHODS,
    ModelOptions,
)
from emisfact.models.aermod.syntax.cards import Card
from emisfact.models.aermod.syntax.file_fields import (
    DEBUG_OPTIONS,
    DESIGN_VALUE_OUTPUTS,
    GROUP_POSITIONS,
)
from emisfact.models.aermod.syntax.ids import BACKGROUND_WORDS
from emisfact.models.aermod.update.edits import RunEditor
from emisfact.models.aermod.update.user_runs import NAME_WIDTH, substance

_OUTPUTS = (
    *("RECTABLE", "MAXTABLE", "DAYTABLE", "MAXIFILE", "POSTFILE", "PLOTFILE"),
    *("TOXXFILE", "SEASONHR", "RANKFILE", "EVALFILE", "SUMMFILE"),
)

_BACKGROUND_UNITS = {"NO2": "PPB", "SO2": "PPB", "CO": "PPM"}
_MULTIYEAR_NAMES = ("PM10", "PM25", "NO2", "SO2", "LEAD", "OTHER")  # E150
# Under these names, a 0 on the card stands for a property of the substance.
_BUILT_IN = {
    "GASDEPOS": GASES_WITH_DEFAULTS,
    "METHOD_2": frozenset(("AR", "CD", "PB", "HG", "POC")),
}


@dataclass(frozen=True)
class CardFamily:
    """Cards and MODELOPT options that stand or fall together.

    One that is not `transferable` cannot serve another pollutant, even on request.
    """

    name: str
    keywords: tuple[str, ...]
    options: tuple[str, ...] = ()
    transferable: bool = True


BACKGROUND = CardFamily("background", ("BACKGRND", "BACKUNIT", "BGSECTOR"))
DECAY = CardFamily("decay", ("HALFLIFE", "DCAYCOEF"))
SOURCE_DEPOSITION = ("PARTDIAM", "MASSFRAX", "PARTDENS", "METHOD_2", "GASDEPOS")
DEPOSITION = CardFamily(
    "settling and deposition",
    (*SOURCE_DEPOSITION, "GASDEPDF", "GASDEPVD", "GDSEASON", "GDLANUSE"),
    (*DEPOSITION_OUTPUTS, "DRYDPLT", "WETDPLT", "ROMBERG", "AREADPLT"),
)
# Their factors may convert to ppb, by the pollutant's molecular weight.
UNITS = CardFamily("units of results", ("EMISUNIT", "CONCUNIT", "DEPOUNIT"))
NO2_METHODS = (*OZONE_METHODS, "ARM2")
CHEMISTRY = CardFamily(
    "NO2 chemistry",
    (
        *("NO2STACK", "NO2EQUIL", "NO2RATIO", "ARMRATIO", "OLMGROUP", "PSDGROUP"),
        *("OZONEVAL", "OZONEFIL", "O3VALUES", "OZONUNIT", "O3SECTOR"),
        *("NOXVALUE", "NOX_FILE", "NOX_VALS", "NOX_UNIT", "NOXSECTR"),
    ),
    (*NO2_METHODS, "NOMINO3", "PSDCREDIT"),
    transferable=False,  # E284
)
EARLIER_RESULTS = CardFamily(
    "results of earlier runs", ("INITFILE", "MULTYEAR"), transferable=False
)
CONTRIBUTIONS = CardFamily("contributions to its design value", ("MAXDCONT",), transferable=False)
# Every other card is the site's, but for POLLUTID and those that give the rates.
FAMILIES = (BACKGROUND, DECAY, DEPOSITION, UNITS, CHEMISTRY, EARLIER_RESULTS, CONTRIBUTIONS)


def families_in(edits: RunEditor) -> list[CardFamily]:
    """Return the families of which the run has a card or an option."""
    options = set(edits.words_of("MODELOPT"))
    return [f for f in FAMILIES if edits.find(*f.keywords) or options.intersection(f.options)]


def remove_families(edits: RunEditor, families: Sequence[CardFamily]) -> None:
    """Remove these families' cards and options, and whatever refers to them."""
    options = {option for family in families for option in family.options}
    for card in edits.find(*(keyword for family in families for keyword in family.keywords)):
        edits.drop(card)
    for card in edits.find("MODELOPT"):
        edits.remove_words(card, options)
        if DEPOSITION in families and "CONC" not in edits.words(card):
            edits.append(card, "CONC")
    _remove_debugging(edits, options)
    if BACKGROUND in families:
        _remove_background_from_groups(edits)


def _remove_debugging(edits: RunEditor, options: set[str]) -> None:
    """Take options that have gone off DEBUGOPT, each with the name of its file (E194)."""
    for card in edits.find("DEBUGOPT"):
        positions, is_gone = [], False
        for position, word in enumerate(words := edits.words(card)):
            is_gone = word in options if word in DEBUG_OPTIONS else is_gone
            positions += [position] * is_gone
        edits.remove(card, positions)
        if len(positions) == len(words):
            edits.drop(card)


def _remove_background_from_groups(edits: RunEditor) -> None:
    """Take the background out of each group, and drop the groups and outputs left with nothing.

    A group may not name a background that is not there (E323), nor be empty (E201).
    """
    cards = edits.find("SRCGROUP")
    before = {word for card in cards for word in edits.words(card)[:1]}
    for card in cards:
        words = edits.words(card)
        edits.remove(
            card,
            [
                n
                for n, word in enumerate(words)
                if n and word.removeprefix("NO") in BACKGROUND_WORDS
            ],
        )
        if len(edits.words(card)) == 1 and words[0] != "ALL":
            edits.drop(card)
    gone = before - {word for card in edits.find("SRCGROUP") for word in edits.words(card)[:1]}
    for card in edits.find(*GROUP_POSITIONS):
        if gone.intersection(edits.words(card)[GROUP_POSITIONS[card.keyword] :][:1]):
            edits.drop(card)


def remove_unused_headers(edits: RunEditor, also_used: Sequence[str] = ()) -> None:
    """Take the outputs that have gone off NOHEADER, which may name only those that exist (E164)."""
    for card in edits.find("NOHEADER"):
        words = set(edits.words(card)) - {"ALL", *also_used}
        edits.remove_words(card, [word for word in words if not edits.find(word)])
        if not edits.words(card):
            edits.drop(card)


def tidy_outputs(edits: RunEditor) -> None:
    """Keep the output pathway valid after cards have gone. It must have some output (E189)."""
    remove_unused_headers(edits)
    had_outputs = any(card.keyword in _OUTPUTS for card in edits.cards)
    has_long_term = {"PERIOD", "ANNUAL"}.intersection(edits.words_of("AVERTIME"))
    if had_outputs and not has_long_term and not edits.find(*_OUTPUTS):
        edits.insert(edits.find("FINISHED")[-1], ["OU RECTABLE ALLAVE FIRST"])


def rename_pollutant(
    edits: RunEditor, card: Card, pollutant: str, is_own: bool, is_part_year: bool
) -> list[Problem]:
    """Put a pollutant's name on the POLLUTID `card`, and return notes on what that changes.

    The cards of other pollutants must have gone already. `is_own` says that the run was made for
    this one.
    """
    current = edits.words(card)[0]
    name = "NO2" if set(NO2_METHODS) & set(edits.words_of("MODELOPT")) else pollutant[:NAME_WIDTH]
    if name == current or (substance(current) == substance(name) and name != "NO2"):
        return []
    if is_own and any(_cards_that_need_the_name(edits, current, name)):
        return []
    had_design_values = _has_design_values(edits)
    set_pollutant(edits, card, name, pollutant)
    notes = []
    has_design_values = _has_design_values(edits)
    if has_design_values and (need := _unmet_need(edits, name, is_part_year)):
        has_design_values = False
        if name == "PM25":
            edits.replace(card, 0, "PM25_")
        else:  # The name itself must stay, for the decay of SO2 in cities.
            edits.append(card, "H1H")
        notes.append(
            Problem(
                card.where,
                f"For design values of {name}, AERMOD needs {need}, "
                f"so that copy says {' '.join(edits.words(card))}.",
                f"If you want them, change the run to suit, and name it for {name} under 'deck'.",
                code="aermod-design-values-unavailable",
                about=name,
            )
        )
    elif has_design_values != had_design_values:
        notes.append(
            Problem(
                card.where,
                f"AERMOD ranks and averages results differently for {name} than for {current}.",
                "Check that the copy's averages and outputs suit that standard.",
                code="aermod-ranking-changes",
                about=name,
            )
        )
    if not has_design_values:
        for output in edits.find(*DESIGN_VALUE_OUTPUTS):
            edits.drop(output)
    return notes


def set_pollutant(
    edits: RunEditor, card: Card, name: str, pollutant: str, modifiers: Sequence[str] = ()
) -> None:
    """Put `name` on POLLUTID for the project's `pollutant`, unless a card would change meaning."""
    current = "".join(edits.words(card)[:1])
    dependent = next(_cards_that_need_the_name(edits, current, name), None)
    if dependent and name != current:
        raise bad_input(
            f"This card takes its meaning from the name {current}, so {pollutant} cannot keep it.",
            f"Take {pollutant} out of 'keep_cards', or name a run for it under 'deck'.",
            dependent.where,
            code="aermod-card-tied-to-pollutant",
            about=dependent.keyword,
        )
    _keep_background_unit(edits, current, name)
    edits.remove(card, range(1, len(edits.words(card))))
    edits.replace(card, 0, name)
    for modifier in modifiers:
        edits.append(card, modifier)


def _cards_that_need_the_name(edits: RunEditor, current: str, name: str) -> Iterator[Card]:
    """Yield the cards whose meaning would change if POLLUTID went from `current` to `name`."""
    if name not in _MULTIYEAR_NAMES:
        yield from edits.find("MULTYEAR")
    for card in edits.find(*_BUILT_IN):
        has_zero = any(not word.strip("0.") for word in edits.words(card)[1:])
        if has_zero and _BUILT_IN[card.keyword] & {current, name}:
            yield card
    if name not in _BACKGROUND_UNITS and _background_unit(edits, current) != "UG/M3":
        yield from edits.find("BACKGRND")


def _background_unit(edits: RunEditor, name: str) -> str:
    return next(iter(edits.words_of("BACKUNIT")), _BACKGROUND_UNITS.get(name, "UG/M3"))


def _keep_background_unit(edits: RunEditor, current: str, name: str) -> None:
    """Add BACKUNIT if the new name has another default: 25 is µg/m³ for PM10, but ppm for CO."""
    unit, cards = _background_unit(edits, current), edits.find("BACKGRND")
    if cards and unit != _background_unit(edits, name):
        edits.insert(cards[0], [f"SO BACKUNIT {unit}"])


def _has_design_values(edits: RunEditor) -> bool:
    """Return whether the run computes design values under POLLUTID as it now stands."""
    cards = edits.find("MODELOPT", "POLLUTID", "AVERTIME")
    current = {card.keyword: replace(card, text=" ".join(edits.words(card))) for card in cards}
    return ModelOptions.of(current).has_design_values


def _unmet_need(edits: RunEditor, name: str, is_part_year: bool) -> str:
    """Return, in words, what the run lacks for design values of this pollutant, or ""."""
    if name == "PM25" and set(edits.words_of("AVERTIME")) - {"24", "ANNUAL"}:
        return "only 24-hour and ANNUAL averages (E363)"
    return "whole years (E480)" if is_part_year else ""
