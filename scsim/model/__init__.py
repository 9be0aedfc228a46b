"""The network, its uncertainty, and what a plan earns in it."""
