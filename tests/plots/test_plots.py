import datetime as dt

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from support import aermod, site
from support.aermod_cases import ONE, records
from support.files import STACK, problems
from support.submittals import run_text, stack

import emisfact
from emisfact import plots
from emisfact.models.aermod.syntax.flags import WIND_BOUNDS
from emisfact.outputs.drawing import wind


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    return emisfact.build_project(
        site.write(tmp_path_factory.mktemp("site")), only=["aermod", "calpuff5", "cube"]
    )


@pytest.fixture(scope="module")
def pit(built):
    """g/s of PM2.5 from the group Pit, and τ, from the cube."""
    cube = built.project.cube(["RING", "PATCHES"]).sel(pollutant="PM2.5")
    return (cube["mean_rate"] * cube["factor"]).sum("source"), cube["tau"]


def axes():
    return Figure().subplots()


def steps(ax):
    return [patch.get_data().values for patch in ax.patches]


def test_heatmap_shows_the_cube(built, pit):
    ax = axes()
    assert plots.heatmap(built.project, pollutant="PM25", group="pit", days="Tue", ax=ax) is ax
    np.testing.assert_allclose(ax.collections[0].get_array(), pit[0].sel(dow=1))


def test_a_project_its_cube_and_its_aermod_file_plot_alike_with_zero_apart(built):
    expected = built.project.cube("SHED").sel(pollutant="NOx", dow=0, source="SHED")["factor"]
    for data in (
        built.project,
        built.project.cube(),
        built.folder / "cube.nc",
        built.folder / "aermod" / "NOX.inc",
    ):
        mesh = plots.heatmap(data, source="SHED", ax=axes()).collections[0]
        np.testing.assert_allclose(
            mesh.get_array().filled(0), expected * 2 * 907_184.74 / 8784 / 3600, rtol=1e-7
        )
        assert (mesh.get_array().mask == (expected == 0)).all()
        assert np.abs(np.subtract(mesh.cmap.get_bad(), mesh.cmap(0.0))).max() > 0.25


@pytest.mark.parametrize(
    ("cycle", "kept"), [("day", ["hour"]), ("week", ["dow", "hour"]), ("year", ["month"])]
)
def test_stacked_profiles_add_up_to_the_cube(built, pit, cycle, kept):
    ax = plots.profile(built.project, pollutant="PM2.5", group="Pit", cycle=cycle, ax=axes())
    rates, tau = pit
    expected = (
        rates.weighted(tau).mean([dim for dim in tau.dims if dim not in kept]).transpose(*kept)
    )
    np.testing.assert_allclose(steps(ax)[-1], expected.values.ravel())
    assert {text.get_text() for text in ax.get_legend().get_texts()} == {"Loader", "Wind"}


def test_the_year_view_shows_every_hour(tmp_path):
    project = site.write(tmp_path, top=site.REAL_CALENDAR, activity=site.DATED_ACTIVITY)
    shown = plots.year_view(project, source="SHED", ax=axes()).collections[0].get_array()
    np.testing.assert_allclose(shown.filled(0).T.ravel(), site.source_rates("SHED", "NOx", True))


def test_schemes_beside_the_true_profile(built):
    true, aermod, calpuff5, _ = steps(plots.schemes(built.project, source="SHED", ax=axes()))
    np.testing.assert_allclose(aermod, true)
    assert calpuff5[[12, 156]] == pytest.approx([true[12] * 262 / 366] * 2)


def test_the_map_has_each_models_pieces_and_their_emission_per_area(built):
    density = 9 * 907_184.74 / 8784 / 3600 / 20_000
    for model, count in ((None, 1), ("aermod", 2), ("calpuff5", 4)):
        polygons = plots.source_map(
            built.project, source="RING", model=model, ax=axes()
        ).collections[0]
        assert polygons.get_array().tolist() == pytest.approx([density] * count)


def test_thirty_emitters_with_awkward_names(tmp_path):
    names = ["$x$", r"$\bad{$", "_first", *(f"Emitter {n}" for n in range(27))]
    project = emisfact.make_project(
        name="$a^$",
        crs=26913,
        inventory=pd.DataFrame({"emitter": names, "group": "$g_$", "NOx (tpy)": range(30, 0, -1)}),
        activity=pd.DataFrame({"emitter": ["*"], "hours": ["all"]}),
        sources=pd.DataFrame([STACK | {"id": "S", "group": "$g_$"}]),
    )
    labels = [
        text.get_text() for text in plots.profile(project, ax=axes()).get_legend().get_texts()
    ]
    assert (labels[0], labels[-3:], len(labels)) == ("21 others", names[2::-1], 10)
    assert len(plots.save(project, tmp_path, group="$g_$")) == 5


@pytest.mark.parametrize(
    ("name", "start"), [("p.png", b"\x89PNG"), ("p.svg", b"<?xml"), ("p.pdf", b"%PDF")]
)
def test_formats(built, run, tmp_path, name, start):
    assert run("plot", built.folder / "calpuff5" / "sources.inp", "-o", tmp_path / name).status == 0
    assert (tmp_path / name).read_bytes().startswith(start)


def test_every_kind_for_a_cube_and_a_deck(built, tmp_path):
    for name in ("cube.nc", "aermod/PM25.inc"):
        assert len(plots.save(built.folder / name, tmp_path)) == 4


@pytest.mark.parametrize(
    "options",
    [
        {"group": "Pot"},
        {"pollutant": "CO"},
        {"kinds": ["pie"]},
        {"format": "gif"},
        {"kinds": ["year"], "year": 1999},
    ],
)
def test_bad_choices(built, tmp_path, options):
    assert problems(plots.save, built.project, tmp_path, **options)[0].remedy


def test_one_day_of_records_is_drawn_at_its_own_rate(tmp_path):
    (tmp_path / "h.txt").write_text(records("A", rate="100 400 5"), "utf-8")
    (tmp_path / "k.inc").write_text(ONE + "SO HOUREMIS h.txt A\n", "utf-8")
    assert steps_of(plots.profile(tmp_path / "k.inc", ax=axes())) == [100] * 24
    year = plots.profile(tmp_path / "k.inc", cycle="year", ax=axes())
    assert (steps_of(year)[0], legend_of(year)) == (100, ["A", "Unknown"])
    cells = plots.heatmap(tmp_path / "k.inc", ax=axes()).collections[0].get_array()
    assert cells.compressed().tolist() == [100] * 24


def steps_of(ax):
    return ax.patches[0].get_data().values.tolist()


def legend_of(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_an_unknown_mass_is_not_drawn_as_none(tmp_path):
    area = "SO LOCATION {0} AREA {1} 0 0\nSO SRCPARAM {0} 1.0E-05 0 50 50\n"
    path = tmp_path / "k.inc"
    path.write_text(
        area.format("W", 0) + area.format("P", 100) + "SO EMISFACT W WSPEED 6*1\n", "utf-8"
    )
    assert legend_of(plots.source_map(path, ax=axes())) == ["Area", "Unknown"]
    assert legend_of(plots.profile(path, source="W", ax=axes())) == ["Unknown"]
    assert len(plots.save(path, tmp_path / "plots", source="W", format="svg")) == 4


def test_the_wind_is_drawn_where_rates_follow_it(tmp_path):
    aermod.write_weather(tmp_path, dt.date(2024, 1, 1), 1)
    weather = (tmp_path / "w.sfc").read_text("utf-8").replace(" 4.00 ", " 9.00 ", 6)
    (tmp_path / "w.sfc").write_text(weather.replace(" 4.00 ", " 0.00 ", 2), "utf-8")
    path = tmp_path / "run.inp"
    path.write_text(aermod.run_text(ONE + "SO EMISFACT A WSPEED 0 0 1 0 8 0", {"ALL": ""}), "utf-8")
    assert "OTHER_wind.svg" in [p.name for p in plots.save(path, tmp_path / "plots", format="svg")]
    audit = emisfact.audit_file(path)
    rates = audit.totals.rates(list(audit.deck.sources[0].emissions.values()))
    hours, mass = wind.class_shares(rates, audit.totals.calendar, WIND_BOUNDS)
    assert (hours * 24).tolist() == pytest.approx([0, 0, 16, 0, 6, 0, 2])
    assert mass.tolist() == pytest.approx([0, 0, 0.25, 0, 0.75, 0, 0])


def test_the_year_asked_for_beats_one_that_a_run_only_suggests(tmp_path):
    (tmp_path / "a.inp").write_text(run_text(stack()), "utf-8")  # SURFDATA names 2021.
    shown = plots.year_view(tmp_path / "a.inp", year=2024, ax=axes()).collections[0].get_array()
    assert shown.size == 366 * 24
