import numpy as np
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from scsim.planning.three_tier.routing.lanes import FlowRegion, lane_sizes
from scsim.planning.three_tier.routing.router import Capacities
from tests.networks import assert_feasible, random_network, tier_task_of


@settings(max_examples=40)
@given(st.integers(0, 10**6), st.sampled_from([0, 0.3]), st.sampled_from([0, 0.5]))
def test_settling_gives_the_nearest_feasible_flows(seed, sparse, min_fill):
    """Seen from the projection, no feasible point lies at an acute angle to the original."""
    tiers = tier_task_of(random_network(seed, sparse=sparse, min_fill=min_fill, certain=True))
    on, random = tiers.task.everything_on, np.random.default_rng(seed)
    capacities = tiers.capacities(on)
    assume(not tiers.falls_short(tiers.routed(capacities)))
    size = lane_sizes(tiers.network, capacities)
    point = size * random.normal(0.3, 0.6, size.shape)
    nearest = FlowRegion(tiers.network, tiers.limits, capacities, size).settle(point)
    assert_feasible(tiers.task.network, tiers.task.limits, tiers.plan(on, nearest))
    for _ in range(10):
        smaller = Capacities(*(part * random.uniform(0.6, 1, part.shape) for part in capacities))
        other = tiers.routed(smaller)
        if not tiers.falls_short(other):
            assert np.sum((point - nearest) * (other - nearest) / np.maximum(size, 1e-9)) < 1e-5
