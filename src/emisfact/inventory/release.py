"""A road's release parameters from its traffic. `sources/release.toml` cites the rules."""

from emisfact.core.sources import WIDTH_PER_SIGMA
from emisfact.inventory.catalog import built_in_catalog


def road_plume(vehicle_height: float, road_width: float) -> dict[str, float]:
    """Return height, sigma_z and sigma_y in metres, for a height and a width in metres."""
    rule = {factor.item: factor.value for factor in built_in_catalog().entry("release", "road")}
    top = rule["plume top per vehicle height"] * vehicle_height
    return {
        "height": rule["release height per plume top"] * top,
        "sigma_z": top / WIDTH_PER_SIGMA,
        "sigma_y": (road_width + rule["plume width beyond the road"]) / WIDTH_PER_SIGMA,
    }
