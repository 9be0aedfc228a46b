"""`policy: replan`: each period asks for the first period of a new plan.

`window.py` has that plan's programme and `replanner.py` asks it. `planning.py` chooses the
decisions and the buffers.
"""
