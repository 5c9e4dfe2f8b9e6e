"""Buoyant lines, which AERMOD takes in groups of parallel lines."""

import math
from collections import Counter
from itertools import groupby, pairwise

from emisfact.common.messages import bad_input
from emisfact.models.aermod.rules.facts import RunFacts, fields_of
from emisfact.models.aermod.syntax.cards import Card
from emisfact.models.aermod.syntax.numbers import parse_numbers
from emisfact.models.aermod.syntax.source_cards import SourceDraft
from emisfact.models.aermod.syntax.source_types import LineLocation, line_ends
from emisfact.models.text import readable

_AVERAGES = 6


def check(facts: RunFacts) -> None:
    lines = [draft for draft in facts.drafts if draft.source.type == "BUOYLINE"]
    inputs: list[str] = []
    groups: dict[str, list[SourceDraft]] = {}
    for card in facts.cards("BLPINPUT", "BLPGROUP"):
        with facts.refusing(card):
            if card.keyword == "BLPINPUT":
                _read_input(card, inputs)
            else:
                _read_group(facts, card, inputs, groups)
    placed = [line for line in lines if line.source.location]
    facts.stop_sources(
        (line for line in placed if _ends(line).x > _ends(line).end_x),
        "A buoyant line must start at its western end, unlike {} (E388).",
        "Swap its ends.",
        code="aermod-buoyant-line-direction",
    )
    if not facts.knows_all_cards or not (lines or inputs):
        return
    if not facts.cards("BLPGROUP") and lines:
        groups = dict.fromkeys(inputs[:1], lines)
    if not inputs:
        facts.stop_sources(
            lines,
            "There is no BLPINPUT card for {} (E507).",
            "Add one.",
            code="aermod-missing-blpinput",
        )
    elif len(groups) != len(inputs):
        facts.stop(
            facts.cards("BLPINPUT")[0],
            "A BLPINPUT card has no group of buoyant lines (E503, E508).",
            "Give each its BLPGROUP, or delete it.",
            code="aermod-unused-blpinput",
        )
    else:
        _check_membership(facts, lines, [groups[name] for name in inputs])
        for members in map(set, groups.values()):
            _check_group(facts, [line for line in placed if line in members])


def _read_input(card: Card, inputs: list[str]) -> None:
    """Add the group id of a BLPINPUT card to `inputs`."""
    fields = fields_of(card, _AVERAGES, _AVERAGES + 1, "a group's id and its six averages")
    name = fields[0][:8] if len(fields) > _AVERAGES else "ALL"
    if inputs and len(fields) == _AVERAGES:
        raise bad_input(
            "A second BLPINPUT card needs an id (E201).",
            "Give each its group's id.",
            code="aermod-blpinput-without-id",
        )
    if name in inputs:
        raise bad_input(
            f"{readable(name)} has two BLPINPUT cards (E504).",
            "Delete one.",
            code="aermod-duplicate-blpinput",
            about=name,
        )
    inputs.append(name)
    parse_numbers(" ".join(fields[-_AVERAGES:]))


def _read_group(
    facts: RunFacts, card: Card, inputs: list[str], groups: dict[str, list[SourceDraft]]
) -> None:
    """Add the buoyant lines of a BLPGROUP card to `groups`."""
    is_all = card.words[:1] == ["ALL"]
    name, *fields = fields_of(card, 1 if is_all else 2, None, "a group's id and its lines")
    if name not in inputs and facts.knows_all_cards:
        raise bad_input(
            f"The group '{readable(name[:30])}' has no BLPINPUT card before this one (E502).",
            "Correct the id, or add that card.",
            code="aermod-unknown-buoyant-group",
            about=name,
        )
    if is_all and name not in groups:
        members = facts.drafts[: facts.outline[card]]
    else:
        members = facts.members(card, fields, "E254")
        facts.stop_sources(
            (d for d in members if d.source.id in fields and d.source.type != "BUOYLINE"),
            "BLPGROUP is only for buoyant lines, not {} (E255).",
            "Take it out.",
            code="aermod-not-a-buoyant-line",
        )
    groups.setdefault(name, []).extend(d for d in members if d.source.type == "BUOYLINE")


def _check_membership(
    facts: RunFacts, lines: list[SourceDraft], groups: list[list[SourceDraft]]
) -> None:
    """Check that each line is in one group, and that the groups are defined in their order."""
    counts = Counter(line for members in groups for line in set(members))
    facts.stop_sources(
        (line for line in lines if counts[line] != 1),
        "Exactly one BLPGROUP must hold {} (E257, E258).",
        "Correct the groups.",
        code="aermod-buoyant-group-membership",
    )
    position = {line: n for n, members in enumerate(groups) for line in members}
    facts.stop_sources(
        (b for a, b in pairwise(lines) if position.get(b, math.inf) < position.get(a, 0)),
        "The LOCATION of {} is out of the order of the BLPINPUT cards (E505).",
        "Define the lines group by group.",
        code="aermod-buoyant-group-order",
    )
    cards = facts.cards("BLPGROUP")
    if len(list(groupby(card.words[:1] for card in cards))) > len(groups):
        facts.stop(
            cards[-1],
            "A BLPGROUP is continued after another (E509).",
            "Join its cards.",
            code="aermod-split-buoyant-group",
        )


def _check_group(facts: RunFacts, lines: list[SourceDraft]) -> None:
    """Check that the lines of one group are alike, and lie from south to north."""
    if len({line.is_hourly for line in lines}) > 1:
        facts.stop_sources(
            (line for line in lines if not line.is_hourly),
            "Other lines of the group are hourly, and not {} (E383).",
            "List all of them on HOUREMIS, or none.",
            code="aermod-buoyant-group-partly-hourly",
        )
    if len({line.is_urban for line in lines}) > 1:
        facts.stop_sources(
            (line for line in lines if not line.is_urban),
            "Other lines of the group are urban, and not {} (E393).",
            "List all of them on URBANSRC, or none.",
            code="aermod-buoyant-group-partly-urban",
        )
    if not lines:
        return
    first = _ends(lines[0])
    angle = math.atan2(first.end_y - first.y, first.end_x - first.x)

    def offsets(line: SourceDraft) -> list[float]:
        """Return how far each end lies to the left of the first line, in m."""
        return [
            (y - first.y) * math.cos(angle) - (x - first.x) * math.sin(angle)
            for x, y in line_ends(_ends(line))
        ]

    facts.stop_sources(
        (b for a, b in pairwise(lines) if min(map(float.__sub__, offsets(b), offsets(a))) <= 0),
        "The buoyant line {} does not lie north of the one before it (E389).",
        "Define the lines of a group from south to north.",
        code="aermod-buoyant-line-order",
    )


def _ends(line: SourceDraft) -> LineLocation:
    return LineLocation(*line.source.location)
