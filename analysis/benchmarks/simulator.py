"""Simulating rules on one core, beside NumPy, JAX and stockpyl."""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # before NumPy loads
if hasattr(os, "sched_setaffinity"):  # JAX takes every core that it sees
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})

from collections.abc import Callable

import jax
import numpy as np
from stockpyl import sim
from stockpyl.instances import load_instance

import scsim
from analysis.benchmarks import vectorised
from analysis.benchmarks.table import Row, median_seconds
from analysis.networks import chain_medium
from analysis.rules.textbook import serial
from scsim.arrays import Floats
from scsim.model.accounts import fixed_accounts
from scsim.model.plan import Rule
from scsim.model.problem import Problem
from scsim.model.scenarios import Sampler, uncertain_cells
from scsim.model.simulator.simulator import Simulator

SCENARIOS = 1024
BLOCKS = (128, 1024)  # a peer plays in whichever is quicker


class Playing:
    """Any rule will do, as long as every activity has work."""

    def __init__(self, problem: Problem, level: float) -> None:
        self.network = network = problem.network
        up_to, most = np.random.default_rng(0).uniform(0.5, 1.5, (2, *network.can_start.shape))
        self.rule = Rule(level * up_to * (1 + network.activities.lead_time[:, None]), level * most)
        self.sampler, self.simulator = (
            Sampler(network, problem.settings, "planning"),
            Simulator(network),
        )
        used = np.ones(len(network.sites), bool)
        self.orders = self.simulator.orders(self.rule, used, ~used)
        self.fixed_cost = fixed_accounts(network, used, ~used).sum()

    def each(self, work: Callable[..., object]) -> None:
        for _, drawn in self.sampler.blocks(0, SCENARIOS):
            work(self.orders, drawn)


def measure(quick: bool) -> list[Row]:
    name, source = chain_medium()
    ours, repeats = Playing(scsim.load(source), level=100), 3 if quick else 11
    simulator, rule = ours.simulator, (ours.rule.up_to, ours.rule.most)
    plain, traced = (
        vectorised.profits_in(arrays, ours.network)
        for arrays in (vectorised.in_numpy(), vectorised.in_jax())
    )
    compiled = jax.jit(traced)
    gradient = jax.jit(jax.value_and_grad(lambda *given: traced(*given).mean(), (0, 1)))

    drawn = ours.sampler.draw(0, BLOCKS[0])
    found = simulator.slopes(ours.orders, drawn)
    for peer in (plain, compiled):
        np.testing.assert_allclose(
            peer(*rule, drawn.swapaxes(0, 1)), found.profit + ours.fixed_cost
        )
    slopes = np.array(gradient(*rule, drawn.swapaxes(0, 1))[1]).ravel()
    assert np.corrcoef(slopes, np.ravel([found.up_to, found.most]))[0, 1] > 0.99  # but for ties

    normal = sum(cell.family == "normal" for cell in uncertain_cells(ours.network).flat)

    def peers_seconds(peer: Callable[..., object]) -> float:
        """A peer draws as many standard normal and uniform values as we need, and plays ours."""

        def play(block: Floats) -> None:
            for _ in range(SCENARIOS // block.shape[2]):
                random.standard_normal(out=spare[:normal])
                random.random(out=spare[normal:])
                jax.block_until_ready(peer(*rule, block))

        random, times = np.random.default_rng(0), []
        for size in BLOCKS:
            block = np.ascontiguousarray(ours.sampler.draw(0, size).swapaxes(0, 1))
            spare = np.empty((ours.sampler.quantities, size))
            block = block if peer is plain else jax.device_put(block)
            times.append(median_seconds(lambda block=block: play(block), repeats))
        return min(times)

    value, both = (
        median_seconds(lambda w=work: ours.each(w), repeats)
        for work in (simulator.profits, simulator.slopes)
    )
    work = f"{SCENARIOS:,} scenarios of rules on {name}, draws included"
    return [
        _row(work, value, "NumPy", peers_seconds(plain), 8),
        _row("The same", value, "JAX", peers_seconds(compiled), 3),
        _row("With the gradient", both, "JAX", peers_seconds(gradient), 3),
        Row(
            "The same", f"{both / value:.1f}× the time", "The value alone", "4×", both <= 4 * value
        ),
        _beside_stockpyl(repeats),
    ]


def _row(work: str, ours: float, peer: str, theirs: float, target: int) -> Row:
    figures = f"{1e3 * ours:.0f} ms ({theirs / ours:.1f}×)", f"{peer}: {1e3 * theirs:.0f} ms"
    return Row(work, *figures, f"{target}×", theirs >= target * ours)


def _beside_stockpyl(repeats: int) -> Row:
    """Both have three stages that keep stock."""
    playing = Playing(scsim.load(serial()), level=6)
    periods = len(playing.network.periods)

    def simulate() -> None:
        sim.simulation(load_instance("example_6_1"), 10 * periods, 0, False, consistency_checks="N")

    ours = 3 * periods * SCENARIOS / median_seconds(lambda: playing.each(playing.simulator.profits))
    theirs = 3 * 10 * periods / median_seconds(simulate, min(repeats, 3))
    figures = f"{ours:,.0f} ({ours / theirs:,.0f}×)", f"stockpyl: {theirs:,.0f}"
    return Row("Site-periods a second on `serial`", *figures, "10,000×", ours >= 10_000 * theirs)
