"""The docs run as written, keep their own rules, and build into a site that needs no network."""

import re
import shlex
import subprocess
import sys

import nbformat
import pytest
import typer
from matplotlib import pyplot

import maritad_bench as mb
from maritad_bench.cli.main import app
from tests.support import ROOT, maritad

README, DOCS = ROOT / "README.md", ROOT / "docs"
PAGES = [README, ROOT / "CHANGELOG.md", *sorted(DOCS.glob("*.md"))]
# The demo stands in for OMTAD, which cannot be downloaded by a test.
OFFLINE = {r"^maritad build$": "maritad build --recipe demo", "omtad": "demo"}

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page, language):
    return re.findall(rf"```(?:{language})\n(.*?)```", page.read_text(), re.DOTALL)


def commands(page):
    """The arguments of each `maritad` command in a page's blocks."""
    lines = "".join(blocks(page, "sh|console")).replace("\\\n", " ").splitlines()
    words = (shlex.split(line, comments=True) for line in lines if line.startswith("maritad "))
    return [each[1:] for each in words]


def follow(page, folder):
    for arguments in commands(page):
        line = shlex.join(["maritad", *arguments])
        for written, offline in OFFLINE.items():
            line = re.sub(written, offline, line)
        maritad(*shlex.split(line)[1:], cwd=folder)
    cache = f"import os; os.environ['HF_HOME'] = {str(folder / 'cache')!r}"
    program = "\n".join([cache, *blocks(page, "python")])
    return subprocess.check_output([sys.executable, "-c", program], cwd=folder, text=True)


def test_the_readme_runs(tmp_path):
    (tmp_path / "speed_jump.py").write_text(blocks(README, "python")[0])
    printed = follow(README, tmp_path)
    assert "train_labeled" in printed and "a2-t12-r10" in printed
    assert (tmp_path / "window.png").stat().st_size > 10_000
    assert (tmp_path / "submissions/my-net/detector.py").is_file()
    assert "lookout" in (tmp_path / "alerts/alerts.html").read_text()


def test_the_dataset_page_runs(tmp_path):
    assert re.match(r"(\d+) \(\1, 24\) [1-9]", follow(DOCS / "dataset.md", tmp_path))


def test_the_plots_page_runs(demo_release, stress_release, tmp_path, monkeypatch):
    (tmp_path / "maritad").symlink_to(demo_release)
    (tmp_path / "maritad-stress").symlink_to(stress_release)
    monkeypatch.chdir(tmp_path)
    for arguments in commands(DOCS / "plots.md"):
        if arguments[0] != "report":
            app(arguments, standalone_mode=False)
    exec("\n".join(blocks(DOCS / "plots.md", "python")), {})
    pyplot.close("all")
    drawn = {path.stem for path in tmp_path.glob("*.png")}
    assert drawn == {"window", "warning", "precision-recall"}


def test_the_tutorials_page_is_its_notebook():
    page = (DOCS / "tutorial.md").read_text()
    for cell in nbformat.read(DOCS / "tutorial.ipynb", as_version=4).cells:
        assert cell.source in page, "Run `python scripts/run_tutorial.py --save`."


@each_page
def test_every_command_and_option_exists(page):
    for arguments in commands(page):
        command = typer.main.get_command(app)
        while hasattr(command, "commands") and arguments[0] != "--help":
            command = command.commands[arguments.pop(0)]
        known = {name for each in command.params for name in (*each.opts, *each.secondary_opts)}
        assert {word for word in arguments if word.startswith("--")} <= {*known, "--help"}


@each_page
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings]


@pytest.mark.parametrize(
    ("words", "homes"),
    [
        (r"\.\./shared|\b(?:bars?|targets?) of\b", set()),
        (r"CC BY-NC 3\.0 AU", {"README.md", "dataset.md"}),
        (r"Qwen3[^.|]* never|[Nn]ever run[^.|]* Qwen3", {"README.md", "llm-scoring.md"}),
    ],
)
def test_a_caveat_has_one_home(words, homes):
    found = {page.name for page in PAGES if re.search(words, " ".join(page.read_text().split()))}
    assert found == homes


def test_each_picture_is_small_and_shown():
    text = "".join(page.read_text() for page in PAGES)
    for picture in DOCS.glob("images/*"):
        assert f"images/{picture.name}" in text
        assert picture.stat().st_size < 150_000, picture.name


def test_the_site_builds_strictly_with_search_and_the_whole_api(tmp_path):
    command = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", tmp_path]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "recall_at_1pct" in (tmp_path / "search/search_index.json").read_text()
    for page in tmp_path.rglob("*.html"):
        assert not re.search(r'src="http|<link [^>]*"http|class="mermaid"', page.read_text()), page

    assert '<a href="../../index.html">' in (tmp_path / "leaderboard/index.html").read_text()

    api = (tmp_path / "api/index.html").read_text()
    headings = re.findall(r'<h\d id="maritad_bench[\w.]*\.(\w+)"', api)
    fields = re.findall(r"<td><code>(\w+)</code>", api)
    starter = (ROOT / "maritad_bench/entries/starter/detector.py.jinja").read_text()
    used = re.findall(r"\b(?:windows|geo)\.(\w+)", starter)
    assert {*mb.__all__, *used} - {"metrics"} <= {*headings, *fields}
