"""An inventory as people save or type it gives the clean result, or a message."""

import pytest
from support.files import problems
from support.reference import TON

import emisfact
from emisfact.common.names import pollutant_key
from emisfact.project.load import load_inventories

CLEAN = {("Café loader", "NOX"): 1234.5, ("Café loader", "PM25"): 0.25, ("Truck", "NOX"): 2.0}
PLAIN = "emitter,NOx,PM2.5\nCafé loader,1234.5,0.25\nTruck,2,0\n"


def read(folder, data, settings='unit = "ton/yr"'):
    (folder / "project.toml").write_text(f'[inputs]\ninventory = "i.csv"\n{settings}', "utf-8")
    (folder / "i.csv").write_bytes(data.encode() if isinstance(data, str) else data)
    estimates = load_inventories(folder)[0][None]
    return {
        (e.emitter, pollutant_key(e.pollutant)): pytest.approx(e.grams / TON)
        for e in estimates
        if e.grams
    }


@pytest.mark.parametrize(
    "data",
    [
        *(
            PLAIN.encode(encoding)
            for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")
        ),
        PLAIN.replace("\n", "\r\n"),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace(",", "\t"),
        PLAIN.replace("\n", "\n,-,-\n", 1),
        "sep=;\n" + PLAIN.replace(",", ";"),
        "emitter;NOx;PM2,5\nCafé loader;1.234,5;0,25\nTruck;2;--\n",
        "emitter;NOx;PM2.5\nCafé loader;1\u00a0234,5;0,25\nTruck;2;\n",
        'emitter,NOx,PM2.5\nCafé loader,"1,234.5",.25\nTruck,2e0,-\n',
        "Table 3, emissions\nSource:,Permit\n\n Equipment Type , NOX ,PM₂.₅\n\n"
        "  Café   loader ,1234.5,0.25\nTruck,2,0\n\n* Estimated, roughly\nSource: EPA, 2003\n",
        "emitter,NOx (lb/yr),PM25 tpy,Notes\nCafé loader,2469000,0.25,new\nTruck,4000,0,\n",
        "emitter,NOx,PM2.5\n,(lb/yr),(tpy)\nCafé loader,2469000,0.25\nTruck,4000,0\n",
        "emitter,Emissions (lb/yr),\n,NOx,PM2.5\nCafé loader,2469000,500\nTruck,4000,0\n",
        ",Emissions (lb/yr),\nemitter,NOx,PM2.5\nCafé loader,2469000,500\nTruck,4000,0\n",
        PLAIN + "Year 7 Totals,1236.5,0.25\n",
        PLAIN + "Total mine,1236.5,0.25\n",
        PLAIN + "Facility-wide PTE,1236.5,0.25\n",
        PLAIN + "<b>Total</b>,<b>1236.5</b>,<b>0.25</b>\n",
        "Emissions (tpy)\n" + PLAIN + "(g) For rates in lb/hr see Table 4\n",
        "emitter,Hours/yr,Load Factor,Model Year,NOx,PM2.5\n"
        "Café loader,2000,0.6,2010,1234.5,0.25\nTruck,100,0.5,2020,2,0\n",
        "emitter,NOx (lb/hr),NOx (tpy),PM2.5\nCafé loader,9,1234.5,0.25\nTruck,9,2,0\n",
        "emitter,NOx,,PM2.5,\n,lb/hr,tpy,lb/hr,tpy\nCafé loader,9,1234.5,9,0.25\nTruck,9,2,9,0\n",
        PLAIN + ",1236.5,0.25\n",
        "emitter,NOx,PM2.5\nMobile\nCafé loader,1234.5,0.25\nSubtotal,1234.5,0.25\nTruck,2,0\n"
        "Subtotal,2,0\nGrand total,1236.5,0.25\n",
        "emitter,pollutant,mass,unit\nCafé loader,NOx,1234.5,\nCafé loader,PM2.5,500,lb/yr\n"
        "Truck,NOX,2,tpy\nTotal,NOx,1236.5,\n",
    ],
)
def test_untidy_tables_give_the_clean_result(tmp_path, data):
    assert read(tmp_path, data) == CLEAN


@pytest.mark.parametrize(
    ("data", "where", "cause"),
    [
        ('emitter,NOx\nA,"1,234"\n', "i.csv, row 2, column 'NOx'", "'1,234' is ambiguous"),
        ("emitter;NOx\nA;1.234\n", "i.csv, row 2, column 'NOx'", "'1.234' is ambiguous"),
        ('emitter,NOx\nA,"1,5"\nB,1.234\n', "i.csv, row 3, column 'NOx'", "'1.234' is ambiguous"),
        ("Emissions in kg/yr\nemitter,NOx\nA,1\n", "i.csv, row 2", "A title or note"),
        ("emitter,NOx\nA,1\nAll in pounds per year\n", "i.csv, row 1", "A title or note"),
        ("emitter,NOx\nA,1\nTotal (lb/yr),1\n", "i.csv, row 1", "A title or note"),
        ("emitter,NOx\nA,1\n,5\n", "i.csv, row 3, column 'emitter'", "'emitter' is missing"),
        (
            "emitter,pollutant,mass\nA,Total,1\n",
            "i.csv, row 2, column 'pollutant'",
            "'Total' is no",
        ),
        ("emitter,NOx\nA,1,5\n", "i.csv, row 2", "The row has more cells"),
        ("emitter,NOx\nA,-1\n", "i.csv, row 2, column 'NOx'", "The value -1 is negative"),
        ("emitter,NOx\nA,NaN\n", "i.csv, row 2, column 'NOx'", "'NaN' is not a number"),
        ("emitter,NOx\nA,5%\n", "i.csv, row 2, column 'NOx'", "'5%' is a percentage"),
        ("emitter,NOx\nA,1e999\n", "i.csv, row 2, column 'NOx'", "'1e999' is too large"),
        (
            "emitter,NOx,CO\nA,tbd,1\nB,tbd,1\n",
            "i.csv, row 2, column 'NOx'",
            "'tbd' is not a number",
        ),
        (
            "emitter,NOx\nA,1\nB,2\nTotal,4\n",
            "i.csv, row 4, column 'NOx'",
            "The total says 4, but the rows add up to 3",
        ),
        ("emitter,NOx\nA,1\n a ,2\n", "i.csv, row 3", "The emitter 'a' is given twice"),
        (
            "emitter,PM2.5,PM25\nA,1,2\n",
            "i.csv, row 1, column 'PM25'",
            "'PM25' and 'PM2.5' are the same",
        ),
        (
            "emitter,NOx (m)\nA,1\n",
            "i.csv, row 1, column 'NOx (m)'",
            "The unit 'm' has the wrong dimension",
        ),
        ("emiter,NOx\nA,1\n", "i.csv, row 1", "The inventory table has no column"),
        ('emitter,NOx\n"A,1\nB,2\n', "i.csv, row 2", "A double quote opens here"),
        ("emitter,CON\nA,1\n", "i.csv, row 1, column 'CON'", "'CON' cannot name"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" * 9, "i.csv", "This is not a text file"),
        ("", "i.csv", "The inventory table is empty"),
    ],
)
def test_unclear_tables_are_refused(tmp_path, data, where, cause):
    first = problems(read, tmp_path, data)[0]
    assert (first.where, first.cause[: len(cause)]) == (where, cause)


@pytest.mark.parametrize(("mark", "tons"), [(".", 1234), (",", 1.234)])
def test_the_decimal_setting_settles_an_ambiguous_number(tmp_path, mark, tons):
    assert read(tmp_path, 'emitter,NOx (tpy)\nA,"1,234"\n', f'decimal = "{mark}"') == {
        ("A", "NOX"): tons
    }


def test_the_unit_is_never_guessed(tmp_path):
    (problem,) = problems(read, tmp_path, PLAIN, "")
    assert problem.cause == "The inventory does not say what unit its masses are in."


def test_an_emitter_may_start_with_total(tmp_path):
    assert ("Total Petroleum boiler", "NOX") in read(
        tmp_path, PLAIN + "Total Petroleum boiler,7,0\n"
    )


def test_another_code_page(tmp_path):
    data = "emitter,NOx\nПогрузчик фронтальный,1\nСамосвал карьерный,2\n".encode("cp1251")
    assert ("Самосвал карьерный", "NOX") in read(
        tmp_path, data, 'unit = "tpy"\nencoding = "cp1251"'
    )


def test_a_network_address_is_refused(project):
    (problem,) = problems(
        emisfact.make_project,
        crs=26913,
        inventory="https://example.invalid/i.csv",
        activity=project / "activity.csv",
        sources=project / "sources.csv",
    )
    assert problem.cause.endswith("is a network address, and emisfact reads only files.")


def test_a_title_gives_the_unit_where_nothing_else_does(tmp_path):
    assert read(tmp_path, "Table 1 (lb/yr)\nemitter,NOx\nA,4000\n", "") == {("A", "NOX"): 2}


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("A,1\nB,2\nTotal,3\nPSD threshold,250\n", "The rows below the total"),
        ("A,1\nB,2\nC,4\nEverything,7\n", "The row equals the sum"),
    ],
)
def test_a_last_row_that_may_be_no_emitter_is_pointed_out(tmp_path, rows, cause):
    read(tmp_path, f"emitter,NOx\n{rows}")
    (warning,) = load_inventories(tmp_path)[2]
    assert (warning.where, warning.cause[: len(cause)]) == ("i.csv, row 5", cause)
