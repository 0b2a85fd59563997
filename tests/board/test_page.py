"""The page, in headless Chromium."""

import csv
import re
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

import pytest
from playwright.sync_api import expect

from maritad_bench.board.boards import read_boards
from maritad_bench.board.output import write_board
from maritad_bench.harness.results import Entry
from tests.board.made_up import (
    FINGERPRINT,
    MARKUP,
    failing,
    on_real,
    on_stress,
    release,
    result,
    saved,
    stress_release,
)

BY_RANK = ["close", "steady", "narrow"]
SUPERVISED = ["gbm", "graph"]


def site(folder: Path, *results, **others) -> str:
    beside = {name: saved(folder / name, *own) for name, own in others.items()}
    write_board(read_boards(saved(folder / "results", *results), beside), folder)
    return (folder / "index.html").as_uri()


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    return site(
        tmp_path_factory.mktemp("board"),
        result("steady", (0.3, 0.3, 0.3), cpu=100, recall=False),
        result("close", (0.299, 0.2, 0.5), cpu=1, own_noise=0.01, description="A Tree"),
        result("narrow", lambda config, seed: 0.7 if config.endswith("t24-r10") else 0.1, cpu=10),
        result("gbm", (0.03, 0.7, 0.8), track="supervised", description="Boosted trees"),
        result("graph", (0, 0, 0.9), track="supervised", needs_pairs=True),
        failing(result("slow", (0.9, 0.9, 0.9))),
        stress=[
            on_stress("narrow"),
            on_stress("close", 0.5),
            on_stress("graph", track="supervised", needs_pairs=True),
            failing(on_stress("steady")),
        ],
        voyages=[on_real("narrow", 0.1), on_real("steady", 0.05)],
    )


@pytest.fixture
def page(browser):
    """Any script error, refusal by the page's policy, or request for another file fails a test."""
    context = browser.new_context(offline=True)
    opened, faults = context.new_page(), []
    opened.on("pageerror", lambda error: faults.append(error))
    opened.on("console", lambda line: line.type == "error" and faults.append(line.text))
    opened.on("request", lambda asked: "/index.html" in asked.url or faults.append(asked.url))
    yield opened
    context.close()
    assert not faults


def names(page, track=0):
    """Of the first track that is shown, or of both."""
    bodies = page.locator("tbody")
    return (bodies if track is None else bodies.nth(track)).locator(".name label").all_inner_texts()


def downloaded(page):
    with page.expect_download() as download:
        page.get_by_role("link", name="Download CSV").click()
    with download.value.path().open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def row(page, name):
    return page.locator("tbody tr", has=page.locator(f"label:text-is('{name}')"))


def test_it_opens_on_the_overall_ranking_and_names_its_release(page, address):
    page.goto(address)
    assert names(page, None) == BY_RANK + SUPERVISED
    for fact in ("omtad", "kinematic", FINGERPRINT):
        expect(page.locator(".facts:visible")).to_contain_text(fact)
    header = page.locator("header")
    expect(header).to_contain_text("The labels are synthetic", use_inner_text=True)
    links = header.locator("a").evaluate_all("all => all.map(a => a.getAttribute('href'))")
    assert links == ["https://arxiv.org/abs/2606.29721", "#submit", "../docs/index.md"]
    guide = page.get_by_role("link", name="Submitting an entry")
    expect(guide).to_have_attribute("href", "../docs/submitting.md")
    # ln(0.3 / 0.0275) / ln(1 / 0.0275).
    expect(row(page, "steady").locator(".skill b")).to_have_text("66.5")
    expect(row(page, "gbm").locator(".score").first).to_contain_text("3.00 at chance")
    expect(row(page, "gbm").get_by_text("Boosted trees")).to_be_visible()
    expect(page.get_by_role("columnheader", name="A1 AUPRC")).to_contain_text("chance 2.75")
    close = row(page, "close")
    expect(close.locator(".score").first).to_have_text(
        re.compile(r"29\.90 #2≈ 2\d\.\d\d.3\d\.\d\d")
    )
    expect(close.locator(".score abbr").first).to_have_attribute("title", "Tied with steady")
    expect(close.get_by_text("maritad evaluate close --seeds 0,1,2")).to_be_visible()
    expect(page.locator(".unranked:visible")).to_contain_text("slow failed 1 of 36 runs failed")


def test_each_filter_ranks_again(page, address):
    page.goto(address)
    page.get_by_label("Type", exact=True).select_option("a3")
    assert names(page) == ["close", "steady", "narrow"]
    page.get_by_label("Window length").select_option("24")
    assert names(page) == ["close", "narrow", "steady"]
    page.get_by_label("Ratio", exact=True).select_option("10")
    assert names(page) == ["narrow", "close", "steady"]
    expect(page.locator("thead .score")).to_contain_text("chance 5.00")
    expect(row(page, "narrow").locator(".cpu")).to_have_text("11 s")
    page.get_by_label("Metric").select_option("auroc")
    assert names(page) == ["steady", "close", "narrow"]
    page.get_by_label("Metric").select_option("recall_at_1pct")
    assert names(page) == ["narrow", "close", "steady"]
    expect(row(page, "steady").locator(".score")).to_have_text("\N{EN DASH}")
    page.get_by_label("Track").select_option("supervised")
    assert names(page) == ["graph", "gbm"]
    page.get_by_label("Type", exact=True).select_option("a1")
    assert names(page) == ["gbm"]


def test_columns_sort_both_ways_and_ranks_stay_with_their_rows(page, address):
    page.goto(address)
    page.get_by_role("button", name="CPU").click()
    assert names(page) == ["close", "narrow", "steady"]
    assert page.locator("tbody .rank").all_inner_texts()[:3] == ["1", "3", "2≈"]
    page.get_by_role("button", name="CPU").click()
    assert names(page) == ["steady", "narrow", "close"]
    expect(page.locator("thead .cpu")).to_have_attribute("aria-sort", "descending")
    page.get_by_role("button", name="A2 AUPRC").click()
    assert names(page) == ["steady", "narrow", "close"]
    # The sorted column goes, and its order with it.
    page.get_by_label("Type", exact=True).select_option("a1")
    assert names(page) == ["steady", "close", "narrow"]


def test_a_link_keeps_the_choices_and_a_bad_one_gives_the_default(page, address):
    page.goto(address)
    page.get_by_label("Type", exact=True).select_option("a2")
    page.get_by_label("Ratio", exact=True).select_option("10")
    page.get_by_role("button", name="Detector").click()
    page.get_by_label("Pick out close").uncheck()
    link = page.get_by_role("link", name="Link to this table").evaluate("link => link.href")
    assert link == page.url
    seen = page.locator("main").inner_text()
    page.goto("about:blank")
    page.goto(link)
    assert page.locator("main").inner_text() == seen
    expect(page.get_by_label("Ratio", exact=True)).to_have_value("10")
    expect(page.get_by_label("Pick out close")).not_to_be_checked()
    page.goto(f"{address}#type=a9&ratio=%&sort=constructor&order=desc&metric=<b>&suite=constructor")
    expect(page.locator("tbody .name label")).to_have_text(BY_RANK + SUPERVISED)


def test_the_keyboard_alone_filters_sorts_and_picks_without_losing_its_place(page, address):
    page.goto(address)

    def press(*keys):
        for key in keys:
            page.keyboard.press(key)

    page.get_by_label("Search").focus()
    press("Tab", "Tab", "ArrowDown")
    expect(page.get_by_label("Type", exact=True)).to_have_value("a1")
    press(*["Tab"] * 7, "Enter")
    expect(page.get_by_role("button", name="Detector")).to_be_focused()
    assert names(page) == ["close", "narrow", "steady"]
    press("Space")
    assert names(page) == ["steady", "narrow", "close"]
    press("Tab", "Tab", "Tab", "Space")
    expect(page.get_by_label("Pick out steady")).to_be_focused()
    expect(page.locator(".legend").first.locator("li")).to_have_text(["close", "narrow", "gbm"])


def test_plots_put_each_entry_where_its_numbers_say(page, address):
    page.goto(f"{address}#type=a2")
    lines = page.locator("#plots-percent .series")
    assert "narrow: 10.00 at 1 %, 40.00 at 10 %" in lines.locator("title").all_text_contents()
    left, right = lines.filter(has_text="narrow").locator("path").all()
    assert left.bounding_box()["x"] < right.bounding_box()["x"]
    assert left.bounding_box()["y"] > right.bounding_box()["y"]
    dots = page.locator("#plots-cpu .series")
    at = {name: dots.filter(has_text=name).locator("path").bounding_box() for name in BY_RANK}
    assert at["close"]["x"] < at["narrow"]["x"] < at["steady"]["x"]
    assert at["steady"]["y"] < at["narrow"]["y"] < at["close"]["y"]


def test_an_entrants_text_stays_text(page, tmp_path):
    data = release(name=MARKUP, scorer=MARKUP)
    entry = Entry(name=MARKUP, authors=[MARKUP], description=MARKUP, paper="javascript:alert(1)")
    linked = Entry(name="linked", paper="https://example.org/paper")
    page.goto(
        site(
            tmp_path,
            result("a", [0.5] * 3, data=data, entry=entry, command=MARKUP),
            result("b", [0.2] * 3, data=data, entry=linked),
            failing(result("c", [0.2] * 3, data=data, command=MARKUP), message=MARKUP),
        )
    )
    assert names(page) == [MARKUP, "linked"]
    assert page.locator("td.command").first.locator("*").all_inner_texts() == [MARKUP] * 2
    assert page.locator(".unranked:visible").inner_text().count(MARKUP) == 2
    assert page.title() == f"MariTAD leaderboard: {MARKUP}"
    assert page.locator("img").count() == 0
    links = page.locator("table a").evaluate_all("all => all.map(a => a.getAttribute('href'))")
    assert links == ["https://example.org/paper"]
    assert downloaded(page)[0]["detector"] == MARKUP


def test_filters_offer_what_a_custom_simulated_release_has(page, tmp_path):
    data = release(lengths=(8, 48), percents=(20,), types=("a2",), simulated=True)
    page.goto(site(tmp_path, result("gbm", [0.5] * 3, data=data, track="supervised", cpu=0)))
    expect(page.locator("header")).to_contain_text("These tracks are simulated")
    lengths = page.get_by_label("Window length").locator("option")
    expect(lengths).to_have_text(["All lengths", "T = 8", "T = 48"])
    assert names(page) == ["gbm"]
    page.get_by_label("Track").select_option("unsupervised")
    expect(page.get_by_role("status")).to_have_text("No entry is ranked under these filters.")


def test_a_board_where_nothing_ran_still_gives_the_reasons(page, tmp_path):
    page.goto(site(tmp_path, result("a", [0.5] * 3, seeds=(), failure="It did not install.")))
    expect(page.get_by_role("status")).to_have_text("No entry is ranked under these filters.")
    expect(page.locator(".unranked:visible")).to_contain_text("It did not install.")


@pytest.mark.parametrize(("width", "scheme"), [(320, "dark"), (390, "light"), (1280, "dark")])
def test_it_fits_the_screen_and_follows_the_colour_scheme(page, address, width, scheme):
    page.set_viewport_size({"width": width, "height": 800})
    page.emulate_media(color_scheme=scheme)
    page.goto(address)
    for suite in "Frozen suite", "Stress suite", "Real events":
        page.locator("#suites").get_by_role("button", name=suite).click()
        assert page.locator("thead tr, td.command code").evaluate_all(
            "all => all.every(node => node.scrollWidth <= node.clientWidth)"
        )
        assert page.evaluate("document.documentElement.scrollWidth") <= width
    colour = page.evaluate("getComputedStyle(document.body).backgroundColor")
    assert (int(re.findall(r"\d+", colour)[0]) < 128) == (scheme == "dark")


def test_a_phone_opens_on_entries_and_the_filters_unfold(page, address):
    page.set_viewport_size({"width": 375, "height": 667})
    page.goto(address)
    expect(row(page, "steady")).to_be_in_viewport(ratio=1)
    expect(page.get_by_text(FINGERPRINT)).not_to_be_in_viewport()
    expect(page.get_by_text("A2: Route deviations.")).to_be_in_viewport()
    expect(page.get_by_label("Metric")).to_be_hidden()
    page.get_by_role("button", name="Filters").click()
    page.get_by_label("Track").select_option("supervised")
    assert names(page, None) == SUPERVISED


def test_search_hides_rows_on_both_tracks_and_changes_no_rank(page, address):
    page.goto(address)
    page.get_by_label("Search").press_sequentially("TREE")
    assert names(page, None) == ["close", "gbm"]
    expect(page.get_by_role("status")).to_contain_text("2 of 5 entries")
    page.get_by_label("Search").fill("narr")
    page.reload()
    expect(page.get_by_label("Search")).to_have_value("narr")
    assert page.locator("tbody .rank").all_inner_texts() == ["3"]
    page.get_by_label("Search").fill("(")
    expect(page.get_by_role("status")).to_have_text("No ranked entry matches the search.")


def test_the_download_is_the_table(page, address):
    page.goto(address)
    records = downloaded(page)
    assert [each["detector"] for each in records] == BY_RANK + SUPERVISED
    keys = ("track", "rank", "skill", "a1_auprc", "a3_rank")
    assert [records[1][key] for key in keys] == ["unsupervised", "2", "66.5", "30", "2"]
    assert [records[-1][key] for key in keys] == ["supervised", "", "", "", "1"]
    assert records[-2]["a1_note"] == "at chance"
    page.goto(f"{address}#suite=stress&search=narrow")
    assert [each["spike_size_found"] for each in downloaded(page)] == ["8.00 NM"]


def test_a_self_reported_entry_is_marked_and_its_name_is_no_formula(page, tmp_path):
    made = result(
        "a", [0.5] * 3, builtin=False, self_reported=True, entry=Entry(name="=1+1", authors=["Åse"])
    )
    page.goto(site(tmp_path, made))
    expect(row(page, "=1+1").get_by_text("self-reported")).to_be_visible()
    (record,) = downloaded(page)
    assert [record[key] for key in ("\ufefftrack", "detector", "remarks", "cpu_seconds")] == [
        "unsupervised",
        "'=1+1",
        "self-reported",
        "",
    ]


def test_the_stress_suite_has_its_own_ranks_sizes_and_plots(page, address):
    page.goto(f"{address}#type=a2&ratio=10")
    page.locator("#suites").get_by_role("button", name="Stress suite").click()
    assert names(page, None) == ["narrow", "close", "graph"]
    found = [" ".join(text.split()) for text in page.locator("td.found").all_inner_texts()]
    assert all(re.fullmatch(r"8\.00 NM 7\.\d+ to 8\.\d+ NM", text) for text in found[:2])
    assert found[2:4] == ["over 16 NM"] * 2
    expect(page.locator(".unranked:visible")).to_contain_text("steady failed")
    expect(page.locator(".absent:visible")).to_have_text("gbm")
    expect(page.get_by_label("Window length")).to_be_hidden()
    assert page.locator("#plots h2").all_inner_texts()[:2] == [
        "Recall against size",
        "AUPRC against lead",
    ]
    sizes = page.locator("#plots-size_nm figure").first.locator(".series", has_text="narrow")
    expect(sizes.locator("title")).to_have_text(
        "narrow: 10.00 at 1 NM, 20.00 at 4 NM, 80.00 at 16 NM"
    )
    one, four, sixteen = (each.bounding_box()["x"] for each in sizes.locator("path").all())
    assert four - one == pytest.approx(sixteen - four, abs=0.1)
    leads = page.locator("#plots-lead_hours title").all_text_contents()
    assert "graph: 60.00 at 1 h, 30.00 at 2 h, 20.00 at 3 h" in leads


def test_ones_own_stress_release_stands_alone_with_its_own_steps(page, tmp_path):
    data = stress_release(sizes=(0.25, 0.5), leads=(2 / 60, 4 / 60), name="harbour")
    page.goto(site(tmp_path, result("a", lambda config, seed: 0.6, data=data)))
    assert page.locator("#suites").count() == 0
    expect(page.locator("td.found").first).to_have_text("at most 0.25 NM")
    expect(page.locator("#plots-lead_hours title")).to_have_text(
        "a: 60.00 at 2 min, 60.00 at 4 min"
    )
    # No docs site lies beside a board of one's own.
    assert page.locator("a[href*=docs]").count() == 0
    page.get_by_role("link", name="How to submit").click()
    expect(page.get_by_role("heading", name="How to submit")).to_be_in_viewport()


def test_real_events_stand_beside_the_other_boards_and_are_not_called_synthetic(page, address):
    page.goto(address)
    # ln(0.1 / 0.01) / ln(1 / 0.01).
    expect(row(page, "narrow").locator(".elsewhere").last).to_have_text("50.0")
    page.locator("thead").get_by_role("button", name="Real events").click()
    assert names(page) == ["narrow", "steady", "close"]
    assert [each["skill_on_voyages"] for each in downloaded(page)[:3]] == ["50", "34.9", ""]
    page.locator("#suites").get_by_role("button", name="Real events").click()
    expect(row(page, "steady").locator(".elsewhere")).to_have_text(["66.5", "\N{EN DASH}"])
    seen = page.locator("body").inner_text()
    assert "could memorise them" in seen and "synthetic" not in seen
    expect(page.locator(".absent:visible")).to_have_text("close, gbm")


def test_a_deployed_board_links_to_the_built_docs(page, address):
    built = Path(url2pathname(urlsplit(address).path))
    page.route("**/*", lambda route: route.fulfill(path=built))
    page.goto("https://example.invalid/index.html")
    expect(page.get_by_role("link", name="Docs")).to_have_attribute("href", "docs/")
