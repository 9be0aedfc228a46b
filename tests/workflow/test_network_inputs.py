"""`--plan`, `--observed`, `--set` and `check` on a network with products and stock."""

import json
from pathlib import Path

import numpy as np
import pytest
import yaml
from click.testing import CliRunner

import scsim
from scsim.cli.main import commands
from scsim.inputs.observed import read_observed
from tests.inputs.chain import by_name, chain
from tests.inputs.support import refused, says, write

# Ten bikes from the frames in stock, five for each retailer.
SHIPMENTS = "Near,Mill,,1,20\nMill,Hub,bike,1,10\nHub,Shop,bike,1,5\nHub,Web,,1,5"
PRODUCTION = "Mill,bike,1,10"
SURE = {"retailers.demand": 5, "retailers.backlog_cost": 0, "suppliers.capacity": 500}
PROFIT = 5 * (60 + 70) - 20 * 7 - 10 * (7 + 3 + 0.5) - 5 * (4 + 5) - 0.1 * (20 + 28 + 28) - 40


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def result():
    return scsim.run(scsim.load(chain(), {"scenarios.validation": 64}), ray="off")


def measured(shipments=SHIPMENTS, production=PRODUCTION, sites=None):
    write("plan/shipments.csv", f"from,to,product,period,quantity\n{shipments}\n")
    write("plan/production.csv", f"plant,product,period,quantity\n{production}\n")
    if sites:
        write("plan/sites.csv", f"kind,name,used,expanded\n{sites}\n")
    return scsim.validate(chain(), plan="plan", overrides=SURE, scenarios=16, ray="off")


def test_a_plan_earns_what_it_does_by_hand():
    found = measured()
    assert found.status == "feasible"
    np.testing.assert_allclose([found.planned_profit, *found.realised_profit], PROFIT)
    expanding = measured(sites="plant,Mill,yes,yes\nsupplier,Near,yes,\nretailer,Web,yes,no")
    assert expanding.planned_profit == pytest.approx(PROFIT - 50)


def test_a_plan_that_takes_more_than_it_has_is_measured_and_said_to():
    found = measured(SHIPMENTS.replace(",20", ",10"))
    assert found.status == "infeasible"
    says(found.attrs["notes"], "takes more than it has at plant Mill: wheel in period 1")


@pytest.mark.parametrize(
    ("tables", "parts"),
    [
        (["Far,Mill,,1,5"], ["shipments.csv, row 2", "needs a `product`", "'frame', 'wheel'"]),
        (["Hub,Web,cart,1,5"], ["row 2", "no lane from 'Hub' to 'Web' for 'cart'"]),
        (["Mill,Mill,bike,1,5"], ["row 2", "no lane from 'Mill' to 'Mill'"]),
        (["Far,Mill,frame,3,5"], ["row 2", "would arrive after the last"]),
        (["Hub,Web,bkie,1,5"], ["row 2, column C", "Did you mean 'bike'?"]),
        (["Hub,Web,bike,1,5\nHub,Web,,1,5"], ["row 3", "given twice"]),
        ([SHIPMENTS, "Mill,wheel,1,5"], ["production.csv, row 2", "does not make 'wheel'"]),
        ([SHIPMENTS, "Hub,bike,1,5"], ["production.csv, row 2", "not a known plant"]),
        ([SHIPMENTS, PRODUCTION, "supplier,Near,no,"], ["sites.csv, row 2", "is not used"]),
    ],
)
def test_a_bad_plan_is_refused(tables, parts):
    says(refused(measured, *tables), *parts)


def test_the_tables_of_three_tiers_will_not_do():
    write("plan/supply.csv", "from,to,quantity\n")
    message = refused(scsim.validate, chain(), plan="plan")
    says(message, "shipments.csv (from, to, product, period, quantity)", "production.csv")


def test_observed_series_go_to_products_and_lanes():
    series = {"Shop: cart": 1, "Web": 2, "Far": 3, "Mill: cart": 4, "Mill -> Hub": 5, "Near": 6}
    rows = [",".join(map(str, [f"2024-0{n}-01", *series.values()])) for n in (1, 2, 3)]
    write("seen.csv", "\n".join([",".join(["date", *series]), *rows]))
    seen = read_observed(scsim.load(chain()), "seen.csv")
    values = dict(zip(seen.network.history.series, seen.network.history.values[:, 0], strict=True))
    cells = by_name(seen.network, "resources", "capacity") | by_name(
        seen.network, "demands", "demand"
    )
    assert {name: values[row[0][8:-1]] for name, row in cells.items() if "history" in row[0]} == {
        **{"Shop cart": 1, "Web bike": 2, "Far": 3},
        **{"Mill cart": 4, "Mill Hub": 5, "Near wheel": 6},
    }
    assert (seen.drawn, seen.warnings) == (("demand of Shop: bike",), ())


def test_a_long_observed_table_has_a_column_of_products(result):
    rows = [f"2024-0{n}-01,Shop,{p},0" for n in (1, 2, 3) for p in ("bike", "cart")]
    rows += [f"2024-0{n}-01,Web,bike,0" for n in (1, 2, 3)]
    write("seen.csv", "\n".join(["date,name,product,value", *rows]))
    replayed = scsim.validate(result, observed="seen.csv", ray="off")
    assert (
        replayed.realised.sel(account="revenue").item() == 0 < result.planned.sel(account="revenue")
    )


def test_a_result_is_tested_with_other_stock_and_further_lanes(result):
    dearer = scsim.validate(
        result,
        overrides={"stock[Mill: wheel].initial": 1e6, "stock[Mill: wheel].holding_cost": 1},
        ray="off",
    )
    assert (dearer.realised.sel(account="holding") >= 2.99e6).all()
    rows = [{"from": "Mill", "to": "Web", "cost": 1}, *chain()["lanes"]["rows"]]
    wider = scsim.validate(result, overrides={"lanes.rows": rows}, ray="off")
    assert wider.activity.values[-1] == "Mill → Web: bike"
    np.testing.assert_allclose(wider.realised_profit, result.realised_profit)
    says(refused(scsim.validate, result, overrides={"lanes.rows": rows[:-1]}), "lanes must stay")


def test_check_sets_each_products_sources_against_what_is_needed():
    Path("p.yaml").write_text(yaml.safe_dump(chain()))
    found = json.loads(CliRunner().invoke(commands, ["check", "p.yaml", "--json"]).stdout)
    products = {row.pop("product"): tuple(row.values()) for row in found["products"]}
    # The outage is likelier than 5%, so nothing is counted on from Far. Mill expands to 100 hours.
    assert products == {
        "frame": (0, 0, 75, 38, 0),
        "wheel": (0, 0, 2 * 75 + 4 * 15, 0, None),
        "bike": (75, 0, 75, 0, 3 * 100 / 2),
        "cart": (15, 0, 15, 0, 3 * 15),
    }
    assert found["periods"][0]["plants"] == 80 / 2 + 15
    assert (found["lanes"]["lanes"], found["causes"], found["warnings"]) == (5, ["port"], [])
    shown = CliRunner().invoke(commands, ["check", "p.yaml", "--set", "retailers.scale.demand=1e3"])
    says(shown.stdout, "4 products", "unlimited", "'frame', 'bike', 'cart' are under 1%")


def test_the_best_plan_is_feasible_when_it_is_rounded_to_whole_units():
    problem = scsim.load("bikes", {"scenarios.validation": 16, "scenarios.hindsight": 0})
    best = scsim.run(problem, ray="off")
    rows = best.quantity.round().to_dataframe().reset_index()
    rows = rows.rename(
        columns={"origin": "from", "destination": "to", "activity_product": "product"}
    )
    making = rows["from"] == rows["to"]
    write("plan/shipments.csv", rows[~making].to_csv(index=False))
    write("plan/production.csv", rows[making].rename(columns={"from": "plant"}).to_csv(index=False))
    again = scsim.validate(problem, plan="plan", ray="off")
    assert again.status != "infeasible", again.attrs["notes"]
    assert again.site_expanded.equals(best.site_expanded)
    np.testing.assert_allclose(again.planned_profit, best.planned_profit, rtol=2e-3)
