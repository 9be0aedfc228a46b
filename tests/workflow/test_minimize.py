import os
import signal
import traceback

import numpy as np
import pytest
import xarray as xr

import scsim

BOX = [-2, -2], [2, 2]


def disc(x):
    """The least sum within the unit disc is −√2."""
    return x.sum(axis=1), np.maximum((x**2).sum(axis=1) - 1, 0)


def minimize(evaluate=disc, lower=BOX[0], upper=BOX[1], **options):
    return scsim.minimize(evaluate, lower, upper, **{"evaluations": 4000, "ray": "off", **options})


def assert_same(ours, theirs):
    assert ours.x.tolist() == theirs.x.tolist()
    assert (ours.objective, ours.violation) == (theirs.objective, theirs.violation)
    xr.testing.assert_identical(ours.history, theirs.history)


def stopping(after, stop):
    """`disc`, but `stop` is called instead of one batch."""

    def evaluate(x):
        evaluate.calls += 1
        return stop() if evaluate.calls == after else disc(x)

    evaluate.calls = 0
    return evaluate


def test_it_finds_the_optimum_and_tells_how():
    best = minimize(evaluations=2e4, islands=3)
    assert best.x == pytest.approx([-(0.5**0.5)] * 2, abs=1e-4)
    assert (best.objective, best.violation) == (pytest.approx(-(2**0.5), abs=1e-8), 0)
    assert best.history.sizes["island"] == 3
    assert best.history.evaluations.isel(epoch=-1).sum() == best.evaluations == 20_000
    assert best.history.best_objective.isel(epoch=-1).min() == best.objective
    assert all(variable.attrs["long_name"] for variable in best.history.values())


def test_the_seed_fixes_the_result():
    assert_same(minimize(seed=np.int64(3)), minimize(seed=3))
    assert minimize(seed=4).objective != minimize(seed=3).objective


def test_candidates_stay_in_the_box_and_a_variable_may_be_fixed():
    def evaluate(x):
        assert ((x >= 1) & (x <= [1, 2, 1e9])).all()
        return x @ [1, -1, 1], np.zeros(len(x))

    assert minimize(evaluate, 1, [1, 2, 1e9], evaluations=20_000).x == pytest.approx([1, 2, 1])


def test_with_no_feasible_point_it_returns_the_least_violation():
    best = minimize(lambda x: (x[:, 0], 3 - x[:, 0]))
    assert (best.x[0], best.violation) == pytest.approx((2, 1), abs=1e-4)


def test_the_function_may_spoil_its_argument_and_return_lists():
    def evaluate(x):
        scores = [score.tolist() for score in disc(x)]
        x[:] = np.nan
        return scores

    assert_same(minimize(evaluate), minimize())


@pytest.mark.parametrize("hide", [np.ma.masked_where, lambda bad, x: np.where(bad, np.nan, x)])
def test_a_candidate_without_a_score_never_wins(hide):
    best = minimize(lambda x: (hide(x[:, 0] < 1, x[:, 0]), np.zeros(len(x), bool)))
    assert 1 <= best.objective < 1.001


def test_a_time_limit_alone_ends_the_search():
    assert minimize(evaluations=None, time_limit=0.05).evaluations > 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"evaluate": 3}, "evaluate: this is not a function"),
        ({"lower": [0, 0, 0]}, r"shapes are \(3,\) and \(2,\)"),
        ({"lower": 0, "upper": 1}, "one number a variable"),
        ({"lower": [], "upper": []}, "one number a variable"),
        ({"lower": [[0, 0]]}, "one number a variable"),
        ({"lower": ["a", "b"]}, "not lists of numbers"),
        ({"lower": [0, 3]}, r"x\[1\] runs from 3.0 to 2.0. Put the smaller"),
        ({"upper": np.inf}, "finite range. So too for 1 more"),
        ({"upper": [np.nan, 1]}, r"x\[0\] .* finite range"),
        ({"lower": -1e308, "upper": [1e308]}, "finite range"),
        ({"evaluations": 0}, "evaluations: 0 will not do"),
        ({"evaluations": 10.5}, "evaluations: 10.5 will not do"),
        ({"evaluations": 15}, "Give at least 16"),
        ({"islands": 10**9}, "islands: 1000000000 will not do"),
        ({"seed": -1}, "seed: -1 will not do"),
        ({"population": 3}, "population: 3 will not do"),
        ({"population": 10**5, "islands": 4000, "evaluations": 10**9}, "Use fewer islands"),
        ({"time_limit": np.nan}, "time_limit: nan will not do"),
        ({"migration": "ring"}, "migration: 'ring' will not do"),
        ({"migration": {"topology": "star"}}, "migration.topology: .* 'ring', 'full' or 'none'"),
        ({"migration": {"evry": 5}}, "migration.evry: .* Use every, size, topology"),
        ({"ray": "of"}, "ray: 'of' is not an address"),
        ({"resume": True}, "Give checkpoint too"),
        ({"checkpoint": 7}, "7 is not a path"),
        ({"checkpoint": "no/such/folder/saved"}, "does not exist"),
    ],
)
def test_bad_arguments_are_refused_before_any_evaluation(arguments, message):
    with pytest.raises(scsim.InputError, match=message):
        minimize(**{"evaluate": lambda x: pytest.fail("it was called"), **arguments})


def test_all_faults_are_reported_together():
    with pytest.raises(scsim.InputError) as raised:
        minimize(None, [1], [0], islands=0, seed="x")
    places = [fault.place for fault in raised.value.faults]
    assert places == ["evaluate", "lower and upper", "islands", "seed"]


@pytest.mark.parametrize(
    ("evaluate", "message"),
    [
        (lambda x: None, "returned None. Return the pair"),
        (lambda x: x.sum(axis=1), "returned one float64 array"),
        (lambda x: (x.sum(), 0), r"objective has shape \(\)"),
        (lambda x: (x[:, 0], x), "violation has shape .* one number a row"),
        (lambda x: (x[:, 0], None), "violation is None"),
        (lambda x: (x[:, 0] * 1j, x[:, 0]), "objective is one complex128 array"),
        (lambda x: ([[1], [1, 2]], x[:, 0]), "objective is a list of length 2"),
        (lambda x: (x[:, 0] * np.nan, x[:, 0]), "all 4,000 candidates had a NaN"),
    ],
)
def test_a_wrong_answer_from_the_function_is_explained(evaluate, message):
    with pytest.raises(scsim.InputError, match=message):
        minimize(evaluate)


def test_the_users_exception_is_shown_once_and_not_retried():
    evaluate = stopping(after=9, stop=lambda: 1 / 0)
    with pytest.raises(ZeroDivisionError) as raised:
        minimize(evaluate)
    assert evaluate.calls == 9
    assert "".join(traceback.format_exception(raised.value)).count("ZeroDivisionError") == 1


@pytest.fixture
def saved(tmp_path):
    """The checkpoint of a search that failed halfway."""
    with pytest.raises(ZeroDivisionError):
        minimize(stopping(after=300, stop=lambda: 1 / 0), checkpoint=tmp_path / "saved")
    return tmp_path / "saved"


def test_a_resumed_search_equals_an_unbroken_one_and_repeats_little(saved):
    resumed, unbroken = stopping(0, None), stopping(0, None)
    assert_same(minimize(resumed, checkpoint=saved, resume=True), minimize(unbroken))
    assert resumed.calls <= unbroken.calls - 250
    assert not list(saved.parent.iterdir())
    assert_same(minimize(checkpoint=saved, resume=True), minimize())


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_saves_the_search(stop, tmp_path):
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    try:
        with pytest.raises(KeyboardInterrupt):
            minimize(
                stopping(200, lambda: signal.raise_signal(stop)), checkpoint=tmp_path / "saved"
            )
    finally:
        signal.signal(signal.SIGINT, usual)
    assert (tmp_path / "saved").exists()
    assert_same(minimize(checkpoint=tmp_path / "saved", resume=True), minimize())


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"resume": False}, "Pass resume=True"),
        ({"seed": 1}, "another problem, seed or settings"),
        ({"upper": [2, 3]}, "another problem, seed or settings"),
        ({"evaluate": lambda x: disc(-x)}, "another function"),
    ],
)
def test_the_checkpoint_of_another_search_is_refused_and_kept(saved, change, message):
    before = saved.read_bytes()
    with pytest.raises(scsim.InputError, match=message):
        minimize(**{"checkpoint": saved, "resume": True, **change})
    assert saved.read_bytes() == before


def test_a_noisy_function_may_resume(saved):
    random = np.random.default_rng(0)

    def noisy(x):
        return x.sum(axis=1) + random.normal(0, 0.01, len(x)), disc(x)[1]

    assert minimize(noisy, checkpoint=saved, resume=True).evaluations == 4000


def test_on_ray_other_processes_find_the_same_numbers(tmp_path):
    def evaluate(x):
        (tmp_path / str(os.getpid())).touch()
        return x.sum(axis=1), np.maximum((x**2).sum(axis=1) - 1, 0)

    expected = minimize()
    best = minimize(evaluate, ray="local")
    assert_same(best, expected)
    assert best.history.migrants_accepted.sum() > 0
    processes = {int(file.name) for file in tmp_path.iterdir()}
    assert processes
    assert os.getpid() not in processes
