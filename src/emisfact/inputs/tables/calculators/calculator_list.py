"""The calculators. Each is a table under [calculators], by the name of its layout."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from emisfact.core.amounts import Estimate
from emisfact.inputs.tables.activity_table import ActivityRow
from emisfact.inputs.tables.calculators import boating_table as boats
from emisfact.inputs.tables.calculators import (
    brine_table,
    engine_table,
    erosion_table,
    other_table,
    river_table,
)
from emisfact.inputs.tables.calculators import construction_table as construction
from emisfact.inputs.tables.calculators import dust_tables as dust
from emisfact.inputs.tables.calculators import farm_tables as farms
from emisfact.inputs.tables.calculators import locomotive_table as rail
from emisfact.inputs.tables.calculators import vehicle_tables as vehicles
from emisfact.inputs.tables.calculators.worksheet import Worksheet
from emisfact.inputs.tables.headings import Layout

Estimator = Callable[[Sequence[Worksheet]], list[Estimate]]


@dataclass(frozen=True)
class Calculator:
    """`estimate` and `timing` take the rows of all its tables.

    With `own_factors`, a column such as `NOx (g/hp-hr)` is an emission factor.
    """

    layout: Layout
    estimate: Estimator
    own_factors: bool = False
    timing: Callable[[Sequence[Worksheet]], list[ActivityRow]] | None = None


def by_row(estimate: Callable[[Worksheet], list[Estimate]]) -> Estimator:
    def estimate_all(sheets: Sequence[Worksheet]) -> list[Estimate]:
        estimates = []
        for sheet in sheets:
            with sheet.attempt():
                estimates += estimate(sheet)
        return estimates

    return estimate_all


# A project's pollutants are in the order of their first estimates, so add new entries at the end.
CALCULATORS = (
    Calculator(engine_table.ENGINES, engine_table.estimate_engines, own_factors=True),
    Calculator(vehicles.VEHICLES, by_row(vehicles.estimate_vehicles), own_factors=True),
    Calculator(rail.LOCOMOTIVES, by_row(rail.estimate_locomotives), own_factors=True),
    Calculator(construction.CONSTRUCTION, by_row(construction.estimate_construction)),
    Calculator(farms.TILLING, by_row(farms.estimate_tilling), timing=farms.time_tilling),
    Calculator(farms.LIVESTOCK, by_row(farms.estimate_livestock)),
    Calculator(brine_table.BRINE, by_row(brine_table.estimate_brine)),
    Calculator(other_table.OTHER, by_row(other_table.estimate_other), own_factors=True),
    Calculator(vehicles.COMMUTERS, vehicles.estimate_commuters),
    Calculator(river_table.RIVERS, river_table.estimate_rivers, own_factors=True),
    Calculator(boats.BOATING, boats.estimate_boating, own_factors=True, timing=boats.time_boating),
    Calculator(dust.UNPAVED_ROADS, by_row(dust.estimate_unpaved)),
    Calculator(dust.PAVED_ROADS, by_row(dust.estimate_paved)),
    Calculator(dust.MATERIAL_HANDLING, by_row(dust.estimate_handling)),
    Calculator(dust.STORAGE_PILES, by_row(dust.estimate_piles)),
    Calculator(erosion_table.WIND_EROSION, by_row(erosion_table.estimate_erosion)),
)
