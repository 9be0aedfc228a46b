"""A constant rule is still good after the periods that it was tuned for."""

import numpy as np
import pytest

import scsim
from scsim.reporting.export.tables import tables_of
from tests.planning.test_rules import shop


def in_a_row(periods, promised):
    """Three stages, with full pipelines. Only the last periods have a promise."""
    lanes = [("Mill", "Far", 3), ("Far", "Near", 2), ("Near", "Shop", 1)]
    stock = [{"site": to, "holding_cost": 3 - lead_time / 2} for _, to, lead_time in lanes]
    stock += [
        {"site": to, "period": n + 1, "arriving": 100} for _, to, time in lanes for n in range(time)
    ]
    document = shop(periods, {"demand": "normal(100, 30)", "backlog_cost": 0, "price": 0})
    document["retailers"]["rows"] += [
        {"name": "Shop", "period": n, "service": 0.95} for n in promised
    ]
    return document | {
        "rules": {"constant": True},
        "warehouses": {"rows": [{"name": "Far"}, {"name": "Near"}]},
        "lanes": {"rows": [{"from": a, "to": b, "cost": 0, "lead_time": n} for a, b, n in lanes]},
        "stock": {"rows": stock},
    }


def played_on(result, document):
    return scsim.validate(document, plan={"rules": tables_of(result)["rules"]}, ray="off")


def test_stock_and_service_stay_as_they_were_tuned():
    result = scsim.run(in_a_row(14, range(8, 15)), ray="off")
    later = played_on(result, in_a_row(80, ()))
    stock = later.mean_stock.sum("point")
    assert stock.sel(period=70) < 1.1 * stock.sel(period=8)
    assert later.service_reliability.isel(point=-1, period=slice(20, 70)).mean() > 0.945


def test_a_level_that_a_cap_keeps_from_binding_sinks_until_it_does():
    """The best rule for so short a plan orders a little more than is sold, in every period."""
    retailer = {"demand": "normal(100, 30)", "lost_sale_cost": 2}
    document = shop(10, retailer, 6, stock={"holding_cost": 0.2}, rules={"constant": True})
    result = scsim.run(document, ray="off")
    later = played_on(result, document | {"periods": 200})
    assert result.up_to[0, 0] < 900
    assert later.mean_stock.sel(period=slice(100, 190)).mean() < 200


def test_opening_stock_that_outlasts_the_plan_leaves_a_rule_for_afterwards():
    retailer = {"demand": "poisson(10)", "price": 5}
    stock = {"initial": 500, "holding_cost": 0.1}
    result = scsim.run(shop(8, retailer, 2, 3, stock, rules={"constant": True}), ray="off")
    assert not result.quantity.any()
    assert result.up_to[0, 0] == pytest.approx(20 + np.sqrt(20), abs=2)


def test_service_does_not_lean_on_a_slow_shop_that_stops_ordering_before_the_end():
    def two_shops(periods, promised):
        document = shop(periods, {"demand": "normal(20, 5)", "backlog_cost": 0, "price": 0})
        far = {"name": "Far", "demand": "normal(100, 40)", "backlog_cost": 2, "price": 0}
        promises = [{"name": "Shop", "period": n, "service": 0.9} for n in promised]
        document["retailers"]["rows"] += [far, *promises]
        lanes = [("Mill", "Depot", 2), ("Depot", "Shop", 1), ("Depot", "Far", 6)]
        rows = [{"from": a, "to": b, "cost": 0, "lead_time": n} for a, b, n in lanes]
        stock = [{"site": site, "holding_cost": 1} for site in ("Depot", "Shop", "Far")]
        return document | {
            "rules": {"constant": True},
            "warehouses": {"rows": [{"name": "Depot"}]},
            "lanes": {"rows": rows},
            "stock": {"rows": stock},
        }

    later = played_on(scsim.run(two_shops(18, range(15, 19)), ray="off"), two_shops(60, ()))
    service = later.service_reliability.where(later.point_site == "Shop", drop=True)
    assert service.sel(period=slice(20, 50)).mean() > 0.895
