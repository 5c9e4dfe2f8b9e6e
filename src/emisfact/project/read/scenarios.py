"""The scenarios that the inventory and the sources name in a column of their own."""

from collections.abc import Hashable, Iterable, Mapping, Sequence

from emisfact.common.messages import Problems, join_names
from emisfact.common.names import name_key
from emisfact.inputs.scenarios import folder_name
from emisfact.inputs.table.optional_columns import ScenarioColumn


def are_alternatives(
    columns: Sequence[ScenarioColumn],
    rows: Iterable[tuple[Hashable, str]],
    has_scenarios: bool,
    problems: Problems,
) -> bool:
    """Return whether these columns name scenarios. One name in every row is only a label.

    `rows` say what each row describes, and in which scenario. If nothing is described in two of
    them, and no other table `has_scenarios`, the reading is an assumption.
    """
    if not columns:
        return False
    first: dict[Hashable, str] = {}
    tells_apart = any(first.setdefault(own, name_key(s)) != name_key(s) for own, s in rows)
    names = {name_key(name) for column in columns for name in column.names}
    is_plain = all(column.assumption and not column.has_blanks for column in columns)
    if len(names) == 1 and is_plain and not tells_apart:
        return False
    problems.add(
        column.assumption
        for column in columns
        if column.assumption and (column.adds_repeats or not (tells_apart or has_scenarios))
    )
    return True


def scenario_names(
    in_table: Sequence[str], in_columns: Mapping[str, str], problems: Problems
) -> list[str]:
    """Return the table's scenarios, and then those of the columns, which come with their cells."""
    names = {name_key(name): name for name in in_table}
    folders = {folder_name(name): name for name in in_table}
    for name, where in in_columns.items():
        if name_key(name) in names:
            continue
        if (other := folders.setdefault(folder_name(name), name)) != name:
            problems.error(
                where,
                f"The scenario '{name}' cannot be told from '{other}'.",
                "If they are one, spell them alike. If not, give them names that differ in their "
                "Latin letters or digits.",
                code="indistinct-scenario-name",
                about=name,
            )
        else:
            names[name_key(name)] = name
    if in_table and (unlisted := list(names.values())[len(in_table) :]):
        problems.assume(
            in_columns[unlisted[0]],
            f"The scenarios table lacks {join_names(unlisted)}. Each is built as a further "
            f"scenario, unscaled, and its rows do not count in {join_names(in_table)}.",
            "Use the table's names in this column, or give the table a column for each.",
            code="scenario-not-in-table",
        )
    return list(names.values())
