"""The Content-Security-Policy of a page that holds all that it needs."""

import base64
import hashlib


def content_policy(style: str, script: str) -> str:
    """Only this style and this script may run, and the page may fetch nothing."""
    return (
        f"default-src 'none'; img-src data:; style-src '{_digest(style)}'; "
        f"script-src '{_digest(script)}'; base-uri 'none'; form-action 'none'"
    )


def _digest(text: str) -> str:
    return "sha256-" + base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()
