"""Constant rules beside the optima of textbook problems, as a cost per period in the long run.

python -m analysis.rules.textbook [NAME...]
"""

import itertools
from collections.abc import Iterator

import click
import numpy as np
from scipy import stats

import scsim
from analysis.networks import Document
from scsim.arrays import Floats
from scsim.model.plan import Rule
from scsim.model.scenarios import Sampler
from scsim.model.simulator.simulator import Simulator

TUNED_FOR, PLAYED_FOR, SCENARIOS = 100, 1100, 10_000


def _problem(shop: Document, lanes: list[tuple[str, str, float, int]], **more: object) -> Document:
    sources = sorted({lane[0] for lane in lanes} - {lane[1] for lane in lanes})
    return {
        "periods": TUNED_FOR,
        "policy": "rules",
        "rules": {"constant": True},
        "scenarios": {"hindsight": 0},
        "suppliers": {"rows": [{"name": name, "capacity": "unlimited"} for name in sources]},
        "retailers": {"rows": [{"name": "Shop", "price": 0, **shop}]},
        "lanes": {
            "rows": [dict(zip(("from", "to", "cost", "lead_time"), n, strict=True)) for n in lanes]
        },
        **more,
    }


def _stock(**holding_costs: float) -> Document:
    return {"rows": [{"site": site, "holding_cost": cost} for site, cost in holding_costs.items()]}


def lost_sales(penalty: float, lead_time: int) -> Document:
    """Zipkin's (2008) test bed. He orders before demand, which is one more period here."""
    shop = {"demand": "poisson(5)", "lost_sale_cost": penalty}
    return _problem(shop, [("S1", "Shop", 0, lead_time + 1)], stock=_stock(Shop=1))


def two_sources() -> Document:
    """Böttcher, Asikis and Fragkos (2023), with lead time 2 and a premium of 20."""
    return _problem(
        {"demand": "discrete(0, 1, 2, 3, 4)", "backlog_cost": 495},
        [("S1", "Shop", 0, 3), ("S2", "Shop", 20, 1)],
        stock={"rows": [{"site": "Shop", "initial": 8, "holding_cost": 5}]},
    )


def outages() -> Document:
    """Snyder and Shen, Fundamentals of Supply Chain Theory, Example 9.3."""
    return _problem(
        {"demand": 2000, "backlog_cost": 3},
        [("S1", "Shop", 0, 0)],
        suppliers={"rows": [{"name": "S1", "capacity": "outage(0.137931, 1000000, 0, 4)"}]},
        stock=_stock(Shop=0.25),
    )


def serial() -> Document:
    """The same, Example 6.1. A lane's cost is that of holding a unit on its way."""
    return _problem(
        {"demand": "normal(5, 1)", "backlog_cost": 37.12},
        [("S1", "Far", 0, 2), ("Far", "Near", 2, 1), ("Near", "Shop", 4, 1)],
        warehouses={"rows": [{"name": "Far"}, {"name": "Near"}]},
        stock=_stock(Far=2, Near=4, Shop=7),
    )


def least_lost_sales_cost(penalty: float, lead_time: int) -> float:
    """By relative value iteration. A state is what is on hand, and each order on its way."""
    demand = stats.poisson(5)
    # The best order, and the best position, are at most a newsvendor's (Morton, 1969).
    fractile = penalty / (penalty + 1)
    orders = np.arange(int(demand.ppf(fractile)) + 2)
    on_hand = np.arange(int(stats.poisson(5 * (lead_time + 1)).ppf(fractile)) + 2)
    leaves = demand.pmf(on_hand[:, None] - on_hand)  # the chance of each stock after demand
    leaves[:, 0] = demand.sf(on_hand - 1)
    left = leaves @ on_hand
    cost = (left + penalty * (5 - on_hand + left)).reshape(-1, *[1] * (lead_time - 1))
    next_on_hand = np.minimum(on_hand[:, None] + orders, on_hand[-1])
    value = np.zeros((len(on_hand), *[len(orders)] * (lead_time - 1)))
    while True:
        gain = cost + np.tensordot(leaves, value[next_on_hand], 1).min(axis=-1) - value
        if np.ptp(gain) < 1e-5:
            return float(gain.mean())
        value += gain - gain.flat[0]


def long_run_cost(document: Document, seed: int = 0) -> tuple[float, float]:
    """And its standard error. A short run's cost is taken from a long one's, so that starting
    and ending cancel out."""
    result = scsim.run(document, overrides={"seed": seed}, ray="off")
    values = np.array([result.up_to[:, :1], result.most[:, :1]])

    def costs(periods: int) -> Floats:
        problem = scsim.load(document, {"periods": periods})
        network, simulator = problem.network, Simulator(problem.network)
        rule, sites = Rule(*values.repeat(periods, axis=2)), np.ones(len(network.sites), bool)
        orders = simulator.orders(rule, sites, ~sites)
        blocks = Sampler(network, problem.settings, "validation").blocks(0, SCENARIOS)
        return -np.concatenate([simulator.profits(orders, drawn) for _, drawn in blocks])

    each = (costs(PLAYED_FOR) - costs(TUNED_FOR)) / (PLAYED_FOR - TUNED_FOR)
    return float(each.mean()), float(stats.sem(each))


def _cases(names: tuple[str, ...]) -> Iterator[tuple[str, Document, float]]:
    published = {
        "two-sources": (two_sources(), 23.07),
        "outages": (outages(), 2737.07),
        "serial": (serial(), 47.66),
    }
    yield from ((name, *case) for name, case in published.items() if name in names or not names)
    if "lost-sales" in names or not names:
        for case in itertools.product((4, 9, 19, 39), (1, 2, 3, 4)):
            name = "lost sales, penalty {}, lead time {}".format(*case)
            yield name, lost_sales(*case), least_lost_sales_cost(*case)


@click.command(help=__doc__)
@click.argument(
    "names", nargs=-1, type=click.Choice(["two-sources", "outages", "serial", "lost-sales"])
)
@click.option("--seed", default=0)
def main(names: tuple[str, ...], seed: int) -> None:
    click.echo("| Problem | Optimum | Tuned rule | Above |\n|---|--:|--:|--:|")
    for name, document, optimum in _cases(names):
        cost, error = long_run_cost(document, seed)
        above = cost / optimum - 1
        click.echo(f"| {name} | {optimum:,.3f} | {cost:,.3f} ± {error:.3f} | {above:.2%} |")


if __name__ == "__main__":
    main()
