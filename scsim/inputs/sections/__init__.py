"""The sections of a problem, read into a network."""
