"""What a buyer should know of today's orders, in sentences."""

import numpy as np

from scsim.arrays import Flags, Floats
from scsim.model.labels import activity_labels, point_labels
from scsim.model.network import Network
from scsim.model.plan import Plan, Today
from scsim.planning.policy import Policy
from scsim.reporting.text.wording import amount, listed, period_text

_NAMED = 6


def assumed(network: Network, today: Today) -> list[str]:
    selling, labels = network.demands.point, point_labels(network, plain=True)
    unknown = [labels[p] for p in selling[np.isnan(today.demand[selling])]]
    notes = []
    if len(unknown) == len(selling):
        notes.append("No demand was given, so this period's is taken at its mean.")
    elif unknown:
        notes.append(f"Demand is taken at its mean for {listed(unknown, _NAMED)}.")
    later, slow = slice(today.period + 1, None), (network.activities.lead_time > 1).any()
    left_out = (network.points.arriving[:, later] > 0) & (today.coming[:, later] == 0)
    if left_out.any():
        places = listed([labels[p] for p in np.flatnonzero(left_out.any(axis=1))], _NAMED)
        notes.append(
            f"The problem has goods on their way to {places} that the stock table does not list. "
            "They are not counted."
        )
    elif today.period and slow and not today.coming[:, later].any():
        notes.append(
            "The stock table has nothing `arriving` after this period, so no earlier order is "
            "taken to be on its way."
        )
    return notes


def held_back(network: Network, held: Floats) -> list[str]:
    labels, selling = point_labels(network, plain=True), network.demands.point
    named = [f"{amount(held[d])} at {labels[selling[d]]}" for d in np.flatnonzero(held > 0)]
    note = (
        f"Hold back {listed(named, _NAMED)} in this period, even if demand goes unmet: a later "
        "sale or use is worth more."
    )
    return [note] * bool(named)


def cuts(network: Network, cut: Flags, quantity: Floats, asked: Floats) -> list[str]:
    named = _pairs(network, cut, quantity, "of", asked)
    note = (
        "The policy asks for more than the stock or a certain capacity allows, so these are cut, "
        f"in the same way as when it was tested: {named}."
    )
    return [note] * bool(named)


def at_mean_capacities(
    network: Network, policy: Policy, differs: Flags, quantity: Floats, on_means: Floats
) -> list[str]:
    if not differs.any():
        return []
    if not policy.asks_within_limits:
        named = _pairs(network, differs, on_means, "of", quantity)
        return [
            "An uncertain capacity cuts no order: place each in full, as the policy was tested. "
            f"With capacities at their means, this much would be done: {named}."
        ]
    return [
        f"{policy.called.subject.capitalize()} was tested knowing each period's capacities. These "
        "orders take today's at their highest, so none makes up for one that falls short. With "
        "them at their means, it "
        f"would order {_pairs(network, differs, on_means, 'in place of', quantity)}."
    ]


def due_later(network: Network, policy: Policy, today: Today, ordered: Flags) -> list[str]:
    """Goods on their way that one of today's orders overtakes."""
    soonest = np.full(len(network.points), len(network.periods))
    arrives = today.period + network.activities.lead_time
    np.minimum.at(soonest, network.output[ordered], arrives[ordered])
    points, periods = np.nonzero(
        today.coming * (np.arange(len(network.periods)) > soonest[:, None])
    )
    labels = point_labels(network, plain=True)
    named = [
        f"{amount(today.coming[p, t])} for {labels[p]} in {period_text(network.periods[t])}"
        for p, t in zip(points, periods, strict=True)
    ]
    why = " A rule counts only what is due by then." * policy.has_rule
    note = f"Also on its way, and due after today's order arrives: {listed(named, _NAMED)}.{why}"
    return [note] * bool(named)


def barred(network: Network, plan: Plan, now: int) -> list[str]:
    """Why the policy cannot order today what it may order in other periods."""
    activities, labels = network.activities, activity_labels(network, plain=True)
    in_use = (network.open_activities(plan.used) & (plan.asks.most > 0)).any(axis=1)
    late = now + activities.lead_time >= len(network.periods)
    reasons = {
        f"it would arrive after the plan's last period, {network.periods[-1]}. To order for the "
        "time beyond, run a problem with later periods": late,
        "the lane is closed in this period": ~late & np.isnan(activities.cost[:, now]),
    }
    return [
        f"Nothing is ordered for {listed([labels[a] for a in rows], _NAMED)}, since {reason}."
        for reason, which in reasons.items()
        if len(rows := np.flatnonzero(in_use & which))
    ]


def _pairs(network: Network, which: Flags, first: Floats, word: str, second: Floats) -> str:
    labels = activity_labels(network, plain=True)
    return listed(
        [
            f"{labels[a]} ({amount(first[a])} {word} {amount(second[a])})"
            for a in np.flatnonzero(which)
        ],
        _NAMED,
    )
