"""Which cards a run must have, which only once, and in what order."""

from itertools import pairwise

from emisfact.models.aermod.rules.facts import RunFacts
from emisfact.models.aermod.syntax.cards import NEWER_KEYWORDS, word_set

# The pathways of an ordinary run, and of an EVENT run.
_ORDERS = (("CO", "SO", "RE", "ME", "OU"), ("CO", "SO", "ME", "EV", "OU"))
_REQUIRED = {
    "CO": ("TITLEONE", "MODELOPT", "AVERTIME", "POLLUTID", "RUNORNOT"),
    "ME": ("SURFFILE", "PROFFILE", "SURFDATA", "UAIRDATA", "PROFBASE"),
}
_ONCE = word_set(
    """TITLEONE TITLETWO MODELOPT AVERTIME POLLUTID FLAGPOLE RUNORNOT EVENTFIL SAVEFILE INITFILE
    MULTYEAR ERRORFIL GDSEASON GASDEPDF GDLANUSE GASDEPVD DEBUGOPT OZONUNIT NO2STACK NO2EQUIL
    LOW_WIND O3SECTOR ARMRATIO AWMADWNW ORD_DWNW NOXSECTR NOX_UNIT ELEVUNIT EMISUNIT CONCUNIT
    DEPOUNIT RLEMCONV BACKUNIT BGSECTOR SURFFILE PROFFILE SURFDATA UAIRDATA SITEDATA STARTEND
    PROFBASE WDROTATE WINDCATS NUMYEARS"""
)
_FOLLOWS = {
    "URBANOPT": ("MODELOPT",),
    "ARCFTOPT": ("MODELOPT",),
    "HALFLIFE": ("MODELOPT", "POLLUTID"),
    "DCAYCOEF": ("MODELOPT", "POLLUTID"),
}
# The keywords that may follow the first SRCGROUP or PSDGROUP card.
_AMONG_GROUPS = NEWER_KEYWORDS | word_set(
    "SRCGROUP PSDGROUP FINISHED INCLUDED BGSECTOR RBARRIER RDEPRESS BLPINPUT BLPGROUP"
)


def check(facts: RunFacts) -> None:
    _check_repeats(facts)
    _check_groups_come_last(facts)
    if facts.is_whole:
        _check_pathways(facts)
        _check_required(facts)
    if facts.knows_all_cards:
        _check_end_of_sources(facts)


def _check_repeats(facts: RunFacts) -> None:
    seen = set()
    for card in facts.cards(*_ONCE):
        if (card.pathway, card.keyword) in seen:
            facts.stop(
                card,
                f"{card.keyword} is given twice (E135).",
                "Delete one.",
                code="aermod-duplicate-card",
            )
        seen.add((card.pathway, card.keyword))


def _check_groups_come_last(facts: RunFacts) -> None:
    group_keyword = ""
    for card in facts.outline:
        if card.pathway != "SO":
            continue
        if card.keyword in ("SRCGROUP", "PSDGROUP"):
            group_keyword = card.keyword
        elif group_keyword and card.keyword not in _AMONG_GROUPS:
            facts.stop(
                card,
                f"{card.keyword} comes after {group_keyword} (E140).",
                f"Put the {group_keyword} cards last.",
                code="aermod-card-after-groups",
                about=(card.keyword, group_keyword),
            )


def _check_pathways(facts: RunFacts) -> None:
    """Check that the pathways start and finish in order.

    Only the first card that is out of place is reported, since the rest follow from it.
    """
    waiting, current = list(_ORDERS[bool(facts.cards("EVENTPER", "EVENTOUT"))]), ""
    for card in facts.outline:
        is_bound = card.keyword in ("STARTING", "FINISHED")
        if is_bound and card.file is not facts.sources.run.main:
            facts.stop(
                card,
                f"An included file may not have {card.keyword} (E140).",
                "Delete it.",
                code="aermod-pathway-bound-in-include",
            )
        elif card.keyword == "STARTING" and not current and [card.pathway] == waiting[:1]:
            current = waiting.pop(0)
        elif card.pathway != current or card.keyword == "STARTING":
            expected = f"{current} FINISHED" if current else f"{''.join(waiting[:1])} STARTING"
            facts.stop(
                card,
                f"{card.pathway} {card.keyword} is out of place (E119, E120).",
                f"Move it into its pathway, or put {expected} before it.",
                code="aermod-card-out-of-place",
                about=(card.pathway, card.keyword),
            )
            return
        elif is_bound:
            current = ""
    if current or waiting:
        facts.stop(
            list(facts.outline)[-1],
            f"The run ends before {current or waiting[0]} FINISHED (E125).",
            "Complete it.",
            code="aermod-unfinished-pathway",
            about=current or waiting[0],
        )


def _check_required(facts: RunFacts) -> None:
    for end in facts.cards("FINISHED"):
        for keyword in _REQUIRED.get(end.pathway, ()):
            if not facts.cards(keyword):
                facts.stop(
                    end,
                    f"The run has no {keyword} card (E130).",
                    "Add one.",
                    code="aermod-missing-card",
                    about=keyword,
                )
    for card in facts.cards(*_FOLLOWS):
        for earlier in _FOLLOWS[card.keyword]:
            if facts.cards(earlier) and not facts.precedes(earlier, card):
                facts.stop(
                    card,
                    f"{card.keyword} comes before {earlier} (E140).",
                    "Swap them.",
                    code="aermod-card-too-early",
                    about=(card.keyword, earlier),
                )


def _check_end_of_sources(facts: RunFacts) -> None:
    group = "PSDGROUP" if facts.options.has("PSDCREDIT") else "SRCGROUP"
    for last, end in pairwise(facts.outline):
        if (end.pathway, end.keyword) != ("SO", "FINISHED"):
            continue
        if not facts.sources.drafts:
            facts.stop(
                end,
                "The run has no source (E130, E185).",
                "Add LOCATION cards.",
                code="aermod-no-sources",
            )
        if not facts.cards(group):
            example = "SRCGROUP ALL" if group == "SRCGROUP" else "one"
            facts.stop(
                end,
                f"The run has no {group} card (E130).",
                f"Add {example} before this.",
                code="aermod-missing-card",
                about=group,
            )
        elif last.keyword != group and last.keyword in _AMONG_GROUPS:
            facts.stop(
                last,
                f"{last.keyword} is the last card of the sources (E140).",
                f"Put the {group} cards last.",
                code="aermod-groups-not-last",
            )
