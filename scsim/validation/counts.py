"""Playing a plan through a stream of scenarios, and counting where its promises hold."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scsim.arrays import Flags, Floats
from scsim.execution import Executor, Progress, in_order, no_progress
from scsim.model.accounts import ACCOUNTS, accounts_of, profit_of
from scsim.model.limits import Promises
from scsim.model.network import NONE
from scsim.model.plan import Plan
from scsim.model.run_in import RunIn
from scsim.model.scenarios import Sampler
from scsim.model.simulator.layout import RuleArrays, by_period
from scsim.model.simulator.simulator import Simulator, padded
from scsim.model.simulator.vectors import WIDTH, vectors
from scsim.uncertainty.chunks import chunks_of, executor_for
from scsim.validation import tallying
from scsim.validation.tallying import Sheet, Sums

STOCK_QUANTILES = (0.1, 0.9)
STOCK_SCENARIOS = 1024  # the first ones, which give the range of stock
_MOST_STOCK_VALUES = 10**7
# The rows of `Part.scenarios`: whether the plan holds, units, and from the last on the accounts.
HOLDS, SOLD, DEMANDED, LATE, ACCOUNTS_ROW = range(5)


class Part(NamedTuple):
    """What a chunk adds to a tally."""

    sums: Sums
    scenarios: Floats
    stock_range: Floats
    calls: NDArray[np.uint8]  # (site, period, a bit for each scenario), if the player keeps them


@dataclass(frozen=True, eq=False)
class Tally:
    """Sums over all scenarios, here over (row, period), and what became of each scenario."""

    sums: Sums  # `done`, `started` and the calls are only for a policy that reacts
    stock_range: Floats  # `STOCK_QUANTILES` of the first scenarios, over (quantile, point, period)
    whole_plan: Flags
    fill_rate: Floats
    late: Floats  # units not sold when they were demanded
    account_names: list[str]
    accounts: Floats  # (account, scenario)

    @property
    def scenarios(self) -> int:
        return len(self.whole_plan)

    @cached_property
    def profit(self) -> Floats:
        return profit_of(self.accounts, self.account_names)


class Player:
    """Plays chunks of a stream under a fixed plan or a rule. A worker keeps one."""

    def __init__(self, plan: Plan, promises: Promises, sampler: Sampler, counted_on: Floats):
        """`counted_on` are the sales that each demand must take up for the plan to hold."""
        self.plan, self.promises, self.sampler = plan, promises, sampler
        self.counted_on, self.kept_accounts = counted_on, accounts_of(sampler.network)
        self.reacts = plan.reacts
        self.run_in: RunIn | None = None  # without it, nothing is excused
        self.scenarios_for_stock = STOCK_SCENARIOS
        self.keeps_calls = False  # whether to tell in which scenarios each site is called on

    @cached_property
    def simulator(self) -> Simulator:
        return Simulator(self.sampler.network, self.plan.asks.most.max(axis=1) > 0)

    @cached_property
    def orders(self) -> RuleArrays:
        plan = self.plan
        orders = self.simulator.orders(plan.asks, plan.used, plan.expanded, plan.held_back)
        return orders._replace(reacts=self.reacts)

    def play(self, sheet: Sheet, drawn: Floats, scenarios: Floats) -> None:
        """One block, in whole vectors."""
        work = self.simulator.state, self.simulator.trace, sheet
        tallying.play_and_note(self.simulator.layout, self.orders, work, drawn, scenarios)

    def profits(self, block: Floats) -> Floats:
        drawn = padded(block)
        facts = np.zeros((tallying.ACCOUNTS_START + len(ACCOUNTS), drawn.shape[2]))
        self.play(self._new_sheet(0), drawn, facts)
        return profit_of(facts[tallying.ACCOUNTS_START :, : block.shape[2]])

    def chunk(self, span: tuple[int, int]) -> Part:
        start, stop = span
        sheet = self._new_sheet(0 if start else min(stop, self.scenarios_for_stock))
        found = np.empty((ACCOUNTS_ROW + len(self.kept_accounts), stop - start))
        calls = np.zeros((*sheet.sums.called.shape, (stop - start) * self.keeps_calls), bool)
        holds = tallying.SERVED if self.reacts else tallying.FITS
        rows = [holds, tallying.SOLD, tallying.DEMANDED, tallying.LATE]
        rows += (tallying.ACCOUNTS_START + self.kept_accounts).tolist()
        for first, block in self.sampler.blocks(start, stop):
            drawn, count = padded(block), block.shape[2]
            facts = np.zeros((tallying.ACCOUNTS_START + len(ACCOUNTS), drawn.shape[2]))
            facts[: tallying.SOLD, :count] = 1.0
            if self.run_in is not None:
                sheet = sheet._replace(generous_unmet=self.run_in.unmet(drawn))
            if self.keeps_calls:
                sheet = sheet._replace(calls=np.zeros((*calls.shape[:2], drawn.shape[2])))
            sheet.noted[1], block_of = 0, np.s_[..., first - start : first - start + count]
            self.play(sheet, drawn, facts)
            found[block_of] = facts[rows, :count]
            if self.keeps_calls:
                calls[block_of] = sheet.calls[..., :count] > 0
        *sums, products = sheet.sums
        whole = Sums._make([*(values.T for values in sums), products])
        done, started = (
            self.simulator.spread(values) if self.reacts else np.zeros(0)
            for values in (sheet.sums.done, sheet.sums.started)
        )
        stock, spread = sheet.stock[..., :stop], np.zeros((2, *whole.stock.shape))
        if stock.size:
            spread[:, sheet.keeping != NONE] = _quantiles(stock).mT
        bits = np.packbits(calls, axis=2).swapaxes(0, 1)
        return Part(whole._replace(done=done, started=started), found, spread, bits)

    def _new_sheet(self, scenarios_for_stock: int) -> Sheet:
        network, demands = self.sampler.network, len(self.sampler.network.demands)
        keeps, periods = network.points.keeps, len(network.periods)
        fitting = max(_MOST_STOCK_VALUES // max(periods * int(keeps.sum()), 1), 100)
        room = -(-min(scenarios_for_stock, fitting) // WIDTH) * WIDTH
        chosen, sites = self.simulator.chosen, len(network.sites) * self.reacts
        sizes = len(network.resources), demands, demands, len(chosen), len(chosen), sites
        product, largest = network.activities.product, np.zeros(len(network.products))
        np.maximum.at(largest, product, self.plan.quantity.max(axis=1))
        sizes_by_period = *sizes, len(network.points), *[demands] * 7
        sums = [np.zeros((periods, size)) for size in sizes_by_period]
        return Sheet(
            planned_sales=by_period(self.counted_on),
            promised=by_period(self.promises.demand) > 0,
            generous_unmet=np.zeros((demands, 0, WIDTH)),
            sums=Sums._make([*sums, np.zeros(sites), np.zeros((demands, 3))]),
            late=vectors(demands),
            demanded=vectors(demands),
            origin=network.activities.origin[chosen],
            trifle=tallying.SLACK * largest[product[chosen]],
            called=vectors(sites),
            ever_called=vectors(sites),
            calls=np.zeros((0, 0, 0)),
            keeping=np.where(keeps, np.cumsum(keeps) - 1, NONE),
            stock=np.zeros((periods, keeps.sum(), room)),
            noted=np.zeros(2, np.int64),
        )

    def share_out(
        self, scenarios: int, executor: Executor | None
    ) -> tuple[list[tuple[int, int]], Executor]:
        """The chunks, which never depend on the workers, and who plays them."""
        return chunks_of(self.sampler, scenarios), executor_for(self.sampler, scenarios, executor)


def tally(
    player: Player,
    scenarios: int,
    executor: Executor | None = None,
    progress: Progress = no_progress,
) -> Tally:
    chunks, executor = player.share_out(scenarios, executor)
    found = np.empty((ACCOUNTS_ROW + len(player.kept_accounts), scenarios))
    # Added in one order, so that the workers never show in the last digit.
    parts = in_order(executor.map(type(player).chunk, player, chunks))
    for (start, stop), part in zip(chunks, parts, strict=True):
        if start == 0:
            sums, stock_range = part.sums, part.stock_range
        else:
            sums = Sums._make(map(np.add, sums, part.sums))
        found[:, start:stop] = part.scenarios
        progress("Validating", stop / scenarios, f"{stop:,} scenarios")
    return tally_of(player, sums, stock_range, found)


def tally_of(player: Player, sums: Sums, stock_range: Floats, found: Floats) -> Tally:
    """`found` has the rows of `Part.scenarios`."""
    names, demanded = [ACCOUNTS[account] for account in player.kept_accounts], found[DEMANDED]
    fill = np.divide(found[SOLD], demanded, out=np.ones(len(demanded)), where=demanded > 0)
    return Tally(
        sums, stock_range, found[HOLDS] > 0, fill, found[LATE], names, found[ACCOUNTS_ROW:]
    )


def _quantiles(stock: Floats) -> Floats:
    """What `np.quantile` gives along the last axis, but sorting is several times quicker."""
    stock.sort()
    place = np.array(STOCK_QUANTILES) * (stock.shape[-1] - 1)
    pairs = (stock[..., int(at) : int(at) + 2] for at in place)
    return np.array([np.quantile(two, at % 1, -1) for two, at in zip(pairs, place, strict=True)])
