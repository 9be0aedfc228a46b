"""Settings for every test: no Ray leaves loopback, and property tests repeat exactly."""

import os
import shutil
import tempfile
from pathlib import Path

import pytest
from hypothesis import settings

from scsim.cluster.private import quiet_environment

settings.register_profile("repeatable", derandomize=True, deadline=None, database=None)
settings.load_profile("repeatable")


def pytest_configure(config: pytest.Config) -> None:
    """Whatever Ray a test starts has a scratch home, and never meets the user's own cluster.

    A fixture would come too late: Ray reads its settings when a test module imports it.
    """
    patch, home = pytest.MonkeyPatch(), Path(tempfile.mkdtemp(prefix="scsim-home-"))
    config.add_cleanup(lambda: shutil.rmtree(home, ignore_errors=True))
    config.add_cleanup(patch.undo)
    for name in ("RAY_ADDRESS", "RAY_API_SERVER_ADDRESS", "RAY_AUTH_TOKEN_PATH"):
        patch.delenv(name, raising=False)
    if "XDG_CACHE_HOME" not in os.environ:  # fonts, kernels and browsers stay where they are
        patch.setenv("XDG_CACHE_HOME", str(Path.home() / ".cache"))
    for name, value in quiet_environment(home).items():
        patch.setenv(name, value)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items: list[pytest.Item]) -> None:
    """In parallel, a file stays in one process and in order. So do all that start Ray nodes."""
    for item in items:
        with_nodes = item.path.parent.name == "cluster"
        item.add_marker(pytest.mark.xdist_group("cluster" if with_nodes else item.path.stem))
