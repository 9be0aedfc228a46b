"""Refusing work that cannot fit in memory, before any of it is done.

The figures are below what was measured (`python -m analysis.benchmarks memory`), so that what would
fit is not refused. What a solver takes for a hard programme cannot be told beforehand.
"""

import math
from typing import NamedTuple

from scsim.cluster.addresses import LOCAL, resolve
from scsim.cluster.memory import memory_at_hand
from scsim.cluster.private import local_cpus
from scsim.errors import Fault, InputError
from scsim.model.accounts import accounts_of
from scsim.model.network import Network
from scsim.model.problem import Problem
from scsim.model.simulator.vectors import WIDTH
from scsim.model.tiers import has_three_tiers
from scsim.planning.planner import POLICIES
from scsim.reporting.text.wording import counted
from scsim.results import schema
from scsim.results.values import MOST_DRAWN_BYTES, drawn_bytes
from scsim.validation.batches import groups_of

_TEXT = 40  # bytes of a cell's verdict or distribution
_COPIES = 2  # of the result: its parts, and the dataset
_TUNING = 3  # times what playing rules takes
_BLOCK = 48  # scenarios that are drawn at once, at least
_RAY, _WORKER = 350e6, 250e6
_BATCHES_FOR_RAY = 40  # with fewer, the work may be over before a private Ray is started


class Need(NamedTuple):
    """Bytes, beyond those of the problem itself."""

    result: float
    one_piece: float  # for playing a network that cannot be cut into independent parts
    scenarios: float
    drawn: float  # beyond three tiers, demand is copied to its points
    workers: float


def need_of(problem: Problem, cpus: int = 1, plans: bool = False) -> Need:
    """With so many `cpus` for workers on this machine. `plans` if the plan is still to be found."""
    network, settings = problem.network, problem.settings
    count, batches = settings.scenarios.validation, len(groups_of(network))
    rules = POLICIES[settings.policy].has_rule
    whole = batches == 1 or (settings.reacts and not rules) or (plans and settings.joins_parts)
    workers = min(cpus, batches) if cpus > 1 and batches >= _BATCHES_FOR_RAY else 0
    return Need(
        result=_COPIES * _result_bytes(network),
        one_piece=whole * _played_bytes(network, rules) * (_TUNING if plans and rules else 1),
        scenarios=8 * (len(accounts_of(network)) + 8) * count,
        drawn=drawn_bytes(network, count, settings) * (1 if has_three_tiers(network) else 1.5),
        workers=workers and _RAY + workers * _WORKER,
    )


def check_memory(problem: Problem, ray: str | None, plans: bool = False) -> None:
    cpus = local_cpus() if resolve(ray) == LOCAL else 1
    need, room = need_of(problem, cpus, plans), memory_at_hand()
    if sum(need) <= room:
        return
    network, count = problem.network, problem.settings.scenarios.validation
    size = (
        f"{len(network.points):,} products at sites, {counted(len(network.periods), 'period')} and "
        f"{count:,} validation scenarios"
    )
    workers = round((need.workers - _RAY) / _WORKER)
    message = (
        f"its {size} need at least {_gigabytes(sum(need))} of memory"
        f"{f' with {workers} workers' * bool(need.workers)}, and {_gigabytes(room)} is free. "
    )
    raise InputError(Fault(problem.name, message + _remedy(need, room, count)))


def _remedy(need: Need, room: float, count: int) -> str:
    """The least change that brings it within the estimate."""
    over = sum(need) - room
    if need.workers >= over:
        return "Use --ray off, or a cluster whose workers are on other machines."
    off = "Use --ray off, and " * bool(need.workers)
    over -= need.workers
    if need.drawn >= over and need.drawn > MOST_DRAWN_BYTES:
        return _sentence(f"{off}leave out scenarios.store, which takes {_gigabytes(need.drawn)}.")
    # Half of what the estimate allows, since it is on the low side.
    fewer = count * (1 - over / (need.scenarios + need.drawn)) / 2
    if fewer >= 1000:
        unit = 10 ** int(math.log10(fewer))
        return _sentence(f"{off}set scenarios.validation={int(fewer // unit * unit)}.")
    apart = (
        " Products that share no limited capacity and no fixed cost take less, under objective: "
        "expected." * (need.one_piece >= over)
    )
    return (
        "Plan fewer periods, or some of the products at a time, or use a machine or a container "
        f"with more memory.{apart}"
    )


def _result_bytes(network: Network) -> int:
    rows = {"point": network.points, "activity": network.activities, "resource": network.resources}
    cells = (
        len(rows[dims[0]]) * (_TEXT if name in schema.UNCERTAIN or "verdict" in name else 8)
        for name, (dims, _, _) in schema.VARIABLES.items()
        if dims[1:] == ("period",) and dims[0] in rows and name not in schema.FLAGS
    )
    return sum(cells) * len(network.periods)


def _played_bytes(network: Network, traced: bool) -> int:
    """A block of draws. Rules are also played with a trace of every period."""
    series = len(network.resources) + len(network.demands)
    rows = 2 * len(network.activities) + 3 * series + 2 * len(network.points)
    return 8 * len(network.periods) * (_BLOCK * series + WIDTH * rows * traced)


def _gigabytes(size: float) -> str:
    return f"{size / 1e9:,.{1 if size > 3e9 else 2}f} GB"


def _sentence(text: str) -> str:
    return text[0].upper() + text[1:]
