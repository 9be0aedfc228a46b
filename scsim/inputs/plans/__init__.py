"""A plan or rules made elsewhere, read from their tables."""
