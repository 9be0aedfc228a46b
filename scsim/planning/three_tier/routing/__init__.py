"""A network simplex for networks that are a flow in each period, and searches on it."""
