import pytest

from scsim.reporting.page import run as report_run
from scsim.reporting.page import sweep as report_sweep
from scsim.reporting.page.parts import Chart


@pytest.fixture
def without_charts(monkeypatch):
    """For tests of the words alone, since drawing takes most of the time."""
    for module in (report_run, report_sweep):
        monkeypatch.setattr(module, "chart", lambda *_: Chart("", ""))
