"""Which model a file is for, told from its content."""

import re
from pathlib import Path

from emisfact.core.deck import Deck
from emisfact.core.errors import bad_input
from emisfact.models import aermod, calpuff
from emisfact.models.text import BYTE_ORDER_MARK, read_text

_AERMOD = re.compile(
    r"^[ \t]*(?:(?:CO|SO)[ \t]+STARTING"
    r"|(?:SO)?[ \t]*(?:LOCATION|SRCPARAM|EMISFACT|INCLUDED|SRCGROUP)[ \t]+\S)",
    re.I | re.M,
)
_CALPUFF = re.compile(r"! *(?:NPT1|NAR1|NVL1|NRD1|SRCNAM|CSPEC) *=", re.I)


def model_of(path: Path) -> str | None:
    text = read_text(path)[0].removeprefix(BYTE_ORDER_MARK)
    if _CALPUFF.search(text):
        return "calpuff"
    return "aermod" if _AERMOD.search(text) else None


def read_deck(path: Path) -> Deck:
    """Any AERMOD or CALPUFF input. Hourly rates are kept, for peaks and plots."""
    model = model_of(path)
    if model == "aermod":
        return aermod.read(path, keep_series=True)
    if model == "calpuff":
        return calpuff.read(path)
    raise bad_input(
        "This is neither AERMOD nor CALPUFF input.",
        "Give an AERMOD run or include file, or a CALPUFF control file.",
        path.name,
    )
