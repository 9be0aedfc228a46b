"""A user's program, written against 0.1.0. It uses every public name, and is never edited.

It runs in a copy of this folder.
"""

import matplotlib
import numpy as np
import xarray as xr

import scsim

matplotlib.use("agg")
stages = []


def progress(stage, done, note):
    stages.append(stage)


problem = scsim.load("problem.yaml", overrides={"reliability.default": 0.9})
assert isinstance(problem, scsim.Problem)
assert problem.name == "Plzeň & co"
assert scsim.load(source=problem).name == problem.name
faults = ()
try:
    scsim.load("sanitiser", {"reliability.default": 7})
except scsim.InputError as error:
    faults = error.faults
assert issubclass(scsim.InputError, scsim.ScsimError)
assert "reliability.default" in faults[0].place
assert faults[0].message

result = scsim.run(
    problem=problem, ray="off", checkpoint="own.checkpoint", resume=True, progress=progress
)
assert stages
assert result.status == "optimal"
np.testing.assert_allclose(result.supply.sum("supplier"), result.production)
scsim.save(result=result, path="own.nc")
assert scsim.open_result(path="own.nc").equals(result)
with xr.open_dataset("own.nc") as plain:
    assert plain.supplier_reliability.sel(supplier="Plzeň", period="May") > 0.7
    assert plain.supplier.values.tolist() == ["Plzeň", "001", "Spot market with a long name"]

again = scsim.validate(result=result, scenarios=200, seed=1, ray="off", progress=progress)
assert again.sizes["scenario"] == 200
worse = scsim.validate("own.nc", overrides={"suppliers.scale.capacity": 0.5})
assert worse.expected_profit < result.expected_profit
assert scsim.validate("history.nc", observed="history.csv").sizes["scenario"] == 59
scsim.export(result=result, path="own.xlsx")
given = scsim.validate(problem, plan="own.xlsx")
np.testing.assert_allclose(given.realised_profit, result.realised_profit)

swept = scsim.sweep(
    problem="problem.yaml",
    axes={"reliability.default": [0.85, 0.9]},
    repeats=2,
    ray="off",
    checkpoint="own-sweep.checkpoint",
    resume=True,
    progress=progress,
)
case = swept.sel(reliability_default=0.9, repeat=0)
np.testing.assert_allclose(case.planned_profit, result.planned_profit)
scsim.report(result, "own.html")
scsim.report(swept, "own-sweep.html")
for name in ("network", "reliability", "profit", "accounts", "shortfalls", "convergence"):
    axes = getattr(scsim.plots, name)(result=result, ax=None)
    assert axes.has_data()
assert scsim.plots.sweep_profit(sweep=swept, ax=None, axis="reliability.default").has_data()
assert scsim.plots.trade_off(sweep=swept, ax=None).has_data()

best = scsim.minimize(
    evaluate=lambda x: ((x**2).sum(axis=1), np.maximum(1 - x[:, 0], 0)),
    lower=[-5, -5],
    upper=[5, 5],
    evaluations=8000,
    islands=2,
    seed=1,
    ray="off",
    population=30,
    migration={"every": 5, "size": 1, "topology": "ring"},
    time_limit=None,
    checkpoint="own-minimize.checkpoint",
    resume=True,
)
np.testing.assert_allclose([*best.x, best.objective, best.violation], [1, 0, 1, 0], atol=1e-3)
assert best.evaluations == best.history.evaluations.isel(epoch=-1).sum() == 8000
print("finished", scsim.__version__)
