"""Buildings and platforms at stacks, and barriers and cuttings at roads."""

from collections import Counter, defaultdict

from emisfact.common.messages import bad_input
from emisfact.models.aermod.rules.facts import RunFacts, fields_of
from emisfact.models.aermod.syntax.cards import NEWER_KEYWORDS, Card
from emisfact.models.aermod.syntax.numbers import parse_numbers, parse_repeated
from emisfact.models.aermod.syntax.source_cards import SourceDraft
from emisfact.models.aermod.syntax.source_types import is_stack

_DIRECTIONS = 36
# Each keyword of a building, with AERMOD's error for too few values.
_BUILDING = {
    "BUILDHGT": "E236",
    "BUILDWID": "E237",
    "BUILDLEN": "E241",
    "XBADJ": "E246",
    "YBADJ": "E247",
}


def check(facts: RunFacts) -> None:
    _check_platforms(facts, _check_buildings(facts))
    for card in facts.cards("RBARRIER", "RDEPRESS"):
        with facts.refusing(card):
            _check_road(facts, card)
    for keyword in sorted(NEWER_KEYWORDS):
        for card in facts.cards(keyword)[:1]:
            facts.sources.deck.report(
                "note",
                card.where,
                f"{keyword} needs a version after AERMOD 24142, so its fields are not checked.",
                code="aermod-newer-keyword",
                about=keyword,
            )


def _check_buildings(facts: RunFacts) -> set[SourceDraft]:
    """Check the buildings' cards, and return the stacks that have a building."""
    counts: dict[SourceDraft, Counter[str]] = defaultdict(Counter)
    for keyword in _BUILDING:
        for card in facts.cards(keyword):
            with facts.refusing(card):
                target, _, rest = card.text.partition(" ")
                if not rest:
                    fields_of(card, 2, None, "a source and its values")
                stacks = [draft for draft in facts.named(card, target) if is_stack(draft.source)]
                if not stacks:
                    continue
                values = parse_repeated(rest)
                for stack in stacks:
                    counts[stack][keyword] += len(values)
                if keyword.startswith("BUILD") and min(values, default=0) < 0:
                    raise bad_input(
                        f"{keyword} has a negative value (E209).",
                        "Correct it.",
                        code="aermod-negative-value",
                        about=keyword,
                    )
    for keyword, error_id in _BUILDING.items():
        remedy = f"Give {_DIRECTIONS} values for each of {', '.join(_BUILDING)}."
        facts.stop_sources(
            (stack for stack, found in counts.items() if found[keyword] > _DIRECTIONS),
            f"There are too many {keyword} values for {{}} (E234).",
            remedy,
            code="aermod-too-many-building-values",
            about=keyword,
        )
        if facts.knows_all_cards:
            facts.stop_sources(
                (stack for stack, found in counts.items() if found[keyword] < _DIRECTIONS),
                f"There are too few {keyword} values for {{}} ({error_id}).",
                remedy,
                code="aermod-too-few-building-values",
                about=keyword,
            )
    return set(counts)


def _check_platforms(facts: RunFacts, with_building: set[SourceDraft]) -> None:
    seen = set()
    for card in facts.cards("PLATFORM"):
        with facts.refusing(card):
            name, *fields = fields_of(card, 3, None, "a stack, and its platform's sizes")
            stack = facts.source(card, name)
            if not is_stack(stack.source):
                raise bad_input(
                    f"{stack.source.id} is no stack (E631).",
                    "Delete its PLATFORM.",
                    code="aermod-platform-without-stack",
                    about=name,
                )
            if stack in seen:
                raise bad_input(
                    f"{stack.source.id} has two platforms (E632).",
                    "Delete one.",
                    code="aermod-duplicate-platform",
                    about=name,
                )
            seen.add(stack)
            _base, height, width, *_ = (*parse_numbers(" ".join(fields)), 0.0)
            if stack in with_building and min(height, width) > 0.001:
                raise bad_input(
                    f"{stack.source.id} has a platform and a building (E633).",
                    "Delete one.",
                    code="aermod-platform-and-building",
                    about=name,
                )


def _check_road(facts: RunFacts, card: Card) -> None:
    if card.keyword == "RBARRIER":
        name, *fields = fields_of(card, 3, 5, "a road, then height and offset of each barrier")
    else:
        name, *fields = fields_of(card, 4, 4, "a road, its depth, and its top and bottom width")
    road = facts.source(card, name).source
    if road.type != "RLINEXT":
        raise bad_input(
            f"{road.id} is no RLINEXT (E278).",
            f"Delete its {card.keyword}.",
            code="aermod-not-an-rlinext",
            about=name,
        )
    values = parse_numbers(" ".join(fields))
    if card.keyword == "RDEPRESS":
        depth, top, bottom = values
        if depth > 0 or not 0 <= bottom <= top:
            raise bad_input(
                f"The cutting of {road.id} is impossible (E320).",
                "Give a negative depth, and a top at least as wide as the bottom.",
                code="aermod-invalid-cutting",
                about=name,
            )
    elif len(values) % 2:
        raise bad_input(
            "The second barrier has no offset (E203).",
            "Add it.",
            code="aermod-barrier-without-offset",
        )
    elif min(values[::2]) < 0:
        raise bad_input(
            f"A barrier of {road.id} has a negative height (E209).",
            "Correct it.",
            code="aermod-negative-barrier-height",
            about=name,
        )
