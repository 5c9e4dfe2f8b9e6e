"""The commands' flags, exit statuses and figures. All figures are illustrative."""

import contextlib
import csv
import io
import json
from pathlib import Path

from emisfact.cli import main


def run(command):
    """Print the exit status, and return the standard output."""
    out = io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(io.StringIO()):
        try:
            main(command.split())
        except SystemExit as exit_:
            status = exit_.code
    print(command, "->", status)
    return out.getvalue()


def table(command, *columns):
    for row in csv.DictReader(run(f"{command} --format csv").splitlines()):
        print(*(row[column] for column in columns))


def records(command, *keys, under=None):
    found = json.loads(run(f"{command} --format json"))
    for record in found[under] if under else found:
        print(*(record[key] for key in keys))


def exist(*paths):
    print(*(Path(path).exists() for path in paths))


run("--version")
run("--help")
run("init plain")
run("init book --excel")
run("init example --example dewey-burdock")
run("init draft --from jobs/job.csv jobs/sources.csv")
exist("plain/project.toml", "book/project.xlsx", "example/project.toml", "draft/project.toml")

run("check plain --strict")
run("check unit-rates --scenario expansion")
run("check missing")
run("build plain --strict --only aermod,cube,report,gis")
exist(*(f"plain/out/{name}" for name in ("cube.nc", "report.html", "report.xlsx", "sources.gpkg")))
run("build short-term -o sets --only aermod")
run("build unit-rates --out one --scenario expansion --only aermod")
run("build smoke --output two --only smoke")
exist("sets/1-hour/aermod/NOX.inc", "one/expansion", "one/today", "two/smoke/2023/ptinv.csv")

masses = ("emitter", "pollutant", "mass", "unit")
table("inventory calculators", *masses)
table("inventory table-options --unit kg --emitter B*", *masses)
table("inventory unit-rates --scenario expansion", "scenario", *masses)
records("inventory short-term --emitter Dryer", *masses)

parts = ("Emitter", "True factor", "AERMOD")
table("explain short-term --source STACK --pollutant NOx --hour 9 --month Jul --day Mon", *parts)
explain = "--source PIT --hour 09:00 --date 2023-07-04"
table(f"explain short-term {explain} --pollutant NOx --averaging 1-hour", *parts)
table(f"explain unit-rates {explain} --pollutant DPM --scenario expansion", *parts)
records(f"explain short-term {explain} --pollutant NOx", *parts)

figures = ("pollutant", "hours", "mass", "annual", "unit", "peak_g_s", "operating_hours")
audit = "audit sets/aermod/NOX.inc --years 2023"
table(f"{audit} --unit kg --pollutant NOx", "source", *figures)
table("audit two/smoke/2023 --by group", "group", *figures)
records(audit, "source", *figures, under="sources")
run(f"{audit} --against short-term --report audit.html")
exist("audit.html", "audit.xlsx")
run("audit sets/1-hour/aermod/NOX.inc --against short-term --averaging 1-hour")
run("audit sets/1-hour/aermod/NOX.inc --against short-term --averaging annual")
run("audit one/expansion/aermod/DPM.inc --against unit-rates --scenario expansion")
Path("limits.csv").write_text("source,NOx (tpy)\nSTACK,1.04\n", encoding="utf-8")
for flags in ("", " --tolerance 5%", " --allow below", " --allow above"):
    run(f"{audit} --against limits.csv{flags}")

run("plot short-term -o a --kind year --year 2023 --source PIT --averaging 1-hour --format svg")
run("plot unit-rates --out b.svg --kind heatmap --pollutant DPM --group Pit --scenario expansion")
print([path.name for path in Path("a").iterdir()], Path("b.svg").exists())

table("catalog crew --project calculators", "kind", "name", "item", "value", "unit")
records("catalog crew", "kind", "name", "item", "value")
