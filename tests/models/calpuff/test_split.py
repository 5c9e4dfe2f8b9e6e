"""Projects past the limits of the stock executables."""

import numpy as np
import pandas as pd
import pytest
import shapely
from support import calpuff
from support.calpuff import block
from support.files import STACK, edit, problems

import emisfact
from emisfact.models.detect import read_deck

DAY = {"start": "2024-01-01", "end": "2024-01-01", "hours": "01:00-03:00"}


def project(counts, shape="area", **calpuff_settings):
    """`Dated` emits 7,200 g in two hours, which no table holds; `Steady` emits 1 g/s."""
    rows = []
    for group, count in counts.items():
        for n in range(count):
            x, y = 582000 + 40 * (len(rows) % 30), 4814000 + 40 * (len(rows) // 30)
            area = {"height": 2, "elevation": 0, "wkt": shapely.box(x, y, x + 30, y + 30)}
            rows.append(
                {"id": f"{group}{n}", "group": group} | (area if shape == "area" else STACK)
            )
    masses = {"Dated": 7200, "Steady": 8784 * 3600}
    work = {"Dated": DAY, "Steady": {"hours": "all"}}
    return emisfact.make_project(
        crs=26913,
        unit="g/yr",
        years=2024,
        utc_offset=-7,
        inventory=pd.DataFrame([{"emitter": g, "group": g, "NOx": masses[g]} for g in counts]),
        activity=pd.DataFrame([{"emitter": group} | work[group] for group in counts]),
        sources=pd.DataFrame(rows),
        calpuff=calpuff_settings,
    )


def built(own, folder, version=7):
    result = emisfact.build_project(own, folder, only=[f"calpuff{version}"])
    assert result.passed
    return result.folder / f"calpuff{version}", [note.cause for note in result.warnings]


def places(path):
    """How many sources are in the control file, and how many in external files."""
    external = [bool(source.file) for source in read_deck(path).sources]
    return external.count(False), external.count(True)


def test_both_allowances_are_used_before_any_run_is_split(tmp_path):
    out, notes = built(project({"Steady": 350, "Dated": 50}, scheme="hourly", split=True), tmp_path)
    assert (places(out / "sources.inp"), notes) == ((200, 200), [])


def test_too_many_are_written_all_the_same_unless_a_split_is_asked_for(tmp_path):
    out, notes = built(project({"Dated": 201}, scheme="hourly"), tmp_path)
    assert places(out / "sources.inp") == (0, 201)
    assert notes == [
        "There are 201 area sources in hourly files, and the stock executable takes 200."
    ]


@pytest.mark.parametrize(
    ("scheme", "expected"),
    [("auto", [(200, 0)] * 3), ("hourly", [(200, 200), (150, 50)])],
)
def test_split_runs_each_fit_and_are_listed(tmp_path, scheme, expected):
    out, notes = built(project({"Steady": 350, "Dated": 250}, scheme=scheme, split=True), tmp_path)
    paths = sorted(out.glob("run*/sources.inp"))
    assert list(map(places, paths)) == expected
    listed = (out / "runs.txt").read_text("utf-8")
    assert "only without chemistry" in listed
    assert all(f"{path.parent.name}/sources.inp" in listed for path in paths)
    assert f"The sources are split into {len(paths)} runs, which runs.txt lists." in notes


@pytest.mark.parametrize("version", calpuff.VERSIONS)
def test_the_masses_of_600_areas_in_split_runs_add_up(tmp_path, version):
    out, _ = built(project({"Dated": 600}, scheme="hourly", split=True), tmp_path, version)
    grams = [
        calpuff.emitted(version, path.parent, path.read_text("utf-8"), ["NOX"], hours=4)["NOX"]
        for path in out.glob("run*/sources.inp")
    ]
    assert len(grams) == 3
    assert np.sum(grams, axis=0) == pytest.approx([0, 3600, 3600, 0], rel=1e-5)


def crowded_run(folder, version=7):
    """195 points of the user's, each with 1 g/s of NOx, and the first of ours with SO2."""
    stack = "X = 583., 4815., 10., 0., 1., 5., 400., 0."
    points = [f"SRCNAM = P{n}; {stack}, 1., 0." for n in range(194)]
    points.append(f"SRCNAM = STEADY0; {stack}, 9., 3.")
    groups = calpuff.source_groups(version, block("NPT1 = 195") + "".join(map(block, points)))
    (folder / "run.inp").write_text(
        calpuff.control_file(version, groups, ["NOX", "SO2"], hours=2), "utf-8"
    )
    calpuff.write_weather(folder, calpuff.NEW_YEAR, 2)
    return str(folder / "run.inp")


def test_the_runs_own_sources_count_towards_the_limit(tmp_path):
    own = project({"Steady": 11}, "point", deck=crowded_run(tmp_path))
    notes = built(own, tmp_path / "out")[1]
    assert "There are 205 point sources, and the stock executable takes 200." in notes


@pytest.mark.parametrize("version", calpuff.VERSIONS)
@pytest.mark.parametrize("settings", [{"split": True}, {"scheme": "hourly"}])
def test_a_crowded_run_emits_each_source_once(tmp_path, version, settings):
    own = project({"Steady": 11}, "point", deck=crowded_run(tmp_path, version), **settings)
    copies = sorted(built(own, tmp_path / "out", version)[0].rglob("calpuff.inp"))
    grams = [calpuff.execute(version, path, ["NOX", "SO2"]) for path in copies]
    assert len(copies) == 1 + ("split" in settings)
    assert sum(run["NOX"][0] for run in grams) == pytest.approx(195 * 3600, rel=1e-5)
    assert sum(run["SO2"][0] for run in grams) == pytest.approx(3 * 3600, rel=1e-5)


def test_split_copies_report_chemistry_and_write_their_results_apart(tmp_path):
    run = crowded_run(tmp_path)
    edit(tmp_path / "run.inp", "MCHEM = 0", "MCHEM = 1")
    edit(tmp_path / "run.inp", "list.txt", "C:\\results\\list.txt")
    own = project({"Steady": 11}, "point", deck=run, split=True)
    result = emisfact.build_project(own, tmp_path / "out", only=["calpuff7"])
    assert any("chemistry (MCHEM = 1)" in assumption.cause for assumption in result.assumptions)
    copies = sorted(result.folder.glob("calpuff7/run*/calpuff.inp"))
    assert list(map(places, copies)) == [(200, 0), (5, 0)]
    assert all("! PUFLST = list.txt !" in path.read_text("utf-8") for path in copies)


def test_mass_from_the_boundary_cannot_be_split(tmp_path):
    run = crowded_run(tmp_path)
    edit(tmp_path / "run.inp", "MCHEM = 0", "MBCON = 1")
    own = project({"Steady": 11}, "point", deck=run, split=True)
    assert problems(built, own, tmp_path / "out")[0].cause.startswith("MBCON brings in mass")
