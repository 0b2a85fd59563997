"""A detector on unlabelled traffic."""
