"""A network that is validated by batches of its parts fares as it does in one piece."""

import pickle

import numpy as np
import pandas as pd
import pytest

import scsim
from scsim.execution import SerialExecutor
from scsim.validation import batched_counts, batches

ITEMS = [f"item {n}" for n in range(12)]


def mixed_range(**changes):
    """Items 0 and 1 share a dear supplier, 2 and 3 a plant that can grow, and 4 hangs on a rare
    outage. All others share only a mill, a depot and the shops, none of which is limited."""
    source = dict.fromkeys(ITEMS, "Mill") | {"item 0": "Dear", "item 1": "Dear", "item 4": "Frail"}
    suppliers = [
        *({"name": "Mill", "product": p} for p in ("part 2", "part 3", *ITEMS[5:])),
        *({"name": "Dear", "product": p, "capacity": "uniform(5, 30)"} for p in ITEMS[:2]),
        {"name": "Dear", "fixed_cost": 40},
        {"name": "Frail", "product": "item 4", "capacity": "outage(0.00002, 90, 0)"},
        {"name": "Spare", "product": "item 4", "capacity": 30, "fixed_cost": 7},
    ]
    lanes, shops, stock = [("Spare", "Depot", "item 4", 0)], [], []
    for n, item in enumerate(ITEMS):
        shop = f"Shop {n % 3}"
        if n in (2, 3):
            lanes += [("Mill", "Works", f"part {n}", 0), ("Works", "Depot", item, 0)]
        else:
            lanes.append((source[item], "Depot", item, n % 2))
        lanes.append(("Depot", shop, item, n % 3 if n != 4 else 0))
        shops.append({"name": shop, "product": item, "demand": f"poisson({3 + n})"})
        shops[-1] |= {"backlog_cost": 2} if n == 7 else {"lost_sale_cost": 1e7} if n == 4 else {}
        stock += [{"site": shop, "product": item, "initial": 9 * (n != 4)}]
    works = {"name": "Works", "capacity": "uniform(5, 20)", "extra_capacity": "uniform(0, 9)"}
    made = [{"name": "Works", "product": item} for item in ITEMS[2:4]]
    columns = "from", "to", "product", "lead_time"
    document = {
        "periods": 6,
        "correlation": {"common": 0.4, "persistence": 0.3},
        "reliability": {"fill": 0.7, "service": 0.5},
        "policy": "rules",
        "scenarios": {"validation": 150, "planning": 100, "hindsight": 6},
        "suppliers": {"capacity": "unlimited", "rows": suppliers},
        "plants": {"rows": [works | {"expansion_fixed_cost": 11, "expansion_unit_cost": 1}, *made]},
        "recipes": {
            "rows": [{"product": f"item {n}", "input": f"part {n}", "quantity": 1} for n in (2, 3)]
        },
        "warehouses": {"rows": [{"name": "Depot", "capacity": "unlimited"}]},
        "retailers": {"price": 9, "rows": shops},
        "lanes": {"cost": 1, "rows": [dict(zip(columns, row, strict=True)) for row in lanes]},
        "stock": {"holding_cost": 0.2, "rows": stock},
    }
    return scsim.load(document, changes)


def plan_for(problem):
    network = problem.network
    names, activities = np.array(network.sites.names), network.activities
    table = pd.DataFrame(
        {
            "from": names[activities.origin],
            "to": names[activities.destination],
            "product": np.array(network.products)[activities.product],
        }
    )
    table = table[table["from"] != "Spare"]
    sites = pd.DataFrame(
        {"name": ["Works", "Spare"], "expanded": [True, False], "used": [True, False]}
    )
    # Shops seldom order, so that each site is called on in only some scenarios.
    rules = table.assign(up_to=np.where(table["to"].str.startswith("Shop"), 3, 0), most=20)
    rules.loc[(table["product"] == "item 4") & (table["from"] == "Depot"), "up_to"] = 0
    rules.loc[(table["product"] == "item 4"), "most"] = 80
    rules.loc[table["product"].isin(ITEMS[5:]) & (table["from"] == "Depot"), "up_to"] = -11
    return {"rules": rules, "sites": sites}


@pytest.fixture
def cut(monkeypatch):
    def finely():
        monkeypatch.setattr(batches, "BATCH", 90)
        monkeypatch.setattr(batched_counts, "_MOST", 70)
        monkeypatch.setattr(batched_counts, "_FEWEST", 70)

    return finely


def assert_alike(found, expected):
    assert set(found.variables) == set(expected.variables)
    for name, variable in expected.variables.items():
        if variable.dtype.kind == "f":
            np.testing.assert_allclose(found[name], variable, 1e-9, 1e-6, err_msg=name)
        else:
            np.testing.assert_array_equal(found[name], variable, err_msg=name)


def test_every_figure_and_note_is_that_of_the_whole(cut, monkeypatch):
    problem = mixed_range()
    # The range of stock is of the first scenarios, which then are all in the first job.
    monkeypatch.setattr("scsim.validation.counts.STOCK_SCENARIOS", 64)
    whole = scsim.validate(problem, plan=plan_for(problem), ray="off")
    cut()
    assert len(batches.groups_of(problem.network)) > 4
    found = scsim.validate(problem, plan=plan_for(problem), ray="off")
    assert_alike(found, whole)
    assert found.attrs["validation_notes"] == whole.attrs["validation_notes"]
    assert "an outage at Frail" in whole.attrs["validation_notes"]
    called = whole["called_on"].sel(site="Mill")
    assert ((called > 0) & (called < 1)).any()
    assert whole["regret"] > 0
    assert whole["run_in_shortage"].any()


@pytest.mark.parametrize("observed", [False, True])
def test_a_fixed_plan_holds_in_the_same_scenarios(cut, observed):
    levels = {"reliability.default": 0.97, "reliability.fill": None, "reliability.service": None}
    problem = mixed_range(**levels, policy="fixed", **{"scenarios.validation": 70})
    result = scsim.run(problem, overrides={"search.solver": "exact"}, ray="off")
    table = pd.DataFrame({"date": range(1, 13), "Works": [4, 9, 20] * 4}) if observed else None
    whole = scsim.validate(result, observed=table, ray="off")
    cut()
    assert_alike(scsim.validate(result, observed=table, ray="off"), whole)
    assert observed or 0 < whole["plan_holds"].mean() < 1


@pytest.mark.parametrize("start", [1, 3])
def test_an_outage_loses_in_the_parts_that_it_touches_what_it_does_in_the_whole(cut, start):
    problem = mixed_range(**{"scenarios.hindsight": 0, "scenarios.validation": 20})
    result = scsim.validate(problem, plan=plan_for(problem), ray="off")
    whole = scsim.stress(result, start=start, length=2, ray="off")
    cut()
    assert_alike(scsim.stress(result, start=start, length=2, ray="off"), whole)
    assert whole["remedy"].sel(outage="Frail") == "Spare"
    assert whole["profit_lost"].sel(outage="Spare") == 0


class Backwards(SerialExecutor):
    """Each item has a worker of its own, and the last is done first."""

    def map(self, task, context, items):
        for index in reversed(range(len(items))):
            yield index, task(pickle.loads(pickle.dumps(context)), items[index])


def test_workers_do_not_show_in_the_last_bit(cut, monkeypatch):
    problem = mixed_range()
    cut()
    alone = scsim.validate(problem, plan=plan_for(problem), ray="off")
    for module in ("execution", "uncertainty.chunks"):
        monkeypatch.setattr(f"scsim.{module}.SerialExecutor", Backwards)
    assert scsim.validate(problem, plan=plan_for(problem), ray="off").equals(alone)
