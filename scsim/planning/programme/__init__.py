"""Planned profit as a linear or mixed-integer programme, for HiGHS."""
