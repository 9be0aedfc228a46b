"""The stress test: a whole one under rules, and a large network's programmes beside cold starts."""

import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

import scsim
from analysis.benchmarks.processes import as_file, command
from analysis.benchmarks.table import Row
from analysis.networks import chain_medium, tiered_network
from scsim.planning.task import Runtime
from scsim.results.values import plan_of
from scsim.validation.outages.choosing import outage_of, stopped_by, targets_of, with_all_capacities
from scsim.validation.outages.exposure import StressTest
from scsim.validation.outages.playing import played_of


def measure(quick: bool) -> list[Row]:
    name, source = chain_medium()
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        brief = ["--set=search.evaluations=100"] * quick
        command(folder, "run", as_file(source, folder), "--set=policy=rules", *brief)
        cost = command(folder, "stress", "result.nc", repeats=1 if quick else 3)
        count = scsim.open_result(folder / "stress.nc").sizes["outage"]
    work = f"`scsim stress` on {name} with rules, {count} outages"
    whole = Row(work, str(cost), "", "60 s", cost.seconds <= 60)
    return [whole, _large(150 if quick else 1500, sample=20)]


def _large(sites: int, sample: int) -> Row:
    """On one core, for some sites of each kind. Both ways solve the same programmes."""
    problem = scsim.load(tiered_network(sites))
    plan = plan_of(scsim.run(problem, ray="off"), problem.network)
    network = with_all_capacities(problem.network)
    test = StressTest(replace(problem, network=network), plan, problem.settings, start=0)
    targets, runtime = targets_of(network), Runtime()
    outages = [outage_of(network, target, 0, None) for target in targets[:: len(targets) // sample]]
    usual = played_of(test.usual(runtime.executor, runtime.progress))
    test.damage((outages[0], usual))  # solves the programmes without an outage

    started = time.perf_counter()
    for outage in outages:
        test.exposure(usual, [test.damage((outage, usual))])
    each, seconds, figures = (time.perf_counter() - started) / len(outages), [], []
    for cold in (False, True):
        started, on_means, found = time.perf_counter(), test.on_means, []
        for outage in outages:
            stopped = stopped_by(network, outage.target)
            found += (
                on_means.profit_lost(stopped, outage.length, cold),
                on_means.time_to_survive(stopped, cold),
            )
        seconds.append((time.perf_counter() - started) / len(outages))
        figures.append(found)
    np.testing.assert_allclose(figures[0], figures[1], rtol=1e-6, atol=1e-3)
    warm, cold_seconds = seconds
    return Row(
        f"Stressing one of {len(network.sites):,} sites, {len(network.periods)} periods",
        f"{each:.2f} s, of which programmes {warm:.2f} s ({cold_seconds / warm:.1f}×)",
        f"each programme from a cold start: {cold_seconds:.2f} s",
        "3×",
        cold_seconds >= 3 * warm,
    )
