"""Measuring a fixed plan: counts, intervals and verdicts."""
