import datetime as dt
import math
import re

import pandas as pd
import pytest
import shapely
from support import aermod
from support.files import MODELS, problems
from support.typed import assumptions, typed_project

import emisfact

X, Y = 583000, 4815000
STACK = "height|temperature|velocity|diameter"


def table(headings, *rows, title=""):
    """Cells are separated by bars. Each source is at the same place, in group G."""
    lines = [f"id|group|x|y|elevation|{headings}"]
    lines += [f"S{number}|G|{X}|{Y}|0|{row}" for number, row in enumerate(rows)]
    lines = [title, *lines] if title else lines
    return "\n".join(",".join(f'"{cell}"' for cell in line.split("|")) for line in lines)


def cards(project, folder):
    assert emisfact.build_project(project, folder / "out", only=MODELS).passed
    text = (folder / "out/aermod/NOX.inc").read_text("utf-8")
    kind = re.search(r"SO LOCATION \S+ +(\S+)", text)[1]
    return kind, [float(word) for word in re.search(r"SO SRCPARAM \S+ +(.*)", text)[1].split()]


@pytest.mark.parametrize(
    ("headings", "row", "expected"),
    [
        # 10,000 ft3/min through 3.1416 ft2 is 53.05 ft/s.
        ("Height (ft)|Temp (F)|Flow (acfm)|Diameter (in)", "30|350|10000|24", {"velocity": 16.170}),
        ("height|temp|Exhaust flow|diameter", "9|400|3600 m3/h|1", {"velocity": 4 / math.pi}),
        (f"{STACK}|Flow (m3/s)", "9|400|10|1|7.9", {"velocity": 10}),
        (f"{STACK}|Flow (Nm3/h)", "9|400|10|1|99", {"velocity": 10}),
        ("height|temp|flow (m3/s)|length|width", "9|400|6|1|2", {"velocity": 3, "diameter": 1.596}),
        ("height|Temp (F)|velocity (m/s)|diameter", "9 m|-460|1|1 m", {"temperature": 0}),
        ("height|side|vertical size", "2.15|8.6|4.3", {"sigma_y": 2, "sigma_z": 2}),
        (
            "height|length|width|vertical size|mounting",
            "9|17.2|4.3|4.3|elevated",
            {"sigma_y": 2, "sigma_z": 1},
        ),
        ("type|height|side|building height", "volume|9|4.3|8.6", {"sigma_y": 1, "sigma_z": 4}),
        ("side|vertical size|mounting", "4.3|8.6|surface", {"height": 4.3, "sigma_z": 4}),
        ("type|height|x2|y2|width", f"line|1|{X + 30}|{Y + 40}|10", {"area": 500}),
        ("height|wkt", f"1|POLYGON (({X} {Y}, {X + 4} {Y}, {X} {Y + 3}))", {"area": 6}),
        ("type|height|Diameter (ft)|sigma_z", "circle|1 m|100|0", {"area": 729.66}),
    ],
)
def test_what_is_certain(tmp_path, headings, row, expected):
    project = typed_project(tmp_path, sources=table(headings, row))
    (source,) = project.emissions.sources
    assert {name: getattr(source, name) for name in expected} == pytest.approx(expected, rel=3e-4)
    assert not project.warnings


@pytest.mark.parametrize(
    ("heading", "cell", "kind"),
    [
        ("type", "capped", "POINTCAP"),
        ("type", "POINTHOR", "POINTHOR"),
        ("Stack type", "Vertical with rain cap", "POINTCAP"),
        ("Stack type", "Vertical, no rain cap", "POINT"),
        ("Orientation", "H", "POINTHOR"),
        ("Rain cap?", "Yes", "POINTCAP"),
        ("Horizontal", "N", "POINT"),
    ],
)
def test_outlets(tmp_path, heading, cell, kind):
    project = typed_project(tmp_path, sources=table(f"{STACK}|{heading}", f"9|400|10|1|{cell}"))
    assert not project.warnings
    assert cards(project, tmp_path) == (kind, [1, 9, 400, 10, 1])


def test_a_rectangle_turns_clockwise_about_its_corner(tmp_path):
    project = typed_project(
        tmp_path, sources=table("height|x_length|y_length|angle", "2|40|10|90°")
    )
    assert project.emissions.sources[0].geometry.bounds == pytest.approx(
        (X, Y - 40, X + 10, Y), abs=1e-6
    )
    assert cards(project, tmp_path) == ("AREA", [1 / 400, 2, 40, 10, 90, 0])


def test_a_rectangle_about_its_centre_with_its_groups_values(tmp_path):
    group = {"x_length": "100 ft", "y_length": 10, "angle": 330, "anchor": "centre", "type": "area"}
    project = typed_project(
        tmp_path, sources=table("height", "2"), groups={"G": group}, strict=True
    )
    (source,) = project.emissions.sources
    assert source.geometry.centroid.distance(shapely.Point(X, Y)) < 1e-6
    assert (source.area, source.geometry.area) == pytest.approx((304.8, 304.8))
    assert cards(project, tmp_path)[1][2:5] == [30.48, 10, -30]


def test_a_circle_keeps_its_area(tmp_path):
    project = typed_project(tmp_path, sources=table("height|radius", "2|10"))
    assert project.emissions.sources[0].geometry.area == pytest.approx(100 * math.pi)
    assert cards(project, tmp_path) == ("AREACIRC", pytest.approx([0.01 / math.pi, 2, 10, 20, 0]))


@pytest.mark.parametrize(
    ("headings", "row", "causes"),
    [
        (
            "Height (ft)|Temp|Velocity (ft/s)|Diameter",
            "30|900|150|8",
            ["'Temp' has no unit, and is read in K", "'Diameter' has no unit, and is read in m"],
        ),
        (STACK, "30 ft|ambient|0|2", ["'diameter' has no unit"]),
        (STACK, "9|250|10|1", ["250 is likelier to be in F"]),
        (STACK, "9|400|3000|1", ["3000 is likelier to be in ft/s"]),
        ("height|temp|flow|diameter", "9|400|20|1", ["'flow' has no unit, and is read in m3/s"]),
        (f"{STACK}|flow (m3/s)", "9|400|10|1|15.708", ["give 20 m/s, but the velocity is 10 m/s"]),
        (
            "height (m)|temp (F)|velocity (m/s)|diameter (m)",
            "9|0|1|1",
            ["as 255 K, not as ambient"],
        ),
        (f"{STACK}|outlet", "9|400|10|1|goose neck", ["is read as horizontal"]),
        (f"{STACK}|Stack type", "9|400|10|1|steel", ["taken to be vertical"]),
        (f"{STACK}|Has raincap", "9|400|10|1|Y", ["says yes or no"]),
        (f"{STACK}|UTM zone", "9|400|10|1|12N", ["the row says zone 12"]),
        ("height|length|width", "2|40|10", ["length is taken to run north"]),
        ("height|side|vertical size", "9|4|2", ["clear of buildings"]),
        ("side|vertical size", "4|2", ["stand on the ground"]),
    ],
)
def test_what_is_assumed(tmp_path, headings, row, causes):
    found = assumptions(typed_project(tmp_path, sources=table(headings, row)))
    assert len(found) == len(causes), found
    assert all(cause in problem.cause for cause, problem in zip(causes, found, strict=True)), found


def test_naming_the_units_settles_them(tmp_path):
    text = table("Height (ft)|Temp|Velocity (ft/s)|Diameter", "30|900|150|8")
    columns = {"temperature (F)": "Temp", "diameter (in)": "Diameter"}
    project = typed_project(tmp_path, sources=text, options={"columns": columns}, strict=True)
    (source,) = project.emissions.sources
    assert (source.temperature, source.diameter) == pytest.approx((755.37, 0.2032), rel=1e-5)


@pytest.mark.parametrize(
    ("title", "values", "concerns"),
    [
        ("Table 4. Stacks (all heights in feet)", (9.144, 400, 10, 2), 3),
        (
            "All dimensions are in ft; temperatures in °F; velocity (m/s)",
            (9.144, 477.59, 10, 0.6096),
            0,
        ),
        ("Heights in metres, diameters in inches", (30, 400, 10, 0.0508), 2),
        ("Stacks (English units)", (30, 400, 10, 2), 4),
        ("Heights in feet were converted", (30, 400, 10, 2), 4),
        ("Stacks within 500 ft of the fence, in SI", (30, 400, 10, 2), 0),
    ],
)
def test_units_in_a_title(tmp_path, title, values, concerns):
    project = typed_project(tmp_path, sources=table(STACK, "30|400|10|2", title=title))
    (s,) = project.emissions.sources
    assert (s.height, s.temperature, s.velocity, s.diameter) == pytest.approx(values, rel=1e-5)
    assert len(assumptions(project)) == concerns


@pytest.mark.parametrize(
    ("headings", "row", "said"),
    [
        ("height|temp|Flow (scfm)|diameter", "9|400|900|1", "standard conditions"),
        ("height|temp|Flow (m3/s)|diameter", "9|400|9|0", "A flow needs a diameter"),
        ("type|height|temp|ExitGasVel_m|diameter", "point|9|400|9|1", "ExitGasVel_m"),
        (STACK, "9|-20|9|1", "is negative"),
        ("type|height", "area|1", "'x_length' and 'y_length', or 'radius'"),
        ("type|height|x_length", "area|1|5", "next to no size"),
        ("height|x_length|y_length|radius", "1|5|5|5", "both sides and a radius"),
        ("height|side|vertical size|mounting", "9|4|2|pole", "is not a mounting"),
    ],
)
def test_a_fault_down_a_column_is_one_error(tmp_path, headings, row, said):
    (problem,) = problems(typed_project, tmp_path, sources=table(headings, row, row, row))
    assert said in str(problem)


def test_a_gap_among_elevations(tmp_path):
    text = table(STACK, "9|400|9|1", "9|400|9|1").replace('"0"', '""', 1)
    (found,) = assumptions(typed_project(tmp_path, sources=text))
    assert found.cause.startswith("S0 will be placed at 0 m")


def test_one_file_is_both_inventory_and_sources(tmp_path):
    path = tmp_path / "permit.csv"
    path.write_text(
        "EPN,Pollutant,Emissions (tpy),x,y,elevation,height,temp,velocity,diameter\n"
        f"K1,NOx,3,{X},{Y},0,9,400,9,1\nK1,CO,2,{X},{Y},0,9,400,9,1\n"
        f"K2,NOx,1,{X + 9},{Y},0,7,400,9,1\n",
        "utf-8",
    )
    project = emisfact.make_project(
        crs=26913,
        years=2025,
        inventory={"file": str(path), "columns": {"group": "EPN"}},
        sources={"file": str(path), "columns": {"id": "EPN"}},
        activity=pd.DataFrame({"emitter": ["*"], "hours": ["24/7"]}),
    )
    assert not project.warnings
    assert [(s.id, s.group, s.height) for s in project.emissions.sources] == [
        ("K1", "K1", 9),
        ("K2", "K2", 7),
    ]
    assert (project.emissions.annual_mass / 907184.74).round(9).tolist() == [[3, 2], [1, 0]]


@aermod.needs_aermod
@pytest.mark.parametrize(
    ("headings", "row", "wkt"),
    [  # A turn of 36.87° has a sine of 0.6 and a cosine of 0.8.
        (
            "x_length|y_length|angle",
            "100|25|36.8699",
            shapely.Polygon([(X, Y), (X + 15, Y + 20), (X + 95, Y - 40), (X + 80, Y - 60)]).wkt,
        ),
        ("radius", "40", shapely.Point(X, Y).buffer(40, quad_segs=24).wkt),
    ],
)
def test_aermod_treats_an_area_by_dimensions_as_its_polygon(tmp_path, headings, row, wkt):
    found = []
    for name, text in (
        ("dimensions", table(f"height|sigma_z|{headings}", f"2|1|{row}")),
        ("polygon", table("height|sigma_z|wkt", f"2|1|{wkt}")),
    ):
        project = typed_project(tmp_path, sources=text, years=2024)
        folder = emisfact.build_project(project, tmp_path / name, only=["aermod"]).folder / "aermod"
        aermod.write_weather(folder, dt.date(2024, 1, 1), 1)
        run = aermod.run_text(
            (folder / "NOX.inc").read_text("utf-8"), {"G": "S0"}, receptor=(X + 250, Y - 30)
        )
        (folder / "run.inp").write_text(run, "utf-8")
        assert not aermod.execute(folder / "run.inp")
        found.append(aermod.concentration(folder, "G")[0])
    assert found[0] == pytest.approx(found[1], rel=2e-3)
    assert found[0] > 1


@aermod.needs_aermod
def test_in_aermod_a_cap_or_a_side_outlet_lowers_the_plume(tmp_path):
    rows = [f"9|300|20|1|{outlet}" for outlet in ("vertical", "capped", "horizontal")]
    project = typed_project(tmp_path, sources=table(f"{STACK}|outlet", *rows), years=2024)
    folder = emisfact.build_project(project, tmp_path / "out", only=["aermod"]).folder / "aermod"
    aermod.write_weather(folder, dt.date(2024, 1, 1), 1)
    groups = {f"G{number}": f"S{number}" for number in range(3)}
    run = aermod.run_text((folder / "NOX.inc").read_text("utf-8"), groups, receptor=(X + 50, Y))
    (folder / "run.inp").write_text(run, "utf-8")
    assert not aermod.execute(folder / "run.inp")
    vertical, *others = (aermod.concentration(folder, group)[0] for group in groups)
    assert min(others) > 1.5 * vertical


ROAD = "type|x2|y2|width|vehicle_height", f"line|{X}|{Y + 500}|4|3"


@pytest.mark.parametrize(
    ("margin", "line", "plume"), [(6, 10, 10), ("10 ft", 7.048, 7.048), (0, 4, 4), (None, 4, 10)]
)
def test_a_roads_plume_has_one_width_in_every_model(tmp_path, margin, line, plume):
    groups = {} if margin is None else {"G": {"plume_margin": margin}}
    project = typed_project(tmp_path, sources=table(*ROAD), groups=groups)
    kind, (rate, height, width, _) = cards(project, tmp_path)
    assert kind == "LINE"
    assert (rate * 500 * line, height, width) == pytest.approx((1, 2.55, line))
    area, road = ((tmp_path / f"out/calpuff{n}/sources.inp").read_text("ascii") for n in (5, 7))
    east_km = [float(x) for x in re.search(r"XVERT = (.*) !", area)[1].split(",")]
    assert (max(east_km) - min(east_km)) * 1000 == pytest.approx(line, abs=0.07)  # single precision
    sigma_y = float(re.search(r"! X = (.*)", road)[1].split(",")[2])
    assert sigma_y * 2.15 == pytest.approx(plume)
    codes = [found.code for found in assumptions(project)]
    assert codes == ["road-width-differs-by-model"] * (line != plume)


def test_a_plumes_margin_in_a_column(tmp_path):
    headings, row = ROAD
    project = typed_project(tmp_path, sources=table(f"{headings}|plume_margin (m)", f"{row}|6"))
    (road,) = project.emissions.sources
    assert (road.width, road.sigma_y * 2.15, road.area) == pytest.approx((10, 10, 5000))
    assert not project.warnings
