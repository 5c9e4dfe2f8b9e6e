"""One calculator's table as a project, and what comes of it."""

from emisfact.common.messages import assumptions_among, notes_among
from emisfact.project.load import load_inventories

LB, TON, MILE_KM = 453.59237, 907_184.74, 1.609344
_SITE = {
    "sources": 'id,group,type,elevation,height,sigma_z,width,wkt\nR,Road,line,0,3,2,10,"LINESTRING '
    '(583000 4815000, 583300 4815400, 583300 4815900)"',
    "apportionment": "emitter,group\n*,Road",
}


def write(folder, kind, table, more="", top="", **files):
    (folder / "project.toml").write_text(f'{top}\n[calculators]\n{kind} = "t.csv"\n{more}', "utf-8")
    for name, text in ({"t": table} | files).items():
        (folder / f"{name}.csv").write_text(text, "utf-8")
    return folder


def write_site(folder, kind, table, top="years = [2023]", **files):
    """A whole project, whose one source is a road of 1 km."""
    inputs = "".join(f'{name} = "{name}.csv"\n' for name in _SITE | files)
    top = f'crs = "EPSG:26913"\n{top}'
    return write(folder, kind, table, f"[inputs]\n{inputs}", top, **_SITE | files)


def estimates(folder):
    return load_inventories(folder)[0][None]


def grams(folder, of="mass"):
    totals = {}
    for estimate in estimates(folder):
        amount = getattr(estimate, of).grams
        totals[estimate.pollutant] = totals.get(estimate.pollutant, 0) + amount
    return totals


def assumptions(folder):
    return assumptions_among(load_inventories(folder)[2])


def notes(folder):
    return notes_among(load_inventories(folder)[2])
