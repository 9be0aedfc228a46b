"""EDE_con on islands. Knows nothing of supply chains or Ray."""
