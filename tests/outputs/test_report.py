import hashlib
import os
import shutil

import openpyxl
import pytest
from playwright.sync_api import sync_playwright
from support import site
from support.files import rows

import emisfact

AWKWARD = {
    "Loader": "</script><script>window.ran=1</script>",
    "Pit": "=SUM(A1)",
    "SHED": "<img src=x onerror=ran=1>",
    "Wind": "@$x$",
}


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    tables = {name.removesuffix(".csv"): text for name, text in site.TABLES.items()}
    for old, new in AWKWARD.items():
        tables = {name: text.replace(old, new) for name, text in tables.items()}
    return emisfact.build_project(site.write(tmp_path_factory.mktemp("site"), **tables)).folder


@pytest.fixture(scope="module")
def browser():
    path = os.environ.get("CHROMIUM_EXE") or shutil.which("chromium")
    if not path and not os.environ.get("CI"):
        pytest.skip("Chromium is not on the path, and CHROMIUM_EXE is not set")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def visit(browser):
    page, incidents = browser.new_page(), []
    page.on("pageerror", incidents.append)
    page.on(
        "request",
        lambda request: request.url.startswith(("file:", "data:")) or incidents.append(request.url),
    )

    def open_page(path):
        page.goto(path.as_uri())
        return page

    yield open_page
    page.close()
    assert incidents == []


def test_the_page_opens_with_the_verdict_and_has_every_section(out, visit):
    page = visit(out / "report.html")
    assert (
        page.inner_text("#verdict strong")
        == "Mass check passed: the model files emit the inventory."
    )
    assert [title.split(" (")[0] for title in page.locator("h2").all_inner_texts()] == [
        *(
            "Inventory",
            "Apportionment",
            "Totals by group",
            "Schedules",
            "Allocation to sources",
            "Balance",
        ),
        *("Schemes", "Profiles", "Map", "Warnings", "Method", "Version and inputs", "Settings"),
    ]
    assert page.evaluate(
        "[...document.querySelectorAll('nav a')].every(a => document.querySelector(a.hash))"
    )
    assert page.locator("#totals-by-group tr").last.inner_text().split() == [
        "Total",
        "42",
        "14.500",
    ]
    checksum = hashlib.sha256((out.parent / "inventory.csv").read_bytes()).hexdigest()
    assert (
        page.locator("#version-and-inputs tr", has_text="inventory.csv").inner_text().split()[-1]
        == checksum
    )


@pytest.mark.parametrize(
    ("group", "label", "pollutant", "days"),
    [("Pit", "=SUM(A1)", "PM2.5", 3), ("Road", "Road", "NOx", 7)],
)
def test_the_controls_redraw_the_profiles(out, visit, group, label, pollutant, days):
    page = visit(out / "report.html")
    page.select_option("#group", label=label)
    page.select_option("#pollutant", label=pollutant)
    rates = site.group_rates()[group, pollutant]
    mean, peak = rates.mean(), rates.max()
    assert (
        page.inner_text("#caption")
        == f"{pollutant} from {label}: mean {mean:.3g} g/s, highest {peak:.3g} g/s, "
        f"a factor of {peak / mean:.3g}"
    )
    cells = page.locator("#heatmaps rect title").all_text_contents()
    assert len(cells) == days * 12 * 24
    # The first panel is Monday's, and 1 July 2024 was one.
    assert cells[6 * 24 + 7].endswith(f"07:00-08:00: {rates[182 * 24 + 7]:.3g} g/s")


def test_names_stay_text_in_the_page(out, visit):
    page = visit(out / "report.html")
    assert page.evaluate("window.ran") is None
    assert page.locator("#inventory td").first.inner_text() == AWKWARD["Loader"]
    assert set(page.locator("#legend li").all_inner_texts()) >= {AWKWARD["Loader"]}


def test_the_page_prints_within_the_paper(out, visit):
    page = visit(out / "report.html")
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 680, "height": 900})
    assert page.evaluate("document.documentElement.scrollWidth") <= 680
    assert not page.is_visible("#group")


def test_an_audits_report(out, visit, run, tmp_path):
    assert (
        run(
            "audit",
            out / "aermod" / "NOX.inc",
            "--against",
            out.parent,
            "--report",
            tmp_path / "a.html",
        ).status
        == 0
    )
    page = visit(tmp_path / "a.html")
    assert (
        page.inner_text("#verdict strong")
        == "All 7 masses agree within 0.0001%. No serious findings."
    )
    total = sum(site.source_rates(source, "NOx") for source in site.SHARES)
    assert page.inner_text("#caption").startswith(
        f"NOX from All sources: mean {total.mean():.3g} g/s, highest {total.max():.3g} g/s"
    )
    assert openpyxl.load_workbook(tmp_path / "a.xlsx").sheetnames[:2] == ["Verdict", "Comparison"]


def test_the_workbook_holds_numbers_as_numbers_and_names_as_text(out):
    book = openpyxl.load_workbook(out / "report.xlsx")
    assert [cell.value for cell in book["Apportionment"][4]] == [
        AWKWARD["Loader"],
        "=SUM(A1)",
        0.75,
        pytest.approx(9),
        pytest.approx(1.125),
    ]
    assert not [
        cell for sheet in book for row in sheet.iter_rows() for cell in row if cell.data_type == "f"
    ]


def test_names_stay_text_in_csv(out):
    for name in ("balance.csv", "source_ids.csv"):
        assert {row["group"] for row in rows(out / name)} == {"'=SUM(A1)", "Road", "Shed", "Stacks"}
