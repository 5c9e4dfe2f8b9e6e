"""When two spellings are one name, and how a name becomes legal in a model."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache

_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("‐‑‒–—―−", "-")
    | dict.fromkeys("‘’", "'")
    | dict.fromkeys("“”", '"')
    | dict.fromkeys("\u200b\u200e\u200f\ufeff\u00ad", "")
)
# Tables copied from a web page or a converted PDF carry these around their headings.
_MARKUP = re.compile(r"</?(?:b|i|u|sub|sup)>", re.IGNORECASE)
_SUBSTANCES = {"NO2": "NOX", "LEAD": "PB", "SOX": "SO2"}
_LEGAL_ID = re.compile(r"[A-Z0-9_.]+")
_WINDOWS_DEVICE = re.compile(r"CON|PRN|AUX|NUL|(?:COM|LPT)\d", re.IGNORECASE)


def plain(text: str) -> str:
    """Return the text without typographic variants, markup or stray spaces."""
    text = unicodedata.normalize("NFKC", _MARKUP.sub("", text)).translate(_TYPOGRAPHY)
    return " ".join(text.split())


@lru_cache(maxsize=8192)
def name_key(name: str) -> str:
    """Return a key that is equal for names that differ only in case, spacing or typography."""
    return plain(name).casefold()


def matches(pattern: str, name: str) -> bool:
    """Return whether a name fits a pattern, in which `*` stands for any text."""
    return bool(_compiled(name_key(pattern)).fullmatch(name_key(name)))


@lru_cache(maxsize=1024)
def _compiled(pattern: str) -> re.Pattern[str]:
    first, *middle = map(re.escape, pattern.split("*"))
    last = f".*{middle.pop()}" if middle else ""
    # Atomic groups keep many stars from taking exponential time.
    return re.compile(first + "".join(f"(?>.*?{part})" for part in middle) + last)


def heading_key(text: str) -> str:
    """Return a key that is equal for headings that differ only in case or punctuation."""
    return re.sub(r"[\W_]", "", name_key(text))


def ascii_text(text: str) -> str:
    """Return printable ASCII on one line, which is safe inside a comment of either model."""
    letters = "".join(
        c for c in unicodedata.normalize("NFKD", plain(text)) if not unicodedata.combining(c)
    )
    return re.sub(r"[^ -~]", "?", letters).replace("!", ".")


@lru_cache(maxsize=1024)
def pollutant_key(name: str) -> str:
    """Return the upper-case letters and digits of a pollutant's name: PM₂.₅ gives PM25."""
    return re.sub(r"[^A-Z0-9]", "", ascii_text(name).upper())


def substance_key(name: str) -> str:
    """Return a key that is equal for all names of one pollutant, such as NO2 and NOx."""
    key = pollutant_key(name)
    return _SUBSTANCES.get(key, key)


def is_device_name(name: str) -> bool:
    """Return whether Windows reserves this name, so that no file or folder can have it."""
    return bool(_WINDOWS_DEVICE.fullmatch(name))


def legal_id(name: str, width: int) -> str:
    """Return the name in capitals, digits, points and underscores. A closing number is kept."""
    text = name.upper()
    if not _LEGAL_ID.fullmatch(text):
        text = re.sub(r"[^A-Z0-9_.]+", "_", ascii_text(name).upper()).strip("_") or "S"
    if len(text) > width:
        text = text.replace("_", "") or "S"
    if len(text) > width:
        number = text[len(text.rstrip("0123456789")) :][-(width - 1) :]
        text = text[: width - len(number)] + number
    return text


@lru_cache(maxsize=64)
def _endings(count: int) -> tuple[str, ...]:
    digits = len(str(count))
    return tuple(f"_{n:0{digits}}" for n in range(1, count + 1)) if count > 1 else ("",)


def unique_ids(
    names: Sequence[str], counts: Sequence[int], width: int, reserved: Iterable[str] = ()
) -> list[list[str]]:
    """Return, for each name, `count` ids that are legal and unique. A legal name stays."""
    taken = set(reserved)
    ids: list[list[str]] = [[] for _ in names]
    for index, (name, count) in enumerate(zip(names, counts, strict=True)):
        if count == 1 and (own := name.upper()) == legal_id(name, width) and own not in taken:
            ids[index] = [own]
            taken.add(own)
    attempts: dict[tuple[str, int], int] = {}
    for index, (name, count) in enumerate(zip(names, counts, strict=True)):
        if ids[index]:
            continue
        endings = _endings(count)
        room = width - len(endings[0])
        stem = legal_id(name, room)
        while not ids[index]:
            attempt = attempts[stem, count] = attempts.get((stem, count), 0) + 1
            mark = f".{attempt}" if attempt > 1 else ""
            start = stem[: max(room - len(mark), 0)] + mark
            candidates = [start + end for end in endings]
            if taken.isdisjoint(candidates):
                ids[index] = candidates
                taken.update(candidates)
    return ids
