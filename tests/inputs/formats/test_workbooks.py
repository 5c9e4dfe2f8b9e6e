import datetime as dt
import zipfile

import openpyxl
import pytest
import xlsxwriter
import xlwt
from support import site
from support.files import EXAMPLES, edit, model_files, problems, rows
from support.fixes import answer
from support.tables import assumptions, tons, write

import emisfact
from emisfact.common import limits


def use(project, table, name):
    edit(project / "project.toml", f'"{table}.csv"', f'"{name}"')


def xlsx(path, table):
    book = openpyxl.Workbook()
    for row in table:
        book.active.append(row)
    book.save(path)


def ods(path, body, styles=""):
    spaces = " ".join(
        f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"'
        for n in ("office", "table", "text", "style")
    )
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}>{styles}<table:table "
            f'table:name="S">{body}</table:table></office:document-content>',
        )


def ods_row(*cells, repeat=1):
    texts = (
        c if c.startswith("<") else f"<table:table-cell><text:p>{c}</text:p></table:table-cell>"
        for c in cells
    )
    return (
        f'<table:table-row table:number-rows-repeated="{repeat}">{"".join(texts)}</table:table-row>'
    )


def shares(project):
    return {
        (w.emitter, w.group): w.share
        for w in emisfact.load_project(project).emissions.emitter_rates
    }


def test_dewey_burdock_from_one_untidy_workbook(tmp_path):
    clean, untidy = tmp_path / "clean", tmp_path / "untidy"
    for folder in (clean, untidy):
        emisfact.init_project(folder, example="dewey-burdock")
    headings = {
        "emitter": " Equipment Type",
        "group": "Source Name",
        "share": "Portion",
        "PM2.5": "PM₂.₅ (tpy)",
        "id": "ID",
    }
    with xlsxwriter.Workbook(untidy / "book.xlsx") as book:
        percent = book.add_format({"num_format": "0.00%"})
        for name in ("inventory", "apportionment", "activity", "sources"):
            table, sheet = (
                rows(EXAMPLES / "dewey-burdock" / f"{name}.csv"),
                book.add_worksheet(name.title()),
            )
            sheet.merge_range(0, 1, 0, 3, f"Table of {name}")
            sheet.write_row(2, 1, [headings.get(key, key.upper()) for key in table[0]])
            for number, row in enumerate(table, 4):
                for column, (key, text) in enumerate(row.items(), 1):
                    if key == "share":
                        sheet.write_number(number, column, float(text[:-1]) / 100, percent)
                    elif text.replace(".", "", 1).isdigit():
                        sheet.write_formula(number, column, f"={text}*1", None, float(text))
                    else:
                        shouted = text.upper() if key in ("group", "months") else text
                        sheet.write_string(number, column, f"{shouted} " if text else "--")
            if name == "inventory":
                sheet.write_row(
                    len(table) + 4,
                    1,
                    ["TOTAL", *(sum(float(r[p]) for r in table) for p in list(table[0])[1:6])],
                )
            if name == "apportionment":
                sheet.merge_range(7, 1, 9, 1, "Motor Grader")
            sheet.write(len(table) + 6, 1, "Note: from the study")
            use(untidy, name, f"book.xlsx#{name}")
            (untidy / f"{name}.csv").unlink()
    assert model_files(untidy) == model_files(clean)


def test_the_starter_workbook_gives_the_same_files_as_its_csv(tmp_path):
    emisfact.init_project(tmp_path / "csv")
    emisfact.init_project(tmp_path / "book", excel=True)
    assert model_files(tmp_path / "book") == model_files(tmp_path / "csv")
    book = openpyxl.load_workbook(tmp_path / "book" / "project.xlsx")
    assert book.sheetnames[0] == "instructions"
    assert (
        book["apportionment"].data_validations.dataValidation[0].formula1 == "inventory!$A$2:$A$500"
    )


def test_xls_with_percent_and_merged_cells(project):
    expected = shares(project)
    book = xlwt.Workbook()
    sheet = book.add_sheet("S")
    for column, heading in enumerate(["emitter", "group", "share (%)"]):
        sheet.write(0, column, heading)
    sheet.write_merge(1, 2, 0, 0, "Loader")
    for number, row in enumerate(rows(project / "apportionment.csv"), 1):
        if number > 2:
            sheet.write(number, 0, row["emitter"])
        sheet.write(number, 1, row["group"])
        sheet.write(
            number, 2, expected[row["emitter"], row["group"]], xlwt.easyxf(num_format_str="0%")
        )
    book.save(project / "a.xls")
    use(project, "apportionment", "a.xls")
    assert shares(project) == expected


def test_ods_with_percent_merged_and_repeated_cells(project):
    expected = shares(project)
    percent = '<table:table-cell office:value-type="percentage" office:value="{}"/>'.format
    merged = (
        '<table:table-cell table:number-rows-spanned="2"><text:p>Loader</text:p></table:table-cell>'
    )
    body = ods_row("emitter", "group", "share") + ods_row(merged, "Pit", percent(0.75))
    body += ods_row("<table:covered-table-cell/>", "Road", percent(0.25))
    body += "".join(ods_row(*row.values()) for row in rows(project / "apportionment.csv")[2:])
    ods(
        project / "a.ods",
        body + ods_row('<table:table-cell table:number-columns-repeated="16384"/>', repeat=1048000),
    )
    use(project, "apportionment", "a.ods")
    assert shares(project) == expected


def test_time_cells(project):
    xlsx(project / "a.xlsx", [["emitter", "start", "end"], ["*", dt.time(7, 30), dt.time(16)]])
    use(project, "activity", "a.xlsx")
    schedule = emisfact.load_project(project).emissions.emitter_rates[0].pattern
    assert schedule.description == "all year, every day, 07:30-16:00"


@pytest.mark.parametrize(
    ("table", "cells", "cause"),
    [
        (
            "inventory",
            [["emitter", "NOx"], ["Loader", "=1+1"]],
            "The cell holds a formula with no stored value.",
        ),
        ("inventory", [["emitter", "NOx"], ["Loader", "#REF!"]], "The cell holds the error #REF!."),
        (
            "activity",
            [["emitter", "hours"], ["*", dt.datetime(2024, 8, 17)]],
            "The spreadsheet turned this cell into the date 2024-08-17.",
        ),
    ],
)
def test_cells_that_hide_their_value(project, table, cells, cause):
    xlsx(project / "t.xlsx", cells)
    use(project, table, "t.xlsx")
    first = problems(emisfact.load_project, project)[0]
    assert (first.where, first.cause) == ("t.xlsx#Sheet, row 2, cell B2", cause)


def test_the_zero_that_a_library_stores_for_a_formula_is_no_value(project):
    with xlsxwriter.Workbook(project / "t.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["emitter", "NOx"])
        sheet.write_row(1, 0, ["Loader", "=6*2"])
    use(project, "inventory", "t.xlsx")
    assert (
        problems(emisfact.load_project, project)[0].cause
        == "The cell holds a formula with no stored value."
    )


def test_a_merged_mass_is_refused(project):
    with xlsxwriter.Workbook(project / "t.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_column(0, 0, ["emitter", "Loader", "Truck"])
        sheet.write(0, 1, "NOx")
        sheet.merge_range(1, 1, 2, 1, 5)
    use(project, "inventory", "t.xlsx")
    assert problems(emisfact.load_project, project)[0].where == "t.xlsx#Sheet1, row 3, cell B3"


def test_a_misspelt_sheet_and_a_damaged_workbook(project):
    xlsx(project / "t.xlsx", [["emitter", "NOx"]])
    use(project, "inventory", "t.xlsx#Shet")
    assert problems(emisfact.load_project, project)[0].remedy == "Did you mean 'Sheet'?"
    (project / "t.xlsx").write_bytes((project / "t.xlsx").read_bytes()[:900])
    assert problems(emisfact.load_project, project)[0].where == "t.xlsx"


@pytest.mark.parametrize(
    ("limit", "value", "what"),
    [
        ("TABLE_BYTES", 500, "bytes in the file"),
        ("UNZIPPED_BYTES", 500, "bytes when it is unzipped"),
        ("ROWS", 7, "rows"),
        ("VERTICES_PER_SOURCE", 9, "vertices"),
    ],
)
def test_limits(tmp_path, monkeypatch, limit, value, what):
    project = site.write(tmp_path)
    xlsx(project / "t.xlsx", [line.split(",") for line in site.TABLES["inventory.csv"].split()])
    use(project, "inventory", "t.xlsx")
    monkeypatch.setattr(limits, limit, value)
    causes = {problem.cause for problem in problems(emisfact.load_project, project)}
    assert causes == {f"There are more than {value} {what}, which is the limit."}


def test_a_small_ods_cannot_expand_to_millions_of_rows(project):
    ods(project / "a.ods", ods_row("emitter", "NOx") + ods_row("A", "1", repeat=10**9))
    use(project, "inventory", "a.ods")
    assert problems(emisfact.load_project, project)[0].cause.startswith(
        "There are more than 1,000,000 rows"
    )


def marked_xlsx(path):
    with xlsxwriter.Workbook(path) as book:
        sheet, struck = book.add_worksheet(), book.add_format({"font_strikeout": True})
        sheet.write_row(0, 0, ["emitter", "NOx", "CO"])
        sheet.write_row(1, 0, ["Kept", None, 7])
        sheet.write_rich_string(1, 1, "1.2", book.add_format({"font_script": 1}), "3")
        sheet.write_row(2, 0, ["Hidden", 2, 0])
        sheet.write_row(3, 0, ["Struck", 4, 0], struck)
        sheet.set_row(2, options={"hidden": True})
        sheet.set_column(2, 2, options={"hidden": True})


def marked_xls(path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("S")
    for column, heading in enumerate(["emitter", "NOx", "CO"]):
        sheet.write(0, column, heading)
    for row, cells in enumerate([["Kept", None, 7], ["Hidden", 2, 0], ["Struck", 4, 0]], 1):
        for column, cell in enumerate(cells):
            if cell is not None:
                sheet.write(row, column, cell, xlwt.easyxf(f"font: struck_out {row == 3}"))
    sheet.write_rich_text(1, 1, ["1.2", ("3", xlwt.easyfont("escapement superscript"))])
    sheet.row(2).hidden = sheet.col(2).hidden = True
    book.save(path)


def marked_ods(path):
    styles = "".join(
        f'<style:style style:name="{name}"><style:text-properties style:{form}/></style:style>'
        for name, form in [
            ("x", 'text-line-through-style="solid"'),
            ("up", 'text-position="super 58%"'),
        ]
    )
    struck = '<table:table-cell table:style-name="x"><text:p>Struck</text:p></table:table-cell>'
    body = [
        '<table:table-column table:number-columns-repeated="2"/>',
        '<table:table-column table:visibility="collapse"/>',
        ods_row("emitter", "NOx", "CO"),
        ods_row("Kept", '1.2<text:span text:style-name="up">3</text:span>', "7"),
        ods_row("Hidden", "2", "0").replace("-row ", '-row table:visibility="filter" '),
        ods_row(struck, "4", "0"),
    ]
    ods(path, "".join(body), styles)


@pytest.mark.parametrize(
    ("file", "make"), [("i.xlsx", marked_xlsx), ("i.xls", marked_xls), ("i.ods", marked_ods)]
)
def test_what_a_sheet_hides_or_strikes_out(tmp_path, file, make):
    make(tmp_path / file)
    everything = {
        ("Kept", "NOx"): 1.2,
        ("Kept", "CO"): 7,
        ("Hidden", "NOx"): 2,
        ("Struck", "NOx"): 4,
    }
    assert tons(write(tmp_path, None, file=file)) == everything
    found = assumptions(tmp_path)
    assert [assumption.cause for assumption in found] == [
        "Row 3 (Hidden) is hidden, and counts.",
        "Row 4 (Struck) is struck out, and counts.",
        "The column 'CO' is hidden, and is read.",
    ]
    answer(tmp_path, found[0], "No")
    assert tons(tmp_path) == {("Kept", "NOx"): 1.2, ("Struck", "NOx"): 4}
    for choice, expected in (("read", everything), ("skip", {("Kept", "NOx"): 1.2})):
        write(tmp_path, None, f'hidden = "{choice}"\nstruck_out = "{choice}"', file=file)
        assert (tons(tmp_path), assumptions(tmp_path)) == (expected, ())
