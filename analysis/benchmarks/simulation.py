"""Playing plans out, on one core: in the search, and in validation."""

import os
import tempfile
from collections.abc import Callable
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # before NumPy loads

import numba
import numpy as np
import xarray as xr

import scsim
from analysis.benchmarks.processes import command
from analysis.benchmarks.table import Row, median_seconds
from analysis.networks import varied_large
from scsim.arrays import Flags, Floats, Singles
from scsim.model.scenarios import Sampler
from scsim.model.simulator.simulator import Simulator
from scsim.planning.fixed.tier_scoring import TierScorer
from scsim.planning.task import task_for
from scsim.planning.three_tier.kernels import simulation
from scsim.planning.three_tier.routing.lanes import joined
from scsim.results.values import plan_of

MILLION = 1_000_000
CALLS = 200


def measure(quick: bool) -> list[Row]:
    name, source = varied_large()
    problem = scsim.load(source)
    result = scsim.run(problem, ray="off")
    return [
        _scoring(name, problem, result),
        *_against_the_simulator(name, problem, result),
        _validating(name, problem, result, 1 if quick else 5),
    ]


def _against_the_simulator(name: str, problem: scsim.Problem, result: xr.Dataset) -> list[Row]:
    """Why three tiers have kernels of their own: the same plan, on the same scenarios."""
    scorer, plan = TierScorer(task_for(problem)), plan_of(result, problem.network)
    on, flows = scorer.task.decisions_of(plan), scorer.tiers.flows_of(plan)
    drawn = Sampler(problem.network, problem.settings, "planning").draw(0, scorer.count)
    simulator = Simulator(problem.network)
    orders = simulator.orders(plan.asks, plan.used, plan.expanded)
    np.testing.assert_allclose(scorer.value(plan), simulator.profits(orders, drawn).mean(), 1e-5)
    stage, expanded = scorer.stage, scorer.tiers.sites(on)[1].copy()
    room, profits = simulation.new_work(stage), simulation.aligned_zeros(1, stage.demand.shape[3])
    pairs: dict[str, tuple[Callable[[], object], ...]] = {
        "Profit": (
            lambda: simulation.play(stage, room, flows, expanded, profits),
            lambda: simulator.profits(orders, drawn),
        ),
        "Gradient": (lambda: scorer.slopes(on, flows, 0), lambda: simulator.slopes(orders, drawn)),
    }
    rows = []
    for what, pair in pairs.items():
        ours, general = (1e6 * median_seconds(work, CALLS) for work in pair)
        rows.append(
            Row(
                f"{what} of a plan of {name} on 1,000 scenarios, by the three-tier kernel",
                f"{ours:.0f} µs ({general / ours:.1f}×)",
                f"The general simulator: {general:.0f} µs",
                "2×",
                general >= 2 * ours,
            )
        )
    return rows


def _scoring(name: str, problem: scsim.Problem, result: xr.Dataset) -> Row:
    stage = TierScorer(task_for(problem)).stage
    flows, expanded = joined(result.supply.values, result.delivery.values), result.expanded.values
    room, profits = simulation.new_work(stage), simulation.aligned_zeros(1, stage.demand.shape[3])

    peer = _in_numpy(stage, flows, expanded)
    ours, theirs = (
        1e6 * median_seconds(work, 25) / CALLS
        for work in (
            lambda: _play_often(stage, room, flows, expanded, profits),
            lambda: [peer() for _ in range(CALLS)],
        )
    )
    np.testing.assert_allclose(profits[0], peer(), rtol=1e-4, atol=1)
    return Row(
        f"Scoring a plan of {name} on 1,000 scenarios",
        f"{ours:.1f} µs ({theirs / ours:.1f}×)",
        f"NumPy, float32 with matrix products: {theirs:.0f} µs",
        "10×",
        theirs >= 10 * ours,
    )


@numba.njit  # type: ignore[untyped-decorator]
def _play_often(
    stage: simulation.Stage, work: simulation.Work, flows: Floats, expanded: Flags, profits: Singles
) -> None:
    """The search calls the kernel from compiled code too."""
    for _ in range(CALLS):
        simulation.play(stage, work, flows, expanded, profits)


def _in_numpy(stage: simulation.Stage, flows: Floats, expanded: Flags) -> Callable[[], Floats]:
    """All periods at once, on the kernel's own float32 scenarios, with BLAS for the lanes."""
    supplier, usual, total, demand = (drawn[0] for drawn in stage[:4])
    split, lane_cost = supplier.shape[1], stage.lane_cost.astype(np.float32)

    def play() -> Floats:
        amounts = flows.astype(np.float32)
        buying, shipping = amounts[:, :, :split], amounts[:, :, split:]
        bills = amounts * lane_cost
        planned = np.maximum(shipping.sum(axis=2), 1e-9)
        filled = np.minimum(supplier / np.maximum(buying.sum(axis=1), 1e-9)[..., None], 1)
        made = np.minimum(buying @ filled, np.where(expanded[:, None], total, usual))
        sold = np.minimum((shipping / planned[..., None]).transpose(0, 2, 1) @ made, demand)
        terms = (
            (stage.worth, sold),
            (-bills[:, :, :split].sum(axis=1), filled),
            (-stage.making_cost - bills[:, :, split:].sum(axis=2) / planned, made),
            (-stage.extra_cost, np.maximum(made - usual, 0)),
        )
        return np.asarray(
            sum(price.ravel() @ units.reshape(price.size, -1) for price, units in terms)
        )

    return play


def _validating(name: str, problem: scsim.Problem, result: xr.Dataset, repeats: int) -> Row:
    quantities = Sampler(problem.network, problem.settings, "validation").quantities
    random, block = np.random.default_rng(0), np.empty((quantities, 1000))

    def draw() -> None:
        for _ in range(MILLION // 1000):
            random.random(out=block)

    ours = median_seconds(lambda: scsim.validate(result, scenarios=MILLION, ray="off"), repeats)
    theirs = median_seconds(draw, repeats)
    with tempfile.TemporaryDirectory() as folder:
        scsim.save(result, Path(folder, "result.nc"))
        cost = command(Path(folder), "validate", "result.nc", f"--scenarios={MILLION}", "--ray=off")
    return Row(
        f"Validating a million scenarios of {name}",
        f"{ours:.2f} s ({ours / theirs:.1f}×), {cost.megabytes:.0f} MB",
        f"NumPy, only drawing as many uniform values into one buffer: {theirs:.2f} s",
        "at most 2×, 1 GB",
        ours <= 2 * theirs and cost.megabytes < 1000,
    )
