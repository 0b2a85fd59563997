import re
import subprocess
import sys
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest
from huggingface_hub import DatasetCard
from markdown_it import MarkdownIt

import maritad_bench as mb
from maritad_bench.release.building.build import build
from maritad_bench.release.card import write_card
from maritad_bench.release.manifest import read_manifest
from maritad_bench.release.recipe import load_recipe
from tests.support import ROOT

AWKWARD = (
    'Harbour: "north" | <b>x</b> [a](b) ![c](d) `e` {{ 7 * 7 }} &amp; *f*\n---\nlicense: mit\n# g'
)


class Page(HTMLParser):
    """A card as a Markdown renderer shows it: its tags, its text, and its tables' rows."""

    def __init__(self, markdown):
        super().__init__()
        self.tags, self.text, self.rows = [], "", []
        self.feed(MarkdownIt("commonmark").enable("table").render(markdown))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        if tag == "tr":
            self.rows.append([])
        if tag in ("td", "th"):
            self._cell_start = len(self.text)

    def handle_endtag(self, tag):
        if tag in ("td", "th"):
            self.rows[-1].append(self.text[self._cell_start :])

    def handle_data(self, data):
        self.text += data


def card_of(manifest, folder):
    write_card(folder, manifest)
    card = DatasetCard.load(folder / "README.md")
    return card.data.to_dict(), Page(card.text)


def run_examples(markdown, folder, then=""):
    blocks = re.findall(r"```python\n(.*?)```", markdown, re.DOTALL)
    assert len(blocks) == 3
    code = "\n".join([*blocks, then])
    done = subprocess.run([sys.executable, "-c", code], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert (folder / "window.png").read_bytes().startswith(b"\x89PNG")
    return done.stdout.splitlines()


@pytest.fixture
def manifest(demo_release):
    return read_manifest(demo_release / "manifest.json")


def test_the_examples_run_on_a_folder_and_a_rebuilt_folder_is_not_served_from_the_cache(
    hub, folder, small_recipe, tmp_path
):
    # The same configs and file names, so only the fingerprints tell the two cards apart.
    reseeded = tmp_path / "reseeded"
    build(load_recipe(small_recipe).overridden(seed=3), reseeded)
    rebuilt = f"""
import shutil
for _ in range(2):
    print(list(load_dataset(DATA, "a2-t12-r10", split="test")["id"]))
    shutil.rmtree(DATA)
    shutil.copytree({str(reseeded)!r}, DATA)
"""
    expected = [str(mb.load("a2-t12-r10", data=each).id.tolist()) for each in (folder, reseeded)]
    first_labels = str(mb.load(data=folder).labels[0].tolist())

    printed = run_examples((folder / "README.md").read_text(), folder.parent, rebuilt)

    assert printed[0] == first_labels
    assert expected[0] != expected[1]
    assert printed[2] == "torch.Size([16, 12])"
    assert printed[3:] == expected
    assert not hub.log


def test_the_published_examples_run_on_the_hub(published, small_release, tmp_path):
    printed = run_examples(published.files("v1")["README.md"].decode(), tmp_path)
    assert printed[0] == str(mb.load(data=small_release).labels[0].tolist())


def test_the_counts_and_columns_are_those_of_the_files(manifest, demo_release, tmp_path):
    _, page = card_of(manifest, tmp_path)
    test = mb.load("a3-t24-r10", data=demo_release)
    (row,) = (row for row in page.rows if row[0] == "a3-t24-r10")
    assert row[3] == f"{len(test.labels)} / {test.labels.any(axis=1).sum()} / {test.labels.sum()}"
    assert row[4] == f"{100 * test.labels.mean():.2f} %"
    described = {name for row in page.rows for name in row[0].split(", ")}
    assert {
        *test.table.column_names,
        *manifest.configs,
        *manifest.configs[row[0]].splits,
    } <= described


def test_the_card_says_what_the_release_is(manifest, tmp_path):
    header, page = card_of(manifest, tmp_path)
    assert "simulated" in header["pretty_name"]
    defaults = [config["config_name"] for config in header["configs"] if config.get("default")]
    assert defaults == ["a2-t12-r05"]
    for row in ["Scorer", "kinematic"], ["Fingerprint", manifest.fingerprint]:
        assert row in page.rows
    for words in "Simulated fleet", "synthetic and set by equations", "only that nothing was inj":
        assert words in page.text
    assert "its position hints at" in page.text
    assert "CC BY-NC" not in page.text
    assert ElementTree.parse(tmp_path / "anomalies.svg").getroot().tag.endswith("svg")


def test_an_omtad_card_claims_no_licence_and_names_its_scorer(manifest, tmp_path):
    manifest.simulated = False
    manifest.recipe |= {"description": "", "source": {"kind": "omtad", "licence": "MIT"}}
    manifest.scorer = {"name": "vllm", "model": "Qwen/Qwen3-8B"}
    header, page = card_of(manifest, tmp_path)
    assert header["license"] == "unknown"
    for words in "states no licence", "CC BY-NC 3.0 AU", "does not cover the data", "masek2021":
        assert words in page.text
    assert ["Scorer's model", "Qwen/Qwen3-8B"] in page.rows
    assert "kinematic" not in page.text
    assert "No real ship" not in page.text


def test_the_card_lists_as_many_departures_from_the_paper_as_the_manual(manifest, tmp_path):
    def departures(path):
        section = path.read_text().split("## Where this leaves the paper")[1].split("\n## ")[0]
        return section

    write_card(tmp_path, manifest)
    _, *on_the_card = Page(departures(tmp_path / "README.md")).rows
    assert len(on_the_card) == departures(ROOT / "docs/equations.md").count("\n- ") > 1


def test_a_recipes_text_stays_text(manifest, tmp_path):
    def with_text(text):
        manifest.name = manifest.source.name = manifest.recipe["description"] = text
        manifest.recipe["source"] |= {"licence": text, "credit": text}
        manifest.source.caveats, manifest.scorer["model"] = [text], text
        return card_of(manifest, tmp_path)

    (plain_header, plain_page), (header, page) = with_text("words"), with_text(AWKWARD)

    one_line = " ".join(AWKWARD.split())
    assert header == plain_header | {"pretty_name": f"MariTAD: {one_line} simulated"}
    assert header["license"] == "other"
    assert page.tags == plain_page.tags
    assert page.text == plain_page.text.replace("words", one_line)
