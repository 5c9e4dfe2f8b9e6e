"""A seeded, illustrative CAMPD download, with a project that reads it."""

import datetime as dt
import random
from pathlib import Path

_HEADING = (
    '"State","Facility Name","Facility ID","Unit ID","Associated Stacks","Date","Hour",'
    '"Operating Time","Gross Load (MW)","SO2 Mass (lbs)","SO2 Mass Measure Indicator",'
    '"NOx Mass (lbs)","NOx Mass Measure Indicator","Heat Input (mmBtu)","Unit Type"\n'
)
_SETTINGS = """\
crs = "EPSG:26913"
years = "2020-{last}"
models = ["aermod"]

[inputs]
series = "campd.csv"
sources = "sources.csv"
"""


def generate_monitors(folder: Path, units: int, years: int) -> Path:
    rng, first = random.Random(7), dt.date(2020, 1, 1)
    days = [first + dt.timedelta(n) for n in range((first.replace(2020 + years) - first).days)]
    folder.mkdir(parents=True)
    with (folder / "campd.csv").open("w", encoding="utf-8") as file:
        file.write(_HEADING)
        for unit in range(units):
            file.writelines(
                f'"XX","Mill, North",7,"U{unit}",,{day},{hour},1,{load * 200:.0f},{load * 700:.3f},'
                f'"Measured",{load * 400:.3f},"Measured",{load * 1800:.1f},"Boiler"\n'
                for day in days
                for hour, load in enumerate(rng.random() for _ in range(24))
            )
    stacks = (f"S{n},U{n},point,{583000 + 50 * n},4815000,0,60,400,15,3\n" for n in range(units))
    heading = "id,group,type,x,y,elevation,height,temperature,velocity,diameter\n"
    (folder / "sources.csv").write_text(heading + "".join(stacks), "utf-8")
    (folder / "project.toml").write_text(_SETTINGS.format(last=2019 + years), "utf-8")
    return folder
