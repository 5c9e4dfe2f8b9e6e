"""What each file in a folder of someone's modeling is, told from its content."""

import codecs
import re
from pathlib import Path
from typing import Literal

from emisfact.common.messages import InputError
from emisfact.core.deck import Deck
from emisfact.models.aermod.listing.reader import is_listing
from emisfact.models.smoke.read.file_sets import find_sets
from emisfact.models.text import BYTE_ORDER_MARK, read_text

# An "input" is a whole run, and a "part" holds only sources, as an include file does.
RunFileKind = Literal["input", "listing", "part"]

_HEAD_BYTES = 1_000_000
_CARD = r"^[ \t]*(?:(?:CO|SO|EV)[ \t]+)?"
_FLAGS = re.IGNORECASE | re.MULTILINE
_AERMOD_RUN = re.compile(rf"{_CARD}(?:MODELOPT|AVERTIME|POLLUTID)[ \t]", _FLAGS)
_AERMOD_PART = re.compile(rf"{_CARD}SRCPARAM[ \t]+\S+[ \t]+[-+.\d]", _FLAGS)
# AERMOD itself writes such a run, to look into the hours of highest concentration.
_AERMOD_EVENTS = re.compile(r"^[ \t]*EV[ \t]+STARTING", _FLAGS)
_AERMAP = re.compile(rf"{_CARD}(?:DATATYPE|ANCHORXY)[ \t]|^.\*\*\* AERMAP - VERSION", _FLAGS)
_CALPUFF_SOURCES = re.compile(r"! *(?:NPT1|NAR1|NVL1|NRD1|SRCNAM) *=", _FLAGS)
_CALPUFF_RUN = re.compile(r"! *(?:METRUN|IBYR) *=", _FLAGS)
_CALPUFF_SPECIES = re.compile(r"! *CSPEC *=", _FLAGS)
# CALPUFF's list file echoes the control file, but has no reader.
_CALPUFF_LIST = re.compile(r"^\s+CALPUFF +Version: +\S+ +Level:", re.MULTILINE)


def kind_of(path: Path) -> RunFileKind | None:
    """Return what a file is to AERMOD or CALPUFF, or None for any other.

    The others include weather, results, and the input of AERMAP, AERMET and CALMET, whose cards
    look like those of the models.
    """
    head = _head(path)
    if _CALPUFF_SOURCES.search(head) or _CALPUFF_SPECIES.search(head):
        if _CALPUFF_LIST.search(head):
            return None
        if _CALPUFF_RUN.search(head):
            return "input"
        return "part" if _CALPUFF_SOURCES.search(head) else None
    if not _AERMOD_RUN.search(head) and (not is_listing(head) or _AERMAP.search(head)):
        return "part" if _AERMOD_PART.search(head) else None
    text = read_text(path)[0]
    if _AERMOD_EVENTS.search(text):
        return None
    return "listing" if is_listing(text) else "input"


def is_smoke_folder(folder: Path) -> bool:
    """Return True if the folder holds an FF10 inventory, itself or in a folder for each year."""
    try:
        return bool(find_sets(folder))
    except InputError as error:
        return error.problems[0].code.startswith("smoke-") and (
            error.problems[0].code != "smoke-no-inventory"
        )


def weather_station(deck: Deck) -> str:
    """Return the number of the run's surface station, or "" if it names none."""
    named = (
        option.value for option in deck.options.get("weather", ()) if option.name == "SURFDATA"
    )
    return next((str(value[0]).partition(" ")[0] for value in named if value), "")


def _head(path: Path) -> str:
    """Return the start of a text file, or "" for a binary one. Results may be of any size."""
    with path.open("rb") as file:
        data = file.read(_HEAD_BYTES)
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", "replace")
    return "" if b"\0" in data[:4096] else data.decode("latin-1").removeprefix(BYTE_ORDER_MARK)
