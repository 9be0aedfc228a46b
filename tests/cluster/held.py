"""The `scsim` command, made to stand still in mid-search so that a test can strike just then.

It saves a checkpoint at its 20th answer. At the 30th it creates the file `held` and waits for `go`,
which may name a time-out to shorten from then on. With --patient first, it takes no worker for hung
or missing, however busy the machine is. Each independent part is a batch of its own.
"""

import itertools
import sys
import time
from pathlib import Path

from scsim.checkpoint import Checkpoint
from scsim.cli.main import main
from scsim.cluster import executor
from scsim.cluster.batches import CallLimits
from scsim.planning import in_parts

answers, record = itertools.count(1), Checkpoint.record


def record_and_hold(checkpoint, stage, pack):
    record(checkpoint, stage, pack)
    if checkpoint.path is None:  # of a batch, which is saved only as a whole
        return
    answer = next(answers)
    if answer == 20:  # earlier than the hold, so that a save on interruption shows
        checkpoint.save()
    if answer == 30:
        Path("held").touch()
        while not Path("go").exists():
            time.sleep(0.02)
        if (time_out := Path("go").read_text()) == "SILENT_SECONDS":
            executor.SILENT_SECONDS = 3.0
        elif time_out:
            executor.LIMITS = executor.LIMITS._replace(**{time_out: 1.0})


if __name__ == "__main__":
    if sys.argv[1] == "--patient":
        del sys.argv[1]
        executor.LIMITS = CallLimits(warm_seconds=600, cold_seconds=600, gathering_seconds=600)
    Checkpoint.record, in_parts._BATCH = record_and_hold, 1
    main()
