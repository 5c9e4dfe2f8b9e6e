"""The lines of SMOKE's text files, split into fields as SMOKE splits them."""

import csv
import math
import re
from collections.abc import Iterator

from emisfact.common.messages import bad_input

_FIELD = re.compile(r"""[ \t]*(?:"([^"]*)"?|'([^']*)'?|([^\s,;]*))[ \t]*[,;]?""")
_NEEDS_CARE = re.compile(r"[\s;']")
_LINE_END = re.compile(r"\r\n?|\n")


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    """Yield the number and text of each line that is neither empty nor a comment."""
    for number, line in enumerate(_LINE_END.split(text), 1):
        if line.strip(' \t,;"') and not line.lstrip(' \t"').startswith(("#", "!")):
            yield number, line.rstrip()


def smoke_fields(line: str) -> list[str]:
    """Return a line's fields, split at commas, semicolons and blanks outside quotes.

    As in SMOKE, a `!` ends the line even inside quotes.
    """
    line = line.partition("!")[0].strip()
    if not _NEEDS_CARE.search(line):
        return next(csv.reader([line]), []) if '"' in line else line.split(",")
    return ["".join(parts).strip() for parts in _FIELD.findall(line)[:-1]]


def whole_code(text: str, what: str) -> str:
    """Return an SCC or a region's code, without the `.0` that a spreadsheet may have added.

    A code that has been turned into a number such as 1.02E+07 is refused. `what` names it there.
    """
    code = text.removesuffix(".0")
    if not re.fullmatch(r"-9|[A-Za-z0-9]*", code):
        raise bad_input(
            f"'{text[:40]}' is no {what}.",
            "Give all its digits. A spreadsheet may have rounded it: use the original file.",
            code="smoke-damaged-code",
            about=text[:40],
        )
    return code


def fortran_real(text: str) -> float:
    """Return the finite number that Fortran would read, such as 1.5D2, or NaN for other text."""
    try:
        value = float(text)
    except ValueError:
        try:
            value = float(text.lower().replace("d", "e"))
        except ValueError:
            return math.nan
    return value if math.isfinite(value) and "_" not in text else math.nan
