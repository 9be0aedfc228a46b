"""Judging the promises that rest on a history by what fell short on each of its dates."""

import copy
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scsim.arrays import Flags, Floats, Ints, Texts
from scsim.execution import Executor, in_order
from scsim.model.limits import Promises
from scsim.validation.counts import Player
from scsim.validation.evidence import evidence_of, memory_of
from scsim.validation.few_dates import Shortage, rate_of, refuted, risk_in
from scsim.validation.statistics import FALSE_ALARM_RATE, Measure

_GROSS = 2.0  # times what may fall short: an interval that allows more than this tells nothing


@dataclass(frozen=True, eq=False)
class Replay:
    shortages: dict[str, Shortage]  # of each kind of promise but the joint one
    dated: dict[str, Flags]  # as in `Evidence`
    memory: Ints  # of each demand
    waits: Flags  # whether its unmet demand does
    covered: Floats | float  # the share of its promise of fill that these periods answer for

    def fill(self, by_scenario: Measure, drawn: bool) -> Measure:
        """Where the windows were `drawn`, their number limits what is known too."""
        shortage, target = self.shortages["fill"], by_scenario.target
        rate = rate_of(shortage, self._batch("fill"))._replace(value=1 - by_scenario.value)
        least, most = rate.interval(shortage.short.shape[1] / self.memory)
        low, high = 1 - most, 1 - least
        p_value = rate.p_value((1 - target) / np.maximum(self.covered, 1e-12))
        if drawn:
            low, high = np.minimum(low, by_scenario.low), np.maximum(high, by_scenario.high)
            p_value = np.maximum(p_value, by_scenario.p_value)
        low, high = np.where(np.isnan(rate.value), np.nan, [low, high])
        return Measure(by_scenario.value, low, high, target, p_value)

    def judged(self, kind: str, found: Measure, verdict: Texts, out_of_sample: bool) -> Texts:
        """From the `verdict` on each promise alone."""
        blurred = 1 - found.low > _GROSS * (1 - found.target)
        unknown = (verdict == "consistent") & (blurred | (not out_of_sample))
        if kind == "fill":
            unknown |= np.isin(verdict, ("consistent", "confirmed")) & (self.covered < 1)
        verdict = np.where(unknown & self.dated[kind], "inconclusive", verdict)
        if kind == "joint":
            return verdict
        broken, below = self._refuted[kind], found.value < found.target
        if kind != "fill":  # of a row that fails over its periods, the worst are to blame
            p_value = np.where(below & self.dated[kind], found.p_value, 1.0)
            worst = np.maximum(p_value.min(axis=1, keepdims=True), FALSE_ALARM_RATE)
            broken = broken[:, None] & (p_value <= worst)
        return np.where(broken & below, "violated", verdict)

    def notes(self) -> list[str]:
        """How each kind fared as a whole: of fill if worse than promised, else if clearly so."""
        said = []
        for kind, shortage in self.shortages.items():
            rows = shortage.promised
            if rows.sum() < (2 if kind == "fill" else 1):
                continue
            whole = shortage.pooled(rows)
            rate, risk = rate_of(whole, self._batch(kind)[rows].max(keepdims=True)), risk_in(whole)
            clear = rate.p_value(risk).item() <= FALSE_ALARM_RATE
            if not clear and (kind != "fill" or rate.value.item() < risk.item() + 0.001):
                continue
            what = {"resource": "on capacities", "demand": "on demand"}.get(kind, f"of {kind}")
            meaning = "So few dates cannot rule out chance."
            if clear:
                meaning = "That is more than chance explains, so the worst count as violated."
            said.append(
                f"Taken together, date by date, the promises {what} reach "
                f"{1 - rate.value.item():.1%}, and need {1 - risk.item():.1%}. {meaning}"
            )
        return said

    @cached_property
    def _refuted(self) -> dict[str, Flags]:
        return {
            kind: refuted(shortage, self._batch(kind), shortage.promised)
            for kind, shortage in self.shortages.items()
        }

    def _batch(self, kind: str) -> Ints:
        """Long enough for the policy's memory, and for some of the data's own. Where unmet demand
        is lost, a shortage wipes the slate clean, so long batches would only waste evidence."""
        rows, dates = self.shortages[kind].short.shape
        shortest = round(dates ** (1 / 3))
        if kind in ("resource", "demand"):
            return np.full(rows, shortest)
        longest = np.where(self.waits, dates, round(math.sqrt(dates)))
        return np.asarray(np.minimum(self.memory + (self.memory > 1), longest).clip(shortest))


def replay_of(
    player: Player,
    promises: Promises,
    scenarios: int,
    executor: Executor | None,
    covered: Floats | float = 1.0,
) -> Replay | None:
    """Each window is played once, up to `scenarios` of them. None if nothing rests on a history."""
    network, evidence = player.sampler.network, evidence_of(player.plan, player.sampler, scenarios)
    if not evidence.from_history:
        return None
    risks = {
        kind: np.where((levels > 0) & evidence.dated[kind], 1 - levels, 0.0)
        for kind, levels in vars(promises).items()
        if kind != "joint"
    }
    risks["fill"] = (risks["fill"] / np.maximum(covered, 1e-12))[:, None]
    replayer = copy.copy(player)
    replayer.sampler, replayer.scenarios_for_stock = player.sampler.in_order(), 0
    windows, periods = min(player.sampler.windows, scenarios), np.arange(len(network.periods))
    dates = min(player.sampler.dates, windows + len(periods) - 1)
    found = {kind: np.zeros((3, len(risk), dates)) for kind, risk in risks.items()}
    spans = [(window, window + 1) for window in range(windows)]
    parts = replayer.share_out(windows, executor)[1].map(type(player).chunk, replayer, spans)
    for window, (sums, *_) in enumerate(in_order(parts)):
        held = {"resource": sums.resource_held, "demand": sums.demand_held, "service": sums.served}
        for kind, risk in risks.items():
            if kind == "fill":
                short, asked = sums.blamed, sums.demanded - sums.excused
            else:
                short, asked = (risk > 0) * (1 - held[kind]), (risk > 0).astype(float)
            found[kind][..., (window + periods) % dates] += short, asked, asked * risk
    shortages = {kind: Shortage(*arrays) for kind, arrays in found.items()}
    waits = np.asarray(~np.isnan(network.demands.backlog_cost).all(axis=1))
    return Replay(shortages, evidence.dated, memory_of(network, player.plan), waits, covered)
