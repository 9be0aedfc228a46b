import hashlib
import json
import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from scsim.uncertainty.distributions import UNLIMITED, Distribution, Distributions, fixed
from scsim.uncertainty.history import History
from scsim.uncertainty.marginals import Marginals, law_of
from scsim.uncertainty.streams import Quantities, Stream

HISTORY = History(("a", "b"), np.arange(40), np.random.default_rng(0).gamma(2, 3, (2, 40)), 30)
quick = settings(max_examples=25, deadline=None, derandomize=True)

amounts = st.sampled_from([0.0, 1e-14, 0.3, 1.0, 7.5, 420.0, 3e6])
ranges = st.lists(amounts, min_size=2, max_size=2).map(sorted)
scales = st.sampled_from([1.0, 0.0, 0.4, 3.0])
PARAMETERS = {
    "fixed": st.tuples(amounts),
    "poisson": st.tuples(amounts),
    "normal": st.tuples(amounts, amounts),
    "lognormal": st.tuples(st.just(9.0), amounts),
    "uniform": ranges.map(tuple),
    "triangular": st.lists(amounts, min_size=3, max_size=3).map(sorted).map(tuple),
    "discrete": st.lists(amounts, min_size=1, max_size=4).map(tuple),
    "outage": st.tuples(st.sampled_from([0, 0.2, 1]), st.just(3e6), amounts),
    "unlimited": st.just(()),
}
cells = st.one_of(
    *(st.builds(Distribution, st.just(name), own, scales) for name, own in PARAMETERS.items()),
    st.builds(Distribution, st.just("history"), st.just(()), scales, st.sampled_from("ab")),
)
tables = st.lists(st.lists(cells, min_size=3, max_size=3), min_size=2, max_size=8)


def stream(rows, whole=False):
    array, count = Distributions.of(rows), len(rows)
    names, flags = [(f'Łódź "{n}"',) for n in range(count)], np.full(array.shape, whole)
    quantities = Quantities(
        (1, 2, "May"), names, [""] * count, np.ones(count, bool), array, flags, HISTORY, 0.0, 0.0
    )
    return Stream(quantities, 5, "planning")


@quick
@given(tables)
def test_an_array_of_distributions_reads_like_one_of_objects(rows):
    plain, coded = np.array(rows), Distributions.of(rows)
    for index in (1, slice(1, None), (slice(None), 2), np.array([1, 0, 1]), plain == rows[0][0]):
        assert coded[index].tolist() == plain[index].tolist()
        assert sorted(map(repr, coded[index].distinct)) == sorted(map(repr, set(plain[index].flat)))
    assert coded[1, 2] == rows[1][2]
    assert ((coded != UNLIMITED) == (plain != UNLIMITED)).all()
    assert Distributions.stack([coded[1:], coded[:0], coded]).tolist() == rows[1:] + rows
    assert pickle.loads(pickle.dumps(coded)).tolist() == rows


@quick
@given(tables, st.booleans())
def test_a_cell_has_the_same_law_and_draws_alone_as_among_others(rows, whole):
    together, alone = Marginals(Distributions.of(rows), HISTORY), np.array(rows)
    laws = [law_of(cell, HISTORY) for cell in alone.flat]
    assert together.means().ravel().tolist() == [law.mean for law in laws]
    assert together.limits(0.0).ravel().tolist() == [law.smallest for law in laws]
    assert together.limits(0.2).ravel().tolist() == [law.limit(0.2) for law in laws]
    assert together.limits(1.0).ravel().tolist() == [law.largest for law in laws]
    every = stream(rows, whole)
    for row, drawn in enumerate(every.draw(3, 40)):
        np.testing.assert_array_equal(every.only(np.array([row])).draw(3, 40)[0], drawn)


@pytest.mark.parametrize("risk", [1e-6, 0.05, 0.5, 0.999])
def test_thousands_of_unlike_poisson_laws_have_their_own_quantiles(risk):
    means = 10 ** np.random.default_rng(1).uniform(-2, 3.5, 2000)
    array = Distributions.of([Distribution("poisson", (mean,), 0.3) for mean in means])
    whole, counts = np.arange(len(means)) % 2 == 0, stats.poisson.ppf(risk, means)
    expected = np.where(whole, np.floor(0.3 * counts + 0.5), 0.3 * counts)
    np.testing.assert_array_equal(Marginals(array, None, whole).limits(risk), expected)


def test_values_are_sorted_merged_and_dropped_where_they_cannot_happen():
    rows = [Distribution("discrete", values) for values in [(9, 2, 9, 4), (1, 2, 3, 4)]]
    rows += [Distribution("outage", (0, 8, 1)), fixed(math.pi)]
    laws = Marginals(Distributions.of(rows), None).laws()
    assert [law.values.tolist() for law in laws] == [[2, 4, 9], [1, 2, 3, 4], [8], [math.pi]]
    assert laws[0].cumulative.tolist() == [0.25, 0.5, 1]
    assert [law.mean for law in laws] == [6, 2.5, 8, math.pi]


def test_a_draw_is_splitmix_from_the_hash_of_its_names():
    drawn = stream([[Distribution("uniform", (0, 1))] * 3] * 2).draw(6, 7)
    text = json.dumps([5, "planning", 'Łódź "1"', "May"])
    key = int.from_bytes(hashlib.blake2b(text.encode(), digest_size=8).digest(), "little")
    bits = (key + 7 * 0x9E3779B97F4A7C15) % 2**64
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
        bits = (bits ^ bits >> shift) * factor % 2**64
    assert drawn[1, 2, 0] == ((bits >> 12) + 0.5) / 2**52
