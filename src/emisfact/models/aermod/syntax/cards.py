"""The lines of a run as cards, by AERMOD's column rules and through its INCLUDED files."""

import re
from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import chain, islice
from pathlib import Path, PureWindowsPath

from emisfact.common import limits
from emisfact.common.messages import Problem
from emisfact.core.deck import Deck
from emisfact.models.text import BYTE_ORDER_MARK, find_file, read_text, readable, stated_calendar


def word_set(text: str) -> frozenset[str]:
    """Return the words of a text, so that long lists of keywords need no quotes."""
    return frozenset(text.split())


# These are reported for AERMOD 26135. They shape the air beside a road, and change no mass.
NEWER_KEYWORDS = word_set("VBARRIER SBARRIER")
_PATHWAY_KEYWORDS = {
    "CO": """TITLEONE TITLETWO MODELOPT AVERTIME POLLUTID HALFLIFE DCAYCOEF DEBUGOPT FLAGPOLE
        RUNORNOT EVENTFIL SAVEFILE INITFILE MULTYEAR ERRORFIL GASDEPDF GDSEASON GDLANUSE GASDEPVD
        URBANOPT NO2EQUIL NO2STACK OZONEVAL OZONEFIL O3VALUES OZONUNIT O3SECTOR NOXVALUE NOX_FILE
        NOX_VALS NOX_UNIT NOXSECTR LOW_WIND ARMRATIO AWMADWNW ORD_DWNW ARCFTOPT""",
    "SO": """ELEVUNIT LOCATION SRCPARAM BUILDHGT BUILDWID BUILDLEN XBADJ YBADJ EMISFACT EMISUNIT
        PARTDIAM MASSFRAX PARTDENS METHOD_2 CONCUNIT DEPOUNIT GASDEPOS HOUREMIS NO2RATIO AREAVERT
        URBANSRC SRCGROUP OLMGROUP PSDGROUP BACKGRND BACKUNIT BGSECTOR BLPINPUT BLPGROUP RBARRIER
        RDEPRESS RLEMCONV INCLUDED PLATFORM ARCFTSRC HBPSRCID VBARRIER SBARRIER""",
    "RE": "ELEVUNIT GRIDCART GRIDPOLR DISCCART DISCPOLR EVALCART INCLUDED",
    "ME": """SURFFILE PROFFILE PROFBASE SURFDATA UAIRDATA SITEDATA STARTEND DAYRANGE SCIMBYHR
        WDROTATE WINDCATS NUMYEARS NOTURB NOTURBST NOTURBCO NOSA NOSW NOSAST NOSWST NOSACO
        NOSWCO""",
    "EV": "EVENTPER EVENTLOC INCLUDED",
    "OU": """RECTABLE MAXTABLE DAYTABLE SUMMFILE MAXIFILE POSTFILE PLOTFILE TOXXFILE SEASONHR
        EVENTOUT RANKFILE EVALFILE FILEFORM MAXDAILY MXDYBYYR MAXDCONT NOHEADER""",
}
KEYWORDS = {
    pathway: word_set(f"STARTING FINISHED {keywords}")
    for pathway, keywords in _PATHWAY_KEYWORDS.items()
}


LINE_LENGTH = 512
_MOST_FIELDS = 150
SHORT_LINE = 2 * _MOST_FIELDS  # A line this short can be neither too long nor too full.
MAY_BE_NEWER = "Check its spelling. If it is from a version after AERMOD 24142, it may be fine."
_QUOTED_WORD = re.compile(r'"([^" ]+)"')
FIELD = re.compile(r'"([^"]*)"?|([^ \r]+)')
_UPPER = str.maketrans("abcdefghijklmnopqrstuvwxyz", "ABCDEFGHIJKLMNOPQRSTUVWXYZ")


@dataclass(eq=False)
class RunFile:
    """The main file of a run, or one that it includes.

    `lines` keep their carriage returns, so that joining them gives the file back.
    """

    path: Path
    lines: list[str]
    name: str

    def place(self, line: int) -> str:
        """Return the place, for a message, of the line with this index from 0."""
        return f"{self.name}, line {line + 1}"


@dataclass(slots=True, eq=False)
class Card:
    """One line of input. `text` is what follows the keyword, in upper case.

    `keyword` is empty if AERMOD would not understand the line.
    """

    file: RunFile
    line: int
    pathway: str
    keyword: str
    text: str

    @property
    def where(self) -> str:
        return self.file.place(self.line)

    @property
    def words(self) -> list[str]:
        """The fields of the card. Only blanks separate them, so a tab stays inside one."""
        return [word for word in self.text.split(" ") if word]


class Runstream:
    """The cards of a run, in order. Iterating reports to `deck` what AERMOD would refuse or cut.

    `lines` are read in place of the file's own, for the input that a listing echoes. `included`
    gives the file for the place of each INCLUDED card, or None where it cannot be read. `shift` is
    the number of columns by which the whole run is indented. `followed_by` is a file that the user
    is told to include after this one.
    """

    def __init__(
        self,
        path: Path,
        deck: Deck,
        also_in: Sequence[Path] = (),
        lines: list[str] | None = None,
        followed_by: Path | None = None,
    ) -> None:
        self.deck, self.folders = deck, [path.parent, *also_in]
        self.unreadable: list[Problem] = []  # files that are missing, or in the wrong encoding
        self.main = self._open(path) if lines is None else RunFile(path, lines, path.name)
        self._files = [self.main, self._open(followed_by)] if followed_by else [self.main]
        self.included: dict[tuple[RunFile, int], RunFile | None] = {}
        self.shift = _column_shift(self.main.lines)
        self._pathway, self._keyword = "SO", ""
        self._lines_to_skip = 0

    def __iter__(self) -> Iterator[Card]:
        return chain.from_iterable(self._cards(file, ()) for file in self._files)

    @property
    def lacks_a_file(self) -> bool:
        """Whether an included file could not be read, so that some cards are unknown."""
        return None in self.included.values()

    def skip_repeats(self, card: Card, known: Container[str]) -> list[str]:
        """Return the `known` lines that directly follow a card, and yield no cards for them.

        Comments between them are passed over too. The caller applies each line that is returned.
        """
        lines, repeats = card.file.lines, []
        end = card.line + 1
        while end < len(lines):
            if lines[end] in known:
                repeats.append(lines[end])
            elif not lines[end].startswith("**", self.shift):
                break
            end += 1
        self._lines_to_skip = end - card.line - 1
        return repeats

    def fields(self, card: Card) -> list[re.Match[str]]:
        """Return the fields of a card as they are written, with their places in the line."""
        return list(FIELD.finditer(card.file.lines[card.line], self.shift + 12, LINE_LENGTH))

    def file_name(self, card: Card, position: int = 0) -> str:
        """Return the field at `position` in its own case and without quotes, or "" if absent."""
        fields = self.fields(card)[position:]
        return fields[0][1] or fields[0][2] or "" if fields else ""

    def find(self, card: Card, position: int = 0) -> Path | None:
        """Return the file that a card names at `position`, or None if it cannot be found."""
        return find_file(self.file_name(card, position), [*self.folders, card.file.path.parent])

    def _open(self, path: Path) -> RunFile:
        text, is_wide = read_text(path)
        self.deck.files.append(path)
        self.deck.made_for = self.deck.made_for or stated_calendar(text)
        if is_wide or text.startswith(BYTE_ORDER_MARK):
            self.deck.report(
                "stops",
                f"{path.name}, line 1",
                f"The file {'is UTF-16' if is_wide else 'starts with a byte-order mark'}, "
                "which AERMOD cannot read (E100).",
                "Save it as ANSI, or as UTF-8 without the mark.",
                code="aermod-unreadable-encoding",
                about="UTF-16" if is_wide else "UTF-8",
            )
            self.unreadable.append(self.deck.findings[-1])
        return RunFile(path, text.removeprefix(BYTE_ORDER_MARK).split("\n"), path.name)

    def _cards(self, file: RunFile, parents: tuple[Path, ...]) -> Iterator[Card]:
        """Yield the cards of one file. `parents` are the files that include it."""
        comment_column, field_column = self.shift, self.shift + 12
        split_start = cache(self._split_start)  # Most lines start as an earlier one did.
        lines = enumerate(file.lines)
        for number, line in lines:
            if line.startswith("**", comment_column) or not (line := line.rstrip(" \r\x1a")):
                continue
            if len(line) > LINE_LENGTH:
                line = self._cut(line, file.place(number))
            line = line.upper() if line.isascii() else line.translate(_UPPER)
            start, text = line[:field_column], line[field_column:]
            if '"' in text:
                text = _QUOTED_WORD.sub(r"\1", text)
            stated_pathway, stated_keyword = split_start(start)
            pathway, keyword = stated_pathway or self._pathway, stated_keyword or self._keyword
            if keyword not in KEYWORDS.get(pathway, ()):
                if (pathway, keyword) != ("NO", "ECHO"):
                    self._refuse(Card(file, number, pathway, keyword, start + text))
                    yield Card(file, number, self._pathway, "", start + text)
                continue
            self._pathway, self._keyword = pathway, keyword
            card = Card(file, number, pathway, keyword, text.lstrip(" "))
            if len(line) > SHORT_LINE and len(text.split()) + 2 > _MOST_FIELDS:
                self.deck.report(
                    "stops",
                    card.where,
                    f"The line has more than {_MOST_FIELDS} fields (E109).",
                    "Continue it on another card.",
                    code="aermod-too-many-fields-on-line",
                    about=keyword,
                )
            yield card
            if self._lines_to_skip:
                next(islice(lines, self._lines_to_skip - 1, None))
                self._lines_to_skip = 0
            elif keyword == "FINISHED" and pathway == "OU":
                return
            elif keyword == "INCLUDED" and pathway == "SO":
                yield from self._include(card, (*parents, file.path.resolve()))

    def _split_start(self, start: str) -> tuple[str, str]:
        """Return a line's pathway and keyword. A blank one stands for that of the card before."""
        columns = start[self.shift :]
        return columns[:2].strip(" "), columns[3:11].rstrip(" ")

    def _cut(self, line: str, where: str) -> str:
        """Return the part of an overlong line that AERMOD reads, and report the loss."""
        self.deck.report(
            "silent",
            where,
            f"The line has {len(line):,} characters, "
            f"and AERMOD drops all after the {LINE_LENGTH}th, even inside a number.",
            "Continue it on another card.",
            code="aermod-line-too-long",
        )
        return line[:LINE_LENGTH].rstrip(" ")

    def _refuse(self, card: Card) -> None:
        """Report a card that AERMOD does not understand, whose `text` is its whole line."""
        error_id = "E105" if card.pathway in KEYWORDS else "E100"
        remedy = (
            "Put SO, ** or blanks in columns 1-2, the keyword in 4-11 and fields from 13, "
            "without tabs."
        )
        if error_id == "E105" and (
            homes := [p for p, keywords in KEYWORDS.items() if card.keyword in keywords]
        ):
            error_id, remedy = "E110", f"Move it to the {homes[0]} pathway."
        elif error_id == "E105" and re.fullmatch(r"\w{8}", card.keyword):
            remedy = MAY_BE_NEWER
        start = readable(card.text.strip(" ")[:40])
        cause = f"AERMOD does not understand '{start}' ({error_id})."
        self.deck.report(
            "stops", card.where, cause, remedy, code="aermod-unknown-card", about=start
        )

    def _include(self, card: Card, parents: tuple[Path, ...]) -> Iterator[Card]:
        """Yield the cards of the file that an INCLUDED card names."""
        limits.enforce(len(parents), limits.INCLUDE_DEPTH, "levels of INCLUDED files", card.where)
        limits.enforce(len(self.included), limits.INCLUDED_FILES, "INCLUDED files", card.where)
        path = self.find(card)
        if len(self.fields(card)) > 1:
            self.deck.report(
                "stops",
                card.where,
                "INCLUDED has more than a file's name (E200, E202).",
                "Put a name with blanks in double quotes.",
                code="aermod-include-extra-fields",
                about=card.keyword,
            )
        if len(parents) > 1:
            self.deck.report(
                "stops",
                card.where,
                "An included file may not include another (E135).",
                "Move this card to the main file.",
                code="aermod-nested-include",
                about=card.keyword,
            )
        if path is None or path.resolve() in parents:
            self.included[card.file, card.line] = None
            name = readable(self.file_name(card))
            self.deck.report(
                "stops",
                card.where,
                f"The included file '{name}' {'includes itself' if path else 'cannot be found'}.",
                "Put it beside the run, or correct the name. Until then, what it says is unknown.",
                code="aermod-circular-include" if path else "aermod-missing-include",
                about=PureWindowsPath(name).name,
            )
            self.unreadable.append(self.deck.findings[-1])
            return
        file = self.included[card.file, card.line] = self._open(path)
        yield from self._cards(file, parents)


def _column_shift(lines: Sequence[str]) -> int:
    """Return by how many columns a run is indented.

    If its first line starts in column 2, 3 or 4, AERMOD shifts every column by as much.
    """
    match = re.match(r"( {1,3})(?:\*\*|(?:CO|SO) )", "".join(lines[:1]), re.IGNORECASE)
    return len(match[1]) if match else 0
