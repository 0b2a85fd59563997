"""Keeping a user's text as text inside Markdown."""

import re

# Colons, at signs and the dot of "www." would make links by themselves on GitHub and the Hub.
_ACTIVE = re.compile(r"[\\`*_{}\[\]()<>#+!|~&$:@=]|^-|(?<=www)\.|(?<=\d)\.(?= )", re.IGNORECASE)


def plain(text: str) -> str:
    """One line that renders as `text`, in a paragraph or a table cell."""
    return _ACTIVE.sub(lambda match: f"&#{ord(match.group())};", " ".join(text.split()))
