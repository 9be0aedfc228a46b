"""Results of every kind, each made once, for the tests of exports, plots and reports."""

from functools import cache

import scsim
from analysis.networks import stocked_network
from scsim.reporting.page.report import page_of
from scsim.results.storage import checked
from tests.networks import problem_of, random_network

QUICK = {"search.evaluations": 300, "search.bound_time": 0}
# Markup, mathematics, another script, a formula, and what a legend or a template would drop.
ODD_NAMES = ("<script>", "$x^$", "東京", "=SUM(A1)", "_{{ 7*7 }}", "a&amp;b\"'")
LONG_NAME = "WM" * 40


def named_problem(suppliers, plants, retailers, **settings):
    """Every site is used to its limit, so each one is in every chart."""

    def rows(names):
        return [{"name": name} for name in names]

    return {
        "name": "<b>odd</b> $names$",
        "periods": ["<i>", "$2"],
        "suppliers": {"rows": rows(suppliers), "capacity": f"uniform(0, {2400 / len(suppliers)})"},
        "plants": {"rows": rows(plants), "capacity": f"uniform(0, {2400 / len(plants)})"},
        "retailers": {"rows": rows(retailers), "demand": 120 / len(retailers), "price": 40},
        "supply_lanes": {"cost": 5},
        "delivery_lanes": {"cost": 2},
        "search": {"evaluations": 100, "bound_time": 0},
        **settings,
    }


def run(source, overrides=None):
    return scsim.run(scsim.load(source, overrides=QUICK | (overrides or {})), ray="off")


@cache
def sanitiser():
    return run("sanitiser", {"search.bound_time": 5})


@cache
def odd():
    problem = named_problem(ODD_NAMES[::2], [*ODD_NAMES[1::2], LONG_NAME], ODD_NAMES[:3])
    return run(problem)


@cache
def infeasible():
    return run("sanitiser", {"retailers.min_fill": 1})


@cache
def two_hundred_sites():
    network = random_network(0, (55, 25, 120, 2), sparse=0.7)
    search = {"evaluations": 200, "bound_time": 0, "islands": 8, "population": 5}
    return scsim.run(problem_of(network, search=search), ray="off")


@cache
def sweep():
    """Its last level leaves no feasible plan."""
    axes = {
        "reliability.default": [0.95, 0.8, 0.99, 1],
        "market": {"<script>": {}, "$x^$ 東京": {"retailers.scale.price": 1.2}},
    }
    problem = scsim.load("sanitiser", overrides=QUICK | {"retailers.min_fill": 0.4})
    return scsim.sweep(problem, axes, repeats=2, ray="off")


SHOP, KIOSK, SPOT = "<i>Shop", "$x^$ kiosk", "Spot & co"


def stocked_problem(**settings):
    """Four tiers and eight periods. The far supplier fails for weeks, and nothing can reach the
    kiosk in the first period."""

    def lane(origin, destination, lead_time):
        return {"from": origin, "to": destination, "cost": 0.5, "lead_time": lead_time}

    def stock(site, product, initial):
        return {"site": site, "product": product, "initial": initial, "holding_cost": 0.4}

    far = {"name": "Far", "product": "steel", "capacity": "outage(0.04, 200, 0, 2)", "unit_cost": 2}
    spot = {"name": SPOT, "product": "steel", "capacity": 150, "unit_cost": 6, "fixed_cost": 5}
    demands = ((SHOP, "cart", 50), (SHOP, "bike", 30), (KIOSK, "cart", 20))
    problem = {
        "name": "stocked",
        "periods": 8,
        "recipes": [
            {"product": "cart", "input": "steel", "quantity": 2},
            {"product": "bike", "input": "steel", "quantity": 1},
        ],
        "suppliers": [far],
        "emergency_suppliers": [spot],
        "plants": [
            {"name": "Works", "capacity": 95},
            *({"name": "Works", "product": product} for product in ("cart", "bike")),
        ],
        "warehouses": [{"name": "Depot"}],
        "retailers": [
            {"name": name, "product": product, "price": 25, "demand": f"normal({mean}, {mean / 5})"}
            for name, product, mean in demands
        ],
        "lanes": [
            *(lane("Far", "Works", 2), lane(SPOT, "Works", 0), lane("Works", "Depot", 1)),
            *(lane("Depot", SHOP, 0), lane("Depot", KIOSK, 1)),
        ],
        "stock": [
            stock("Works", "steel", 170),
            stock("Depot", "cart", 150),
            stock("Depot", "bike", 60),
        ],
    }
    sections = {key: {"rows": rows} for key, rows in problem.items() if isinstance(rows, list)}
    return problem | sections | settings


@cache
def stocked():
    return scsim.run(stocked_problem(scenarios={"validation": 200}), ray="off")


@cache
def policies():
    scenarios = {"planning": 30, "validation": 30, "hindsight": 10}
    problem = stocked_problem(scenarios=scenarios, search={"evaluations": 100})
    axes = {"policy": ["fixed", "rules", "replan"]}
    return scsim.sweep(problem | {"replan": {"tune": False}}, axes, ray="off")


def under(policy):
    return checked(policies().sel(policy=policy, repeat=0))


@cache
def promised():
    settings = {"scenarios": {"planning": 200, "validation": 200}, "search": {"evaluations": 100}}
    problem = stocked_problem(policy="rules", reliability={"service": 0.5, "fill": 0.8}, **settings)
    return scsim.run(problem, ray="off")


def observed(folder):
    """Six weeks in which Rotterdam has nothing in one."""
    weeks = [f"2021-03-{day:02},{0 if day == 22 else 20000}" for day in (1, 8, 15, 22, 29)]
    table = folder / "actuals.csv"
    table.write_text("\n".join(["date,Rotterdam", *weeks, "2021-04-05,20000"]))
    return scsim.validate(sanitiser(), observed=table, ray="off")


@cache
def page(sample):
    return page_of(sample())


@cache
def many_products():
    scenarios = {"planning": 20, "validation": 20, "hindsight": 0}
    return scsim.run(stocked_network(25, 6, 6) | {"scenarios": scenarios}, ray="off")
