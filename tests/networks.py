"""Small random networks of three tiers, and slow plain versions of the model to test against."""

import numpy as np
from scipy.optimize import linprog

import scsim
from scsim.model.limits import limits_of
from scsim.model.plan import lacking_inputs, plan_of_quantities
from scsim.model.problem import Problem
from scsim.model.settings import Settings
from scsim.model.tiers import (
    Plants,
    Retailers,
    Suppliers,
    Tiers,
    by_activity,
    by_tier,
    network_of,
    tiers_of,
)
from scsim.planning.task import Task
from scsim.planning.three_tier.routing.tier_task import TierTask
from scsim.uncertainty.distributions import Distribution, Distributions, fixed


def cells(shape, make):
    return Distributions.of(np.reshape([make() for _ in range(np.prod(shape))], shape))


def random_network(seed, size=None, *, ties=False, sparse=0.0, min_fill=0.0, certain=False):
    """`ties` makes every number a small whole one; `sparse` is the share of missing lanes."""
    random = np.random.default_rng(seed)
    suppliers, plants, retailers, periods = size or random.integers(1, [6, 5, 7, 4])

    def numbers(low, high, *shape):
        if ties:
            return low + (high - low) * random.integers(0, 3, shape) / 2
        return random.uniform(low, high, shape)

    def capacity(typical):
        middle = float(numbers(0.0 if ties else 0.5, 2.0)) * typical
        if certain:
            return fixed(middle)
        return Distribution("uniform", (middle * random.uniform(0.3, 0.8), middle * 1.4))

    def lanes(*shape):
        return np.where(random.random(shape) < sparse, np.nan, numbers(2, 10, *shape))

    def names(letter, count):
        return tuple(f"{letter}{number + 1}" for number in range(count))

    total = 100.0 * retailers
    tiers = Tiers(
        periods=tuple(range(1, periods + 1)),
        suppliers=Suppliers(
            names("S", suppliers),
            emergency=np.arange(suppliers) >= max(1, 2 * suppliers // 3),
            capacity=cells((suppliers, periods), lambda: capacity(1.8 * total / suppliers)),
            fixed_cost=numbers(0, 4 * total / suppliers, suppliers)
            * (random.random(suppliers) < 0.5),
        ),
        plants=Plants(
            names("P", plants),
            capacity=cells((plants, periods), lambda: capacity(0.9 * total / plants)),
            extra_capacity=cells((plants, periods), lambda: capacity(0.6 * total / plants)),
            production_cost=numbers(6, 12, plants, periods),
            expansion_fixed_cost=numbers(0, 10 * periods * total / plants, plants),
            expansion_unit_cost=numbers(0, 6, plants, periods),
        ),
        retailers=Retailers(
            names("R", retailers),
            demand=cells((retailers, periods), lambda: capacity(100.0)),
            price=numbers(20, 50, retailers, periods),
            lost_sale_cost=numbers(0, 10, retailers, periods),
            min_fill=min_fill * numbers(0, 1, retailers, periods),
            whole_units=np.zeros((retailers, periods), bool),
        ),
        supply_cost=lanes(suppliers, plants, periods),
        delivery_cost=lanes(plants, retailers, periods),
    )
    return network_of(tiers)


def problem_of(network, **settings):
    return Problem("test", network, Settings.model_validate(settings))


def chain_document(supplier=1000, plant=1000, extra=0, demand=100, periods=1, **settings):
    """One site of each kind. A sale earns 40, costs 17 and spares a penalty of 20."""
    expansion = {"extra_capacity": extra, "expansion_fixed_cost": 100, "expansion_unit_cost": 4}
    return {
        "name": "chain",
        "periods": periods,
        "suppliers": {"count": 1, "capacity": supplier},
        "plants": {"count": 1, "capacity": plant, "production_cost": 10, **expansion},
        "retailers": {"count": 1, "demand": demand, "price": 40, "lost_sale_cost": 20},
        "supply_lanes": {"cost": 5},
        "delivery_lanes": {"cost": 2},
        **settings,
    }


def chain(*arguments, **keys):
    return scsim.load(chain_document(*arguments, **keys))


def random_plan(network, seed, size=1.0):
    """Balanced, with some idle lanes, and with no regard for limits."""
    random = np.random.default_rng(seed)
    tiers = tiers_of(network)
    suppliers, plants, retailers, periods = tiers.shape
    supply, delivery = (
        ~np.isnan(costs) * random.random(costs.shape) * (random.random(costs.shape) < 0.8)
        for costs in (tiers.supply_cost, tiers.delivery_cost)
    )
    bought, sent = supply.sum(axis=0), delivery.sum(axis=1)
    made = random.uniform(30, 200, (plants, periods)) * size * retailers / plants
    made *= (bought > 0) & (sent > 0)
    supply *= made / np.maximum(bought, 1e-300)
    delivery *= (made / np.maximum(sent, 1e-300))[:, None]
    expanded = np.pad(random.random(plants) < 0.5, (suppliers, retailers))
    used = (network.sites.fixed_cost == 0) | np.pad(
        supply.any(axis=(1, 2)), (0, plants + retailers)
    )
    quantity = by_activity(network, supply, made, delivery)
    return plan_of_quantities(network, np.zeros((retailers, periods)), used, expanded, quantity)


def task_of(network, **settings):
    given = Settings.model_validate(settings)
    return Task(network, given, limits_of(network, given))


def plain_routing(network, limits, supplier, plant, demand):
    """A `TierTask`'s best planned profit before fixed costs, by SciPy. None if min_fill fails."""
    suppliers, plants, retailers, periods = network.shape
    shops = network.retailers
    total = -np.sum(shops.lost_sale_cost * limits.demand)
    for n in range(periods):
        worth = shops.price[:, n] + shops.lost_sale_cost[:, n]
        making = network.plants.production_cost[:, n]
        costs = np.concatenate(
            [
                network.supply_cost[:, :, n].ravel(),
                (network.delivery_cost[:, :, n] + making[:, None] - worth).ravel(),
                network.plants.expansion_unit_cost[:, n],
            ]
        )
        column = np.eye(len(costs))
        bought = column[: suppliers * plants].reshape(suppliers, plants, -1)
        sent = column[suppliers * plants : -plants].reshape(plants, retailers, -1)
        made, sold = sent.sum(axis=1), sent.sum(axis=0)
        rows = [bought.sum(axis=1), made, made - column[-plants:], sold, -sold]
        required = limits.required[:, n]
        most = [supplier[:, n], plant[:, n], limits.plant[:, n], demand[:, n], -required]
        answer = linprog(
            np.nan_to_num(costs),
            A_ub=np.vstack(rows),
            b_ub=np.concatenate(most),
            A_eq=bought.sum(axis=0) - made,
            b_eq=np.zeros(plants),
            bounds=[(0, 0 if np.isnan(cost) else None) for cost in costs],
        )
        if not answer.success:
            return None
        total -= answer.fun
    return total


def plain_play_out(network, plan, drawn):
    """Realised profit in each scenario, straight from the definition."""
    tiers = tiers_of(network)
    plants, shops, ends = tiers.plants, tiers.retailers, np.cumsum(tiers.shape[:2])
    supply, production, delivery = by_tier(network, plan.quantity)
    supplier, plant, extra, demand = np.split(drawn, [*ends, ends[1] + tiers.shape[1]])
    contracted, expanded = plan.used[: ends[0]], plan.expanded[slice(*ends)]

    def ratio(top, bottom):
        return top / np.where(bottom > 0, bottom, 1.0)

    def paid(costs, amounts):
        return (np.nan_to_num(costs)[..., None] * amounts).reshape(-1, amounts.shape[-1]).sum(0)

    shipped = supply[..., None] * np.minimum(1, ratio(supplier, supply.sum(1)[..., None]))[:, None]
    made = np.minimum(shipped.sum(axis=0), plant + expanded[:, None, None] * extra)
    delivered = delivery[..., None] * ratio(made, production[..., None])[:, None]
    sold = np.minimum(delivered.sum(axis=0), demand)
    return (
        paid(shops.price, sold)
        - paid(shops.lost_sale_cost, demand - sold)
        - paid(tiers.supply_cost, shipped)
        - paid(plants.production_cost, made)
        - paid(plants.expansion_unit_cost, np.maximum(made - plant, 0))
        - paid(tiers.delivery_cost, delivered)
        - plants.expansion_fixed_cost[expanded].sum()
        - tiers.suppliers.fixed_cost[contracted].sum()
    )


def assert_feasible(network, limits, plan):
    """On any network."""

    def within(amounts, most):
        assert np.all(amounts <= most * (1 + 1e-9) + 1e-9)

    points, selling = network.points, network.demands.point
    assert plan.quantity.min() >= 0
    assert not plan.quantity[~network.open_activities(plan.used)].any()
    within(lacking_inputs(network, plan), 1e-7)
    left = network.arrivals(plan.quantity) - network.takes.T @ plan.quantity
    left -= np.diff(plan.stock, axis=1, prepend=points.initial[:, None])
    left[selling] -= plan.sales
    may_scrap = points.keeps[:, None] & np.isfinite(points.capacity)
    np.testing.assert_allclose(np.where(may_scrap, np.minimum(left, 0), left), 0, atol=1e-7)
    within(network.uses.T @ plan.quantity, limits.under(network, plan.used, plan.expanded))
    waits = ~np.isnan(network.demands.backlog_cost).all(axis=1)
    within(plan.sales[~waits], limits.demand[~waits])
    within(plan.sales.cumsum(axis=1), limits.demand.cumsum(axis=1))
    within(limits.required, plan.sales + 1e-6)
    within(points.minimum, plan.stock + 1e-6)
    within(plan.stock, points.capacity)


def tier_task_of(network, **settings):
    return TierTask(task_of(network, **settings))
