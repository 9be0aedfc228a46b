"""Sharing out the risk of a joint level with HiGHS. Start at `sharing.py`."""
