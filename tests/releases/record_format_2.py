"""Stores what release 0.2.0 writes: `python -m tests.releases.record_format_2 FOLDER`.

Run it with that release installed, on a folder that has problem.yaml, history.yaml and stock.csv.
"""

import contextlib
import json
import os
import sys
from pathlib import Path

import numpy as np

import scsim
from tests.releases.record_format_1 import printed

FILL = {"reliability.fill": 0.9}
RESULTS = {
    "fixed": {},
    "promised": {"objective": "expected", **FILL},
    "rules": {"policy": "rules", **FILL},
    "replan": {"policy": "replan", "search.evaluations": 160},
}
# Each checkpoint: the result that it leads to, and the report of progress that stopped it.
STOPPED = {
    "fixed": ("promised", "Refining", ""),
    "rules-search": ("rules", "Searching", ""),
    "rules-race": ("rules", "Refining", "heat 1"),
    "rules-ascent": ("rules", "Refining", "ascent"),
    "replan": ("replan", "Searching", ""),
}
AXES = {"policy": ["fixed", "rules"], "retailers.price": [12, 15]}
SHOWN = [*RESULTS, "history", "sweep", "stress"]


def stop_at(wanted, words):
    def progress(stage, done, note):
        if stage == wanted and words in note and (done or 0) >= 0.5:
            raise KeyboardInterrupt

    return progress


def record_checkpoints():
    from scsim.search import evolution

    evolution.SECONDS_BETWEEN_REPORTS = 0
    for name, (result, *stop) in STOPPED.items():
        problem = scsim.load("problem.yaml", RESULTS[result])
        with contextlib.suppress(KeyboardInterrupt):
            scsim.run(problem, ray="off", checkpoint=f"{name}.checkpoint", progress=stop_at(*stop))
    with contextlib.suppress(KeyboardInterrupt):
        stop = stop_at("Sweeping", "")
        scsim.sweep("problem.yaml", AXES, ray="off", checkpoint="sweep.checkpoint", progress=stop)


def record():
    random = np.random.default_rng(0)
    weeks = np.datetime64("2024-01-01") + 7 * np.arange(60)
    rows = (f"{week},{random.poisson(20)},{random.poisson(6)}" for week in weeks)
    Path("history.csv").write_text("\n".join(["date,York,Bath", *rows, ""]), "utf-8")
    for name, overrides in RESULTS.items():
        scsim.save(scsim.run("problem.yaml", overrides=overrides, ray="off"), f"{name}.nc")
    scsim.save(scsim.run("history.yaml", ray="off"), "history.nc")
    scsim.save(scsim.sweep("problem.yaml", AXES, ray="off"), "sweep.nc")
    scsim.save(scsim.stress("rules.nc", ray="off"), "stress.nc")
    scsim.export("fixed.nc", "plan")
    scsim.export("rules.nc", "rules")
    scsim.export("rules.nc", "rules.xlsx")
    record_checkpoints()
    said = {name: printed("show", f"{name}.nc", "--json") for name in SHOWN}
    said["check"] = printed("check", "problem.yaml", "--json")
    said["orders"] = printed(
        "orders", "rules.nc", "--period", "2", "--stock", "stock.csv", "--json"
    )
    Path("printed.json").write_text(json.dumps(said, ensure_ascii=False) + "\n", "utf-8")


if __name__ == "__main__":
    os.chdir(sys.argv[1])
    record()
