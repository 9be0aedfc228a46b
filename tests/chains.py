"""Random networks with stock, recipes and lead times, and the model written out plainly."""

import math
from collections import defaultdict

import numpy as np
from scipy.optimize import linprog

from scsim.model import network as tables
from scsim.model.network import NONE, Network
from scsim.uncertainty.distributions import NOTHING, UNLIMITED, Distribution, Distributions, fixed


def random_chain(seed, periods=5, *, certain=False, required=0.0, circles=True, fixed_costs=True):
    """Parts 0 and 1, a module 2 and goods 3 and 4. Plants feed each other, and warehouses too."""
    random = np.random.default_rng(seed)
    kinds = ["supplier"] * 2 + ["emergency_supplier"] + ["plant"] * 2
    kinds += ["warehouse"] * 2 + ["retailer"] * 2
    plants, depots, shops = (3, 4), (5, 6), (7, 8)

    def maybe(chance, *shape):
        return random.random(shape) < chance

    def numbers(low, high, *shape):
        return random.uniform(low, high, shape)

    def cells(usual):
        usual = float(usual * random.uniform(0.7, 1.4))
        choices = [
            fixed(usual),
            Distribution("uniform", (0.5 * usual, 1.5 * usual)),
            Distribution("normal", (usual, 0.2 * usual)),
            Distribution("outage", (0.15, usual, float(random.choice([0, usual / 3])), 2.0)),
        ]
        return [choices[0 if certain else random.integers(4)]] * periods

    # Plant 3 makes the module and the first good. Plant 4 makes both goods.
    rows = [(s, p, m) for s in range(3) for p in plants for m in (0, 1) if s == m or maybe(0.5)]
    rows += [(3, 3, 2), (3, 3, 3), (4, 4, 3), (4, 4, 4), (3, 4, 2)]
    rows += [(p, w, g) for p, g in ((3, 3), (4, 3), (4, 4)) for w in depots]
    rows += [(w, r, g) for w in depots for r in shops for g in (3, 4) if maybe(0.7)]
    rows += [(4, 7, 3), (2, 8, 4), (5, 6, 3), (7, 8, 3)] + [(6, 5, 3)] * circles
    origin, destination, product = np.array(rows)[random.permutation(len(rows))].T
    lead_time = random.choice([0, 0, 1, 2, 3], len(rows))
    lead_time[(origin == 6) & (destination == 5)] = 1
    cost = numbers(0.5, 3, len(rows), periods)
    cost[maybe(0.05, len(rows), periods) & (origin != destination)[:, None]] = np.nan
    charges = np.isin(origin, [0, 1, 2, *depots]) * np.where(product == 4, 4, 1)
    activities = tables.Activities(
        section=np.where(origin == destination, 2, 4),
        origin=origin,
        destination=destination,
        product=product,
        lead_time=lead_time,
        capacity_use=np.where(origin == destination, numbers(0.5, 1.5, len(rows)), 1.0),
        cost=cost,
        unit_cost=numbers(0, 2, len(rows), periods) * charges[:, None],
    )

    places = {*zip(destination.tolist(), product.tolist(), strict=True)}
    places = sorted(places | {(shop, good) for shop in shops for good in (3, 4)})
    count, keeps = len(places), maybe(0.7, len(places))
    storage = np.where(maybe(0.3, count, 1), numbers(80, 200, count, periods), math.inf)
    points = tables.Points(
        *np.array(places).T,
        keeps=keeps,
        initial=numbers(0, 80, count) * keeps,
        end_value=numbers(0, 1, count) * keeps * maybe(0.3, count),
        arriving=numbers(0, 50, count, periods) * keeps[:, None] * maybe(0.1, count, periods),
        holding_cost=numbers(0.1, 1, count, periods) * keeps[:, None],
        minimum=required * numbers(0, 30, count, periods) * (keeps & maybe(0.3, count))[:, None],
        capacity=np.where(keeps[:, None], storage, 0.0),
    )
    demands = tables.Demands(
        point=np.arange(count - 4, count),
        cause=np.full(4, ""),
        fill=np.full(4, np.nan),
        demand=Distributions.of([cells(50) for _ in range(4)]),
        whole_units=np.zeros((4, periods), bool),
        price=numbers(25, 45, 4, periods),
        lost_sale_cost=numbers(0, 8, 4, periods),
        backlog_cost=np.where(maybe(0.4, 4, 1), numbers(1, 4, 4, periods), np.nan),
        min_fill=required * numbers(0, 1, 4, periods) * maybe(0.3, 4, periods),
        service=np.full((4, periods), np.nan),
    )

    limited = [(0, NONE, NONE), (1, NONE, NONE), (1, NONE, 1), (2, NONE, NONE), (3, NONE, NONE)]
    limited += [(4, NONE, NONE), (4, NONE, 4), (5, NONE, NONE), (4, 5, NONE), (4, 6, 3)]
    site, to, which = np.array(limited).T
    capacity = np.array([cells(usual) for usual in (200, 250, 200, 90, 130, 130, 70, 120, 90, 40)])
    if maybe(0.2):
        capacity[0] = UNLIMITED
    extra = np.full(capacity.shape, NOTHING)
    extra[4], extra[6] = cells(80), cells(30)
    dearer = numbers(0, 3, len(site), periods) * np.isin(np.arange(len(site)), [4, 6])[:, None]
    capacity, extra = Distributions.of(capacity), Distributions.of(extra)
    resources = tables.Resources(site, to, which, np.full(len(site), ""), capacity, extra, dearer)
    sites = tables.Sites(
        names=tuple(f"{kind[0].upper()}{n}" for n, kind in enumerate(kinds)),
        kind=np.array(kinds),
        fixed_cost=numbers(0, 900, 9) * maybe(0.4, 9) * (np.arange(9) < 7) * fixed_costs,
        expansion_fixed_cost=numbers(0, 400, 9) * np.isin(np.arange(9), plants) * fixed_costs,
        recovery_time=np.full(9, np.nan),
        cause=np.full(9, ""),
    )
    recipes = tables.Recipes(
        np.array([2, 3, 3, 4, 4]), np.array([0, 0, 1, 2, 1]), numbers(0.5, 1.5, 5)
    )
    products = ("steel", "rubber", "frame", "cart", "bike")
    parts = sites, points, demands, activities, resources, recipes
    return Network(tuple(range(1, periods + 1)), products, True, *parts)


class Plain:
    """A network in lists and dictionaries, with nothing taken from its derived properties."""

    def __init__(self, network):
        self.network, self.periods = network, len(network.periods)
        points, acts, resources = network.points, network.activities, network.resources
        at = {key: p for p, key in enumerate(zip(points.site, points.product, strict=True))}
        self.demand = {p: d for d, p in enumerate(network.demands.point)}
        self.output, self.inputs, self.rates = [], [], []
        for a, (start, end, product) in enumerate(
            zip(acts.origin, acts.destination, acts.product, strict=True)
        ):
            kind = network.sites.kind[start]
            self.output.append(at[end, product])
            if start == end:
                recipe = zip(*vars(network.recipes).values(), strict=True)
                self.inputs.append({at[start, i]: q for made, i, q in recipe if made == product})
            else:
                self.inputs.append({} if "supplier" in kind else {at[start, product]: 1.0})
            rates = {}
            for r in np.flatnonzero(resources.site == start):
                shared = resources.product[r] == NONE
                of_site = resources.to[r] == NONE and (start == end or kind != "plant")
                if (of_site or resources.to[r] == end) and (
                    shared or resources.product[r] == product
                ):
                    rates[r] = acts.capacity_use[a] if of_site and shared else 1.0
            self.rates.append(rates)

    def may_start(self, a, t, used):
        acts = self.network.activities
        in_use = used[acts.origin[a]] and used[acts.destination[a]]
        return in_use and t + acts.lead_time[a] < self.periods and not math.isnan(acts.cost[a, t])

    def cost(self, a, t):
        return self.network.activities.cost[a, t] + self.network.activities.unit_cost[a, t]

    def fixed_cost(self, used, expanded):
        sites = self.network.sites
        return sites.fixed_cost[used].sum() + sites.expansion_fixed_cost[expanded].sum()

    def height(self, p):
        """For a network without circles."""
        below = (self.output[a] for a, inputs in enumerate(self.inputs) if p in inputs)
        return max((1 + self.height(q) for q in below), default=0)

    def play(self, rule, used, expanded, capacity, extra, demand, asking=None, held=None):
        """One scenario, whose values are over (row, period). Gives profit, and what happened."""
        network, acts = self.network, self.network.activities
        points, demands = network.points, network.demands
        stock, waiting, due = points.initial.copy(), np.zeros(len(demands)), points.arriving.copy()
        profit, log = -self.fixed_cost(used, expanded), defaultdict(list)
        gains = np.zeros(capacity.shape)
        gains[network.expandable] = extra
        gains *= expanded[network.resources.site, None]
        for t in range(self.periods):
            stock += due[:, t]
            wanted = waiting + demand[:, t]
            asks = self._asks(rule, used, stock, due, wanted, t, asking)
            done = self._run(asks, stock, capacity[:, t] + gains[:, t])
            for a in np.flatnonzero(done):
                profit -= done[a] * self.cost(a, t)
                if acts.lead_time[a]:
                    due[self.output[a], t + acts.lead_time[a]] += done[a]
            for r, usual in enumerate(capacity[:, t]):
                use = sum(done[a] * rates.get(r, 0) for a, rates in enumerate(self.rates))
                profit -= network.resources.expansion_unit_cost[r, t] * max(use - usual, 0)
            offered = stock if held is None else np.maximum(stock - held[:, t], 0)
            sold = np.minimum(offered[demands.point], wanted)
            stock[demands.point] -= sold
            profit += demands.price[:, t] @ sold
            for d, unmet in enumerate(wanted - sold):
                waits = not math.isnan(demands.backlog_cost[d, t])
                waiting[d] = unmet * waits
                profit -= unmet * (demands.backlog_cost[d, t] if waits else 0)
                profit -= (
                    unmet * demands.lost_sale_cost[d, t] * (not waits or t == self.periods - 1)
                )
            lost = np.maximum(stock - points.capacity[:, t], 0)
            stock -= lost
            profit -= points.holding_cost[:, t] @ stock
            happened = {"asks": asks, "done": done, "sold": sold, "unmet": wanted - sold}
            for name, values in (happened | {"stock": stock.copy(), "lost": lost}).items():
                log[name].append(values)
        return profit + points.end_value @ stock, {k: np.array(v).T for k, v in log.items()}

    def _asks(self, rule, used, stock, due, wanted, t, asking):
        lead_time, asks = self.network.activities.lead_time, np.zeros(len(self.output))
        for p in sorted(range(len(stock)), key=self.height) if asking is None else asking:
            own = [a for a, q in enumerate(self.output) if q == p and self.may_start(a, t, used)]
            for a in sorted(own, key=lambda a: (lead_time[a], self._first_cost(a))):
                position = stock[p] + due[p, t + 1 : t + lead_time[a] + 1].sum() + asks[own].sum()
                position -= sum(asks[b] * inputs.get(p, 0) for b, inputs in enumerate(self.inputs))
                position -= wanted[self.demand[p]] if p in self.demand else 0
                asks[a] = min(rule.most[a, t], max(0, rule.up_to[a, t] - position))
        return asks

    def _first_cost(self, a):
        return next(c for t in range(self.periods) if not math.isnan(c := self.cost(a, t)))

    def _run(self, asks, stock, capacity):
        quick = self.network.activities.lead_time == 0
        done, before = {}, stock.copy()

        def share(there, needs, row):
            asked = sum(ask * each.get(row, 0) for ask, each in zip(asks, needs, strict=True))
            return min(1, there / asked) if asked else 1

        def there(p):
            feeding = (a for a, q in enumerate(self.output) if q == p and quick[a])
            return before[p] + sum(map(amount, feeding))

        def amount(a):
            if a not in done:
                shares = [share(capacity[r], self.rates, r) for r in self.rates[a]]
                shares += [share(there(p), self.inputs, p) for p in self.inputs[a]]
                done[a] = asks[a] * min(shares, default=1)
            return done[a]

        for a in range(len(asks)):
            stock[self.output[a]] += amount(a) * quick[a]
            for p, quantity in self.inputs[a].items():
                stock[p] -= quantity * amount(a)
        return np.array([done[a] for a in range(len(asks))])

    def best_profit(self, limits, used, expanded, full=None):
        """Planned profit under these decisions, by SciPy. None if nothing is feasible. Limited
        stores scrap at will, or else only in the periods in which they are to be `full`."""
        network, column, gains, bounds = self.network, {}, [], []
        points, demands, resources = network.points, network.demands, network.resources
        equal, below = defaultdict(dict), defaultdict(dict)
        right = defaultdict(float)

        def variable(key, gain, low=0, high=math.inf):
            column[key] = len(gains)
            gains.append(gain)
            bounds.append((low, high))

        for t in range(self.periods):
            last = t == self.periods - 1
            for a in (a for a in range(len(self.output)) if self.may_start(a, t, used)):
                variable(("x", a, t), -self.cost(a, t))
                equal["point", self.output[a], t + network.activities.lead_time[a]]["x", a, t] = -1
                for p, quantity in self.inputs[a].items():
                    equal["point", p, t]["x", a, t] = quantity
                for r, rate in self.rates[a].items():
                    below["usual", r, t]["x", a, t] = rate
            for r in range(len(resources)):
                more = (
                    0
                    if np.isinf(limits.resource[r, t])
                    else limits.expanded[r, t] - limits.resource[r, t]
                )
                cost = resources.expansion_unit_cost[r, t]
                variable(("extra", r, t), -cost, 0, more * expanded[resources.site[r]])
                below["usual", r, t]["extra", r, t] = -1
                right["usual", r, t] = min(limits.resource[r, t], 1e9)
            for p in range(len(points)):
                gain = points.end_value[p] * last - points.holding_cost[p, t]
                scraps = points.keeps[p] and points.capacity[p, t] < math.inf
                scraps = scraps and (full is None or full[t])
                least = points.capacity if scraps and full else points.minimum
                variable(("kept", p, t), gain, least[p, t], points.capacity[p, t])
                variable(("scrap", p, t), 0, 0, math.inf if scraps else 0)
                equal["point", p, t] |= {("kept", p, t): 1, ("scrap", p, t): 1}
                equal["point", p, t] |= {("kept", p, t - 1): -1} if t else {}
                right["point", p, t] = points.arriving[p, t] + points.initial[p] * (t == 0)
            for d, p in enumerate(demands.point):
                waits = ~np.isnan(demands.backlog_cost[d])
                cost = demands.backlog_cost[d, t] if waits[t] else 0
                cost += demands.lost_sale_cost[d, t] * (last or not waits[t])
                variable(("sold", d, t), demands.price[d, t], limits.required[d, t])
                variable(("unmet", d, t), -cost)
                equal["point", p, t]["sold", d, t] = 1
                equal["demand", d, t] = {("sold", d, t): 1, ("unmet", d, t): 1}
                equal["demand", d, t] |= {("unmet", d, t - 1): -1} if t and waits[t - 1] else {}
                right["demand", d, t] = limits.demand[d, t]

        def system(rows):
            matrix = np.zeros((len(rows), len(gains)))
            for n, terms in enumerate(rows.values()):
                matrix[n, [column[key] for key in terms]] = list(terms.values())
            return matrix, [right[key] for key in rows]

        answer = linprog(-np.array(gains), *system(below), *system(equal), bounds)
        return -answer.fun - self.fixed_cost(used, expanded) if answer.success else None
