"""Take the manual's picture of an alerts page.

    python benchmarks/draw_alerts.py alerts/alerts.html [--search tanker] [--row 0]

Needs Chromium on PATH.
"""

import argparse
import io
import shutil
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

PICTURE = Path(__file__).resolve().parents[1] / "docs" / "images" / "alerts.png"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("page", type=Path)
    parser.add_argument("--search", default="", help="Filter the list first.")
    parser.add_argument("--row", type=int, default=0, help="The alert to show, from 0.")
    options = parser.parse_args()
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1280, "height": 790}, offline=True)
        page.goto(options.page.resolve().as_uri())
        page.fill("#search", options.search)
        page.locator("#behaviour .row:visible").nth(options.row).click()
        page.wait_for_selector("#detail .land")
        shot = page.screenshot()
    Image.open(io.BytesIO(shot)).convert("RGB").quantize(256).save(PICTURE, optimize=True)


if __name__ == "__main__":
    main()
