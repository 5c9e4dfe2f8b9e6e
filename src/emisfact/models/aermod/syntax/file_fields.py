"""Which fields of a card name a file that AERMOD reads or writes, or the group of an output."""

import re
from collections.abc import Sequence

_READ_FIRST = ("INCLUDED", "HOUREMIS", "SURFFILE", "PROFFILE", "INITFILE")
_READ_BY_SECTOR = ("OZONEFIL", "NOX_FILE", "BACKGRND")
_RESULT_POSITIONS = {
    **dict.fromkeys(("SUMMFILE", "ERRORFIL", "EVENTFIL"), (0,)),
    **dict.fromkeys(("SEASONHR", "EVALFILE", "MAXDAILY", "MXDYBYYR"), (1,)),
    **dict.fromkeys(("TOXXFILE", "RANKFILE"), (2,)),
    **dict.fromkeys(("MAXIFILE", "POSTFILE", "PLOTFILE", "MAXDCONT"), (3,)),
    "SAVEFILE": (0, 2),
}
# The outputs that exist only where AERMOD computes design values (E162, E163).
DESIGN_VALUE_OUTPUTS = ("MAXDAILY", "MXDYBYYR", "MAXDCONT")
GROUP_POSITIONS = {
    **dict.fromkeys(("MAXIFILE", "POSTFILE", "PLOTFILE"), 1),
    **dict.fromkeys(("SEASONHR", *DESIGN_VALUE_OUTPUTS), 0),
}
INPUT_KEYWORDS = (*_READ_FIRST, *_READ_BY_SECTOR, "MULTYEAR")
RESULT_KEYWORDS = (*_RESULT_POSITIONS, "MULTYEAR", "DEBUGOPT", "SCIMBYHR")
# The file that is written for a card that names none.
DEFAULT_NAMES = {"ERRORFIL": "ERRORS.LST", "EVENTFIL": "EVENTS.INP", "SAVEFILE": "SAVE.FIL"}
DEBUG_OPTIONS = frozenset(
    {"MODEL", "METEOR", "AREA", "LINE", "RLINE", "PRIME", "PLATFORM", "AWMADW", "URBANDB"}
    | {"BLPDBUG", "SWPOINT", "AIRCRAFT", "HBPDBG", "DEPOS"}
    | {"PVMRM", "OLM", "ARM2", "GRSM", "TTRM", "TTRM2"}
)


def input_position(keyword: str, words: Sequence[str]) -> int | None:
    """Return which of a card's upper-case fields names a file to read, or None."""
    if keyword not in INPUT_KEYWORDS or not words:
        return None
    position = 0
    if keyword == "MULTYEAR":
        position = 1 + (words[0] == "H6H")
    elif keyword in _READ_BY_SECTOR and re.fullmatch(r"SECT\d", words[0]):
        position = 1
    if keyword == "BACKGRND":
        position = position + 1 if "HOURLY" in words[position : position + 1] else len(words)
    return position if position < len(words) else None


def result_positions(keyword: str, words: Sequence[str]) -> list[int]:
    """Return which of a card's upper-case fields name files to write."""
    positions: Sequence[int] = _RESULT_POSITIONS.get(keyword, ())
    if keyword == "PLOTFILE" and words and words[0] in ("PERIOD", "ANNUAL"):
        positions = [2]
    elif keyword == "MAXDCONT" and "THRESH" in words[2:3]:
        positions = [4]
    elif keyword == "MULTYEAR":
        positions = [int("H6H" in words[:1])]
    elif keyword == "DEBUGOPT":
        positions = [n for n, word in enumerate(words) if word not in DEBUG_OPTIONS]
    elif keyword == "SCIMBYHR":
        positions = [n for n, word in enumerate(words) if n > 1 and not word.isdigit()]
    return [position for position in positions if position < len(words)]
