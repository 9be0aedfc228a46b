"""`validate` on a plan that was made elsewhere."""

import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from click.testing import CliRunner

import scsim
from scsim.cli.main import commands
from scsim.reporting.export.writing import export
from tests.inputs.support import refused, says, write

PROBLEM = """\
periods: 1
suppliers:
  rows:
    - {name: North, capacity: "uniform(100, 300)", fixed_cost: 50}
    - {name: South, capacity: "uniform(100, 300)", fixed_cost: 70}
plants:
  rows: [{name: Mill}]
  capacity: 105
  extra_capacity: 500
  expansion_fixed_cost: 200
retailers: {rows: [{name: A}, {name: B}], demand: 400, price: 10}
supply_lanes: {cost: 1}
delivery_lanes: {rows: [{from: Mill, to: A, cost: 2}]}
"""


@pytest.fixture(autouse=True)
def _problem(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("p.yaml", PROBLEM)


def plan(supply, delivery, sites=None):
    write("plan/supply.csv", f"from,to,quantity\n{supply}\n")
    write("plan/delivery.csv", f"from,to,quantity\n{delivery}\n")
    if sites:
        write("plan/sites.csv", f"kind,name,active\n{sites}\n")
    return "plan"


def measured(*tables, **options):
    return scsim.validate("p.yaml", plan=plan(*tables), ray="off", **options)


def command(*arguments):
    return CliRunner().invoke(commands, ["validate", *arguments, "--ray", "off"])


@pytest.mark.parametrize("target", ["plan.xlsx", "plan"])
def test_an_export_measures_as_the_run_did(target):
    run = scsim.run("sanitiser", ray="off")
    export(run, target)
    for source in ("sanitiser", run):
        again = scsim.validate(source, plan=target, ray="off")
        names = [name for name in run.data_vars if "reliability" in name or "profit" in name]
        names += ["expanded", "contracted", "supply", "delivery", "status"]
        xr.testing.assert_allclose(again[names], run[names], rtol=1e-12)


@pytest.mark.parametrize("target", ["plan.xlsx", "plan"])
def test_awkward_names_come_back_from_an_export(target):
    names = ["=SUM(A1)", "001", "NA", "NO", "São Paulo", "'=quoted", "-1", "Total"]
    shops = {"rows": [{"name": name} for name in names], "demand": 10}
    problem = scsim.load("p.yaml", {"retailers": shops, "delivery_lanes": {"rows": [], "cost": 2}})
    run = scsim.run(problem, ray="off")
    export(run, target)
    again = scsim.validate(problem, plan=target, ray="off")
    assert again.retailer.values.tolist() == names
    np.testing.assert_allclose(again.delivery.values.ravel(), 10)


def test_decisions_follow_from_the_flows_and_the_summary_says_so():
    ran = command("p.yaml", "--plan", plan("North,Mill,108", "Mill,A,108"), "-o", "out.nc")
    result = scsim.open_result("out.nc")
    assert ran.exit_code == 0
    assert result.contracted.values.tolist() == [True, False]
    assert result.expanded.item()
    assert result.planned_profit == 108 * (10 - 1 - 2) - 50 - 200
    says(" ".join(ran.stdout.split()), "plan from plan (feasible)", "as contracted", "as expanded")


def test_a_sites_table_decides_what_is_paid_for():
    sites = "supplier,North,yes\nsupplier,South,yes\nplant,Mill,yes"
    assert measured("North,Mill,100", "Mill,A,100", sites).planned_profit == 700 - 50 - 70 - 200


def test_a_plan_above_its_limits_is_measured():
    folder = plan("North,Mill,250", "Mill,A,250")
    ran = command("p.yaml", "--plan", folder, "--scenarios", "20000", "-o", "out.nc")
    north = scsim.open_result("out.nc").sel(supplier="North", period=1)
    assert ran.exit_code == 3
    assert north.supply.sum() == 250
    assert north.supplier_reliability.item() == pytest.approx(0.25, abs=0.01)
    assert north.supplier_reliability_verdict == "violated"
    says(ran.stdout, "outside its limits", "above its limits at supplier North in period 1")
    says(command("out.nc").stdout, "plan from plan (outside its limits")


def test_a_plant_that_is_not_expanded_makes_only_what_it_can():
    result = measured("North,Mill,55\nSouth,Mill,55", "Mill,A,110", "plant,Mill,no")
    assert result.plant_reliability.item() == 0
    np.testing.assert_allclose(result.realised_profit, 105 * (10 - 2) - 110 - 50 - 70)


def test_rounding_to_whole_units_is_accepted():
    result = measured("North,Mill,51\nSouth,Mill,50", "Mill,A,100")
    assert result.supply.sum() == pytest.approx(100)
    assert any("rounding" in note for note in json.loads(result.attrs["notes"]))


def test_a_plan_that_does_not_balance_is_refused_and_nothing_is_written():
    ran = command("p.yaml", "--plan", plan("North,Mill,100", "Mill,A,98"), "-o", "out.nc")
    assert ran.exit_code == 2
    says(ran.stderr, "'Mill' receives 100 in period '1' but delivers 98")
    assert not Path("out.nc").exists()


@pytest.mark.parametrize(
    ("tables", "parts"),
    [
        (("Norht,Mill,5", "Mill,A,5"), ["supply.csv, row 2, column A", "Did you mean 'North'?"]),
        (("North,Mill,5", "Mill,B,5"), ["delivery.csv, row 2", "no lane from 'Mill' to 'B'"]),
        (("North,Mill,-5", "Mill,A,x"), ["'-5' is negative", "'x' is not a number"]),
        (("North,Mill,", "Mill,A,0"), ["row 2", "has no 'quantity'"]),
        (("North,Mill,5\nNorth,Mill,5", "Mill,A,10"), ["row 3", "given twice"]),
        (('North,Mill,"1,200"', "Mill,A,1200"), ["decimal", "under `plan` with --set"]),
        (("North,Mill,5", "Mill,A,5", "supplier,North,no"), ["sites.csv", "is not active"]),
        (("North,Mill,5", "Mill,A,5", "depot,Mill,no"), ["'depot' is no kind of site"]),
    ],
)
def test_a_bad_plan_is_refused(tables, parts):
    says(refused(measured, *tables), *parts)


def test_the_setting_that_a_message_names_settles_it():
    result = measured('North,Mill,"1,200"', "Mill,A,1200", overrides={"plan.decimal": "."})
    assert result.production.item() == 1200


def test_what_is_no_plan_is_refused():
    write("half/supply.csv", "from,to,quantity\n")
    says(refused(scsim.validate, "p.yaml", plan="half"), "needs the file delivery.csv")
    says(refused(scsim.validate, "p.yaml", plan="half/supply.csv"), "a plan is a workbook")
    says(refused(scsim.validate, "p.yaml", plan="none.xlsx"), "there is no file")
    says(refused(scsim.validate, "p.yaml"), "a problem with --plan")
