"""The tables of the runs that were written for the standards."""

from collections.abc import Sequence

from emisfact.common.output_table import OutputTable
from emisfact.core.plan import StandardRun
from emisfact.core.standards import Standard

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


def _by_standard(runs: Sequence[StandardRun]) -> dict[Standard, list[StandardRun]]:
    found: dict[Standard, list[StandardRun]] = {}
    for run in runs:
        found.setdefault(run.rates.standard, []).append(run)
    return found


def _what_to_compare(runs: Sequence[StandardRun]) -> str:
    return "The highest receptor" + f" of this standard's {len(runs)} runs" * (len(runs) > 1)
