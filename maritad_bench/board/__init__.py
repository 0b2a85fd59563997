"""Ranking results, and showing them as Markdown, a page or a table."""
