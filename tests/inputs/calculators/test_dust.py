"""The dust tables, against other people's published results and cases worked on paper."""

import datetime as dt

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.calculators import LB, TON, assumptions, estimates, grams, notes, write, write_site
from support.files import problems

from emisfact import inventory

TONNE = 1e6
ROAD = "emitter,distance (km),silt (%),vehicle_weight (ton)"


def with_weather(folder, kind, table, days=365, has_rain=True, top=""):
    """A wind of 2 m/s, but 8 m/s from 12:00 to 18:00, and 16 m/s in one hour of every other day.

    Every fifth day is wet, by two hours together. On every tenth, the hour of high wind is wet.
    """
    lines = ["41.3N 74.0W UA_ID: 1 SF_ID: 1 OS_ID: VERSION: 24142"]
    for index in range(days):
        day = dt.date(2023, 1, 1) + dt.timedelta(index)
        for hour in range(1, 25):
            speed = 16 if hour == 14 and index % 2 == 0 else 8 if 13 <= hour <= 18 else 2
            mm = {0: 0.3, 5: 0.2}.get(index % 10, 0) * (hour in (3, 14)) if has_rain else -9
            lines.append(
                f"23 {day.month} {day.day} {index + 1} {hour} -10 0.3 -9 -9 -999 300 100 0.1 1 0.2 "
                f"{speed} 270 10 285 2 0 {mm} 50 1000 5"
            )
    (folder / "w.sfc").write_text("\n".join(lines), "utf-8")
    return write(folder, kind, table, top=f'surface_file = "w.sfc"\n{top}')


def test_the_taltal_haul_road(tmp_path):
    """Its Table 4.4. It calls the weight tonnes, but its results need tons."""
    found = grams(write(tmp_path, "unpaved_roads", f"{ROAD},control\nR,22831,10,18,80%"))
    published = {"TSP": 12.43, "PM10": 3.67, "PM2.5": 0.37}
    assert {name: round(mass / TONNE, 2) for name, mass in found.items()} == published
    assert assumptions(tmp_path) == notes(tmp_path) == ()


@pytest.mark.parametrize(
    ("loading", "pollutant", "published"),
    [(0.3, "PM10", 1.909279993), (0.7, "PM10", 4.127893617), (0.7, "PM2.5", 0.99868394)],
)
def test_a_published_paved_road(tmp_path, loading, pollutant, published):
    table = f"emitter,distance (km),silt_loading (g/m2),vehicle_weight (ton)\nR,1,{loading},8.8184"
    assert grams(write(tmp_path, "paved_roads", table))[pollutant] == pytest.approx(published, 1e-8)


@pytest.mark.parametrize(
    ("wind", "moisture", "pollutant", "unit", "digits", "published"),
    [
        ("7.7 mph", 0.5, "TSP", "lb", 3, 0.029),  # Mojave Desert AQMD, per ton
        ("10 mph", 1, "TSP", "lb", 4, 0.0154),
        ("15 mph", 0.25, "TSP", "lb", 4, 0.1815),
        ("2.2 m/s", 4, "TSP", "kg", 5, 4.5e-4),  # Taltal, Table 4.6, per tonne
        ("2.2 m/s", 4, "PM10", "kg", 5, 2.1e-4),
        ("2.2 m/s", 4, "PM2.5", "kg", 6, 3.2e-5),
    ],
)
def test_published_drops(tmp_path, wind, moisture, pollutant, unit, digits, published):
    amount, per_gram = {"lb": ("1 ton", 1 / LB), "kg": ("1 tonne", 1e-3)}[unit]
    table = f"emitter,throughput,wind_speed,moisture (%)\nD,{amount},{wind},{moisture}"
    found = grams(write(tmp_path, "material_handling", table))[pollutant] * per_gram
    assert round(found, digits) == published


@pytest.mark.parametrize(
    ("silt", "windy", "pollutant", "published"),
    [(10, 15, "TSP", 3.036), (10, 15, "PM10", 1.518), (30, 40 / 3, "TSP", 8.097)],
)
def test_mojaves_stockpile_tables(tmp_path, silt, windy, pollutant, published):
    table = f"emitter,area (acre),silt,wet_days,windy_time\nP,1,{silt},20,{windy}"
    assert round(grams(write(tmp_path, "storage_piles", table))[pollutant] / TON, 3) == published


@pytest.mark.parametrize(
    ("kind", "table", "pm10"),
    [
        ("unpaved_roads", "distance (mi),silt,vehicle_weight,wet_days\n10,12%,3 ton,73", 12 * LB),
        (
            "unpaved_roads",
            "round_trips,length,silt,vehicle_weight,control\n5,1 mi,12,6000 lb,85%",
            15 * 0.15 * LB,
        ),
        (
            "unpaved_roads",
            "road_type,VMT,silt,speed,moisture\npublic,100,6%,30 mph,0.5%",
            (90 - 0.047) * LB,
        ),
        (
            "paved_roads",
            "VMT,silt_loading,weight,wet_days,control\n1000,1 g/m2,1 ton,146,vacuum sweeping",
            2.2 * 0.9 * 0.7 * LB,
        ),
        (
            "material_handling",
            "throughput (tpy),drops,wind_speed,moisture\n1000,3,5 mph,2",
            3.36 * LB,
        ),
        (
            "storage_piles",
            "acres,silt,wet_days,windy_time,days\n2,1.5%,130,15%,100",
            2 * 100 * 1.7 * 0.5 * LB,
        ),
        (  # u* is 1.06, so 0.5 above the threshold: 14.5 + 12.5 g/m².
            "wind_erosion",
            "area (m2),threshold (m/s),shape,disturbances,fastest_mile (m/s)\n100,0.56,flat,12,20",
            100 * 12 * 27 * 0.5,
        ),
        (  # u* is 1.2 on 48% of the cone and 1.8 on 12%, against 1.02.
            "wind_erosion",
            "area (m2),material,shape,disturbances,fastest_mile (m/s)\n100,overburden,cone,1,20",
            50 * (0.48 * 6.3792 + 0.12 * 54.7872),
        ),
    ],
)
def test_on_paper(tmp_path, kind, table, pm10):
    write(tmp_path, kind, "emitter," + table.replace("\n", "\nE,"))
    assert grams(tmp_path)["PM10"] == pytest.approx(pm10)
    assert assumptions(tmp_path) == ()


def test_short_term_rates_take_no_credit_for_rain(tmp_path):
    table = (
        "emitter,VMT,silt,weight,wet_days,control,distance_per_hour (mi/hr),distance_per_day"
        "\nR,1000,12%,3 ton,146,50%,2,10 mi"
    )
    pm10 = estimates(write(tmp_path, "unpaved_roads", table))[1]
    assert [pm10.grams, pm10.hourly.grams, pm10.daily.grams] == pytest.approx(
        [450 * LB, 1.5 * LB, 7.5 * LB]
    )


def test_a_roads_length_is_that_of_its_lines(tmp_path):
    table = "emitter,round_trips,silt,vehicle_weight\nR,804.672,12%,3 ton"
    assert grams(write_site(tmp_path, "unpaved_roads", table))["PM10"] == pytest.approx(1500 * LB)


MEAN_WIND = (18 * 2 + 6 * 8) / 24 + 8 * 183 / 8760
# The fastest mile is 26.03 m/s on the 146 days with a dry 16 m/s, and too weak on the others.
EXCESS = 0.053 * 26.03 - 1.02
POTENTIAL = 58 * EXCESS**2 + 25 * EXCESS
EROSION = "area (m2),material,shape,gust_factor,disturbances\n10,overburden,flat,typical"


@pytest.mark.parametrize(
    ("kind", "table", "pm10"),
    [
        ("unpaved_roads", "VMT,silt,vehicle_weight\n10,12%,3 ton", 15 * 0.8 * LB),
        ("unpaved_roads", "VMT,silt,vehicle_weight,wet_days\n10,12%,3 ton,0", 15 * LB),
        ("material_handling", "throughput,moisture\n1000 t,2%", 560 * (MEAN_WIND / 2.2) ** 1.3),
        ("storage_piles", "acres,silt\n1,1.5%", 365 * 0.85 * 292 / 235 * 25 / 15 * LB),
        ("wind_erosion", f"{EROSION},365", 5 * 146 * POTENTIAL),
        ("wind_erosion", f"{EROSION},12", 5 * 12 * POTENTIAL),
    ],
)
def test_weather_from_the_surface_file(tmp_path, kind, table, pm10):
    with_weather(tmp_path, kind, "emitter," + table.replace("\n", "\nE,"))
    assert grams(tmp_path)["PM10"] == pytest.approx(pm10)
    assert assumptions(tmp_path) == ()


def test_the_worst_erosion_event_is_the_short_term_rate(tmp_path):
    table = "emitter," + f"{EROSION},12".replace("\n", "\nE,")
    pm10 = estimates(with_weather(tmp_path, "wind_erosion", table, days=30))[1]
    assert [pm10.hourly.grams, pm10.daily.grams] == pytest.approx([5 * POTENTIAL] * 2)


def test_a_short_record_stands_for_the_year_only_by_choice(tmp_path):
    table = f"{ROAD},wet_days\nR,1,12,3,"
    (mark_unknown,) = assumptions(with_weather(tmp_path, "unpaved_roads", table, days=10))
    assert "only 240 hours" in mark_unknown.cause
    assert assumptions(with_weather(tmp_path, "unpaved_roads", f"{table}weather", days=10)) == ()
    assert estimates(tmp_path)[0].terms[-2].value == pytest.approx(73)


def test_a_file_with_no_rain_data_gives_no_credit(tmp_path):
    table = f"{ROAD},wet_days\nR,1.609344,12,3,"
    with_weather(tmp_path, "unpaved_roads", table, days=2, has_rain=False)
    assert grams(tmp_path)["PM10"] == pytest.approx(1.5 * LB)
    assert "no precipitation" in assumptions(tmp_path)[0].cause
    with_weather(tmp_path, "unpaved_roads", f"{table}weather", days=2, has_rain=False)
    assert "cannot be counted" in problems(grams, tmp_path)[0].cause


@pytest.mark.parametrize(
    ("kind", "table", "outside"),
    [
        ("unpaved_roads", f"{ROAD}\nR,1,30,18", "silt of 30 %"),
        ("unpaved_roads", f"{ROAD}\nR,1,10,300", "vehicle_weight of 300 ton"),
        ("paved_roads", "emitter,VMT,silt_loading,weight\nR,1,500 g/m2,9 t", "silt_loading of 500"),
        ("material_handling", "emitter,throughput,wind,moisture\nD,1 t,20 mph,2%", "wind_speed of"),
        ("material_handling", "emitter,throughput,wind,moisture\nD,1 t,5 mph,9%", "moisture of 9"),
    ],
)
def test_a_value_outside_the_equations_range_is_noted(tmp_path, kind, table, outside):
    (note,) = notes(write(tmp_path, kind, table))
    assert note.cause.startswith(f"The {outside}")


@pytest.mark.parametrize(
    ("kind", "table", "cause"),
    [
        ("unpaved_roads", "distance,silt,weight\n5,8%,9 t", "'distance' has no unit"),
        ("unpaved_roads", "VMT,trips,silt,weight\n5,9,8%,9 t", "The row gives its travel in more"),
        ("unpaved_roads", "round_trips,silt,weight\n9,8%,9 t", "'length' is missing"),
        ("unpaved_roads", "VMT,silt,weight,wet_days\n5,8%,9 t,400", "There are 400 wet days"),
        ("unpaved_roads", "VMT,silt,weight,control\n5,8%,9 t,prayer", "The catalog has no control"),
        ("unpaved_roads", "VMT,silt,weight,control\n5,8%,9 t,120", "'control' is 120%"),
        ("paved_roads", "VMT,silt_loading,weight\n5,8%,9 t", "The unit '%'"),
        ("material_handling", "throughput,wind,moisture\n1 t,5 mph,0.5", "'moisture' may be 0.5%"),
        ("material_handling", "throughput,wind,moisture\n1 t,5 mph,0", "'moisture' is 0"),
        ("material_handling", "throughput,moisture\n1 t,2%", "'wind_speed' is missing"),
        (
            "material_handling",
            "throughput,wind,moisture,throughput_per_hour\n1 t,5 mph,2%,5 t",
            "'throughput_per_hour' is more than all",
        ),
        ("storage_piles", "acres,silt,windy_time\n1,5%,9%", "'wet_days' is missing"),
        ("wind_erosion", "acres,material,disturbances\n1,scoria,0", "'disturbances' is 0"),
    ],
)
def test_bad_rows(tmp_path, kind, table, cause):
    (problem,) = problems(grams, write(tmp_path, kind, "emitter," + table.replace("\n", "\nE,")))
    assert problem.cause.startswith(cause)


@given(st.floats(0.01, 0.3), st.floats(1, 300))
def test_finer_dust_is_part_of_coarser(silt, tons):
    sizes = ("PM2.5", "PM10", "TSP")
    factors = [inventory.unpaved_road_factor(silt, f"{tons} ton", size) for size in sizes]
    assert factors == sorted(factors)


def with_one_tip(folder, kind, table):
    """The same weather, but each wet hour has a gauge's one tip, and each wet day one such hour."""
    with_weather(folder, kind, table)
    title, *hours = (line.split() for line in (folder / "w.sfc").read_text("utf-8").splitlines())
    for words in hours:
        words[21] = "0.25" if float(words[21]) and words[4] == "14" else "0"
    (folder / "w.sfc").write_text("\n".join(map(" ".join, [title, *hours])), "utf-8")
    return folder


def test_one_tip_of_a_rain_gauge_makes_a_wet_day(tmp_path):
    """1.5 lb/mi × (8 / 12)^0.9 × (30 / 3)^0.45 × 10,000 mi × (365 − 73) / 365."""
    table = "emitter,distance (mi),silt (%),vehicle_weight (ton)\nR,10000,8,30"
    assert round(grams(with_one_tip(tmp_path, "unpaved_roads", table))["PM10"] / TON, 2) == 11.74


def test_an_hour_with_one_tip_erodes_nothing(tmp_path):
    """Of the 183 days with a gale, the only wind that erodes, 37 have it in a wet hour."""
    table = "emitter,area (m2),threshold (m/s),shape,disturbances,gust_factor\nP,1,0.8,flat,365,1"
    excess = 0.053 * 16 - 0.8
    expected = (183 - 37) * (58 * excess**2 + 25 * excess)
    assert grams(with_one_tip(tmp_path, "wind_erosion", table))["TSP"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("drops", "control", "left", "is_assumed"),
    [
        (5, "water spray", 0.25, True),
        (2, "Chemical additive", 0.15, True),
        (1, "water spray", 0.25, False),
        (5, "65%", 0.35, False),
        (5, "full cover", 0.15, False),
    ],
)
def test_one_spray_is_not_for_many_drops(tmp_path, drops, control, left, is_assumed):
    """At 5 mph and 2% moisture, a drop raises 0.35 × 0.0032 lb of PM10 from a ton."""
    headings = "emitter,throughput (ton),drops,wind_speed (mph),moisture (%),control"
    write(tmp_path, "material_handling", f"{headings}\nBelt,1000,{drops},5,2,{control}")
    assert grams(tmp_path)["PM10"] / LB == pytest.approx(1.12 * drops * left)
    assert [found.code for found in assumptions(tmp_path)] == ["control-at-every-drop"] * is_assumed
