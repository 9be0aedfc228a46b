"""Promises before a first order can arrive."""

import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy import stats

import scsim
from scsim.model.graph import slowest_ways
from scsim.reporting.text.facts import facts_of
from scsim.reporting.text.summary import summary
from tests.chains import random_chain


def shop(initial, second=None, **sections):
    """Poisson demand of 10, two periods from its supplier."""
    suppliers = [{"name": "DC", "capacity": "unlimited"}]
    lanes = [{"from": "DC", "to": "Shop", "cost": 0, "lead_time": 2}]
    if second is not None:
        suppliers.append({"name": "Van", "capacity": second})
        lanes.append({"from": "Van", "to": "Shop", "cost": 0.1, "lead_time": 0})
    return {
        "periods": 8,
        "policy": "rules",
        "scenarios": {"hindsight": 0},
        "suppliers": {"rows": suppliers},
        "retailers": {"rows": [{"name": "Shop", "demand": "poisson(10)", "lost_sale_cost": 1}]},
        "lanes": {"rows": lanes},
        "stock": {"rows": [{"site": "Shop", "initial": initial, "holding_cost": 0.6}]},
        "reliability": {"fill": 0.95},
        **sections,
    }


@pytest.mark.parametrize("seed", range(8))
def test_the_slowest_way_is_that_of_a_plain_search(seed):
    network = random_chain(seed, periods=12, circles=False)
    takes, is_open = network.takes.toarray(), ~np.isnan(network.activities.cost)

    @cache
    def way(point):
        times = []
        for a in np.flatnonzero(network.output == point):
            ready = max((way(p) for p in np.flatnonzero(takes[a])), default=0)
            if ready < math.inf:
                start = next((t for t in range(12) if t >= ready and is_open[a, t]), 12)
                times.append(start + network.activities.lead_time[a])
        return max(times, default=math.inf)

    assert slowest_ways(network).tolist() == [min(way(p), 12) for p in range(len(network.points))]


def test_no_way_goes_round_a_circle():
    lanes = [("Mill", "A", 3), ("Mill", "B", 1), ("A", "B", 1), ("B", "A", 1), ("B", "Shop", 2)]
    document = shop(0, periods=20, warehouses={"rows": [{"name": "A"}, {"name": "B"}]})
    document["suppliers"]["rows"][0]["name"] = "Mill"
    document["lanes"]["rows"] = [
        {"from": a, "to": b, "cost": 0, "lead_time": n} for a, b, n in lanes
    ]
    network = scsim.load(document).network
    assert slowest_ways(network).tolist() == [3, 4, 6]
    closed = replace(network.activities, cost=np.full_like(network.activities.cost, np.nan))
    assert slowest_ways(replace(network, activities=closed)).tolist() == [20] * 3


@pytest.mark.parametrize(("initial", "second"), [(1, None), (14, None), (0, 0.1)])
def test_a_little_stock_or_a_tiny_quick_source_changes_little(initial, second):
    empty, result = (scsim.run(each, ray="off") for each in (shop(0), shop(initial, second)))
    assert result.status == "feasible"
    assert 0.945 < result.fill_reliability.item() < 0.965
    later = {"period": slice(4, 7)}
    assert result.mean_stock.sel(later).mean() < 1.15 * empty.mean_stock.sel(later).mean()


def test_service_leaves_out_only_the_periods_that_the_stock_cannot_cover():
    result = scsim.run(shop(18, reliability={"service": 0.95}), ray="off")
    assert result.status == "feasible"
    promised = result.service_reliability_target.values[0] > 0
    assert promised.tolist() == [True, False, *[True] * 6]
    assert result.service_reliability[0, 1] == pytest.approx(stats.poisson.cdf(18, 20), abs=0.05)
    short = stats.poisson(20).expect(lambda d: np.maximum(d - 18, 0))
    assert result.run_in_shortage.sum() == pytest.approx(short, abs=0.3)
    assert "run short at Shop in period 2" in " ".join(summary(facts_of(result)).split())


def test_a_quick_source_that_can_keep_the_promise_must_do_so():
    document = shop(0, 50, reliability={"service": 0.95})
    document["lanes"]["rows"][1]["cost"] = 3  # dearer than a lost sale
    result = scsim.run(document, ray="off")
    assert (result.service_reliability_target > 0).all()
    assert result.service_reliability.min() > 0.93
    assert not result.run_in_shortage.any()


def test_a_promise_that_the_search_missed_is_not_called_consistent():
    document = shop(20, scenarios={"validation": 4, "hindsight": 0})
    document["suppliers"]["rows"][0]["capacity"] = 9
    result = scsim.run(document, ray="off")
    for each in (result, scsim.validate(result, ray="off")):
        assert each.status == "infeasible"
        assert each.fill_reliability_verdict.item() == "missed"
        assert "1 promise: 1 missed in planning, 0 confirmed, 0 consistent" in summary(
            facts_of(each)
        )
