import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from scsim.model.accounts import ACCOUNTS, profit_of
from scsim.model.plan import Plan
from scsim.model.playout import play_out, price_plan
from scsim.model.scenarios import Sampler
from scsim.model.settings import Settings
from tests.networks import chain, plain_play_out, random_network, random_plan


@settings(max_examples=40)
@given(st.integers(0, 10**6), st.sampled_from([0, 0.4]))
def test_the_kernel_agrees_with_the_plain_definition(seed, sparse):
    network = random_network(seed, sparse=sparse)
    plan, drawn = random_plan(network, seed), Sampler(network, Settings(), "planning").draw(0, 50)
    accounts, _ = play_out(price_plan(network, plan), drawn)
    np.testing.assert_allclose(profit_of(accounts), plain_play_out(network, plan, drawn), atol=1e-7)


def test_one_scenario_by_hand():
    """Of 100 ordered, 80 are shipped, 70 made (20 of them on extra capacity) and 60 sold."""
    problem = chain(supplier=80, plant=50, extra=20, demand=60)
    flow, yes = np.full((1, 1, 1), 100.0), np.ones(1, bool)
    drawn = Sampler(problem.network, problem.settings, "validation").draw(0, 1)
    accounts, fill_rate = play_out(price_plan(problem.network, Plan(flow, flow, yes, yes)), drawn)
    assert dict(zip(ACCOUNTS, accounts[:, 0], strict=True)) == {
        "revenue": 60 * 40,
        "supply": 80 * 5,
        "emergency_supply": 0,
        "contracts": 0,
        "production": 70 * 10,
        "expansion": 100 + 20 * 4,
        "delivery": 70 * 2,
        "lost_sales": 0,
    }
    assert fill_rate == 1
