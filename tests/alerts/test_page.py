"""The alerts page, in headless Chromium."""

import pandas as pd
import pytest
from playwright.sync_api import expect

import maritad_bench as mb
from tests.alerts.fleet import Jump, at, fleet, ship
from tests.alerts.test_command import MARKUP
from tests.alerts.test_detect import pytestmark  # noqa: F401


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    folder, spoofed = tmp_path_factory.mktemp("page"), ship("spoofed", [12] * 40)
    spoofed.loc[20, "lon"] += 0.5
    traffic = [
        # In the Strait of Dover, with England to the north-west and the open Channel elsewhere.
        ship(1, [12] * 20 + [2] * 20, lat=51.07, lon=1.3, course=45).assign(name=MARKUP),
        ship(2, [12] * 40, lat=51.05, lon=1.32, course=45).assign(name="PASSER-BY"),
        ship(3, [12] * 10 + [7] * 10 + [12] * 10 + [7] * 10).assign(name="Søren Ébène"),
        spoofed,
    ]
    events = pd.DataFrame({"vessel": ["3", "9"], "time": at(58), "name": [MARKUP, "Unseen"]})
    mb.detect(Jump, pd.concat(traffic), fit_on=fleet(), events=events, out=folder)
    return (folder / "alerts.html").as_uri()


@pytest.fixture
def page(browser):
    """A script error, a refusal by the page's policy, or a request for another file fails."""
    with browser.new_context(offline=True, has_touch=True) as context:
        opened, faults = context.new_page(), []
        opened.on("pageerror", lambda error: faults.append(error))
        opened.on("console", lambda line: line.type == "error" and faults.append(line.text))
        opened.on("request", lambda sent: "/alerts.html" in sent.url or faults.append(sent.url))
        yield opened
        assert opened.locator("img").count() == 0
    assert not faults


def test_it_opens_on_a_map_with_repeats_folded_and_faults_apart(address, page):
    page.goto(address)
    expect(page.locator(".caution:visible")).to_contain_text("not for navigation")
    expect(page.locator("#overview .mark")).to_have_count(3)
    expect(page.locator("#behaviour strong")).to_have_text([MARKUP, "Søren Ébène"])
    expect(page.locator("#behaviour .repeats summary")).to_have_text("2 more of this ship")
    expect(page.locator("#faults strong")).to_have_text(["spoofed"])
    expect(page.locator("#events .words")).to_have_text([MARKUP, "Unseen"])
    page.select_option("#order", "latest")
    expect(page.locator("#behaviour strong")).to_have_text(["Søren Ébène", MARKUP])
    page.fill("#search", "ebene")
    expect(page.locator("#behaviour strong, #faults strong")).to_have_text(["Søren Ébène"])


def test_an_alert_has_a_link_a_coast_its_neighbours_and_charts(address, page):
    page.goto(f"{address}#1/20240501T004000Z/motion")
    expect(page.locator("#detail h2")).to_contain_text(MARKUP)
    expect(page.locator("#detail .reason")).to_contain_text("Slowed from 12.0 to 2.0 kn in 2 min")
    expect(page.locator("#nearby tbody td").first).to_have_text("PASSER-BY")
    expect(page.locator("#speed .key")).to_have_text(["made good 7.0", "reported 2.0"])
    ticks = page.locator("#course .tick").all_text_contents()
    assert ticks[0] >= "030°" and ticks[-1] <= "060°"

    scale, land = page.locator("#detail .scale"), page.locator("#detail .land")
    before = scale.text_content()
    for _ in range(2):
        page.locator("#detail").get_by_role("button", name="Zoom out").click()
    expect(scale).not_to_have_text(before)
    box = page.locator("#detail .map").bounding_box()
    ashore = "(land, [x, y]) => land.isPointInFill(new DOMPoint(x, y))"
    assert land.evaluate(ashore, [5, 5])
    assert not land.evaluate(ashore, [box["width"] / 2, box["height"] - 5])
    peak = page.locator("#detail .peak")
    across = float(peak.get_attribute("cx"))
    page.locator("#detail .map svg").press("ArrowLeft")
    page.wait_for_timeout(100)
    assert float(peak.get_attribute("cx")) == pytest.approx(across + 80)


def test_on_a_phone_a_tap_shows_the_detail(address, page):
    page.set_viewport_size({"width": 375, "height": 700})
    page.goto(address)
    for row, shown in ("#faults .row", ".dropped"), ("#events .row", "text=has no report"):
        page.locator(row).last.tap()
        expect(page.locator("#detail h2")).to_be_in_viewport()
        expect(page.locator("#detail").locator(shown)).to_have_count(1)
        assert page.evaluate("document.documentElement.scrollWidth") <= 375
        page.get_by_text("All alerts").last.tap()


def test_a_page_with_no_alert_says_so(tmp_path, page):
    mb.detect("constant", fleet(), out=tmp_path)
    page.goto((tmp_path / "alerts.html").as_uri())
    expect(page.locator("#count")).to_have_text("There is no alert at this rate.")
