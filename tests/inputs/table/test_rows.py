"""What a table's rows report, and what its messages carry as data."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from emisfact.common.messages import Fix, Problems, bad_input
from emisfact.inputs.formats.delimited import delimited_grid
from emisfact.inputs.formats.readings import TableReadings
from emisfact.inputs.table.headings import TableLayout
from emisfact.inputs.table.reader import table_from_grid
from emisfact.inputs.table.settings import TableEntry

LAYOUT = TableLayout("sources", {"id": ""}, {"height": "", "diameter": ""}, needs=[["id"]])


def read(heading="id,height", decimal=None):
    text = heading + "".join(f"\nS{number},{number}" for number in range(6))
    grid = delimited_grid(text, "stacks.csv", LAYOUT.is_heading)
    return table_from_grid(
        grid, LAYOUT, TableEntry(file="stacks.csv"), TableReadings(Problems()), decimal
    )


def test_faults_of_a_column_are_joined_by_topic_and_not_by_words():
    table = read()
    for row, word in zip(table.rows, ["low", "small", "short", "flat"], strict=False):
        row.fail("height", f"It is too {word}.", "Raise it.", code="too-low")
    table.rows[4].fail("height", "It is too low.", "Raise it.", code="too-low", about="roof")
    table.rows[5].fail("height", "It is too low.", "Raise it.", code="underground")
    assert [(problem.topic, problem.cause) for problem in table.problems.errors] == [
        (("too-low", None), "It is too low. Likewise in rows 3, 4, 5."),
        (("too-low", "roof"), "It is too low."),
        (("underground", None), "It is too low."),
    ]


def test_a_parsers_error_keeps_its_details():
    fix = Fix.setting("inputs", "decimal", ".", ",")

    def refuse(cell):
        raise bad_input("It is unclear.", "Say which.", code="unclear", about="mark", fix=fix)

    table = read()
    for row in table.rows:
        row.parse("height", refuse)
    (problem,) = table.problems.errors
    assert (problem.topic, problem.fix) == (("unclear", "mark"), fix)


def test_a_missing_column_is_one_error_with_the_offer_as_its_fix():
    table = read("id,Stack height above grade")
    for row, code in zip(table.rows, ["missing-value", "too-low"], strict=False):
        row.fail("height", "There is no height.", "Give one.", code=code)
    (problem,) = table.problems.errors
    assert problem.code == "missing-value"
    assert problem.fix.options[0].settings == {"columns": {"height": "Stack height above grade"}}
    assert problem.remedy == f"Give one. {problem.fix}"


@given(
    st.text("0123456789.,+-eE_ naif٣\x1c", min_size=1, max_size=7) | st.floats().map(str),
    st.sampled_from([None, ".", ","]),
)
def test_the_fast_way_to_read_numbers_agrees_with_the_careful_one(text, decimal):
    table = read(decimal=decimal)
    if (values := table.plain_numbers(np.array([text, ""], object))) is not None:
        np.testing.assert_equal(values, [table.number(text.strip()), np.nan])
