"""The column of a long inventory that has each pollutant's CAS number or state code."""

import re

from emisfact.common.names import pollutant_key
from emisfact.inputs.table.table import Table

_HEADING = re.compile(
    r"cas(rn|no|num|number|id|code|registrynumber)?|(pollutant|poll?|substance)(code|id|no|number)?"
)
_CODE = re.compile(r"[A-Za-z]{0,3}\d[\w-]*")


def read_codes(table: Table) -> dict[str, set[str]]:
    """Return the codes that the rows give each pollutant, by `pollutant_key`.

    A cell that is no code, such as "N/A", counts as blank.
    """
    if "pollutant" not in table.fields:
        return {}
    for heading in table.unused:
        if not _HEADING.fullmatch(heading.key):
            continue
        codes: dict[str, set[str]] = {}
        for row in table.rows:
            if _CODE.fullmatch(code := row.text(heading)):
                codes.setdefault(pollutant_key(row.text("pollutant")), set()).add(code)
        if codes:
            table.explain(heading, "the pollutant's code")
            return codes
    return {}
