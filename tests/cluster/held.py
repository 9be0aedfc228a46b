"""The `scsim` command, made to stand still in mid-search so that a test can strike just then.

It saves a checkpoint at its 20th answer. At the 30th it creates the file `held` and waits for `go`,
which may name time-outs to shorten from then on. With --patient first, it takes no worker for hung
or missing, however busy the machine is.
"""

import itertools
import pkgutil
import sys
import time
from pathlib import Path

from scsim.checkpoint import Checkpoint
from scsim.cli.main import main
from scsim.cluster import pool, rounds

answers, record = itertools.count(1), Checkpoint.record


def record_and_hold(checkpoint, stage, pack):
    record(checkpoint, stage, pack)
    answer = next(answers)
    if answer == 20:  # earlier than the hold, so that a save on interruption shows
        checkpoint.save()
    if answer == 30:
        Path("held").touch()
        while not Path("go").exists():
            time.sleep(0.02)
        for time_out in Path("go").read_text().split():
            module, name = time_out.split(".")
            setattr(pkgutil.resolve_name(f"scsim.cluster.{module}"), name, 1.0)


if __name__ == "__main__":
    if sys.argv[1] == "--patient":
        del sys.argv[1]
        pool.MUSTER_SECONDS = rounds.WARM_SECONDS = rounds.COLD_SECONDS = 600.0
    Checkpoint.record = record_and_hold
    main()
