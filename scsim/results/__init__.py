"""The result dataset: its schema, its file and its migrations."""
