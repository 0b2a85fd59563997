"""Photograph the top of the board's page, for the docs. It needs Chromium.

maritad leaderboard && python scripts/picture_board.py
"""

import io
import shutil
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

ROOT = Path(__file__).resolve().parents[1]
ENTRIES = 7
WIDTH = 1320


def main() -> None:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": WIDTH, "height": 1200}, color_scheme="light")
        page.goto((ROOT / "leaderboard" / "index.html").as_uri())
        last = page.locator("tr.entry").nth(ENTRIES - 1)
        bottom = last.evaluate("row => row.getBoundingClientRect().bottom")
        shot = page.screenshot(clip={"x": 0, "y": 0, "width": WIDTH, "height": bottom})
    out = ROOT / "docs" / "images" / "board.png"
    out.parent.mkdir(exist_ok=True)
    # A palette makes the file a third of the size.
    Image.open(io.BytesIO(shot)).convert("RGB").quantize(256).save(out, optimize=True)
    print(f"Wrote {out.relative_to(ROOT)}.")


if __name__ == "__main__":
    main()
