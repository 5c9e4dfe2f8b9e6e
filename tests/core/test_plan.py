import pandas as pd
import pytest
from support.files import STACK

import emisfact
from emisfact.core.plan import fit_groups
from emisfact.core.schemes import fit_scheme
from emisfact.models.aermod.syntax.flags import FLAGS


def test_a_fit_is_shared_just_where_the_factors_are_the_same():
    # DAY works until noon, and NIGHT after it. MIXED has both, 1:3 in NOx and 1:1 in CO.
    rows = [
        ("DAY", "A", 1, 2),
        ("DAY", "B", 5, 7),
        ("DAY", "MIXED", 1, 4),
        ("NIGHT", "MIXED", 3, 4),
    ]
    emissions = emisfact.make_project(
        crs="EPSG:26913",
        years=2025,
        unit="ton/yr",
        inventory=pd.DataFrame(rows, columns=["emitter", "group", "NOx", "CO"]),
        activity=pd.DataFrame(
            {"emitter": ["DAY", "NIGHT"], "hours": ["0:00-12:00", "12:00-24:00"]}
        ),
        sources=pd.DataFrame([{"id": name, "group": name} | STACK for name in ("A", "B", "MIXED")]),
    ).emissions
    fitted = []

    def fit(factors):
        fitted.append(fit_scheme(FLAGS["HROFDY"], factors, emissions.calendar, "mass"))
        return fitted[-1]

    fits = fit_groups(emissions, emissions.pollutants, fit)
    assert {key: own.values[[0, 12]].tolist() for key, own in fits.items()} == {
        **{(group, name): pytest.approx([2, 0]) for group in "AB" for name in ("NOx", "CO")},
        ("MIXED", "NOx"): pytest.approx([0.5, 1.5]),
        ("MIXED", "CO"): pytest.approx([1, 1]),
    }
    assert len(fitted) == 3
