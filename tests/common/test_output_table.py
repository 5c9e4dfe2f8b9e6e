import math

from emisfact.common.output_table import OutputTable, as_csv


def test_a_csv_cell_does_not_depend_on_the_others_in_its_column():
    rows = [
        ["A", "x", 1 / 3, "text"],
        ["A", "=1+1", -0.0, 1],
        ["B, C", "x", math.nan, 2.0],
        ["A", "-", 1e-20, None],
    ]
    assert as_csv(OutputTable("", ["plain", "formulas", "+numbers", "mixed"], rows)) == (
        "plain,formulas,'+numbers,mixed\n"
        "A,x,0.333333333333,text\n"
        "A,'=1+1,0,1\n"
        '"B, C",x,,2\n'
        "A,'-,1e-20,\n"
    )


def test_a_long_table_keeps_every_row():
    table = OutputTable("", ["n"], [[n] for n in range(2500)])
    assert as_csv(table).split() == ["n", *map(str, range(2500))]
