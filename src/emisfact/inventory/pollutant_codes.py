"""The CAS numbers and state codes by which risk models know pollutants."""

import re
import tomllib
from collections.abc import Iterable, Mapping
from functools import cache

from emisfact.common.files import bundled
from emisfact.common.names import plain, pollutant_key

_CAS_NUMBER = re.compile(r"\d{2,7}-\d\d-\d")


def codes_of(pollutants: Iterable[str], stated: Mapping[str, str]) -> dict[str, str]:
    """Return the code of each pollutant that has one, and a CAS number without its dashes.

    The user's `stated` codes, by `pollutant_key`, come before the built-in ones. A pollutant that
    is named by a number has that as its code.
    """
    known = {**built_in_codes(), **stated}
    codes = {}
    for name in pollutants:
        own = without_dashes(name)
        if code := known.get(pollutant_key(name), own if own.isdecimal() else ""):
            codes[name] = without_dashes(code)
    return codes


def without_dashes(code: str) -> str:
    """Return a CAS number as risk models write it, such as 71432. Any other code stays as it is."""
    code = plain(code)
    return code.replace("-", "").lstrip("0") if _CAS_NUMBER.fullmatch(code) else code


@cache
def built_in_codes() -> dict[str, str]:
    """Return the cited codes, by the `pollutant_key` of each name of a substance."""
    text = (bundled("sources") / "pollutant_codes.toml").read_text("utf-8")
    return {
        pollutant_key(name): code
        for cited in tomllib.loads(text)["list"]
        for code, names in cited["names"].items()
        for name in names
    }
