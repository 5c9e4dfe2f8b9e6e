"""The tables of the runs that were written for the standards."""

from collections.abc import Sequence

from emisfact.common.output_table import OutputTable
from emisfact.core.plan import StandardRun
from emisfact.core.rates.standards import StandardRates
from emisfact.core.standards import Averaging, Standard
from emisfact.outputs.tables.source_rows import span_of

_MOST_FILES = 5
_SETS: dict[Averaging, str] = {
    "annual": "The annual mass, spread over the schedule.",
    "24-hour": "The highest day, on every scheduled day.",
    "1-hour": "The highest hour, in every scheduled hour.",
}
_HEADINGS = (
    *("run", "standard", "test", "pollutant", "rates", "intermittent", "running_alone"),
    *("weather", "rank", "source_group", "result", "result_file", "compare", "basis"),
)


def run_table(runs: Sequence[StandardRun]) -> OutputTable:
    """Return the rows of runs.csv: each run, and the result to read from it."""
    rows = [
        [
            *(run.file, standard.name, standard.test, standard.pollutant, standard.rate_set),
            *(", ".join(standard.intermittent), run.rates.unit, run.weather, run.rank, run.group),
            *(run.result, run.result_file, _what_to_compare(own), standard.basis),
        ]
        for standard, own in _by_standard(runs).items()
        for run in own
    ]
    return OutputTable("Runs", _HEADINGS, rows)


def standard_table(runs: Sequence[StandardRun]) -> OutputTable:
    """Return a row for each standard, with the number of its runs and the result to read."""
    rows = [
        [standard.title, len(own), own[0].result] for standard, own in _by_standard(runs).items()
    ]
    return OutputTable("Runs", ["Standard", "Runs", "Result, at the highest receptor"], rows)


def standard_runs_table(runs: Sequence[StandardRun]) -> OutputTable:
    """Return a row for each standard, with its runs, its rates in words and the result to read."""
    rows = [
        [
            standard.title,
            span_of([run.file for run in own], _MOST_FILES),
            ", ".join(dict.fromkeys(run.weather for run in own)),
            rates_in_words(
                standard.rate_set,
                _emitting(standard.intermittent, own[0].rates),
                list(dict.fromkeys(run.rates.unit for run in own if run.rates.unit)),
            ),
            own[0].result,
        ]
        for standard, own in _by_standard(runs).items()
    ]
    note = "Each result is that of the highest receptor, in any of the standard's runs."
    return OutputTable("Runs", ["Standard", "Runs", "Weather", "Rates", "Result"], rows, note)


def rates_in_words(
    averaging: Averaging, intermittent: Sequence[str] = (), alone: Sequence[str] = ()
) -> str:
    """Return how the emitters run in a set of rates."""
    parts = [_SETS[averaging]]
    if intermittent and averaging != "annual":
        parts.append(f"Intermittent, and so at the annual rate: {', '.join(intermittent)}.")
    if alone:
        parts.append(f"One at a time, with the others off: {', '.join(alone)}.")
    return " ".join(parts)


def _emitting(emitters: Sequence[str], rates: StandardRates) -> list[str]:
    """Return those of the emitters that have the standard's pollutant, or that take turns."""
    standard, emissions = rates.standard, rates.emissions
    column = emissions.pollutants.index(standard.pollutant)
    emitting = {rate.emitter for rate in emissions.emitter_rates if rate.base_rate[column]}
    return [name for name in emitters if name in emitting or name in standard.one_at_a_time]


def _by_standard(runs: Sequence[StandardRun]) -> dict[Standard, list[StandardRun]]:
    found: dict[Standard, list[StandardRun]] = {}
    for run in runs:
        found.setdefault(run.rates.standard, []).append(run)
    return found


def _what_to_compare(runs: Sequence[StandardRun]) -> str:
    return "The highest receptor" + f" of this standard's {len(runs)} runs" * (len(runs) > 1)
