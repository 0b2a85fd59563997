"""Draw the pictures of docs/plots.md: `python scripts/draw_plots.py DEMO DEMO_STRESS`.

The plots come from the page's own examples. The report's picture needs Chromium.
"""

import contextlib
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from draw_anomalies import IMAGES, simulated
from matplotlib import rc_context
from playwright.sync_api import sync_playwright

PAGE = IMAGES.with_name("plots.md")


def blocks(language: str) -> str:
    return "".join(re.findall(rf"```{language}\n(.*?)```", PAGE.read_text(), re.DOTALL))


def main(demo: str, stress: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        for name, release in {"maritad": demo, "maritad-stress": stress}.items():
            shutil.copytree(simulated(release).location, Path(folder, name))
        with contextlib.chdir(folder), rc_context({"savefig.dpi": 100}):
            for line in blocks("sh").splitlines():
                command = [sys.executable, "-m", "maritad_bench", *shlex.split(line)[1:]]
                subprocess.run(command, check=True)
            exec(blocks("python"), {})
            for name in "window", "warning", "precision-recall":
                shutil.copy(f"{name}.png", IMAGES / f"plot-{name}.png")
        with sync_playwright() as playwright:
            browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
            page = browser.new_page(viewport={"width": 1000, "height": 760})
            page.goto(Path(folder, "maritad/report.html").as_uri())
            page.screenshot(path=IMAGES / "report.png")


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(*sys.argv[1:])
