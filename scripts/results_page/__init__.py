"""The figures, tables and charts that the docs take from result files."""
