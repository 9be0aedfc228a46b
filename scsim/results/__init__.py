"""The result dataset: its schema, its file, and ways to look at it."""
