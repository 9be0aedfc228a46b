import numpy as np

from scsim.search import history
from scsim.search.history import EpochLog
from scsim.search.island import Island
from tests.search.landscapes import population_of


def after(epochs):
    record = EpochLog()
    for epoch in range(epochs):
        island = Island(population_of([-epoch, 1, 2, 3]), 999, 4, 0, 0, epoch, accepted=2 * epoch)
        record = record.extended([island, None])
    return record


def test_each_island_has_a_row_and_each_epoch_a_column():
    tables = after(3).tables()
    np.testing.assert_equal(tables["best_objective"], [[0, -1, -2], [np.nan] * 3])
    assert tables["population"].tolist() == [[4, 4, 4], [0, 0, 0]]
    assert tables["migrants_accepted"].tolist() == [[0, 2, 2], [0, 0, 0]]
    assert set(tables) == set(history.LONG_NAMES)


def test_a_long_history_is_thinned_evenly_and_loses_no_migrant(monkeypatch):
    monkeypatch.setattr(history, "MOST_EPOCHS", 10)
    for epochs in range(2, 70):
        record = after(epochs)
        numbers, tables = record.numbers(), record.tables()
        assert min(epochs, 5) <= len(numbers) <= 10
        assert numbers[:-1].tolist() == list(range(0, epochs - 1, record.stride))
        assert numbers[-1] == epochs - 1
        assert tables["evaluations"][0].tolist() == numbers.tolist()
        assert tables["migrants_accepted"].sum() == 2 * (epochs - 1)
