"""The page and the plots of networks with stock, and of policies that react."""

from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.text import Text

import scsim
from scsim import plots
from scsim.reporting.page.report import page_of
from scsim.reporting.text.wording import amount, percent
from tests.inputs.support import says
from tests.reporting.pages import Page
from tests.results import samples
from tests.results.samples import KIOSK, SHOP, SPOT

pytestmark = [
    pytest.mark.usefixtures("without_charts"),
    pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning"),
]


def drawn(name, dataset, width=10, **options):
    return getattr(plots, name)(dataset, Figure(figsize=(width, 5)).add_subplot(), **options)


def words(ax):
    return [text.get_text() for text in ax.findobj(Text)]


def chain(warehouses):
    """One period, from a supplier through so many warehouses to a retailer."""
    names = ["S", *(f"W{n}" for n in range(warehouses)), "R"]
    problem = {
        "periods": 1,
        "suppliers": {"rows": [{"name": "S", "capacity": 80}]},
        "retailers": {"rows": [{"name": "R", "demand": 100, "price": 50}]},
        "lanes": {"rows": [{"from": a, "to": b, "cost": 1} for a, b in pairwise(names)]},
    }
    if warehouses:
        problem["warehouses"] = {"rows": [{"name": name} for name in names[1:-1]]}
    return scsim.run(problem, ray="off")


@pytest.mark.parametrize(("warehouses", "columns"), [(0, 2), (3, 5), (12, 7)])
def test_any_number_of_tiers_is_drawn_from_left_to_right(warehouses, columns):
    result = chain(warehouses)
    ax = drawn("network", result)
    assert len({bar.get_x() for bar in ax.patches if isinstance(bar, Rectangle)}) == columns
    across = {text.get_text().split()[0]: text.get_position()[0] for text in ax.texts}
    places = [across[name] for name in ("S", *(f"W{n}" for n in range(warehouses)), "R")]
    assert places == sorted(places)
    assert "Buy 80 units: S 80" in Page(page_of(result))["decision"]


def test_the_page_says_what_to_order_from_whom_in_each_period():
    result = samples.stocked()
    orders = Page(page_of(result))["orders"]
    for activity in ("Far → Works: steel", f"Depot → {KIOSK}: cart"):
        quantity = result["quantity"].sel(activity=activity).values
        cells = " ".join(amount(round(units)) if units else "-" for units in quantity[:6])
        assert f"{activity} {cells}" in orders
    assert "Ship: periods 7 to 8" in orders
    assert SPOT not in orders


def test_the_page_has_realised_fill_for_each_retailer_and_product():
    result = samples.stocked()
    customers = Page(page_of(result))["customers"]
    for point in (f"{SHOP}: cart", f"{SHOP}: bike", f"{KIOSK}: cart"):
        sold, wanted = (
            result[n].sel(point=point).sum().item() for n in ("mean_sales", "mean_demand")
        )
        assert f"{point} {amount(wanted)} {percent(sold / wanted)}" in customers


def test_stock_is_drawn_with_its_spread_and_its_plan():
    depot = samples.stocked().sel(point="Depot: cart")
    ax = drawn("stock", samples.stocked(), site="Depot", product="cart")
    mean, planned = (line.get_ydata() for line in ax.lines)
    np.testing.assert_equal([mean, planned], [depot["mean_stock"], depot["planned_stock"]])
    band = set(ax.collections[0].get_paths()[0].vertices[:, 1])
    assert band == {*depot["stock_low"].values, *depot["stock_high"].values}
    assert "Planned" not in words(drawn("stock", samples.promised()))
    with pytest.raises(scsim.InputError, match=r"'Far' has no stock here. Give one of .*Depot"):
        drawn("stock", samples.stocked(), site="Far")


def test_orders_are_drawn_by_supplier_and_emergencies_stand_out():
    result = samples.promised()
    far, spot = drawn("orders", result).patches
    for strip, origin in ((far, "Far"), (spot, SPOT)):
        ordered = result["quantity"].sel(activity=f"{origin} → Works: steel")
        np.testing.assert_equal(strip.get_data().values[::2], ordered.values)
    assert (bool(far.get_hatch()), bool(spot.get_hatch())) == (False, True)


def test_service_leaves_out_the_periods_that_run_short_in_the_run_in():
    result = samples.promised()
    ax, kiosk = drawn("service", result), result.sel(point=f"{KIOSK}: cart")
    row = [label.get_text() for label in ax.get_yticklabels()].index(f"{KIOSK}: cart")
    marked = {x for line in ax.lines[1:] for x, y in line.get_xydata() if y == row}
    assert kiosk["service_reliability"][0] == 0
    served = kiosk["run_in_shortage"] <= 0.01 * kiosk["mean_demand"]
    assert marked == {kiosk["service_reliability"][served].min().item()}


def test_the_page_of_rules_has_them_with_the_calls_and_the_promises():
    result = samples.promised()
    page, spot = Page(page_of(result)), result.sel(site=SPOT)
    assert {attributes["id"] for tag, attributes in page.tags if tag == "section"} == {
        *("decision", "network", "orders", "stock", "customers", "profit", "accounts", "search")
    }
    says(page["decision"], "No promise is violated", f"lowest at {KIOSK}: cart", f"Contract {SPOT}")
    says(page["decision"], f"would add {amount(result['regret'].item())} on average")
    says(page["orders"], "Order up to", f"{SPOT} {percent(spot['ever_called_on'].item())}")
    fill = percent(result["fill_reliability"].sel(point=f"{KIOSK}: cart").item())
    assert f"80% {fill}" in page["customers"]
    with pytest.raises(scsim.InputError, match=r"scsim\.stress"):
        plots.shortfalls(result)


def test_the_page_of_replanning_has_its_stock_targets():
    result = samples.under("replan")
    assert "keep no buffer" in Page(page_of(result))["orders"]
    target = result["stock_target"].where(result["point"] != "Depot: cart", 40.0)
    assert (
        "Mean stock Depot: cart 40 40 "
        in Page(page_of(result.assign(stock_target=target)))["orders"]
    )


def test_a_promise_out_of_reach_opens_the_page_with_the_reason():
    settings = {"policy": "rules", "reliability.service": 0.9, "plants.scale.capacity": 0.5}
    result = samples.run(samples.stocked_problem(scenarios={"planning": 50}), settings)
    opening = Page(page_of(result))["decision"]
    assert opening.startswith("No policy was found that keeps every promise.")
    assert opening.index("the best level found") < opening.index("Before a first order")


def test_a_sweep_of_policies_sets_profit_against_the_fill_rate():
    sweep = samples.policies().isel(repeat=0)
    fill, profit = sweep["fill_rate"].mean("scenario"), sweep["expected_profit"]
    points = drawn("trade_off", sweep).containers[0][0].get_xydata()
    np.testing.assert_allclose(points.T.astype(float), [fill, profit])
    page = Page(page_of(sweep))
    says(
        page["decision"], f"a profit of {amount(profit.max().item())} on average, with a fill rate"
    )
    assert "plan holds" not in page.words
    assert "Planned" not in words(drawn("sweep_profit", sweep.sel(policy=["rules", "replan"])))


def test_many_products_keep_the_charts_short():
    result = samples.many_products()
    assert len(drawn("orders", result).patches) == 12
    assert len(drawn("stock", result).lines) == 2 * 12
    assert len(drawn("orders", result, product="M3").patches) < 4


def test_a_result_of_format_1_has_a_page_without_what_it_never_measured():
    page = Page(
        page_of(scsim.open_result(Path(__file__).parents[1] / "releases/format-1/result.nc"))
    )
    says(page["customers"], "Lille 1,064 87.0%")
    assert not {"nan", "hindsight.", "None"} & set(page.words.split())
