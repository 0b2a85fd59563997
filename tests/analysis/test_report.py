import re
import shutil
from dataclasses import replace

import numpy as np
import pytest
from playwright.sync_api import sync_playwright

import maritad_bench as mb
from maritad_bench.analysis import census, report, sparsity
from maritad_bench.analysis.audit import AuditFinding
from maritad_bench.cli.release import report as report_command
from maritad_bench.release.load import Split, open_release

AWKWARD = '</title><b id="bold">North & "south"</b> {{ 7 * 7 }}'
FINDINGS = [
    AuditFinding(check="digits", config="a1-t12-r10", auroc=0.61, prior=0.5, allowance=0.03),
    AuditFinding(check="ceiling", config="a2-t12-r10", auroc=0.9, prior=0.6, allowance=None),
]


def fleet(count, seed):
    random = np.random.default_rng(seed)
    return [random.normal(mean, 1, (count, 12)) for mean in (-20, 110, 12, 90)]


def test_recall_counts_the_labelled_reports_among_the_sparsest():
    labelled = np.isin(np.arange(100), [0, 4, 5, 49, 50])
    ranking = sparsity.Sparsity(np.zeros((100, 2)), np.zeros(2), labelled)
    assert ranking.recall_percent.tolist() == [40, 60, 60, 60, 60, 60, 60, 60, 60, 80]
    assert ranking.overlap_percent == 40


def test_sparsity_finds_rare_reports_and_is_blind_to_ordinary_ones():
    reference, (lat, lon, sog, cog) = mb.Windows(*fleet(200, 0)), fleet(400, 1)
    labelled = np.random.default_rng(2).random(lat.shape) < 0.04
    rare = sparsity.ranked(reference, mb.Windows(lat + 30 * labelled, lon, sog, cog), labelled)
    ordinary = sparsity.ranked(reference, mb.Windows(lat, lon, sog, cog), labelled)
    assert rare.overlap_percent == 100
    np.testing.assert_allclose(ordinary.recall_percent, sparsity.PERCENTS, atol=10)


def test_a_partners_reports_are_ranked_as_rows_of_their_own():
    own, (lat, lon, sog, cog) = mb.Windows(*fleet(50, 1)), fleet(50, 2)
    labelled = np.broadcast_to(np.arange(12) == 5, lat.shape)
    pairs = replace(own, partner=mb.Windows(lat + 30 * labelled, lon, sog, cog))
    ranking = sparsity.ranked(mb.Windows(*fleet(200, 0)), pairs, labelled)
    assert (len(ranking.labelled), ranking.labelled.sum()) == (1200, 100)
    assert ranking.labelled[:50].all()


def test_positions_on_land_are_counted_by_kind():
    sea, land, still = 100.0, 130.0, np.zeros((3, 2))
    lat = np.full((3, 2), -25.0)
    partner = mb.Windows(lat, [[land, sea], [sea, sea], [land, land]], still, still)
    own = mb.Windows(lat, [[sea, sea], [sea, sea], [land, sea]], still, still)
    pairs = Split(replace(own, partner=partner), np.array([[0, 1], [0, 0], [0, 0]]), None)
    assert [str(share) for share in census.on_land(pairs).values()] == [
        "1 of 2 (50.00 %)",
        "0 of 2 (0.00 %)",
        "2 of 2 (100.00 %)",
    ]
    spikes = Split(own, np.array([[1, 1], [0, 0], [1, 0]]), None)
    assert list(census.on_land(spikes).values()) == [census.Share(1, 4)]


def on_a_phone(out):
    """The page's title, and with all unfolded, its text and the cells of its tables' rows."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 390, "height": 800})
        requests = []
        page.on("request", lambda request: requests.append(request.url))
        page.goto(out.as_uri())
        verdict, gallery = (
            page.locator(each).first.bounding_box() for each in ("#verdict", "#gallery")
        )
        assert verdict["y"] < gallery["y"] < 700
        assert page.locator("table:visible").count() == page.locator("#verdict.failed").count()
        page.evaluate("document.querySelectorAll('details').forEach(fold => fold.open = true)")
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
        # Text in a picture can be read only if the picture is not shrunk much.
        assert min(page.evaluate("[...document.images].map(i => i.width / i.naturalWidth)")) > 0.6
        assert [url for url in requests if not url.startswith("data:")] == [out.as_uri()]
        rows = [row.split("\t") for row in page.locator("tr").all_inner_texts()]
        return page.title(), page.inner_text("body"), rows


def test_the_page_stands_alone_and_shows_this_releases_figures(demo_release, tmp_path, monkeypatch):
    release, out = open_release(demo_release), tmp_path / "report.html"
    release.manifest.name = release.manifest.recipe["source"]["credit"] = AWKWARD
    monkeypatch.setattr(report, "audit", lambda _: FINDINGS)
    report.write_report(release, out, gallery_size=1)

    title, text, rows = on_a_phone(out)

    assert title == f"MariTAD report: {AWKWARD} (simulated fleet)"
    assert text.count(AWKWARD) == 2
    assert "The audit failed 1 of its 1 checks" in text
    assert ["digits", "a1-t12-r10", "FAILED", "61.0", "50.0", "3.0"] in rows

    cells = {row[0]: row[1:] for row in rows}
    labels = mb.load("a2-t24-r03", data=demo_release).labels
    assert cells["a2-t24-r03"][1].startswith(f"{labels.sum():,} of {labels.size:,} ")
    splits = [mb.load("a3-t12-r10", split, demo_release) for split in census.LABELLED_SPLITS]
    dangerous = sum(split.labels.any(axis=1).sum() for split in splits)
    assert cells["DANGEROUS"][1].startswith(f"{dangerous:,} of ")
    assert cells["A3, partners in anomalous windows"][0] == f"0 of {12 * dangerous:,} (0.00 %)"
    assert cells["A2, the paper"][::9] == ["22.96", "99.85"]
    assert len(cells["A2, this release"]) == 10


def test_the_stress_suite_has_a_gallery_of_each_family(stress_release, tmp_path, monkeypatch):
    monkeypatch.setattr(report, "audit", lambda _: [replace(FINDINGS[0], auroc=0.5)])
    report_command(stress_release, tmp_path / "report.html", gallery=2)

    _, text, rows = on_a_phone(tmp_path / "report.html")

    shown = dict(re.findall(r"^(\S+), ([0-9a-f]{16})$", text, re.MULTILINE))
    sized = {f"{family}-{size}nm" for family in ("spike", "deviation") for size in (8, 16)}
    assert set(shown) == {*sized, "stop", "warning-3h", "warning-2h"}
    for config, window in shown.items():
        test = mb.load(config, data=stress_release)
        assert test.labels[test.id == window].any()
    cells = {row[0]: row[1:] for row in rows}
    test = mb.load("warning-1h", data=stress_release)
    assert cells["warning-1h"][1].startswith(f"{test.labels.sum():,} of {len(test.id):,} ")
    assert cells["stop"][-1] == ""
    assert "The audit passed" in text and "Stop, the paper" not in cells


def test_a_failed_audit_is_written_and_then_fails_the_command(demo_release, tmp_path, monkeypatch):
    monkeypatch.setattr(report, "audit", lambda _: FINDINGS)
    with pytest.raises(mb.MaritadError, match=r"audit failed.*: digits on a1-t12-r10\.$"):
        report_command(demo_release, tmp_path / "page.html", gallery=0)
    assert "FAILED" in (tmp_path / "page.html").read_text()


def test_a_page_says_what_it_had_to_leave_out(demo_release, tmp_path, monkeypatch):
    monkeypatch.setattr(sparsity, "sparsity", lambda *_: None)
    report_command(demo_release, tmp_path / "page.html", gallery=0, audit=False)
    page = (tmp_path / "page.html").read_text()
    assert "The audit was not run" in page
    assert "audit passed" not in page
    assert "a1-t12-r05 has no labelled report" in page


def test_a_failure_leaves_the_earlier_page(demo_release, tmp_path):
    out = tmp_path / "page.html"
    out.write_text("earlier")
    broken = replace(open_release(demo_release), fetch=tmp_path.joinpath)
    with pytest.raises(mb.MaritadError, match="is missing"):
        report.write_report(broken, out)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


def test_a_folder_in_place_of_the_page_is_refused_before_any_work(demo_release, tmp_path):
    unread = replace(open_release(demo_release), fetch=tmp_path.joinpath)
    with pytest.raises(mb.MaritadError, match="is a folder"):
        report.write_report(unread, tmp_path)
