import re
from pathlib import Path

import matplotlib as mpl
import pandas as pd
import pytest
from click.testing import CliRunner

import scsim
from scsim.cli.main import commands
from scsim.reporting.page.report import page_of
from scsim.reporting.shortfalls import shortfalls_of
from scsim.reporting.text import sentences
from scsim.reporting.text.facts import facts_of
from scsim.reporting.text.wording import amount, percent
from scsim.results import schema
from tests.reporting.pages import Page
from tests.results import samples

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")


def test_the_page_says_what_the_terminal_says():
    result, page = samples.sanitiser(), Page(samples.page(samples.sanitiser))
    found = facts_of(result)
    assert [attributes["id"] for tag, attributes in page.tags if tag == "section"] == [
        *("decision", "network", "why", "orders", "customers"),
        *("promises", "profit", "accounts", "shortfalls", "search"),
    ]
    for words in (
        "No promise is violated, but the whole plan holds",
        f"holds in only {percent(found['joint_reliability'])} of scenarios",
        f"Expand {found['expanded'][0]}",
        *(amount(found[f"{kind}_profit"]) for kind in ("planned", "expected", "cvar")),
        *(f"{name} {amount(units)}" for name, units in found["bought_in_emergency"].items()),
        *sentences.remarks(found),
        "demand that turns out other than planned",
    ):
        assert words in page["decision"]
    assert sentences.standing(found)[1:] in page["search"]
    assert len(re.findall(r"% (confirmed|consistent)", page["promises"])) == 38
    for site in shortfalls_of(result).sites:
        row = f"{site.name} {site.kind} {percent(site.share)} {round(site.cost):,} "
        assert row in page["shortfalls"]


@pytest.mark.parametrize(
    "sample", [samples.odd, samples.sweep, samples.two_hundred_sites, samples.promised]
)
def test_the_page_is_small_and_needs_nothing_else(sample):
    html = samples.page(sample)
    tags = Page(html).tags
    assert len(html.encode()) < 1_000_000
    assert not {tag for tag, _ in tags} & {"script", "img", "image", "iframe", "i"}
    assert "://" not in html
    ids = [attributes["id"] for _, attributes in tags if "id" in attributes]
    assert len(ids) == len(set(ids))
    assert set(re.findall(r'(?:href="|url\()#([^")]+)', html)) <= set(ids)
    assert not re.search(r"\b(nan|inf|None)\b", " ".join(re.findall(r">([^<{]*)<", html)))


def test_names_stand_as_typed_in_tables_and_charts():
    page = Page(samples.page(samples.odd))
    for name in samples.ODD_NAMES:
        assert all(name in page[section] for section in ("network", "promises", "shortfalls"))
        assert any(text.startswith(name) for text in page.charted)
    assert samples.LONG_NAME in page["network"]
    assert "<script> (supplier)" in page.charted  # a retailer has the same name


def test_a_saved_result_gives_the_same_page_whatever_matplotlibs_settings(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scsim.save(samples.odd(), "odd.nc")
    with mpl.rc_context({"font.size": 30, "text.usetex": True, "savefig.bbox": "tight"}):
        done = CliRunner().invoke(commands, ["report", "odd.nc"])
    assert (done.exit_code, done.stdout) == (0, "Report: odd.html\n")
    assert Path("odd.html").read_text("utf-8") == samples.page(samples.odd)


@pytest.mark.usefixtures("without_charts")
class TestVerdicts:
    def test_an_infeasible_result(self):
        result = samples.infeasible()
        opening = Page(page_of(result))["decision"]
        short = amount(result["shortfall"].sum().item())
        assert opening.startswith(f"No feasible plan: this one is {short} units short")
        assert "The decision" not in opening

    def test_a_changed_world(self):
        result = scsim.validate(samples.sanitiser(), overrides={"suppliers[Reims].capacity": 10})
        opening = Page(page_of(result))["decision"]
        assert opening.startswith("4 of 38 promises are violated. The whole plan holds in none")
        assert "in a changed world: suppliers[Reims].capacity = 10" in opening
        assert "comes from demand" not in opening

    def test_a_plan_above_its_limits(self, tmp_path):
        scsim.export(samples.sanitiser(), tmp_path)
        for file in (tmp_path / "supply.csv", tmp_path / "delivery.csv"):
            pd.read_csv(file).eval("quantity = 1.1 * quantity").to_csv(file, index=False)
        page = Page(page_of(scsim.validate("sanitiser", plan=tmp_path)))
        assert page["decision"].startswith("This plan asks for more than its limits allow.")
        assert "110.0%" in page["network"]
        assert "There was no search" in page["search"]

    def test_observed_windows(self, tmp_path):
        result = samples.observed(tmp_path)
        page = Page(page_of(result))
        assert "the evidence is thin" in page["decision"]
        assert "Tested on 3 observed windows" in page["decision"]
        assert page["shortfalls"].count("Rotterdam falls short most often: in 100.0%") == 1
        undrawn = result.drop_vars(schema.TIER_DRAWN)
        assert "is not known" in Page(page_of(undrawn))["shortfalls"]

    def test_no_promise(self):
        page = Page(page_of(samples.run("sanitiser", {"reliability.default": 0})))
        assert page["decision"].startswith("No reliability was promised.")

    def test_a_sweep_without_a_plan(self):
        page = Page(page_of(samples.sweep().sel(reliability_default=[1])))
        assert page["decision"].startswith("No case has a feasible plan.")
        assert page["cases"].count("infeasible") == 2

    def test_a_sweep_of_no_level(self):
        opening = Page(page_of(samples.sweep().sel(reliability_default=0.95)))["decision"]
        assert opening.startswith("The most profitable case makes a profit of")
        assert "It has market = $x^$ 東京." in opening


def test_a_plan_that_does_nothing_in_a_certain_world():
    result = samples.run(
        "ideal-3x2x5",
        {"retailers.price": 0, "retailers.lost_sale_cost": 0, "retailers.min_fill": 0},
    )
    page = Page(page_of(result))
    assert "The plan buys, makes and ships nothing." in page.charted
    assert "Profit is 0 in every scenario." in page["profit"]
    assert "No site fell short" in page["shortfalls"]


def test_a_sweep_opens_with_what_reliability_costs():
    page = Page(samples.page(samples.sweep))
    figures = ["expected_profit", "joint_reliability"]
    means = samples.sweep()[figures].isel(market=1).mean("repeat")
    bold, safe = (means.sel(reliability_default=level) for level in (0.8, 0.99))
    assert page["decision"].startswith(
        f"Having the whole plan hold in {percent(safe['joint_reliability'].item())} of scenarios "
        f"instead of {percent(bold['joint_reliability'].item())} costs "
        f"{amount((bold - safe)['expected_profit'].item())} of expected profit."
    )
    assert page["axis-1"].startswith("Profit against reliability.default")
    assert page["axis-2"].startswith("Profit against market")
    assert "1, <script> infeasible n/a" in page["cases"]


@pytest.mark.parametrize(
    ("output", "words"),
    [
        ("result.nc", "take the place of a result"),
        ("problem.yaml", "ending in .html"),
        ("report.pdf", "prints it to PDF"),
        ("missing/report.html", "does not exist"),
        (".", "this is a folder"),
    ],
)
def test_a_bad_output_is_refused_and_nothing_is_written(tmp_path, monkeypatch, output, words):
    monkeypatch.chdir(tmp_path)
    scsim.save(samples.odd(), "result.nc")
    Path("problem.yaml").write_text("periods: 1")
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    done = CliRunner().invoke(commands, ["report", "result.nc", "-o", output])
    assert done.exit_code == 2
    assert words in done.stderr
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before
