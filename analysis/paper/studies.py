"""The studies: which file each one runs, and how often."""

from importlib.resources import files
from pathlib import Path

import xarray as xr

from scsim.errors import ScsimError
from scsim.execution import Executor
from scsim.workflow.sweep import swept
from scsim.workflow.sweeps.cases import designed

FOLDER = Path(str(files("scsim.configs"))) / "studies"
LEVEL = "reliability_default"

# The paper gives these 30 runs each. The others run once, as every run comes with its bound.
REPEATED = ("ideal", "recovery")
# The dimension that each one varies, and its name on a chart.
SENSITIVITIES = {
    "periods": ("periods", "Periods"),
    "price": ("retailers_price", "Price"),
    "lost-sales": ("retailers_lost_sale_cost", "Cost of a lost sale"),
    "emergency-suppliers": ("emergency_suppliers_count", "Emergency suppliers"),
    "fixed-cost": ("plants_expansion_fixed_cost", "Fixed cost of expanding"),
}
STUDIES = (*REPEATED, *SENSITIVITIES, "level", "level-combinations")


def run_study(name: str, executor: Executor, runs: int) -> xr.Dataset:
    """What `scsim sweep` gives for the study's file, on a Ray that all studies share."""
    design = designed(FOLDER / f"{name}.yaml", {}, None, runs if name in REPEATED else 1)
    sweep = swept(design, executor)
    if errors := [error for error in sweep["case_error"].values.flat if error]:
        raise ScsimError(f"{len(errors)} cases of {name} failed, the first with: {errors[0]}")
    return sweep
