"""What islands and migration contribute, at equal evaluations.

    python -m analysis.paper islands

Every arrangement searches every problem from the same seeds. The runs of a problem are ranked
together, by violation and then objective. Arrangements are compared by two-sided Mann-Whitney
tests, with false discoveries held to 5% among the tests against each one (Benjamini-Hochberg).
"""

import itertools
from collections.abc import Mapping

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter
from scipy import stats

from analysis.paper.figures import panels
from analysis.paper.island_problems import ISLANDS, Arrangement, Hard, Score, problems
from analysis.paper.tables import markdown
from scsim.execution import Executor, gather

ARRANGEMENTS = {
    "one small population": Arrangement(1, 1, {}),
    "one large population": Arrangement(1, ISLANDS, {}),
    "islands alone": Arrangement(ISLANDS, 1, {"topology": "none"}),
    "ring, every 25": Arrangement(ISLANDS, 1, {"topology": "ring", "every": 25}),
    "ring, every 10": Arrangement(ISLANDS, 1, {"topology": "ring", "every": 10}),
    "full, every 10": Arrangement(ISLANDS, 1, {"topology": "full", "every": 10}),
}
FALSE_DISCOVERIES = 0.05
TIE_DIGITS = 7  # objectives tie when they agree this far, as a share of the best


def run_islands(executor: Executor, seeds: int) -> xr.Dataset:
    hard = problems()
    labels = {"problem": list(hard), "arrangement": list(ARRANGEMENTS), "seed": list(range(seeds))}
    runs = list(itertools.product(hard, ARRANGEMENTS, range(seeds)))
    scores = np.reshape(gather(executor, _score, hard, runs), (len(hard), -1, seeds, 2))
    return xr.Dataset(
        {name: (list(labels), scores[..., n]) for n, name in enumerate(Score._fields)}, labels
    )


def _score(hard: Mapping[str, Hard], run: tuple[str, str, int]) -> Score:
    problem, arrangement, seed = run
    return hard[problem].score(ARRANGEMENTS[arrangement], seed)


def excess(study: xr.Dataset) -> xr.DataArray:
    """How far a run ends behind its problem's best, as a share. Infinite if it is infeasible."""
    objective = study["objective"].where(study["violation"] == 0)
    best = objective.min(["arrangement", "seed"])
    return ((objective - best) / abs(best)).round(TIE_DIGITS).fillna(np.inf)


def beaten(study: xr.Dataset) -> xr.DataArray:
    """The share of its problem's runs that a run beats. A tie counts half."""
    behind, shares = excess(study), xr.zeros_like(study["objective"])
    for problem in study["problem"].values:
        keys = [
            values.sel(problem=problem).values.ravel() for values in (study["violation"], behind)
        ]
        _, order = np.unique(np.column_stack(keys), axis=0, return_inverse=True)
        ranks = stats.rankdata(order).reshape(shares.shape[1:])
        shares.loc[problem] = (ranks.size - ranks) / (ranks.size - 1)
    return shares


def signs(study: xr.Dataset, baseline: str) -> xr.DataArray:
    """1 where an arrangement does better than `baseline`, -1 where worse, and 0 if in doubt."""
    shares = beaten(study)
    others = shares.drop_sel(arrangement=baseline)
    test = stats.mannwhitneyu(others.values, shares.sel(arrangement=[baseline]).values, axis=-1)
    adjusted = stats.false_discovery_control(np.nan_to_num(test.pvalue, nan=1.0), axis=None)
    found = adjusted.reshape(test.pvalue.shape) <= FALSE_DISCOVERIES
    direction = np.sign(test.statistic - study.sizes["seed"] ** 2 / 2)
    return others.isel(seed=0, drop=True).copy(data=(found * direction).astype(int))


def islands_table(study: xr.Dataset) -> str:
    """The ranks with their tests, and then how large the differences are."""
    arrangements, names = study["arrangement"].values.tolist(), study["problem"].values.tolist()
    shares, medians = beaten(study).mean("seed"), excess(study).median("seed")
    ranks = [[name, *map("{:.0%}".format, shares.loc[name].values)] for name in names]
    ranks.append(["Mean", *map("{:.0%}".format, shares.mean("problem").values)])
    for baseline in arrangements:
        sign = signs(study, baseline)
        tallies = [
            ""
            if name == baseline
            else ", ".join(str(int((sign.loc[:, name] == side).sum())) for side in (1, -1))
            for name in arrangements
        ]
        ranks.append([f"Better, worse than: {baseline}", *tallies])
    sizes = [
        [name, *("infeasible" if np.isinf(x) else f"{x:,.3%}" for x in medians.loc[name].values)]
        for name in names
    ]
    return "\n".join(
        [
            markdown(["Share of runs beaten", *arrangements], ranks),
            markdown(["Median distance from the best run", *arrangements], sizes),
        ]
    )


def islands_figure(study: xr.Dataset) -> Figure:
    shares, columns = beaten(study), 4
    figure, grid = panels(-(-study.sizes["problem"] // columns), columns, 2.4, sharex=True)
    for axes, name in zip(grid.flat, study["problem"].values, strict=False):
        axes.boxplot(
            shares.loc[name].values.T, orientation="horizontal", medianprops={"color": "black"}
        )
        first = axes.get_subplotspec().is_first_col()
        labels = study["arrangement"].values if first else [""] * study.sizes["arrangement"]
        axes.set_yticks(range(1, len(labels) + 1), labels)
        axes.invert_yaxis()
        axes.set_title(name)
        axes.xaxis.set_major_formatter(PercentFormatter(1))
    figure.supxlabel("Share of the problem's runs that a run beats")
    return figure
