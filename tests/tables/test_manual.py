"""The manual's pages on data run as they are printed."""

import shlex

import pytest
from click.testing import CliRunner

from scsim.cli.main import commands
from tests.inputs.support import write
from tests.test_docs import CHECKOUT, blocks


def test_from_an_order_export_and_a_forecast_to_ordering_rules(tmp_path):
    page, names = CHECKOUT / "docs/order-export.md", {}
    making, reading = blocks(page, "python")
    export, understood = blocks(page, "text")
    exec(making, names)
    assert (tmp_path / "orders.csv").read_text(encoding="utf-8").startswith(export)
    write("forecast.csv", *blocks(page, "csv"))
    write("problem.yaml", *blocks(page, "yaml"))

    lines = "".join(blocks(page, "sh")).splitlines()
    ran = [CliRunner().invoke(commands, shlex.split(line, comments=True)[1:]) for line in lines]
    assert [outcome.exit_code for outcome in ran] == [0] * len(lines), ran[-1].output
    assert set(understood.splitlines()) <= set(ran[0].stdout.splitlines())

    exec(reading, names)
    # What is ordered in one week sells in the next, so the level is above that week's forecast.
    levels = names["rules"].loc["Acme → Leeds: Toaster"].up_to
    assert 40 < levels[1] < levels[3] > 90
    assert names["result"].fill_rate.mean() > 0.9


def test_the_example_with_data_frames():
    names = {}
    exec(*blocks(CHECKOUT / "docs/your-data.md", "python"), names)
    assert names["result"].retailer.values.tolist() == ["Leeds", "York"]
    assert names["replayed"].drawn_demand.mean() == pytest.approx((880 + 650) / 2)
