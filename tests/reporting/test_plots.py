import io
import subprocess
import sys
import warnings

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle, StepPatch
from matplotlib.text import Text

import scsim
from scsim import plots
from scsim.reporting.curves import Curves
from scsim.reporting.plots import lettering
from scsim.reporting.shortfalls import shortfalls_of
from tests.results import samples

OF_A_RUN = ["network", "reliability", "profit", "accounts", "shortfalls", "convergence"]
OF_A_SWEEP = ["sweep_profit", "trade_off"]


def drawn(name, dataset, **options):
    return getattr(plots, name)(dataset, Figure(figsize=(10, 5)).add_subplot(), **options)


def words(ax):
    return [text.get_text() for text in ax.findobj(Text)]


@pytest.mark.parametrize("name", OF_A_RUN + OF_A_SWEEP)
def test_a_plot_keeps_to_the_axes_that_it_is_given(name):
    figure, settings = Figure(figsize=(9, 4)), dict(dict.items(mpl.rcParams))
    ax, other = figure.subplots(1, 2)
    dataset = samples.sanitiser() if name in OF_A_RUN else samples.sweep()
    assert getattr(plots, name)(dataset, ax=ax) is ax
    assert ax.has_data()
    assert not other.has_data()
    assert (figure.axes, figure.legends) == ([ax, other], [])
    assert tuple(figure.get_size_inches()) == (9, 4)
    assert dict(dict.items(mpl.rcParams)) == settings


def test_without_axes_a_plot_makes_a_pyplot_figure(tmp_path):
    scsim.save(samples.sanitiser(), tmp_path / "result.nc")
    script = (
        "import sys, scsim; assert 'matplotlib' not in sys.modules;"
        "ax = scsim.plots.profit('result.nc'); from matplotlib import pyplot;"
        "assert pyplot.gca() is ax; pyplot.savefig('profit.png')"
    )
    subprocess.run(
        [sys.executable, "-W", "error::UserWarning", "-c", script], cwd=tmp_path, check=True
    )
    assert (tmp_path / "profit.png").stat().st_size > 5000


def test_the_network_has_a_bar_as_long_as_each_sites_flow():
    result = samples.sanitiser()
    bars = [patch for patch in drawn("network", result).patches if isinstance(patch, Rectangle)]
    heights = np.sort([bar.get_height() for bar in bars if bar.get_x() == 0])
    bought = np.sort(result["supply"].values.sum(axis=(1, 2)))
    np.testing.assert_allclose(heights / heights.sum(), bought[bought > 0] / bought.sum())


def test_a_large_network_folds_its_small_sites_and_loses_no_flow():
    ax = drawn("network", samples.two_hundred_sites())
    columns = {}
    for bar in (patch for patch in ax.patches if isinstance(patch, Rectangle)):
        columns.setdefault(bar.get_x(), []).append(bar.get_height())
    assert max(map(len, columns.values())) <= 16
    assert np.ptp([sum(heights) for heights in columns.values()]) < 1e-9


def test_reliability_shows_each_sites_weakest_period_with_its_interval():
    result = samples.sanitiser()
    ax = drawn("reliability", result)
    row = [label.get_text() for label in ax.get_yticklabels()].index("Lyon")
    lyon = result.sel(plant="Lyon")
    weakest = lyon.isel(period=lyon["plant_reliability"].argmin("period"))
    ends = [[weakest[f"plant_reliability_{end}"].item(), row] for end in ("low", "high")]
    assert ends in [s.tolist() for lines in ax.collections for s in lines.get_segments()]
    assert set(ax.lines[0].get_xdata()) == {0.95}


def test_verdicts_differ_in_shape_and_not_only_in_colour():
    changes = {"suppliers[Reims].capacity": 8000, "plants[Lyon].capacity": 10**6}
    ax = drawn("reliability", scsim.validate(samples.sanitiser(), overrides=changes, ray="off"))
    box = ax.get_legend()
    shapes = {
        text.get_text(): (mark.get_marker(), mark.get_markerfacecolor() == "white")
        for text, mark in zip(box.get_texts(), box.legend_handles, strict=True)
    }
    assert len({shapes[verdict] for verdict in ("Violated", "Consistent", "Confirmed")}) == 3
    assert ax.get_yticklabels()[0].get_text() == "Reims"


def test_profit_counts_every_scenario_and_marks_the_plan():
    result = samples.sanitiser()
    ax = drawn("profit", result)
    every, worst = (p.get_data().values for p in ax.patches if isinstance(p, StepPatch))
    assert (every.sum(), worst.sum()) == pytest.approx((1, 0.1))
    marked = [line.get_xdata()[0] for line in ax.lines]
    assert marked == [result["planned_profit"], result["expected_profit"]]
    assert ax.get_xlim()[1] > result["planned_profit"]


def test_the_last_cost_of_the_accounts_ends_at_the_profit():
    result = samples.sanitiser()
    for bars, name in zip(
        drawn("accounts", result).containers, ("planned", "expected"), strict=True
    ):
        profit = pytest.approx(result[f"{name}_profit"].item())
        assert (bars[-2].get_x(), bars[-1].get_width()) == (profit, profit)


def test_shortfalls_are_drawn_in_proportion():
    often, costly = drawn("shortfalls", samples.sanitiser()).containers
    sites = shortfalls_of(samples.sanitiser()).sites
    for bars, values in ((often, [s.share for s in sites]), (costly, [s.cost for s in sites])):
        lengths = bars.datavalues
        np.testing.assert_allclose(lengths / max(lengths), np.maximum(values, 0) / max(values))


def test_convergence_has_a_line_for_each_island_or_a_band_for_many():
    result = samples.sanitiser()
    lines = drawn("convergence", result).lines[: result.sizes["island"]]
    np.testing.assert_equal([line.get_ydata() for line in lines], result["best_objective"].values)
    assert "Range of 8 islands" in words(drawn("convergence", samples.two_hundred_sites()))


def test_sweep_profit_is_the_mean_of_the_repeats_in_the_order_of_the_axis():
    ax = drawn("sweep_profit", samples.sweep(), axis="reliability.default")
    cases = samples.sweep().isel(market=0).sel(reliability_default=[0.8, 0.95, 0.99])
    line, _, (bars,) = ax.containers[0]
    x, y = line.get_xydata().T
    assert x.tolist() == [0.8, 0.95, 0.99, 1]
    np.testing.assert_allclose(y, [*cases["expected_profit"].mean("repeat"), np.nan])
    lows = [segment[0, 1] for segment in bars.get_segments()[:3]]
    np.testing.assert_allclose(lows, cases["expected_profit_low"].mean("repeat"))
    assert {"Infeasible or failed", "market = $x^$ 東京"} <= set(words(ax))


def test_the_trade_off_leaves_out_cases_without_a_plan():
    cases = samples.sweep().isel(market=1).sel(reliability_default=[0.8, 0.95, 0.99])
    points = drawn("trade_off", samples.sweep()).containers[1][0].get_xydata()
    means = [cases[name].mean("repeat") for name in ("joint_reliability", "expected_profit")]
    np.testing.assert_allclose(points[:3].T, means)
    assert np.isnan(points[3]).all()


def test_reliability_is_priced_between_cases_that_differ_only_in_levels():
    curves = Curves(samples.sweep())
    assert [curves.label(point) for point in curves.frontier()] == [
        f"reliability.default = {level}, market = $x^$ 東京" for level in (0.8, 0.95, 0.99)
    ]


@pytest.mark.parametrize(
    "selection",
    [{"repeat": 0}, {"market": 0}, {"market": 0, "reliability_default": 0}, {"market": [0]}],
)
def test_any_selection_of_a_sweep_can_be_drawn(selection):
    for name in OF_A_SWEEP:
        assert drawn(name, samples.sweep().isel(selection)).containers


def test_many_combinations_name_only_the_best():
    sweep = samples.sweep().isel(market=[0, 1] * 4).assign_coords(market=list("abcdefgh"))
    assert {"market = b", "7 other combinations"} <= set(words(drawn("sweep_profit", sweep)))
    assert {"Best trade-offs, market = b", "21 other cases"} <= set(
        words(drawn("trade_off", sweep))
    )


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["network", "reliability", "shortfalls"])
def test_names_are_drawn_as_typed(name):
    if lettering._family_with("東") is None:
        warnings.filterwarnings("ignore", r"Glyph \d+ \(\\N\{CJK")  # no installed font has them
    ax = drawn(name, samples.odd())
    ax.figure.savefig(io.BytesIO(), format="png")  # fails on mathematics or a missing letter
    for typed in samples.ODD_NAMES:
        assert any(text.startswith(typed) for text in words(ax))


def test_a_long_name_keeps_both_ends():
    short = lettering.fitted("Distribution centre of the north, number 17", 1.5)
    assert short.startswith("Distribution")
    assert short.endswith(" 17")
    assert lettering.width_of(short) <= 1.5


def test_a_name_breaks_at_its_best_space_before_it_loses_letters():
    assert lettering.on_two_lines("Port of Kaohsiung", 0.8) == "Port of\nKaohsiung"
    assert lettering.on_two_lines("Port of Kaohsiung", 2) == "Port of Kaohsiung"


def test_the_wrong_kind_of_dataset_is_refused_with_the_remedy():
    with pytest.raises(scsim.InputError, match=r"isel\(reliability_default=0, market=0, repeat=0"):
        plots.network(samples.sweep())
    assert drawn("network", samples.sweep().isel(reliability_default=0, market=0, repeat=0)).patches
    with pytest.raises(scsim.InputError, match="single run"):
        plots.trade_off(samples.sanitiser())
    with pytest.raises(scsim.InputError, match="one of reliability_default, market"):
        plots.sweep_profit(samples.sweep(), axis="price")
    with pytest.raises(scsim.InputError, match="not a result"):
        plots.profit(samples.sanitiser()[["supply"]])
