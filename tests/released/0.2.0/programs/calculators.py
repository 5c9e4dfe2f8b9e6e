"""The calculators and the catalog. All figures are illustrative."""

from emisfact import inventory as calc

catalog = calc.built_in_catalog()
for result in (
    calc.unpaved_road_factor("10%", "18 ton"),
    calc.unpaved_road_factor(silt="8%", vehicle_weight="40 ton", pollutant="TSP", catalog=catalog),
    calc.paved_road_factor(silt_loading="0.3 g/m2", vehicle_weight="8 tonne"),
    calc.paved_road_factor("8 g/m2", "20 ton", pollutant="PM2.5", catalog=catalog, us_form=True),
    calc.handling_factor(wind_speed="4 m/s", moisture="2%"),
    calc.handling_factor("9 mph", "2%", pollutant="TSP", catalog=catalog, us_form=True),
    calc.storage_pile_factor(silt="10%", wet_days=20, windy_time="15%"),
    calc.storage_pile_factor("4%", 70, "25%", pollutant="TSP", catalog=catalog),
    calc.erosion_potential("20 m/s", "0.56 m/s"),
    calc.erosion_potential(fastest_mile="25 m/s", threshold="1.02 m/s", shape="cone"),
    calc.boating_hours(trips_per_week=2.5, hours_per_trip="3 hr", season="92 day", boats=60),
    calc.co2_equivalent({"CO2": "1 tonne", "CH4": "2 kg", "N2O": "1 kg"}, potentials="AR5"),
):
    print(result)

factor = catalog.get(kind="vehicle", name="crew truck", item="NOx")
print(factor.value, factor.unit, factor.year, bool(factor.citation), factor in list(catalog))
print(sorted((f.item, f.value) for f in catalog.entry(kind="vehicle", name="crew truck")))
