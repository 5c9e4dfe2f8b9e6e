"""A row that is named like a total, but may be data, is not skipped in silence."""

import pytest
from support.plant import STACKS, codes, load, tons

from emisfact.inputs.table.fixes import toml_line

INVENTORY = "emitter,NOx (tpy)\nDRUM,10\nGEN,1\n"
ASSUMED = ["total-may-be-data"]


@pytest.mark.parametrize(
    ("row", "assumed"),
    [("Tanks total,A,4", ASSUMED), ("Total,A,11", []), ("Total,B,4", []), ("Total,,4", [])],
)
def test_a_total_that_where_chooses_is_checked(tmp_path, row, assumed):
    inventory = f"emitter,site,NOx (tpy)\nDRUM,A,10\nKILN,B,7\nGEN,A,1\n{row}\n"
    inputs = 'inventory = { file = "inventory.csv", where = { site = "A" } }'
    assert codes(load(tmp_path, "", inputs, inventory=inventory)[None].assumptions) == assumed


@pytest.mark.parametrize(
    ("name", "text", "assumed"),
    [
        ("sources", f"{STACKS}Vents total,583200,4815000,0,4,300,5,1\n", ASSUMED),
        ("sources", f"{STACKS}Total,,,,,,,2.25\n", []),
        ("activity", "emitter,hours\n*,all\nAll equipment,07:00-17:00\n", ASSUMED),
        ("apportionment", "emitter,group,share\nDRUM,DRUM,100%\nTotal,-,100%\nGEN,GEN,100%", []),
    ],
)
def test_a_total_that_is_filled_in_like_data_is_an_assumption(tmp_path, name, text, assumed):
    assert codes(load(tmp_path, inventory=INVENTORY, **{name: text})[None].assumptions) == assumed


def test_where_not_settles_it(tmp_path):
    activity = "emitter,hours\n*,all\nAll equipment,07:00-17:00\n"
    inputs = 'activity = { file = "activity.csv", where_not = { emitter = "All equipment" } }'
    assert not load(tmp_path, "", inputs, inventory=INVENTORY, activity=activity)[None].assumptions


@pytest.mark.parametrize(("carbon_monoxide", "assumed"), [(2, ["row-equals-sum"]), (5, [])])
def test_a_name_whose_rows_sum_each_pollutant_is_an_assumption(tmp_path, carbon_monoxide, assumed):
    inventory = (
        "emitter,group,pollutant,mass (tpy)\nA,DRUM,NOx,10\nB,GEN,NOx,4\nA,DRUM,CO,2\n"
        f"Facility-wide,DRUM,NOx,14\nFacility-wide,DRUM,CO,{carbon_monoxide}\n"
    )
    project = load(tmp_path, inventory=inventory)[None]
    assert (tons(project), codes(project.assumptions)) == (24, assumed)
    for assumption in project.assumptions:
        leaving_out = toml_line("where_not", assumption.fix.options[0].settings["where_not"])
        inputs = f'inventory = {{ file = "inventory.csv", {leaving_out} }}'
        settled = load(tmp_path, "", inputs, inventory=inventory)[None]
        assert (tons(settled), settled.assumptions) == (10, ())
