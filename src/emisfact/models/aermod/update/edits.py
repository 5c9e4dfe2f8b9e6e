"""Changes to a run's cards that leave every other byte as it is.

These include the names of the files that the run reads and writes, which a copy must adjust.
"""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

from emisfact.common.messages import Problem, bad_input
from emisfact.core.deck import Deck
from emisfact.models.aermod.syntax.cards import FIELD, LINE_LENGTH, Card, RunFile, Runstream
from emisfact.models.aermod.syntax.file_fields import (
    DEFAULT_NAMES,
    INPUT_KEYWORDS,
    RESULT_KEYWORDS,
    input_position,
    result_positions,
)
from emisfact.models.text import (
    decode_path,
    encode_path,
    find_file,
    is_absolute,
    not_beside_run,
    path_from,
    readable,
    write_text,
)

_Place = tuple[RunFile, int]


@dataclass
class RunEditor:
    """A run's cards, and the changes to make when it is saved.

    `by_keyword` gives the positions of each keyword's cards, since most cards may be receptors.
    `changed` holds the lines that stand in place of a card, and `inserted` those that go before it.
    """

    run: Runstream
    cards: Sequence[Card]
    by_keyword: Mapping[str, Sequence[int]]
    changed: dict[_Place, list[str]] = field(default_factory=dict)
    inserted: dict[_Place, list[str]] = field(default_factory=dict)

    @classmethod
    def of(cls, path: Path) -> Self:
        """Return the cards of a file, with no changes yet."""
        run = Runstream(path, Deck("aermod", "AERMOD", path.name))
        cards = list(run)
        by_keyword: dict[str, list[int]] = {}
        for position, card in enumerate(cards):
            by_keyword.setdefault(card.keyword, []).append(position)
        return cls(run, cards, by_keyword)

    def afresh(self) -> "RunEditor":
        """Return the same cards, without the changes made so far."""
        return RunEditor(self.run, self.cards, self.by_keyword)

    def find(self, *keywords: str) -> list[Card]:
        """Return the cards with these keywords that have not been dropped."""
        positions = {n for keyword in keywords for n in self.by_keyword.get(keyword, ())}
        cards = (self.cards[n] for n in sorted(positions))
        return [card for card in cards if not self._is_dropped(card)]

    def fields(self, card: Card) -> list[str]:
        """Return a card's fields as they now stand, without their quotes."""
        matches = FIELD.finditer(self._line(card), self.run.shift + 12, LINE_LENGTH)
        return [match[1] or match[2] or "" for match in matches]

    def words(self, card: Card) -> list[str]:
        """Return a card's `fields` in upper case."""
        return [text.upper() for text in self.fields(card)]

    def words_of(self, keyword: str) -> list[str]:
        """Return the `words` of all the cards with this keyword."""
        return [word for card in self.find(keyword) for word in self.words(card)]

    def replace(self, card: Card, position: int, *texts: str) -> None:
        """Replace one field, and repeat the card once for each text.

        A position past the last field adds one.
        """
        line = self._line(card)
        matches = list(FIELD.finditer(line, self.run.shift + 12, LINE_LENGTH))
        if position < len(matches):
            start, end = matches[position].span()
            before, after, is_quoted = line[:start], line[end:], line[start] == '"'
        else:
            before = f"{line.rstrip():{self.run.shift + 11}} "
            after, is_quoted = "\r" * line.endswith("\r"), False
        quoted = (f'"{text}"' if is_quoted or " " in text else text for text in texts)
        self._set(card, [before + text + after for text in quoted])

    def rewrite(self, card: Card, text: str) -> None:
        """Replace all that follows a card's keyword."""
        line, start = self._line(card), self.run.shift + 11
        self._set(card, [f"{line[:start].rstrip():{start}} {text}" + "\r" * line.endswith("\r")])

    def append(self, card: Card, text: str) -> None:
        self.replace(card, len(self.fields(card)), text)

    def remove(self, card: Card, positions: Collection[int]) -> None:
        line = self._line(card)
        matches = list(FIELD.finditer(line, self.run.shift + 12, LINE_LENGTH))
        for match in (matches[position] for position in sorted(positions, reverse=True)):
            line = line[: match.start()] + line[match.end() :].lstrip(" ")
        if positions:
            self._set(card, [line])

    def remove_words(self, card: Card, words: Collection[str]) -> None:
        self.remove(card, [n for n, word in enumerate(self.words(card)) if word in words])

    def drop(self, card: Card) -> None:
        self._set(card, [])

    def insert(self, card: Card, items: Iterable[str]) -> None:
        """Insert lines before a card, after any inserted there earlier. An item may be many."""
        indent, ending = " " * self.run.shift, "\r" * self.run.main.lines[0].endswith("\r")
        if lines := [indent + line + ending for item in items for line in item.split("\n")]:
            self.inserted.setdefault((card.file, card.line), []).extend(lines)

    def source_includes(self) -> list[tuple[Card, RunFile]]:
        """Return each INCLUDED card of the source pathway, with the file that it names."""
        cards = (card for card in self.find("INCLUDED") if card.pathway == "SO")
        files = ((card, self.run.included.get((card.file, card.line))) for card in cards)
        return [(card, file) for card, file in files if file]

    def save(self, folder: Path, stem: str) -> Path:
        """Write the main file and each included file that has changed, and return the main one."""
        self._restore_keywords()
        for number, (card, file) in reversed(list(enumerate(self.source_includes(), 1))):
            if any(file is edited for edited, _ in (*self.changed, *self.inserted)):
                name = f"{stem}.{number}.included"
                write_text(folder / name, "\n".join(self._lines(file)))
                self.replace(card, 0, name)
        path = folder / f"{stem}.inp"
        write_text(path, "\n".join(self._lines(self.run.main)))
        return path

    def _restore_keywords(self) -> None:
        """Fill in a blank keyword where the card before, which it repeats, is no longer there."""
        start, follows_dropped = self.run.shift + 3, False
        for card in self.cards:
            place = card.file, card.line
            if follows_dropped or place in self.inserted:
                lines = self.changed.get(place, [card.file.lines[card.line]])
                if lines and card.keyword and not lines[0][start : start + 8].strip():
                    first = f"{lines[0][:start]}{card.keyword:8}{lines[0][start + 8 :]}"
                    self.changed[place] = [first, *lines[1:]]
            follows_dropped = self._is_dropped(card)

    def _lines(self, file: RunFile) -> Iterator[str]:
        for number, line in enumerate(file.lines):
            yield from self.inserted.get((file, number), ())
            yield from self.changed.get((file, number), [line])

    def _is_dropped(self, card: Card) -> bool:
        return self.changed.get((card.file, card.line)) == []

    def _line(self, card: Card) -> str:
        return self.changed.get((card.file, card.line), [card.file.lines[card.line]])[0]

    def _set(self, card: Card, lines: list[str]) -> None:
        if any(len(line.rstrip()) > LINE_LENGTH for line in lines):
            raise bad_input(
                "The line would become longer than AERMOD reads.",
                "Shorten it, or build nearer to the run.",
                card.where,
                code="aermod-edited-line-too-long",
                about=card.keyword,
            )
        self.changed[card.file, card.line] = lines


_LONGEST_NAME = 200  # E291


def input_fields(edits: RunEditor) -> Iterator[tuple[Card, int]]:
    """Yield each card that names a file to read, with the position of that name."""
    for card in edits.find(*INPUT_KEYWORDS):
        if (position := input_position(card.keyword, edits.words(card))) is not None:
            yield card, position


def result_fields(edits: RunEditor) -> Iterator[tuple[Card, int]]:
    """Yield each card that names a file to write, with the position of that name."""
    for card in edits.find(*RESULT_KEYWORDS):
        for position in result_positions(card.keyword, edits.words(card)):
            yield card, position


def repoint_inputs(edits: RunEditor, final_folder: Path) -> Iterator[Problem]:
    """Make the relative paths of the run's input files work from `final_folder`.

    Yield a note for each file that needs attention. One that cannot be found keeps its name, since
    that path did not work before either.
    """
    for card, position in input_fields(edits):
        name = edits.fields(card)[position]
        if card.keyword in ("INITFILE", "MULTYEAR"):
            yield Problem(
                card.where,
                f"The copy carries on from the results in '{readable(name)}'.",
                "Make that file anew, with the new emissions.",
                code="aermod-earlier-results",
                about=card.keyword,
            )
        if path := find_file(name, [*edits.run.folders, card.file.path.parent]):
            new = path_from(final_folder, path, name, card.where)
            if new != name or not is_absolute(name):
                _rename(edits, card, position, new)
        elif not is_absolute(name):
            yield not_beside_run(card.where, readable(name))


def name_results(edits: RunEditor, folder: Path, stem: str, is_only_copy: bool) -> None:
    """Rename the result files so that they land beside the copy.

    They must not overwrite those of the original run or of another copy.
    """
    prefix = "" if is_only_copy else f"{stem}_"
    for card in edits.find(*DEFAULT_NAMES) if prefix else ():
        if not edits.fields(card):
            edits.append(card, DEFAULT_NAMES[card.keyword])
    renamed: dict[str, str] = {}
    for card, position in result_fields(edits):
        name = edits.fields(card)[position]
        if name not in renamed:
            # In some code pages a backslash's byte can be half of a character.
            *folders, last = re.split(r"[\\/]", decode_path(name))
            base = encode_path(last, card.where)
            is_plain = all(re.fullmatch(r"[\w .()-]+", part) for part in folders)
            stays = is_plain and ".." not in folders
            if stays and folders:  # AERMOD makes no folder.
                folder.joinpath(*folders).mkdir(parents=True, exist_ok=True)
            place = name.removesuffix(base) if stays else ""
            taken = {text.upper() for text in renamed.values()}
            taken |= {f"{stem.upper()}.{ending}" for ending in ("INP", "INC", "OUT")}
            new, number = f"{place}{prefix}{base}", 1
            while new.upper() in taken:
                number += 1
                new = f"{place}{prefix}{number}_{base}"
            renamed[name] = new
        if renamed[name] != name:
            _rename(edits, card, position, renamed[name])


def _rename(edits: RunEditor, card: Card, position: int, name: str) -> None:
    if len(name) > _LONGEST_NAME:
        raise bad_input(
            f"In the copy, this path would have more than {_LONGEST_NAME} characters (E291).",
            "Shorten it, or build nearer to the run.",
            card.where,
            code="aermod-path-too-long",
            about=card.keyword,
        )
    edits.replace(card, position, name)
