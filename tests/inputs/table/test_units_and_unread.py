"""A unit is checked against all that its table says, and so is each column that is not read."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import ff10
from support.files import STACK, one_emitter, problems
from support.fixes import messages
from support.tables import assumptions, tons, write

import emisfact
from emisfact.common.units import is_unit, parse_unit
from emisfact.inputs.table.stated_units import contradicts


@pytest.mark.parametrize(
    ("unit", "stated", "expected"),
    [
        ("ton/yr", "kg/año", True),
        ("kg/hr", "kg/año", False),
        ("ton/yr", "kg", True),
        ("lb/yr", "lb/hr", True),
        ("tonne/yr", "tons", False),
        ("tonne/yr", "tpy", False),
        ("tonne/yr", "short tons", True),
        ("tpy", "metric tons CO2e", True),
        ("tonne/yr", "1000 t/Jahr", True),
        ("tonne/yr", "1000 kg/jaar", False),
        ("ton/yr", "tons/yr in 2020", False),
        ("lb/yr", "lb/MMBtu", True),
        ("lb/hr", "lb per 1000 gal", True),
        ("kg/yr", "kg/t product", True),
        ("ton/yr", "ppmvd", True),
        ("g/hp-hr", "g/hp-hr", False),
        ("m", "ft above grade", True),
        ("K", "F", True),
        ("C", "deg C", False),
        ("kg/yr", "estimated", False),
    ],
)
def test_which_units_contradict_a_heading(unit, stated, expected):
    assert contradicts(unit, stated) is expected


WORDS = st.sampled_from(["kg", "Tons", "T", "per", "year", "/", "1000", "scfm", "m3", "Kiln", "%"])


@given(st.lists(WORDS, min_size=1, max_size=4).map(" ".join))
def test_a_text_is_a_unit_just_if_it_is_parsed(text):
    try:
        parsed = parse_unit(text) is not None
    except emisfact.InputError:
        parsed = False
    assert is_unit(text) == parsed


@given(st.sampled_from(["kg", "lb", "g", "tonnes"]), st.sampled_from(["año", "Jahr", "rok"]))
def test_no_option_offers_a_mass_that_the_heading_does_not_state(tmp_path_factory, mass, time):
    folder = write(tmp_path_factory.mktemp("p"), f"emitter,CO ({mass}/{time})\nA,1\n")
    (problem,) = problems(tons, folder)
    named = [key for option in problem.fix.options for key in option.settings.get("columns", ())]
    assert named == [*(f"CO ({mass}/{per})" for per in ("yr", "day", "hr")), "CO (____)"]


@pytest.mark.parametrize(("ignore", "codes"), [("others", ["unit-column-unread"]), ("UOM", [])])
def test_only_its_own_name_settles_a_column_of_other_units(tmp_path, ignore, codes):
    options = f'columns = {{ "CO (tpy)" = "Amount" }}\nignore = "{ignore}"'
    write(tmp_path, "UOM,emitter,Amount\nLB,A,2\n", options)
    assert [assumption.code for assumption in assumptions(tmp_path)] == codes


@pytest.mark.parametrize(
    ("cells", "severities"),
    [
        (("4", "2"), ["assumption"]),
        (("30 ft", "<1"), ["assumption"]),
        (("gal", "m3"), ["assumption"]),
        (("Yes", "No"), ["assumption"]),
        (("Active", "Retired"), ["note"]),
        (("ton", "tons"), []),
    ],
)
def test_an_unread_column_is_weighed_by_what_it_holds_and_shows_it(tmp_path, cells, severities):
    table = "emitter,pollutant,Other,mass (tpy)\nA,CO,{},1\nB,CO,{},2\n".format(*cells)
    found = messages(write(tmp_path, table), "inventory")
    assert [problem.severity for problem in found] == severities
    assert all(f"'Other' ({', '.join(cells)})" in problem.cause for problem in found)
    assert not messages(write(tmp_path, table, 'ignore = "Other"'), "inventory")


def test_every_column_that_an_answer_would_ignore_is_shown(tmp_path):
    names, values = ",".join(f"Q{n}" for n in range(20)), ",".join(map(str, range(100, 120)))
    (problem,) = assumptions(write(tmp_path, f"emitter,pollutant,mass,{names}\nA,CO,1,{values}\n"))
    assert len(problem.fix.options[0].settings["ignore"]) == 20
    assert all(f"'Q{n}' ({100 + n})" in str(problem) for n in range(20))


def test_a_name_of_several_columns_fills_an_outline(tmp_path):
    table = "Site,Stack,CO\n10,1,4\n,2,5\n20,1,6\nTotal,,15\n"
    write(tmp_path, table, 'columns = { emitter = ["Site", "Stack"] }')
    assert tons(tmp_path) == {("10_1", "CO"): 4, ("10_2", "CO"): 5, ("20_1", "CO"): 6}


def test_a_pollutant_is_known_by_its_name_and_not_its_code(tmp_path):
    write(tmp_path, "emitter,Pollutant Name,Pollutant#,mass\nA,Benzene,71432,4\n")
    assert (tons(tmp_path), assumptions(tmp_path)) == ({("A", "Benzene"): 4}, ())


def test_a_value_that_where_not_never_meets_is_an_assumption(tmp_path):
    write(tmp_path, "emitter,CO\nA,1\nB,2\n", 'where_not = { emitter = ["B", "Z"] }')
    assert tons(tmp_path) == {("A", "CO"): 1}
    assert [assumption.about for assumption in assumptions(tmp_path)] == ["Z"]


def test_a_cap_is_read_by_its_name_and_each_unknown_word_is_reported():
    words = ["Open", "Flapper", "Rain Cap", "Uncapped"]
    project = one_emitter(sources=[STACK | {"id": word, "Rain Cap": word} for word in words])
    outlets = [source.outlet for source in project.emissions.sources]
    assert outlets == ["vertical", "vertical", "capped", "vertical"]
    assert [assumption.about[1] for assumption in project.assumptions] == ["open", "flapper"]


@pytest.mark.parametrize(
    ("heading", "speed"), [("Vel_ms", 10), ("Vel_mps", 10), ("Vel_fts", 3.048)]
)
def test_a_speed_may_lack_its_slash(heading, speed):
    stack = {name: value for name, value in STACK.items() if name != "velocity"}
    project = one_emitter(sources=[stack | {"id": "S", heading: 10}])
    assert project.emissions.sources[0].velocity == pytest.approx(speed)


def test_a_line_has_all_its_vertices():
    road = {"id": "R", "type": "line", "elevation": 0, "height": 2, "width": 10}
    road |= {"X1": 583000, "Y1": 4815000, "X2": 583100, "Y2": 4815000, "X3": 583100, "Y3": 4815900}
    project = one_emitter(sources=[road])
    assert (project.emissions.sources[0].geometry.length, project.assumptions) == (1000, ())


def test_a_slivers_mass_goes_to_the_rest_of_its_polygon(tmp_path):
    square = "583000 4815000, 583100 4815000, 583100 4815100, 583000 4815100, 583000 4815000"
    sliver = "583200 4815000, 583200.15 4815000, 583200.15 4815000.001, 583200 4815000"
    area = {
        "id": "P",
        "elevation": 0,
        "height": 2,
        "wkt": f"MULTIPOLYGON ((({square})), (({sliver})))",
    }
    result = emisfact.build_project(one_emitter(sources=[area]), tmp_path, only=["aermod"])
    cards = (tmp_path / "aermod" / "NOX.inc").read_text("utf-8").splitlines()
    (card,) = (line.split() for line in cards if "SRCPARAM" in line and line[:2] != "**")
    assert result.passed
    assert float(card[card.index("SRCPARAM") + 2]) == pytest.approx(1 / 10_000)


def test_ff10_codes_may_end_in_a_decimal_and_moved_headings_are_named(tmp_path):
    path = tmp_path / "p.csv"
    settings = {"crs": "EPSG:26913", "inventory": path, "activity": tmp_path / "a.csv"}
    (tmp_path / "a.csv").write_text("emitter,hours\n*,all\n", "utf-8")
    path.write_text(ff10.text("POINT", [ff10.STACK | {4: 1001.0, 6: 21.0, 17: 5.0}]), "utf-8")
    (source,) = emisfact.make_project(**settings).emissions.sources
    assert (source.id, source.outlet) == ("1001_21", "capped")
    path.write_text(f"#FORMAT=FF10_POINT\nann_value,poll{',x' * 23}\n1,NOX{',x' * 23}\n", "utf-8")
    assert problems(emisfact.make_project, **settings)[0].code == "ff10-moved-column"
