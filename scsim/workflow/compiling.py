"""On a first run, a second process compiles the later kernels while this one compiles the earlier.

It only fills numba's cache. If it fails or comes late, the run compiles them itself.
"""

import os
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

import numpy as np

from scsim.cluster.addresses import CONNECTED, OFF, resolve
from scsim.cluster.driver import search_path
from scsim.cluster.private import local_cpus
from scsim.inputs.problem import load
from scsim.jit import awaits_cache
from scsim.model.plan import plan_of_quantities
from scsim.model.problem import Problem
from scsim.model.scenarios import Sampler
from scsim.model.simulator.reverse import differentiate
from scsim.model.simulator.vectors import WIDTH
from scsim.planning.planner import POLICIES
from scsim.validation.policies import player_for
from scsim.validation.tallying import play_and_note


@contextmanager
def compiling_ahead(problem: Problem, ray: str | None) -> Iterator[None]:
    """Only where the run may take a second core."""
    later = [*POLICIES[problem.settings.policy].kernels, play_and_note]
    with ExitStack() as ending:
        missing = [kernel.__name__ for kernel in later if awaits_cache(kernel)]
        if missing and resolve(ray) not in (OFF, CONNECTED) and local_cpus() > 1:
            with suppress(OSError):
                helper = subprocess.Popen(
                    [sys.executable, "-P", "-m", __name__, *missing],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                    env=os.environ | {"PYTHONPATH": search_path()},
                )
                ending.enter_context(helper)
                ending.callback(helper.kill)
        yield


def _compile(kernels: list[str]) -> None:
    """Any problem will do, since all give the kernels the same types."""
    problem = load("sanitiser")
    network, sampler = problem.network, Sampler(problem.network, problem.settings, "planning")
    periods, sites = len(network.periods), np.ones(len(network.sites), bool)
    demand = np.zeros((len(network.demands), periods))
    plan = plan_of_quantities(network, demand, sites, sites, network.can_start.astype(float))
    player = player_for(plan, problem, sampler)
    nothing = np.zeros((sampler.quantities // periods, periods, WIDTH))
    if differentiate.__name__ in kernels:
        player.simulator.slopes(player.orders, nothing)
    player.profits(nothing)
    sampler.draw(0, WIDTH)


def _end_with_the_run() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)


if __name__ == "__main__":
    threading.Thread(target=_end_with_the_run, daemon=True).start()
    _compile(sys.argv[1:])
