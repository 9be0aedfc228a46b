"""The problem file as it was written, with those that it extends and its overrides."""
