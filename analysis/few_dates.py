"""Whether verdicts and intervals from a short history are true, and whether plans made from one
keep their promise on new dates.

python -m analysis.few_dates [verdicts | power | plans]

Shops are served by a given policy, so the first two parts need no search.
"""

import sys
from collections import defaultdict
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

import scsim
from scsim.model.plan import Plan, Rule
from scsim.model.problem import Problem
from scsim.model.scenarios import Sampler
from scsim.planning.task import Runtime
from scsim.uncertainty.history import History
from scsim.validation.assessment import Assessment
from scsim.workflow.measure import assessed

PERIODS, LEAD_TIME, MEAN = 13, 2, 10.0
# Shops, demand, policy, whether unmet demand waits, and the stock that gives a fill near 95%.
WORLDS = {
    "steady": (1, "steady", "rules", False, 23.0),
    "lumpy": (1, "lumpy", "rules", False, 62.0),
    "persistent": (1, "persistent", "rules", False, 24.0),
    "backlog": (1, "steady", "rules", True, 24.0),
    "fixed plan": (1, "steady", "fixed", False, 3.0),
    "30 together": (30, "together", "rules", False, 23.0),
}


def demand(kind: str, shops: int, dates: int, random: np.random.Generator) -> np.ndarray:
    if kind == "lumpy":
        return random.gamma(0.5, 2 * MEAN, (shops, dates))
    shock = random.normal(size=(shops, dates))
    if kind == "together":
        shock = np.sqrt(0.5) * (shock + random.normal(size=dates))
    for date in range(1, dates if kind == "persistent" else 0):
        shock[:, date] = 0.5 * shock[:, date - 1] + np.sqrt(0.75) * shock[:, date]
    return np.maximum(MEAN + 3 * shock, 0.0)


def shops_problem(past: np.ndarray, waits: bool = False, stock: float = 0.0, **settings) -> Problem:
    names = [f"Shop {n}" for n in range(len(past))]
    table = pd.DataFrame(
        {"week": np.arange(past.shape[1]) + 1, **dict(zip(names, past, strict=True))}
    )
    shortage = {"backlog_cost": 0.1} if waits else {"lost_sale_cost": 0.1}
    due = [{"site": n, "period": t + 1, "arriving": MEAN} for n in names for t in range(LEAD_TIME)]
    return scsim.load(
        {
            "periods": PERIODS,
            "history": {"file": table},
            "suppliers": {"rows": [{"name": "DC", "capacity": "unlimited"}]},
            "retailers": {"rows": [{"name": n} for n in names], "demand": "history()", **shortage},
            "lanes": {
                "rows": [{"from": "DC", "to": n} for n in names],
                "cost": 0,
                "lead_time": LEAD_TIME,
            },
            "stock": {
                "rows": [*({"site": n, "initial": stock} for n in names), *due],
                "holding_cost": 0.2,
            },
            "policy": "rules",
            "objective": "expected",
        }
        | settings
    )


class World:
    def __init__(
        self, shops: int, kind: str, policy: str, waits: bool, stock: float, order: float = MEAN
    ):
        self.shops, self.kind = shops, kind
        opening = stock - LEAD_TIME * MEAN if policy == "rules" else stock
        self.problem = shops_problem(
            np.ones((shops, PERIODS)), waits, max(opening, 0), policy=policy
        )
        network, shape = self.problem.network, (shops, PERIODS)
        rule = Rule(np.full(shape, stock), np.full(shape, np.inf)) if policy == "rules" else None
        used, nothing = np.ones(len(network.sites), bool), np.zeros(shape)
        self.plan = Plan(used, ~used, order * network.can_start, nothing, nothing, rule)

    def judged(
        self, dates: int, seed: int, observed: bool, scenarios: int = 1000, **promised: float
    ) -> Assessment:
        """On new dates: replayed as observed, or resampled as a later part of the history."""
        network, settings = self.problem.network, self.problem.settings
        values = demand(self.kind, self.shops, dates, np.random.default_rng([seed, dates]))
        history = History(network.history.series, np.arange(dates), values, dates, not observed)
        levels = settings.reliability.model_copy(update=promised)
        settings = settings.model_copy(update={"seed": seed, "reliability": levels})
        world = replace(network, history=history)
        sampler = Sampler(world, settings, "observed" if observed else "validation")
        # The run-in is that of the true demand, whatever the dates.
        problem = replace(
            self.problem, network=replace(network, history=self._long), settings=settings
        )
        count = sampler.windows if observed else scenarios
        return assessed(self.plan, self.plan.sales, problem, sampler, count, Runtime(), True)

    @cached_property
    def _long(self) -> History:
        values = demand(self.kind, self.shops, 2000, np.random.default_rng(0))
        return replace(
            self.problem.network.history, dates=np.arange(2000), values=values, planning_dates=2000
        )

    def truth(self, dates: int = 100_000) -> dict[str, float]:
        network = self.problem.network
        dates //= self.shops
        values = demand(self.kind, self.shops, dates, np.random.default_rng(1))
        history = History(network.history.series, np.arange(dates), values, dates)
        sampler = Sampler(replace(network, history=history), self.problem.settings, "planning")
        problem = replace(self.problem, network=replace(network, history=self._long))
        found = assessed(self.plan, self.plan.sales, problem, sampler, dates, Runtime(), True)
        return {
            "fill": float(found.reliability["fill"].share.mean()),
            "service": float(found.reliability["service"].share[:, LEAD_TIME:].mean(axis=0).min()),
            "profit": found.expected_profit.value,
        }


def error_rates(world: World, windows: int, seeds: int) -> dict[str, float]:
    """Each shop is promised exactly what it truly gets. To confirm that is as rare as to confirm
    a promise that is false by a hair, so one run measures both errors at their worst. Odd seeds
    replay the dates as observed, and even ones resample them."""
    truth, counts = world.truth(), defaultdict(list)
    for seed in range(seeds):
        found = world.judged(
            windows * PERIODS, seed, seed % 2 == 1, fill=truth["fill"], service=truth["service"]
        )
        fill, service, profit = (
            found.reliability["fill"],
            found.reliability["service"],
            found.expected_profit,
        )
        verdicts = np.append(fill.verdict, service.verdict)
        counts["any violated"].append((verdicts == "violated").any())
        counts["fill confirmed"].append((fill.verdict == "confirmed").mean())
        weakest = service.verdict[:, LEAD_TIME:]
        counts["service confirmed"].append((weakest == "confirmed").all(axis=1).mean())
        counts["fill outside"].append(
            ((fill.low > truth["fill"]) | (fill.high < truth["fill"])).mean()
        )
        counts["profit outside"].append(
            profit.low > truth["profit"] or profit.high < truth["profit"]
        )
    return {name: float(np.mean(each)) for name, each in counts.items()}


# Thirty shops whose fill is about 80%.
SHORT = {
    "steady": (30, "steady", "rules", False, 15.7),
    "together": (30, "together", "rules", False, 15.7),
    "lumpy": (30, "lumpy", "rules", False, 31.0),
    "backlog": (30, "steady", "rules", True, 19.0),
    "fixed plan": (30, "steady", "fixed", False, 0.0, 7.5),
}


def power(world: World, observed: bool, seeds: int) -> float:
    """How often 26 weeks show that 95% is violated."""
    found = (world.judged(26, seed, observed, fill=0.95) for seed in range(seeds))
    return float(
        np.mean([(each.reliability["fill"].verdict == "violated").any() for each in found])
    )


def kept_on_new_dates(kind: str, dates: int, shops: int = 20, **settings) -> tuple[float, float]:
    """The mean fill that a run prints for a promise of 95%, and that on 500 new dates."""
    random = np.random.default_rng(dates)
    settings |= {"reliability": {"fill": 0.95}, "scenarios": {"hindsight": 0}}
    problem = shops_problem(demand(kind, shops, dates, random), stock=5, **settings)
    result = scsim.run(problem, ray="off")
    new = pd.DataFrame(demand(kind, shops, 500, random).T, columns=result.series.values)
    tested = scsim.validate(result, observed=new.assign(week=np.arange(500) + 1), ray="off")
    return result.fill_reliability.mean().item(), tested.fill_reliability.mean().item()


def main(parts: list[str], seeds: int = 200) -> None:
    for name, terms in WORLDS.items() if "verdicts" in parts else ():
        world = World(*terms)
        print(name, {key: round(value, 3) for key, value in world.truth().items()})
        for windows in (2, 5, 20):
            rates = error_rates(world, windows, seeds)
            each = ", ".join(f"{key} {value:.1%}" for key, value in rates.items())
            print(f"  {windows} windows: {each}")
    for name, terms in SHORT.items() if "power" in parts else ():
        world = World(*terms)
        later, observed = (power(world, observed, seeds // 2) for observed in (False, True))
        fill = world.truth()["fill"]
        print(f"{name}, fill {fill:.1%}: violated {later:.1%} later, {observed:.1%} observed")
    for kind in ("steady", "lumpy") if "plans" in parts else ():
        for dates in (20, 52):
            for policy in ("rules", "fixed"):
                printed, kept = kept_on_new_dates(kind, dates, policy=policy)
                print(
                    f"{kind}, {dates} dates, {policy}: prints {printed:.1%}, keeps {kept:.1%}",
                    flush=True,
                )


if __name__ == "__main__":
    main(sys.argv[1:] or ["verdicts", "power", "plans"])
