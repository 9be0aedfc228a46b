"""Summaries, export, plots and the report, from a dataset alone."""
