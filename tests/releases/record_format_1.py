"""Stores what release 0.1.0 writes: `python tests/releases/record_format_1.py FOLDER`.

Run it with the release installed, on a folder that has problem.yaml and history.yaml.
"""

import contextlib
import io
import json
import os
import sys
from pathlib import Path

import numpy as np

import scsim
from scsim.cli.main import commands

AXES = {"reliability.default": [0.8, 0.9, 0.95], "retailers.price": [30, 40]}
# Each checkpoint of a run: its overrides, and the stage and share at which it was stopped.
STOPPED = {
    "run": ({"search.evaluations": 4000}, "Searching", 0.2),
    "joint": ({"reliability.joint": 0.8, "search.evaluations": 6000}, "Searching", 0.2),
    "expected": ({"objective": "expected", "search.evaluations": 2000}, "Refining", 0.3),
}


def stop_at(wanted, share):
    def progress(stage, done, note):
        if stage == wanted and done >= share:
            raise KeyboardInterrupt

    return progress


def bowl(x):
    return (x**2).sum(axis=1), np.maximum(1 - x[:, 0], 0)


def record_checkpoints():
    from scsim.search import evolution

    evolution.SECONDS_BETWEEN_REPORTS = 0
    for name, (overrides, *stop) in STOPPED.items():
        problem = scsim.load("problem.yaml", overrides)
        with contextlib.suppress(KeyboardInterrupt):
            scsim.run(problem, ray="off", checkpoint=f"{name}.checkpoint", progress=stop_at(*stop))
    with contextlib.suppress(KeyboardInterrupt):
        stop = stop_at("Sweeping", 0.5)
        scsim.sweep("problem.yaml", AXES, ray="off", checkpoint="sweep.checkpoint", progress=stop)
    calls = iter(range(100, -1, -1))

    def stopping(x):
        if not next(calls):
            raise KeyboardInterrupt
        return bowl(x)

    with contextlib.suppress(KeyboardInterrupt):
        options = {"evaluations": 8000, "ray": "off", "checkpoint": "minimize.checkpoint"}
        scsim.minimize(stopping, [-5, -5], [5, 5], **options)


def printed(*words):
    with contextlib.redirect_stdout(io.StringIO()) as text:
        commands(list(words), standalone_mode=False)
    return json.loads(text.getvalue())


def record():
    random = np.random.default_rng(0)
    weeks = np.datetime64("2024-01-01") + 7 * np.arange(60)
    rows = (f"{week},{random.integers(400, 900)},{random.integers(450, 650)}" for week in weeks)
    Path("history.csv").write_text("\n".join(["date,Plzeň,Lille sales", *rows, ""]), "utf-8")
    result = scsim.run("problem.yaml", ray="off")
    scsim.save(result, "result.nc")
    scsim.export(result, "plan.xlsx")
    scsim.export(result, "plan")
    scsim.save(scsim.run("history.yaml", ray="off"), "history.nc")
    scsim.save(scsim.sweep("problem.yaml", AXES, ray="off"), "sweep.nc")
    record_checkpoints()
    files = {"check": "problem.yaml", "show": "result.nc", "sweep": "sweep.nc"}
    said = {
        name: printed("check" if name == "check" else "show", file, "--json")
        for name, file in files.items()
    }
    Path("printed.json").write_text(json.dumps(said, ensure_ascii=False) + "\n", "utf-8")


if __name__ == "__main__":
    os.chdir(sys.argv[1])
    record()
