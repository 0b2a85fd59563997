"""Rewrite the figures and charts of the docs from result files: python scripts/results_tables.py"""

from results_page.command import main

if __name__ == "__main__":
    main()
