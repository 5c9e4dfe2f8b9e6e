"""The page, in a browser."""

import hashlib
import itertools
import os
import re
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
TITLE = '"; } </style><script>window.ran=1</script>'
# What the margins leave of Letter's height and of A4's width, in pixels.
PAPER = {"width": 680, "height": 942}


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    tables = {name.removesuffix(".csv"): text for name, text in site.TABLES.items()}
    for old, new in AWKWARD.items():
        tables = {name: text.replace(old, new) for name, text in tables.items()}
    folder = site.write(tmp_path_factory.mktemp("site"), **tables)
    settings = folder / "project.toml"
    settings.write_text(settings.read_text("utf-8").replace('"Site"', f"'{TITLE}'"), "utf-8")
    return emisfact.build_project(folder).folder


@pytest.fixture(scope="module")
def crowded(tmp_path_factory):
    """Too many pollutants, assumptions and stacks for page one, in three sets."""
    names = [f"Toxic{letter}" for letter in "ABCDEFGHIJKLMNOP"]
    stacks = [
        f"STACK_{n},Stacks,point,{583250 + 9 * (n % 6)},{4815250 + 9 * (n // 6)},0,30,400,8,1,,,,\n"
        for n in range(30)
    ]
    emitters = ("Loader", "Truck", "Boiler", "Wind", "Crusher")
    inventory = [["emitter", *names], *([name, *["1234.5"] * len(names)] for name in emitters)]
    folder = site.write(
        tmp_path_factory.mktemp("crowded"),
        top='averaging = ["annual", "24-hour", "1-hour"]\npreparer = "A firm"\ndate = 2026-03-02',
        inventory="\n".join(map(",".join, inventory)),
        sources=site.TABLES["sources.csv"] + "".join(stacks),
    )
    return emisfact.build_project(folder, only=["aermod", "report"])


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

    def open_page(path, on_paper=False):
        page.goto(path.as_uri())
        if on_paper:
            page.emulate_media(media="print")
            page.set_viewport_size(PAPER)
        return page

    yield open_page
    page.close()
    assert incidents == []


def test_the_page_opens_with_the_verdict_and_has_every_section(out, visit):
    page = visit(out / "report.html")
    verdict = page.inner_text("#verdict strong")
    assert verdict == "Mass check passed: the model files emit the inventory."
    assert not page.locator("#doubts").count()
    assert page.locator("section h2").all_inner_texts() == [
        *("1. Release parameters", "2. Operating schedules", "3. Model runs"),
        *("Appendix A. Check of the model files", "Appendix B. Inventory"),
        *("Appendix C. From the stated figures to the files", "Appendix D. Profiles"),
        *("Appendix E. Method", "Appendix F. Inputs"),
    ]
    assert page.evaluate(
        "[...document.querySelectorAll('nav a')].every(a => document.querySelector(a.hash))"
    )
    numbers = re.findall(r"Table (\d+)\.", page.inner_text("body"))
    assert numbers == [str(number) for number in range(1, 11)]
    total = page.locator("#table-emissions tr.total").inner_text()
    assert total.split()[::2] == ["Total", "42.00", "14.50"]
    checksum = hashlib.sha256((out.parent / "inventory.csv").read_bytes()).hexdigest()
    row = page.locator("#table-input-files tr", has_text="inventory.csv")
    assert row.inner_text().split() == ["inventory.csv", checksum]


def test_a_stack_is_given_in_si_and_us_units(out, visit):
    row = visit(out / "report.html").locator("#table-stacks tr", has_text="STACK1")
    assert row.inner_text().split() == [
        *("STACK1", "583250.0", "4815250.0", "0.0", "0.0", "30.00", "98.4"),
        *("400.0", "260.3", "8.00", "26.2", "1.500", "4.92", "29,955"),
    ]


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
    assert page.inner_text("h1") == TITLE
    assert page.locator("#table-inventory td").first.inner_text() == AWKWARD["Loader"]
    assert any(t.startswith("</script>") for t in page.locator("#legend li").all_inner_texts())
    assert any(t.startswith("<img") for t in page.locator("#map .labels text").all_text_contents())


def test_page_one_fits_one_sheet_and_no_table_is_wider_than_the_paper(out, crowded, visit):
    page = visit(out / "report.html", on_paper=True)
    assert page.locator("#summary").bounding_box()["height"] <= PAPER["height"]
    for folder in (out, crowded.folder):
        page = visit(folder / "report.html", on_paper=True)
        for part in ("#verdict", "#table-emissions", "#map .map"):
            assert page.locator(f"#summary {part}").first.is_visible()
        assert page.evaluate("document.documentElement.scrollWidth") <= PAPER["width"]
        assert not page.is_visible("#group")
    assert "Table 1, continued. Emissions" in page.inner_text("#table-emissions")


def test_each_sheet_prints_legibly_on_the_width_of_a_page(crowded):
    book = openpyxl.load_workbook(crowded.folder / "report.xlsx")
    for sheet in book:
        assert sheet.sheet_properties.pageSetUpPr.fitToPage and sheet.page_setup.fitToHeight == 0
        widths = sheet.column_dimensions.values()
        assert sum(own.width * (own.max - own.min + 1) for own in widths) < 230
    parts = [[cell.value for cell in s[3]] for s in book if s.title.startswith("Emissions")]
    assert {tuple(headings[:2]) for headings in parts} == {("Source", "Description")}
    assert len({heading for headings in parts for heading in headings[2:]}) == 16 * 2


def test_the_assumptions_are_counted_and_come_first(crowded, visit):
    page = visit(crowded.folder / "report.html")
    count = len(crowded.assumptions)
    assert count >= 2
    assert page.inner_text("#verdict strong").endswith(f"It rests on {count} assumptions.")
    assert page.locator("section h2").first.inner_text() == "1. Assumptions"
    assert page.locator("#table-assumptions tbody tr").count() == count
    assert "Prepared byA firm" in page.text_content("#facts")
    assert "2026-03-02" in page.inner_text("#facts")


def test_no_two_labels_of_a_map_collide(crowded, visit):
    page = visit(crowded.folder / "report.html")
    for figure, least in (("#map", 10), ("#large-map", 28)):
        boxes = page.locator(f"{figure} :is(.labels, .scale, .north) text").evaluate_all(
            "texts => texts.map(text => text.getBoundingClientRect().toJSON())"
        )
        assert len(boxes) - 3 >= least
        for a, b in itertools.combinations(boxes, 2):
            across = min(a["right"], b["right"]) - max(a["left"], b["left"])
            down = min(a["bottom"], b["bottom"]) - max(a["top"], b["top"])
            assert min(across, down) < 1


def test_an_audits_report(out, visit, run, tmp_path):
    deck, report = out / "aermod" / "NOX.inc", tmp_path / "a.html"
    assert run("audit", deck, "--against", out.parent, "--report", report).status == 0
    page = visit(report)
    verdict = page.inner_text("#verdict strong")
    assert "agree" in verdict and verdict.endswith("No serious findings.")
    total = sum(site.source_rates(source, "NOx") for source in site.SHARES)
    assert page.inner_text("#caption").startswith(
        f"NOX from All sources: mean {total.mean():.3g} g/s, highest {total.max():.3g} g/s"
    )
    hashed = page.locator("#table-input-files td:first-child").all_inner_texts()
    assert {"NOX.inc", "project.toml", "inventory.csv"} <= set(hashed)
    assert "Comparison" in openpyxl.load_workbook(tmp_path / "a.xlsx").sheetnames


def audit_page(visit, folder, cards):
    (folder / "a.inc").write_text(cards, "utf-8")
    emisfact.audit_file(folder / "a.inc").write_report(folder / "a.html")
    return visit(folder / "a.html")


def test_an_unknown_mass_is_not_drawn_as_none(visit, tmp_path):
    cards = "SO LOCATION A AREA 0 0 0\nSO SRCPARAM A 0.001 2 100\nSO HOUREMIS missing.hrl A\n"
    page = audit_page(visit, tmp_path, cards)
    assert page.locator("#map .key li").last.inner_text() == "unknown"
    assert page.inner_text("#caption").endswith(": unknown")
    assert page.inner_text("#front-stacks") == "The rates are unknown."


def test_hours_without_records_do_not_lower_a_profile(visit, tmp_path):
    records = (f"SO HOUREMIS 24 07 01 {hour} V 100\n" for hour in range(1, 25))
    (tmp_path / "day.hrl").write_text("".join(records), "utf-8")
    cards = "SO LOCATION V VOLUME 0 0 0\nSO SRCPARAM V 1 2 3 4\nSO HOUREMIS day.hrl V\n"
    page = audit_page(visit, tmp_path, cards)
    assert "mean 100 g/s, highest 100 g/s" in page.inner_text("#caption")
    cells = page.locator("#heatmaps rect title").all_text_contents()
    assert [cell[:8] for cell in cells if not cell.endswith("not modeled")] == ["Jul, Mon"] * 24


def test_the_workbook_holds_numbers_as_numbers_and_names_as_text(out):
    book = openpyxl.load_workbook(out / "report.xlsx")
    assert [cell.value for cell in book["Inventory"][4]] == [
        AWKWARD["Loader"],
        pytest.approx(12),
        pytest.approx(1.5),
    ]
    assert not [
        cell for sheet in book for row in sheet.iter_rows() for cell in row if cell.data_type == "f"
    ]


def test_names_stay_text_in_csv(out):
    for name in ("balance.csv", "source_ids.csv"):
        assert {row["group"] for row in rows(out / name)} == {"'=SUM(A1)", "Road", "Shed", "Stacks"}
