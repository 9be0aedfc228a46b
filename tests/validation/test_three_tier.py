"""The quick tally of three tiers against the simulator's."""

import numpy as np
import pytest

from scsim.model.limits import promises_of
from scsim.model.scenarios import Sampler
from scsim.model.settings import Settings
from scsim.validation import three_tier
from scsim.validation.counts import Player, tally
from tests.networks import random_network, random_plan


@pytest.mark.parametrize("seed", range(8))
def test_each_scenario_has_the_same_bits_and_each_sum_the_same_value(seed, monkeypatch):
    network = random_network(seed, (4, 3, 5, 2), sparse=0.3 * (seed % 2))
    settings = Settings(reliability={"demand": 0.1 if seed < 6 else "mean"})
    plan, sampler = random_plan(network, seed, size=0.4), Sampler(network, settings, "validation")
    general = Player(plan, promises_of(network, settings), sampler, plan.sales)
    monkeypatch.setattr(three_tier, "_VALUES_WORTH_COMPILING", 0)
    quick = three_tier.quickest(general, 7001)
    assert quick is not general
    expected, found = tally(general, 7001), tally(quick, 7001)
    for name in ("whole_plan", "fill_rate", "late", "accounts", "stock_range"):
        np.testing.assert_array_equal(getattr(found, name), getattr(expected, name), name)
    for name, sums in expected.sums._asdict().items():
        np.testing.assert_allclose(
            getattr(found.sums, name).ravel(), sums.ravel(), 1e-12, 0, True, name
        )
