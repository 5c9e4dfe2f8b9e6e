"""Running out of memory, which each library reports in a way of its own."""

import errno
import re

from emisfact.common.messages import InputError, Problem

# The words of GEOS, pandas and GDAL, netCDF, threading, and the loaders of Linux and Windows.
_SIGNS = re.compile(
    r"bad[_ ]alloc|out of memory|memory allocation|can't start new thread"
    r"|failed to map segment|cannot allocate memory|paging file is too small",
    re.IGNORECASE,
)


def is_out_of_memory(error: BaseException | None) -> bool:
    """Return whether lack of memory caused the error, even if a reader then blamed its file."""
    from_input = False
    while error is not None:
        if isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM:
            return True
        # Our own messages quote the user's text, which may say anything.
        from_input = from_input or isinstance(error, InputError)
        if not from_input and _SIGNS.search(str(error)):
            return True
        error = error.__cause__ or error.__context__
    return False


def out_of_memory(command: str) -> Problem:
    return Problem(
        command,
        "There is not enough memory to finish.",
        "Close other programs, or do less at once: fewer sources, years or pollutants, or in a "
        "build one --scenario and --only one output.",
        "error",
        code="out-of-memory",
    )
