"""Sources that a copy gains get what the run's options demand."""

import pytest
from support import aermod, aermod_runs
from support.files import problems
from support.small_runs import build, cards_of, stack, write_run

from emisfact.models.aermod.read import run as run_reader

POINT = "point,{},4815000,0,20,400,8,1,,"
FAR_STACK = POINT.format(583500)
ROAD = 'line,,,0,2,,,,8,"LINESTRING (583500 4815000, 583600 4815000)"'
OZONE = {"label": "NO2 H1H", "options": "CONC OLM", "control": "CO OZONEVAL 40 PPB"}
DEFAULT_RATIO = OZONE | {"control": "CO OZONEVAL 40 PPB\nCO NO2STACK 0.1"}
PSD = DEFAULT_RATIO | {
    "options": "CONC PVMRM PSDCREDIT",
    "groups": {},
    "outputs": "OU RECTABLE 1 1",
}
CITY = {"control": "CO URBANOPT 100000"}
HBP = {"options": "CONC HBP"}
LIKE = 'like = { G1 = "s1" }'
# The run, the setting, the cards that NEW gets in their order, and the number of assumptions.
CASES = {
    "shared particles": ({"cards": "SO METHOD_2 S1-S2 0.5 2"}, "", ["METHOD_2 NEW 0.5 2"], 1),
    "named particles": (
        {"cards": "SO METHOD_2 S1 0.5 2\nSO METHOD_2 S2 0.9 1"},
        LIKE,
        ["METHOD_2 NEW 0.5 2"],
        0,
    ),
    "shared ratio": (OZONE | {"cards": "SO NO2RATIO S1-S2 0.3"}, "", ["NO2RATIO NEW 0.3"], 1),
    "default ratio": (DEFAULT_RATIO | {"cards": "SO NO2RATIO S1 0.3\nSO OLMGROUP ALL"}, "", [], 0),
    "first OLM group": (
        DEFAULT_RATIO | {"cards": "SO OLMGROUP A S1\nSO OLMGROUP B S2"},
        LIKE,
        ["OLMGROUP A NEW S1"],
        0,
    ),
    "first PSD group": (
        PSD | {"cards": "SO PSDGROUP INCRCONS S1\nSO PSDGROUP NONRBASE S2"},
        LIKE,
        ["PSDGROUP INCRCONS NEW"],
        0,
    ),
    "all urban": (CITY | {"cards": "SO URBANSRC ALL"}, "", [], 0),
    "each urban": (CITY | {"cards": "SO URBANSRC S1 S2"}, "", ["URBANSRC NEW"], 1),
    "some urban": (CITY | {"cards": "SO URBANSRC S1"}, "", [], 1),
    "each buoyant": (HBP | {"cards": "SO HBPSRCID S1 S2"}, "", ["HBPSRCID NEW"], 1),
    "some buoyant": (HBP | {"cards": "SO HBPSRCID S1"}, "", [], 1),
    "all buoyant": (HBP | {"cards": "SO HBPSRCID ALL"}, "", [], 0),
    "no group of all": ({"groups": {"OLD": "S1-S2"}}, "", ["SRCGROUP G1 NEW"], 0),
    "caught by a range": ({"groups": {"ALL": "", "OLD": "A-Z9"}}, "", [], 1),
}


def with_new_source(folder, run, settings="", new=FAR_STACK):
    write_run(folder, sources=stack("S1") + stack("S2", 1), **run)
    name = "NOX" if "label" in run else "PM10"
    rows, hours = {"S1": POINT.format(583000), "NEW": new}, dict.fromkeys(["S1", "NEW"], "all")
    return build(folder, [name], settings=settings, hours=hours, new=rows), name


@pytest.mark.parametrize("case", CASES)
def test_an_added_source_gets_its_cards(tmp_path, case):
    run, settings, expected, assumptions = CASES[case]
    result, name = with_new_source(tmp_path, run, settings)
    assert [card for card in cards_of(result, name) if "NEW" in card.split()][2:] == expected
    assert len(result.assumptions) == assumptions


@aermod.needs_aermod
@pytest.mark.parametrize("case", CASES)
def test_aermod_runs_the_copy(tmp_path, case):
    result, name = with_new_source(tmp_path, *CASES[case][:2])
    assert not aermod.execute(result.folder / "aermod" / f"{name}.inp")


@pytest.mark.parametrize(
    ("case", "code"), [("named particles", "E242"), ("first PSD group", "E317")]
)
def test_a_demand_that_the_run_does_not_settle_is_refused(tmp_path, case, code):
    (problem,) = problems(with_new_source, tmp_path, CASES[case][0])
    assert code in problem.cause
    assert 'like = { "G1" = "____" }, with an id such as S1' in problem.remedy


def test_all_buoyant_plumes_include_an_added_stack(tmp_path):
    result, name = with_new_source(tmp_path, CASES["all buoyant"][0])
    keywords = [card.split()[0] for card in cards_of(result, name)]
    assert keywords[: keywords.index("HBPSRCID")].count("LOCATION") == 3


def test_an_rline_cannot_join_a_run_for_deposition(tmp_path):
    run = CASES["shared particles"][0] | {"options": "DDEP"}
    (problem,) = problems(with_new_source, tmp_path, run, 'roads = "rline"', ROAD)
    assert "E251" in problem.cause


def test_a_source_under_two_ids_is_an_assumption(tmp_path):
    result, _ = with_new_source(tmp_path, {}, new=POINT.format(583051))
    (assumption,) = result.assumptions
    assert assumption.cause.endswith("both emit in the copy: NEW and S2.")


def test_unit_rates_give_each_group_its_own_results(tmp_path):
    result, name = with_new_source(tmp_path, {}, "unit_rates = true")
    groups = [card for card in cards_of(result, name) if card.startswith("SRCGROUP")]
    assert groups == ["SRCGROUP ALL", "SRCGROUP G0 S1", "SRCGROUP G1 NEW"]
    (problem,) = problems(with_new_source, tmp_path, {"groups": {"G0": "S2"}}, "unit_rates = true")
    assert "needs a group G0" in problem.cause


@aermod.needs_aermod
@pytest.mark.parametrize("name", aermod_runs.RUNS)
def test_aermod_runs_copies_of_runs_that_use_every_card(tmp_path, name):
    deck = run_reader.read(aermod_runs.write(tmp_path, aermod_runs.RUNS[name]))
    first = deck.sources[0].id
    hours = {s.id: "all" if s.type == "SWPOINT" else "06:00-18:00" for s in deck.sources}
    pollutants = [deck.pollutants[0], *["CO"] * (name != "increment")]
    changed = build(tmp_path, pollutants, hours=hours)
    for path in changed.folder.glob("aermod/*.inp"):
        assert not aermod.execute(path)
    like, rows = f'like = {{ NEW = "{first}" }}', {"NEW": FAR_STACK}
    added = build(tmp_path, pollutants, hours={"NEW": "06:00-18:00"}, new=rows, settings=like)
    for path in added.folder.glob("aermod/*.inp"):
        assert not aermod.execute(path)
