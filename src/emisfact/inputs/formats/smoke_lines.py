"""The lines of SMOKE's text files, cut into fields."""

import csv
import math
import re
from collections.abc import Iterator

from emisfact.common.messages import bad_input

_FIELD = re.compile(r"""[ \t]*(?:"([^"]*)"?|'([^']*)'?|([^\s,;]*))[ \t]*[,;]?""")
_NEEDS_CARE = re.compile(r"[\s;']")
_LINE_END = re.compile(r"\r\n?|\n")


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    """Those that are neither empty nor comments."""
    for number, line in enumerate(_LINE_END.split(text), 1):
        if line.strip(' \t,;"') and not line.lstrip(' \t"').startswith(("#", "!")):
            yield number, line.rstrip()


def smoke_fields(line: str) -> list[str]:
    """As SMOKE cuts a line: at commas, semicolons and blanks, and up to a `!` even in quotes."""
    line = line.partition("!")[0].strip()
    if not _NEEDS_CARE.search(line):
        return next(csv.reader([line]), []) if '"' in line else line.split(",")
    return ["".join(parts).strip() for parts in _FIELD.findall(line)[:-1]]


def whole_code(text: str, what: str) -> str:
    """An SCC or region, which a spreadsheet may have taken for a number."""
    code = text.removesuffix(".0")
    if not re.fullmatch(r"-9|[A-Za-z0-9]*", code):
        raise bad_input(
            f"'{text[:40]}' is no {what}.",
            "Give all its digits. A spreadsheet may have rounded it: use the original file.",
        )
    return code


def real(text: str) -> float:
    """A Fortran number, or NaN for any other text."""
    try:
        value = float(text)
    except ValueError:
        try:
            value = float(text.lower().replace("d", "e"))
        except ValueError:
            return math.nan
    return value if math.isfinite(value) and "_" not in text else math.nan
