import math
from collections import namedtuple

import numpy as np
import pytest
from scipy import stats

import scsim
from scsim.model.scenarios import Sampler
from scsim.model.settings import Settings
from tests.networks import chain, chain_document

Drawn = namedtuple(
    "Drawn", "supplier_capacity plant_capacity demand"
)  # with one plant and one shop
CORRELATIONS = [{}, {"common": 0.6, "persistence": 0.7}]


def draw(problem, start=0, stop=50_000, stream="validation"):
    drawn = Sampler(problem.network, problem.settings, stream).draw(start, stop)
    return Drawn(drawn[:-3], drawn[-3:-2], drawn[-1:])


@pytest.mark.parametrize("correlation", CORRELATIONS)
@pytest.mark.parametrize(
    ("cell", "law"),
    [
        ("uniform(5, 50)", stats.uniform(5, 45)),
        ("triangular(1, 4, 31)", stats.triang(0.1, 1, 30)),
        ("normal(200, 15)", stats.norm(200, 15)),
        ("lognormal(100, 100)", stats.lognorm(math.sqrt(math.log(2)), 0, 100 / math.sqrt(2))),
        ("beta(2, 5, 3, 40)", stats.beta(2, 5, 3, 37)),
        ("beta(0.5, 2, 0, 1)", stats.beta(0.5, 2)),
    ],
)
def test_continuous_samplers_fit_their_law(cell, law, correlation):
    drawn = draw(chain(supplier=cell, demand=cell, periods=3, correlation=correlation))
    for values in (drawn.supplier_capacity[0, 2], drawn.demand[0, 0]):
        assert stats.kstest(values, law.cdf).pvalue > 1e-3


@pytest.mark.parametrize("correlation", CORRELATIONS)
@pytest.mark.parametrize(
    ("cell", "edges", "law"),
    [
        ("poisson(4)", np.arange(12), stats.poisson(4)),
        ("poisson(5000000)", 5e6 + np.arange(-5000, 5001, 1000), stats.poisson(5e6)),
        ("outage(0.1, 1)", [0], stats.bernoulli(0.9)),
        ("normal(1, 2)", [0, 1, 2, 4], stats.norm(1, 2)),  # all below 0 counts as 0
    ],
)
def test_samplers_with_steps_fit_their_law(cell, edges, law, correlation):
    values = draw(chain(supplier=cell, periods=2, correlation=correlation)).supplier_capacity[0, 1]
    counts = np.bincount(np.searchsorted(edges, values), minlength=len(edges) + 1)
    expected = len(values) * np.diff(law.cdf(edges), prepend=0, append=1)
    assert values.min() >= 0
    assert stats.chisquare(counts, expected).pvalue > 1e-3


def test_tabulated_inverses_are_within_their_stated_error():
    """The same name draws the same uniform, so a uniform cell shows what a table was given."""
    uniform = draw(chain(supplier="uniform(0, 1)")).supplier_capacity
    for cell, law in [("normal(100, 1)", stats.norm(100)), ("beta(2, 5, 0, 1)", stats.beta(2, 5))]:
        values = draw(chain(supplier=cell)).supplier_capacity
        assert np.abs(law.cdf(values) - uniform).max() < 1e-5


@pytest.mark.parametrize("mean", [0.01, 0.7, 12, 345.6, 40_000])
def test_a_discrete_draw_is_the_quantile_of_its_uniform(mean):
    uniform = draw(chain(supplier="uniform(0, 1)")).supplier_capacity.ravel()[:20_000]
    values = draw(chain(supplier=f"poisson({mean})")).supplier_capacity.ravel()[:20_000]
    assert (values == stats.poisson.ppf(uniform, mean)).all()


def test_one_shock_lowers_capacity_raises_demand_and_lasts():
    cell = "normal(100, 1)"
    drawn = draw(chain(cell, cell, demand=cell, periods=3, correlation=CORRELATIONS[1]))
    supplier, plant, demand = drawn.supplier_capacity[0], drawn.plant_capacity[0], drawn.demand[0]
    measured = np.corrcoef([supplier[0], plant[0], demand[0], supplier[1], supplier[2], plant[1]])
    np.testing.assert_allclose(measured[0, 1:], [0.6, -0.6, 0.7, 0.49, 0.42], atol=0.015)


def test_without_correlation_quantities_periods_scenarios_and_streams_are_unrelated():
    problem = chain("uniform(0, 1)", "uniform(0, 1)", periods=2)
    drawn, planning = draw(problem), draw(problem, stream="planning")
    first = drawn.supplier_capacity[0, 0]
    others = [*drawn.plant_capacity[0], planning.supplier_capacity[0, 0], np.roll(first, 1)]
    assert np.abs(np.corrcoef(first, others)[0, 1:]).max() < 0.015


@pytest.mark.parametrize("correlation", CORRELATIONS)
def test_adding_a_supplier_or_reordering_rows_leaves_the_other_draws(correlation):
    def with_suppliers(*names):
        rows = [{"name": name, "capacity": "normal(100, 10)"} for name in names]
        document = chain_document(demand="poisson(9)", periods=2, correlation=correlation)
        return draw(scsim.load(document | {"suppliers": {"rows": rows}}), stop=100)

    before, after = with_suppliers("A", "B"), with_suppliers("C", "B", "A")
    np.testing.assert_array_equal(before.supplier_capacity, after.supplier_capacity[[2, 1]])
    np.testing.assert_array_equal(before.demand, after.demand)


@pytest.mark.parametrize("correlation", CORRELATIONS)
def test_any_range_is_part_of_one_sequence(correlation):
    problem = chain(supplier="lognormal(5, 2)", periods=2, correlation=correlation)
    whole, part = draw(problem, 0, 1000), draw(problem, 333, 400)
    np.testing.assert_array_equal(whole.supplier_capacity[..., 333:400], part.supplier_capacity)


@pytest.mark.parametrize("correlation", CORRELATIONS)
def test_a_lasting_outage_has_its_share_and_its_length_whatever_the_copula(correlation):
    problem = chain(supplier="outage(0.2, 9, 2, 4)", periods=6, correlation=correlation)
    values = draw(problem).supplier_capacity[0]
    down = values == 2
    assert np.all(down | (values == 9))
    np.testing.assert_allclose(down.mean(axis=1), 0.2, atol=0.006)
    assert down[1:][down[:-1]].mean() == pytest.approx(1 - 1 / 4, abs=0.006)
    assert down[1:][~down[:-1]].mean() == pytest.approx(0.2 / 0.8 / 4, abs=0.003)


def test_an_outage_whose_chance_changes_has_each_periods_own():
    cells = ["outage(0.05, 9, 0, 5)", "outage(0.5, 9, 0, 5)", 0, "outage(0.5, 9, 0, 5)"]
    rows = [{"name": "S", "period": n, "capacity": cell} for n, cell in enumerate(cells, 1)]
    problem = scsim.load(chain_document(periods=4) | {"suppliers": {"rows": rows}})
    shares = (draw(problem).supplier_capacity[0] == 0).mean(axis=1)
    np.testing.assert_allclose(shares, [0.05, 0.5, 1, 0.5], atol=0.007)


def test_each_discrete_value_is_as_likely():
    values = draw(chain(supplier="discrete(7, 1, 1, 30)")).supplier_capacity
    distinct, counts = np.unique(values, return_counts=True)
    assert distinct.tolist() == [1, 7, 30]
    np.testing.assert_allclose(counts / values.size, [0.5, 0.25, 0.25], atol=0.006)


@pytest.mark.parametrize("correlation", CORRELATIONS)
def test_quantities_with_one_cause_are_at_their_worst_together(correlation):
    cells = ["uniform(0, 10)", "normal(50, 5)", "outage(0.1, 4, 0, 3)", "outage(0.1, 8, 1, 3)"]
    rows = [{"name": f"S{n}", "capacity": cell, "cause": "port"} for n, cell in enumerate(cells)]
    document = chain_document(demand="uniform(0, 1)", periods=3, correlation=correlation)
    document["suppliers"] = {"rows": [*rows, {"name": "other", "capacity": cells[0]}]}
    document["retailers"]["cause"] = "port"
    drawn = draw(scsim.load(document), stop=20_000)
    (uniform, normal, first, second, other), demand = drawn.supplier_capacity, drawn.demand[0]
    np.testing.assert_allclose(stats.norm(50, 5).cdf(normal), uniform / 10, atol=1e-4)
    np.testing.assert_allclose(demand, 1 - uniform / 10, atol=1e-6)
    np.testing.assert_array_equal(first == 0, second == 1)
    shared = stats.spearmanr(uniform[0], other[0]).statistic
    assert shared == pytest.approx(correlation.get("common", 0), abs=0.04)


def test_a_products_draws_stay_when_another_product_is_added():
    def demand_for_tea(*products):
        rows = [{"name": "Shop", "product": name, "demand": "poisson(9)"} for name in products]
        sellers = [{"name": "S", "product": name, "capacity": 20} for name in products]
        document = {"periods": 2, "suppliers": {"rows": sellers}}
        document |= {"retailers": {"price": 1, "rows": rows}}
        network = scsim.load(
            document | {"lanes": {"rows": [{"from": "S", "to": "Shop", "cost": 0}]}}
        ).network
        drawn = Sampler(network, Settings(), "validation").draw(0, 50)[-len(products) :]
        sold = [network.products[n] for n in network.points.product[network.demands.point]]
        return drawn[sold.index("tea")], drawn

    (alone, _), (together, both) = demand_for_tea("tea"), demand_for_tea("coffee", "tea")
    np.testing.assert_array_equal(alone, together)
    assert not np.array_equal(*both)
