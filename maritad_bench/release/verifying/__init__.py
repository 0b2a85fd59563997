"""Checking a release against its fingerprints, and each label against its source."""
