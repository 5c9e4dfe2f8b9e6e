"""The symbols, labels and receptors of the report's maps and of the plotted ones."""

import math
from itertools import combinations

import numpy as np
import pytest
import shapely
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from support.aermod import execute, needs_aermod, run_text, write_weather
from support.calpuff import control_file, source_groups
from support.weather import FIRST_DAY

from emisfact import plots
from emisfact.models.detect import read_deck
from emisfact.outputs.drawing.maps import SourceLabels
from emisfact.outputs.drawing.plot_data import Footprint
from emisfact.outputs.report.site_map import site_map

CARDS = """SO LOCATION A POINT 1000 2000 0
SO SRCPARAM A 1 10 400 5 1
SO LOCATION B VOLUME 1005 2000 0
SO SRCPARAM B 1 3 2 2
SO LOCATION C AREA 1100 2100 0
SO SRCPARAM C 0.0001 0 50 50
SO LOCATION D LINE 1000 2100 1090 2200 0
SO SRCPARAM D 0.0001 0 8"""
RECEPTORS = """RE DISCCART 900 1900
RE DISCPOLR A 300 90
RE GRIDCART G STA
RE GRIDCART G XYINC 0 2 10 5 2 20
RE GRIDCART G END
RE GRIDCART H STA
   GRIDCART H XPNTS 7 8
   GRIDCART H YPNTS 9
RE GRIDCART H END
RE GRIDPOLR P STA
RE GRIDPOLR P ORIG B
RE GRIDPOLR P DIST 100
RE GRIDPOLR P GDIR 2 90 90
RE GRIDPOLR P END
RE GRIDPOLR Q STA
RE GRIDPOLR Q ORIG 50 60
RE GRIDPOLR Q DIST 10 20
RE GRIDPOLR Q DDIR 270
RE GRIDPOLR Q END"""
POSITIONS = [
    *((900, 1900), (1300, 2000), (0, 5), (10, 5), (0, 25), (10, 25), (7, 9), (8, 9)),
    *((1105, 2000), (1005, 1900), (40, 60), (30, 60)),
]


@pytest.fixture
def run_file(tmp_path):
    text = run_text(CARDS, {"ALL": ""}, FIRST_DAY.year, (0, 0))
    write_weather(tmp_path, FIRST_DAY, 1)
    (tmp_path / "run.inp").write_text(text.replace("RE DISCCART 0 0", RECEPTORS), "ascii")
    return tmp_path / "run.inp"


def random_site(seed):
    """Sources of all kinds in a few clusters, some of them in the very same place."""
    rng = np.random.default_rng(seed)
    centres, footprints = rng.uniform(0, 2000, (3, 2)), {}
    for number in range(rng.choice([3, 12, 40, 150])):
        x, y = centres[rng.integers(3)] + rng.normal(0, rng.choice([0, 5, 300]), 2)
        kind = rng.choice(["point", "volume", "area", "line"])
        shape = {
            "area": shapely.box(x, y, x + 90, y + 60),
            "line": shapely.LineString([(x, y), (x + 400, y - 70)]),
        }.get(kind, shapely.Point(x, y))
        name = f"{'WM il_Щ'[number % 7] * rng.integers(30)}{number}"
        footprints[name] = Footprint(shape, shape.length or math.nan, rng.random(1), kind)
    return footprints


def assert_apart(boxes, frame):
    assert len(boxes) >= 3
    assert all(frame.contains(box) for box in boxes)
    assert not any(first.intersects(second) for first, second in combinations(boxes, 2))


def drawn_labels(ax):
    FigureCanvasAgg(ax.figure).draw()
    (labels,) = (artist for artist in ax.artists if isinstance(artist, SourceLabels))
    return labels.texts


@pytest.mark.parametrize("seed", range(12))
def test_the_reports_labels_never_overlap(seed):
    site = random_site(seed)
    drawn = site_map(list(site), list(site.values()), 0, (400, 300))
    boxes = [
        shapely.box(x - across, y - down, x + across, y + down)
        for _, x, y, across, down, _ in drawn.labels
    ]
    assert_apart(boxes, shapely.box(drawn.left, 0, drawn.width, drawn.bottom))


@pytest.mark.parametrize("seed", range(6))
def test_a_plots_labels_never_overlap_at_any_size(seed):
    ax = Figure().subplots()
    ax.set(xlim=(-1, 3), ylim=(-1, 3))
    ax.add_artist(SourceLabels(random_site(seed), 0))
    for size in ((7, 5), (4, 3.5)):
        ax.figure.set_size_inches(size)
        boxes = [shapely.box(*text.get_window_extent().extents) for text in drawn_labels(ax)]
        assert_apart(boxes, shapely.box(*ax.bbox.extents))


def test_every_kind_of_receptor_has_its_place(run_file):
    np.testing.assert_allclose(read_deck(run_file).receptors(), POSITIONS, atol=1e-9)


@needs_aermod
def test_aermod_puts_the_receptors_there_too(run_file):
    text = run_file.read_text("ascii").replace("UNFORM ALL.post", "PLOT all.txt")
    run_file.write_text(text, "ascii")
    assert not execute(run_file)
    found = np.loadtxt(run_file.with_name("all.txt"), comments="*", usecols=(0, 1))
    assert set(map(tuple, found.round(2).tolist())) == set(POSITIONS)


def test_a_plotted_run_has_a_legend_every_name_and_its_receptors(run_file):
    ax = plots.source_map(run_file, ax=Figure().subplots())
    legend = [text.get_text() for text in ax.get_legend().get_texts()]
    assert legend == ["Stack", "Volume", "Area", "Road or line", "Receptor (12 in the run)"]
    assert {text.get_text() for text in drawn_labels(ax)} == set("ABCD")


def test_the_reports_map_holds_the_near_receptors_and_counts_the_far_ones():
    footprints = [
        Footprint(shapely.Point(x, 0), math.nan, np.ones(1), kind)
        for x, kind in ((0, "point"), (200, "volume"))
    ]
    receptors = np.array([(100.0, 90.0), (-90.0, 0.0), (9000.0, 0.0)])
    drawn = site_map("AB", footprints, 0, (400, 300), receptors=receptors)
    assert [symbols.name for symbols in drawn.symbols] == ["Stack", "Volume"]
    assert (drawn.receptor_words, drawn.receptors.count("M")) == ("Receptor (2 of 3)", 2)


def test_areas_with_one_outline_are_each_named():
    site = Footprint(shapely.box(0, 0, 300, 200), 6e4, np.ones(1), "area")
    drawn = site_map(["Exhaust", "Dust"], [site, site], 0, (400, 300))
    assert [label.text for label in drawn.labels] == ["Exhaust", "Dust"]


@pytest.mark.parametrize("version", [5, 7])
def test_calpuffs_discrete_receptors_are_in_metres(tmp_path, version):
    path = tmp_path / "run.inp"
    path.write_text(control_file(version, source_groups(version), ["SO2"]), "ascii")
    assert read_deck(path).receptors().tolist() == [[583_500, 4_815_500]]
