"""Layouts that agencies use, read through the questions alone. The figures are illustrative."""

import tomllib
from pathlib import Path


def draft(sit, text, *answers):
    """Return the totals of an inventory, with these answers before the schedule and the sources."""
    Path("t.csv").write_text(text, "utf-8")
    return sit("init p --from t.csv", *answers, "~all the time", "s").totals


def test_a_total_in_another_language_is_asked_about_though_its_parts_are_rounded(sit):
    text = "emitter,NOx (t/yr)\nA,5020\nB,8334\nC,12474\nGesamt,25829\n"
    assert draft(sit, text, "~Above") == ["NOx 3 25,828"]


def test_one_year_of_a_trend_with_a_summary_below_its_total(sit):
    text = (
        "Nitrogen oxides (thousands of tons)\nCategory,2021,2022,2023\n"
        "Power,900,860,770\nOther,350,250,230\nTotal,1250,1110,1000\nFires,NA,NA,20\n"
        "Stationary,900,860,770\nOther,350,250,230\n"
    )
    answers = "~Emissions", "~Category", "~above 'Total'", "~'2023'", "NOx", "~thousands"
    assert draft(sit, text, *answers) == ["NOx 2 1,000,000"]


def test_a_mass_and_a_factor_of_each_pollutant(sit):
    text = (
        "Unit ID,SO2 Mass (short tons),SO2 Rate (lbs/mmBtu),NOx Mass (short tons)\n"
        "1,120.5,0.02,450\n2,20.5,0.02,50\n"
    )
    assert draft(sit, text, "~leave") == ["SO2 2 141", "NOx 2 500"]


def test_a_flag_that_is_spelt_like_a_heading_does_not_move_the_headings(sit):
    Path("t.csv").write_text("Anlage,Aktiv,Fracht\nKessel,Y,12\nOfen,N,3\n", "utf-8")
    sitting = sit("init p --from t.csv", "q")
    assert "A Anlage Kessel | Ofen" in " ".join(sitting.text.split())
    assert "inputs" not in tomllib.loads(Path("p/project.toml").read_text("utf-8"))
