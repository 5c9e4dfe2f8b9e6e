"""What SMOKE emits from other people's files: on paper, and from real SMOKE."""

import random

import numpy as np
import pytest
from support import ff10, smoke
from support.ff10 import AREA, STACK, weights
from support.files import problems
from support.reference import TON

import emisfact
from emisfact.models.detect import read_deck

JUNE, ALL_YEAR = [0] * 5 + [1] + [0] * 6, [1] * 12
WEEKDAYS, WEEKENDS = [1] * 5 + [0, 0], [0] * 5 + [1, 1]
DAYS = (31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)
EVERY_DAY = "".join(weights("D", [month, *[1] * days]) for month, days in enumerate(DAYS, 1))
DEFAULTS = "0,0,,,,,0,MONTHLY,M\n0,0,,,,,0,WEEKLY,W\n0,0,,,,,0,ALLDAY,H\n"
DAILY = "0,0,,,,,0,DAILY,D\n"
DATED = {1: "US", 2: "46033", 8: "2311020000", 9: "NOX"}


def write_set(folder, rows=(AREA,), year=2023, kind="NONPOINT", **files):
    folder.mkdir(exist_ok=True)
    texts = {
        "inv": ff10.text(kind, rows, year),
        "tref": DEFAULTS,
        "monthly": weights("M", ALL_YEAR),
        "weekly": weights("W", [1] * 7),
        "daily": EVERY_DAY,
        "hourly": weights("H", [1] * 24),
    }
    for name, text in (texts | files).items():
        (folder / f"{name}.csv").write_text(text, "utf-8")
    return folder


def hours_of(folder):
    return {
        (source.id, code): emission.timing.values() * emission.rate * 3600 / TON
        for source in read_deck(folder).sources
        for code, emission in source.emissions.items()
        if emission.rate
    }


def real_hours(folder, year, is_point=False):
    letter, start = ("P", "PT") if is_point else ("A", "AR")
    settings = {"SMK_SOURCE": letter, "BASE_YEAR": str(year), f"{start}INV": "inv.csv"}
    settings[f"{letter}TREF"] = "tref.csv"
    for kind in ("monthly", "weekly", "daily", "hourly"):
        settings[f"{letter}TPRO_{kind.upper()}"] = f"{kind}.csv"
    for name in ("hour", "day"):
        if (folder / f"{name}.csv").exists():
            (folder / f"{name}.lst").write_text(f"#LIST\n./{name}.csv\n", "utf-8")
            settings |= {f"{name.upper()}_SPECIFIC_YN": "Y", start + name.upper(): f"{name}.lst"}
    if (folder / "holidays.csv").exists():
        settings["HOLIDAYS"] = "holidays.csv"
    return smoke.hourly_tons(folder, folder.with_name("run"), settings, 365 + (year == 2024))


@pytest.mark.parametrize(
    ("year", "files", "tons"),
    [
        (2023, {}, 100),
        (2024, {}, 100 * 366 / 365),
        (2023, {"weekly": weights("W", WEEKDAYS)}, 100 * 260 * 7 / 5 / 365),
        (2023, {"monthly": weights("M", JUNE), "weekly": weights("W", WEEKENDS)}, 280 / 3),
        (2024, {"monthly": weights("M", JUNE), "weekly": weights("W", WEEKENDS)}, 350 / 3),
        (2023, {"tref": DEFAULTS + DAILY}, 100),
        (2024, {"tref": DEFAULTS + DAILY}, 100 + 100 / 12),
        (
            2023,
            {"weekly": weights("W", WEEKDAYS), "holidays": "0 07 04 2023 Sunday\n"},
            100 * 259 * 7 / 5 / 365,
        ),
    ],
)
def test_what_becomes_of_100_tons(tmp_path, year, files, tons):
    audit = emisfact.audit_file(write_set(tmp_path, year=year, **files) / "tref.csv")
    assert audit.sources["annual"].tolist() == pytest.approx([tons])
    changes = [f.cause for f in audit.findings if f.severity == "silent"]
    assert changes == [f"SMOKE emits {tons:.6g} tons where the inventory has 100."] * (tons != 100)


def hourly_row(date, value):
    return DATED | {13: date} | dict.fromkeys(range(15, 39), value)


def test_days_without_hourly_rows_fall_back_to_the_profiles(tmp_path):
    hour = ff10.text(
        "HOURLY_NONPOINT", [hourly_row(20230101, 2), hourly_row(20230102, 0) | {16: ""}]
    )
    (tons,) = hours_of(write_set(tmp_path, hour=hour)).values()
    assert tons[[0, 24, 25, 48]] == pytest.approx([2, 0, 100 / 8760, 100 / 8760])
    assert any("fall back" in finding.cause for finding in read_deck(tmp_path).findings)


def test_an_inventory_alone_is_spread_evenly(tmp_path):
    (tmp_path / "nei.csv").write_text(ff10.text("POINT", [STACK], 2024), "utf-8")
    audit = emisfact.audit_file(tmp_path / "nei.csv")
    assert audit.sources["annual"].tolist() == pytest.approx([100])
    assert [finding.severity for finding in audit.findings] == ["note"]
    assert audit.deck.sources[0].points[0][0] == pytest.approx(500_000)


def test_a_real_heading_is_no_setting(tmp_path):
    text = ff10.text("NONPOINT", [AREA]).replace("#YEAR", "#DATA_SET_ID=1\n#DESC CEMENT\n#YEAR")
    assert not read_deck(write_set(tmp_path, inv=text)).findings


def test_an_inventory_with_no_readable_row_says_why(tmp_path):
    text = "#FORMAT=FF10_NONPOINT\n#COUNTRY=US\n#YEAR=2024\nUS,46033.0,,,,2282005010,,VOC,100\n"
    (tmp_path / "inv.csv").write_text(text, "utf-8")
    _, reason = problems(emisfact.audit_file, tmp_path / "inv.csv")
    assert reason.where == "inv.csv, line 4"


def test_a_folder_with_no_inventory(tmp_path):
    (write_set(tmp_path) / "inv.csv").unlink()
    assert "no FF10 inventory" in problems(emisfact.audit_file, tmp_path / "tref.csv")[0].cause


INVENTORY = ff10.text("NONPOINT", [AREA])
STOPS = {
    "byte-order mark": {"inv": "\ufeff" + INVENTORY},
    "#DESC CEMENT": {"inv": "#DESC CEMENT\n" + INVENTORY},
    "#DATA": {"inv": INVENTORY.replace("#YEAR", "#DATA from 2020\n#YEAR")},
    "no country": {"inv": INVENTORY.replace("#COUNTRY=US\n", "")},
    "not a number": {"rows": [AREA | {9: "lots"}]},
    "too short": {"rows": [AREA | {6: "2311"}]},
    "no MONTHLY": {"tref": DEFAULTS.replace("0,0,,,,,0,MONTHLY,M\n", "")},
    "no SATURDAY": {"tref": DEFAULTS.replace("ALLDAY", "WEEKDAY")},
    "same sources and days": {"tref": DEFAULTS + "0,0,,,,,0,MONDAY,H\n"},
    "no profile 'X'": {"tref": DEFAULTS.replace(",W\n", ",X\n")},
    "31 days": {"tref": DEFAULTS + DAILY, "daily": EVERY_DAY.replace("\n", ',"note"\n')},
    "version 3.5": {"tref": "0000000000 1 1 1 -9\n"},
}


@pytest.mark.parametrize("words", STOPS)
def test_what_stops_smoke(tmp_path, words):
    assert any(words in f.cause for f in read_deck(write_set(tmp_path, **STOPS[words])).stops)


@pytest.mark.parametrize("words", STOPS)
def test_a_stop_has_a_topic_that_does_not_depend_on_its_line(tmp_path, words):
    folder = write_set(tmp_path, **STOPS[words])
    topics = [stop.topic for stop in read_deck(folder).stops]
    assert all(code and about for code, about in topics)
    (folder / "tref.csv").write_text(
        "# moved\n" + (folder / "tref.csv").read_text("utf-8"), "utf-8"
    )
    assert [stop.topic for stop in read_deck(folder).stops] == topics


def test_the_faults_of_rows_are_counted_and_that_of_an_entry_is_not(tmp_path):
    rows = [AREA | {6: scc} for scc in ("2311", "2311", "2311", "2312")]
    deck = read_deck(write_set(tmp_path, rows, tref=DEFAULTS.replace(",W\n", ",X\n")))
    assert [stop.cause for stop in deck.stops] == [
        "The SCC '2311' is too short. So it is in 2 more cases.",
        "The SCC '2312' is too short.",
        "SMOKE finds no profile 'X' for this WEEKLY entry.",
    ]


@smoke.needs_smoke
@pytest.mark.parametrize("words", STOPS)
def test_real_smoke_stops(tmp_path, words):
    with pytest.raises(smoke.Stopped):
        real_hours(write_set(tmp_path / "set", **STOPS[words]), 2023)


@pytest.mark.parametrize(
    ("words", "files"),
    [
        ("is cut to 04603", {"rows": [AREA | {2: "046033"}]}),
        ("emits nothing", {"rows": [AREA | {9: -5}]}),
        ("-9 for a point id", {"tref": DEFAULTS + "2311020000,0,-9,,,,0,WEEKLY,W\n"}),
        ("inventory's code", {"tref": DEFAULTS + "2311020000,0,,,,,PM25-PRI,WEEKLY,W\n"}),
        ("beats a WEEKLY", {"tref": DEFAULTS + DAILY + "2311020000,0,,,,,0,WEEKLY,W\n"}),
        ("given twice", {"weekly": weights("W", WEEKDAYS) + weights("W", WEEKENDS)}),
        ("grids only 75.00%", {"srg": "#GRID SITE\n900 46033 1 1 0.5\n900 46033 1 2 0.25\n"}),
        ("rows add up", {"rows": [STACK, STACK], "kind": "POINT"}),
        ("last ones win", {"rows": [STACK, STACK | {13: "SO2", 18: 5}], "kind": "POINT"}),
        (
            "row is dropped",
            {"hour": ff10.text("HOURLY_NONPOINT", [hourly_row(20230101, 1) | {9: "CO"}])},
        ),
    ],
)
def test_what_is_silently_wrong(tmp_path, words, files):
    findings = read_deck(write_set(tmp_path, **files)).findings
    assert any(words in f.cause and f.severity == "silent" for f in findings)


def random_set(folder, seed, year, is_point):
    """Sources whose entries compete at every level, with some hourly and daily rows."""
    chance = random.Random(seed)
    sccs = ("10200602", "10200603", "20100101") if is_point else ("2311020000", "2311020123")
    places = [(county, scc) for county in smoke.COUNTIES for scc in sccs]
    rows, scopes = [], {("0", "0", ",,,", "0")}
    for n, (county, scc) in enumerate(places):
        for code, name in (("NOX", "NOX"), ("PM25-PRI", "PM2_5")):
            mass = chance.uniform(1, 100)
            point = STACK | {2: county, 4: f"F{n}", 12: scc, 13: code, 14: mass}
            rows.append(point if is_point else AREA | {2: county, 6: scc, 8: code, 9: mass})
            left = scc[:3] + "00000" if is_point else scc[:7] + "000"
            for region in (f"0{county}", f"0{county[:2]}000", "0"):
                scopes |= {(s, region, ",,,", p) for s in (scc, left) for p in (name, "0")}
                scopes.add(("0", region, ",,,", "0"))
            for ids in (",U1,R1,P1", ",U1,R1,", ",U1,,", ",,,") if is_point else ():
                scopes |= {(scc, f"0{county}", f"F{n}{ids}", p) for p in (name, "0")}
                scopes.add(("0", f"0{county}", f"F{n}{ids}", "0"))
    tref = DEFAULTS.replace(",M\n", ",0A\n").replace(",W\n", ",0A\n").replace(",H\n", ",0A\n")
    for scope in sorted(scopes - {("0", "0", ",,,", "0")}):
        kinds = ("MONTHLY", "WEEKLY", "WEEKDAY", "SUNDAY", "DAILY")
        for kind in (k for k in kinds if chance.random() < (0.04 if k == "DAILY" else 0.15)):
            tref += f"{','.join(scope)},{kind},{chance.randrange(6)}A\n"

    def lines(count, *start):
        return "".join(
            weights(f"{n}A", [*start, *(chance.randrange(9) + (i == 0) for i in range(count))])
            for n in range(6)
        )

    key = {1: "US", 2: places[0][0], 8: places[0][1], 9: "NOX"}
    key |= {4: "F0", 5: "U1", 6: "R1", 7: "P1"} if is_point else {}
    kind = "POINT" if is_point else "NONPOINT"
    hours = [key | {13: year * 10_000 + d} | {15 + h: h / 7 for h in range(24)} for d in (301, 615)]
    hours[1] |= {20: "", 21: -1}
    days = [key | {13: 3, 14: 1} | {15 + day: day % 3 for day in range(31)} | {25: ""}]
    return write_set(
        folder,
        rows,
        year,
        kind,
        tref=tref,
        monthly=lines(12),
        weekly=lines(7),
        hourly=lines(24),
        daily="".join(lines(count, month) for month, count in enumerate(DAYS, 1)),
        holidays=f"0 07 04 {year} Sunday\n",
        hour=ff10.text(f"HOURLY_{kind}", hours, year),
        day=ff10.text(f"DAILY_{kind}", days, year),
    )


@smoke.needs_smoke
@pytest.mark.parametrize(("year", "is_point"), [(2023, True), (2024, False), (2024, True)])
def test_the_reader_agrees_with_real_smoke(tmp_path, year, is_point):
    folder = random_set(tmp_path / "set", year, year, is_point)
    real, ours = real_hours(folder, year, is_point), hours_of(folder)
    assert real.keys() == ours.keys()
    for key, tons in ours.items():
        np.testing.assert_allclose(real[key], tons, rtol=1e-5, atol=1e-12, err_msg=str(key))
