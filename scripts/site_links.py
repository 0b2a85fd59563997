"""A hook of mkdocs. The site is deployed in docs/ under the boards, so links to those go up."""

import re
from typing import Any


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    up = "../" * (1 + page.url.count("/"))
    link = r"\[([^\]]*)\]\(\.\./leaderboard/README\.md\)"
    return re.sub(link, rf'<a href="{up}index.html">\1</a>', markdown)
