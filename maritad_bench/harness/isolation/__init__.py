"""The detector's own process, its pipe and its limits."""
