"""The study of real chains, on a made-up one in their format."""

import numpy as np
import pytest
from scipy import stats

import scsim
from analysis import willems
from scsim.reporting.export.tables import tables_of

STAGES = "Stage Name,stageCost,avgDemand,stdDevDemand,serviceLevel,stageTime\n"


def chain(folder, stages, links):
    (folder / "00_SD.csv").write_text(STAGES + "\n".join(stages.split()))
    (folder / "00_LL.csv").write_text("sourceStage,destinationStage\n" + "\n".join(links.split()))
    return willems.read_chain(folder, "00")


def test_a_part_that_reaches_a_customer_by_two_ways_counts_twice(tmp_path):
    rows = "Part,1,,,,8 Left,2,,,,7 Right,4,,,,0 Shop,8,0,1,0.9,1"
    stages = chain(tmp_path, rows, "Part,Left Part,Right Left,Shop Right,Shop").stages
    demand = np.random.default_rng(0).normal(0, np.sqrt(7), 10**6).clip(0)
    assert stages["value"].tolist() == [1, 3, 5, 16]
    assert stages["way"].tolist() == [2, 3, 2, 4]
    assert stages.loc["Part", ["flow", "sd"]].tolist() == pytest.approx(
        [2 * demand.mean(), 2 * demand.std()], rel=0.01
    )


def test_both_policies_find_the_textbook_stock_of_a_single_stage(tmp_path):
    """Its customer keeps no stock, and demand varies little beside its mean."""
    single = chain(tmp_path, "Part,52,,,,14 Shop,0,250,10,0.95,0", "Part,Shop")
    z, sd = stats.norm.ppf(0.95), 10 * np.sqrt(14)
    least = 0.25 * sd * (z * 0.95 + stats.norm.pdf(z))
    judge = willems.Judge(single, 200)
    factor, usual = judge.least_factor()
    assert factor == pytest.approx(z, abs=0.1)
    assert usual.holding == pytest.approx(least, rel=0.06)
    result = scsim.run(willems.problem_to_tune(single), ray="off")
    tuned = judge.outcome(tables_of(result)["rules"])
    assert result.attrs["notes"] == "[]"
    assert tuned.margin > -0.005
    assert tuned.holding == pytest.approx(least, rel=0.08)
