"""The files in configs/studies are the paper's experiments, and one command draws them."""

import numpy as np
import pytest
import xarray as xr

import scsim
from analysis.islands import ARRANGEMENTS, islands_figure, islands_table, signs
from analysis.paper.__main__ import main
from analysis.paper.island_problems import Planning, problems
from analysis.paper.studies import FOLDER, STUDIES
from scsim.workflow.resuming.fingerprints import of_run as fingerprint
from scsim.workflow.sweeps.cases import designed


def design_of(study):
    return designed(FOLDER / f"{study}.yaml", {}, None, 1)


def test_every_study_is_sound():
    cases = {study: len(design_of(study).cases) for study in STUDIES}
    assert cases["recovery"] == 4 * 3 * 3
    assert cases["level-combinations"] == 27 * 3


@pytest.mark.parametrize(
    ("study", "example", "overrides"),
    [("ideal", "ideal", {}), ("recovery", "paper", {"reliability.default": 0.95})],
)
def test_the_four_sizes_are_the_bundled_examples(study, example, overrides):
    design = design_of(study)
    cases = {fingerprint(case) for case in design.cases}
    for size in design.axes[-1].dimension.labels:
        assert fingerprint(scsim.load(f"{example}-{size}", overrides)) in cases


def test_the_command_runs_tabulates_and_draws(tmp_path):
    main(["ideal", "fixed-cost", "--runs=2", "--ray=off", f"--output={tmp_path}"])
    ideal = scsim.open_result(tmp_path / "ideal.nc")
    # Each retailer's 1,000 units sell for 40 and cost 5 + 10 + 2.
    np.testing.assert_allclose(ideal.planned_profit.T, 2 * [23_000 * np.array([5, 10, 15, 15])])
    row = "| 15x7x15 | 345,000 | 345,000 | 0 | 0.0000% | 351,080 |"
    assert row in (tmp_path / "ideal.md").read_text(encoding="utf-8")
    for study in ("ideal", "fixed-cost"):
        assert (tmp_path / f"{study}.png").read_bytes().startswith(b"\x89PNG")


def test_the_rank_test_finds_real_differences_and_no_others():
    random = np.random.default_rng(0)
    labels = {"problem": ["noisy", "easy"], "arrangement": list(ARRANGEMENTS), "seed": range(30)}
    objective = xr.DataArray(100 + random.random((2, len(ARRANGEMENTS), 30)), labels, list(labels))
    violation = xr.zeros_like(objective)
    objective.loc["easy"] = 100
    objective.loc["noisy", "ring, every 10"] -= 0.5
    objective.loc["noisy", "one large population"] -= (
        50  # which counts for nothing, as it is infeasible
    )
    violation.loc["noisy", "one large population"] = 1
    study = xr.Dataset({"objective": objective, "violation": violation})
    found = signs(study, "islands alone").to_series()
    assert found[found != 0].to_dict() == {
        ("noisy", "ring, every 10"): 1,
        ("noisy", "one large population"): -1,
    }
    assert "| Better, worse than: islands alone | 0, 0 | 0, 1 |  | 0, 0 | 1, 0 |" in islands_table(
        study
    )
    assert islands_figure(study).axes[0].get_title() == "noisy"


@pytest.mark.parametrize("name", ["limits, 40 sites", "flows"])
def test_the_islands_study_measures_the_search_of_a_run(name):
    problem = problems()[name].problem
    score = Planning(problem, 2000).score(ARRANGEMENTS["ring, every 10"], seed=3)
    search = {"evaluations": 2000, "bound_time": 0, "migration": {"topology": "ring", "every": 10}}
    result = scsim.run(scsim.load(problem, {"seed": 3, "search": search}), ray="off")
    last = result.isel(epoch=-1)
    assert score == min(zip(last.best_violation.values, -last.best_objective.values, strict=True))
