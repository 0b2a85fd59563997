"""From a recipe and its source files to a release on disk."""
