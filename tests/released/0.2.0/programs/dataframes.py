"""The keywords of `make_project`, and the method's equation. All figures are illustrative."""

import pandas as pd
import xarray as xr

import emisfact


def show(project):
    rates = project.hourly_rates()
    print(project.name, project.scenario, project.pollutants, rates.shape)
    for figure in (rates.sum("time"), rates.max("time"), rates.isel(time=slice(24, 36))):
        print(*(f"{value:.9g}" for value in figure.values.ravel()))


stack = {"id": ["K1"], "group": ["Stack"], "lon": [-103.97], "lat": [43.49]}
release = {"elevation": 1100, "height": 20, "temperature": 400, "velocity": 10, "diameter": 1}
site = {
    "crs": 26913,
    "sources": pd.DataFrame(stack),
    "sources_crs": "EPSG:4326",
    "groups": {"Stack": release | {"scc": "10200602", "county": "46033"}},
}
months = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]

project = emisfact.make_project(
    **site,
    name="Kiln",
    preparer="A. Modeler",
    date="2025-01-15",
    accept_crs=True,
    years=2023,
    timezone="America/Denver",
    utc_offset=-7,
    holidays=["US actual"],
    models=["aermod"],
    unit="ton/yr",
    decimal=",",
    encoding="cp1252",
    inventory={
        "file": pd.DataFrame({"EPN": ["Kiln"], "CO2": ["1.200,5"], "CH4": ["0,5"]}),
        "columns": {"emitter": "EPN"},
    },
    calculators={
        "other": pd.DataFrame(
            {"emitter": ["Dryer"], "catalog_entry": ["our dryer"], "activity": ["5000 ton"]}
        )
    },
    catalog=pd.DataFrame(
        [{"kind": "process", "name": "our dryer", "item": "PM10", "value": 2, "unit": "lb/ton"}]
    ),
    derived=[{"pollutant": "PM2.5", "of": "PM10", "ratio": 0.4}],
    warming_potentials="AR5",
    pollutants=["PM2.5", "CO2e"],
    apportionment=pd.DataFrame({"emitter": ["*"], "group": ["Stack"]}),
    activity=pd.DataFrame(
        [{"emitter": "*", "days": "Mon-Fri", "hours": "7am-5pm", "month_profile": "rising"}]
    ),
    profiles=pd.DataFrame([{"profile": "rising"} | dict(zip(months, range(1, 13), strict=True))]),
    monthly_weights="rate",
    scenarios=pd.DataFrame({"emitter": ["*"], "today": [100], "expansion": [150]}),
    scenario="expansion",
    aermod={"scheme": "MHRDOW"},
)
show(project)

for basis in ("operating", "annual mean"):
    inventory = pd.DataFrame({"emitter": ["Kiln"], "group": ["Stack"], "NOx (lb/hr)": [7.0]})
    activity = pd.DataFrame({"emitter": ["Kiln"], "days": ["Mon-Fri"], "hours": ["07:00-15:00"]})
    show(
        emisfact.make_project(
            **site, years=2023, inventory=inventory, activity=activity, basis=basis
        )
    )

project = emisfact.make_project(
    crs="EPSG:26913",
    years=2023,
    averaging=["annual", "1-hour"],
    intermittent=["Generator"],
    inputs={name: f"short-term/{name}.csv" for name in ("inventory", "activity", "sources")}
    | {
        "inventory": [
            "short-term/inventory.csv",
            {"file": "short-term/operating.csv", "basis": "operating"},
        ]
    },
)
show(project.sets["1-hour"])

inventory = pd.DataFrame({"emitter": ["Kiln"], "group": ["Stack"], "NOx (ton/yr)": [10.0]})
project = emisfact.make_project(
    **site,
    inventory=inventory,
    surface_file="weather/site.sfc",
    weather={"windy": {"threshold": 3, "exponent": 2}},
    activity=pd.DataFrame({"emitter": ["Kiln"], "hours": ["all"], "weather": ["windy"]}),
)
show(project)

project = emisfact.make_project(
    **site,
    inventory=inventory,
    years=2023,
    profiles=[f"ff10/tpro_{kind}.csv" for kind in ("monthly", "weekly", "hourly")],
    cross_reference="ff10/tref.csv",
)
show(project)

activity = pd.DataFrame({"emitter": ["Kiln"], "hours": ["all"]})
show(emisfact.make_project(**site, years=2023, inventory=inventory, activity=activity, strict=True))

# A lone rate with no basis is an assumption.
unsettled = site | {
    "years": 2023,
    "inventory": pd.DataFrame({"emitter": ["Kiln"], "group": ["Stack"], "NOx (lb/hr)": [7.0]}),
    "activity": activity,
}
project = emisfact.make_project(**unsettled, strict=False)
first = project.assumptions[0]
print(isinstance(first, emisfact.Assumption), isinstance(first, emisfact.Problem))
print(first in project.warnings, bool(first.where), bool(first.cause), bool(first.remedy))
result = emisfact.build_project(project, "out", ["aermod"], strict=False)
print(result.passed, first in result.assumptions, first in result.warnings)

result = emisfact.rate_factors(
    E=xr.DataArray([7200.0, 3600.0], dims="emitter"),
    alpha=xr.DataArray([1.0, 0.5], dims="emitter"),
    beta=xr.DataArray([0.25, 0.75], dims="source"),
    rho=xr.DataArray([[1.0, 0.0], [1.0, 1.0]], dims=["emitter", "hour"]),
    tau=xr.DataArray([2.0, 6.0], dims="hour"),
    S=xr.DataArray([10.0, 20.0], dims="source"),
)
for array in (result.sigma, result.R, result.f):
    print(*array.transpose("source", ...).values.ravel().tolist())
