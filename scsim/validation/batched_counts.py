"""The tally of a large network, from those of its batches of independent parts."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from scsim.arrays import Ints
from scsim.execution import Executor, Progress, in_order, no_progress
from scsim.model.limits import Promises
from scsim.model.parts import batch_of
from scsim.model.run_in import RunIn
from scsim.planning.work import work_of
from scsim.uncertainty.chunks import executor_for
from scsim.validation.batches import Batches
from scsim.validation.counts import ACCOUNTS_ROW, HOLDS, Part, Player, Tally, tally, tally_of
from scsim.validation.tallying import Sums

_WORK_OF_A_JOB = 10**8  # in the units of `work_of`, times scenarios: long beside its setting up
_FEWEST, _MOST = 1024, 8192  # scenarios of a job

# The table whose rows a sum has. For the others, it is `demands`.
_ROWS = {"resource_held": "resources", "stock": "points", "done": "activities"}
_ROWS |= {"started": "activities"}
_OF_SITES = "called", "ever_called"  # which several batches may have, so they do not add up


def tally_in_batches(
    player: Player,
    scenarios: int,
    executor: Executor | None = None,
    progress: Progress = no_progress,
) -> Tally:
    """What `tally` gives. Only what the kernels play is known to treat each part apart."""
    if type(player) is not Player or len(batches := Batches.of(player.sampler)) == 1:
        return tally(player, scenarios, executor, progress)
    work = work_of(player.sampler.network)
    largest = max(work[points].sum() for points in batches.groups)
    size = int(np.clip(_WORK_OF_A_JOB / largest, _FEWEST, _MOST))
    spans = [(start, min(start + size, scenarios)) for start in range(0, scenarios, size)]
    jobs = [(number, span) for span in spans for number in range(len(batches))]
    executor, total = executor_for(player.sampler, scenarios, executor), _Total(player, scenarios)
    answers = in_order(executor.map(_TallyJobs.play, _TallyJobs(player, batches), jobs))
    for done, ((number, span), (rows, part)) in enumerate(zip(jobs, answers, strict=True), 1):
        total.add(rows, span, part)
        if number == len(batches) - 1:
            total.count_calls()
        progress("Validating", done / len(jobs), f"{len(batches):,} batches of independent parts")
    unpaid = batches.unpaid(player.plan.used, player.plan.expanded)
    total.facts[ACCOUNTS_ROW:] += unpaid[player.kept_accounts, None]
    total.sums.resource_held[~total.played] = scenarios  # it is unlimited, or nothing uses it
    return tally_of(player, total.sums, total.stock_range, total.facts)


@dataclass(frozen=True, eq=False)
class _TallyJobs:
    whole: Player
    batches: Batches

    def play(self, job: tuple[int, tuple[int, int]]) -> tuple[dict[str, Ints], Part]:
        (batch, _, sampler), whole = self.batches.share(job[0]), self.whole
        given, demands = whole.promises, batch.demands
        levels = (kind[demands] for kind in (given.service, given.fill))
        promises = Promises(
            given.resource[batch.resources], given.demand[demands], given.joint, *levels
        )
        player = Player(batch.share_of(whole.plan), promises, sampler, whole.counted_on[demands])
        player.kept_accounts, player.reacts = whole.kept_accounts, whole.reacts
        player.scenarios_for_stock, player.keeps_calls = whole.scenarios_for_stock, whole.reacts
        if (run_in := whole.run_in) is not None:
            believed = batch
            if run_in.network is not run_in.world:
                believed = batch_of(run_in.network, batch.points)
            player.run_in = RunIn(believed.network, run_in.reacts, batch.network)
        rows = {name: value for name, value in vars(batch).items() if name != "network"}
        return rows, player.chunk(job[1])


class _Total:
    """Adding a batch takes time in proportion to the batch, and not to the whole."""

    def __init__(self, player: Player, scenarios: int) -> None:
        network, self.reacts = player.sampler.network, player.reacts
        periods, sites = len(network.periods), len(network.sites) * self.reacts
        shapes: dict[str, tuple[int, ...]] = {
            name: (len(getattr(network, _ROWS.get(name, "demands"))), periods)
            for name in Sums._fields
        }
        shapes |= {"called": (sites, periods), "ever_called": (sites,)}
        shapes |= {"fill_products": (len(network.demands), 3)}
        shapes |= {} if self.reacts else {"done": (0,), "started": (0,)}
        self.sums = Sums(**{name: np.zeros(shape) for name, shape in shapes.items()})
        self.stock_range = np.zeros((2, *self.sums.stock.shape))
        self.facts = np.zeros((ACCOUNTS_ROW + len(player.kept_accounts), scenarios))
        self.facts[HOLDS], self.played = 1.0, np.zeros(len(network.resources), bool)
        self.calls: NDArray[np.uint8] | None = None  # as in `Part`, of the present span

    def add(self, rows: dict[str, Ints], span: tuple[int, int], part: Part) -> None:
        for name, whole, own in zip(Sums._fields, self.sums, part.sums, strict=True):
            if name not in _OF_SITES and whole.size:
                whole[rows[_ROWS.get(name, "demands")]] += own
        self.played[rows["resources"]] = True
        if span[0] == 0:
            self.stock_range[:, rows["points"]] = part.stock_range
        facts = self.facts[:, span[0] : span[1]]
        facts[HOLDS] *= part.scenarios[HOLDS]
        facts[HOLDS + 1 :] += part.scenarios[HOLDS + 1 :]
        if self.reacts:
            if self.calls is None:
                self.calls = np.zeros((*self.sums.called.shape, part.calls.shape[2]), np.uint8)
            self.calls[rows["sites"]] |= part.calls

    def count_calls(self) -> None:
        """Once every batch has played a span."""
        if (calls := self.calls) is not None:
            self.sums.called[:] += np.bitwise_count(calls).sum(axis=2)
            self.sums.ever_called[:] += np.bitwise_count(np.bitwise_or.reduce(calls, 1)).sum(axis=1)
        self.calls = None
