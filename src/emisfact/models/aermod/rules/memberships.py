"""Cards that list sources: groups of each kind, urban areas, aircraft and buoyant plumes."""

from collections import Counter
from collections.abc import Iterable

from emisfact.common.messages import bad_input, join_names
from emisfact.models.aermod.rules.facts import RunFacts, fields_of
from emisfact.models.aermod.syntax.cards import Card
from emisfact.models.aermod.syntax.file_fields import GROUP_POSITIONS
from emisfact.models.aermod.syntax.ids import BACKGROUND_WORDS, GROUP_WIDTH
from emisfact.models.aermod.syntax.source_cards import SourceDraft
from emisfact.models.aermod.syntax.source_types import is_stack
from emisfact.models.text import readable

_PSD_GROUPS = ("INCRCONS", "RETRBASE", "NONRBASE")
# AERMOD's errors for an id that is too long, and for a member that is no source.
_ERROR_IDS = {
    "SRCGROUP": ("E245", "E224"),
    "OLMGROUP": ("E232", "E225"),
    "PSDGROUP": ("E253", "E226"),
}

_Groups = dict[str, list[SourceDraft]]


def check(facts: RunFacts) -> None:
    """Check these cards. Also give the deck its groups, and mark urban sources and aircraft."""
    groups = _read_groups(facts, "SRCGROUP")
    facts.sources.deck.groups.update(
        {readable(name): [draft.source.id for draft in drafts] for name, drafts in groups.items()}
    )
    _check_outputs(facts, ("NAAQS", "PSDINC") if facts.options.has("PSDCREDIT") else groups)
    _check_no_overlap(facts, _read_groups(facts, "OLMGROUP"), "OLM group", "E282")
    _check_psd(facts)
    _check_urban(facts)
    _check_aircraft(facts)
    _check_buoyant_plumes(facts)


def open_groups(facts: RunFacts) -> set[str]:
    """Return the groups to which a missing included file may add sources."""
    return {
        readable(card.words[0])
        for card in facts.cards("SRCGROUP")
        if any(
            "-" in word or word not in facts.sources.drafts for word in _without_background(card)
        )
    }


def _urban_areas(facts: RunFacts) -> _Groups:
    """Return the sources of each urban area. A run's only area has the id ""."""
    options = facts.cards("URBANOPT")
    cards = facts.cards("URBANSRC")
    areas: _Groups = {"".join(card.words[:1]): [] for card in options} if options[1:] else {"": []}
    for card in cards:
        with facts.refusing(card):
            fields = fields_of(card, 1, None, "ids, ranges or ALL")
            if fields == ["ALL"] and "" in areas:
                areas[""] += facts.drafts
            elif any(other.text == "ALL" for other in cards):
                raise bad_input(
                    "URBANSRC ALL allows no other such card, and only one area (E279).",
                    "List the sources of each area.",
                    code="aermod-all-with-other-cards",
                )
            elif "" in areas and options:
                areas[""] += facts.members(card, fields)
            elif fields[0] in areas:
                areas[fields[0]] += facts.members(card, fields[1:])
            elif options:
                raise bad_input(
                    f"There is no urban area '{readable(fields[0][:30])}' (E301).",
                    f"Start the card with one of {join_names(list(map(readable, areas)))}.",
                    code="aermod-unknown-urban-area",
                    about=fields[0],
                )
    return areas


def _without_background(card: Card) -> list[str]:
    return [word for word in card.words[1:] if word not in BACKGROUND_WORDS]


def _read_groups(facts: RunFacts, keyword: str) -> _Groups:
    groups: _Groups = {}
    for card in facts.cards(keyword):
        with facts.refusing(card):
            _read_group(facts, card, groups)
    return groups


def _read_group(facts: RunFacts, card: Card, groups: _Groups) -> None:
    """Add a card's sources to `groups`: as in AERMOD, to the latest group, whichever it names."""
    is_all = card.words[:1] == ["ALL"]
    name, *fields = fields_of(card, 1 if is_all else 2, None, "a group's id and its sources")
    too_long_error, undefined_error = _ERROR_IDS[card.keyword]
    if len(name) > GROUP_WIDTH:
        raise bad_input(
            f"The group id '{readable(name[:30])}' must have 1 to 8 characters ({too_long_error}).",
            "Change it.",
            code="aermod-group-id-too-long",
            about=(card.keyword, name),
        )
    is_new = name not in groups
    groups.setdefault(name, [])
    if card.keyword == "SRCGROUP":
        _check_background(facts, card, is_all and is_new)
        fields = _without_background(card)
    if is_all and is_new:
        groups[name] += facts.drafts
        if card.keyword == "OLMGROUP" and facts.outline[card] < len(facts.sources.drafts):
            raise bad_input(
                "OLMGROUP ALL comes before a LOCATION (E140).",
                "Move it down.",
                code="aermod-early-olmgroup-all",
            )
        return
    if fields and (latest := next(reversed(groups))) != name:
        facts.sources.deck.report(
            "silent",
            card.where,
            f"Group {readable(name)} is continued after group {readable(latest)}, "
            f"so AERMOD adds these sources to {readable(latest)}.",
            "Keep a group's cards together.",
            code="aermod-split-group",
            about=name,
        )
    groups[next(reversed(groups))] += facts.members(card, fields, undefined_error)


def _check_background(facts: RunFacts, card: Card, starts_all: bool) -> None:
    """Check that a group names a background only if the run has one.

    `starts_all` marks the first card of the group ALL, which may name nothing else.
    """
    if facts.cards("BACKGRND"):
        return
    fields = card.words[1:2] if starts_all else card.words[1:]
    if not set(fields).isdisjoint(BACKGROUND_WORDS):
        if facts.knows_all_cards:
            facts.stop(
                card,
                "The run has no background for this group (E323).",
                "Take it out.",
                code="aermod-group-without-background",
            )
    elif starts_all and fields and (facts.knows_all_cards or "BACKG" not in fields[0]):
        facts.stop(
            card,
            "The group ALL takes no list of sources (E203).",
            "Write ALL alone.",
            code="aermod-group-all-with-sources",
        )


def _check_outputs(facts: RunFacts, groups: Iterable[str]) -> None:
    """Check that each output names one of these groups."""
    if not (facts.knows_all_cards and groups):
        return
    for card in facts.cards(*GROUP_POSITIONS):
        for name in card.words[GROUP_POSITIONS[card.keyword] :][:1]:
            if name[:GROUP_WIDTH] not in groups:
                facts.stop(
                    card,
                    f"There is no group '{readable(name[:30])}' for {card.keyword} (E203).",
                    "Correct the id, or add its SRCGROUP card.",
                    code="aermod-unknown-group",
                    about=(card.keyword, name),
                )


def _check_no_overlap(facts: RunFacts, groups: _Groups, kind: str, error_id: str) -> None:
    counts = Counter(draft for members in groups.values() for draft in dict.fromkeys(members))
    facts.stop_sources(
        (draft for draft, count in counts.items() if count > 1),
        f"More than one {kind} holds {{}} ({error_id}).",
        "Put each source in one.",
        code="aermod-source-in-two-groups",
        about=kind,
    )


def _check_psd(facts: RunFacts) -> None:
    groups = _read_groups(facts, "PSDGROUP")
    _check_no_overlap(facts, groups, "PSD group", "E286")
    for card in facts.cards("PSDGROUP"):
        if card.words and card.words[0] not in _PSD_GROUPS:
            facts.stop(
                card,
                "This is no PSD group (E287).",
                f"Use {', '.join(_PSD_GROUPS)}.",
                code="aermod-unknown-psd-group",
            )
    if not facts.options.has("PSDCREDIT"):
        return
    for card in facts.cards("SRCGROUP")[:1]:
        facts.stop(
            card,
            "PSDCREDIT allows no SRCGROUP (E105).",
            "Use PSDGROUP.",
            code="aermod-srcgroup-with-psdcredit",
        )
    if facts.knows_all_cards:
        grouped = {draft for members in groups.values() for draft in members}
        facts.stop_sources(
            (draft for draft in facts.drafts if draft not in grouped),
            "No PSD group holds {} (E317).",
            "Put every source in one.",
            code="aermod-source-without-psd-group",
        )


def _check_urban(facts: RunFacts) -> None:
    areas, options = _urban_areas(facts), facts.cards("URBANOPT")
    for members in areas.values():
        for draft in members:
            draft.is_urban = True
    _check_no_overlap(facts, areas, "urban area", "E302")
    if len(options) > len(areas):
        facts.stop(
            options[-1],
            "Two urban areas have one id (E303).",
            "Give each its own.",
            code="aermod-duplicate-urban-area",
        )
    elif facts.knows_all_cards:
        for card, members in zip(options, areas.values(), strict=False):
            if not members:
                facts.stop(
                    card,
                    "The urban area has no source (E130, E318).",
                    "Add URBANSRC.",
                    code="aermod-empty-urban-area",
                )


def _check_aircraft(facts: RunFacts) -> None:
    cards = facts.cards("ARCFTSRC")
    aircraft: list[SourceDraft] = []
    for card in cards:
        with facts.refusing(card):
            fields = fields_of(card, 1, None, "ids, ranges or ALL")
            aircraft += facts.drafts if fields == ["ALL"] else facts.members(card, fields)
            if fields != ["ALL"] and any(other.text == "ALL" for other in cards):
                raise bad_input(
                    "ARCFTSRC ALL allows no other such card (E279).",
                    "Delete one.",
                    code="aermod-all-with-other-cards",
                )
            if facts.knows_all_cards and not facts.precedes("HOUREMIS", card):
                raise bad_input(
                    "ARCFTSRC has no HOUREMIS card before it (E823).",
                    "Add one.",
                    code="aermod-aircraft-before-houremis",
                )
    for draft in aircraft:
        draft.is_aircraft = True
    facts.stop_sources(
        (d for d in aircraft if d.is_hourly and not d.source.type.startswith(("VOLUME", "AREA"))),
        "An aircraft must be a volume or an area, unlike {} (E833).",
        "Take it off ARCFTSRC.",
        code="aermod-aircraft-source-type",
    )
    if facts.knows_all_cards and not aircraft:
        for card in facts.cards("ARCFTOPT")[:1]:
            facts.stop(
                card,
                "The run has no aircraft (E822).",
                "Add ARCFTSRC, or remove this.",
                code="aermod-no-aircraft",
            )


def _check_buoyant_plumes(facts: RunFacts) -> None:
    """Check that the option HBP, for highly buoyant plumes, applies to some stack."""
    counted: list[SourceDraft] = []
    for card in facts.cards("HBPSRCID"):
        with facts.refusing(card):
            fields = fields_of(card, 1, None, "ids, ranges or ALL")
            if fields == ["ALL"]:
                counted += facts.drafts[: facts.outline[card]]
            else:
                # AERMOD does not count the stacks of a range.
                facts.members(card, (field for field in fields if "-" in field))
                counted += facts.members(card, (field for field in fields if "-" not in field))
    has_stack = any(is_stack(draft.source) for draft in counted)
    if facts.knows_all_cards and facts.options.has("HBP") and not has_stack:
        facts.stop(
            facts.cards("MODELOPT")[0],
            "HBP applies to no stack (E130).",
            "Name one on HBPSRCID by its own id, or write ALL.",
            code="aermod-hbp-without-stack",
        )
