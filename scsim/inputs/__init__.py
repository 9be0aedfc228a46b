"""The problem file and its sections, read into a `Problem`."""
