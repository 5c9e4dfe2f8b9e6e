"""inventory and catalog."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from emisfact.cli.console import (
    Format,
    FormatOption,
    ProjectArgument,
    ScenarioOption,
    say,
    say_json,
    show_listing,
    show_warnings,
)

if TYPE_CHECKING:
    from emisfact.core.amounts import Amount, Estimate


def inventory(
    project: ProjectArgument,
    scenario: ScenarioOption = None,
    emitter: Annotated[str, typer.Option(help="Only these emitters; * stands for any text.")] = "*",
    unit: Annotated[
        str | None, typer.Option(help="The unit of mass. Default: the project's.")
    ] = None,
    output_format: FormatOption = Format.table,
) -> None:
    """Show the annual inventory, and how each figure came about."""
    from emisfact.common.messages import bad_input, suggest
    from emisfact.common.names import matches
    from emisfact.common.output_table import OutputTable
    from emisfact.common.units import mass_unit, per_gram
    from emisfact.inventory.catalog import AGE_NOTICE
    from emisfact.project.load import load_inventories, scenario_named

    inventories, own_unit, warnings = load_inventories(project)
    names = (
        [scenario_named(scenario, list(filter(None, inventories)))]
        if scenario not in (None, "all")
        else list(inventories)
    )
    unit = mass_unit(unit or own_unit)
    scale = per_gram(unit)
    figures: dict[tuple[str, str, str], list[Estimate]] = {}
    for name in names:
        for estimate in (e for e in inventories[name] if matches(emitter, e.emitter)):
            figures.setdefault((name or "", estimate.emitter, estimate.pollutant), []).append(
                estimate
            )
    if not figures:
        raise bad_input(
            f"There is no emitter '{emitter}'.",
            suggest(emitter, {e.emitter: None for e in inventories[names[0]]}),
        )
    rows = [
        [*key, sum(part.grams for part in parts) * scale, f"{unit}{_period(parts)}"]
        for key, parts in figures.items()
    ]
    totals = OutputTable("Inventory", ["scenario", "emitter", "pollutant", "mass", "unit"], rows)
    computed = [part for parts in figures.values() for part in parts if part.terms]
    show_warnings(warnings)
    if output_format is Format.json:
        steps = ([_step(part, scale) for part in parts] for parts in figures.values())
        say_json(
            [record | {"steps": own} for record, own in zip(totals.records(), steps, strict=True)]
        )
        return
    if output_format is Format.table and computed:
        for (name, *_), parts in figures.items():
            for part in (part for part in parts if part.terms):
                _show_working(name, part, unit)
        say(f"{AGE_NOTICE}\n")
    show_listing(totals, output_format)


def _period(parts: "list[Estimate]") -> str:
    """The mass of a job, or of several dated parts, is not a year's."""
    timeless = [part for part in parts if part.mass and part.mass.per == "job"]
    is_job = any(p.phase or p.dates or (p.terms and not p.is_ratio) for p in timeless)
    return "" if is_job or len({part.dates for part in parts}) > 1 else "/yr"


def _step(estimate: "Estimate", scale: float) -> dict[str, object]:
    inputs = [vars(term) for term in estimate.terms]
    return {
        "mass": estimate.grams * scale,
        "where": estimate.where,
        "equation": estimate.equation,
        "inputs": inputs,
        "phase": estimate.phase,
        "hourly": _rate(estimate.hourly, scale),
        "daily": _rate(estimate.daily, scale),
    }


def _rate(rate: "Amount | None", scale: float) -> dict[str, object] | None:
    return {"mass": rate.grams * scale, "equation": rate.working} if rate else None


def _show_working(scenario: str, estimate: "Estimate", unit: str) -> None:
    from emisfact.common.units import per_gram

    names = ", ".join(
        filter(None, (estimate.emitter, estimate.phase, estimate.pollutant, scenario))
    )
    period = _period([estimate])
    say(f"{names}: {estimate.grams * per_gram(unit):.6g} {unit}{period} ({estimate.where})")
    lines = [f"  = {estimate.equation}"]
    lines += [f"    {t}{f'  [{t.source}]' if t.source else ''}" for t in estimate.terms]
    small_unit = {"ton": "lb", "tonne": "kg"}.get(unit, unit)
    for rate, per in ((estimate.hourly, "hr"), (estimate.daily, "day")):
        if rate and rate.working:
            amount = rate.grams * per_gram(small_unit)
            lines.append(f"  {amount:.6g} {small_unit}/{per} = {rate.working}")
    say("\n".join(lines) + "\n")


def catalog(
    search: Annotated[str, typer.Argument(help="Only entries that contain these words.")] = "",
    project: Annotated[
        Path | None, typer.Option(help="Include this project's own entries.")
    ] = None,
    output_format: FormatOption = Format.table,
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
    show_listing(OutputTable("Catalog", headings, rows, AGE_NOTICE), output_format)
