"""The sections of a problem, joined into one checked network."""
