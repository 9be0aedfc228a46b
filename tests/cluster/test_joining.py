"""A head without a CPU, whose nodes come and go; and addresses that will not do."""

import os
import socket
import sys
from contextlib import closing

import pytest

import scsim
from scsim.cluster.addresses import check_address, resolve
from scsim.cluster.connect import connect
from scsim.execution import gather
from tests.cluster.commands import HELD, RUN, SCSIM, assert_same_bits
from tests.cluster.nodes import Cluster, wait_until


@pytest.fixture(scope="module")
def head(expected):
    if sys.platform != "linux":
        pytest.skip("needs several loopback addresses")
    with closing(Cluster(cpus=0)) as cluster:
        yield cluster


@pytest.fixture
def cluster(head):
    yield head
    for node in head.nodes[1:]:
        node.leave()


def test_a_run_says_that_it_waits_for_a_cpu_and_outlives_its_only_node(cluster, start, expected):
    run = start(*HELD, *RUN, f"--ray={cluster.address}", **cluster.joining)
    run.wait_for(lambda: "Waiting for a free CPU" in run.log.read_text(), "it says so")
    first = cluster.add_node()
    run.held()
    first.kill()
    cluster.add_node()
    result = run.release(shorten="rounds.WARM_SECONDS").result()
    assert_same_bits(result, expected)
    assert result.nodes == 2
    assert result.retries >= 1


def test_a_node_that_joins_shares_the_work(cluster, monkeypatch):
    for name, value in cluster.joining.items():
        monkeypatch.setenv(name, value)
    cluster.add_node(NODE_NAME="early")
    with connect(cluster.address) as executor:

        def nodes_at_work():
            return set(gather(executor, lambda *_: os.environ["NODE_NAME"], None, range(4)))

        assert nodes_at_work() == {"early"}
        cluster.add_node(NODE_NAME="late")
        wait_until(lambda: nodes_at_work() == {"early", "late"}, "both nodes to work")
        assert (executor.usage().workers, executor.usage().nodes) == (2, 2)


def test_a_node_without_this_scsim_is_named(cluster, start, tmp_path):
    (tmp_path / "packages").mkdir()
    cluster.add_node(PYTHONPATH=str(tmp_path / "packages"))
    host = cluster.nodes[-1].host
    for module, has in (
        ("__version__ = '0.0.1'", "has 0.0.1"),
        ("raise ModuleNotFoundError(\"No module named 'scsim'\")", "has none"),
    ):
        (tmp_path / "packages/scsim.py").write_text(module)
        message = start(*SCSIM, *RUN, f"--ray={cluster.address}", **cluster.joining).error()
        assert f"{host} needs scsim {scsim.__version__} and {has}" in message


def test_a_lost_head_leaves_a_checkpoint_that_resumes_without_ray(cluster, start, expected):
    """It comes last of those that need the head."""
    cluster.add_node()
    run = start(*HELD, *RUN, f"--ray={cluster.address}", **cluster.joining).held()
    for node in cluster.nodes:
        node.kill()
    earlier = run.checkpoint.read_bytes()
    assert "--resume" in run.release(shorten="executor.SILENT_SECONDS").error()
    assert run.checkpoint.read_bytes() != earlier
    assert_same_bits(start(*SCSIM, *RUN, "--resume", "--ray=off").result(), expected)


def test_an_address_where_nothing_listens_is_named(start):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{closed.getsockname()[1]}"
        run = start(*SCSIM, *RUN, f"--ray={address}")
        assert f"No Ray cluster answers at {address}" in run.error()
    assert not list(run.folder.glob("*result.nc*"))


@pytest.mark.parametrize(
    "address", ["", "on", "head", "head:", "head:0", "head:65536", "connected", "ray://head:10001"]
)
def test_a_malformed_address_is_bad_input(address):
    (fault,) = check_address(address)
    assert repr(address) in fault.message
    assert "HOST:PORT" in fault.message


@pytest.mark.parametrize("address", ["off", "local", "auto", "ray-head.svc:6379", "[::1]:6379"])
def test_a_well_formed_address_passes(address):
    assert check_address(address) == []


def test_the_option_comes_before_ray_address_and_that_before_a_private_ray(monkeypatch):
    assert resolve(None) == "local"
    monkeypatch.setenv("RAY_ADDRESS", "head:6379")
    given = [None, "auto", "off", "local", "other:1"]
    assert list(map(resolve, given)) == ["head:6379", "head:6379", "off", "local", "other:1"]
    monkeypatch.setenv("RAY_ADDRESS", "http://head:8265")
    (fault,) = check_address(None)
    assert fault.place == "RAY_ADDRESS"
    assert "ray job submit" in fault.message
