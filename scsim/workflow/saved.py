"""A saved result, and its problem in a changed world."""

import json
import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from scsim.errors import Fault, InputError
from scsim.inputs.problem import load
from scsim.model.labels import activity_labels, point_labels
from scsim.model.network import Network
from scsim.model.plan import Plan
from scsim.model.problem import Problem
from scsim.planning.planner import POLICIES
from scsim.planning.unsupported import unsupported_columns
from scsim.reporting.text.wording import listed
from scsim.results import schema
from scsim.results.edits.reconciling import edited_in
from scsim.results.migration import UNKNOWN_EDIT
from scsim.results.storage import checked, is_result_file
from scsim.results.stored_problem import problem_of
from scsim.results.values import EDITED, plan_of
from scsim.tables.files.frames import FRAME, is_frame
from scsim.workflow.loading import Source


def saved_result(source: xr.Dataset | Source, needed: bool) -> xr.Dataset | None:
    if isinstance(source, xr.Dataset):
        saved, place = checked(source, "result"), "result"
    elif isinstance(source, str | os.PathLike) and is_result_file(Path(source)):
        saved, place = checked(source), str(source)
    elif needed:
        place = str(source) if isinstance(source, str | os.PathLike) else "result"
        message = "this is no result file. Give what `scsim run` wrote, or a problem with --plan."
        raise InputError(Fault(place, message))
    else:
        return None
    if schema.is_sweep(saved):
        message = "this is a sweep. Run one case on its own, or in Python pick it with `sel`."
        raise InputError(Fault(place, message))
    return saved


def in_changed_world(
    saved: xr.Dataset, changes: Mapping[str, Any]
) -> tuple[Problem, int, list[str]]:
    """The stored problem in a changed world, the seed of its scenarios, and a note."""
    before = problem_of(saved)
    drawing = before.settings.model_copy(update={"seed": int(saved.attrs["validation_seed"])})
    after = load(replace(before, settings=drawing), changes)
    old, new = before.settings, after.settings
    keys = "policy", "objective", *POLICIES, "reliability", "search"  # a policy's own have its name
    planning = {key: getattr(old, key, None) == getattr(new, key, None) for key in keys}
    planning["scenarios.planning"] = old.scenarios.planning == new.scenarios.planning
    faults = [
        Fault(key, "validation keeps the plan and its promises. To change this, run again.")
        for key, same in planning.items()
        if not same
    ]
    if not _still_fits(plan_of(saved, after.network), before, after.network):
        message = "the plan's sites, periods and lanes must stay. To change them, run again."
        faults.append(Fault(", ".join(changes), message))
    if faults := faults or unsupported_columns(after):
        raise InputError(*faults)
    world = all_changes(saved, changes)
    notes = [f"Tested in a changed world: {'; '.join(world)}."] if world else []
    notes += after.warnings if changes else ()
    return replace(after, settings=new.model_copy(update={"seed": old.seed})), new.seed, notes


def all_changes(saved: xr.Dataset, changes: Mapping[str, Any]) -> list[str]:
    """Those of earlier validations too, since the stored problem has taken them in."""
    earlier, edited = json.loads(saved.attrs.get("changes", "[]")), edited_in(saved)
    edited = [name for name in edited if name != UNKNOWN_EDIT or not earlier]
    by_hand = [f"{EDITED} ({listed(edited, 4)})"] if edited else []
    return [*earlier, *by_hand, *changes_to_the_world(changes)]


def changes_to_the_world(changes: Mapping[str, Any]) -> list[str]:
    drawing = (
        "seed",
        "scenarios",
        *(f"scenarios.{k}" for k in ("validation", "hindsight", "store")),
    )
    return [f"{key} = {_brief(value)}" for key, value in changes.items() if key not in drawing]


def _brief(value: object) -> object:
    if isinstance(value, Mapping):
        return {key: _brief(inner) for key, inner in value.items()}
    return FRAME if is_frame(value) else value


def _still_fits(plan: Plan, before: Problem, after: Network) -> bool:
    def labels(network: Network) -> object:
        activities = activity_labels(network)[: len(before.network.activities)]
        rows = activities, point_labels(network), network.demands.point.tolist()
        return network.periods, network.sites.names, rows

    goes_round = POLICIES[before.settings.policy].asks_within_limits  # a lane that is closed
    stranded = not goes_round and plan.quantity[np.isnan(after.activities.cost)].any()
    return labels(before.network) == labels(after) and not stranded
