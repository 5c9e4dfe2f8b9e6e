"""Units that a table states outside its headings: in a title, a band or a footnote."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Literal

from emisfact.common.names import plain

Form = Literal["statement", "label", "mention"]

_WORD = re.compile(r"(?:[^\s,;:()\[\]=*†\"-]|(?<=\d),(?=\d))+")
_LONGEST_UNIT = 6  # words, as in "thousands of metric tons per year"
_LEADS_TO_UNIT = re.compile(r"(?i)(\bin |\bunits?( are | ?[:=] ?))$")
_SAID_OF_ALL = re.compile(
    r"(?i)(\ball\b.*\bin|\b(emissions|masses|values|figures)( are)? in|\bunits?( are|:| =)) $"
)


@dataclass(frozen=True)
class Mention:
    """A unit in a `sentence`. Its `subject` is the words that lead up to it from the last one.

    A statement says that something is in the unit. A label is the unit alone in brackets.
    It `is_of_all` where the sentence says that all figures are in it.
    """

    unit: str
    sentence: str
    subject: str
    form: Form
    is_of_all: bool


def mentioned_units(rows: Iterable[Iterable[Any]], fits: Callable[[str], bool]) -> list[Mention]:
    """Every unit that `fits`, anywhere in the rows' text, but for those of figures: `500 tons`."""
    texts = (plain(cell[:500]) for cells in rows for cell in cells if isinstance(cell, str))
    sentences = (part for text in texts for part in re.split(r"(?i);|(?<!deg)\.\s", text))
    return [mention for sentence in sentences for mention in _mentions(sentence, fits)]


def _mentions(sentence: str, fits: Callable[[str], bool]) -> Iterator[Mention]:
    subject_start = 0
    for start, end in _places(sentence, fits):
        before, unit, after = sentence[:start], sentence[start:end], sentence[end:]
        if _is_of_figure(unit, before) or re.match(r" per |-[a-z]", after):
            continue
        subject = _LEADS_TO_UNIT.sub("", before[subject_start:]).rstrip("([").lower()
        yield Mention(
            unit, sentence, subject, _form(before, after), bool(_SAID_OF_ALL.search(before))
        )
        subject_start = end


def _places(sentence: str, fits: Callable[[str], bool]) -> Iterator[tuple[int, int]]:
    """Where each longest run of words that is a unit starts and ends."""
    words, done = list(_WORD.finditer(sentence)), 0
    for at, word in enumerate(words):
        if word.start() < done:
            continue
        for last in reversed(words[at : at + _LONGEST_UNIT]):
            phrase = sentence[word.start() : last.end()].rstrip(".")
            if phrase and not re.search(r"[:()\[\]=]|, ", phrase) and fits(phrase):
                done = word.start() + len(phrase)
                yield word.start(), done
                break


def _form(before: str, after: str) -> Form:
    if _LEADS_TO_UNIT.search(before):
        return "statement"
    return "label" if before.endswith(("(", "[")) and after.startswith((")", "]")) else "mention"


def _is_of_figure(unit: str, before: str) -> bool:
    """`500 tons` is a figure, as is `1000 tons` unless something is in that."""
    if unit[0].isdigit():
        return not re.search(r"(?i)(\bin |[(\[]|: )$", before)
    return bool(re.search(r"(?i)(?<![\w.-])(?<!table )(?!(?:19|20)\d\d\b)\d[\d,.]*[ -]$", before))
