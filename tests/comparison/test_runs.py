"""The comparison of two runs. The runs are illustrative, and the figures are worked on paper."""

import random

import pytest
from support.files import STACK, edit, one_emitter

import emisfact
from emisfact.comparison.change import Change
from emisfact.comparison.runs import compare_runs
from emisfact.comparison.words import METRIC_UNITS, summarize
from emisfact.models.detect import read_deck

# 0.126 g/s is 1 lb/hr to four digits, and 4.38 ton/yr.
RUN = """CO STARTING
CO TITLEONE Kiln
CO MODELOPT DFAULT CONC
CO AVERTIME 24 ANNUAL
CO POLLUTID PM10
CO RUNORNOT RUN
CO FINISHED
SO STARTING
SO LOCATION KILN POINT 0 0 10
SO LOCATION PILE AREA 100 0 10
SO SRCPARAM KILN 0.126 20 400 8 1
SO SRCPARAM PILE 0.001 2 10 20
SO BUILDHGT KILN 36*12
SO BUILDWID KILN 36*30
SO BUILDLEN KILN 36*30
SO XBADJ    KILN 36*-15
SO YBADJ    KILN 36*0
SO SRCGROUP STACKS KILN
SO SRCGROUP ALL
SO FINISHED
RE STARTING
RE DISCCART 500 500 0 0
RE DISCCART 600 500 0 0
RE FINISHED
ME STARTING
ME SURFFILE m.sfc
ME PROFFILE m.pfl
ME SURFDATA 1 2021
ME UAIRDATA 1 2021
ME PROFBASE 0
ME FINISHED
OU STARTING
OU RECTABLE 24 FIRST
OU FINISHED
"""
GROUPS = "SO SRCGROUP STACKS"


def with_cards(*cards):
    return {GROUPS: "".join(f"SO {card}\n" for card in cards) + GROUPS}


def factors(text):
    return with_cards(f"EMISFACT KILN {text}")


def read(folder, edits, files=None):
    folder.mkdir()
    text = RUN
    for old, new in edits.items():
        assert old in text
        text = text.replace(old, new)
    for name, content in {"run.inp": text, **(files or {})}.items():
        (folder / name).write_text(content, "utf-8")
    return read_deck(folder / "run.inp")


@pytest.fixture
def compare(tmp_path):
    def compared(old, new, old_files=None, new_files=None):
        decks = read(tmp_path / "old", old, old_files), read(tmp_path / "new", new, new_files)
        return compare_runs(*decks)

    return compared


def records(rate_in_hour, temperature=400):
    return "".join(
        f"SO HOUREMIS 21 1 {day} {hour} KILN {rate_in_hour(hour)} {temperature} 8\n"
        for day in (1, 2)
        for hour in range(1, 25)
    )


def road(rate, count, first=1, north=0):
    ids = [f"L{n:07}" for n in range(first, first + count)]
    cards = [
        "** LINE VOLUME Source ID = HAUL",
        *(f"SO LOCATION {name} VOLUME {9 * n} {north} 0" for n, name in enumerate(ids)),
        "** End of LINE VOLUME Source ID = HAUL",
        *(f"SO SRCPARAM {name} {rate / count} 2.5 4.2 2.4" for name in ids),
    ]
    return {GROUPS: "\n".join([*cards, GROUPS])}


GRID = "RE GRIDCART G STA\n            XYINC 0 5 9 0 4 9\nRE GRIDCART G END\n"
DAY_SHIFT = "7*0 10*1 7*0"
LONG_DAY = "5*0 16*1 3*0"


@pytest.mark.parametrize(
    ("old", "new", "lines"),
    [
        (
            {},
            {"POINT 0 0": "POINT 27 36", "126 20": "126 25"},
            ["KILN: moved 45 m; height 20 to 25 m"],
        ),
        ({}, {"20 400": "20 0"}, ["KILN: temperature 400 K to ambient"]),
        ({}, {"KILN POINT": "KILN POINTCAP"}, ["KILN: type POINT to POINTCAP"]),
        ({}, {"KILN": "OVEN"}, ["OVEN: renamed from KILN"]),
        ({}, {"0.126": "0.252"}, ["KILN, PM10: 1 to 2 lb/hr; 4.38 to 8.76 ton/yr"]),
        (
            {},
            {"0.001 2 10 20": "0.0005 2 20 20"},
            ["PILE: outline moved up to 10 m; area 200 to 400 m²"],
        ),
        (
            {},
            with_cards("LOCATION GEN POINT 5 5 0", "SRCPARAM GEN 0.252 3 700 30 0.3"),
            ["GEN: added (POINT); 2 lb/hr of PM10"],
        ),
        (
            factors(f"HROFDY {DAY_SHIFT}"),
            factors(f"HROFDY {LONG_DAY}"),
            ["KILN, PM10: 1.825 to 2.92 ton/yr; 10 to 16 hours a day"],
        ),
        (
            factors(f"HROFDY {DAY_SHIFT}"),
            factors("HROFDY 6*1 14*0 4*1"),
            ["KILN, PM10: hours 07:00-17:00 to 20:00-06:00"],
        ),
        # The 90 days of winter lose 6 hours each: 5,840 hours become 5,300.
        (
            factors(f"HROFDY {LONG_DAY}"),
            factors(f"SEASHR {DAY_SHIFT} {LONG_DAY} {LONG_DAY} {LONG_DAY}"),
            ["KILN, PM10: 2.92 to 2.65 ton/yr; winter hours (Dec-Feb), 16 to 10 a day"],
        ),
        # 2021 has 261 weekdays and 52 Saturdays.
        (
            factors(f"HRDOW {DAY_SHIFT} 48*0"),
            factors(f"HRDOW {DAY_SHIFT} {DAY_SHIFT} 24*0"),
            ["KILN, PM10: 1.305 to 1.565 ton/yr; hours (Sat), 0 to 10 a day"],
        ),
        # July's 744 hours at half the rate lose 372 lb.
        (
            {},
            factors("MONTH 6*1 0.5 5*1"),
            ["KILN, PM10: 4.38 to 4.194 ton/yr; rate (Jul), 1 to 0.5 lb/hr"],
        ),
        (
            {},
            {"36*12": "12*12 15 23*12", "BUILDWID KILN 36*30": "BUILDWID KILN 36*31"},
            ["KILN: building dimension BUILDHGT 12 to 15 m at 130°, and BUILDWID"],
        ),
        ({}, with_cards("NO2RATIO KILN 0.2"), ["KILN: NO2RATIO none to 0.2"]),
        ({}, with_cards("URBANSRC ALL"), ["KILN, PILE: URBANSRC none to yes"]),
        ({}, {"STACKS KILN": "STACKS KILN PILE"}, ["Group STACKS gains PILE"]),
        ({}, {"DFAULT CONC": "CONC FLAT"}, ["MODELOPT DFAULT CONC to CONC FLAT"]),
        (
            {},
            {"PM10": "PM25", "24 ANNUAL": "24"},
            ["POLLUTID PM10 to PM25", "AVERTIME 24 ANNUAL to 24"],
        ),
        ({}, {"CO RUNORNOT": "CO FLAGPOLE 1.5\nCO RUNORNOT"}, ["FLAGPOLE none to 1.5"]),
        ({}, {"m.sfc": "n.sfc"}, ["SURFFILE m.sfc to n.sfc"]),
        ({}, {"24 FIRST": "24 SIXTH"}, ["RECTABLE 24 1 to 24 6"]),
        ({}, {"600 500": "700 500"}, ["Receptors (2): other places or heights"]),
        (
            {},
            {"RE FIN": f"{GRID}RE FIN"},
            ["Receptors 2 to 22"],
        ),
        ({}, {"Kiln": "Oven"}, ["Title 'Kiln' to 'Oven'"]),
        (
            road(0.126, 4),
            road(0.252, 4, first=9),
            ["HAUL, PM10: 1 to 2 lb/hr; 4.38 to 8.76 ton/yr"],
        ),
        (road(0.126, 4), road(0.126, 4, north=30), ["HAUL: moved 30 m"]),
        (road(0.126, 4), road(0.126, 6), ["HAUL: pieces 4 to 6; outline moved up to 18 m"]),
    ],
)
def test_a_change_is_told_in_plain_words(compare, old, new, lines):
    assert summarize(compare(old, new).changes) == lines


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (factors(f"HROFDY {DAY_SHIFT}"), {"0.126": "0.0525"} | factors("HROFDY 7*0 10*2.4 7*0")),
        (factors(f"HROFDY {DAY_SHIFT}"), factors("HRDOW " + f"{DAY_SHIFT} " * 3)),
        ({}, {"DFAULT CONC": "conc default", "24 ANNUAL": "ANNUAL 24", "FIRST": "1ST"}),
        ({}, {"36*12": "18*12.0\nSO BUILDHGT KILN 18*12", "PROFBASE 0": "PROFBASE 0.0 METERS"}),
        ({}, {"500 500 0 0\nRE DISCCART 600": "600. 500 0 0\n   DISCCART 500.00"}),
        (road(0.126, 2), {GROUPS: road(0.126, 2)[GROUPS].replace("LINE VOLUME", "")}),
    ],
)
def test_another_way_of_writing_the_same_run_is_no_change(compare, old, new):
    assert compare(old, new).changes == ()


def test_calpuff_runs(tmp_path):
    emisfact.init_project(tmp_path)
    emisfact.build_project(tmp_path, tmp_path / "old", ["calpuff7"])
    edit(tmp_path / "sources.csv", "583720,4815000,1108,5", "583765,4815000,1108,7")
    emisfact.build_project(tmp_path, tmp_path / "new", ["calpuff7"])
    old, new = (read_deck(tmp_path / name / "calpuff7/sources.inp") for name in ("old", "new"))
    assert summarize(compare_runs(old, new).changes) == ["CRUSHER: moved 45 m; height 5 to 7 m"]


def test_a_change_holds_both_values_and_their_unit(compare):
    found = compare({}, {"POINT 0 0": "POINT 45 0", "0.126": "0.252"})
    assert found.changes == (
        Change("moved", "position", "0, 0", "45, 0", "m", "KILN", distance=45.0),
        Change("rate", "highest rate", 0.126, 0.252, "g/s", "KILN", "PM10"),
        Change("rate", "mass", 3_973_536.0, 7_947_072.0, "g/yr", "KILN", "PM10"),
    )
    assert found.of("rate")[0].relative == 1.0
    assert summarize(found.changes, {**METRIC_UNITS, "m": "ft"}) == [
        "KILN: moved 148 ft",
        "KILN, PM10: 0.126 to 0.252 g/s; 3.974 to 7.947 tonne/yr",
    ]


def test_hourly_records_are_compared_with_factors_and_with_each_other(compare):
    hourly = with_cards("HOUREMIS h.dat KILN")
    by_day = records(lambda hour: 0.126 * (8 <= hour <= 17), temperature=450)
    found = compare(factors(f"HROFDY {DAY_SHIFT}"), hourly, None, {"h.dat": by_day})
    assert summarize(found.changes) == ["KILN: temperature 400 to 450 K on 2021-01-01 at 00:00"]


def test_hourly_heights_are_compared_by_their_mean(compare):
    hourly = with_cards("HOUREMIS h.dat PILE")
    old, new = (
        {"h.dat": records(lambda hour: 0.001, height).replace("KILN", "PILE")} for height in (2, 3)
    )
    assert summarize(compare(hourly, hourly, old, new).changes) == [
        "PILE: mean hourly height and sigmas 2 to 3 in value 1"
    ]


@pytest.mark.parametrize(("second", "is_same"), [("6*1", True), ("5*1 0", False)])
def test_factors_by_wind_are_compared_without_the_weather(compare, second, is_same):
    found = compare(factors("WSPEED 6*1"), factors(f"WSPEED {second}"))
    assert (not found.changes, not found.not_compared) == (is_same, is_same)


def test_files_are_compared_by_their_content(compare):
    receptors = {"RE DISCCART 600 500 0 0": "RE INCLUDED r.rou"}
    files = {"m.pfl": "1", "r.rou": "** From AERMAP\n   DISCCART 600.00 500.00 0.00 0.00\n"}
    found = compare({}, receptors, {"m.pfl": "2"}, files)
    assert summarize(found.changes) == ["PROFFILE (m.pfl): other content"]


def test_what_cannot_be_read_is_not_called_the_same(compare):
    found = compare({}, with_cards("HOUREMIS absent.dat KILN"))
    assert [(gap.source, gap.name) for gap in found.not_compared] == [("KILN", "rates")]


@pytest.mark.parametrize("seed", range(12))
def test_any_one_factor_that_changes_is_found(compare, seed):
    rng = random.Random(seed)
    flag, size = rng.choice([("HROFDY", 24), ("MONTH", 12), ("SEASHR", 96), ("HRDOW", 72)])
    old = [rng.choice([0, 0.5, 1]) for _ in range(size)]
    new, position = old.copy(), rng.randrange(size)
    new[position] = rng.choice([value for value in (0, 0.5, 1) if value != old[position]])
    found = compare(*(factors(f"{flag} {' '.join(map(str, own))}") for own in (old, new)))
    (mass,) = (change for change in found.changes if change.name == "mass")
    assert (mass.new > mass.old) == (new[position] > old[position])
    assert len(found.of("hours")) == 1


@pytest.mark.parametrize(("kelvin", "is_changed"), [(293.15, False), (400, True)])
def test_ambient_air_in_one_model_is_a_room_temperature_in_another(tmp_path, kelvin, is_changed):
    decks = []
    for model, name, temperature in (("aermod", "NOX.inc", 0), ("calpuff7", "sources.inp", kelvin)):
        project = one_emitter(sources=[{"id": "S"} | STACK | {"temperature": temperature}])
        emisfact.build_project(project, tmp_path / model, [model])
        decks.append(read_deck(tmp_path / model / model / name))
    assert ("temperature" in {change.name for change in compare_runs(*decks).changes}) == is_changed
