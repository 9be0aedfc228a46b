"""Settings for every test: no Ray leaves loopback, and property tests repeat exactly."""

import os
from collections.abc import Iterator

import pytest
from hypothesis import settings

from scsim.cluster.private import quiet_environment

settings.register_profile("repeatable", derandomize=True, deadline=None, database=None)
settings.load_profile("repeatable")


@pytest.fixture(scope="session", autouse=True)
def quiet_ray(tmp_path_factory: pytest.TempPathFactory) -> Iterator[None]:
    """Whatever Ray a test starts has a scratch home, and never meets the user's own cluster."""
    home = os.path.expanduser("~")  # noqa: PTH111
    with pytest.MonkeyPatch.context() as patch:
        for name in ("RAY_ADDRESS", "RAY_AUTH_TOKEN_PATH"):
            patch.delenv(name, raising=False)
        if "XDG_CACHE_HOME" not in os.environ:  # fonts, kernels and browsers stay where they are
            patch.setenv("XDG_CACHE_HOME", f"{home}/.cache")
        for name, value in quiet_environment(tmp_path_factory.mktemp("home")).items():
            patch.setenv(name, value)
        yield
