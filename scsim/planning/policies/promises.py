"""`service` and `fill` as chance constraints, for any policy.

Each promise has a *risk*: the chance that a period's demand is not all met, or the share of demand
that is late. Here they stand in one row, first those of `service` and then those of `fill`.

A search fits its own scenarios, so it *aims* at a little less risk than is allowed. Its answer is
then measured on calibration scenarios, and is accepted once every risk is within what is allowed,
beyond reasonable doubt. Until then the aims are tightened.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy import special

from scsim.arrays import Flags, Floats
from scsim.model.labels import point_labels
from scsim.model.limits import promises_of
from scsim.model.network import Network
from scsim.model.run_in import RunIn
from scsim.model.scenarios import Sampler
from scsim.model.settings import Settings

DOUBT = 0.01  # the chance that any promise passes though it is not kept

_ROUNDING = 1e-9  # as a share of demand
_FEWEST_FAILURES, _PLANNING_FAILURES, _CALIBRATION_FAILURES = 100, 200, 4000
_USUAL_CALIBRATION, _MOST_SCENARIOS = 40_000, 2_000_000
_RUN_IN_SCENARIOS = 1024
_LEAST_LEFT = 0.2  # of the risk that is allowed, however much of it the generous policy takes
_NAMED = 3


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
        demand, rows, cells = drawn[len(drawn) - len(unmet) :], self.of_fill, self.of_service
        missed, fill = np.zeros(0), np.zeros((5, 0))
        generous, early = self.run_in.unmet(drawn) if self else unmet[:, :0], self.run_in.periods
        if cells.any():
            short = unmet > _ROUNDING * demand
            short[:, :early] &= generous <= _ROUNDING * demand[:, :early]
            missed = np.count_nonzero(short, axis=2)[cells].astype(float)
        if rows.any():
            late, counted = np.minimum(unmet[rows], demand[rows]), demand[rows]
            excused = np.minimum(generous[rows], counted[:, :early])
            late[:, :early] = np.maximum(late[:, :early] - excused, 0.0)
            x, y = late.sum(axis=1), counted.sum(axis=1) - excused.sum(axis=1)
            fill = np.array([x, y, x * x, x * y, y * y]).sum(axis=2)
        return Record(unmet.shape[2], missed, fill)

    def risks(self, record: Record) -> Floats:
        late, demanded = record.fill[:2]
        share = late / np.where(demanded > 0, demanded, 1.0)
        return np.append(record.missed / record.scenarios, share)

    def violation(self, record: Record, aims: Floats | None = None) -> float:
        """For Deb's rule: the risk above the aims, or else above what is allowed."""
        most = self.allowed if aims is None else aims
        return float(np.maximum(self.risks(record) - most, 0.0).sum())

    def bounds(self, record: Record) -> tuple[Floats, Floats]:
        """The least and the most that each true risk can be, all of them at once."""
        count, missed, doubt = record.scenarios, record.missed, DOUBT / max(len(self), 1)
        # The inverse is slow, and a large network has far more promises than distinct counts.
        failed, which = np.unique(missed, return_inverse=True)
        held = count - failed
        least = np.where(failed > 0, special.betaincinv(failed, held + 1, doubt), 0.0)
        most = np.where(held > 0, special.betaincinv(failed + 1, held, 1 - doubt), 1.0)
        share, (_, y, xx, xy, yy) = self.risks(record)[len(missed) :], record.fill
        spread = np.sqrt(np.maximum(xx - 2 * share * xy + share**2 * yy, 0.0))
        # The second term is for scenarios too rare to have turned up.
        error = -special.ndtri(doubt) * spread / np.where(y > 0, y, 1.0)
        unseen = -math.log(doubt) / count
        low, high = share - error, share + np.hypot(error, unseen)
        return np.append(least[which], low), np.append(most[which], high)

    def kept(self, calibration: Record) -> bool:
        return bool((self.bounds(calibration)[1] <= self.allowed).all())

    def planning_scenarios(self) -> int:
        """Enough for the highest level to fail in a few hundred."""
        return self._scenarios_for(_PLANNING_FAILURES)

    def calibration_scenarios(self, affordable: float = math.inf) -> int:
        """Fewer keep the promises too, with a wider margin. But the level sets a floor."""
        wanted = max(_USUAL_CALIBRATION, self._scenarios_for(_CALIBRATION_FAILURES))
        return int(max(min(wanted, affordable), self._scenarios_for(_FEWEST_FAILURES)))

    def first_aims(self, calibration_scenarios: int) -> Floats:
        """What is allowed, less the doubt that so many scenarios will leave."""
        errors = 1 - special.ndtri(DOUBT / max(len(self), 1))
        margin = errors * np.sqrt(self.allowed * (1 - self.allowed) / calibration_scenarios)
        margin[self.of_service.sum() :] /= 2  # a share of units varies less than a yes or a no
        return np.asarray(np.maximum(self.allowed - margin, self.allowed / 4))

    def tightened(self, aims: Floats, calibration: Record, boldness: float = 1.0) -> Floats:
        """Each aim falls by more than its promise missed by. Those that passed narrowly fall a
        little too, since the next answer will not be quite the same. With `boldness`, all fall."""
        most = self.bounds(calibration)[1]
        doubt = most - self.risks(calibration)
        missed_by = np.maximum(most - self.allowed + doubt / 4, 0.0)
        fall = 1.5 * boldness * missed_by + (boldness - 1) * doubt
        return np.asarray(np.maximum(aims - fall, aims / 2))

    def missed(self, calibration: Record) -> tuple[Flags, Flags] | None:
        """The promises of service and of fill that are not kept, if there are any."""
        failing, count = self.bounds(calibration)[1] > self.allowed, self.of_service.sum()
        service, fill = self.of_service.copy(), self.of_fill.copy()
        service[self.of_service], fill[self.of_fill] = failing[:count], failing[count:]
        return (service, fill) if failing.any() else None

    def broken(self, calibration: Record) -> str:
        """The note for a result that is not `kept`: the customers, periods and levels found."""
        network, risks = self.network, self.risks(calibration)
        failing = np.flatnonzero(self.bounds(calibration)[1] > self.allowed)
        failing = failing[np.argsort((self.allowed - risks)[failing], kind="stable")]
        labels, periods = point_labels(network, plain=True), np.nonzero(self.of_service)[1]

        def described(n: int) -> str:
            customer = labels[network.demands.point[self.demand[n]]]
            what = f"fill {self.levels[n]:g} for {customer} over all periods"
            if n < len(periods):
                period = network.periods[periods[n]]
                what = f"service {self.levels[n]:g} for {customer} in period {period}"
            close = ", too close to be sure of" * bool(1 - risks[n] >= self.levels[n])
            level = math.floor(1000 * (1 - risks[n]) + 1e-9) / 1000  # never up to the promise
            return f"{what} (the best level found is {level:.3f}{close})"

        more = f"; and {len(failing) - _NAMED:,} more" * (len(failing) > _NAMED)
        return (
            f"No plan was found that keeps {'; '.join(map(described, failing[:_NAMED]))}{more}. "
            "Lower the promise, or add stock, capacity or a quicker source."
        )

    def _scenarios_for(self, failures: int) -> int:
        return min(math.ceil(failures / self.rarest), _MOST_SCENARIOS)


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
