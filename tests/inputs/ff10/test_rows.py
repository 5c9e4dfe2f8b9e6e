"""The one reader of FF10's rows, as a project and as an audit use it."""

import math

import pytest
from support.files import problems

from emisfact.inputs.formats.ff10 import NONPOINT, read_rows

HEADING = "#FORMAT=FF10_NONPOINT\n" + ",".join(NONPOINT) + "\n\n"


@pytest.fixture
def rows(tmp_path):
    def read(text, **options):
        (tmp_path / "area.csv").write_text(text, "utf-8")
        return list(read_rows(tmp_path / "area.csv", NONPOINT, **options))

    return read


@pytest.mark.parametrize("as_smoke", [True, False])
def test_a_sound_row_reads_alike(rows, as_smoke):
    (row,) = rows(HEADING + 'US,"46033",,,,2311020000,,NOX,1.5D2\n', as_smoke=as_smoke)
    assert (row.where, row.text("region_cd"), row.text("comment")) == (
        "area.csv, line 4",
        "46033",
        "",
    )
    assert row.number_or_nan("ann_value") == row.checked_number("ann_value") == 150
    assert math.isnan(row.number_or_nan("ann_pct_red"))
    assert row.checked_number("ann_pct_red") is None


def test_only_smoke_splits_at_a_blank(rows):
    text = HEADING + "US,46033,,,,2311020000,Road dust,NOX,100\n"
    assert rows(text, as_smoke=False)[0].text("poll") == "NOX"
    assert rows(text, as_smoke=True)[0].text("poll") == "dust"


@pytest.mark.parametrize(
    ("text", "code"),
    [
        (HEADING + "US,46033\n", "ff10-short-row"),
        (HEADING + 'US,46033,,,,"2311020000,,NOX,100\n\n', "ff10-open-quote"),
        (HEADING.replace("poll,ann_value", "ann_value,poll"), "ff10-moved-column"),
    ],
)
def test_only_a_project_refuses_a_damaged_file(rows, text, code):
    assert [problem.code for problem in problems(rows, text, as_smoke=False)] == [code]
    assert all(len(row.fields) == len(NONPOINT) for row in rows(text, as_smoke=True))
