"""`service` and `fill` as chance constraints, for any policy.

Each promise has a *risk*: the chance that a period's demand is not all met, or the share of demand
that is late. Here they stand in one row, first those of `service` and then those of `fill`.

A search fits its own scenarios, so it *aims* at a little less risk than is allowed. Its answer is
then measured on calibration scenarios, and is accepted once every risk is within what is allowed,
beyond reasonable doubt. Until then it is moved (`margin.py`).
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy import special

from scsim.arrays import Flags, Floats, Ints
from scsim.jit import kernel
from scsim.model.labels import point_labels
from scsim.model.limits import promises_of
from scsim.model.network import Network
from scsim.model.parts import separate_parts
from scsim.model.run_in import RunIn
from scsim.model.scenarios import Sampler
from scsim.model.settings import Settings
from scsim.planning.service.calibration_size import (
    DOUBT,
    MOST_SCENARIOS,
    calibration_sizes,
    shortage_sizes,
)
from scsim.planning.task import Missed, Solution, Task

_ROUNDING = 1e-9  # as a share of demand
_FEWEST_FAILURES, _PLANNING_FAILURES = 100, 200
_RUN_IN_SCENARIOS = 1024
_LEAST_LEFT = 0.2  # of the risk that is allowed, however much of it the generous policy takes
_NAMED = 3
_ONLY_IN_THE_RUN_IN = (
    "That is due to the run-in, before a first order can arrive by the slowest way. Counted from "
    "then on, every promise is kept."
)


class Record(NamedTuple):
    """What customers got, summed over scenarios."""

    scenarios: int
    missed: Floats  # of each promise of service
    fill: Floats  # late, demanded, late², late × demanded and demanded², of each promise of fill


def combined(records: Iterable[Record]) -> Record:
    """Add them in an order that does not depend on the workers."""
    return Record._make(map(sum, zip(*records, strict=True)))


class Promised:
    """A problem's promises to its customers. Its length is how many there are."""

    def __init__(self, network: Network, settings: Settings) -> None:
        promises = promises_of(network, settings)
        self.network, self.run_in = network, RunIn(network, settings.reacts)
        self.of_service: Flags = promises.service > 0  # (demand, period)
        self.of_fill: Flags = promises.fill > 0  # (demand,)
        generous = np.zeros(self.of_service.shape)
        # Where there is any demand that the promises do not leave out.
        self.in_reach: Flags = np.ones(self.of_service.shape, bool)
        if self.run_in.periods and (self.of_service.any() or self.of_fill.any()):
            generous, self.in_reach = _generous_risks(self.run_in, settings)
        # Validation leaves out a period that the generous policy misses in its own scenarios. So
        # the search must see to those that may go either way.
        risk = 1 - promises.service
        self.of_service &= generous <= risk + 3 * np.sqrt(risk * (1 - risk) / _RUN_IN_SCENARIOS)
        self.of_fill &= self.in_reach.any(axis=1)
        self.levels = np.append(promises.service[self.of_service], promises.fill[self.of_fill])
        self.demand = np.append(np.nonzero(self.of_service)[0], np.flatnonzero(self.of_fill))
        self.settings, self.parts = settings, separate_parts(network, settings)
        self.part: Ints = self.parts[network.demands.point[self.demand]]
        # A part's margin must not depend on how many others are planned with it.
        self.doubt = DOUBT / np.bincount(self.part)[self.part]
        self.allowed = _for_new_dates(1 - self.levels, network, settings)
        self.rarest = float(self.allowed.min(initial=1.0))
        # In the run-in only the failures count that the generous policy does not share.
        shared = np.append(generous[self.of_service], np.zeros(self.of_fill.sum()))
        shared += 2 * np.sqrt(shared / _RUN_IN_SCENARIOS)
        self.allowed = np.maximum(self.allowed - shared, self.allowed * _LEAST_LEFT)

    def __len__(self) -> int:
        return len(self.levels)

    def record(self, unmet: Floats, drawn: Floats) -> Record:
        """`unmet` is at the end of each period, over (demand, period, scenario), and `drawn` is
        what the sampler drew for the same scenarios."""
        if not self:
            return Record(unmet.shape[2], np.zeros(0), np.zeros((5, 0)))
        given = unmet, self.run_in.unmet(drawn), drawn[len(drawn) - len(unmet) :]
        unmet, generous, demand = (np.require(each, np.float64, ["C", "W"]) for each in given)
        missed, fill = np.zeros(unmet.shape[:2]), np.zeros((5, len(unmet)))
        _count(unmet, generous, demand, self.of_service, self.of_fill, missed, fill)
        return Record(unmet.shape[2], missed[self.of_service], fill[:, self.of_fill])

    def risks(self, record: Record) -> Floats:
        late, demanded = record.fill[:2]
        share = late / np.where(demanded > 0, demanded, 1.0)
        return np.append(record.missed / record.scenarios, share)

    def violation(self, record: Record, aims: Floats | None = None) -> float:
        """For Deb's rule: the risk above the aims, or else above what is allowed."""
        most = self.allowed if aims is None else aims
        return float(np.maximum(self.risks(record) - most, 0.0).sum())

    def bounds(self, record: Record) -> tuple[Floats, Floats]:
        """The least and the most that each true risk can be, all of a part's at once."""
        count, missed = record.scenarios, record.missed
        # The inverse is slow, and a large network has far more promises than distinct counts.
        cases, which = np.unique(missed + 1j * self.doubt[: len(missed)], return_inverse=True)
        failed, doubt = cases.real, cases.imag
        held = count - failed
        least = np.where(failed > 0, special.betaincinv(failed, held + 1, doubt), 0.0)
        most = np.where(held > 0, special.betaincinv(failed + 1, held, 1 - doubt), 1.0)
        share, (_, y, xx, xy, yy) = self.risks(record)[len(missed) :], record.fill
        spread = np.sqrt(np.maximum(xx - 2 * share * xy + share**2 * yy, 0.0))
        doubt = self.doubt[len(missed) :]
        # The second term is for scenarios too rare to have turned up.
        error = -special.ndtri(doubt) * spread / np.where(y > 0, y, 1.0)
        unseen = -np.log(doubt) / count
        low, high = share - error, share + np.hypot(error, unseen)
        return np.append(least[which], low), np.append(most[which], high)

    def planning_scenarios(self) -> int:
        """Enough for the highest level to fail in a few hundred."""
        return self._scenarios_for(_PLANNING_FAILURES)

    def calibration_scenarios(self, affordable: float = math.inf, thrift: float = 1.0) -> int:
        """Fewer keep the promises too, with a wider margin. But the level sets a floor."""
        wanted = calibration_sizes(self.network, self.settings, self.parts, thrift).max()
        return int(max(min(wanted, affordable), self._scenarios_for(_FEWEST_FAILURES)))

    def first_aims(self, calibration_scenarios: int) -> Floats:
        """What is allowed, less the doubt that so many scenarios will leave."""
        variance = self.allowed * (1 - self.allowed)
        variance[self.of_service.sum() :] *= shortage_sizes(self.network)[self.of_fill]
        margin = (1 - special.ndtri(self.doubt)) * np.sqrt(variance / calibration_scenarios)
        return np.asarray(np.maximum(self.allowed - margin, self.allowed / 4))

    def by_demand(self, of_promises: Floats) -> Floats:
        """Over (demand, period): the larger where two promises meet, and −∞ where there is none."""
        of_service, of_fill = np.split(of_promises, [self.of_service.sum()])
        own = np.full(self.of_service.shape, -np.inf)
        own[self.of_service] = of_service
        own[self.of_fill] = np.maximum(own[self.of_fill], of_fill[:, None])
        return own

    def missed(self, calibration: Record) -> Missed | None:
        failing, count = self.bounds(calibration)[1] > self.allowed, self.of_service.sum()
        found = np.where(failing, 1 - self.risks(calibration), np.nan)
        service, fill = (np.full(each.shape, np.nan) for each in (self.of_service, self.of_fill))
        service[self.of_service], fill[self.of_fill] = found[:count], found[count:]
        return Missed(service, fill) if failing.any() else None

    def _scenarios_for(self, failures: int) -> int:
        return min(math.ceil(failures / self.rarest), MOST_SCENARIOS)


def notes_on_promises(task: Task, found: Solution) -> list[str]:
    """They name the customers, periods and levels of the worst that are missed."""
    if (missed := found.missed) is None:
        return []
    network, settings = task.network, task.settings
    promises, labels = promises_of(network, settings), point_labels(network, plain=True)
    reached, levels = np.column_stack(missed), np.column_stack([promises.service, promises.fill])
    failing = np.argwhere(~np.isnan(reached))
    failing = failing[np.argsort((reached - levels)[~np.isnan(reached)], kind="stable")]

    def described(demand: int, column: int) -> str:
        customer, level = labels[network.demands.point[demand]], levels[demand, column]
        what = f"fill {level:g} for {customer} over all periods"
        if column < len(network.periods):
            what = f"service {level:g} for {customer} in period {network.periods[column]}"
        close = ", too close to be sure of" * bool(reached[demand, column] >= level)
        best = math.floor(1000 * reached[demand, column] + 1e-9) / 1000  # never up to the promise
        return f"{what} (the best level found is {best:.3f}{close})"

    more = f"; and {len(failing) - _NAMED:,} more" * (len(failing) > _NAMED)
    note = (
        f"No plan was found that keeps {'; '.join(described(*at) for at in failing[:_NAMED])}"
        f"{more}. Lower the promise, or add stock, capacity or a quicker source."
    )
    return [note, *[_ONLY_IN_THE_RUN_IN] * found.feasible]


@kernel
def _count(
    unmet: Floats,
    generous: Floats,
    demand: Floats,
    of_service: Flags,
    of_fill: Flags,
    missed: Floats,
    fill: Floats,
) -> None:
    """What the generous policy leaves unmet in the run-in is not held against another."""
    count = unmet.shape[2]
    late, counted, nothing = np.zeros(count), np.zeros(count), np.zeros(count)
    for d in range(len(unmet)):
        for t in range(unmet.shape[1]):
            short, wanted, failures = unmet[d, t], demand[d, t], 0
            excused = generous[d, t] if t < generous.shape[1] else nothing
            for s in range(count if of_service[d, t] else 0):
                failures += (short[s] > _ROUNDING * wanted[s]) & (
                    excused[s] <= _ROUNDING * wanted[s]
                )
            missed[d, t] = failures
            for s in range(count if of_fill[d] else 0):
                left_out = min(excused[s], wanted[s])
                late[s] += max(min(short[s], wanted[s]) - left_out, 0.0)
                counted[s] += wanted[s] - left_out
        sum_x = sum_y = xx = xy = yy = 0.0
        for s in range(count if of_fill[d] else 0):
            x, y, late[s], counted[s] = late[s], counted[s], 0.0, 0.0
            sum_x, sum_y, xx, xy, yy = sum_x + x, sum_y + y, xx + x * x, xy + x * y, yy + y * y
        fill[0, d], fill[1, d], fill[2, d], fill[3, d], fill[4, d] = sum_x, sum_y, xx, xy, yy


def _generous_risks(run_in: RunIn, settings: Settings) -> tuple[Floats, Flags]:
    """By demand and period: how often the generous policy falls short in the run-in, and whether
    it sells anything on time."""
    sampler, early = Sampler(run_in.network, settings, "calibration"), run_in.periods
    missed, sells = np.zeros(run_in.cells.shape), ~run_in.cells
    for _, drawn in sampler.blocks(0, _RUN_IN_SCENARIOS):
        unmet, demand = run_in.unmet(drawn), sampler.parts(drawn).demand[:, :early]
        missed[:, :early] += np.count_nonzero(unmet > _ROUNDING * demand, axis=2)
        sells[:, :early] |= (unmet < demand * (1 - _ROUNDING)).any(axis=2)
    return missed / _RUN_IN_SCENARIOS, sells


def _for_new_dates(risks: Floats, network: Network, settings: Settings) -> Floats:
    """A new date is worse than the k-th worst of m past ones with probability k / (m + 1). So
    where a history is resampled, only k − 1 of its dates may fail."""
    dates = Sampler(network, settings, "planning").windows
    if not dates:
        return risks
    return np.asarray(
        np.minimum(risks, np.maximum(np.floor(risks * (dates + 1)) - 0.5, 0.5) / dates)
    )
