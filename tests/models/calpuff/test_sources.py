"""A CALPUFF control file as the sources of a project, and what its sources keep."""

import pandas as pd
import pytest
from support import calpuff
from support.calpuff import block
from support.files import STACK, one_emitter

import emisfact
from emisfact.models.detect import read_deck

GROUPS = {
    "points": block("NPT1 = 2; IPTU = 3")
    + block("SRCNAM = K1; X = 583., 4815., 40., 9., 2., 12., 400., 1., 0., 1., 1.; FMFAC = 0.")
    + block("SRCNAM = K2; X = 583.5, 4815., 30., 9., 2., 12., 400., 0., 0., 3., 1.")
    + block("SRCNAM = K1; HEIGHT = 36*25.; WIDTH = 36*30."),
    "volumes": block("NVL1 = 1; IVLU = 1")
    + block("SRCNAM = K3; X = 583., 4814., 5., 7., 4., 2., 0., 0.504, 0.126"),
    "roads": block("NRD1 = 1")
    + block("SRCNAM = ROAD; X = 1., 1.5, 3.5, 0., 0., 0.")
    + block("SRCNAM = ROAD; NPTROAD = 3")
    + "".join(block(f"XYZ = {x}, 4815.5, {z}") for x, z in ((583, 10), (583.25, 20), (583.5, 60))),
}


def project(folder, **settings):
    groups = calpuff.source_groups(7, **GROUPS)
    (folder / "run.inp").write_text(calpuff.control_file(7, groups, ["SO4", "SO2", "NOX"]), "utf-8")
    return emisfact.make_project(
        crs=26913,
        unit="g/s",
        inventory=pd.DataFrame(
            {"emitter": ["Plant", "Road"], "group": ["Plant", "Road"], "SO2": 8}
        ),
        activity=pd.DataFrame({"emitter": ["*"], "hours": ["all"]}),
        sources=str(folder / "run.inp"),
        groups={"Plant": {"ids": ["K*"], "allocate": "rate"}},
        **settings,
    )


def test_the_rates_of_the_run_share_a_group_whatever_their_units(tmp_path):
    """1 and 3 lb/hr, and 0.504 g/s, which is 4 lb/hr. The first species is not emitted."""
    assert project(tmp_path).emissions.beta.tolist() == pytest.approx([1 / 8, 3 / 8, 1 / 2, 1])


def test_caps_downwash_and_elevations_come_through(tmp_path):
    own = project(tmp_path)
    capped, plain, _, road = own.emissions.sources
    assert (capped.outlet, plain.outlet) == ("capped", "vertical")
    assert (road.elevation, road.height, road.sigma_z, road.sigma_y) == (30, 1, 1.5, 3.5)
    result = emisfact.build_project(own, tmp_path / "out", ["aermod", "calpuff5", "calpuff7"])
    assert result.passed
    capped, plain, _, road = read_deck(result.folder / "calpuff7" / "sources.inp").sources
    assert (capped.outlet, plain.outlet) == ("capped", "vertical")
    assert capped.stack_details.buildings == ((25,) * 36, (30,) * 36)
    assert road.elevations == (10, 20, 60)


@pytest.mark.parametrize("outlet", ["capped", "horizontal"])
def test_an_outlet_without_momentum_rise_has_the_factor_0(tmp_path, outlet):
    own = one_emitter()
    own.emissions.sources[0].outlet = outlet
    out = emisfact.build_project(own, tmp_path, ["calpuff5"]).folder
    assert "! FMFAC = 0.0 !" in (out / "calpuff5" / "sources.inp").read_text("utf-8")


def test_the_temperature_of_ambient_air_is_assumed_unless_it_is_given():
    warm = [{"id": "S"} | STACK | {"temperature": 0}]
    assumed, given = (
        one_emitter(sources=warm, calpuff=settings).plan("calpuff7")
        for settings in ({}, {"ambient": "10 C"})
    )
    assert [type(note) for note in assumed.notes] == [emisfact.Assumption]
    assert (given.notes, given.pieces[0].model.stack.temperature) == ([], pytest.approx(283.15))
