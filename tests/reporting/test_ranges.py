"""A range of items leads with its totals. Demand is certain here, so they are known by hand."""

import pandas as pd
import pytest

import scsim
from scsim.reporting.text.facts import facts_of
from scsim.reporting.text.summary import summary
from scsim.results import values

ITEMS = [f"item {n:02}" for n in range(30)]


@pytest.fixture(scope="module")
def problem():
    """Each sells 10 a period at 5, costs 2, and keeps 4. The last is never bought."""
    rows = [{"product": item} for item in ITEMS]
    return scsim.load(
        {
            "periods": 3,
            "policy": "rules",
            "reliability": {"fill": 0.9},
            "scenarios": {"validation": 20, "planning": 20, "hindsight": 0},
            "suppliers": {"capacity": "unlimited", "rows": [r | {"name": "Mill"} for r in rows]},
            "retailers": {"demand": 10, "price": 5, "rows": [r | {"name": "Shop"} for r in rows]},
            "lanes": {"rows": [{"from": "Mill", "to": "Shop", "cost": 2}]},
            "stock": {
                "holding_cost": 0.5,
                "initial": 14,
                "rows": [r | {"site": "Shop"} for r in rows],
            },
        }
    )


@pytest.fixture(scope="module")
def result(problem):
    rules = pd.DataFrame({"from": "Mill", "to": "Shop", "product": ITEMS[:-1], "up_to": 4})
    return scsim.validate(problem, plan={"rules": rules}, ray="off")


def test_the_summary_leads_with_totals_and_the_promise_that_fails(result):
    found, held = facts_of(result), 29 * 3 * 4 + 4
    assert found["totals"] == pytest.approx(
        {
            "products_sold": 30,
            "products_held": 30,
            "sales_value": 5 * (29 * 30 + 14),
            "stock_value": 2 * held / 3,
            "holding_cost": 0.5 * held,
        }
    )
    assert list(found)[-2:] == ["purchases", "deliveries"]
    text = summary(found)
    assert "30 products worth 235 on average" in text
    assert "30 products for 4,420 on average" in text
    assert "Weakest fill\n    Shop: item 29" in text
    assert "Weakest service" not in text


def test_the_export_has_a_row_for_each_item_and_reads_back(result, tmp_path):
    for _ in range(2):  # it knows its own files
        scsim.export(result, tmp_path / "plan")
    items = pd.read_csv(tmp_path / "plan" / "items.csv")
    assert len(items) == 30
    assert items.loc[0, ["product", "verdict"]].tolist() == ["item 29", "violated"]
    assert items["fill"][0] == pytest.approx(14 / 30)
    scsim.export(result, tmp_path / "plan.xlsx")
    again = scsim.validate(result, plan=tmp_path / "plan.xlsx", ray="off")
    assert again["realised_profit"].equals(result["realised_profit"])


def test_the_report_counts_items_by_how_they_keep_their_promise(result, tmp_path):
    scsim.report(result, tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert "Violated</th><td>1</td>" in page
    assert "More than 3 points above it</th><td>29</td>" in page


def test_large_scenarios_are_stored_only_when_asked(result, monkeypatch):
    def stored(**changes):
        again = scsim.validate(result, overrides={"scenarios": changes}, ray="off")
        assert again.attrs["changes"] == "[]"
        return again.get("drawn_point_demand")

    assert stored(store=False) is None
    monkeypatch.setattr(values, "MOST_DRAWN_BYTES", 1000)
    assert stored(store="auto") is None
    assert (stored(store=True) == 10).all()
