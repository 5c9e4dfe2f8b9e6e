"""The `catalog` command."""

from pathlib import Path
from typing import Annotated

import typer

from emisfact.cli.console import (
    FormatOption,
    OutputFormat,
    show_table,
)


def catalog(
    search: Annotated[str, typer.Argument(help="Only entries that contain these words.")] = "",
    project: Annotated[
        Path | None, typer.Option(help="Include this project's own entries.")
    ] = None,
    output_format: FormatOption = OutputFormat.table,
) -> None:
    """List the cited emission factors."""
    from emisfact.common.output_table import OutputTable
    from emisfact.inventory.catalog import AGE_NOTICE, built_in_catalog
    from emisfact.project.load import load_catalog

    rows = [
        [f.kind, f.name, f.item, float(f.value), f.unit, str(f.year or ""), f.citation, f.flag]
        for f in (load_catalog(project) if project else built_in_catalog())
        if all(
            word in f"{f.kind} {f.name} {f.item} {f.citation}".casefold()
            for word in search.casefold().split()
        )
    ]
    headings = ["kind", "name", "item", "value", "unit", "year", "citation", "flag"]
    show_table(OutputTable("Catalog", headings, rows, AGE_NOTICE), output_format)
