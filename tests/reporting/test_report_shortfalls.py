import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import scsim
from scsim.model.tiers import by_tier
from scsim.reporting import shortfalls
from scsim.reporting.shortfalls import Site, shortfalls_of, worst_sites
from scsim.results import schema
from scsim.results.values import plan_of
from tests.networks import plain_play_out, problem_of, random_network
from tests.results import samples


def plainly_mended(network, plan, drawn, sites):
    supplier, plant, extra, demand = (values.copy() for values in drawn)
    supply, production, _ = by_tier(network, plan.quantity)
    for kind, n in sites:
        if kind == "supplier":
            supplier[n] = np.maximum(supplier[n], supply[n].sum(axis=0)[:, None])
        elif kind == "plant":
            needed = production[n, :, None] - plan.expanded[len(supplier) + n] * extra[n]
            plant[n] = np.maximum(plant[n], needed)
        else:
            demand[n] = np.maximum(demand[n], plan.sales[n, :, None])
    return np.concatenate([supplier, plant, extra, demand])


@settings(max_examples=12)
@given(st.integers(0, 10**6), st.sampled_from(["mean", 0.7]))
def test_costs_are_those_of_playing_the_whole_plan_again(seed, demand):
    network = random_network(seed)
    problem = problem_of(
        network,
        reliability={"default": 0.7, "demand": demand},
        correlation={"common": 0.5},
        scenarios={"validation": 200},
        search={"evaluations": 100, "bound_time": 0},
    )
    result = scsim.run(problem, ray="off")
    found, plan = shortfalls_of(result), plan_of(result, network)
    drawn = [result[name].values for name in schema.TIER_DRAWN]

    def gain(sites):
        mended = plain_play_out(network, plan, plainly_mended(network, plan, drawn, sites))
        return pytest.approx(np.mean(mended - result["realised_profit"].values), abs=1e-6)

    kinds = ["supplier", "plant"] + ["retailer"] * (demand != "mean")
    every = {(k, name): (k, n) for k in kinds for n, name in enumerate(result[k].values)}
    costs = {(site.kind, site.name): site.cost for site in found.sites}
    assert set(costs) <= set(every)
    for label, site in every.items():
        assert costs.get(label, 0.0) == gain([site])
    assert found.cost == gain(every.values())
    assert found.holds == result["joint_reliability"]


def test_a_site_is_not_charged_for_what_fails_with_it():
    suppliers = [
        {"name": "large", "capacity": "outage(0.2, 1000)"},
        {"name": "small", "capacity": "outage(0.2, 10)"},
    ]
    problem = {
        "periods": 1,
        "suppliers": {"rows": suppliers},
        "plants": {"count": 1, "capacity": 5000},
        "retailers": {"count": 1, "demand": 5000, "price": 40},
        "supply_lanes": {"cost": 5},
        "delivery_lanes": {"cost": 2},
        "reliability": {"default": 0.7},
        "correlation": {"common": 1},  # the two always fail together
    }
    result = samples.run(problem)
    large, small = shortfalls_of(result).sites
    chance, margin = 1 - result["joint_reliability"].item(), 40 - 5 - 2
    assert (large.share, small.share) == pytest.approx((chance, chance))
    assert (large.cost, small.cost) == pytest.approx((chance * 1000 * margin, chance * 10 * margin))
    assert large.alone == small.alone == 0


def test_scenarios_that_were_left_out_are_drawn_again():
    changes = {"suppliers.scale.capacity": 0.9, "correlation.common": 0.3}
    result = scsim.validate(samples.sanitiser(), seed=5, overrides=changes, ray="off")
    assert shortfalls_of(result.drop_vars(schema.TIER_DRAWN)) == shortfalls_of(result)


def test_observed_windows_are_used_and_never_guessed(tmp_path):
    result = samples.observed(tmp_path)
    first = shortfalls_of(result).sites[0]
    assert (first.name, first.share) == ("Rotterdam", 1)
    assert shortfalls_of(result.drop_vars(schema.TIER_DRAWN)) is None


def test_a_large_validation_is_cut_to_its_first_scenarios(monkeypatch):
    monkeypatch.setattr(shortfalls, "_MOST_VALUES_HELD", 60_000)
    cut = shortfalls_of(samples.sanitiser())
    monkeypatch.undo()
    assert 100 <= cut.scenarios < 1000
    fewer = scsim.validate(samples.sanitiser(), scenarios=cut.scenarios, ray="off")
    assert cut == shortfalls_of(fewer)


def test_a_rare_but_costly_site_is_among_the_worst():
    sites = [Site("plant", f"P{n}", 1 / n, 1000.0 if n == 30 else 1 / n, 0.0) for n in range(1, 31)]
    assert [site.name for site in worst_sites(sites, 4)] == ["P1", "P2", "P3", "P30"]
