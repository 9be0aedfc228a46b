import numpy as np
import pytest
from scipy import stats

from scsim.search import draws


def stream(state):
    return np.array([state], np.uint64)


def test_words_are_those_of_the_reference_splitmix64():
    words = np.empty(3, np.uint64)
    draws.fill(stream(1234567), words)
    assert words.tolist() == [6457827717110365317, 3203168211198807973, 9817491932198370423]


def test_a_row_of_words_and_single_draws_share_one_sequence():
    whole, single, words = stream(2**64 - 5), stream(2**64 - 5), np.empty(37, np.uint64)
    draws.fill(whole, words)
    assert [draws.uniform(single) for _ in words] == [(int(word) >> 11) / 2**53 for word in words]
    assert whole == single


@pytest.mark.parametrize(
    ("draw", "law"), [(draws.uniform, "uniform"), (draws.normal, "norm"), (draws.cauchy, "cauchy")]
)
def test_draws_follow_their_law(draw, law):
    state = stream(1)
    assert stats.kstest([draw(state) for _ in range(20_000)], law).pvalue > 0.01


def test_below_takes_each_value_equally_often():
    state = stream(2)
    counts = np.bincount([draws.below(state, 7) for _ in range(14_000)])
    assert len(counts) == 7
    assert stats.chisquare(counts).pvalue > 0.01
