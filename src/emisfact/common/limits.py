"""Bounds on input, far above real use, so that a damaged file is refused quickly."""

from emisfact.common.messages import bad_input

SETTINGS_BYTES = 10_000_000
TABLE_BYTES = 500_000_000
UNZIPPED_BYTES = 1_000_000_000
DECK_BYTES = 2_000_000_000
HOURLY_BYTES = 200_000_000_000
ROWS = 1_000_000
COLUMNS = 1_000
CELLS = 50_000_000
VERTICES_PER_SOURCE = 100_000
VERTICES = 20_000_000
PIECES_PER_SOURCE = 100_000
INCLUDE_DEPTH = 10
INCLUDED_FILES = 10_000
YEARS = 100
FIRST_YEAR, LAST_YEAR = 1900, 2200
MAGNITUDE = 1e20
COORDINATE_M = 1e8


def enforce(count: float, limit: int, what: str, where: str = "") -> None:
    if count > limit:
        raise bad_input(
            f"There are more than {limit:,} {what}, which is the limit.",
            "Check that this is the right file; if so, split or simplify it.",
            where,
            code="over-the-limit",
        )


def enforce_table(rows: int, columns: int, where: str, cells: int | None = None) -> None:
    """Refuse a table by its size, before it is built. Give `cells` if its rows differ in length."""
    enforce(rows, ROWS, "rows", where)
    enforce(columns, COLUMNS, "columns", where)
    enforce(rows * columns if cells is None else cells, CELLS, "cells", where)
