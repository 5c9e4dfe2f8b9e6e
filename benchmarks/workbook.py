"""A seeded, illustrative workbook like an agency's: nine sheets, with headings of its own."""

import random
from pathlib import Path

import xlsxwriter

_WORDS = ("north", "south", "mill", "plant", "works", "boiler", "dryer", "kiln", "diesel", "gas")
_NAMES = ("FacID", "SrcID", "DevID", "Facility Description", "City", "Industry Sector")
_RELEASES = ("Stkht_m", "Stkdiam_m", "Temp_K", "Exit Vel (m/s)", "Longitude", "Latitude")
_MASSES = ("PM2.5 (tpy)", "NOx (tpy)", "Benzene (lb/yr)", "Throughput", "Control Pct", "Total")
_FIGURES = ("Permit Limit", "Reported Use", "Distance to School", "Score", "Rank", "Prior Score")
# The rows of each sheet, and the headings that follow the names.
_SHEETS = {
    "Release Parameters": (1200, _RELEASES),
    "Emissions 2022": (1200, _MASSES),
    "Emissions 2023": (1200, _MASSES),
    "Facilities": (800, _FIGURES),
    "Permits": (600, _FIGURES),
    "Screening": (500, _FIGURES),
    "Dropped": (300, _FIGURES),
    "Changes": (180, _FIGURES),
}


def generate_workbook(path: Path) -> Path:
    rng = random.Random(1)

    def text() -> str:
        return " ".join(rng.choices(_WORDS, k=rng.randint(2, 5))).title()

    with xlsxwriter.Workbook(path) as book:
        book.add_worksheet("Notes").write_column(0, 0, [text() for _ in range(20)])
        for title, (count, headings) in _SHEETS.items():
            sheet = book.add_worksheet(title)
            sheet.write(0, 0, f"{title} of the county's permitted sources")
            sheet.write_row(2, 0, [*_NAMES, *headings])
            for n in range(count):
                figures = [round(rng.uniform(1, 40), 3) for _ in headings]
                if headings is _RELEASES:
                    figures[-2:] = rng.uniform(-104.5, -104), rng.uniform(39.5, 40)
                names = [n // 4, n % 4, f"{n // 4}-{n % 4}", text(), text(), text()]
                sheet.write_row(3 + n, 0, [*names, *figures])
                if headings is _MASSES:
                    sheet.write_formula(3 + n, 11, f"=G{n + 4}+H{n + 4}", None, sum(figures[:2]))
    return path
