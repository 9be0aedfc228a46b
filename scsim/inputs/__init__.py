"""Problem files, tables and cells, read into a `Problem`."""
