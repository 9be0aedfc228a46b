"""Files as they are really saved give what was written into them."""

import datetime
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import scsim
from scsim.inputs.observed import read_observed
from scsim.inputs.plans.reading import read_plan
from scsim.model.tiers import by_tier
from scsim.uncertainty.distributions import Distribution, fixed
from tests.inputs.support import loaded, tiers
from tests.tables.dialects import FORMS, Call, Dialect, Money

NAMES = ("001", "NA", "NO", "São Paulo")
DATES = [datetime.date(2021, 3, 1) + datetime.timedelta(weeks=n) for n in range(5)]
AMOUNTS = np.array([1234.5, 20.25, 1_000_000.0, 999.0]) + np.arange(5)[:, None]  # (date, name)

each_form = pytest.mark.parametrize("dialect", FORMS.values(), ids=FORMS)


def shops(**columns):
    return {"rows": [{"name": name} for name in NAMES], "price": 40, "demand": 50} | columns


@each_form
def test_sites(dialect):
    rows = [("name", "period", "demand", "price")]
    rows += [(name, "", AMOUNTS[0, n], Money(AMOUNTS[1, n])) for n, name in enumerate(NAMES)]
    rows += [("NA", 2, Call("uniform", (0.5, 1800)), "")]
    retailers = tiers(loaded(retailers={"file": dialect.save("shops", rows)})).retailers
    assert retailers.names == NAMES
    assert retailers.demand[:, 0].tolist() == list(map(fixed, AMOUNTS[0]))
    assert retailers.demand[1, 1] == Distribution("uniform", (0.5, 1800))
    assert retailers.price[:, 1].tolist() == AMOUNTS[1].tolist()


@each_form
@pytest.mark.parametrize("matrix", [False, True])
def test_lanes(dialect, matrix):
    costs = [[Money(cost) for cost in row] for row in AMOUNTS[:2]]
    if matrix:
        rows = [("from", *NAMES), ("P1", *costs[0]), ("P2", "", *costs[1][1:])]
    else:
        rows = [(f"P{j + 1}", NAMES[k], costs[j][k]) for j, k in product(range(2), range(4))]
        rows = [("from", "to", "cost"), *rows[:4], *rows[5:]]
    lanes = {"file": dialect.save("lanes", rows, names_across=matrix)}
    expected = AMOUNTS[:2].copy()
    expected[1, 0] = np.nan
    network = tiers(loaded(retailers=shops(), delivery_lanes=lanes))
    np.testing.assert_array_equal(network.delivery_cost[:, :, 1], expected)


@each_form
@pytest.mark.parametrize("layout", ["wide", "long", "turned"])
def test_history_and_observed(dialect, layout):
    by_date = [(date, *row) for date, row in zip(DATES, AMOUNTS.tolist(), strict=True)]
    rows = {
        "wide": [("date", *NAMES), *by_date],
        "turned": list(zip(("name", *NAMES), *by_date, strict=True)),
        "long": [("date", "name", "value")]
        + [(DATES[n], NAMES[k], AMOUNTS[n, k]) for n, k in np.ndindex(AMOUNTS.shape)],
    }[layout]
    file = dialect.save("past", rows, names_across=layout != "long")
    for history in (
        loaded(retailers=shops(demand="history()"), history={"file": file}).network.history,
        read_observed(loaded(retailers=shops()), file).network.history,
    ):
        assert history.series == NAMES
        assert history.dates.tolist() == DATES
        assert history.values.T.tolist() == AMOUNTS.tolist()


@each_form
def test_plans(dialect):
    header, sent = ("from", "to", "period", "quantity"), AMOUNTS[0].tolist()
    tables = {
        "supply": [header, ("S2", "P1", 2, sum(sent))],
        "delivery": [header, *(("P1", name, 2, sent[k]) for k, name in enumerate(NAMES))],
        "sites": [("kind", "name", "active"), ("plant", "P1", True), ("plant", "P2", False)],
    }
    Path("plan").mkdir()
    for name, rows in tables.items():
        dialect.save(f"plan/{name}", rows)
    network = loaded(retailers=shops()).network
    plan = read_plan("plan", network)
    supply, _, delivery = by_tier(network, plan.quantity)
    assert supply[1, 0, 1] == supply.sum() == sum(sent)
    assert delivery[0, :, 1].tolist() == sent
    assert plan.expanded[network.sites.kind == "plant"].tolist() == [True, False]


@st.composite
def dialects(draw):
    def one_of(*values):
        return draw(st.sampled_from(values))

    decimal = one_of(".", ",")
    return Dialect(
        workbook=one_of(False, False, False, True),
        encoding=one_of("utf-8", "utf-8-sig", "utf-16", "utf-32"),
        delimiter=one_of(",", ";", "\t", "|"),
        decimal=decimal,
        thousands=one_of("", " ", "\u202f", "’", "," if decimal == "." else "."),
        currency=one_of("{}", "${}", "£ {}", "{} €", "CHF {}"),
        line_end=one_of("\n", "\r\n", "\r"),
        header=one_of("{}", " {} ", "upper", "title"),
        title=draw(st.booleans()),
        gaps=draw(st.booleans()),
        quote_all=draw(st.booleans()),
    )


AWKWARD = (
    *NAMES,
    *("1e3", "null", "true", "=SUM(A1)", "東京", "Plzeň", "Smith, Jones", 'The "Dock"', "a;b|c"),
    *("#3", "Leeds (North)", "<script>", "2021-03-04", "1,234", "O'Neil", "-", "S1"),
)


@settings(max_examples=80, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.data(), st.integers(0, 2**32), st.integers(1, 3))
def test_random_networks_in_random_dialects_read_back(data, seed, periods):
    random = np.random.default_rng(seed)
    problem, written = {"periods": periods}, {}

    def amounts(*shape):
        return (10 ** random.uniform(-1, 6.5, shape)).round(2)

    def save(name, rows, **options):
        problem[name] = {"file": data.draw(dialects()).save(name, rows, **options)}

    for section, quantity, money in (
        ("suppliers", "capacity", "fixed_cost"),
        ("plants", "capacity", "expansion_fixed_cost"),
        ("retailers", "demand", "price"),
    ):
        names = data.draw(st.lists(st.sampled_from(AWKWARD), min_size=1, max_size=4, unique=True))
        costs, cells = amounts(len(names)), np.empty((len(names), periods), object)
        rows = [("name", "period", quantity, money)]
        for n, period in np.ndindex(cells.shape):
            low, high = sorted(amounts(2).tolist())
            certain = random.random() < 0.5
            cells[n, period] = fixed(low) if certain else Distribution("uniform", (low, high))
            cell = low if certain else Call("uniform", (low, high))
            rows.append((names[n], period + 1, cell, Money(costs[n])))
        save(section, rows)
        written[section] = tuple(names), {quantity: cells, money: costs}

    lanes = {}
    for name, *ends in (("supply", "suppliers", "plants"), ("delivery", "plants", "retailers")):
        origins, destinations = (written[end][0] for end in ends)
        costs = amounts(len(origins), len(destinations))
        costs.flat[1:][random.random(costs.size - 1) < 0.3] = np.nan
        cells = [["" if np.isnan(cost) else Money(cost) for cost in row] for row in costs]
        if matrix := data.draw(st.booleans()):
            rows = [("from", *destinations), *((origins[n], *row) for n, row in enumerate(cells))]
        else:
            pairs = np.argwhere(np.isfinite(costs))
            rows = [(origins[j], destinations[k], cells[j][k]) for j, k in pairs]
            rows.insert(0, ("from", "to", "cost"))
        save(f"{name}_lanes", rows, names_across=matrix)
        lanes[f"{name}_cost"] = costs

    network = tiers(scsim.load(problem))
    for section, (names, columns) in written.items():
        assert getattr(network, section).names == names
        for column, values in columns.items():
            read = getattr(getattr(network, section), column)
            assert (np.asarray(read).T == values.T).all()
    for name, costs in lanes.items():
        np.testing.assert_array_equal(getattr(network, name)[:, :, -1], costs)
