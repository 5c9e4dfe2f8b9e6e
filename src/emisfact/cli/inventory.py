"""The `inventory` command."""

from typing import TYPE_CHECKING, Annotated

import typer

from emisfact.cli.console import (
    FormatOption,
    OutputFormat,
    ProjectArgument,
    ScenarioOption,
    say,
    say_json,
    show_table,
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
    output_format: FormatOption = OutputFormat.table,
) -> None:
    """Show the annual inventory, and how each figure came about."""
    from emisfact.common.messages import bad_input, suggest
    from emisfact.common.names import matches
    from emisfact.common.output_table import OutputTable
    from emisfact.common.units import mass_unit, per_gram
    from emisfact.inventory.catalog import AGE_NOTICE
    from emisfact.project.load import load_inventories, scenario_named

    inventories, project_unit, warnings = load_inventories(project)
    names = (
        [scenario_named(scenario, list(filter(None, inventories)))]
        if scenario not in (None, "all")
        else list(inventories)
    )
    unit = mass_unit(unit or project_unit)
    scale = per_gram(unit)
    figures: dict[tuple[str, str, str], list[Estimate]] = {}
    for name in names:
        for estimate in inventories[name]:
            if matches(emitter, estimate.emitter):
                key = name or "", estimate.emitter, estimate.pollutant
                figures.setdefault(key, []).append(estimate)
    if not figures:
        raise bad_input(
            f"There is no emitter '{emitter}'.",
            suggest(emitter, {e.emitter: None for e in inventories[names[0]]}),
            code="unknown-emitter",
            about=emitter,
        )
    rows = [
        [
            *key,
            sum(estimate.grams for estimate in estimates) * scale,
            f"{unit}{_period_suffix(estimates)}",
        ]
        for key, estimates in figures.items()
    ]
    totals = OutputTable("Inventory", ["scenario", "emitter", "pollutant", "mass", "unit"], rows)
    computed = [
        estimate for estimates in figures.values() for estimate in estimates if estimate.terms
    ]
    show_warnings(warnings)
    if output_format is OutputFormat.json:
        records = totals.records()
        for record, estimates in zip(records, figures.values(), strict=True):
            record["steps"] = [_estimate_record(estimate, scale) for estimate in estimates]
        say_json(records)
        return
    if output_format is OutputFormat.table and computed:
        for (name, *_), estimates in figures.items():
            for estimate in estimates:
                if estimate.terms:
                    _show_working(name, estimate, unit)
        say(f"{AGE_NOTICE}\n")
    show_table(totals, output_format)


def _period_suffix(estimates: "list[Estimate]") -> str:
    """Return "/yr", or "" for the mass of a job or of several dated parts."""
    jobs = [estimate for estimate in estimates if estimate.mass and estimate.mass.per == "job"]
    is_job = any(p.phase or p.dates or (p.terms and not p.is_ratio) for p in jobs)
    return "" if is_job or len({estimate.dates for estimate in estimates}) > 1 else "/yr"


def _estimate_record(estimate: "Estimate", scale: float) -> dict[str, object]:
    """Return an estimate for JSON. `scale` converts grams to the unit that is shown."""
    inputs = [vars(term) for term in estimate.terms]
    return {
        "mass": estimate.grams * scale,
        "where": estimate.where,
        "equation": estimate.equation,
        "inputs": inputs,
        "phase": estimate.phase,
        "hourly": _rate_record(estimate.hourly, scale),
        "daily": _rate_record(estimate.daily, scale),
    }


def _rate_record(rate: "Amount | None", scale: float) -> dict[str, object] | None:
    return {"mass": rate.grams * scale, "equation": rate.working} if rate else None


def _show_working(scenario: str, estimate: "Estimate", unit: str) -> None:
    """Print a calculated estimate's equation and inputs, and any short-term rates."""
    from emisfact.common.units import per_gram

    names = ", ".join(
        filter(None, (estimate.emitter, estimate.phase, estimate.pollutant, scenario))
    )
    period = _period_suffix([estimate])
    say(f"{names}: {estimate.grams * per_gram(unit):.6g} {unit}{period} ({estimate.where})")
    lines = [f"  = {estimate.equation}"]
    lines += [f"    {t}{f'  [{t.source}]' if t.source else ''}" for t in estimate.terms]
    small_unit = {"ton": "lb", "tonne": "kg"}.get(unit, unit)
    for rate, per in ((estimate.hourly, "hr"), (estimate.daily, "day")):
        if rate and rate.working:
            amount = rate.grams * per_gram(small_unit)
            lines.append(f"  {amount:.6g} {small_unit}/{per} = {rate.working}")
    say("\n".join(lines) + "\n")
