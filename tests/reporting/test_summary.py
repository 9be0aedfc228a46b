"""Every sentence is true of the result that it stands in, in the terminal and on the page."""

import json

import numpy as np
import pandas as pd
import pytest

import scsim
from scsim.reporting.page.report import page_of
from scsim.reporting.text.facts import facts_of
from scsim.reporting.text.summary import WIDTH, summary
from scsim.reporting.text.sweeps_summary import sweep_facts, sweep_summary
from scsim.reporting.text.wording import amount, percent
from scsim.workflow.presenting import current
from tests.inputs.support import says
from tests.reporting.pages import Page
from tests.results import samples
from tests.results.samples import KIOSK, SPOT

pytestmark = pytest.mark.usefixtures("without_charts")

# Paying only for what comes, the cheapest way to plan for all demand is to order what never does.
PHANTOM = {
    "periods": 1,
    "objective": "expected",
    "suppliers": {
        "rows": [
            {"name": "Ghost", "capacity": "outage(0.99, 1000)"},
            {"name": "Real", "capacity": 1000},
        ]
    },
    "plants": {"count": 1, "capacity": 10000},
    "retailers": {"count": 1, "demand": 1000, "price": 10, "min_fill": 1},
    "supply_lanes": {
        "rows": [
            {"from": "Ghost", "to": "P1", "cost": 12},
            {"from": "Real", "to": "P1", "cost": 11},
        ]
    },
    "delivery_lanes": {"cost": 0},
}


def printed(result):
    return " ".join(summary(facts_of(result)).split())


def all_that_is_said(result):
    return f"{printed(result)} {Page(page_of(result)).words}"


def test_optimal_is_claimed_only_of_planned_profit_within_the_levels():
    said = all_that_is_said(samples.stocked())
    assert said.count("no plan within these levels has a higher planned profit") == 2
    assert "can earn more" not in said


@pytest.mark.parametrize("sample", [samples.sanitiser, samples.stocked])
def test_a_changed_world_and_an_edit_end_the_claim_to_be_optimal(sample):
    result = sample()
    changed = scsim.validate(result, overrides={"retailers.scale.price": 0.5}, ray="off")
    edited = current(result.assign(point_price=result["point_price"] / 2))
    halved = result["planned_profit"] - result["planned"].sel(account="revenue") / 2
    for other, why in ((changed, "another world"), (edited, "the dataset was edited")):
        said = all_that_is_said(other)
        says(said, f"planned {amount(halved.item())}; no bound", why)
        for claim in ("optimal", "gap 0%", "one more unit", "reliability.joint"):
            assert claim not in said.lower()


@pytest.mark.parametrize(
    ("objective", "opening"), [("expected", "Profit expected {}"), ("cvar", "10%, expected {}")]
)
def test_under_another_objective_planned_profit_is_not_mentioned(objective, opening):
    result = samples.run(PHANTOM, {"objective": objective, "retailers.min_fill": 0.5})
    said = all_that_is_said(result).lower()
    says(printed(result), opening.format(amount(result["expected_profit"].item())))
    assert "planned" not in said
    assert "on paper" not in said


def test_an_order_of_nothing_is_no_confirmed_promise():
    result = samples.stocked()
    promised = result["resource_reliability_target"] > 0
    idle = int((promised & (result["resource_use"] == 0)).sum())
    verdicts = result["resource_reliability_verdict"].values[
        promised & (result["resource_use"] > 0)
    ]
    assert idle
    says(
        printed(result),
        f"{len(verdicts)} promises: {np.sum(verdicts == 'confirmed')} confirmed",
        f"Left out: {idle} orders of nothing",
    )


def test_a_plan_that_orders_nothing_keeps_no_promise():
    result = samples.run(PHANTOM, {"objective": "planned", "retailers.min_fill": 0})
    says(printed(result), "Buy nothing", "No promise was put to the test")


@pytest.mark.parametrize("example", ["sanitiser", "bikes"])
def test_a_plan_rounded_to_whole_units_is_not_infeasible(example, tmp_path):
    few = {"scenarios.validation": 50, "scenarios.planning": 50, "scenarios.hindsight": 0}
    result = samples.run(example, few)
    scsim.export(result, tmp_path)
    for name in ("supply", "delivery", "shipments", "production"):
        if (file := tmp_path / f"{name}.csv").exists():
            pd.read_csv(file).round({"quantity": 0}).to_csv(file, index=False)
    name = "supply" if "supply" in result else "quantity"
    edits = {name: result[name].round() for name in {name, "delivery"} & set(result)}
    for rounded in (
        scsim.validate(result, plan=tmp_path, ray="off"),
        scsim.validate(result.assign(edits), ray="off"),
    ):
        assert not rounded["quantity"].equals(result["quantity"])
        assert "infeasible" not in printed(rounded)


def test_a_retailer_far_below_its_min_fill_is_named_with_the_remedy():
    result = samples.run(PHANTOM)
    fill = percent(result["retailer_fill"].item())
    assert result["retailer_fill"].item() == pytest.approx(0.01, abs=0.01)
    page, words = Page(page_of(result)), f"far below min_fill at R1 ({fill} against 100%)"
    for said in (printed(result), page["decision"]):
        says(said, words, "set `fill`", "Deliver up to 1,000 units")
    assert f"R1 1,000 {fill} 100%" in page["customers"]
    assert "min_fill" not in printed(samples.run(PHANTOM, {"supply_lanes.scale.cost": 0.5}))


def test_an_infeasible_plan_says_where_it_is_short_and_advises_no_stricter_level():
    problem = scsim.load(samples.stocked_problem(), {"retailers.min_fill": 1})
    said = printed(scsim.run(problem, ray="off"))
    says(said, "no feasible plan", f"{KIOSK}: cart in period 1 by 20", "Lower min_fill")
    assert "reliability.joint" not in said


def test_why_gives_what_a_larger_limit_really_adds():
    result = samples.stocked()
    (limit, *_) = facts_of(result)["costly_limits"]
    problem = samples.stocked_problem()
    problem["plants"]["rows"].append({"name": "Works", "period": limit["period"], "capacity": 96})
    gain = scsim.run(problem, ray="off")["planned_profit"] - result["planned_profit"]
    says(
        printed(result),
        f"up to {amount(round(gain.item(), 6))} at Works in period {limit['period']}",
    )


@pytest.mark.parametrize("policy", ["rules", "replan"])
def test_a_policy_is_told_in_a_planners_words(policy):
    result = samples.under(policy)
    calls = result.sel(site=SPOT)
    service = result["service_reliability"].sel(point=f"{KIOSK}: cart", period=[2, *range(4, 9)])
    stock = result["mean_stock"].sel(point="Depot: cart").mean().item()
    says(
        printed(result),
        f"{round(stock)} of cart at Depot",
        f"Call on {SPOT} in {percent(calls['ever_called_on'].item())} of scenarios",
        f"(most often in period {calls['called_on'].idxmax().item():.0f})",
        f"{KIOSK}: cart, period {service.idxmin().item():.0f} {percent(service.min().item())}",
        f"knowing the future would add {amount(result['regret'].item())}",
        f"run short at {KIOSK}: cart in 2 periods up to period 3",
    )
    for word in ("planned", "optimal", "whole plan", "gap"):
        assert word not in all_that_is_said(result).lower()


def test_policies_are_compared_by_what_customers_get():
    sweep = samples.policies()
    found = sweep_facts(sweep)
    rows = [line.split() for line in sweep_summary(found).splitlines()[4:7]]
    for row, policy in zip(rows, ("fixed", "rules", "replan"), strict=True):
        case = sweep.sel(policy=policy, repeat=0)
        planned = amount(case["planned_profit"].item()) if policy == "fixed" else "-"
        assert row[2:4] == [planned, amount(case["expected_profit"].item())]
        assert row[5] == percent(case["fill_rate"].mean().item())
    json.dumps(found, allow_nan=False)


@pytest.mark.parametrize("sample", [samples.stocked, samples.promised, samples.many_products])
def test_any_result_fits_the_terminal_and_is_plain_data(sample):
    found = facts_of(sample())
    lines = summary(found).splitlines()
    assert len(lines) <= 32
    assert max(map(len, lines)) <= WIDTH
    json.dumps(found, allow_nan=False)
