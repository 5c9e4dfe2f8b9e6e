"""A seeded, illustrative FF10 point file the size of a nation's, and a project that cuts it."""

import random
from pathlib import Path

_POLLUTANTS = (
    "NOX",
    "SO2",
    "CO",
    "VOC",
    "NH3",
    "PM10-PRI",
    "PM25-PRI",
    "71432",
    "50000",
    "7439921",
)
_FIELDS = 77
_SETTINGS = """\
crs = "EPSG:26913"
years = [2023]
models = ["aermod"]

[inputs]
activity = "activity.csv"

[inputs.inventory]
file = "national.csv"
pollutants = ["NOx", "PM2.5"]
radius = "50 km"
centre = { x = 583000, y = 4815000 }
"""


def generate_national(folder: Path, rows: int) -> Path:
    """Facilities of one stack and ten pollutants, scattered over the contiguous states."""
    rng = random.Random(7)
    folder.mkdir(parents=True)
    with (folder / "national.csv").open("w", encoding="utf-8") as file:
        file.write("#FORMAT=FF10_POINT\n#COUNTRY=US\n#YEAR=2023\n")
        for facility in range(rows // len(_POLLUTANTS)):
            longitude, latitude = rng.uniform(-124, -68), rng.uniform(26, 48)
            for pollutant in _POLLUTANTS:
                fields = [
                    *("US", "46033", "", facility, 1, 1, 1, "A1", "U1", "S1", "P1", "10200602"),
                    *(
                        pollutant,
                        f"{rng.uniform(0.01, 50):.6f}",
                        "",
                        f'"Works no. {facility}, Inc."',
                    ),
                    *(2, 80, 3.5, 310, 404.1, 42, 221112, f"{longitude:.5f}", f"{latitude:.5f}"),
                ]
                file.write(",".join(map(str, fields)) + "," * (_FIELDS - len(fields)) + "\n")
    (folder / "activity.csv").write_text("emitter,hours\n*,all\n", "utf-8")
    (folder / "project.toml").write_text(_SETTINGS, "utf-8")
    return folder
