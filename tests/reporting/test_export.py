import csv
import errno
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr
from click.testing import CliRunner
from hypothesis import example, given, settings
from hypothesis import strategies as st

import scsim
from scsim.cli.main import commands
from scsim.reporting.export import workbook as export_workbook
from tests.results import samples

FORMS = pytest.mark.parametrize("form", ["plan.xlsx", "plan"])
EXACT = ("planned", "expected", "low", "reliability")
TABLES = ["summary", "supply", "delivery", "sites", "production", "reliability", "accounts"]


def read(path, name):
    if path.suffix == ".xlsx":
        return pd.read_excel(path, name, engine="openpyxl")
    return pd.read_csv(path / f"{name}.csv", converters=dict.fromkeys(EXACT, float))


def assert_same_plan_and_figures(again, result):
    names = [name for name in result.data_vars if "reliability" in name or "profit" in name]
    names += ["supply", "delivery", "expanded", "contracted", "planned", "realised", "fill_rate"]
    xr.testing.assert_equal(again[names], result[names])


@FORMS
def test_an_exported_plan_validates_to_the_same_figures(tmp_path, form):
    scsim.export(samples.sanitiser(), tmp_path / form)
    again = scsim.validate("sanitiser", plan=tmp_path / form, ray="off")
    assert_same_plan_and_figures(again, samples.sanitiser())
    assert again["status"] == "optimal"


@FORMS
def test_the_tables_hold_the_result(tmp_path, form):
    result, path = samples.sanitiser(), tmp_path / form
    scsim.export(result, path)
    supply = read(path, "supply")
    assert list(supply) == ["from", "to", "period", "quantity"]
    assert len(supply) == (result["supply"] > 0).sum()
    for origin, plant, period, quantity in supply.itertuples(index=False):
        lane = result["supply"].sel(supplier=origin, plant=plant, period=period)
        assert quantity == pytest.approx(lane.item(), rel=1e-15)
    sites = read(path, "sites").set_index("name")
    assert sites.loc["Plzeň Brewery", "kind"] == "emergency_supplier"
    assert sites.loc[result["plant"].values, "active"].tolist() == list(result["expanded"].values)
    accounts = read(path, "accounts").set_index("account")
    for column in ("planned", "expected"):
        revenue, *costs, profit = accounts[column]
        assert revenue - sum(costs) == pytest.approx(profit)
        assert profit == result[f"{column}_profit"]
    promises = read(path, "reliability").set_index(["kind", "name", "period"])
    lyon = result.sel(plant="Lyon", period="April")
    assert promises.loc[("plant", "Lyon", "April"), "low"] == lyon["plant_reliability_low"]
    assert promises["reliability"].iloc[0] == result["joint_reliability"]
    assert read(path, "production")["quantity"].sum() == pytest.approx(supply["quantity"].sum())


def test_a_formula_stays_text_in_a_workbook(tmp_path):
    scsim.export(samples.odd(), tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert book.sheetnames == TABLES
    assert {cell.data_type for cell in cells if cell.value == "=SUM(A1)"} == {"s"}
    assert not [cell for cell in cells if cell.data_type == "f" or cell.hyperlink]


def test_a_formula_stays_text_in_csv_files(tmp_path):
    scsim.export(samples.odd(), tmp_path)
    texts = [(tmp_path / f"{name}.csv").read_text("utf-8-sig") for name in TABLES]
    cells = {cell for text in texts for row in csv.reader(text.splitlines()) for cell in row}
    assert "'=SUM(A1)" in cells
    assert not [cell for cell in cells if cell.startswith(("=", "+", "@"))]


_NAMES = st.text("=+-@'\",;<>r/_x0 1.e東é", min_size=1, max_size=8).map(str.strip).filter(bool)


@settings(max_examples=6)
@given(st.lists(_NAMES, min_size=3, max_size=5, unique_by=lambda name: name.replace(" ", "")))
@example(["=SUM(A1)", "'=SUM(A1)", "001", "NA", "NO"])
@example(["<r>a</r>", "_x0041_", "1e3", "TRUE", "http://a.example"])
def test_names_read_back_as_they_were(tmp_path_factory, names):
    problem = samples.named_problem(names, names[:2], names, scenarios={"validation": 20})
    result = samples.run(problem)
    for form in ("plan.xlsx", "plan"):
        path = tmp_path_factory.mktemp("names") / form
        scsim.export(result, path)
        again = scsim.validate(result, plan=path, ray="off")
        assert again["supplier"].values.tolist() == names
        assert_same_plan_and_figures(again, result)


def test_an_edited_workbook_is_measured_as_edited(tmp_path):
    result, path = samples.sanitiser(), tmp_path / "plan.xlsx"
    scsim.export(result, path)
    book = openpyxl.load_workbook(path)
    for sheet in ("supply", "delivery"):
        for (cell,) in book[sheet].iter_rows(min_row=2, min_col=4):
            cell.value *= 0.9
    book.save(path)
    again = scsim.validate(result, plan=path, ray="off")
    np.testing.assert_allclose(again["supply"], 0.9 * result["supply"])
    assert again["joint_reliability"] > result["joint_reliability"]


@FORMS
def test_a_plan_that_buys_nothing_reads_back(tmp_path, form):
    result = samples.run(
        "sanitiser", {"retailers.price": 0, "retailers.lost_sale_cost": 0, "retailers.min_fill": 0}
    )
    assert not result["supply"].any()
    scsim.export(result, tmp_path / form)
    assert_same_plan_and_figures(scsim.validate(result, plan=tmp_path / form, ray="off"), result)


@FORMS
def test_a_sweep_has_a_column_for_each_axis(tmp_path, form):
    sweep, path = samples.sweep(), tmp_path / form
    scsim.export(sweep, path)
    axes = ["reliability_default", "market", "repeat"]
    summary = read(path, "summary").set_index(axes)
    assert summary["status"].tolist() == sweep["status"].values.ravel().tolist()
    delivered = read(path, "delivery").groupby(axes)["quantity"].sum()
    case = sweep.sel(reliability_default=0.8, market="<script>", repeat=1)
    assert delivered[0.8, "<script>", 1] == pytest.approx(case["delivery"].sum().item())


def test_one_case_of_a_sweep_exports_as_a_plan(tmp_path):
    case = samples.sweep().sel(reliability_default=0.95, market="<script>", repeat=0)
    scsim.export(case, tmp_path)
    again = scsim.validate("sanitiser", plan=tmp_path, ray="off")
    assert again["expected_profit"] == case["expected_profit"]


@FORMS
def test_an_earlier_export_is_replaced(tmp_path, form):
    scsim.export(samples.sanitiser(), tmp_path / form)
    scsim.export(samples.odd(), tmp_path / form)
    assert "東京" in read(tmp_path / form, "supply")["from"].tolist()


def test_other_files_are_never_replaced(tmp_path):
    (tmp_path / "sites.csv").write_text("name,capacity\nYork,5\n")
    book = openpyxl.Workbook()
    book.active.title = "My data"
    book.save(tmp_path / "mine.xlsx")
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    for name, words in (
        (".", "no earlier export"),
        ("mine.xlsx", "'My data', which would be lost"),
        ("plan.csv", "several tables"),
        ("missing/plan.xlsx", "does not exist"),
    ):
        with pytest.raises(scsim.InputError, match=words):
            scsim.export(samples.sanitiser(), tmp_path / name)
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before


@FORMS
def test_a_full_disk_leaves_nothing_behind(tmp_path, monkeypatch, form):
    result, write = samples.sanitiser(), Path.write_bytes

    def filling(path, data):
        write(path, data)
        if "sites" in path.name or "xlsx" in path.name:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", filling)
    with pytest.raises(scsim.ScsimError, match="No space left"):
        scsim.export(result, tmp_path / form)
    assert not list(tmp_path.iterdir())


def test_a_table_too_long_for_a_sheet_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(export_workbook, "MOST_ROWS", 50)
    with pytest.raises(scsim.InputError, match=r"'reliability' has 69 rows.*Give a folder"):
        scsim.export(samples.sanitiser(), tmp_path / "plan.xlsx")


def test_the_command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scsim.save(samples.infeasible(), "result.nc")
    done = CliRunner().invoke(commands, ["export", "result.nc", "-o", "tables"])
    assert (done.exit_code, done.stdout) == (0, "Tables: tables\n")
    assert {file.stem for file in Path("tables").iterdir()} == set(TABLES)
    refused = CliRunner().invoke(commands, ["export", "absent.nc", "-o", "more"])
    assert refused.exit_code == 2
    assert not Path("more").exists()
