"""Seeded, illustrative projects of any size."""

import csv
import math
import random
from pathlib import Path

POLLUTANTS = ("PM10", "PM2.5", "NOx", "SO2", "CO")
_MONTHS = ("all", "all", "May-Aug", "Oct-Apr", "Mar-Nov", "summer")
_DAYS = ("all", "Mon-Fri", "Mon-Fri", "Mon-Sat")
_HOURS = ("all", "07:00-17:00", "06:30-18:00", "22:00-06:00", "06:00-08:00, 16:00-18:00")
_SETTINGS = """\
name = "Benchmark"
crs = "EPSG:26913"
{years}
{more}
[inputs]
inventory = "inventory.csv"
unit = "ton/yr"
apportionment = "apportionment.csv"
activity = "activity.csv"
sources = "sources.csv"

[aermod]
scheme = "{scheme}"
"""


def generate(
    folder: Path,
    polygons: int,
    groups: int,
    emitters: int,
    pollutants: int = 5,
    years: int = 0,
    scheme: str = "auto",
    more_settings: str = "",
    corners: tuple[int, int] = (4, 8),
) -> Path:
    """Sources are dealt to groups in turn, so no id range can stand for a group: the worst case."""
    rng = random.Random(7)
    names = [f"Emitter {n}" for n in range(emitters)]
    tables = {
        "inventory": [["emitter", *POLLUTANTS[:pollutants]]]
        + [[name, *(round(rng.uniform(0.1, 20), 3) for _ in range(pollutants))] for name in names],
        "apportionment": [["emitter", "group", "share"]]
        + [
            [name, f"G{(n + step) % groups}", share]
            for n, name in enumerate(names)
            for step, share in (
                [(0, "60%"), (rng.randrange(1, groups), "40%")] if groups > 1 else [(0, "100%")]
            )
        ],
        "activity": [["emitter", "months", "days", "hours"]]
        + [[name, rng.choice(_MONTHS), rng.choice(_DAYS), rng.choice(_HOURS)] for name in names],
        "sources": [["id", "group", "type", "elevation", "height", "sigma_z", "wkt"]]
        + [
            [f"S{n}", f"G{n % groups}", "area", 1100, 3, 2.8, _polygon(rng, n, polygons, corners)]
            for n in range(polygons)
        ],
    }
    folder.mkdir(parents=True)
    for name, rows in tables.items():
        with (folder / f"{name}.csv").open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows(rows)
    period = f"years = {list(range(2021, 2021 + years))}" if years else ""
    (folder / "project.toml").write_text(
        _SETTINGS.format(years=period, scheme=scheme, more=more_settings), "utf-8"
    )
    return folder


def _polygon(rng: random.Random, index: int, count: int, sizes: tuple[int, int]) -> str:
    """Between `sizes` corners, round the centre of its own cell of a grid."""
    row, column = divmod(index, math.isqrt(count) + 1)
    x, y, corners = 560_000 + 150 * column, 4_800_000 + 150 * row, rng.randint(*sizes)
    polar = [(rng.uniform(40, 70), 2 * math.pi * n / corners) for n in range(corners)]
    points = [f"{x + r * math.cos(a):.2f} {y + r * math.sin(a):.2f}" for r, a in polar]
    return f"POLYGON (({', '.join([*points, points[0]])}))"
