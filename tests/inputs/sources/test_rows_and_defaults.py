"""What a source takes from its row, and what from its group or from the row that it changes."""

import pytest
from support.files import problems
from support.plant import codes, load

INVENTORY = "emitter,NOx (tpy)\nK,10\n"
STACK = "x,y,elevation,height (m),temperature (K),velocity (m/s),diameter (m)"
VALUES = "583000,4815000,0,10,400,10,1"
COOLER = ",,,,350,,"


def project_of(folder, sources, group="", inputs="", **tables):
    """The project, or that of its first scenario. `group` are the lines of [groups.K]."""
    inputs = f"{inputs}\n[groups.K]\n{group}"
    found = load(folder, "", inputs, **{"inventory": INVENTORY, "sources": sources} | tables)
    return next(iter(found.values()))


@pytest.mark.parametrize(
    ("heading", "cell", "of_group", "outlet"),
    [
        ("capped", "no", "capped", "vertical"),
        ("capped", "uncapped", "capped", "vertical"),
        ("capped", "", "capped", "capped"),
        ("capped", "no", "horizontal", "horizontal"),
        ("type", "POINTCAP", "horizontal", "capped"),
        ("type", "point", "horizontal", "horizontal"),
        ("outlet", "vertical", "capped", "vertical"),
    ],
)
def test_a_rows_outlet_comes_before_its_groups(tmp_path, heading, cell, of_group, outlet):
    sources = f"id,{STACK},{heading}\nK,{VALUES},{cell}\n"
    (source,) = project_of(tmp_path, sources, f'outlet = "{of_group}"').emissions.sources
    assert source.outlet == outlet


@pytest.mark.parametrize(
    ("heading", "cell", "outlet", "assumed"),
    [
        ("type", "point", "horizontal", ["outlet-kept"]),
        ("type", "POINTCAP", "capped", []),
        ("capped", "no", "horizontal", []),
        ("horizontal", "no", "vertical", []),
    ],
)
def test_a_change_keeps_an_outlet_that_it_does_not_name(tmp_path, heading, cell, outlet, assumed):
    sources = (
        f"id,scenario,{STACK},outlet,{heading}\nK,,{VALUES},horizontal,\n"
        f"K,low,{COOLER},,{cell}\nK,high,{COOLER},,\n"
    )
    project = project_of(tmp_path, sources)
    assert (project.emissions.sources[0].outlet, codes(project.assumptions)) == (outlet, assumed)


@pytest.mark.parametrize(
    ("rows", "code"),
    [
        (f"K,low,{COOLER},volume", "change-needs-position"),
        (f"K,,583100,4815000,0,10,400,10,1,\nK,low,{COOLER},", "several-sources-to-change"),
    ],
)
def test_a_change_that_cannot_be_made_is_refused(tmp_path, rows, code):
    sources = f"name,scenario,{STACK},type\nK,,{VALUES},\n{rows}\n"
    assert codes(problems(project_of, tmp_path, sources)) == [code]


@pytest.mark.parametrize(
    ("order", "height", "assumed"),
    [(("all", "loads"), 30, []), (("loads", "all"), 10, ["change-misses-scenarios"])],
)
def test_a_change_for_all_scenarios_reaches_each_or_says_so(tmp_path, order, height, assumed):
    project = project_of(
        tmp_path,
        f"id,{STACK}\nK,{VALUES}\n",
        inputs='sources = ["sources.csv", "{}.csv", "{}.csv"]'.format(*order),
        all="id,scenario,height (m)\nK,,30\n",
        loads="id,scenario,temperature (K)\nK,low,350\nK,high,450\n",
    )
    assert (project.emissions.sources[0].height, codes(project.assumptions)) == (height, assumed)


def test_a_rows_sides_come_before_its_groups(tmp_path):
    sources = "id,type,x,y,elevation,height,side\nK,area,583000,4815000,0,1,100\n"
    (source,) = project_of(tmp_path, sources, "x_length = 10\ny_length = 20").emissions.sources
    assert source.area == pytest.approx(100 * 100)


@pytest.mark.parametrize("group", ["width = 10", 'width = 10\ntype = "line"'])
def test_two_ends_are_a_line_if_the_group_gives_the_width(tmp_path, group):
    sources = (
        "id,x,y,x2,y2,elevation,height,sigma_y,sigma_z\nK,583000,4815000,583300,4815400,0,1,3,2"
    )
    (source,) = project_of(tmp_path, sources, group).emissions.sources
    assert (source.kind, source.area) == ("line", pytest.approx(500 * 10))


def test_a_note_gives_the_flows_unit_though_the_first_flow_only_checks_a_velocity(tmp_path):
    # 10 m/s through a diameter of 1 m is 7.854 m3/s, or 16,642 ft3/min.
    sources = (
        f"Flows are in acfm.\nid,group,{STACK},flow\nA,K,{VALUES},16642\n"
        "B,K,583100,4815000,0,10,400,,1,16642\n"
    )
    project = project_of(tmp_path, sources)
    assert [source.velocity for source in project.emissions.sources] == pytest.approx(
        [10, 10], rel=1e-4
    )
    assert not project.assumptions


def test_a_flow_is_compared_though_its_heading_has_no_slash(tmp_path):
    project = project_of(tmp_path, f"id,{STACK},flow_m3s\nK,{VALUES},30\n")
    assert codes(project.assumptions) == ["flow-differs-from-velocity"]


@pytest.mark.parametrize("position", ["-105,0", "500000,0"])
def test_degrees_are_degrees_whatever_system_the_other_files_have(tmp_path, position):
    # The central meridian of UTM zone 13 crosses the equator at 500,000 m east, 0 m north.
    sources = f"id,{STACK.replace('x,y', 'lon,lat')}\nK,{position},0,10,400,10,1\n"
    project = project_of(tmp_path, sources, inputs='sources_crs = "EPSG:26913"')
    assert project.emissions.sources[0].geometry.coords[0] == pytest.approx((500000, 0), abs=0.01)


def test_an_inventory_by_the_ids_of_a_layer_is_told_to_make_them_groups(tmp_path):
    (tmp_path / "yard.geojson").write_text(
        '{"type": "FeatureCollection", "features": [{"type": "Feature", "properties": {"id": "K",'
        ' "height": 1, "sigma_y": 2, "sigma_z": 1},'
        ' "geometry": {"type": "Point", "coordinates": [-104, 43.5]}}]}',
        "utf-8",
    )
    (error,) = problems(load, tmp_path, "", 'sources = "yard.geojson"', inventory=INVENTORY)
    cure = 'columns = { group = "id" }'
    assert cure in error.remedy
    inputs = f'sources = {{ file = "yard.geojson", {cure} }}'
    (source,) = load(tmp_path, "", inputs, inventory=INVENTORY)[None].emissions.sources
    assert (source.id, source.group) == ("K", "K")
