"""Unused columns whose cells show that they matter: a status, a case, or a unit."""

import re
from collections.abc import Iterator, Sequence

from emisfact.common.messages import join_names
from emisfact.inputs.formats.grid import cell_text
from emisfact.inputs.formats.readings import NOT_USED
from emisfact.inputs.table.column_choice import reference_to
from emisfact.inputs.table.fixes import lines_to_paste
from emisfact.inputs.table.headings import Heading
from emisfact.inputs.table.table import Row, Table

_OUT_OF_USE = re.compile(
    r"(?i)(permanently |to be )?(removed|retired|inactive|shut ?down|decommissioned|demolished"
    r"|dismantled|abandoned|cancell?ed|deleted|excluded|out of service|not (built|modell?ed))"
    r"\W*(in )?[\d/-]*\W*"
)
_ASKS_IF_IT_COUNTS = re.compile(r"(include[d]?|active|enabled|modell?(ed)?|inuse)(inmodel\w*)?")
_YES, _NO = ("y", "yes", "true", "1", "on", "x"), ("n", "no", "false", "0", "off")
_CASE = re.compile(
    r"(?i)\b((un)?controlled|(un)?mitigated|potential|actual|allowable|pte|baseline|existing"
    r"|proposed|(pre|post)-?project|scenario|alternative)\b"
)
_AFTER_CONTROL = re.compile(r"(?i)\b(controlled|mitigated)")
_MOST_VALUES = 12


def choice_columns(table: Table) -> Iterator[tuple[Heading, list[str]]]:
    """Each column that nothing reads or leaves out, and that holds a few different texts."""
    for heading in table.unread:
        if table.reading.columns[heading.column].meaning == NOT_USED:
            texts = list(dict.fromkeys(map(cell_text, table.column(heading))))
            if 0 < len(texts) <= _MOST_VALUES:
                yield heading, texts


def doubt_status(table: Table) -> None:
    """Rows count, though a column says that they are out of use."""
    for heading, texts in choice_columns(table):
        gone = [text for text in texts if _is_out_of_use(text, heading, texts)]
        if not gone:
            continue
        rows = [row for row in table.rows if cell_text(row.raw(heading)) in gone]
        kept = dict.fromkeys(cell_text(row.raw(heading)) for row in table.rows)
        lines = _keeping(table, heading, [text for text in kept if text not in gone])
        numbers = join_names([str(row.number_shown) for row in rows], 8)
        table.problems.assume(
            rows[0].where(heading),
            f"{f'Rows {numbers} count' if rows[1:] else 'The row counts'}, "
            f"though '{heading.text}' says {join_names(gone)}.",
            f"Choose rows with 'where', or list the column under 'ignore'. {lines}",
        )


def _is_out_of_use(text: str, heading: Heading, texts: Sequence[str]) -> bool:
    if _ASKS_IF_IT_COUNTS.fullmatch(heading.key) and all(t.lower() in _YES + _NO for t in texts):
        return text.lower() in _NO
    return bool(_OUT_OF_USE.fullmatch(text))


def _keeping(table: Table, heading: Heading, texts: Sequence[str]) -> str:
    if not texts:
        return str(table.paste(ignore=[heading]))
    return str(table.paste(where={reference_to(heading, table.headings.all): list(texts)}))


def offer_for_repeat(first: Row, second: Row) -> str:
    """Lines that choose between two cases of one emitter, which must not be added up.

    Rows that nothing shows to be such cases are offered a sum.
    """
    table = first.table
    for heading, _ in choice_columns(table):
        texts = [cell_text(row.raw(heading)) for row in (first, second)]
        if texts[0] != texts[1] and all(map(_CASE.search, texts)):
            chosen = next(filter(_AFTER_CONTROL.search, texts), texts[0])
            return f"These lines choose '{chosen}'. {_keeping(table, heading, [chosen])}"
    cases = [row for row in table.lone if _CASE.search(_caption(row))]
    start = next((row for row in cases if first.index < row.index < second.index), None)
    if start is None:
        return str(table.paste(repeats="sum"))
    if _AFTER_CONTROL.search(_caption(start)):
        end = next((row.index for row in cases if row.index > start.index), len(table.grid.rows))
        return f"These lines choose the block '{_caption(start)}'. {_block(table, start, end)}"
    lines = table.paste_range(before=start.index)
    return f"These lines choose the block above '{_caption(start)}'. {lines}"


def _block(table: Table, caption: Row, end: int) -> str:
    """Lines for the rows under a caption. Without headings of their own, they go by letter."""
    inside = [row.index for row in table.all_rows if caption.index < row.index < end]
    rows, top = table.grid.rows, table.headings.first_row
    if own := [at for at in range(caption.index, inside[0]) if rows[at] == rows[top]]:
        return str(table.paste(range=table.range_of(own[0], inside[-1])))
    columns = {}
    for heading in table.headings.all:
        if (read := table.reading.columns.get(heading.column)) and read.is_used:
            columns[f"{heading.name} ({read.unit})" if read.unit else heading.name] = (
                f"${read.letter}"
            )
    options = {
        "range": table.range_of(inside[0], inside[-1]),
        "heading_rows": 0,
        "columns": columns,
    }
    return str(lines_to_paste(table.entry, table.layout, options))


def _caption(row: Row) -> str:
    return next(cell_text(cell) for cell in row.cells if cell is not None)
