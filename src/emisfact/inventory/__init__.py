"""Activity × factor → annual mass: small pure functions whose units are checked.

An argument of the type "amount" is text such as "450 hp" or "60%", a pint quantity, or a plain
number where it has no unit. Results are pint quantities, whose `ton` is short.

Read `quantities` first, which checks the arguments, and then `catalog`, which holds the cited
factors. The equations are in `engines`, `transport`, `boating`, `fugitive` and `open_dust`.
`derived` gets one pollutant from others, and `release` gives a road's release parameters.

A new equation goes in the module of its subject, and its factors in `sources/*.toml`. Nothing here
reads a table: `emisfact.inputs.calculators` does that.
"""

from emisfact.inventory.boating import boating_hours
from emisfact.inventory.catalog import built_in_catalog
from emisfact.inventory.derived import co2_equivalent, derived_mass
from emisfact.inventory.engines import (
    co2_factor,
    engine_emissions,
    fuel_based_factor,
    hours_from_trips,
    marine_entry,
    so2_factor,
    work_based_factor,
)
from emisfact.inventory.fugitive import (
    activity_emissions,
    area_dust,
    brine_gas_rate,
    dry_fraction,
    earthwork_dust,
    haulage_dust,
    livestock_dust,
    tilling_dust,
)
from emisfact.inventory.open_dust import (
    erosion_potential,
    handling_factor,
    paved_road_factor,
    storage_pile_factor,
    unpaved_road_factor,
)
from emisfact.inventory.transport import (
    commute_distance,
    commuting_co2,
    crew_trucks,
    fleet_factor,
    fuel_from_traffic,
    fuel_index,
    locomotive_emissions,
    vehicle_emissions,
)

__all__ = [
    "activity_emissions",
    "area_dust",
    "boating_hours",
    "brine_gas_rate",
    "built_in_catalog",
    "co2_equivalent",
    "co2_factor",
    "commute_distance",
    "commuting_co2",
    "crew_trucks",
    "derived_mass",
    "dry_fraction",
    "earthwork_dust",
    "engine_emissions",
    "erosion_potential",
    "fleet_factor",
    "fuel_based_factor",
    "fuel_from_traffic",
    "fuel_index",
    "handling_factor",
    "haulage_dust",
    "hours_from_trips",
    "livestock_dust",
    "locomotive_emissions",
    "marine_entry",
    "paved_road_factor",
    "so2_factor",
    "storage_pile_factor",
    "tilling_dust",
    "unpaved_road_factor",
    "vehicle_emissions",
    "work_based_factor",
]
