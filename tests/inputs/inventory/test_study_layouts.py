"""The layouts of Dewey-Burdock's Tables B-1, B-2 and B-4, with a few of their rows."""

import pytest
from support.files import edit, problems
from support.reference import TON

import emisfact

B1 = """\
Fugitive Area/Line Source\tType\tPM<sub>10</sub>\tPM<sub>2.5</sub>
NewWells\tArea\t112.06\t11.21
DecomWells\tArea\t69.24\t6.92
<b>Year 7 Totals (tpy)</b>\t\t181.31\t18.13
"""
B2 = """\
Equipment Type\tSource Name\tPortion\tPollutant\t
\t\t\tPM10\tNOx
Scraper\tDecomWells\t100.00%\t0.08\t1.59
Cementer\tNewWells\t75.00%\t0.01\t0.25
Cementer\tDecomWells\t25.00%\t0.00\t0.08
Welding Equipment\tNoneYr7\t0.00%\t0.00\t0.00
\tYear 7 Totals\t\t0.09\t1.92
"""
MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]


def marks(emitter, group, months, hours, days):
    flags = (
        [m in months for m in range(1, 13)]
        + [h in hours for h in range(1, 25)]
        + [d in days for d in range(3)]
    )
    return "\t".join([emitter, group, *("X" * flag for flag in flags)])


B4 = "\n".join(
    [
        "\t".join(
            [
                "Equipment Type",
                "Source Name",
                "Month",
                *[""] * 11,
                "Hour",
                *[""] * 23,
                "Day of Week",
                "",
                "",
            ]
        ),
        "\t".join(["", "", *MONTHS, *map(str, range(1, 25)), "M-F", "Sat", "Sun"]),
        marks("Scraper", "DecomWells", range(5, 9), range(8, 18), [0]),
        marks("Cementer", "NewWells", range(1, 13), [7, 8, 17, 18], [0, 1]),
        marks("Cementer", "DecomWells", [10, 11, 12, 1], range(1, 25), [0, 1, 2]),
        marks("Welding Equipment", "NoneYr7", [], [], []),
    ]
)


@pytest.fixture
def study(tmp_path):
    square = "POLYGON ((583000 4815000, 583100 4815000, 583100 4815100, 583000 4815000))"
    files = {
        "b1.txt": B1,
        "b2.txt": B2,
        "b4.txt": B4,
        "dust.csv": "group,hours\nNewWells,all\nDecomWells,7am-5pm\n",
        "s.csv": f'id,group,height,wkt\nN,NewWells,1,"{square}"\nD,DecomWells,1,"{square}"\n',
        "project.toml": 'crs = 26913\n[inputs]\nunit = "tpy"\ninventory = ["b1.txt", "b2.txt"]\n'
        'apportionment = "b2.txt"\nactivity = ["b4.txt", "dust.csv"]\nsources = "s.csv"\n',
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text, "utf-8", newline="\n")  # Tests edit across lines.
    return tmp_path


def test_masses(study):
    tons = emisfact.load_project(study).cube()["annual_mass"] / TON
    assert tons.sel(pollutant="NOx").values == pytest.approx([0.33 * 0.75, 1.59 + 0.33 * 0.25])
    assert tons.sel(pollutant="PM10").values == pytest.approx(
        [112.06 + 0.0075, 69.24 + 0.08 + 0.0025]
    )


def test_marks(study):
    works = {
        (w.emitter, w.group): w.pattern.description
        for w in emisfact.load_project(study).emissions.emitter_rates
    }
    assert works == {
        ("NewWells", "NewWells"): "all year, every day, all hours",
        ("DecomWells", "DecomWells"): "all year, every day, 07:00-17:00",
        ("Scraper", "DecomWells"): "May-Aug, Mon-Fri, 07:00-17:00",
        ("Cementer", "NewWells"): "all year, Mon-Sat, 06:00-08:00, 16:00-18:00",
        ("Cementer", "DecomWells"): "Oct-Jan, every day, all hours",
    }


def test_a_total_repeated_beside_each_share_is_refused(study):
    edit(
        study / "b2.txt",
        "0.25\nCementer\tDecomWells\t25.00%\t0.00\t0.08",
        "0.33\nCementer\tDecomWells\t25.00%\t0.00\t0.33",
    )
    edit(study / "b2.txt", "1.92", "2.25")
    assert (
        problems(emisfact.load_project, study)[0].cause
        == "The mass 0.33 is not 75.00% of the emitter's rows together."
    )


def test_a_row_with_no_day_marked_is_refused(study):
    edit(
        study / "b4.txt",
        marks("", "", range(5, 9), range(8, 18), [0])[2:],
        marks("", "", range(5, 9), range(8, 18), [])[2:],
    )
    assert [p.cause for p in problems(emisfact.load_project, study)] == [
        "No day is marked in this row."
    ]
