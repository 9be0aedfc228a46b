"""Independent parts are tuned alone, whatever their company."""

import numpy as np
import pytest
from scipy import stats

import scsim
from scsim.checkpoint import Checkpoint
from scsim.execution import SerialExecutor
from scsim.planning import in_parts
from scsim.planning.replan import effort
from scsim.planning.task import task_for
from scsim.workflow.run import solve
from tests.cluster.commands import assert_same_bits
from tests.planning.test_rules import Backwards, Stopped


def items(means, **settings):
    """Demand waits for nothing, so that only the promise is a reason to hold stock."""
    names = [{"product": f"item {mean}"} for mean in means]
    rows = [name | {"demand": f"poisson({mean})"} for name, mean in zip(names, means, strict=True)]
    return {
        "periods": 6,
        "policy": "rules",
        "rules": {"constant": True},
        "reliability": {"fill": 0.95},
        "scenarios": {"hindsight": 0, "validation": 200},
        "suppliers": {"rows": [{"name": "Mill", "capacity": "unlimited"} | n for n in names]},
        "retailers": {"backlog_cost": 0, "rows": [{"name": "Shop"} | row for row in rows]},
        "lanes": {"rows": [{"from": "Mill", "to": "Shop", "cost": 0, "lead_time": 1}]},
        "stock": {"rows": [{"site": "Shop", "holding_cost": 1}]},
        **settings,
    }


def true_fill(mean, level):
    return 1 - stats.poisson(mean).expect(lambda d: np.maximum(d - level, 0)) / mean


def test_an_item_gets_the_same_rule_alone_and_among_others_and_just_keeps_its_promise():
    means = [0.3, 2, 9, 10, 11, 400]
    levels = scsim.run(items(means), ray="off").up_to.values[:, 0]
    for mean, level in zip(means, levels, strict=True):
        assert 0.95 <= true_fill(mean, level) <= 0.96
    for place in (0, 3):
        assert scsim.run(items([means[place]]), ray="off").up_to[0, 0] == levels[place]


def test_a_part_that_cannot_keep_its_promise_is_named_and_the_others_keep_their_rules():
    document = items([9, 10, 11])
    usual = scsim.run(document, ray="off")
    document["suppliers"]["rows"][1]["capacity"] = 8
    result = scsim.run(document, ray="off")
    assert result.status == "infeasible"
    assert result.fill_missed.values.tolist() == [False, True, False]
    assert "fill 0.95 for Shop: item 10 over all periods" in result.notes
    assert np.array_equal(result.up_to[[0, 2]], usual.up_to[[0, 2]])


def test_a_part_with_a_decision_is_searched_beside_parts_without():
    document = items([9, 10], search={"evaluations": 50, "islands": 2})
    spot = {"name": "Spot", "product": "item 9", "capacity": 50, "fixed_cost": 1}
    document["emergency_suppliers"] = {"rows": [spot]}
    document["lanes"]["rows"].append({"from": "Spot", "to": "Shop", "cost": 0, "lead_time": 0})
    result = scsim.run(document, ray="off")
    assert result.used.sel(site="Spot")
    assert result.sizes["island"] == 2
    assert result.mean_stock.sel(point="Shop: item 9").sum() < 0.5
    assert 0.95 <= true_fill(10, result.up_to.sel(activity="Mill → Shop: item 10")[0].item()) < 0.96


def test_a_resumed_run_gives_the_same_numbers_and_repeats_no_batch(tmp_path, monkeypatch):
    monkeypatch.setattr(in_parts, "_BATCH", 60)
    problem, solved, solving = scsim.load(items([8, 9, 10, 11, 12])), [], in_parts._Jobs.solve
    monkeypatch.setattr(in_parts._Jobs, "solve", lambda *job: solved.append(1) or solving(*job))
    expected, batches = solve(problem, SerialExecutor()), len(solved)
    assert batches > 2

    def progress(stage, done, note):
        if stage == "Refining" and done > 0.4:
            raise Stopped

    checkpoint = Checkpoint(tmp_path / "saved")
    with pytest.raises(Stopped):
        solve(problem, SerialExecutor(), checkpoint, progress)
    checkpoint.save()
    resumed = solve(problem, Backwards(), Checkpoint(tmp_path / "saved", resume=True))
    assert_same_bits(resumed, expected)
    assert len(solved) == 2 * batches


def priced(means, **settings):
    """Each item is a newsvendor's: a unit costs 4, sells for 10 and is not kept."""
    document = items(means, periods=2, policy="fixed", rules={}, reliability={}) | settings
    document["retailers"] = {"price": 10, "rows": document["retailers"]["rows"]}
    document["lanes"]["rows"][0] |= {"cost": 4, "lead_time": 0}
    del document["stock"]
    return document


def test_the_planned_optimum_in_parts_is_that_of_the_whole(monkeypatch):
    document = priced([5, 9, 20, 40], objective="planned")
    for row, capacity in zip(document["suppliers"]["rows"], [3, 6, 100], strict=False):
        row["capacity"] = capacity
    spot = {"name": "Spot", "product": "item 9", "capacity": 1, "fixed_cost": 1}
    document["emergency_suppliers"] = {"rows": [spot]}
    document["lanes"]["rows"].append({"from": "Spot", "to": "Shop", "cost": 9})
    document["reliability"] = {"default": 0.5}
    whole, joined, joining = scsim.run(document, ray="off"), [], in_parts._joined
    monkeypatch.setattr(in_parts, "_BATCH", 10)
    monkeypatch.setattr(in_parts, "_joined", lambda *a: joined.append(len(a[1])) or joining(*a))
    split = scsim.run(document, ray="off")
    assert joined == [4]
    assert whole.resource_value.max() == pytest.approx(6)
    for name in ("planned_profit", "bound", "quantity", "resource_value", "realised_profit"):
        np.testing.assert_allclose(split[name], whole[name], atol=1e-6)
    assert np.array_equal(split.used, whole.used)


@pytest.mark.parametrize("policy", ["fixed", "replan"])
def test_a_missed_promise_is_named_once_and_the_other_batches_are_planned(policy, monkeypatch):
    monkeypatch.setattr(effort, "_MOST_CALIBRATION", 500)
    monkeypatch.setattr(in_parts, "_BATCH", {"fixed": 8, "replan": 16}[policy] * 20)  # two items
    document = priced([4, 400, 401], policy=policy, objective="expected")
    document |= {"reliability": {"fill": 0.9}, "search": {"evaluations": 10, "islands": 2}}
    document["suppliers"]["rows"][1]["capacity"] = 300
    document["replan"] = {"tune": False} if policy == "replan" else {}
    result = scsim.run(document, ray="off")
    assert result.status == "infeasible"
    assert result.fill_missed.values.tolist() == [False, True, False]
    assert result.notes.count("No plan was found") == 1
    assert "fill 0.9 for Shop: item 400 over all periods" in result.notes
    if policy == "fixed":
        few, _, many = result.quantity.values
        assert 0.9 <= np.mean([true_fill(4, level) for level in few]) < 0.915
        assert many == pytest.approx(stats.poisson(401).ppf(0.6), abs=2)  # profit asks for more


@pytest.mark.parametrize(
    ("count", "settings", "most", "said"),
    [
        (3, {"objective": "cvar", "reliability": {"fill": 0.9}}, 1000, None),
        (4, {"objective": "cvar", "reliability": {"fill": 0.9}}, 1000, "piece: each promise"),
        (4, {"reliability": {"joint": 0.9}}, 1000, None),
        (4, {"reliability": {"joint": 0.9}}, 20, "apart without a joint level."),
        (4, {"objective": "expected"}, 20, None),
    ],
)
def test_joining_the_parts_is_noted_where_it_costs_something(count, settings, most, said):
    task = task_for(scsim.load(priced(range(5, 5 + count), **settings)))
    notes = in_parts._cost_of_joining(task, most)
    assert [said in note for note in notes] == [True] * bool(said)


def test_the_note_on_joining_reaches_the_result():
    document = items([9, 10, 11, 12], objective="cvar", search={"evaluations": 50})
    assert "4 independent parts" in scsim.run(document, ray="off").notes
