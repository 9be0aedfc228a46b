"""Planning anew: a run on means, and one step beside the same programme built and solved afresh."""

import tempfile
import time
from pathlib import Path
from unittest.mock import patch

import numpy as np

import scsim
from analysis.benchmarks.processes import as_file, command
from analysis.benchmarks.table import Row
from analysis.networks import DATA, Document, chain_medium, stocked_network
from scsim.arrays import Floats
from scsim.model.scenarios import Sampler
from scsim.model.simulator.stepping import Asks, Situation
from scsim.planning.replan.replanner import Replanner
from scsim.planning.replan.trials import Candidate, Trials
from scsim.planning.replan.window import Controls
from scsim.planning.task import task_for

SCENARIOS, TARGET = 16, 5


def measure(quick: bool) -> list[Row]:
    file = DATA / "problems" / "chain-small.yaml"
    small = (file.stem, file) if file.exists() else ("a small network", stocked_network(2, 5, 12))
    rows = [step(*network) for network in [small, chain_medium()][: 1 if quick else 2]]
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        words = "run", as_file(small[1], folder), "--set=policy=replan", "--set=replan.tune=false"
        command(folder, *words, "--set=scenarios={planning: 2, validation: 2}")  # compiles
        cost = command(folder, *words, repeats=1 if quick else 3)
        rows.append(memory(folder, 104 if quick else 260))
    return [
        *rows,
        Row(f"Replanning {small[0]} on means", str(cost), "", "60 s", cost.seconds <= 60),
    ]


def memory(folder: Path, periods: int) -> Row:
    """Beyond what the shortest run takes, it must grow no faster than the periods."""
    words = "--set=policy=replan", "--set=replan.tune=false", "--ray=off"
    words += ("--set=scenarios={planning: 2, validation: 2, hindsight: 0}",)
    least, short, long = (
        command(folder, "run", as_file(_five_sites(count), folder), *words).megabytes
        for count in (3, 26, periods)
    )
    growth = (long - least) / max(short - least, 1.0)
    return Row(
        f"Memory of `replan` on five sites, over 3, 26 and {periods} periods",
        f"{least:,.0f}, {short:,.0f} and {long:,.0f} MB",
        "",
        "linear",
        growth <= periods / 26,
    )


def _five_sites(periods: int) -> Document:
    shops = ["A", "B", "C"]
    lanes = [("Mill", "Depot"), *(("Depot", shop) for shop in shops)]
    return {
        "periods": periods,
        "suppliers": {"rows": [{"name": "Mill", "capacity": "uniform(200, 500)", "unit_cost": 4}]},
        "warehouses": {"rows": [{"name": "Depot"}]},
        "retailers": {
            "demand": "normal(100, 25)",
            "price": 10,
            "rows": [{"name": n} for n in shops],
        },
        "lanes": {"cost": 1, "lead_time": 1, "rows": [{"from": a, "to": b} for a, b in lanes]},
        "stock": {"holding_cost": 0.1, "initial": 200, "rows": [{"site": b} for _, b in lanes]},
    }


def step(name: str, source: Path | Document) -> Row:
    """Over every period of some scenarios. Both ways must order the same."""
    task = task_for(scsim.load(source, {"policy": "replan"}))
    trials, periods = Trials(task, task.everything_on), len(task.network.periods)
    replanner, policy = (
        trials.replanner,
        trials.policy(Candidate(trials.on, trials.encoding.plain())),
    )
    drawn = Sampler(task.network, task.settings, "validation").draw(0, SCENARIOS)
    situations, asks = [], replanner.decided

    def noting(policy: Controls, period: int, now: Situation) -> Asks:
        situations.append(Situation(*map(np.copy, now)))
        return asks(policy, period, now)

    with patch.object(replanner, "decided", noting):
        replanner.outcomes(policy, drawn)
    started = time.process_time()
    ours = [asks(policy, *each).quantity for each in enumerate(situations)]
    kept, started = (time.process_time() - started) / len(ours) / SCENARIOS, time.process_time()
    theirs = [_afresh(replanner, policy, *each) for each in enumerate(situations[:periods])]
    afresh = (time.process_time() - started) / periods
    np.testing.assert_allclose([each[0] for each in ours[:periods]], theirs, rtol=1e-4, atol=1e-3)
    return Row(
        f"One step of `replan` on {name}",
        f"{1000 * kept:.2f} ms",
        f"built and solved afresh: {1000 * afresh:.1f} ms ({afresh / kept:.1f}×)",
        f"{TARGET}×",
        afresh >= TARGET * kept,
    )


def _afresh(replanner: Replanner, policy: Controls, period: int, now: Situation) -> Floats:
    """For the first scenario: one build and one solve, with no basis to start from."""
    window, first = replanner.new_window(period), Situation(*(part[:1] for part in now))
    with patch.object(window, "_first_basis", lambda: None):
        return np.asarray(window.asks(policy, first).quantity[0])
