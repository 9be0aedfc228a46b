"""Ordering rules, tuned by simulation. Start at `planning.py`."""
