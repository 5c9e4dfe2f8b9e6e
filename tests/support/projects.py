"""A project of one emitter, `E`, and what it emits."""

import pandas as pd

import emisfact
from support.files import STACK

POUND = 453.59237
SETS = ["annual", "24-hour", "1-hour"]
DAY_SHIFT = {"days": "Mon-Fri", "hours": "07:00-15:00"}
JOB = DAY_SHIFT | {"start": "2027-11-01", "end": "2028-01-31"}  # 45 weekdays, then 21


def project(inventory, activity=DAY_SHIFT, years=2025, basis=None, options=(), **settings):
    def frame(given):
        listed = given if isinstance(given, list) else [given]
        return pd.DataFrame([{"emitter": "E"} | row for row in listed])

    groups = settings.pop("shares", {"G": 1})
    return emisfact.make_project(
        crs="EPSG:26913",
        years=years,
        inventory={"file": frame(inventory), "basis": basis, **dict(options)},
        apportionment=frame(
            [{"emitter": "*", "group": name, "share": share} for name, share in groups.items()]
        ),
        activity=activity and frame(activity),
        sources=pd.DataFrame([{"id": f"S{name}", "group": name} | STACK for name in groups]),
        **settings,
    )


def pounds(project):
    """In each hour, from all sources."""
    return project.hourly_rates()[0].sum("source").to_series() * 3600 / POUND


def tons_by_year(project):
    hourly = pounds(project) / 2000
    return hourly.groupby(hourly.index.year).sum().to_dict()


def causes(project):
    return " ".join(problem.cause for problem in project.assumptions)
