"""A stress test as plain tables."""

import math

import pandas as pd
import xarray as xr

from scsim.reporting.stress import facts
from scsim.results.stress import VARIABLES

_FIRST = ["outage", "kind", "length"]


def stress_tables(tested: xr.Dataset) -> dict[str, pd.DataFrame]:
    found, outages = facts.stress_facts(tested), facts.ranking(tested)
    figures = ("start", "usual_profit", "usual_spend")
    assumes = facts.ASSUMES.replace('"With hindsight"', "least_profit_lost")
    notes = [found["length_note"], assumes, *facts.remarks(found)]
    summary = [
        ("name", found["name"], "problem"),
        ("policy", found["policy"], "policy under which each outage plays out"),
        ("scenarios", found["scenarios"], "scenarios that each outage faces"),
        *((name, found[name], VARIABLES[name].long_name) for name in figures),
        *(("note", None, note) for note in notes if note),
    ]
    # A spreadsheet has no infinity, and an empty cell would not say which is meant.
    words = {
        "time_to_survive": (math.inf, "to the end"),
        "time_to_recover": (math.nan, "not by end"),
    }
    for name, (value, word) in words.items():
        outages[name] = outages[name].astype(object).replace(value, word)
    curves = tested[["fill_by_period", "usual_fill_by_period"]].sel(outage=outages["outage"].values)
    fill = curves.reset_coords(drop=True).to_dataframe(["outage", "period"]).reset_index()
    return {
        "summary": pd.DataFrame(summary, columns=["figure", "value", "meaning"], dtype=object),
        "outages": outages[[*_FIRST, *outages.columns.drop(_FIRST)]],
        "fill": fill.rename(columns=lambda name: name.removesuffix("_by_period")),
    }
