import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from scsim.planning.three_tier.routing.router import Capacities, Router
from tests.networks import plain_routing, random_network, tier_task_of


def random_capacities(limits, random):
    def part(most, shut):
        shares = random.choice([0.5, 1.0, 1.0, random.random()], most.shape)
        return most * shares * (random.random((len(most), 1)) >= shut)

    return Capacities(
        part(limits.supplier, 0.25), part(limits.expanded_plant, 0.25), part(limits.demand, 0.02)
    )


def batch_of_one(capacities):
    return Capacities(*(part[None] for part in capacities))


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.booleans(), st.sampled_from([0, 0.4]), st.sampled_from([0, 0.3]))
def test_warm_routing_agrees_with_a_plain_linear_programme(seed, ties, sparse, min_fill):
    tiers = tier_task_of(
        random_network(seed, ties=ties, sparse=sparse, min_fill=min_fill, certain=True)
    )
    network, limits = tiers.network, tiers.limits
    router, random = Router(network, limits), np.random.default_rng(seed)
    for _ in range(4):
        capacities = random_capacities(limits, random)
        (profit,), (shortfall,) = router.profits(batch_of_one(capacities))
        expected = plain_routing(network, limits, *capacities)
        assert (shortfall > 0) == (expected is None)
        if expected is not None:
            assert profit == pytest.approx(expected, rel=1e-9, abs=1e-6)


@pytest.mark.parametrize("ties", [False, True])
@pytest.mark.parametrize("min_fill", [0, 1])
def test_what_was_routed_before_changes_no_bit(ties, min_fill):
    tiers = tier_task_of(
        random_network(1, (14, 9, 40, 2), ties=ties, sparse=0.2, min_fill=min_fill)
    )
    network, limits = tiers.network, tiers.limits
    warm, cold = Router(network, limits), Router(network, limits)
    random = np.random.default_rng(0)
    for _ in range(300):
        batch = batch_of_one(random_capacities(limits, random))
        cold.forget()
        np.testing.assert_array_equal(warm.profits(batch), cold.profits(batch))


def test_flows_balance_and_stay_within_their_capacities():
    tiers = tier_task_of(random_network(2, (8, 5, 12, 3), sparse=0.3))
    network, limits = tiers.network, tiers.limits
    router, random = Router(network, limits), np.random.default_rng(0)
    for _ in range(50):
        capacities = random_capacities(limits, random)
        flows, _ = router.flows(capacities)
        supply, delivery = flows[:, :, :8].transpose(0, 2, 1), flows[:, :, 8:]
        np.testing.assert_array_equal(supply.sum(axis=1), delivery.sum(axis=2))
        assert np.all(capacities.supplier >= supply.sum(axis=2).T)
        assert np.all(capacities.plant >= delivery.sum(axis=2).T)
        assert np.all(capacities.demand >= delivery.sum(axis=1).T)
        assert not supply.transpose(1, 2, 0)[np.isnan(network.supply_cost)].any()
