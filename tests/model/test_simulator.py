import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from scsim.model.accounts import ACCOUNTS
from scsim.model.graph import heights
from scsim.model.plan import Rule
from scsim.model.scenarios import Sampler
from scsim.model.settings import Settings
from scsim.model.simulator.simulator import Simulator
from tests.chains import Plain, random_chain
from tests.networks import chain, plain_play_out, random_network, random_plan

SEEDS = st.integers(0, 10**6)


def any_policy(network, seed, reacts):
    random, shape = np.random.default_rng(seed), network.can_start.shape
    most = random.uniform(5, 90, shape) * (random.random(shape) < 0.9)
    up_to = random.uniform(-20, 200, shape) if reacts else np.full(shape, np.inf)
    sites = len(network.sites)
    return Rule(up_to, most), random.random(sites) < 0.95, random.random(sites) < 0.5


def any_holding_back(network, seed):
    """Nothing for every other seed."""
    random, shape = np.random.default_rng([seed, 1]), network.points.minimum.shape
    return random.uniform(0, 60, shape) * (random.random(shape) < 0.4) if seed % 2 else None


def scenarios(network, count):
    sampler = Sampler(network, Settings(), "planning")
    drawn = sampler.draw(0, count)
    return drawn, [sampler.parts(drawn[..., s]) for s in range(count)]


@settings(max_examples=25)
@given(SEEDS, st.booleans(), st.booleans())
def test_the_kernel_agrees_with_the_plain_definition(seed, reacts, circles):
    network = random_chain(seed, circles=circles)
    policy, simulator = any_policy(network, seed, reacts), Simulator(network)
    drawn, each = scenarios(network, 19)
    asking = np.argsort(heights(network), kind="stable") if circles else None
    held = any_holding_back(network, seed)
    profits = simulator.profits(simulator.orders(*policy, held), drawn)
    for s in (0, 18):
        plain, _ = Plain(network).play(*policy, *each[s], asking, held)
        assert profits[s] == pytest.approx(plain, rel=1e-11, abs=1e-7)


@settings(max_examples=20)
@given(SEEDS, st.sampled_from([0, 0.4]))
def test_three_tiers_play_out_by_their_own_definition(seed, sparse):
    network = random_network(seed, sparse=sparse)
    plan, simulator = random_plan(network, seed), Simulator(network)
    drawn, _ = scenarios(network, 50)
    profits = simulator.profits(simulator.orders(plan.asks, plan.used, plan.expanded), drawn)
    np.testing.assert_allclose(profits, plain_play_out(network, plan, drawn), atol=1e-7)


@settings(max_examples=25)
@given(SEEDS, st.booleans())
def test_no_unit_appears_or_vanishes_unaccounted_for(seed, reacts):
    network = random_chain(seed)
    points, simulator = network.points, Simulator(network)
    orders = simulator.orders(*any_policy(network, seed, reacts), any_holding_back(network, seed))
    done, sold, kept = simulator.played(orders, scenarios(network, 1)[0][..., 0])
    left = np.column_stack([points.initial, kept[:, :-1]]) + network.arrivals(done)
    left -= network.takes.T @ done
    left[network.demands.point] -= sold
    assert left.min() > -1e-9
    np.testing.assert_allclose(kept, np.minimum(left, points.capacity), atol=1e-9)


@settings(max_examples=30)
@given(SEEDS, st.booleans())
def test_slopes_agree_with_finite_differences(seed, reacts):
    network, random = random_chain(seed), np.random.default_rng(seed)
    (rule, *decisions), simulator = any_policy(network, seed, reacts), Simulator(network)
    (drawn, _), weights = scenarios(network, 21), random.random(21)
    decisions.append(any_holding_back(network, seed))
    slopes = simulator.slopes(simulator.orders(rule, *decisions), drawn, weights)
    for name in Rule._fields:
        step = 1e-6 * random.normal(size=rule.most.shape) * (rule.most > 0)
        ends = (rule._replace(**{name: getattr(rule, name) + way * step}) for way in (1, -1))
        high, low = (simulator.profits(simulator.orders(end, *decisions), drawn) for end in ends)
        rise = np.sum(getattr(slopes, name) * step)
        assert rise == pytest.approx(weights @ (high - low) / 2, rel=1e-3, abs=1e-8)


@pytest.mark.parametrize("seed", range(4))
def test_steering_costs_count_in_the_slopes_as_if_they_were_paid(seed):
    network, random = random_chain(seed, circles=False), np.random.default_rng(seed)
    (rule, *decisions), simulator = any_policy(network, seed, True), Simulator(network)
    drawn, (values,) = scenarios(network, 1)
    unmet_cost, late_cost = random.uniform(0, 30, (2, *values.demand.shape))

    def steered(up_to):
        profit, log = Plain(network).play(rule._replace(up_to=up_to), *decisions, *values)
        late = np.minimum(log["unmet"], values.demand)
        return profit - np.sum(unmet_cost * log["unmet"] + late_cost * late)

    orders, step = simulator.orders(rule, *decisions), 1e-6 * random.normal(size=rule.most.shape)
    slopes = simulator.slopes(orders, drawn, None, unmet_cost, late_cost)
    rise = (steered(rule.up_to + step) - steered(rule.up_to - step)) / 2
    assert np.sum(slopes.up_to * step) == pytest.approx(rise, rel=1e-4)


def test_one_scenario_by_hand():
    """Of 100 ordered, 80 are shipped, 70 made (20 of them on extra capacity) and 60 sold."""
    network = chain(supplier=80, plant=50, extra=20, demand=60).network
    simulator, everywhere = Simulator(network), np.ones(3, bool)
    rule = Rule(np.full((3, 1), np.inf), np.full((3, 1), 100.0))
    orders = simulator.orders(rule, everywhere, everywhere)
    accounts = simulator.accounts(orders, scenarios(network, 1)[0])[:, 0]
    assert {name: amount for name, amount in zip(ACCOUNTS, accounts, strict=True) if amount} == {
        "revenue": 60 * 40,
        "supply": 80 * 5,
        "production": 70 * 10,
        "expansion": 100 + 20 * 4,
        "delivery": 70 * 2,
    }
