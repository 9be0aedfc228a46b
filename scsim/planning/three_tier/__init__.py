"""Quicker ways to the same answers, for one product in three tiers without stock."""
