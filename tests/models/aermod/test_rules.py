import datetime as dt
import math
import re
from pathlib import Path

import pytest
from support import aermod, aermod_runs
from support.aermod_cases import ALL_TYPES, CASES, DAY, ONE, SOURCE_TYPES, TWO, records, stacks
from support.aermod_rule_cases import RULES
from support.aermod_runs import RUNS
from support.files import problems

from emisfact import audit_file
from emisfact.models.aermod.read import run as run_reader
from emisfact.models.aermod.syntax.source_types import location_of, parameters_of

NEW_YEAR = dt.date(2024, 1, 1)


def write(folder, case):
    aermod.write_weather(folder, NEW_YEAR, 1)
    (folder / "h.txt").write_bytes(case.hourly.encode())
    groups = {f"P{n}": name for n, name in enumerate(case.grams)} if not case.stops else {}
    (folder / "run.inp").write_text(aermod.run_text(case.cards, groups or {"ALL": ""}), "utf-8")
    return folder / "run.inp"


def grams(audit):
    return {
        row.source: None if math.isnan(row.mass) else pytest.approx(row.mass)
        for row in audit.sources.itertuples()
    }


def audit_text(folder, text, **options):
    (folder / "run.inp").write_bytes(text.encode("latin-1"))
    return audit_file(folder / "run.inp", unit="g", **options)


@pytest.mark.parametrize("name", CASES)
def test_audit(tmp_path, name):
    case = CASES[name]
    audit = audit_file(write(tmp_path, case), unit="g")
    assert {source: grams(audit)[source] for source in case.grams} == case.grams
    severity, words = ("stops", case.stops) if case.stops else ("silent", case.silent)
    serious = [finding for finding in audit.findings if finding.severity != "note"]
    assert (
        any(f.severity == severity and words in f.cause and ", line " in f.where for f in serious)
        if words
        else not serious
    )


@aermod.needs_aermod
@pytest.mark.parametrize("name", CASES)
def test_real_model(tmp_path, name):
    case = CASES[name]
    codes = aermod.execute(write(tmp_path, case))
    assert case.stops in codes if case.stops else not codes
    if not case.stops:
        found = [aermod.concentration(tmp_path, f"P{n}").sum() for n in range(len(case.grams))]
        (tmp_path / "run.inp").write_text(aermod.run_text(ONE, {"UNIT": "A"}), "utf-8")
        aermod.execute(tmp_path / "run.inp")
        per_gram = aermod.concentration(tmp_path, "UNIT").sum() / DAY
        assert [value / per_gram for value in found] == pytest.approx(list(case.grams.values()))


def test_every_source_type(tmp_path):
    buoyant = "SO LOCATION B BUOYLINE 0 0 50 0 0\nSO SRCPARAM B 2 10\n"
    assert audit_text(tmp_path, ALL_TYPES + buoyant).sources["peak_g_s"].tolist() == pytest.approx(
        [2] * 10
    )


@aermod.needs_aermod
def test_real_model_gives_equal_rates_of_any_type_like_concentrations_far_away(tmp_path):
    aermod.write_weather(tmp_path, NEW_YEAR, 1)
    (tmp_path / "run.inp").write_text(
        aermod.run_text(
            ALL_TYPES, {kind: kind for kind in SOURCE_TYPES}, receptor=(589000, 4815000)
        ),
        "utf-8",
    )
    assert not aermod.execute(tmp_path / "run.inp")
    found = {kind: aermod.concentration(tmp_path, kind)[0] for kind in SOURCE_TYPES}
    # Each family of types has its own dispersion, so only its members can be compared.
    for family in (
        ("VOLUME", "POINTCAP"),
        ("AREA", "AREACIRC", "AREAPOLY", "OPENPIT", "LINE"),
        ("RLINE", "RLINEXT"),
    ):
        assert [found[kind] for kind in family] == pytest.approx(
            [found[family[0]]] * len(family), rel=0.01
        )


def test_values_of_a_source_have_names_and_aermods_defaults(tmp_path):
    (tmp_path / "run.inp").write_text("SO LOCATION A AREA 1 2 3\nSO SRCPARAM A 0.1 4 50\n", "utf-8")
    (area,) = run_reader.read(tmp_path / "run.inp").sources
    assert area.parameters == (4, 50)
    assert location_of(area)._asdict() == {"x": 1, "y": 2, "elevation": 3}
    assert parameters_of(area)._asdict() == {
        "height": 4,
        "x_length": 50,
        "y_length": 50,
        "angle": 0,
        "sigma_z": 0,
    }


def test_shifted_columns_and_foreign_bytes(tmp_path):
    text = aermod.run_text("** caf\xe9 \x85 \xff\n" + ONE + "SO EMISFACT A SEASON 4*2", {"ALL": ""})
    audit = audit_text(tmp_path, "".join(f"  {line}\r\n" for line in text.split("\n")))
    assert (grams(audit), audit.findings) == ({"A": 2 * 366 * DAY}, [])


def test_included_files_by_windows_paths_in_the_wrong_case(tmp_path):
    (tmp_path / "My Data").mkdir()
    (tmp_path / "My Data" / "Stacks.SO").write_text(TWO, "utf-8")
    audit = audit_text(tmp_path, 'SO STARTING\nSO INCLUDED "my data\\STACKS.so"\nSO SRCGROUP G A\n')
    assert audit.groups.set_index("group")["mass"].to_dict() == pytest.approx(
        {"G": 365 * DAY, "ALL": 2 * 365 * DAY}
    )


@pytest.mark.parametrize("name", ["missing.so", "run.inp"])
def test_an_include_that_cannot_be_read_leaves_the_total_unknown(tmp_path, name):
    audit = audit_text(tmp_path, f"{ONE}SO INCLUDED {name}\n")
    assert grams(audit)["A"] == 365 * DAY
    assert audit.groups["mass"].isna().all()
    assert audit.deck.sources[-1].is_stand_in
    assert not audit.deck.sources[0].is_stand_in


def test_include_depth(tmp_path):
    for depth in range(12):
        (tmp_path / f"{depth}.so").write_text(f"SO INCLUDED {depth + 1}.so\n", "utf-8")
    assert problems(audit_file, tmp_path / "0.so")[0].cause.startswith(
        "There are more than 10 levels"
    )


@pytest.mark.parametrize(
    ("card", "known"),
    [
        ("SO EMISFACT A WSPEED 6*1", ["B"]),
        ("SO EMISUNIT 1.0 OU/S OU/M3", []),
        ("SO CONCUNIT 382.0 GRAMS/SEC PPM", ["A", "B"]),
    ],
)
def test_what_cannot_be_known_has_a_reason_and_no_figure(tmp_path, card, known):
    table = audit_text(tmp_path, f"{TWO}{card}\n").sources.set_index("source")
    assert table.dropna(subset="mass").index.tolist() == known
    assert table.drop(known)[["annual", "peak_g_s"]].isna().all(axis=None)
    assert table.drop(known)["note"].str.startswith("Unknown").all()


def test_which_period_counts(tmp_path):
    def period(text, **options):
        row = audit_text(tmp_path, text, **options).sources.iloc[0]
        return row["hours"], row["annual"] / DAY

    dated = aermod.run_text(ONE, {"ALL": ""}).replace(
        "ME PROFBASE", "ME STARTEND 24 3 1 24 3 10\nME PROFBASE"
    )
    assert period(ONE) == (8760, pytest.approx(365))
    assert period(dated) == (240, pytest.approx(366))
    assert period(dated, years=[2021, 2022]) == (17520, pytest.approx(365))


def test_scattered_hours_have_a_mass_but_no_annual_mass(tmp_path):
    (tmp_path / "h.txt").write_text("".join(records("A", year=87).splitlines(True)[::5]), "utf-8")
    text = stacks("A") + "SO HOUREMIS H.TXT A\n"
    row = audit_text(tmp_path, text).sources.iloc[0]
    assert (row["hours"], row["mass"], row["operating_hours"]) == (5, 36000, 5)
    assert math.isnan(row["annual"])
    assert grams(audit_text(tmp_path, text, years=[1987])) == {"A": None}


def test_stacks_keep_their_hourly_temperatures_and_velocities(tmp_path):
    volume = "SO LOCATION V VOLUME 0 0 0\nSO SRCPARAM V 1 2 3 4\n"
    hourly = records("A", "V", rate="2.0 -10 7.5").replace("V 2.0 -10 7.5", "V 2.0 5 6 7")
    hourly = hourly.replace(" 2 A 2.0 -10 7.5", " 2 A").replace(" 3 A 2.0 -10", " 3 A 0 450")
    (tmp_path / "h.txt").write_text(hourly, "utf-8")
    (tmp_path / "run.inp").write_text(f"{ONE}{volume}SO HOUREMIS h.txt ALL\n", "utf-8")
    stack, other = run_reader.read(tmp_path / "run.inp").sources
    assert stack.exhaust["temperature"].values().tolist() == [-10, 0, 450] + [-10] * 21
    assert stack.exhaust["velocity"].values().tolist() == [7.5, 0] + [7.5] * 22
    assert other.exhaust is None


def broken(folder, rule):
    text = RUNS[rule.run]
    for old, new in zip(rule.edits[::2], rule.edits[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    return aermod_runs.write(folder, text)


@pytest.mark.parametrize("name", RULES)
def test_rule(tmp_path, name):
    causes = [finding.cause for finding in run_reader.read(broken(tmp_path, RULES[name])).stops]
    assert RULES[name].code in " ".join(causes) if RULES[name].code else not causes


@pytest.mark.parametrize("name", RULES)
def test_a_stop_has_a_topic_that_does_not_depend_on_its_place(tmp_path, name):
    path = broken(tmp_path, RULES[name])
    topics = [stop.topic for stop in run_reader.read(path).stops]
    assert all(code and about for code, about in topics)
    first, rest = path.read_bytes().split(b"\n", 1)
    moved = path.with_name("moved.inp")
    moved.write_bytes(first + b"\n\n" + rest)
    assert [stop.topic for stop in run_reader.read(moved).stops] == topics


@aermod.needs_aermod
@pytest.mark.parametrize("name", RULES)
def test_rule_in_the_real_model(tmp_path, name):
    is_valid, codes = aermod.finishes(broken(tmp_path, RULES[name]))
    assert RULES[name].code in codes if RULES[name].code else is_valid


def test_every_code_that_the_reader_cites_has_a_case():
    folder = Path(run_reader.__file__).parents[1]
    readers = ["syntax/cards", "syntax/numbers", "syntax/source_*", "read/period", "rules/*"]
    files = [file for name in readers for file in folder.glob(f"{name}.py")]
    files += [folder / "hourly" / "reader.py", folder / "syntax" / "error_numbers.py"]
    cited = {code for file in files for code in re.findall(r"\bE\d{3}\b", file.read_text("utf-8"))}
    assert cited <= {rule.code for rule in RULES.values()} | {case.stops for case in CASES.values()}


@pytest.mark.parametrize("name", RUNS)
def test_valid_runs_have_no_findings(tmp_path, name):
    assert run_reader.read(aermod_runs.write(tmp_path, RUNS[name])).findings == []


def test_cards_of_a_newer_version(tmp_path):
    def findings(card):
        text = RUNS["research"].replace("SO RBARRIER X1 4 10", card)
        return run_reader.read(aermod_runs.write(tmp_path, text)).findings

    assert [finding.severity for finding in findings("SO VBARRIER X1 6 5 20 6 1.5")] == ["note"]
    (unknown,) = findings("SO XBARRIER X1 6")
    assert (unknown.severity, "after AERMOD 24142" in unknown.remedy) == ("stops", True)


def test_aircraft_have_their_mass_and_a_swpoint_ignores_factors(tmp_path):
    text = RUNS["research"].replace("SO HBPSRCID", "SO EMISFACT W1 SEASON 4*9\nSO HBPSRCID")
    audit = audit_file(aermod_runs.write(tmp_path, text.replace("V1 1.0 5", "V1 7.0 5")), unit="g")
    assert (grams(audit)["V1"], grams(audit)["W1"]) == (7 * 3 * 3600, 3 * 3600)
    assert [finding.severity for finding in audit.findings] == ["silent"]


def test_a_missing_include_is_one_finding_and_leaves_its_groups_unknown(tmp_path):
    cards = f"{ONE}SO INCLUDED lost.so\nSO EMISFACT K1 SEASON 4*2\nSO BUILDHGT K1 36*1"
    audit = audit_text(tmp_path, aermod.run_text(cards, {"LOST": "K1", "ANY": "A-Z", "HERE": "A"}))
    masses = audit.groups.set_index("group")["mass"]
    assert masses.dropna().to_dict() == {"HERE": 366 * DAY}
    assert (len(masses), ["E500" in finding.cause for finding in audit.findings]) == (4, [True])


def test_records_of_another_year_have_no_mass_even_without_the_weather(tmp_path):
    (tmp_path / "h.txt").write_text(records("A", year=15), "utf-8")
    text = aermod.run_text(TWO + "SO HOUREMIS h.txt A", {"ALL": ""})
    audit = audit_text(tmp_path, text.replace("ME PROFB", "ME STARTEND 24 1 1 24 1 1\nME PROFB"))
    assert grams(audit) == {"A": None, "B": DAY}
    assert [(f.severity, "E455" in f.cause) for f in audit.findings] == [("stops", True)]


def test_the_year_comes_from_surfdata(tmp_path):
    february = ONE + "SO EMISFACT A MONTH 0 1 10*0"
    audit = audit_text(tmp_path, aermod.run_text(february, {"ALL": ""}, year=22))
    assert (grams(audit), audit.findings) == ({"A": 28 * DAY}, [])
    assert "2022 (the year on SURFDATA)" in audit.heading()


def test_only_modeled_hours_count(tmp_path):
    """The hourly file has a fourth hour, after the end of the run."""
    audit = audit_file(aermod_runs.write(tmp_path, RUNS["hourly"]), unit="g")
    assert grams(audit)["S1"] == 1.5 * 3 * 3600


@pytest.mark.parametrize(
    ("year", "days", "count"), [(2024, "2/1-3/1 366", 31), (2023, "2/1-3/1 1-2", 31)]
)
def test_dayrange_leaves_out_days(tmp_path, year, days, count):
    text = aermod.run_text(ONE, {"ALL": ""}, year).replace(
        "ME PROFB", f"ME DAYRANGE {days}\nME PROFB"
    )
    assert grams(audit_text(tmp_path, text)) == {"A": count * DAY}


# With 0 and a missing speed, each bound of the wind classes and a speed just above it.
SPEEDS = [0, 999, 1.54, 1.55, 3.09, 3.1, 5.14, 5.15, 8.23, 8.24, 10.8, 10.81] * 2
CLASSES = [1, 1, 1, 2, 2, 3, 3, 4, 4, 5, 5, 6] * 2


def windy_run(folder, factors="SO EMISFACT A WSPEED 1 2 3 4 5 6", weather_cards=""):
    aermod.write_weather(folder, NEW_YEAR, 1)
    heading, *hours = (folder / "w.sfc").read_text("utf-8").splitlines(True)
    windy = (hour.replace(" 4.00 ", f" {s:.2f} ") for hour, s in zip(hours, SPEEDS, strict=True))
    (folder / "w.sfc").write_text(heading + "".join(windy), "utf-8")
    text = aermod.run_text(TWO + factors, {"A": "A", "B": "B"})
    (folder / "run.inp").write_text(text.replace("ME PROFB", f"{weather_cards}ME PROFB"), "utf-8")
    return folder / "run.inp"


def test_wind_factors_have_a_mass_where_the_weather_is_at_hand(tmp_path):
    audit = audit_file(windy_run(tmp_path), unit="g")
    assert grams(audit)["A"] == sum(CLASSES) * 3600
    assert math.isnan(audit.sources["annual"][0])
    # Two calm and two missing hours in class 1, of 74 factors in all.
    assert [finding.cause[:25] for finding in audit.findings] == ["5.4% of the mass of A fal"]
    run = windy_run(tmp_path, weather_cards="ME WINDCATS 11 12 13 14 15\n")
    assert grams(audit_file(run, unit="g"))["A"] == DAY


@pytest.mark.parametrize("bounds", ["1 3 2 4 5", "1 2 3 4 25", "1 2 3 4"])
def test_wind_classes_that_stop_the_model(tmp_path, bounds):
    (stop,) = run_reader.read(windy_run(tmp_path, weather_cards=f"ME WINDCATS {bounds}\n")).stops
    assert re.search("E20[13]", stop.cause)


@aermod.needs_aermod
def test_real_model_puts_each_bound_in_the_lower_class(tmp_path):
    assert not aermod.execute(windy_run(tmp_path))
    windy, steady = (aermod.concentration(tmp_path, name)[2:12] for name in "AB")
    assert (windy / steady).tolist() == pytest.approx(CLASSES[2:12])
