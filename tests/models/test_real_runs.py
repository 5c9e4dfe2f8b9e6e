"""The models themselves emit the inventory from the files that we write."""

import datetime as dt
import re

import numpy as np
import pandas as pd
import pytest
import shapely
from support import aermod, calpuff, site
from support.files import STACK, one_emitter, rows
from support.reference import TON

import emisfact
from emisfact.models.aermod.write import plan as flag_plan


def size_on_paper(cards, name):
    kind, *place = re.search(rf"LOCATION {name} +(.*)", cards)[1].split()
    rate, *values = map(float, re.search(rf"SRCPARAM {name} +(.*)", cards)[1].split())
    vertices = np.array(" ".join(re.findall(rf"AREAVERT {name} +(.*)", cards)).split(), float)
    if kind == "AREAPOLY":
        return rate * shapely.Polygon(vertices.reshape(-1, 2)).area
    return (
        rate * shapely.LineString(np.array(place[:4], float).reshape(2, 2)).length * values[1]
        if "LINE" in kind
        else rate
    )


@aermod.needs_aermod
@pytest.mark.parametrize(
    ("real", "options", "tagged"),
    [
        (False, "", False),
        (True, "", False),
        (False, 'roads = "rline"\nscheme = "hourly"', False),
        (True, 'roads = "volume"', True),
    ],
)
def test_aermod_applies_the_reference_rates_in_every_hour(
    tmp_path, monkeypatch, real, options, tagged
):
    monkeypatch.setattr(flag_plan, "_MOST_COPIES", 0 if tagged else 1000)
    changes = {"top": site.REAL_CALENDAR, "activity": site.DATED_ACTIVITY} if real else {}
    out = emisfact.build_project(
        site.write(tmp_path, bottom=f"[aermod]\n{options}", **changes), only=["aermod"]
    ).folder
    cards, pieces = (out / "aermod" / "NOX.inc").read_text("utf-8"), rows(out / "source_ids.csv")
    applied = aermod.multipliers(
        out / "aermod", cards, [p["model_id"] for p in pieces], dt.date(2024, 1, 1), 366
    )
    for source in site.SHARES:
        ids = [piece["model_id"] for piece in pieces if piece["source"] == source]
        emitted = sum(applied[name] * size_on_paper(cards, name) for name in ids)
        np.testing.assert_allclose(emitted, site.source_rates(source, "NOx", real), rtol=1e-6)


@pytest.mark.parametrize("version", calpuff.VERSIONS)
@pytest.mark.parametrize("real", [False, True])
def test_calpuff_emits_the_inventory(tmp_path, version, real):
    changes = {"top": site.REAL_CALENDAR, "activity": site.DATED_ACTIVITY} if real else {}
    project = site.write(tmp_path, bottom='[calpuff]\nspecies = ["PM2.5", "SO4", "NOX"]', **changes)
    folder = (
        emisfact.build_project(project, only=[f"calpuff{version}"]).folder / f"calpuff{version}"
    )
    hourly = calpuff.emitted(
        version,
        folder,
        (folder / "sources.inp").read_text("utf-8"),
        ["PM2.5", "SO4", "NOX"],
        hours=8784,
    )
    assert [grams.sum() / TON for grams in hourly.values()] == pytest.approx(
        [14.5, 0, 42], rel=1e-5
    )


@pytest.mark.parametrize("version", calpuff.VERSIONS)
@pytest.mark.parametrize(
    "scheme", ["HOUR24", "MONTH12", "IVARY3", "DAY7", "HOUR24_DAY7", "HOUR24_MONTH12", "CONSTANT1"]
)
def test_calpuff_applies_each_scheme_in_the_hours_that_we_expect(tmp_path, version, scheme):
    work = [{"months": "Feb-Jun", "days": "Tue-Sat", "hours": "21:30-04:00"}]
    project = one_emitter(work, [STACK | {"id": "S"}], years=2024, calpuff={"scheme": scheme})
    folder = (
        emisfact.build_project(project, tmp_path, [f"calpuff{version}"]).folder
        / f"calpuff{version}"
    )
    hourly = calpuff.emitted(
        version, folder, (folder / "sources.inp").read_text("utf-8"), ["NOX"], hours=8784
    )["NOX"]
    fit, emissions = project.plan(f"calpuff{version}").fits["G", "NOx"], project.emissions
    expected = (
        fit.applied(emissions.factors("G")[0], emissions.calendar)
        * emissions.mean_rate[0, 0]
        * 3600
    )
    np.testing.assert_allclose(hourly, expected, rtol=1e-5)


@pytest.mark.parametrize("version", calpuff.VERSIONS)
def test_calpuff_emits_the_mass_of_slivers_and_short_narrow_roads(tmp_path, version):
    rng, species = np.random.default_rng(3), [f"X{n}" for n in range(20)]
    shapes = []
    for n, start in enumerate(rng.uniform(-500, 500, (20, 2)) + np.array([583000, 4815000])):
        end = start + rng.normal(size=2) * (10 if n % 2 else 200)
        shapes.append(
            shapely.LineString([start, end])
            if n % 2
            else shapely.Polygon([start, end, (start + end) / 2 + rng.normal(size=2) * 0.3])
        )
    project = emisfact.make_project(
        crs=26913,
        unit="g/s",
        inventory=pd.DataFrame(
            {"emitter": species, "group": species, "pollutant": species, "mass": 1.0}
        ),
        activity=pd.DataFrame({"emitter": ["*"], "hours": ["all"]}),
        sources=pd.DataFrame(
            {"id": species, "group": species, "height": 1, "width": 1.5, "wkt": shapes}
        ),
        calpuff={"grid": {"xorigkm": 581, "yorigkm": 4813, "dgridkm": 0.5}},
    )
    folder = (
        emisfact.build_project(project, tmp_path, [f"calpuff{version}"]).folder
        / f"calpuff{version}"
    )
    hourly = calpuff.emitted(
        version, folder, (folder / "sources.inp").read_text("utf-8"), species, hours=2
    )
    assert [grams[1] for grams in hourly.values()] == pytest.approx([3600] * 20, rel=1e-5)
