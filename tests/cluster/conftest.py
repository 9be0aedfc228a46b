from contextlib import ExitStack, closing

import pytest

from tests.cluster.commands import RUN, SCSIM, Command


@pytest.fixture
def start(tmp_path):
    """Start a command. Whatever is left of it ends with the test."""
    with ExitStack() as started:

        def start(*arguments, folder=".", **environment):
            command = Command(tmp_path / folder, list(arguments), **environment)
            return started.enter_context(closing(command))

        yield start


@pytest.fixture(scope="session")
def without_ray(tmp_path_factory):
    """The usual run with `--ray off`, which has also compiled the kernels for the workers."""
    with closing(Command(tmp_path_factory.mktemp("off"), [*SCSIM, *RUN, "--ray=off"])) as command:
        command.ends_with(0)
        return command


@pytest.fixture(scope="session")
def expected(without_ray):
    return without_ray.result()
