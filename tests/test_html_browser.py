"""The page in headless Chromium. Every test also fails on a console message or a request."""

import re
import shutil

import gridrel_rs as gr
import pytest
from report_networks import HOSTILE, grid, hostile, with_coordinates
from support import REPORTED

playwright = pytest.importorskip("playwright.sync_api")
pytestmark = pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium")


@pytest.fixture(scope="module")
def browser():
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=shutil.which("chromium"))


@pytest.fixture
def visit(browser, tmp_path):
    page, path = browser.new_page(), tmp_path / "page.html"
    messages, requests = [], []
    page.on("console", lambda message: messages.append(message.text))
    page.on("pageerror", lambda error: messages.append(str(error)))
    page.on("request", lambda request: requests.append(request.url))

    def open_page(network):
        gr.write_html(gr.Study(network), path)
        page.goto(path.as_uri())
        return page

    yield open_page
    page.close()
    assert messages == []
    assert requests == [path.as_uri()]


@pytest.mark.parametrize(
    ("example", "section"), [("conti", "Islands"), ("conti-markov", "Islands"), ("lauzon", "Microgrids")]
)
def test_examples_have_their_sections_and_fit_a_phone(visit, example, section):
    page = visit(gr.example(example))
    headings = page.locator("section > h2").all_inner_texts()
    assert headings == ["Network", "Largest contributors", "Risk", section, "Tables", "Assumptions"]
    page.set_viewport_size({"width": 400, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") <= 400


def test_columns_sort_as_numbers_or_as_text(visit):
    table = visit(gr.example("conti")).locator("table", has_text="Momentary")

    def sorted_by(place):
        table.locator("th button").nth(place).click()
        return table.locator(f"td:nth-child({place + 1})").all_inner_texts()

    energies = [f"{kwh:,.1f}" for kwh in sorted(gr.Study(gr.example("conti")).assess().loads.ens_kwh)]
    assert sorted_by(3) == energies[::-1]
    assert sorted_by(3) == energies
    assert sorted_by(0) == [f"LP{number}" for number in range(1, 36)]


def test_hostile_ids_stay_text(visit):
    page = visit(hostile())
    assert page.locator("h1").inner_text() == " ".join(HOSTILE)
    cells = page.locator("td").all_inner_texts()
    assert all(load["id"] in cells for load in hostile()["loads"])
    page.locator(".part.tie use").hover()
    assert page.locator("#tip").inner_text().startswith(f"Tie {HOSTILE[1]}\n")
    assert (page.locator("script").count(), page.locator("img").count()) == (1, 0)
    assert page.evaluate("window.hacked") is None


def test_hovering_gives_a_nodes_figures(visit):
    page = visit(gr.example("conti"))
    page.locator('.part[aria-label^="Node 29"] use[href="#load"]').hover()
    assert "3.556 h and 1.264 interruptions a year" in page.locator("#tip").inner_text()
    page.locator("h1").hover()
    assert page.locator("#tip").is_hidden()


def test_a_large_schematic_scrolls_until_it_is_fitted(visit):
    page = visit(grid(3, 60))
    overflows = "view => view.scrollWidth > view.clientWidth"
    assert page.locator(".viewport").evaluate(overflows)
    page.get_by_role("button", name="Fit").click()
    assert not page.locator(".viewport").evaluate(overflows)


def test_zooming_a_map_brings_out_crowded_labels(visit):
    drawing = visit(with_coordinates([(0, 0), (1000, 0), (1010, 0)])).locator(".map")
    farm = drawing.locator("text", has_text="farm")
    assert farm.is_hidden()
    for _ in range(3):
        drawing.get_by_role("button", name="Zoom in").click()
    assert farm.is_visible()


def test_print_shows_the_whole_diagram_on_few_pages(visit):
    page = visit(grid(20, 60))
    page.emulate_media(media="print")
    assert page.locator(".viewport").evaluate("view => view.scrollWidth <= view.clientWidth")
    assert 2 <= len(re.findall(rb"/Type /Page\b", page.pdf(format="A4"))) <= 6


@pytest.mark.parametrize("example", ["lauzon", "short-event"])
def test_a_battery_covers_no_label(visit, example):
    page = visit(
        gr.example(example) if example == "lauzon" else gr.load(REPORTED / "model" / f"{example}.json")
    )
    label = page.locator(".viewport text", has_text="pcc").bounding_box()
    battery = page.locator('.viewport use[href="#battery"]').bounding_box()
    assert label["x"] + label["width"] <= battery["x"]
