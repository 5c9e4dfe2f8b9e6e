"""An illustrative plant of two stacks, DRUM and GEN, from tables that are given as text."""

import emisfact

POUND = 453.59237
STACKS = """id,x,y,elevation,height,temperature (K),velocity,diameter
DRUM,583000,4815000,0,10,400,20,2
GEN,583100,4815000,0,4,700,50,0.25
"""
RUN = """CO STARTING
   TITLEONE Plant
   MODELOPT DFAULT CONC
   AVERTIME 1
   POLLUTID NOX
   RUNORNOT RUN
CO FINISHED
SO STARTING
   LOCATION DRUM1 POINT 583000 4815000 0
   LOCATION GEN1 POINT 583100 4815000 0
   SRCPARAM DRUM1 1.0 10 400 20 2
   SRCPARAM GEN1 1.0 4 700 50 0.25
   SRCGROUP ALL
SO FINISHED
"""


def write(folder, top="", inputs="", **tables):
    """Each table is `name.csv`. `inputs` are lines for [inputs], in place of the usual ones."""
    usual = {"sources": STACKS, "activity": "emitter,days,hours\n*,Mon-Fri,07:00-15:00\n"}
    lines = ['crs = "EPSG:26913"', "years = 2025", 'models = ["aermod"]', top, "[inputs]"]
    for name, text in (usual | tables).items():
        (folder / f"{name}.csv").write_text(text, "utf-8")
        is_input = name in ("inventory", "activity", "sources", "scenarios", "apportionment")
        if is_input and f"\n{name} =" not in f"\n{inputs}":
            lines.append(f'{name} = "{name}.csv"')
    (folder / "site.inp").write_text(RUN, "utf-8")
    (folder / "project.toml").write_text("\n".join([*lines, inputs, ""]), "utf-8")
    return folder


def load(folder, top="", inputs="", **tables):
    """Each scenario's project, by its name."""
    return {p.scenario: p for p in emisfact.load_scenarios(write(folder, top, inputs, **tables))}


def pounds(project, source="DRUM", pollutant="NOx"):
    """In each hour."""
    rates = project.hourly_rates().sel(source=source, pollutant=pollutant)
    return rates.to_series() * 3600 / POUND


def tons(project, source="DRUM", pollutant="NOx"):
    return round(pounds(project, source, pollutant).sum() / 2000, 9)


def peak(project, averaging="1-hour", source="DRUM", pollutant="NOx"):
    return round(pounds(project.sets[averaging], source, pollutant).max(), 9)


def codes(messages):
    return [message.code for message in messages]
