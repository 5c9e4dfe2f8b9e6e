"""Buildings and platforms at stacks, and barriers and cuttings at roads."""

from collections import Counter, defaultdict

from emisfact.common.messages import bad_input
from emisfact.models.aermod.rules.facts import RunFacts, fields_of
from emisfact.models.aermod.syntax.cards import NEWER_KEYWORDS, Card
from emisfact.models.aermod.syntax.numbers import parse_numbers, parse_repeated
from emisfact.models.aermod.syntax.source_cards import Draft

_DIRECTIONS = 36
# With the code for too few values.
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
            )


def _check_buildings(facts: RunFacts) -> set[Draft]:
    """Return the stacks that have a building."""
    counts: dict[Draft, Counter[str]] = defaultdict(Counter)
    for keyword in _BUILDING:
        for card in facts.cards(keyword):
            with facts.refusing(card):
                target, _, rest = card.text.partition(" ")
                if not rest:
                    fields_of(card, 2, None, "a source and its values")
                stacks = [draft for draft in facts.named(card, target) if _is_stack(draft)]
                if not stacks:
                    continue
                values = parse_repeated(rest)
                for stack in stacks:
                    counts[stack][keyword] += len(values)
                if keyword.startswith("BUILD") and min(values, default=0) < 0:
                    raise bad_input(f"{keyword} has a negative value (E209).", "Correct it.")
    for keyword, code in _BUILDING.items():
        remedy = f"Give {_DIRECTIONS} values for each of {', '.join(_BUILDING)}."
        facts.stop_sources(
            (stack for stack, found in counts.items() if found[keyword] > _DIRECTIONS),
            f"There are too many {keyword} values for {{}} (E234).",
            remedy,
        )
        if facts.knows_all_cards:
            facts.stop_sources(
                (stack for stack, found in counts.items() if found[keyword] < _DIRECTIONS),
                f"There are too few {keyword} values for {{}} ({code}).",
                remedy,
            )
    return set(counts)


def _check_platforms(facts: RunFacts, with_building: set[Draft]) -> None:
    seen = set()
    for card in facts.cards("PLATFORM"):
        with facts.refusing(card):
            name, *fields = fields_of(card, 3, None, "a stack, and its platform's sizes")
            stack = facts.source(card, name)
            if not _is_stack(stack):
                raise bad_input(f"{stack.source.id} is no stack (E631).", "Delete its PLATFORM.")
            if stack in seen:
                raise bad_input(f"{stack.source.id} has two platforms (E632).", "Delete one.")
            seen.add(stack)
            height_and_width = (*parse_numbers(" ".join(fields)), 0.0)[1:3]
            if stack in with_building and min(height_and_width) > 0.001:
                raise bad_input(
                    f"{stack.source.id} has a platform and a building (E633).", "Delete one."
                )


def _check_road(facts: RunFacts, card: Card) -> None:
    if card.keyword == "RBARRIER":
        name, *fields = fields_of(card, 3, 5, "a road, then height and offset of each barrier")
    else:
        name, *fields = fields_of(card, 4, 4, "a road, its depth, and its top and bottom width")
    road = facts.source(card, name).source
    if road.type != "RLINEXT":
        raise bad_input(f"{road.id} is no RLINEXT (E278).", f"Delete its {card.keyword}.")
    values = parse_numbers(" ".join(fields))
    if card.keyword == "RDEPRESS":
        depth, top, bottom = values
        if depth > 0 or not 0 <= bottom <= top:
            raise bad_input(
                f"The cutting of {road.id} is impossible (E320).",
                "Give a negative depth, and a top at least as wide as the bottom.",
            )
    elif len(values) % 2:
        raise bad_input("The second barrier has no offset (E203).", "Add it.")
    elif min(values[::2]) < 0:
        raise bad_input(f"A barrier of {road.id} has a negative height (E209).", "Correct it.")


def _is_stack(draft: Draft) -> bool:
    return draft.source.type.startswith("POINT")
