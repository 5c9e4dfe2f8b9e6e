"""The table of a project's own factors, which add to the built-in catalog or override it."""

from collections.abc import Sequence

from emisfact.common.messages import suggest
from emisfact.common.names import name_key, pollutant_key
from emisfact.common.units import parse_unit
from emisfact.inputs.cells.numbers import YES_OR_NO
from emisfact.inputs.formats.folder import InputFolder
from emisfact.inputs.table.headings import TableLayout
from emisfact.inputs.table.reader import read_table
from emisfact.inputs.table.settings import TableEntry
from emisfact.inputs.table.table import Row
from emisfact.inventory.catalog import Catalog, Factor, built_in_catalog

LAYOUT = TableLayout(
    "catalog",
    text={
        "name": "entry, equipment",
        "kind": "",
        "item": "pollutant",
        "unit": "",
        "citation": "source",
        "includes_load": "",
        "flag": "",
    },
    numeric={"value": "factor", "year": ""},
    needs=[["name"], ["kind"], ["item"], ["value"]],
    unused_matter=True,
)


def read_catalog(folder: InputFolder, entries: Sequence[TableEntry]) -> Catalog:
    """Return the built-in catalog together with the factors of these tables."""
    factors = list(built_in_catalog())
    kinds = list(dict.fromkeys(factor.kind for factor in factors if factor.kind != "release"))
    for entry in entries:
        with folder.problems.catch():
            table = read_table(folder, entry, LAYOUT)
            table.warn_of_lone_rows()
            seen: dict[tuple[str, str, str], Factor] = {}
            for row in table.rows:
                if not (factor := _factor(row, kinds)):
                    continue
                key = factor.kind, name_key(factor.name), pollutant_key(factor.item)
                earlier = seen.setdefault(key, factor)
                if (earlier.value, earlier.unit) != (factor.value, factor.unit):
                    folder.problems.assume(
                        row.where(),
                        f"'{factor.name}' has two values for {factor.item}, and this one is used.",
                        "Delete one of them.",
                        code="duplicate-catalog-value",
                        about=key,
                    )
                factors.append(factor)
    return Catalog(factors)


def _factor(row: Row, kinds: Sequence[str]) -> Factor | None:
    """Return the row's factor, or None if the row has an error."""
    row.require("kind", "name", "item", "value")
    kind, value, year = name_key(row.text("kind")), row.number("value"), row.number("year")
    if kind != "process":  # Its units, such as lb/MMBtu, need only match the activity's.
        row.parse("unit", lambda unit: parse_unit(str(unit)))
    if kind and kind not in kinds:
        row.fail(
            "kind",
            f"'{kind}' is not a kind of catalog entry.",
            suggest(kind, kinds),
            code="unknown-catalog-kind",
        )
    has_load = name_key(row.text("includes_load"))
    if has_load not in YES_OR_NO and (has_load or kind == "nonroad"):
        row.fail(
            "includes_load",
            "It is not stated whether the factor already contains the load.",
            "Write yes or no in a column 'includes_load'.",
            code="includes-load-not-stated",
        )
    if value is None or not row.ok:
        return None
    return Factor(
        kind=kind,
        name=row.text("name"),
        item=row.text("item"),
        value=value,
        unit=row.text("unit") or row.table.fields["value"].unit or "",
        citation=row.text("citation") or row.where(),
        year=int(year) if year else None,
        includes_load=YES_OR_NO.get(has_load, False),
        flag=row.text("flag"),
    )
