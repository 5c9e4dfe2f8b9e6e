"""Recognising a picture that `plot` wrote, so that it never replaces one of the user's."""

import re
import zlib
from pathlib import Path

DPI = 130
MAKER = "emisfact plot"

# Version 0.2 signed no picture. Each has Matplotlib's mark, and is 9 or 12 inches wide.
_OLD_PNG = (b"Software\0Matplotlib", b"pHYs" + round(DPI / 0.0254).to_bytes(4, "big"))
_OLD_SVG = re.compile(rb'<svg xmlns:xlink="[^"]+" width="(648|864)pt".*>Matplotlib v', re.DOTALL)
_OLD_PDF = re.compile(rb"/MediaBox \[ 0 0 (648|864) .*/Creator \(Matplotlib v", re.DOTALL)
_OLD_TITLE = re.compile(rb".+ from .+: ")  # such as "PM10 from all sources: Quarry"
_MOST_PAGE_BYTES = 100_000_000


def is_our_picture(path: Path) -> bool:
    """Return whether a file is a picture from `plot`, of this version or an earlier one."""
    data = path.read_bytes()
    start = data[:2_000]
    if start.startswith(b"%PDF"):  # It names its maker just before its closing index.
        # An editor that adds to a PDF file gives it a second end.
        is_old = data.count(b"%%EOF") == 1 and _OLD_PDF.search(data)
        return MAKER.encode() in data or bool(is_old and _has_old_title(_pdf_texts(data)))
    if _OLD_SVG.search(start):
        return _has_old_title(re.findall(rb"<!-- (.*) -->", data))
    return MAKER.encode() in start or all(mark in start for mark in _OLD_PNG)


def _has_old_title(texts: list[bytes]) -> bool:
    return any(map(_OLD_TITLE.match, texts))


def _pdf_texts(data: bytes) -> list[bytes]:
    """Return the lines of text on the page that Matplotlib wrote, which is its first stream."""
    try:
        page = zlib.decompressobj().decompress(data.partition(b"stream\n")[2], _MOST_PAGE_BYTES)
    except zlib.error:
        return []
    # A line's letters are in brackets, with the spacing between them.
    lines = re.findall(rb"\bBT\b(.*?)\nET\b", page, re.DOTALL)
    return [b"".join(re.findall(rb"\((.*?)\)", line)) for line in lines]
