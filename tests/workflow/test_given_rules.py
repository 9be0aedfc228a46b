"""Rules as a table: exported, edited or written by a planner, and tested with `--plan`."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import scsim
from scsim.reporting.export.tables import tables_of
from tests.cli.test_run import command
from tests.inputs.chain import chain
from tests.workflow.test_orders import FEW, depot

HEADER = "from,to,period,up_to,most\n"
PASS_ON = "Depot,Shop,,0,\n"
QUICK = {"policy": "rules", "search": {"evaluations": 20}, "scenarios": FEW}


def validated(tmp_path, text, problem=None, **keys):
    (tmp_path / "mine.csv").write_text(text, encoding="utf-8")
    return scsim.validate(problem or depot(), plan=tmp_path / "mine.csv", ray="off", **keys)


def notes(result):
    return " ".join(json.loads(result.attrs["notes"]))


@pytest.fixture(scope="module")
def tuned():
    return scsim.run(chain(**QUICK), ray="off")


@pytest.mark.parametrize("name", ["plan.xlsx", "plan"])
def test_an_unedited_export_gives_the_same_numbers(tuned, tmp_path, name):
    scsim.export(tuned, tmp_path / name)
    for source in (tuned, chain(scenarios=FEW)):
        again = scsim.validate(source, plan=tmp_path / name, ray="off")
        assert json.loads(again.attrs["settings"])["policy"] == "rules"
        for variable in ("realised_profit", "quantity", "used", "site_expanded", "regret"):
            np.testing.assert_array_equal(again[variable], tuned[variable])


def test_three_tiers_export_their_rules_too(tmp_path):
    result = scsim.run("paper-3x2x5x2x4", overrides=QUICK, ray="off")
    scsim.export(result, tmp_path / "plan")
    again = scsim.validate(result, plan=tmp_path / "plan", ray="off")
    np.testing.assert_array_equal(again.realised_profit, result.realised_profit)
    np.testing.assert_array_equal(again.supply, result.supply)


def test_a_base_stock_level_has_its_textbook_service(tmp_path):
    problem = depot(scenarios={"planning": 16, "validation": 4000})
    problem["retailers"]["rows"][0]["demand"] = "normal(100, 10)"
    result = validated(tmp_path, f"{HEADER}Mill,Depot,,215,\n{PASS_ON}", problem)
    served = result.service_reliability.sel(period=["Apr", "May"]).dropna("point")
    np.testing.assert_allclose(served, stats.norm.cdf(15 / (10 * np.sqrt(2))), atol=0.02)


def test_a_row_with_a_period_wins_and_the_export_writes_what_was_read(tmp_path):
    rows = "Mill,Depot,Feb,,80\nMill,Depot,,350,no limit\nMill,Depot,Mar,0,0\n"
    result = validated(tmp_path, HEADER + rows + PASS_ON)
    buying = result.isel(activity=0)
    assert buying.up_to.values.tolist() == [350, np.inf, 0, 350, 350]
    assert buying.most.values.tolist() == [np.inf, 80, 0, np.inf, np.inf]
    assert buying.quantity.values[1:].tolist() == [80, 0, 0, 0]
    scsim.export(result, tmp_path / "plan")
    assert (tmp_path / "plan/rules.csv").read_text().splitlines()[1:] == [
        "Mill,Depot,product,Jan,350.0,",
        "Mill,Depot,product,Feb,,80.0",
        "Mill,Depot,product,Apr,350.0,",
        "Mill,Depot,product,May,350.0,",
        "Depot,Shop,product,,0.0,",
    ]
    scsim.save(result, tmp_path / "mine.nc")
    stock = pd.DataFrame({"site": ["Depot"], "initial": [150]})
    assert scsim.orders(tmp_path / "mine.nc", "Jan", stock).quantity.tolist() == [300, 100]


def test_a_buyers_headers_are_understood_and_no_column_is_dropped_in_silence(tmp_path):
    text = "Origin;Destination;Order up to;Max order;Ceiling\nMill;Depot;350,5;120;9\n"
    result = validated(tmp_path, text)
    assert (result.up_to[0, 0], result.most[0, 0]) == (350.5, 120)
    assert "left out 'Ceiling'" in notes(result)
    assert "goods are wanted from 'Shop', but no rule brings any" in notes(result)


def test_sites_follow_the_rules_unless_a_table_decides():
    rules = pd.DataFrame({"from": ["Near", "Mill"], "to": "Mill", "product": ["wheel", "bike"]})
    rules, problem = rules.assign(up_to=10), chain(scenarios=FEW)
    for rows, used in ((rules, True), (rules[1:], False)):
        result = scsim.validate(problem, plan={"rules": rows}, ray="off")
        assert result.used.sel(site="Near") == used
        assert not result.site_expanded.any()
    sites = pd.DataFrame({"name": ["Near", "Mill"], "used": [False, True], "expanded": True})
    result = scsim.validate(problem, plan={"rules": rules[1:], "sites": sites}, ray="off")
    assert result.site_expanded.sel(site="Mill")
    with pytest.raises(scsim.InputError, match="'Near' is not used, yet the plan orders from it"):
        scsim.validate(problem, plan={"rules": rules, "sites": sites}, ray="off")


def test_promises_to_customers_are_tested_and_levels_of_capacity_are_not(tmp_path):
    problem = depot(reliability={"default": 0.9, "service": 0.9}, objective="expected")
    (tmp_path / "depot.yaml").write_text(json.dumps(problem))
    (tmp_path / "mine.csv").write_text(f"{HEADER}Mill,Depot,,100,\n{PASS_ON}")
    ran = command("validate", str(tmp_path / "depot.yaml"), "--plan", str(tmp_path / "mine.csv"))
    assert ran.exit_code == 3
    assert "rules from mine.csv" in ran.stdout
    assert "not held to reliability.default" in " ".join(ran.stdout.split())


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("Mill,Depot,,,", "row 2.*would order without end"),
        ("Mill,Depot,,5,-1", "row 2.*'-1' is negative"),
        ("Mill,Depot,,lots,", "row 2.*'lots' is not a number"),
        ("Mill,Depot,Jun,5,", "row 2.*'Jun' is not one of the periods"),
        ("Mil,Depot,,5,", "row 2.*'Mil'.*'Mill'"),
        ("Mill,Shop,,5,", "row 2.*there is no lane from 'Mill' to 'Shop'"),
        ("Depot,Depot,,5,", "row 2.*'Depot' does not make anything"),
        ("Mill,Depot,,5,\nMill,Depot,,6,", "row 3.*an earlier row has the same"),
    ],
)
def test_a_bad_row_is_named(tmp_path, rows, message):
    with pytest.raises(scsim.InputError, match=message):
        validated(tmp_path, HEADER + rows)


def test_the_policy_picks_among_the_tables(tuned):
    tables = tables_of(tuned)
    fixed = scsim.validate(tuned, plan=tables, overrides={"policy": "fixed"}, ray="off")
    assert np.isinf(fixed.up_to).all()
    np.testing.assert_array_equal(fixed.quantity, tuned.quantity)
    tables["rules"] = pd.DataFrame({"note": ["Order on Mondays"]})
    assert "so its quantities were tested" in notes(scsim.validate(tuned, plan=tables, ray="off"))
    del tables["rules"]
    for policy, message in (("rules", "needs the table 'rules'"), ("replan", "no table holds")):
        with pytest.raises(scsim.InputError, match=message):
            scsim.validate(tuned, plan=tables, overrides={"policy": policy}, ray="off")


def test_the_export_of_replanning_is_tested_as_the_fixed_plan_that_it_is():
    anew = scsim.run(depot(policy="replan", replan={"tune": False}), ray="off")
    result = scsim.validate(anew, plan=tables_of(anew), ray="off")
    assert json.loads(result.attrs["settings"])["policy"] == "fixed"
    assert "says nothing of policy: replan" in notes(result)
    np.testing.assert_array_equal(result.most, anew.quantity)


def test_a_sweep_of_policies_exports_the_rules_of_each_case():
    axes = {"policy": ["fixed", "rules"], "rules.constant": [False, True]}
    sweep = scsim.sweep(depot(search=QUICK["search"]), axes, ray="off")
    rules = tables_of(sweep)["rules"]
    assert set(rules["policy"]) == {"rules"}
    for constant, rows in rules.groupby(rules.columns[1]):
        case = sweep.sel({"policy": "rules", rules.columns[1]: constant}).squeeze("repeat")
        again = scsim.validate(depot(), plan={"rules": rows}, ray="off")
        np.testing.assert_array_equal(again.realised_profit, case.realised_profit)
    assert rows["period"].isna().all()
