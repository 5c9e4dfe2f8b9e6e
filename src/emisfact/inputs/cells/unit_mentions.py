"""Units that a table states outside its headings: in a title, a band or a footnote.

This module knows how sentences speak of units, but no unit. Its caller brings a test that is built
on `common.units`.
"""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Literal

from emisfact.common.names import plain

MentionForm = Literal["statement", "label", "mention"]

_WORD = re.compile(r"(?:[^\s,;:()\[\]=*†\"-]|(?<=\d),(?=\d))+")
_MOST_WORDS_IN_UNIT = 6  # as in "thousands of metric tons per year"
_LEADS_TO_UNIT = re.compile(r"(?i)(\bin |\bunits?( are | ?[:=] ?))$")
_SAID_OF_ALL = re.compile(
    r"(?i)(\ball\b.*\bin|\b(emissions|masses|values|figures)( are)? in|\bunits?( are|:| =)) $"
)


@dataclass(frozen=True)
class UnitMention:
    """A `unit` that was found in a `sentence`.

    `subject` is the words that lead up to it, since the unit before. `form` is "statement" for
    "heights are in feet", "label" for "Heights (feet)", and otherwise "mention". `is_of_all` is
    True where the sentence says that all figures are in the unit.
    """

    unit: str
    sentence: str
    subject: str
    form: MentionForm
    is_of_all: bool


def mentioned_units(
    rows: Iterable[Iterable[Any]], is_wanted_unit: Callable[[str], bool]
) -> list[UnitMention]:
    """Return every wanted unit in the rows' text, except in a quantity such as `500 tons`."""
    texts = (plain(cell[:500]) for cells in rows for cell in cells if isinstance(cell, str))
    sentences = (part for text in texts for part in re.split(r"(?i);|(?<!deg)\.\s", text))
    return [mention for sentence in sentences for mention in _mentions_in(sentence, is_wanted_unit)]


def _mentions_in(sentence: str, is_wanted_unit: Callable[[str], bool]) -> Iterator[UnitMention]:
    subject_start = 0
    for start, end in _unit_positions(sentence, is_wanted_unit):
        before, unit, after = sentence[:start], sentence[start:end], sentence[end:]
        if _follows_number(unit, before) or re.match(r" per |-[a-z]", after):
            continue
        subject = _LEADS_TO_UNIT.sub("", before[subject_start:]).rstrip("([").lower()
        yield UnitMention(
            unit, sentence, subject, _form(before, after), bool(_SAID_OF_ALL.search(before))
        )
        subject_start = end


def _unit_positions(
    sentence: str, is_wanted_unit: Callable[[str], bool]
) -> Iterator[tuple[int, int]]:
    """Yield the start and end of each unit, taking as many words as make one."""
    words, done = list(_WORD.finditer(sentence)), 0
    for at, word in enumerate(words):
        if word.start() < done:
            continue
        for last in reversed(words[at : at + _MOST_WORDS_IN_UNIT]):
            phrase = sentence[word.start() : last.end()].rstrip(".")
            if phrase and not re.search(r"[:()\[\]=]|, ", phrase) and is_wanted_unit(phrase):
                done = word.start() + len(phrase)
                yield word.start(), done
                break


def _form(before: str, after: str) -> MentionForm:
    if _LEADS_TO_UNIT.search(before):
        return "statement"
    return "label" if before.endswith(("(", "[")) and after.startswith((")", "]")) else "mention"


def _follows_number(unit: str, before: str) -> bool:
    """Return True if the unit belongs to a quantity, such as `500 tons`.

    `1000 tons` is a quantity too, except where it is used as a unit: "in 1000 tons".
    """
    if unit[0].isdigit():
        return not re.search(r"(?i)(\bin |[(\[]|: )$", before)
    return bool(re.search(r"(?i)(?<![\w.-])(?<!table )(?!(?:19|20)\d\d\b)\d[\d,.]*[ -]$", before))
