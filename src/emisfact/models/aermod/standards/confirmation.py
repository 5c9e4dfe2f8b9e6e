"""Whether a written run, as AERMOD will read it, computes what its standard needs."""

import re
from collections.abc import Iterator

import numpy as np

from emisfact.common.messages import Problem
from emisfact.models.aermod.read.run import RunReader
from emisfact.models.aermod.standards.controls import (
    RunControls,
    average_word,
    pollutant_id,
    ranks_each_year,
)


def wrong_controls(reader: RunReader, wanted: RunControls) -> Iterator[Problem]:
    """Yield a fault for each way in which a run that has been read misses its design value."""
    standard, options, deck = wanted.standard, reader.options, reader.deck
    is_right = {
        "pollutant": options.pollutant == pollutant_id(standard),
        "average": options.averages == {average_word(standard)},
        "group": wanted.group in deck.groups or "PSDGROUP" in reader.controls,
    }
    if standard.period != "annual":
        table = reader.controls.get("RECTABLE")
        is_right["rank"] = bool(table and re.findall(r"\d+", table.text)[-1:] == [str(wanted.rank)])
        is_right["ranking of the years"] = options.has_design_values == ranks_each_year(standard)
    if reader.dates.weather is not None or reader.dates.stated is not None:
        is_right["hours"] = deck.period is not None and np.array_equal(deck.period, wanted.hours)
    for what, holds in is_right.items():
        if holds:
            continue
        yield Problem(
            deck.name,
            f"The run has not the {what} that '{standard.title}' needs.",
            "Look in your own run for an option, such as SCREEN, that overrides it.",
            code="run-misses-standard",
            about=(standard.title, what),
        )
