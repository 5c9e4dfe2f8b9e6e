"""A `Memo`, which is a verdict and some tables, and how it becomes one self-contained HTML page."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from emisfact.common.files import template
from emisfact.common.output_table import OutputTable, format_cell
from emisfact.outputs.report.paper_tables import split_into_panels
from emisfact.outputs.tables.workbook import sheet_name, verdict_table


@dataclass(frozen=True)
class Memo:
    """All that a review says. `passed` is None where nothing was checked.

    The page and the workbook have the `tables`, and only the workbook has the `sheets`.
    """

    title: str
    facts: Mapping[str, str]
    passed: bool | None
    verdict: str
    tables: Sequence[OutputTable]
    sheets: Sequence[OutputTable]

    @property
    def numbered_tables(self) -> list[OutputTable]:
        filled = (table for table in self.tables if table.rows)
        return [replace(table, number=f"Table {n}") for n, table in enumerate(filled, 1)]

    @property
    def workbook_tables(self) -> list[OutputTable]:
        verdict = verdict_table(self.title, [self.verdict], self.facts)
        return [verdict, *self.numbered_tables, *(table for table in self.sheets if table.rows)]


def write_memo(path: Path, memo: Memo) -> None:
    page = template("memo.html").render(
        memo=memo,
        split_into_panels=split_into_panels,
        sheet_name=sheet_name,
        format_cell=format_cell,
    )
    path.write_text(page, "utf-8", errors="replace", newline="\n")
