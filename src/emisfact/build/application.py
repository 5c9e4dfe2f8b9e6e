"""One scenario's tables for the application: what is emitted, where, when, and in which runs."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from emisfact.build.result import BuildResult
from emisfact.build.risk import risk_cells
from emisfact.common.messages import join_names
from emisfact.common.output_table import OutputTable
from emisfact.core.plan import WrittenRates
from emisfact.core.standards import Averaging, Standard
from emisfact.outputs.tables.cards import CardColumn, card_tables
from emisfact.outputs.tables.emissions import emission_table
from emisfact.outputs.tables.releases import difference_table, release_tables
from emisfact.outputs.tables.risk import risk_table
from emisfact.outputs.tables.runs import rates_in_words, standard_runs_table
from emisfact.outputs.tables.schedules import operating_table
from emisfact.outputs.tables.source_rows import SourceRows
from emisfact.outputs.tables.units import US, ReportUnits
from emisfact.project import Project

_MOST_FILES = 8


class _SetFiles(NamedTuple):
    """One model's files for one set of rates. The `rates` are as in `WrittenModel`."""

    averaging: Averaging
    is_unit_rate: bool
    rates: Sequence[WrittenRates]


class ApplicationTables:
    """The tables of one scenario, with its sources as they are modeled."""

    def __init__(self, result: BuildResult, units: ReportUnits) -> None:
        self.result, self.units, self.project = result, units, result.as_modeled
        self.rows = SourceRows(self.project.emissions)

    def emissions(self) -> list[OutputTable]:
        project = self.project
        standards = (rates.standard for rates in project.standard_rates)
        daily = {standard.pollutant for standard in standards if standard.rate_set == "24-hour"}
        if "24-hour" in project.sets and "24-hour" in project.settings.asked_sets:
            daily = set(project.pollutants)
        return [emission_table(self.rows, self.units, project.project_years, daily)]

    def releases(self) -> list[OutputTable]:
        own, with_us = self.result.project.emissions.sources, self.units is US
        differences = difference_table(own, self.result.modeled_sources, with_us)
        return [*release_tables(self.rows, with_us), differences]

    def schedules(self) -> list[OutputTable]:
        return [operating_table(self.rows, self.units)]

    def runs(self) -> list[OutputTable]:
        """Return the standards' runs, the files of each set, and the rates on the cards of both."""
        runs = self.result.written_runs.runs
        by_standard: dict[Standard, list[WrittenRates]] = {}
        for written in runs:
            by_standard.setdefault(written.run.rates.standard, []).append(written.rates)
        columns = [CardColumn(s.title, s.pollutant, own) for s, own in by_standard.items()]
        sets = [
            _SetFiles(own.project.averaging, own.project.models[f.plan.model].unit_rates, f.rates)
            for own in self.result.with_sets
            for f in own.written
        ]
        columns += _set_columns(sets, self.project)
        return [
            standard_runs_table([written.run for written in runs]),
            _file_table(sets, self.project),
            *card_tables(columns, self.rows, self.units),
        ]

    def risk(self) -> list[OutputTable]:
        return [risk_table(risk_cells(self.result), self.units)]


def _set_columns(sets: Sequence[_SetFiles], project: Project) -> Iterator[CardColumn]:
    """Yield a column for each pollutant and set. The copy of a run counts before our own file."""
    has_several = len({files.averaging for files in sets}) > 1
    for pollutant in project.pollutants:
        for files in sets:
            own, *copies = files.rates
            runs = [rates for rates in copies if pollutant in rates.plan.names] or [own]
            heading = f"{pollutant}, {files.averaging}" if has_several else pollutant
            for number, rates in enumerate(runs, 1):
                if rates.plan.has_cards and pollutant in rates.plan.names:
                    suffix = f", run {number}" if runs[1:] else ""
                    yield CardColumn(heading + suffix, pollutant, [rates], files.is_unit_rate)


def _file_table(sets: Sequence[_SetFiles], project: Project) -> OutputTable:
    rows = []
    intermittent = () if project.settings.standards else project.settings.intermittent
    for averaging, is_unit_rate, (own, *copies) in sets:
        words = rates_in_words(averaging, intermittent)
        if is_unit_rate:
            figure = "mean" if averaging == "annual" else "highest hour"
            words += f" Unit rates: each group is scaled to a {figure} of 1 g/s."
        folder = f"{averaging}/{own.plan.model}".removeprefix("annual/")
        files = list(dict.fromkeys(name for rates in (*copies, own) for name in rates.files))
        rows.append([own.plan.title, folder, join_names(files, _MOST_FILES), words])
    return OutputTable("Model files", ["Model", "Folder", "Files", "Rates"], rows)
