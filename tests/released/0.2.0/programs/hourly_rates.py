"""Sums of hourly rates, for the projects whose hours no table of factors holds."""

import pandas as pd

import emisfact


def show(project):
    """Each source's sum of g/s in every month, hour of the day and day of the week."""
    rates = project.hourly_rates()
    time = pd.DatetimeIndex(rates["time"].values)
    print(project.name, project.scenario, time[0].isoformat(), time[-1].isoformat())
    for pollutant in project.pollutants:
        for source in rates["source"].values:
            rate = pd.Series(rates.sel(pollutant=pollutant, source=source).values, time)
            print(pollutant, source, f"{rate.max():.9g}", int((rate > 0).sum()))
            for by in (time.year * 12 + time.month, time.hour, time.day_of_week):
                print(*(f"{total:.9g}" for total in rate.groupby(by).sum()))


for name in ("jobs", "project-year", "calendar", "weather", "series", "ff10", "calculators"):
    for project in emisfact.load_scenarios(name):
        show(project)

for project_year in (2027, "mean"):
    show(
        emisfact.make_project(
            name=f"Project year {project_year}",
            crs="EPSG:26913",
            years="2023-2024",
            project_year=project_year,
            inventory=["jobs/phases.csv", "jobs/years.csv", "jobs/job.csv"],
            activity="jobs/activity.csv",
            sources="jobs/sources.csv",
        )
    )

# Illustrative measurements of a whole year: a mass with a day's gap, and relative weights.
hours = pd.date_range("2023-01-01", periods=8760, freq="h")
measured = pd.DataFrame(
    {
        "emitter": "Stack",
        "date": hours.strftime("%Y-%m-%d"),
        "hour": hours.hour + 1,
        "NOx (lb/hr)": 5.0 + hours.hour % 7 + hours.month,
        "activity": 1.0 + hours.day_of_week + hours.hour // 6,
    }
)
for gaps in ("zero", "mean", "maximum"):
    show(
        emisfact.make_project(
            name=f"Gaps {gaps}",
            crs="EPSG:26913",
            years=2023,
            inventory=pd.DataFrame({"emitter": ["Stack"], "PM10 (ton/yr)": [3.0]}),
            series={
                "file": measured[hours.day_of_year != 40],
                "clock": "standard",
                "hour": "end",
                "gaps": gaps,
            },
            sources="series/sources.csv",
        )
    )
