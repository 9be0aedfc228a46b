"""A result that its user has edited never keeps a figure or a claim of the result that it was."""

import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from click.testing import CliRunner

import scsim
from scsim.cli.main import commands

RELEASED = Path(__file__).parents[1] / "releases" / "format-1"
QUICK = {"scenarios": {"validation": 20, "planning": 20, "hindsight": 0}}
# Ten units a period are bought at 1 and sold at 9. B is cheaper, but not worth its contract.
SMALL = QUICK | {
    "periods": ["May", "June"],
    "suppliers": {
        "rows": [{"name": "Z", "capacity": 12}, {"name": "B", "capacity": 9, "fixed_cost": 50}]
    },
    "plants": {"rows": [{"name": "P", "capacity": 20, "extra_capacity": 1}]},
    "retailers": {"rows": [{"name": "R", "demand": 10, "price": 9}]},
    "supply_lanes": {"rows": [{"from": "Z", "to": "P", "cost": 1}], "cost": 0},
    "delivery_lanes": {"cost": 0},
    "search": {"solver": "exact"},
}
SMALL["plants"]["expansion_fixed_cost"] = 7
STOCKED = QUICK | {
    "periods": 3,
    "suppliers": {"rows": [{"name": "S", "capacity": 20}]},
    "retailers": {"rows": [{"name": "R", "demand": 10, "price": 9}]},
    "lanes": {"rows": [{"from": "S", "to": "R", "cost": 1, "lead_time": 1}]},
    "stock": {"rows": [{"site": "R", "initial": 10, "holding_cost": 1}]},
}


@pytest.fixture(scope="module")
def result():
    found = scsim.run(SMALL, ray="off")
    assert (found.status, found.planned_profit) == ("optimal", 160)
    return found


@pytest.fixture(scope="module")
def stocked():
    found = scsim.run(STOCKED, ray="off")
    assert (found.status, found.planned_profit) == ("optimal", 250)
    return found


def edited(result, **changes):
    return result.assign({name: change(result[name]) for name, change in changes.items()})


def half(values):
    return values / 2


def twice(values):
    return values * 2


def all_of(value):
    return lambda values: xr.full_like(values, value, dtype=np.asarray(value).dtype)


def said(result):
    return " ".join(
        json.loads(result.attrs["notes"]) + json.loads(result.attrs["validation_notes"])
    )


@pytest.mark.parametrize(
    ("changes", "profit"),
    [
        ({"price": twice}, 340),
        ({"point_price": twice}, 340),
        ({"price": twice, "point_price": twice}, 340),
        ({"supply": half, "delivery": half}, 80),
        ({"quantity": half}, 80),
        ({"quantity": half, "price": twice}, 170),
        ({"supply_cost": twice}, 140),
        ({"activity_cost": twice}, 140),
        ({"production_cost": all_of(2)}, 120),
        ({"expanded": all_of(1)}, 153),
        ({"contracted": all_of(True)}, 110),
        ({"planned_profit": twice}, 160),
    ],
)
def test_an_edit_of_either_copy_takes_effect_and_ends_the_claim_to_be_best(result, changes, profit):
    tested = scsim.validate(edited(result, **changes))
    assert tested.planned_profit == tested.expected_profit == tested.objective_value == profit
    assert tested.status == "feasible"
    assert np.isnan(tested.bound)
    assert "was edited" in said(tested)
    assert tested.supply.sum() + tested.delivery.sum() + tested.production.sum() == (
        tested.quantity.sum()
    )
    assert scsim.validate(tested).equals(tested)


@pytest.mark.parametrize("text", ["5", 5.0, "discrete(5, 5)"])
def test_an_edited_distribution_is_drawn(result, text):
    tested = scsim.validate(edited(result, demand=all_of(text)))
    assert tested.expected_profit == 2 * (5 * 9 - 10)


def test_a_plan_that_is_edited_past_its_limits_is_infeasible(result):
    tested = scsim.validate(edited(result, supply=twice, delivery=twice))
    assert tested.status == "infeasible"
    assert "above its limits at supplier Z" in said(tested)


def test_orders_that_are_moved_to_another_supplier_pay_its_contract(result):
    tested = scsim.validate(edited(result, supply=lambda s: s.roll(supplier=1) / 2, delivery=half))
    assert tested.expected_profit == 90 - 50
    assert "uses B" in said(tested)


def test_sites_of_three_tiers_can_be_renamed_and_dropped(result):
    tested = scsim.validate(result.drop_sel(supplier="B").assign_coords(plant=["Plzeň"]))
    assert tested.site.values.tolist() == ["Z", "Plzeň", "R"]
    assert tested.expected_profit == 160


def test_periods_can_be_dropped(result):
    assert scsim.validate(result.sel(period=["June"])).planned_profit == 80


def test_edited_settings_take_effect(result):
    settings = json.loads(result.attrs["settings"]) | {"tail": 0.5}
    assert scsim.validate(result.assign_attrs(settings=json.dumps(settings))).status == "feasible"
    with pytest.raises(scsim.InputError, match="settings"):
        scsim.validate(result.assign_attrs(settings=json.dumps(settings | {"tail": 7})))


def test_any_network_can_be_edited(stocked):
    assert scsim.validate(edited(stocked, quantity=half)).planned_profit == 170
    later = scsim.validate(edited(stocked, lead_time=twice))
    assert later.planned_profit == later.expected_profit == 170


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"price": twice, "point_price": half}, "price: point_price says the same"),
        ({"supply": twice, "quantity": half}, "supply: quantity says the same"),
        ({"supply": lambda s: s.where(s > 0)}, "supply at supplier B, plant P, period May"),
        ({"delivery": np.negative}, "from 0 up"),
        ({"min_fill": all_of(2)}, "from 0 to 1"),
        ({"price": all_of("dear")}, "must hold numbers"),
        ({"demand": all_of("normal(10, 2")}, "demand at retailer R"),
        ({"demand": all_of("history(x)")}, "no such series"),
        ({"supply_cost": all_of(np.nan)}, "while its cost is NaN"),
        ({"most": half}, "does not order by this"),
        ({"lead_time": all_of(0.5)}, "whole number"),
    ],
)
def test_an_edit_that_cannot_take_effect_is_refused(result, changes, words):
    with pytest.raises(scsim.InputError, match=words):
        scsim.validate(edited(result, **changes))


@pytest.mark.parametrize("rows", [{"point": []}, {"activity": []}, {"site": [0]}])
def test_rows_of_a_general_network_cannot_be_dropped(stocked, rows):
    with pytest.raises(scsim.InputError, match="Change the problem file"):
        scsim.validate(stocked.isel(rows))


def shuffled(dataset, but=()):
    dims = [dim for dim in dataset.dims if dim not in but]
    return dataset.isel({dim: slice(None, None, -1) for dim in dims}).transpose(*dims[::-1], ...)


def test_order_types_and_a_users_own_additions_are_no_edit(result, stocked, tmp_path):
    for original in (result, stocked):
        same = shuffled(original).assign(mine=1, used=original.used.astype(float))
        same.to_netcdf(tmp_path / "own.nc")
        for given in (same, xr.load_dataset(tmp_path / "own.nc"), original.sortby("period")):
            assert scsim.validate(given).equals(original)


def test_nothing_that_shows_an_edited_result_repeats_its_old_figures(result, tmp_path):
    dearer = edited(result, price=twice)
    scsim.save(dearer, tmp_path / "edited.nc")
    assert scsim.open_result(tmp_path / "edited.nc").equals(dearer)
    shown = CliRunner().invoke(commands, ["show", str(tmp_path / "edited.nc")]).stdout
    scsim.export(dearer, tmp_path / "tables")
    scsim.report(dearer, tmp_path / "page.html")
    files = (tmp_path / name for name in ("tables/summary.csv", "page.html"))
    for text in (shown, *(file.read_text("utf-8") for file in files)):
        assert "dataset was edited (price)" in " ".join(text.split())
        assert "340" in text
    assert shown.startswith("problem: plan from an edited dataset")
    assert "optimal" not in shown


def test_an_edited_sweep_is_not_shown_but_its_cases_can_be_validated(tmp_path):
    sweep = scsim.sweep(SMALL, {"retailers.price": [9, 10]}, ray="off")
    scsim.export(shuffled(sweep), tmp_path / "tables")
    dearer = edited(sweep, price=twice)
    with pytest.raises(scsim.InputError, match="price was edited"):
        scsim.export(dearer, tmp_path / "tables")
    assert scsim.validate(dearer.sel(retailers_price=9, repeat=0)).planned_profit == 340


@pytest.mark.parametrize(
    "changes",
    [
        {"price": twice},
        {"supply": half, "delivery": half},
        {"supplier_capacity_scale": twice},
        {"expanded": all_of(True)},
    ],
)
def test_an_edit_of_format_1_shows_in_its_figures_and_is_as_one_of_format_2(changes):
    tested = scsim.validate(edited(xr.load_dataset(RELEASED / "result.nc"), **changes))
    assert tested.status == "feasible"
    assert "was edited" in said(tested)
    today = scsim.validate(edited(scsim.open_result(RELEASED / "result.nc"), **changes))
    xr.testing.assert_allclose(tested, today)


def test_format_1_in_another_order_is_no_edit():
    stored = xr.load_dataset(RELEASED / "result.nc")
    tested = scsim.validate(shuffled(stored, but=["period"]))
    assert tested.status == "optimal"
    np.testing.assert_allclose(tested.realised_profit, stored.realised_profit)
