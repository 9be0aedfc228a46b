"""How a plan or a rule plays out in scenarios, and the gradient of its profit.

Start at `simulator.py`. `forward.py` has the steps of a period.
"""
