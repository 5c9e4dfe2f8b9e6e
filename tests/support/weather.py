"""An illustrative AERMET surface file with chosen winds and rain."""

import datetime as dt

FIRST_DAY = dt.date(2024, 1, 1)


def write_surface(path, speeds, rain=None, height=10.0, first_day=FIRST_DAY, no_temperature=()):
    """`rain` maps the number of an hour to millimetres; with None, the file has no such field."""
    lines = [f"{'43.000N  104.000W':>20}{'':10}UA_ID: 9  SF_ID: 9  OS_ID:      VERSION: 24142"]
    for number, speed in enumerate(speeds):
        day = first_day + dt.timedelta(number // 24)
        kelvin = 999.0 if number in no_temperature else 285.0
        wet = "" if rain is None else f" 11 {rain.get(number, 0):.2f} 60. 990. 2 NAD-SFC NoSubs"
        lines.append(
            f"{day:%y %m %d %j} {number % 24 + 1} 150.0 0.400 1.700 0.010 1200. 600. -38.0 0.0500 "
            f"0.80 0.18 {speed:.2f} 270.0 {height} {kelvin} 2.0{wet}"
        )
    path.write_text("\n".join(lines) + "\n", "utf-8")
    return path
