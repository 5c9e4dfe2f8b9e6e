"""Options that exclude or need each other, a card, or a pollutant."""

from dataclasses import replace
from typing import NamedTuple

from emisfact.common.messages import join_names
from emisfact.models.aermod.rules.facts import (
    DEPOSITION_OUTPUTS,
    OZONE_METHODS,
    PM25_NAMES,
    RunFacts,
    fields_of,
    fraction,
)
from emisfact.models.aermod.syntax.cards import MAY_BE_NEWER, Card, word_set
from emisfact.models.aermod.syntax.file_fields import DESIGN_VALUE_OUTPUTS
from emisfact.models.aermod.syntax.numbers import parse_number
from emisfact.models.text import readable


class _RequiredOption(NamedTuple):
    """Each of `names` needs one of `options` on MODELOPT."""

    names: str
    options: tuple[str, ...]
    error_id: str


_NOT_WITH_DEFAULT = word_set("ALPHA BETA AREADPLT SCIM TOXICS FASTAREA FASTALL NOURBTRAN")
_OPTIONS = _NOT_WITH_DEFAULT | word_set(
    """DFAULT CONC DEPOS DDEP WDEP FLAT ELEV DRYDPLT NODRYDPLT WETDPLT NOWETDPLT ROMBERG NOSTD
    NOWARN NOCHKD WARNCHKD SCREEN HBP PVMRM OLM TTRM TTRM2 ARM2 GRSM PSDCREDIT VECTORWS LOW_WIND
    AREAMNDR RLINEFDH NOMINO3"""
)
_EXCLUSIVE = (
    ("DRYDPLT NODRYDPLT", "E149"),
    ("WETDPLT NOWETDPLT", "E149"),
    ("OLM PVMRM ARM2 GRSM", "E141"),
    ("GRSM TTRM2", "E141"),
)
_OPTION_NEEDS = (
    _RequiredOption("HBP TTRM TTRM2 PSDCREDIT RLINEFDH", ("ALPHA",), "E198"),
    _RequiredOption("LOW_WIND", ("ALPHA",), "E133"),
    _RequiredOption("AREAMNDR", ("ALPHA",), "E139"),
    _RequiredOption("PSDCREDIT", ("PVMRM",), "E143"),
    _RequiredOption("NOMINO3", OZONE_METHODS, "E621"),
)
_CARD_NEEDS = (
    _RequiredOption(
        "OZONEVAL O3VALUES OZONEFIL OZONUNIT O3SECTOR NO2STACK NO2RATIO", OZONE_METHODS, "E600"
    ),
    _RequiredOption("NO2EQUIL", ("OLM", "PVMRM", "TTRM", "TTRM2"), "E142"),
    _RequiredOption("ARMRATIO", ("ARM2",), "E145"),
    _RequiredOption("NOXSECTR NOXVALUE NOX_VALS NOX_UNIT NOX_FILE", ("GRSM",), "E602"),
    _RequiredOption("OLMGROUP", ("OLM",), "E144"),
    _RequiredOption("PSDGROUP", ("PSDCREDIT",), "E146"),
    _RequiredOption("HBPSRCID", ("HBP",), "E130"),
    _RequiredOption("LOW_WIND", ("ALPHA",), "E133"),
    _RequiredOption("AWMADWNW", ("ALPHA",), "E122"),
    _RequiredOption("ORD_DWNW", ("ALPHA",), "E123"),
    _RequiredOption("GDSEASON GASDEPDF GDLANUSE GASDEPVD GASDEPOS METHOD_2", ("ALPHA",), "E198"),
    _RequiredOption("PLATFORM RBARRIER RDEPRESS ARCFTSRC", ("ALPHA",), "E198"),
    _RequiredOption("RBARRIER RDEPRESS", ("FLAT",), "E713"),
)
# A keyword, and another that it needs.
_COMPANIONS = (
    ("OZONUNIT", "O3VALUES", "E193"),
    ("NOX_UNIT", "NOX_VALS", "E193"),
    ("BACKUNIT", "BACKGRND", "E193"),
    ("URBANSRC", "URBANOPT", "E130"),
    ("ARCFTSRC", "ARCFTOPT", "E821"),
)
# Two keywords that exclude each other, unless the third divides the wind into sectors.
_RIVALS = (
    ("OZONEVAL", "O3VALUES", "O3SECTOR", "E148"),
    ("NOXVALUE", "NOX_VALS", "NOXSECTR", "E605"),
)


def check(facts: RunFacts) -> None:
    _check_values(facts)
    _check_unit_cards(facts)
    for card in facts.cards("MODELOPT")[:1]:
        _check_options(facts, card)
        _check_cards_against_options(facts)
        if facts.knows_all_cards:
            _check_companions(facts, card)
    if facts.options.is_known and facts.options.pollutant:
        _check_pollutant(facts, facts.cards("POLLUTID")[0])


def _check_values(facts: RunFacts) -> None:
    for card in facts.cards("MODELOPT", "AVERTIME", "POLLUTID"):
        with facts.refusing(card):
            fields_of(card, 1, 2 if card.keyword == "POLLUTID" else None, "its value")
    for card in facts.cards("RUNORNOT"):
        if card.text not in ("RUN", "NOT"):
            facts.stop(
                card,
                "RUNORNOT says neither (E203).",
                "Write RUN or NOT.",
                code="aermod-invalid-runornot",
            )
    for card in facts.cards("AVERTIME"):
        with facts.refusing(card):
            hours = [word for word in card.words if word not in ("MONTH", "PERIOD", "ANNUAL")]
            if any(not 0.5 <= n < 24.5 or 24 % int(n + 0.5) for n in map(parse_number, hours)):
                facts.stop(
                    card,
                    "An average does not divide the day (E203).",
                    "Use 1, 3, 8 or 24.",
                    code="aermod-invalid-average",
                )
    for card in facts.cards("NO2STACK"):
        with facts.refusing(card):
            fraction(fields_of(card, 1, 1, "one ratio")[0], "NO2 ratio", "E380")


def _check_unit_cards(facts: RunFacts) -> None:
    for card in facts.cards("EMISUNIT", "CONCUNIT", "DEPOUNIT"):
        with facts.refusing(card):
            # A label in quotes may hold blanks.
            words = ["label" if " " in f[0] else f[0] for f in facts.sources.run.fields(card)]
            fields_of(replace(card, text=" ".join(words)), 3, 3, "a factor and two labels")
            parse_number(card.words[0])
        if card.keyword != "EMISUNIT" and facts.precedes("EMISUNIT", card):
            facts.stop(
                card,
                f"{card.keyword} conflicts with EMISUNIT (E159).",
                "Delete one.",
                code="aermod-conflicting-cards",
                about=("EMISUNIT", card.keyword),
            )
    if len(facts.options.words & {"CONC", *DEPOSITION_OUTPUTS}) > 1:
        for card in facts.cards("EMISUNIT"):
            facts.stop(
                card,
                "EMISUNIT cannot serve several kinds of output (E158).",
                "Use CONCUNIT and DEPOUNIT.",
                code="aermod-emisunit-several-outputs",
            )
    for card in facts.cards("RLEMCONV"):
        with facts.refusing(card):
            fields_of(card, 0, 0, "the keyword alone")


def _check_options(facts: RunFacts, card: Card) -> None:
    options = facts.options
    for word in sorted(options.words - _OPTIONS):
        facts.stop(
            card,
            f"'{readable(word[:30])}' is no option of AERMOD (E203).",
            MAY_BE_NEWER,
            code="aermod-unknown-option",
            about=word,
        )
    exclusive = list(_EXCLUSIVE)
    if options.has("DFAULT"):
        exclusive += [(f"DFAULT {word}", "E204") for word in sorted(_NOT_WITH_DEFAULT)]
    else:
        exclusive.append(("NOCHKD WARNCHKD", "E149"))
    if not options.has("TTRM2"):
        exclusive += [(f"TTRM {word}", "E141") for word in ("OLM", "PVMRM", "ARM2", "GRSM")]
    for words, error_id in exclusive:
        if len(chosen := [word for word in words.split() if options.has(word)]) > 1:
            facts.stop(
                card,
                f"{' and '.join(chosen)} exclude each other ({error_id}).",
                "Keep one.",
                code="aermod-conflicting-options",
                about=tuple(chosen),
            )
    for need in _OPTION_NEEDS:
        if options.lacks(*need.options):
            for word in filter(options.has, need.names.split()):
                _stop_for_need(facts, card, word, need)


def _check_cards_against_options(facts: RunFacts) -> None:
    for need in _CARD_NEEDS:
        if facts.options.lacks(*need.options):
            for keyword in need.names.split():
                for card in facts.cards(keyword)[:1]:
                    _stop_for_need(facts, card, keyword, need)


def _stop_for_need(facts: RunFacts, card: Card, name: str, need: _RequiredOption) -> None:
    facts.stop(
        card,
        f"{name} needs {' or '.join(need.options)} on MODELOPT ({need.error_id}).",
        f"Add the option, or remove {name}.",
        code="aermod-missing-option",
        about=(name, need.options),
    )


def _check_companions(facts: RunFacts, options_card: Card) -> None:
    for keyword, companion, error_id in _COMPANIONS:
        if facts.cards(keyword) and not facts.cards(companion):
            facts.stop(
                facts.cards(keyword)[0],
                f"{keyword} needs a {companion} card ({error_id}).",
                f"Add one, or remove {keyword}.",
                code="aermod-missing-card",
                about=(keyword, companion),
            )
    for one, other, sectors, error_id in _RIVALS:
        if facts.cards(one) and facts.cards(other) and not facts.cards(sectors):
            facts.stop(
                facts.cards(one)[0],
                f"{one} conflicts with {other} ({error_id}).",
                "Keep one.",
                code="aermod-conflicting-cards",
                about=(one, other),
            )
    if facts.options.has(*OZONE_METHODS) and not facts.cards("OZONEVAL", "O3VALUES", "OZONEFIL"):
        facts.stop(
            options_card,
            "The conversion to NO2 has no ozone (E283).",
            "Add OZONEVAL, O3VALUES or OZONEFIL.",
            code="aermod-missing-ozone",
        )


def _check_pollutant(facts: RunFacts, card: Card) -> None:
    options, name = facts.options, readable(facts.options.pollutant)
    if name != "NO2" and (methods := sorted(options.words & {"OLM", "PVMRM", "ARM2", "GRSM"})):
        facts.stop(
            card,
            f"{join_names(methods)} is only for NO2, not {name} (E284).",
            "Remove the option, or change POLLUTID.",
            code="aermod-option-only-for-no2",
            about=(name, *methods),
        )
    if options.modifier and name not in ("NO2", "SO2", *PM25_NAMES):
        facts.stop(
            card,
            f"{name} takes no second field (E202, E277).",
            "Delete it.",
            code="aermod-pollutid-second-field",
            about=name,
        )
    has_other_averages = bool(options.averages - {"24", "ANNUAL"})
    if name in PM25_NAMES and options.has_design_values and has_other_averages:
        facts.stop(
            card,
            f"{name} allows only 24-hour and ANNUAL averages (E363).",
            "Change AVERTIME, or give the pollutant another name.",
            code="aermod-pm25-averages",
            about=name,
        )
    if not options.has_design_values:
        for output in facts.cards(*DESIGN_VALUE_OUTPUTS):
            error_id = "E163" if output.keyword == "MAXDCONT" else "E162"
            facts.stop(
                output,
                f"{output.keyword} is only for 1-hour NO2 or SO2, and 24-hour PM2.5 ({error_id}).",
                "Remove it.",
                code="aermod-output-needs-design-values",
            )
