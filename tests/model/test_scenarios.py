import math
from collections import namedtuple

import numpy as np
import pytest
from scipy import stats

import scsim
from scsim.model.scenarios import Sampler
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
