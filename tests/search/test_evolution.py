import itertools
import pickle
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from scsim.checkpoint import Checkpoint
from scsim.execution import SerialExecutor
from scsim.search import evolution, island
from scsim.search.evolution import Schedule, evolve
from scsim.search.function import Function
from tests.search.landscapes import Bowl, ImprovableBowl, assert_same_evolution

SCHEDULE = Schedule(islands=3, population=12, evaluations=500, every=4)
SERIAL = SerialExecutor()


class Unruly(SerialExecutor):
    """Does all that an executor may: copies the work, runs it twice and answers backwards."""

    def map(self, task, context, items):
        for index in reversed(range(len(items))):
            work = pickle.loads(pickle.dumps((context, items[index])))
            task(*work)
            yield index, pickle.loads(pickle.dumps(task(*work)))


class Interrupted(SerialExecutor):
    def __init__(self, answers):
        self.answers = answers

    def map(self, task, context, items):
        for answer in super().map(task, context, items):
            if self.answers == 0:
                raise KeyboardInterrupt
            self.answers -= 1
            yield answer


def test_it_finds_an_optimum_on_the_edge_of_the_feasible_region():
    best = evolve(Bowl(5), Schedule(4, 30, 30_000), SERIAL)
    assert best.genes == pytest.approx([0.2] * 5, abs=1e-5)
    assert (best.objective, best.violation) == (pytest.approx(0.2, abs=1e-9), 0)
    assert not best.timed_out


@settings(max_examples=40)
@given(
    kind=st.sampled_from([Bowl, ImprovableBowl]),
    islands=st.integers(1, 5),
    population=st.integers(4, 20),
    evaluations=st.integers(20, 900),
    every=st.integers(1, 12),
    size=st.integers(0, 30),
    topology=st.sampled_from(["ring", "full", "none"]),
)
def test_any_schedule_spends_its_budget_exactly_on_any_executor(kind, **schedule):
    bowl, schedule = kind(), Schedule(**schedule)
    best = evolve(bowl, schedule, SERIAL)
    history = best.history
    assert best.evaluations == bowl.scored == schedule.evaluations
    assert history["evaluations"][:, -1].sum() == schedule.evaluations
    assert (np.diff(history["population"]) <= 0).all()
    assert (np.diff(history["best_violation"]) <= 0).all()
    assert np.ravel(bowl.evaluate(best.genes[None])).tolist() == [best.objective, best.violation]
    assert_same_evolution(evolve(kind(), schedule, Unruly()), best)


def test_the_length_of_a_slice_has_no_effect(monkeypatch):
    whole = evolve(ImprovableBowl(), SCHEDULE, SERIAL)
    monkeypatch.setattr(evolution, "SLICE_SECONDS", 0.0)
    assert_same_evolution(evolve(ImprovableBowl(), SCHEDULE, SERIAL), whole)


@pytest.mark.parametrize("topology", ["ring", "full"])
def test_migrants_reach_every_island(topology):
    best = evolve(Bowl(), replace(SCHEDULE, topology=topology, tolerant=False), SERIAL)
    assert (best.history["migrants_accepted"].sum(axis=1) > 0).all()


def test_without_migration_an_island_runs_as_if_alone():
    three = evolve(Bowl(), replace(SCHEDULE, evaluations=600, topology="none"), SERIAL).history
    alone = evolve(Bowl(), replace(SCHEDULE, evaluations=200, islands=1), SERIAL).history
    np.testing.assert_equal({name: table[:1] for name, table in three.items()}, alone)
    assert not three["migrants_accepted"].any()


def two_wells(genes):
    """A wide well of depth 1 at −0.5, and one of depth 2 at 0.9 that is a hundredth as wide."""
    x = genes[:, 0]
    return np.minimum(abs(x + 0.5) - 1, 300 * abs(x - 0.9) - 2), np.zeros(len(x))


WELLS = Function(two_wells, np.array([-1.0]), np.array([1.0]))


def test_restarts_leave_a_local_optimum(monkeypatch):
    def escapes():
        schedules = [Schedule(1, 10, 12_000, seed=seed) for seed in range(8)]
        return sum(evolve(WELLS, schedule, SERIAL).objective < -1.9 for schedule in schedules)

    with_restarts = escapes()
    monkeypatch.setattr(island, "COLLAPSED_DIVERSITY", 0.0)
    assert with_restarts >= escapes() + 3


@pytest.mark.parametrize(
    ("landscape", "schedule", "slice_seconds"),
    [
        (ImprovableBowl(), replace(SCHEDULE, evaluations=250, every=2), 0.0),
        (WELLS, Schedule(2, 10, 3000, every=50), 60.0),  # which restarts
    ],
)
def test_a_search_resumes_exactly_after_any_answer(
    landscape, schedule, slice_seconds, tmp_path, monkeypatch
):
    monkeypatch.setattr(evolution, "SLICE_SECONDS", slice_seconds)
    expected = evolve(landscape, schedule, SERIAL)
    for stops in itertools.count():  # each run gets one answer further than the last
        checkpoint = Checkpoint(tmp_path / "saved", resume=True)
        try:
            resumed = evolve(landscape, schedule, Interrupted(1), checkpoint=checkpoint)
            break
        except KeyboardInterrupt:
            assert stops < 100
        finally:
            checkpoint.save()
    assert stops > 8
    assert_same_evolution(resumed, expected)
    finished = Checkpoint(tmp_path / "saved", resume=True)
    assert_same_evolution(
        evolve(landscape, schedule, Interrupted(0), checkpoint=finished), expected
    )


@pytest.fixture
def slow_bowl(monkeypatch):
    """A bowl, and a clock on which each of its evaluations takes a millisecond."""
    bowl = Bowl()
    for module in (evolution, island):
        monkeypatch.setattr(module, "time", SimpleNamespace(monotonic=lambda: bowl.scored / 1000))
    return bowl


@pytest.mark.parametrize("evaluations", [None, 10**9])
def test_a_time_limit_ends_the_search_and_paces_it(slow_bowl, evaluations):
    best = evolve(slow_bowl, Schedule(4, 30, evaluations, time_limit=20, every=1000), SERIAL)
    assert best.timed_out
    assert 20 <= best.seconds < 20.05
    assert (best.objective, best.violation) == (pytest.approx(0.25, abs=1e-4), 0)
    assert best.history["population"][:, -1].max() <= 8


def test_a_limit_too_short_to_found_every_island_still_gives_a_point(slow_bowl):
    best = evolve(slow_bowl, Schedule(4, 30, None, time_limit=0.01), SERIAL)
    assert best.history["evaluations"].ravel().tolist() == [30, 30, 0, 0]
    assert best.objective == pytest.approx((best.genes**2).sum())


def test_progress_rises_from_nothing_to_all(slow_bowl):
    shares = []
    evolve(slow_bowl, SCHEDULE, SERIAL, progress=lambda stage, done, note: shares.append(done))
    assert len(shares) > 3
    assert shares == sorted(shares)
    assert (shares[0], shares[-1]) == (0, 1)


@pytest.mark.parametrize(
    "change", [{"evaluations": None}, {"islands": 0}, {"every": 0}, {"topology": "star"}]
)
def test_an_impossible_schedule_is_refused(change):
    with pytest.raises(ValueError, match="schedule"):
        replace(SCHEDULE, **change)
