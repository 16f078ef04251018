"""report.html in headless Chromium."""

import shutil
from pathlib import Path

import pytest
from support import AWKWARD, SMALL, awkward_results, write

from benchsplit.report.outline import outline
from benchsplit.report.render.page import to_page
from tests.report.invented import LISTED, over_seeds, results

_QUIET = [
    "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
    "--disable-component-update", "--disable-sync",
]  # fmt: skip
_PLOT = "document.querySelector('.plot')"


@pytest.fixture(scope="module")
def browser():
    sync_api = pytest.importorskip("playwright.sync_api")
    if (program := shutil.which("chromium") or shutil.which("google-chrome")) is None:
        pytest.skip("Chromium is not installed")
    with sync_api.sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=program, args=_QUIET)
        yield launched
        launched.close()


@pytest.fixture
def visit(browser):
    """Opens a copy of the page, away from its folder and offline. It must fetch and raise nothing."""
    troubles = []

    def open_page(width):
        address = Path(shutil.copy("out/report.html", "alone.html")).resolve().as_uri()
        page = browser.new_page(viewport={"width": width, "height": 900}, offline=True)
        page.on("pageerror", troubles.append)
        page.on("dialog", lambda dialog: (troubles.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda request: request.url == address or troubles.append(request.url))
        page.goto(address)
        page.wait_for_selector("body[data-ready]", timeout=60_000)
        return page

    yield open_page
    for context in browser.contexts:
        context.close()
    assert troubles == []


def test_curves_can_be_hovered_hidden_and_put_against_time(rows, visit):
    dys, *_ = rows(*SMALL, "--out", "out", figures=True)
    page = visit(1280)
    assert page.inner_text(".lead").startswith("dys ")
    assert f"1e-10 in {dys['iterations']} " in page.inner_text(".lead")
    assert "wxc is the paper's new method" in page.inner_text(".terms")
    assert page.inner_text("#command") == "benchsplit run portfolio --n 60 --delta-r 1.5"

    plot = page.locator(".plot").first
    plot.locator(".scatterlayer .trace").nth(1).locator(".point").nth(3).hover(force=True)
    plot.locator(".hovertext").filter(has_text="bfrb").wait_for()

    plot.locator(".legend .traces").filter(has_text="bfrb").click()
    page.wait_for_function(f"{_PLOT}.data[1].visible === 'legendonly'")
    assert page.evaluate(f"{_PLOT}.data[0].x.at(-1)") == dys["iterations"]

    page.get_by_role("button", name="Time").click()
    plot.get_by_text("Time (s)").wait_for()
    assert page.evaluate(f"{_PLOT}.data[0].x.at(-1)") == pytest.approx(dys["time_s"], rel=1e-3)
    assert plot.locator(".scatterlayer .trace").count() == 2  # the hidden curve stays hidden


def test_names_stay_text_and_the_page_fits_a_phone(cli, visit):
    awkward_results(cli)
    page = visit(375)
    assert page.inner_text("h1") == " ".join(AWKWARD)
    assert page.locator("img").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") <= 375


def test_a_figure_in_a_folded_section_is_drawn_when_that_is_opened(visit):
    ranked = results(*(over_seeds(name, a=[10], b=[20]) for name in ("one", "two")), ranked=True)
    write("out/report.html", to_page(ranked, outline(ranked, LISTED)))
    page = visit(1280)
    section = page.locator("details.section").first
    assert section.locator(".scatterlayer").count() == 0
    section.locator("summary").first.click()
    section.locator(".scatterlayer .trace").first.wait_for()
    assert section.locator(".main-svg").first.bounding_box()["width"] > 400
