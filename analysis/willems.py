"""Tuned rules on real supply chains, beside one safety factor for all stages.

python -m analysis.willems [CHAIN...]

The chains are from S. P. Willems, "Real-World Multi-Echelon Supply Chains Used for Inventory
Optimization", M&SOM 10(1), 2008. Put NN_SD.csv and NN_LL.csv in $SCSIM_DATA/data/willems.

A period is a week, and stage times are rounded up to weeks. A stage makes its own product from one
unit of each stage that feeds it, without a limit, and may keep it at 25% a year of its cumulative
cost. Demand is normal, cut off at 0, independent, and waits. It is due at once, whatever service
time the file allows, and stage times never vary. Goods are sold, and valued at the end, at cost, so
that only holding them costs anything. A chain starts with its pipelines full and no other stock.

Rules are the same in every week. They are tuned for 13 weeks after a warm-up as long as the slowest
way through the chain. Both policies are then judged on the same fresh scenarios, over 52 weeks
after twice that warm-up. The safety factor is the least that keeps every level in those scenarios.
"""

import math
import time
from graphlib import TopologicalSorter
from pathlib import Path
from typing import NamedTuple

import click
import numpy as np
import pandas as pd
from scipy import stats

import scsim
from analysis.networks import DATA, Document
from scsim.reporting.export.tables import tables_of

CHAINS = ("01", "05", "08", "10", "15", "20", "21", "22", "25", "38")
DAYS, HOLDING = 7, 0.25 / 52
TUNED_WEEKS, JUDGED_WEEKS = 13, 52
LARGEST_FACTOR, FACTOR_STEP = 10.24, 0.01
WORKS, CUSTOMERS = "Works", "Customers"


class Chain(NamedTuple):
    name: str
    stages: pd.DataFrame
    links: pd.DataFrame

    @property
    def slowest_way(self) -> int:
        return int(self.stages["way"].max())

    @property
    def customers(self) -> pd.DataFrame:
        return self.stages.dropna(subset="service")


class Outcome(NamedTuple):
    holding: float  # mean cost of a week
    margin: (
        float  # of the customer whose share of weeks without a shortage is least above its level
    )


def read_chain(folder: Path, name: str) -> Chain:
    given = pd.read_csv(folder / f"{name}_SD.csv", index_col="Stage Name")
    links = pd.read_csv(folder / f"{name}_LL.csv").set_axis(["input", "product"], axis=1)
    stages = pd.DataFrame(
        {
            "cost": given["stageCost"],
            "weeks": np.ceil(given["stageTime"] / DAYS).astype(int),
            "demand": given["avgDemand"] * DAYS,
            "demand_sd": given["stdDevDemand"] * math.sqrt(DAYS),
            "service": given["serviceLevel"],
        }
    )
    feeders: list[list[int]] = [[] for _ in stages.index]
    for source, stage in zip(*map(stages.index.get_indexer, links.T.values), strict=True):
        feeders[stage].append(source)
    # units[a, b] is how many of b go into one of a.
    units, way = np.eye(len(stages)), stages["weeks"].to_numpy(copy=True)
    for stage in TopologicalSorter(dict(enumerate(feeders))).static_order():
        units[stage] += units[feeders[stage]].sum(axis=0)
        way[stage] += way[feeders[stage]].max(initial=0)
    mean, variance = _cut_off_moments(stages["demand"].fillna(0), stages["demand_sd"].fillna(0))
    stages = stages.assign(
        value=units @ stages["cost"], way=way, flow=mean @ units, sd=np.sqrt(variance @ units**2)
    )
    return Chain(name, stages, links)


def _cut_off_moments(mean: pd.Series, sd: pd.Series) -> tuple[np.ndarray, np.ndarray]:
    """The mean and the variance of max(0, normal), which for slow movers are not the file's."""
    ratio = mean / sd.clip(lower=1e-12)
    above, density = stats.norm.cdf(ratio), stats.norm.pdf(ratio)
    first = mean * above + sd * density
    second = (mean**2 + sd**2) * above + mean * sd * density
    return first.to_numpy(), (second - first**2).clip(lower=0).to_numpy()


def problem_of(chain: Chain, periods: int, promised: range = range(0)) -> Document:
    """All stages stand at one site, so that none draws an input that it cannot use."""
    making, stock, demand = [], [], []
    for name, stage in chain.stages.iterrows():
        making.append(
            {"product": name, "production_cost": stage["cost"], "lead_time": int(stage["weeks"])}
        )
        value = stage["value"]
        stock.append({"product": name, "holding_cost": HOLDING * value, "end_value": value})
        stock += [
            {"product": name, "period": week + 1, "arriving": stage["flow"]}
            for week in range(int(stage["weeks"]))
        ]
    for name, stage in chain.customers.iterrows():
        law = f"normal({stage['demand']}, {stage['demand_sd']})"
        demand.append({"product": name, "demand": law, "price": stage["value"]})
        demand += [{"product": name, "period": n, "service": stage["service"]} for n in promised]
    return {
        "name": f"Willems {chain.name}",
        "periods": periods,
        "policy": "rules",
        "rules": {"constant": True},
        "scenarios": {"hindsight": 0},
        "recipes": {"rows": chain.links.assign(quantity=1).to_dict("records")},
        "plants": {"capacity": "unlimited", "rows": [{"name": WORKS} | row for row in making]},
        "retailers": {"backlog_cost": 0, "rows": [{"name": CUSTOMERS} | row for row in demand]},
        "lanes": {"rows": [{"from": WORKS, "to": CUSTOMERS, "cost": 0}]},
        "stock": {"rows": [{"site": WORKS} | row for row in stock]},
    }


def problem_to_tune(chain: Chain) -> Document:
    periods = chain.slowest_way + TUNED_WEEKS
    return problem_of(chain, periods, range(chain.slowest_way + 1, periods + 1))


def one_factor(chain: Chain, factor: float) -> pd.DataFrame:
    """Each stage covers the mean demand of its own time, and so many standard deviations of it."""
    stages = chain.stages
    up_to = stages["flow"] * stages["weeks"] + factor * stages["sd"] * np.sqrt(stages["weeks"])
    making = {"to": WORKS, "product": stages.index, "up_to": up_to.to_numpy()}
    selling = {"to": CUSTOMERS, "product": chain.customers.index, "up_to": 0.0}
    return pd.concat([pd.DataFrame({"from": WORKS} | part) for part in (making, selling)])


class Judge:
    """Weeks are added at the end, in which stages stop because their goods would come too late."""

    def __init__(self, chain: Chain, scenarios: int) -> None:
        self.chain, self.scenarios, start = chain, scenarios, 2 * chain.slowest_way
        self.weeks = slice(start, start + JUDGED_WEEKS)
        periods = self.weeks.stop + int(chain.stages["weeks"].max())
        self.problem = scsim.load(problem_of(chain, periods), {"scenarios.planning": 2})

    def outcome(self, rules: pd.DataFrame) -> Outcome:
        plan = {"rules": rules}
        result = scsim.validate(self.problem, plan=plan, scenarios=self.scenarios, ray="off")
        result = result[["mean_stock", "service_reliability"]].isel(period=self.weeks)
        usual = result.mean("period").to_dataframe().set_index(["point_site", "point_product"])
        holding = HOLDING * self.chain.stages["value"] * usual.loc[WORKS]["mean_stock"]
        margin = usual.loc[CUSTOMERS]["service_reliability"] - self.chain.customers["service"]
        return Outcome(holding.sum(skipna=False), margin.min(skipna=False))

    def least_factor(self) -> tuple[float, Outcome]:
        low, high, kept = 0.0, LARGEST_FACTOR, None
        while high - low > 1.5 * FACTOR_STEP:
            middle = (low + high) / 2
            if (outcome := self.outcome(one_factor(self.chain, middle))).margin >= 0:
                high, kept = middle, outcome
            else:
                low = middle
        return high, kept or self.outcome(one_factor(self.chain, high))


@click.command(help=__doc__)
@click.argument("names", nargs=-1, metavar="[CHAIN]...")
@click.option("--time-limit", type=float, help="Seconds of tuning for each chain.")
@click.option("--scenarios", default=1000, help="On which both policies are judged.")
@click.option("--ray", default="off", help="Where to tune. CPU seconds count only this process.")
def main(names: tuple[str, ...], time_limit: float | None, scenarios: int, ray: str) -> None:
    folder = DATA / "data" / "willems"
    click.echo(
        "| Chain | Stages | Safety factor | Its holding cost a week | Of tuned rules | Saving "
        f"| Least margin of service | Status | Seconds | CPU seconds |\n|---{'|--:' * 9}|"
    )
    for name in names or CHAINS:
        try:
            chain = read_chain(folder, name)
        except FileNotFoundError as error:
            raise click.ClickException(f"{error.filename} is missing. Set SCSIM_DATA.") from None
        problem = scsim.load(problem_to_tune(chain), {"search.time_limit": time_limit})
        wall, cpu = time.perf_counter(), time.process_time()
        result = scsim.run(problem, ray=ray)
        wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
        judge = Judge(chain, scenarios)
        tuned, (factor, usual) = judge.outcome(tables_of(result)["rules"]), judge.least_factor()
        click.echo(
            f"| {name} | {len(chain.stages):,} | {factor:.2f} | {usual.holding:,.0f} "
            f"| {tuned.holding:,.0f} | {1 - tuned.holding / usual.holding:.1%} "
            f"| {tuned.margin:+.3f} | {result['status'].item()} | {wall:.0f} | {cpu:.0f} |"
        )


if __name__ == "__main__":
    main()
