"""A stress test on screen, in tables, in charts and as a page."""

import json
import re
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd
import pytest
from click.testing import CliRunner

import scsim
from scsim.cli.main import commands
from tests.workflow.test_stress import shop

SCREWS = "<b>=Screws & $co$"


@pytest.fixture(scope="module")
def tested():
    """A table takes a top that costs 40 and a screw that costs 0.1. Only tops have a stand-in."""
    prices = {"Tops": ("top", 40), "Spare": ("top", 45), SCREWS: ("screw", 0.1)}
    document = {
        "name": "tables",
        "periods": 8,
        "recipes": {
            "quantity": 1,
            "rows": [{"product": "table", "input": i} for i in ("top", "screw")],
        },
        "suppliers": {
            "capacity": 100,
            "rows": [{"name": n, "product": p, "unit_cost": c} for n, (p, c) in prices.items()],
        },
        "plants": {
            "rows": [{"name": "Works", "product": "table", "capacity": 100, "production_cost": 9.9}]
        },
        "retailers": {"rows": [{"name": "Shop", "product": "table", "demand": 100, "price": 100}]},
        "lanes": {
            "cost": 0,
            "rows": [
                *({"from": n, "to": "Works"} for n in prices),
                {"from": "Works", "to": "Shop"},
            ],
        },
    }
    return scsim.stress(document, ray="off")


def shown(tested, folder, *words):
    scsim.save(tested, folder / "stress.nc")
    return CliRunner().invoke(commands, ["show", str(folder / "stress.nc"), *words]).stdout


def test_the_summary_ranks_and_marks(tested, tmp_path):
    text = shown(tested, tmp_path)
    rows = {
        line.split()[0]: line for line in text.splitlines() if line.startswith("  ") and "%" in line
    }
    assert list(rows)[1:] == ["Works", "<b>=Screws", "Tops", "Spare"]
    assert rows["Works"].endswith("!")
    assert rows["<b>=Screws"].endswith("!?")
    assert "to the end" in rows["Tops"]
    assert not rows["Tops"].endswith(("!", "?"))
    assert "down for 2 periods, it loses 18,020, 45." in " ".join(text.split())


def test_a_length_that_was_not_used_comes_first_and_a_remedy_is_named(tmp_path):
    document = shop(100, 100)
    document["suppliers"]["rows"][0]["recovery_time"] = 5
    document["suppliers"]["rows"][1]["fixed_cost"] = 70
    found = scsim.stress(document, length=2, ray="off")
    text = shown(found, tmp_path)
    assert text.splitlines()[2].startswith("The length 2 was not used")
    scsim.report(found, tmp_path / "page.html")
    for said in (" ".join(text.split()), (tmp_path / "page.html").read_text("utf-8")):
        assert said.count("was not used") == 1
        assert "contract with B, at a fixed cost of 70, would cut" in said
        assert "for A by 800 (to 400)" in said
        assert "--same-length" in said


@pytest.mark.parametrize("stored", [False, True], ids=["new", "of 0.2.0"])
def test_no_figure_is_called_best_and_each_output_says_what_it_assumes(tested, tmp_path, stored):
    if stored:
        tested = scsim.open_result(Path(__file__).parents[1] / "releases/format-2/stress.nc")
    scsim.report(tested, tmp_path / "page.html")
    scsim.export(tested, tmp_path / "tables")
    files = (tmp_path / name for name in ("page.html", "tables/summary.csv"))
    for text in (shown(tested, tmp_path), *(file.read_text("utf-8") for file in files)):
        assert not re.search(r"\bbest\b|perfect|whatever is done", text, re.IGNORECASE)
        assert "prepare nothing beforehand" in " ".join(text.split())


def test_json_has_every_outage(tested, tmp_path):
    rows = {row["outage"]: row for row in json.loads(shown(tested, tmp_path, "--json"))["outages"]}
    assert rows["Tops"]["time_to_survive"] is None
    assert rows["Tops"]["avoidable"] == pytest.approx(200 * (100 - 40 - 9.9 - 5))
    assert [name for name, row in rows.items() if row["hidden"]] == [SCREWS]


def test_five_hundred_outages_fit_one_screen(tested, tmp_path):
    many = tested.isel(outage=[0, 1, 2, 3] * 125).assign_coords(
        outage=[f"Site {n}" for n in range(500)]
    )
    lines = shown(many, tmp_path).splitlines()
    assert len(lines) <= 30
    assert max(map(len, lines[:-1])) <= 100
    assert "  Of 490 more outages, none loses more than 18,020." in lines


def test_an_export_has_the_figures_and_keeps_names_as_text(tested, tmp_path):
    for _ in range(2):  # the second replaces the first
        scsim.export(tested, tmp_path / "tables")
        scsim.export(tested, tmp_path / "tables.xlsx")
    outages = pd.read_excel(tmp_path / "tables.xlsx", "outages", engine="openpyxl").set_index(
        "outage"
    )
    assert outages.loc[SCREWS, "profit_lost"] == pytest.approx(
        tested.profit_lost.sel(outage=SCREWS).item()
    )
    assert outages.loc["Tops", "time_to_survive"] == "to the end"
    fill = pd.read_csv(tmp_path / "tables/fill.csv")
    assert fill["fill"][fill["outage"] == "Works"].tolist() == [0, 0, 1, 1, 1, 1, 1, 1]


def test_the_page_has_three_charts_and_no_markup_of_the_users(tested, tmp_path):
    scsim.report(tested, tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text("utf-8")
    assert page.count("<figure>") == 3
    assert "&lt;b&gt;=Screws &amp; $co$" in page
    assert SCREWS not in page


def test_the_charts_draw_the_figures(tested):
    ax = scsim.plots.exposure(tested)
    assert [ax.lines[0].get_xdata()[2], ax.patches[2].get_width()] == pytest.approx([1000, 10020])
    assert [bar.get_width() for bar in scsim.plots.survival(tested).patches[:4]] == [0, 0, 8, 8]
    usual, curve = scsim.plots.recovery(tested, outages=["Tops"]).lines
    assert (usual.get_ydata().sum(), curve.get_ydata().sum()) == (8, 6)
    plt.close("all")
    with pytest.raises(scsim.InputError, match="no outage 'Top'"):
        scsim.plots.recovery(tested, outages=["Top"])
    with pytest.raises(scsim.InputError, match="stress test"):
        scsim.plots.profit(tested)
