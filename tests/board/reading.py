"""Markdown as its reader sees it."""

from xml.etree import ElementTree

from markdown_it import MarkdownIt


def rendered(markdown):
    return ElementTree.fromstring(f"<page>{MarkdownIt().enable('table').render(markdown)}</page>")


def tables(markdown):
    """Each table as a reader sees it: rows of heading -> text."""
    found = []
    for table in rendered(markdown).iter("table"):
        headers, *rows = [["".join(cell.itertext()) for cell in row] for row in table.iter("tr")]
        found.append([dict(zip(headers, row, strict=True)) for row in rows])
    return found
