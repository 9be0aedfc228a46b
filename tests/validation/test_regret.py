"""Hindsight against a plain programme, and regret as a run reports it."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import scsim
from scsim.model.limits import Limits
from scsim.model.plan import Rule
from scsim.model.scenarios import Sampler
from scsim.model.settings import Settings
from scsim.model.simulator.simulator import Simulator
from scsim.validation.hindsight import Hindsight
from scsim.validation.regret import hindsight_scenarios
from tests.chains import Plain, random_chain
from tests.networks import chain_document, random_network


def decided(network, seed):
    random = np.random.default_rng(seed)
    used = (network.sites.fixed_cost == 0) | (random.random(len(network.sites)) < 0.7)
    return used, (network.sites.kind == "plant") & (random.random(len(network.sites)) < 0.6)


def networks():
    yield from (random_chain(seed, required=1.0) for seed in range(6))
    yield from (random_network(seed, sparse=0.2, min_fill=0.9) for seed in range(6))


@pytest.mark.parametrize(("seed", "network"), list(enumerate(networks())))
def test_hindsight_is_the_plain_programme_on_the_draws(seed, network):
    sampler, (used, expanded) = Sampler(network, Settings(), "validation"), decided(network, seed)
    found = Hindsight(sampler, used, expanded).profits((2, 5))
    # A point without storage scraps as one does whose storage is 0.
    points = network.points
    loose = replace(points, keeps=np.ones(len(points), bool), minimum=0 * points.minimum)
    plain = Plain(replace(network, points=loose))
    for n, profit in zip(range(2, 5), found, strict=True):
        usual, extra, demand = sampler.parts(sampler.draw(n, n + 1)[..., 0])
        whole = usual.copy()
        whole[network.expandable] += extra
        best = plain.best_profit(Limits(usual, whole, demand, 0 * demand), used, expanded)
        assert profit == pytest.approx(best, rel=1e-8, abs=1e-5)


@pytest.mark.parametrize(("seed", "network"), list(enumerate(networks())))
@pytest.mark.parametrize("reacts", [False, True])
def test_no_scenario_earns_more_than_its_hindsight(seed, network, reacts):
    sampler, (used, expanded) = Sampler(network, Settings(), "validation"), decided(network, seed)
    best, simulator = Hindsight(sampler, used, expanded).profits((0, 16)), Simulator(network)
    random, shape = np.random.default_rng(seed), network.can_start.shape
    for size in (5, 30, 200):
        up_to = random.uniform(0, 3 * size, shape) if reacts else np.full(shape, np.inf)
        orders = simulator.orders(Rule(up_to, random.uniform(0, size, shape)), used, expanded)
        assert (simulator.profits(orders, sampler.draw(0, 16)) <= best + 1e-6).all()


def test_a_block_owes_nothing_to_those_before_it():
    network = random_chain(1)
    given = Sampler(network, Settings(), "validation"), *decided(network, 1)
    worn = Hindsight(*given)
    worn.profits((0, 20))
    assert np.array_equal(worn.profits((20, 30)), Hindsight(*given).profits((20, 30)))


def test_a_run_reports_regret_on_the_first_scenarios():
    document = chain_document(demand="uniform(50, 150)", scenarios={"hindsight": 40})
    result = scsim.run(document, ray="off")
    best = result.hindsight_profit.values
    assert best[:40] == pytest.approx(23 * result.drawn_demand.values[0, 0, :40])
    assert np.isnan(best[40:]).all()
    regrets = best[:40] - result.realised_profit.values[:40]
    interval = stats.t.interval(0.95, 39, regrets.mean(), stats.sem(regrets))
    assert result.regret == pytest.approx(regrets.mean())
    assert (result.regret_low, result.regret_high) == pytest.approx(interval)

    again = scsim.validate(result, scenarios=20, overrides={"scenarios.hindsight": 50}, ray="off")
    assert again.hindsight_profit.values == pytest.approx(best[:20])
    none = scsim.validate(result, overrides={"scenarios.hindsight": 0}, ray="off")
    assert np.isnan([none.regret, none.regret_low, *none.hindsight_profit.values]).all()


def test_a_certain_world_leaves_no_regret():
    result = scsim.run(chain_document(demand=100.1, periods=3), ray="off")
    assert (result.regret, result.regret_low, result.regret_high) == (0, 0, 0)


def test_auto_follows_the_size_of_the_programme():
    counts = [hindsight_scenarios(random_chain(0, n), Settings()) for n in (3, 100, 2000)]
    assert counts == [100, 10, 0]
