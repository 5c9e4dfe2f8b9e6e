"""Short-term sets, audits, plots and new projects. All figures are illustrative."""

import pandas as pd
from matplotlib.figure import Figure

import emisfact
from emisfact import plots

emisfact.init_project("plain")
print(isinstance(emisfact.load_project("plain", strict=True), emisfact.Project))
print([project.scenario for project in emisfact.load_scenarios("plain", strict=True)])
print(emisfact.build_project("plain", only=["aermod"], strict=True).passed)
print([r.passed for r in emisfact.build_scenarios("plain", only=["aermod"], strict=True)])
for folder, options in {
    "example": {"example": "dewey-burdock"},
    "draft": {"from_files": ["jobs/job.csv", "jobs/sources.csv"]},
}.items():
    print("project.toml" in [path.name for path in emisfact.init_project(folder, **options)])

project = emisfact.load_project("short-term")
result = emisfact.build_project(project, "out", ["aermod"])
print(sorted(project.sets), sorted(result.sets))
for averaging in ("24-hour", "1-hour"):
    built = result.sets[averaging]
    print(averaging, built.passed, built.folder.as_posix())
    print(*project.sets[averaging].hourly_rates().max("time").values.ravel().round(9).tolist())
    parts = emisfact.explain_factor(
        project, "STACK", "NOx", hour="08:00", date="2023-07-04", averaging=averaging
    )
    print(parts[["Emitter", "True factor", "AERMOD"]].to_csv())


def compare(audit):
    columns = ["name", "pollutant", "figure", "expected", "found", "unit", "direction"]
    print(audit.passed)
    print(audit.comparison[columns].sort_values("name").to_csv(index=False))


compare(emisfact.audit_file("out/1-hour/aermod/NOX.inc", against=project, averaging="1-hour"))
limits = pd.DataFrame({"source": ["STACK", "PIT", "SHED"], "NOx (ton/yr)": [1.0, 4.0, 0.6]})
for allow in (None, "below", "above"):
    compare(emisfact.audit_file("out/aermod/NOX.inc", years=[2023], against=limits, allow=allow))
table = {
    "file": pd.DataFrame({"Tag": ["STACK", "OLD"], "Status": ["Active", "Gone"], "Cap": [7, 2]}),
    "where": {"Status": "Active"},
    "columns": {"source": "Tag", "NOx (lb/hr)": "Cap"},
}
compare(emisfact.audit_file("out/1-hour/aermod/NOX.inc", years=[2023], against=table))

emisfact.build_project("smoke", "for-smoke", ["smoke"])
emisfact.build_project("weather", "hourly", ["calpuff7"])
for path in ("for-smoke/smoke/2023", "hourly/calpuff7/sources.inp"):
    audit = emisfact.audit_file(path, unit="kg")
    figures = ["source", "pollutant", "hours", "mass", "peak_g_s", "operating_hours"]
    print(audit.sources[figures].to_csv())

for draw, options in (
    (plots.heatmap, {"days": "Sat", "source": "PIT"}),
    (plots.profile, {"cycle": "week"}),
    (plots.schemes, {"cycle": "day"}),
    (plots.year_view, {"year": 2023}),
    (plots.source_map, {"model": "aermod"}),
):
    ax = Figure().subplots()
    print(draw(project, ax=ax, **options) is ax)
for kind, options in {"year": {"source": "PIT", "year": 2023}, "wind": {"group": "Pit"}}.items():
    saved = plots.save("weather", "plots", kinds=[kind], format="svg", pollutant="PM10", **options)
    print([path.name for path in saved])
