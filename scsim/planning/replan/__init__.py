"""`policy: replan`: each period asks for the first period of a new plan.

`window.py` has that plan's programme and `replanner.py` plays it out. `planning.py` chooses the
decisions and the buffers.
"""
