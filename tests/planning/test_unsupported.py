import pytest

import scsim


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"search.solver": "exact", "objective": "cvar"}, "cannot solve objective: cvar exactly"),
        ({"search.solver": "exact", "reliability.joint": 0.9}, "cannot solve reliability.joint"),
        ({"search.encoding": "flows", "objective": "expected"}, "search.encoding: limits"),
        ({"search.encoding": "flows", "search.solver": "exact"}, "cannot serve search.solver"),
        ({"reliability.joint": 0.99, "scenarios.planning": 500}, "needs at least 2,000"),
        ({"reliability.joint": 0.999999}, "needs at least 20,000,000"),
        ({"objective": "expected", "scenarios.planning": 10**7}, "do not fit"),
        ({"search.islands": 4000, "search.population": 100_000}, "do not fit"),
    ],
)
def test_what_cannot_be_served_is_refused_with_the_reason(overrides, words):
    with pytest.raises(scsim.InputError, match=words):
        scsim.run(scsim.load("sanitiser", overrides), ray="off")
