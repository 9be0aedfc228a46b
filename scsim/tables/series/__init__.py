"""Tables of dated series, from a column for each to a list of order lines."""
