"""Distributions, quantiles, correlation, history and seeded draws."""
