"""Scoring candidates of `replan` by playing them out, all on the same scenarios."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from scsim.arrays import Flags, Floats
from scsim.model.limits import mean_limits
from scsim.model.plan import Plan
from scsim.model.risk import cvar_terms
from scsim.model.scenarios import Sampler
from scsim.planning.replan.buffers import Encoding
from scsim.planning.replan.effort import sizes_of
from scsim.planning.replan.guide import Guide
from scsim.planning.replan.replanner import Replanner
from scsim.planning.replan.window import Controls
from scsim.planning.service.promises import Promised, Record
from scsim.planning.task import Task
from scsim.uncertainty.streams import Purpose

_FAR = 0.99


class Candidate(NamedTuple):
    on: Flags  # the decisions
    genes: Floats  # of the buffers
    boost: Floats | None = None  # (demand, period), for promises


class Outcome(NamedTuple):
    profit: Floats  # (part, scenario)
    record: Record
    done: Floats  # of each activity, in all
    late: Floats  # (demand, period), in all, beyond what the generous policy leaves


class Trials:
    """A worker keeps one. For EDE_con, it is the landscape of the buffers under decisions `on`."""

    def __init__(
        self, task: Task, on: Flags, guide: Guide | None = None, promised: Promised | None = None
    ) -> None:
        """Without a guide, it plays only candidates without buffers."""
        self.task, self.on, self.guide = task, on, guide
        network, settings = task.network, task.settings
        self.sizes = sizes_of(network, settings)
        self.promised = Promised(network, settings) if promised is None else promised
        means = mean_limits(network)
        self.replanner = Replanner(network, means, settings.replan.horizon, task.parts)
        self._samplers: dict[Purpose, Sampler] = {}
        self._usual: dict[bytes, Plan] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return Trials, (self.task, self.on, self.guide, self.promised)

    @cached_property
    def encoding(self) -> Encoding:
        network, promised, sampler = self.task.network, self.promised, self._sampler("planning")
        count = min(max(10**7 // sampler.quantities, 32), 1024)
        drawn = sampler.parts(sampler.draw(0, count)).demand
        # A long tail reaches further than its standard deviation says.
        tail = np.quantile(drawn, _FAR, axis=2, method="higher") - drawn.mean(axis=2)
        spread = np.maximum(drawn.std(axis=2), tail / special.ndtri(_FAR))
        spread[spread < 1e-9 * self.replanner.means.demand] = 0.0
        cells = promised.of_service | (promised.of_fill[:, None] & promised.in_reach)
        return Encoding(network, self.replanner.means, spread, cells)

    def policy(self, candidate: Candidate) -> Controls:
        encoding, sites = self.encoding, self.task.sites(candidate.on)
        plain = Controls(*sites, encoding.no_buffers())
        if np.array_equal(candidate.genes, encoding.plain()) and candidate.boost is None:
            return plain
        assert self.guide is not None
        if (key := candidate.on.tobytes()) not in self._usual:
            self._usual[key] = self.replanner.plan_on_means(plain)
        buffers = encoding.buffers(candidate.genes, self.guide, self._usual[key], candidate.boost)
        return Controls(*sites, buffers)

    def played(self, item: tuple[Candidate, Purpose, tuple[int, int]]) -> Outcome:
        candidate, purpose, span = item
        drawn = self._sampler(purpose).draw(*span)
        profit, unmet, done = self.replanner.outcomes(self.policy(candidate), drawn)
        late = np.minimum(unmet, drawn[len(drawn) - len(unmet) :])
        if purpose == "calibration":
            excused = self.promised.run_in.unmet(drawn)
            late[:, : excused.shape[1]] -= excused
        record = self.promised.record(unmet, drawn)
        return Outcome(profit, record, done, np.maximum(late, 0.0).sum(axis=2))

    def terms(self, outcome: Outcome) -> Floats:
        """Of each scenario. Their mean is the objective."""
        return np.asarray(self.terms_by_part(outcome).sum(axis=0))

    def terms_by_part(self, outcome: Outcome) -> Floats:
        settings = self.task.settings
        is_cvar = settings.objective == "cvar"
        return cvar_terms(outcome.profit, settings.tail) if is_cvar else outcome.profit

    def violation(self, outcome: Outcome) -> float:
        """So few scenarios say little of one period, so each customer's periods count as one."""
        promised = self.promised
        if not len(promised):
            return 0.0
        excess = promised.risks(outcome.record) - self.aims
        groups = 2 * promised.demand + (np.arange(len(promised)) >= promised.of_service.sum())
        pooled = np.bincount(groups, excess) / np.maximum(np.bincount(groups), 1)
        return float(np.maximum(pooled, 0.0).sum())

    @cached_property
    def calibration_scenarios(self) -> int:
        return self.promised.calibration_scenarios(self.sizes.calibration)

    @cached_property
    def aims(self) -> Floats:
        return self.promised.first_aims(self.calibration_scenarios)

    @property
    def lower(self) -> Floats:
        return np.zeros(self.encoding.size)

    @property
    def upper(self) -> Floats:
        return np.ones(self.encoding.size)

    def evaluate(self, genes: Floats) -> tuple[Floats, Floats]:
        span = 0, self.sizes.tuning
        outcomes = [self.played((Candidate(self.on, row), "planning", span)) for row in genes]
        losses = [-self.terms(outcome).mean() for outcome in outcomes]
        return np.array(losses), np.array([self.violation(outcome) for outcome in outcomes])

    def _sampler(self, purpose: Purpose) -> Sampler:
        if purpose not in self._samplers:
            self._samplers[purpose] = Sampler(self.task.network, self.task.settings, purpose)
        return self._samplers[purpose]
