"""A small problem to vary, and ways to compare what was read."""

from pathlib import Path

import pytest

import scsim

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
    found = {"periods": network.periods}
    for lanes in ("supply_cost", "delivery_cost"):
        found[lanes] = getattr(network, lanes).astype(str).tolist()
    for section in ("suppliers", "plants", "retailers"):
        for column, values in vars(getattr(network, section)).items():
            found[section, column] = values if column == "names" else values.tolist()
    if history := network.history:
        found["dates"] = history.dates.astype("M8[s]").tolist(), history.planning_dates
        found["history"] = dict(zip(history.series, history.values.tolist(), strict=True))
    return found
