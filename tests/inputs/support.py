"""A small problem to vary, and ways to compare what was read."""

from dataclasses import fields
from pathlib import Path

import numpy as np
import pytest

import scsim
from scsim.model.tiers import has_three_tiers, tiers_of

BASE = {
    "name": "base",
    "periods": 2,
    "suppliers": {"count": 2, "capacity": 100},
    "plants": {"count": 2, "capacity": 80},
    "retailers": {"count": 2, "demand": 50, "price": 40},
    "supply_lanes": {"cost": 5},
    "delivery_lanes": {"cost": 2},
}


def write(name, content, encoding="utf-8"):
    path = Path(name)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
    return name


def loaded(**sections):
    return scsim.load(BASE | sections)


def tiers(problem):
    assert has_three_tiers(problem.network)
    return tiers_of(problem.network)


def refused(read, *arguments, **options):
    """The message with which `read` refuses its input."""
    with pytest.raises(scsim.InputError) as caught:
        read(*arguments, **options)
    return str(caught.value)


def says(message, *parts):
    missing = [part for part in parts if part not in message]
    assert not missing, f"{missing} not in: {message}"


def texts(cells):
    return [[str(cell) for cell in row] for row in cells]


def contents(network):
    """All of a network as plain values that compare with ==."""
    found = {"periods": network.periods, "products": network.products}
    for table in ("sites", "points", "demands", "activities", "resources", "recipes"):
        for column in fields(getattr(network, table)):
            values = np.asarray(getattr(getattr(network, table), column.name))
            found[table, column.name] = np.where(values == values, values, None).tolist()
    if history := network.history:
        found["dates"] = history.dates.astype("M8[s]").tolist(), history.planning_dates
        found["history"] = dict(zip(history.series, history.values.tolist(), strict=True))
    return found
