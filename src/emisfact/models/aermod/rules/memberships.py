"""Cards that list sources: groups of each kind, urban areas, aircraft and buoyant plumes."""

from collections import Counter
from collections.abc import Iterable

from emisfact.common.messages import bad_input, join_names
from emisfact.models.aermod.rules.facts import RunFacts, fields_of
from emisfact.models.aermod.syntax.cards import Card
from emisfact.models.aermod.syntax.ids import GROUP_WIDTH
from emisfact.models.aermod.syntax.source_cards import Draft
from emisfact.models.text import readable

_BACKGROUND = ("BACKGROUND", "BACKGRND")
_PSD_GROUPS = ("INCRCONS", "RETRBASE", "NONRBASE")
# The codes for an id that is too long, and for a member that is no source.
_CODES = {"SRCGROUP": ("E245", "E224"), "OLMGROUP": ("E232", "E225"), "PSDGROUP": ("E253", "E226")}
_GROUP_FIELD = {"POSTFILE": 1, "PLOTFILE": 1, "MAXIFILE": 1} | dict.fromkeys(
    ("SEASONHR", "MAXDAILY", "MXDYBYYR", "MAXDCONT"), 0
)

_Groups = dict[str, list[Draft]]


def check(facts: RunFacts) -> None:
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
    """The groups to which a missing included file may add sources."""
    return {
        readable(card.words[0])
        for card in facts.cards("SRCGROUP")
        if any(
            "-" in word or word not in facts.sources.drafts for word in _without_background(card)
        )
    }


def _urban_areas(facts: RunFacts) -> _Groups:
    """The sources of each area. A run's only area has no id."""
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
                )
            elif "" in areas and options:
                areas[""] += facts.members(card, fields)
            elif fields[0] in areas:
                areas[fields[0]] += facts.members(card, fields[1:])
            elif options:
                raise bad_input(
                    f"There is no urban area '{readable(fields[0][:30])}' (E301).",
                    f"Start the card with one of {join_names(list(map(readable, areas)))}.",
                )
    return areas


def _without_background(card: Card) -> list[str]:
    return [word for word in card.words[1:] if word not in _BACKGROUND]


def _read_groups(facts: RunFacts, keyword: str) -> _Groups:
    groups: _Groups = {}
    for card in facts.cards(keyword):
        with facts.refusing(card):
            _read_group(facts, card, groups)
    return groups


def _read_group(facts: RunFacts, card: Card, groups: _Groups) -> None:
    is_all = card.words[:1] == ["ALL"]
    name, *fields = fields_of(card, 1 if is_all else 2, None, "a group's id and its sources")
    long_code, missing_code = _CODES[card.keyword]
    if len(name) > GROUP_WIDTH:
        raise bad_input(
            f"The group id '{readable(name[:30])}' must have 1 to 8 characters ({long_code}).",
            "Change it.",
        )
    is_new = name not in groups
    groups.setdefault(name, [])
    if card.keyword == "SRCGROUP":
        _check_background(facts, card, is_all and is_new)
        fields = _without_background(card)
    if is_all and is_new:
        groups[name] += facts.drafts
        if card.keyword == "OLMGROUP" and facts.outline[card] < len(facts.sources.drafts):
            raise bad_input("OLMGROUP ALL comes before a LOCATION (E140).", "Move it down.")
        return
    if fields and (latest := next(reversed(groups))) != name:
        facts.sources.deck.report(
            "silent",
            card.where,
            f"Group {readable(name)} is continued after group {readable(latest)}, "
            f"so AERMOD adds these sources to {readable(latest)}.",
            "Keep a group's cards together.",
        )
    groups[next(reversed(groups))] += facts.members(card, fields, missing_code)


def _check_background(facts: RunFacts, card: Card, starts_all: bool) -> None:
    if facts.cards("BACKGRND"):
        return
    fields = card.words[1:2] if starts_all else card.words[1:]
    if not set(fields).isdisjoint(_BACKGROUND):
        if facts.knows_all_cards:
            facts.stop(card, "The run has no background for this group (E323).", "Take it out.")
    elif starts_all and fields and (facts.knows_all_cards or "BACKG" not in fields[0]):
        facts.stop(card, "The group ALL takes no list of sources (E203).", "Write ALL alone.")


def _check_outputs(facts: RunFacts, groups: Iterable[str]) -> None:
    if not (facts.knows_all_cards and groups):
        return
    for card in facts.cards(*_GROUP_FIELD):
        for name in card.words[_GROUP_FIELD[card.keyword] :][:1]:
            if name[:GROUP_WIDTH] not in groups:
                facts.stop(
                    card,
                    f"There is no group '{readable(name[:30])}' for {card.keyword} (E203).",
                    "Correct the id, or add its SRCGROUP card.",
                )


def _check_no_overlap(facts: RunFacts, groups: _Groups, kind: str, code: str) -> None:
    counts = Counter(draft for members in groups.values() for draft in dict.fromkeys(members))
    facts.stop_sources(
        (draft for draft, count in counts.items() if count > 1),
        f"More than one {kind} holds {{}} ({code}).",
        "Put each source in one.",
    )


def _check_psd(facts: RunFacts) -> None:
    groups = _read_groups(facts, "PSDGROUP")
    _check_no_overlap(facts, groups, "PSD group", "E286")
    for card in facts.cards("PSDGROUP"):
        if card.words and card.words[0] not in _PSD_GROUPS:
            facts.stop(card, "This is no PSD group (E287).", f"Use {', '.join(_PSD_GROUPS)}.")
    if not facts.options.has("PSDCREDIT"):
        return
    for card in facts.cards("SRCGROUP")[:1]:
        facts.stop(card, "PSDCREDIT allows no SRCGROUP (E105).", "Use PSDGROUP.")
    if facts.knows_all_cards:
        grouped = {draft for members in groups.values() for draft in members}
        facts.stop_sources(
            (draft for draft in facts.drafts if draft not in grouped),
            "No PSD group holds {} (E317).",
            "Put every source in one.",
        )


def _check_urban(facts: RunFacts) -> None:
    areas, options = _urban_areas(facts), facts.cards("URBANOPT")
    for draft in (draft for members in areas.values() for draft in members):
        draft.is_urban = True
    _check_no_overlap(facts, areas, "urban area", "E302")
    if len(options) > len(areas):
        facts.stop(options[-1], "Two urban areas have one id (E303).", "Give each its own.")
    elif facts.knows_all_cards:
        for card, members in zip(options, areas.values(), strict=False):
            if not members:
                facts.stop(card, "The urban area has no source (E130, E318).", "Add URBANSRC.")


def _check_aircraft(facts: RunFacts) -> None:
    cards = facts.cards("ARCFTSRC")
    aircraft: list[Draft] = []
    for card in cards:
        with facts.refusing(card):
            fields = fields_of(card, 1, None, "ids, ranges or ALL")
            aircraft += facts.drafts if fields == ["ALL"] else facts.members(card, fields)
            if fields != ["ALL"] and any(other.text == "ALL" for other in cards):
                raise bad_input("ARCFTSRC ALL allows no other such card (E279).", "Delete one.")
            if facts.knows_all_cards and not facts.precedes("HOUREMIS", card):
                raise bad_input("ARCFTSRC has no HOUREMIS card before it (E823).", "Add one.")
    for draft in aircraft:
        draft.is_aircraft = True
    facts.stop_sources(
        (d for d in aircraft if d.is_hourly and not d.source.type.startswith(("VOLUME", "AREA"))),
        "An aircraft must be a volume or an area, unlike {} (E833).",
        "Take it off ARCFTSRC.",
    )
    if facts.knows_all_cards and not aircraft:
        for card in facts.cards("ARCFTOPT")[:1]:
            facts.stop(card, "The run has no aircraft (E822).", "Add ARCFTSRC, or remove this.")


def _check_buoyant_plumes(facts: RunFacts) -> None:
    counted: list[Draft] = []
    for card in facts.cards("HBPSRCID"):
        with facts.refusing(card):
            fields = fields_of(card, 1, None, "ids, ranges or ALL")
            if fields == ["ALL"]:
                counted += facts.drafts[: facts.outline[card]]
            else:
                # AERMOD does not count the stacks of a range.
                facts.members(card, (field for field in fields if "-" in field))
                counted += facts.members(card, (field for field in fields if "-" not in field))
    has_stack = any(draft.source.type.startswith("POINT") for draft in counted)
    if facts.knows_all_cards and facts.options.has("HBP") and not has_stack:
        facts.stop(
            facts.cards("MODELOPT")[0],
            "HBP applies to no stack (E130).",
            "Name one on HBPSRCID by its own id, or write ALL.",
        )
