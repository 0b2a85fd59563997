"""Submissions: the scaffold, their environment, grading, the secret seed and CI's decisions."""
