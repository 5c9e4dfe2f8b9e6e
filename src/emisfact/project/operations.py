"""The inventory's estimates, gathered into the operations that are timed alike."""

from collections.abc import Collection, Mapping, Sequence

from emisfact.core.amounts import Estimate
from emisfact.core.names import name_key, pollutant_key
from emisfact.core.operations import Operation
from emisfact.core.series import Series
from emisfact.project.ledger import Ledger
from emisfact.project.measured import Monitored


def gather_operations(
    ledger: Ledger, monitored: Mapping[str, Monitored], scheduled: Collection[str]
) -> dict[Operation, Series | None]:
    """Return each operation with the series that times it, in the order of the emitters' rows.

    The emitters in `scheduled` have activity rows of their own.
    """
    by_emitter: dict[str, dict[tuple[object, Series | None], list[Estimate]]] = {}
    by_pollutant = _series_by_pollutant([*ledger.estimates, *ledger.not_chosen], monitored)
    for estimate in ledger.estimates:
        emitter, series = name_key(estimate.emitter), None
        if own := monitored.get(emitter):
            series = by_pollutant[emitter].get(pollutant_key(estimate.pollutant))
            prefers_rows = own.series.is_campd and emitter in scheduled
            series = series or (None if prefers_rows else own.activity)
        part = estimate.group, name_key(estimate.phase), estimate.dates
        by_emitter.setdefault(emitter, {}).setdefault((part, series), []).append(estimate)
    return {
        Operation(tuple(alike), ledger.pollutants, is_monitored=emitter in monitored): series
        for emitter, parts in by_emitter.items()
        for (_, series), alike in parts.items()
    }


def _series_by_pollutant(
    estimates: Sequence[Estimate], monitored: Mapping[str, Monitored]
) -> dict[str, dict[str, Series]]:
    """By emitter and pollutant. One that is a ratio of a measured pollutant follows it."""
    found = {emitter: dict(own.emissions) for emitter, own in monitored.items()}
    ratios = [e for e in estimates if e.is_ratio and name_key(e.emitter) in found]
    # A ratio of a ratio may be listed before the one that it follows.
    for estimate in ratios * len({estimate.pollutant for estimate in ratios}):
        own = found[name_key(estimate.emitter)]
        for term in estimate.terms:
            if series := own.get(pollutant_key(term.name)):
                own.setdefault(pollutant_key(estimate.pollutant), series)
    return found
