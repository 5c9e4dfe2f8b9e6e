"""Unread columns whose cells show that they matter, such as a status or a control case."""

import re
from collections.abc import Iterator, Sequence

from emisfact.common.messages import Fix, join_names
from emisfact.inputs.formats.grid import cell_text
from emisfact.inputs.formats.readings import NOT_USED
from emisfact.inputs.table.column_choice import reference_to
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


def category_columns(table: Table) -> Iterator[tuple[Heading, list[str]]]:
    """Yield each column that is neither read nor ignored and holds few texts, with those texts."""
    for heading in table.unread:
        if table.reading.columns[heading.column].meaning == NOT_USED:
            texts = list(dict.fromkeys(map(cell_text, table.column(heading))))
            if 0 < len(texts) <= _MOST_VALUES:
                yield heading, texts


def warn_if_rows_are_out_of_use(table: Table) -> None:
    """Make an assumption if rows count, though an unread column says that they are out of use."""
    for heading, texts in category_columns(table):
        gone = [text for text in texts if _is_out_of_use(text, heading, texts)]
        if not gone:
            continue
        rows = [row for row in table.rows if cell_text(row.raw(heading)) in gone]
        kept = dict.fromkeys(cell_text(row.raw(heading)) for row in table.rows)
        fix = _fix_keeping(table, heading, [text for text in kept if text not in gone])
        numbers = join_names([str(row.number_shown) for row in rows], 8)
        table.problems.assume(
            rows[0].where(heading),
            f"{f'Rows {numbers} count' if rows[1:] else 'The row counts'}, "
            f"though '{heading.text}' says {join_names(gone)}.",
            f"Choose rows with 'where', or list the column under 'ignore'. {fix}",
            code="rows-out-of-use",
            about=heading.text,
            fix=fix,
        )


def offer_for_repeat(first: Row, second: Row) -> Fix:
    """Return the fix for two rows of one emitter.

    If they are two cases, such as controlled and uncontrolled, which must not be added up, it
    chooses one. Otherwise it has them added up.
    """
    table = first.table
    for heading, _ in category_columns(table):
        texts = [cell_text(row.raw(heading)) for row in (first, second)]
        if texts[0] != texts[1] and all(map(_CASE.search, texts)):
            chosen = next(filter(_AFTER_CONTROL.search, texts), texts[0])
            fix = _fix_keeping(table, heading, [chosen])
            return fix.introduced_by(f"These lines choose '{chosen}'.")
    cases = [row for row in table.lone if _CASE.search(row.first_text)]
    start = next((row for row in cases if first.index < row.index < second.index), None)
    if start is None:
        return table.paste(repeats="sum")
    if _AFTER_CONTROL.search(start.first_text):
        end = next((row.index for row in cases if row.index > start.index), len(table.grid.rows))
        fix = _fix_for_block(table, start, end)
        return fix.introduced_by(f"These lines choose the block '{start.first_text}'.")
    fix = table.paste_range(before=start.index)
    return fix.introduced_by(f"These lines choose the block above '{start.first_text}'.")


def _is_out_of_use(text: str, heading: Heading, texts: Sequence[str]) -> bool:
    if _ASKS_IF_IT_COUNTS.fullmatch(heading.key) and all(t.lower() in _YES + _NO for t in texts):
        return text.lower() in _NO
    return bool(_OUT_OF_USE.fullmatch(text))


def _fix_keeping(table: Table, heading: Heading, texts: Sequence[str]) -> Fix:
    """Return the fix that keeps the rows with these texts; with none, that ignores the column."""
    if not texts:
        return table.paste(ignore=[heading])
    return table.paste(where={reference_to(heading, table.headings.all): list(texts)})


def _fix_for_block(table: Table, caption: Row, end: int) -> Fix:
    """Return the fix that reads only the rows between a caption and the index `end`.

    If the block does not repeat the headings, its columns are named by their letters.
    """
    inside = [row.index for row in table.all_rows if caption.index < row.index < end]
    rows, top = table.grid.rows, table.headings.first_row
    if own := [at for at in range(caption.index, inside[0]) if rows[at] == rows[top]]:
        return table.paste(range=table.range_of(own[0], inside[-1]))
    columns = {}
    for heading in table.headings.all:
        if (read := table.reading.columns.get(heading.column)) and read.is_used:
            ours = f"{heading.name} ({read.unit})" if read.unit else heading.name
            columns[ours] = f"${read.letter}"
    options = {
        "range": table.range_of(inside[0], inside[-1]),
        "heading_rows": 0,
        "columns": columns,
    }
    return table.fixes.sure(options)
