"""Standard output and error: the encoding that their reader expects, and what it cannot spell."""

import errno
import io
import os
import re
import stat
import sys
import unicodedata
from typing import TextIO

from emisfact.common.messages import bad_input

_STAND_INS = {
    **dict.fromkeys("−–—‐‑‒―", "-"),
    **dict.fromkeys("‘’′", "'"),
    **dict.fromkeys("“”″", '"'),
    **dict.fromkeys("°º", "deg"),
    **dict.fromkeys("µμ", "u"),
    "×": "x",
    "·": "*",
    "±": "+/-",
    "≤": "<=",
    "≥": ">=",
    "→": "->",
    "…": "...",
    "∞": "inf",
    "α": "alpha",
    "β": "beta",
    "ρ": "rho",
    "σ": "sigma",
    "τ": "tau",
    "Σ": "sum",
    "§": "sec.",
    **dict(zip("₀₁₂₃₄₅₆₇₈₉\N{NO-BREAK SPACE}", "0123456789 ", strict=True)),
}
_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻"
_LOWERED = str.maketrans(_RAISED, "0123456789+-")
_BEYOND_ASCII = re.compile(rf"(?P<power>[{_RAISED}]+)|[^\x00-\x7f]")


def prepare_streams() -> None:
    """Give each stream its reader's encoding, and keep any character from failing in it."""
    is_chosen = os.environ.get("PYTHONIOENCODING") or os.environ.get("PYTHONUTF8") == "1"
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            encoding = None if is_chosen else _windows_encoding(stream)
            try:
                stream.reconfigure(encoding=encoding, errors="backslashreplace")
            except LookupError:  # a code page that Python lacks
                stream.reconfigure(errors="backslashreplace")


def _windows_encoding(stream: TextIO) -> str | None:
    """Return the encoding for a file or a pipe on Windows, or None to keep Python's own.

    Python's is the ANSI code page. But PowerShell and `more` read a pipe in the console's, which
    is another, and a file has no reason to lose any letter.
    """
    if not _is_windows() or not (status := _status(stream)):
        return None
    if stat.S_ISREG(status.st_mode):
        return "utf-8"
    if stat.S_ISFIFO(status.st_mode) and (page := _console_code_page()):
        return "utf-8" if page == 65001 else f"cp{page}"
    return None


def _is_windows() -> bool:
    return sys.platform == "win32"


def _console_code_page() -> int:
    """Return the code page of this process's Windows console, or 0 if it has none."""
    page = 0
    if sys.platform == "win32":
        import ctypes

        page = ctypes.windll.kernel32.GetConsoleOutputCP()
    return page


def _status(stream: TextIO) -> os.stat_result | None:
    try:
        return os.fstat(stream.fileno())
    except (OSError, ValueError):  # a stream in memory
        return None


def spelled(text: str, encoding: str | None) -> str:
    r"""Return the text with a plain stand-in, or else its code, for whatever the encoding lacks.

    Examples
    --------
    >>> print(spelled("σ × 10⁻⁶ m², São 砂", "ascii"))
    sigma x 10^-6 m^2, Sao \u7802
    """

    def stand_in(match: re.Match[str]) -> str:
        sign = match[0]
        try:
            sign.encode(encoding or "utf-8")
        except UnicodeEncodeError:
            if match["power"]:  # Without the caret, 10⁶ would read as 106.
                return "^" + sign.translate(_LOWERED)
            letter = unicodedata.normalize("NFD", sign)[0]
            if letter.isascii() and letter.isalpha():
                return letter
            return _STAND_INS.get(sign) or sign.encode("ascii", "backslashreplace").decode()
        return sign

    return text if text.isascii() else _BEYOND_ASCII.sub(stand_in, text)


def write_text(text: str, stream: TextIO) -> None:
    """Write text for people."""
    _write(spelled(text, stream.encoding), stream)


def write_data(text: str, stream: TextIO) -> None:
    """Write CSV. In a pipe or a file it is UTF-8, whatever the console's code page."""
    if isinstance(stream, io.TextIOWrapper) and not stream.isatty():
        stream.reconfigure(encoding="utf-8", errors="replace")
        # Excel and Windows PowerShell know UTF-8 only by its mark, which must start the file.
        status = _status(stream) if _is_windows() and not text.isascii() else None
        if status and not (stat.S_ISREG(status.st_mode) and status.st_size):
            text = "\N{BYTE ORDER MARK}" + text
    _write(text, stream)


def _write(text: str, stream: TextIO) -> None:
    """Write at once. If the reader has left, carry on, so that the exit status stays true."""
    try:
        stream.write(text)
        stream.flush()
    except OSError as error:
        # Or Python would fail again at exit, on what is still in the buffer.
        nowhere = os.open(os.devnull, os.O_WRONLY)
        os.dup2(nowhere, stream.fileno())
        os.close(nowhere)
        if error.errno not in (errno.EPIPE, errno.EINVAL):  # Windows gives the second.
            raise bad_input(
                f"It cannot be written: {error.strerror}.",
                "Free some space, or redirect it to another file.",
                "Standard error" if stream is sys.stderr else "Standard output",
                code="unwritable-stream",
            ) from error
