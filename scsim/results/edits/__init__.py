"""Noticing what a user has changed in a result, checking it, and taking it in."""
