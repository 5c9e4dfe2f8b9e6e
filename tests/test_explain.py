import re

import pytest
from support import site
from support.files import MODELS, problems

import emisfact


def test_parts_worked_on_paper_add_up_to_the_written_factor(project):
    table = emisfact.explain_factor(
        emisfact.load_project(project), "ring", "PM25", month="Jul", day="Tue", hour=10
    )
    # The pit has 4.125 tons. The loader's 1.125 fall in 88 weekdays of 8.5 hours.
    loader, wind = 1.125 / 748 / (4.125 / 8784), 3 / 4.125
    assert table["Emitter"].tolist() == ["Loader", "Wind", "Total"]
    assert table["Active hours"][:2].tolist() == [748, 8784]
    assert table["Share"][:2].tolist() == [0.75, 1]
    assert table["AERMOD"].tolist() == pytest.approx([loader, wind, loader + wind])


@pytest.mark.parametrize("fit", ["mass", "peak"])
def test_each_models_total_is_a_number_in_its_file(project, fit):
    site.write(project, bottom=f'[calpuff]\nfit = "{fit}"')
    out = emisfact.build_project(project, only=MODELS).folder
    total = emisfact.explain_factor(
        emisfact.load_project(project), "HAUL", "NOx", month=1, day="Sat", hour="06:00"
    ).iloc[-1]
    for title, name in (
        ("AERMOD", "aermod/NOX.inc"),
        ("CALPUFF 5", "calpuff5/sources.inp"),
        ("CALPUFF 7", "calpuff7/sources.inp"),
    ):
        assert total[title] > 0
        assert pytest.approx(total[title], rel=1e-7) in map(
            float, re.findall(r"\d+\.\d+", (out / name).read_text("utf-8"))
        )


def test_a_date_shows_a_holiday(project, run):
    site.write(project, top=site.REAL_CALENDAR)
    loaded = emisfact.load_project(project)
    on = [
        emisfact.explain_factor(loaded, "SHED", "NOx", date=f"2024-07-0{day}", hour=12)[
            "AERMOD"
        ].iloc[-1]
        > 0
        for day in (3, 4)
    ]
    assert on == [True, False]
    assert (
        run(
            "explain",
            project,
            "--source",
            "SHED",
            "--pollutant",
            "NOx",
            "--date",
            "2024-07-03",
            "--hour",
            "12",
        ).status
        == 0
    )


@pytest.mark.parametrize(
    "when",
    [
        {"hour": 25, "month": 1, "day": "Mon"},
        {"hour": 1, "month": "summer", "day": "Mon"},
        {"hour": 1, "date": "2020-01-01"},
    ],
)
def test_a_time_that_is_not_one_factor(project, when):
    assert problems(emisfact.explain_factor, emisfact.load_project(project), "SHED", "NOx", **when)[
        0
    ].remedy
