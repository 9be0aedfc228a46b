"""Plans that hold as a whole with a given probability. Start at `whole_plan.py`."""
