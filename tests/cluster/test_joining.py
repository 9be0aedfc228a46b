"""A head without a CPU, whose nodes come and go; and addresses that will not do."""

import os
import shutil
import socket
import sys
import time
from contextlib import closing

import pytest

import scsim
from scsim.cluster.addresses import check_address, resolve
from scsim.cluster.batches import CallLimits
from scsim.cluster.connect import connect
from scsim.execution import gather
from scsim.planning.programme.highs import Model, Programme
from scsim.workflow.sweep import swept
from scsim.workflow.sweeps.cases import designed
from tests.cluster.commands import HELD, RUN, SCSIM, SEARCH, assert_same_bits
from tests.cluster.nodes import CHECKOUT, Cluster, wait_until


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


@pytest.fixture
def joined(cluster, monkeypatch):
    """For a driver in this process."""
    for name, value in cluster.joining.items():
        monkeypatch.setenv(name, value)
    return cluster


def test_a_run_says_that_it_waits_for_a_cpu_and_outlives_its_only_node(cluster, start, expected):
    run = start(*HELD, *RUN, f"--ray={cluster.address}", **cluster.joining)
    run.wait_for(lambda: "Waiting for a free CPU" in run.log.read_text(), "it says so")
    first = cluster.add_node()
    run.held()
    first.kill()
    cluster.add_node()
    result = run.release(shorten="warm_seconds").result()
    assert_same_bits(result, expected)
    assert result.nodes == 2
    assert result.retries >= 1


def test_a_node_that_joins_shares_the_work(joined):
    cluster = joined
    cluster.add_node(NODE_NAME="early")
    with connect(cluster.address) as executor:

        def nodes_at_work():
            return set(gather(executor, lambda *_: os.environ["NODE_NAME"], None, range(4)))

        assert nodes_at_work() == {"early"}
        cluster.add_node(NODE_NAME="late")
        wait_until(lambda: nodes_at_work() == {"early", "late"}, "both nodes to work")
        assert (executor.usage().workers, executor.usage().nodes) == (2, 2)


def test_a_sweep_uses_the_clusters_cpus_and_highs_only_its_workers(joined, monkeypatch):
    def threads_of_highs(*_):
        programme = Programme()
        programme.add(programme.rows([0.0], [1.0]), programme.columns([1.0], [1.0]))
        return Model(programme)._highs.getOptionValue("threads")[1]

    monkeypatch.setattr(os, "cpu_count", lambda: 2)
    monkeypatch.setattr("scsim.cluster.executor.LIMITS", CallLimits(600, 600, 600))
    joined.add_node(cpus=4)
    problem = scsim.load("sanitiser", {"search": SEARCH | {"evaluations": 400}})
    with connect(joined.address) as executor:
        assert swept(designed(problem, {}, None, 2, []), executor).workers == 4  # for two cases
        assert gather(executor, threads_of_highs, None, range(4)) == [1] * 4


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
        assert f"{host} needs scsim {scsim.__version__} (code " in message
        assert f") and {has}" in message


def test_a_node_with_other_code_of_this_version_is_named(cluster, start, tmp_path):
    package = tmp_path / "packages/scsim"
    shutil.copytree(CHECKOUT / "scsim", package, ignore=shutil.ignore_patterns("__pycache__"))
    cluster.add_node(PYTHONPATH=str(package.parent))
    script = f"""
from scsim.cluster.connect import connect
from scsim.execution import gather

with connect({cluster.address!r}) as executor:
    print(*gather(executor, lambda *_: __import__("scsim").__file__, None, [0]))
"""
    same = start(sys.executable, "-c", script, **cluster.joining)
    same.ends_with(0)
    assert same.output.read_text().startswith(str(package))

    with (package / "search/island.py").open("a") as file:
        file.write("REBUILT = True\n")
    message = start(*SCSIM, *RUN, f"--ray={cluster.address}", **cluster.joining).error()
    assert f"{cluster.nodes[-1].host} needs scsim {scsim.__version__} (code " in message
    assert f"and has {scsim.__version__} (code " in message


def test_slow_work_is_copied_beside_its_worker_and_never_to_the_head(joined, tmp_path, monkeypatch):
    def slow(_, item):
        (tmp_path / f"{os.environ.get('NODE_NAME', 'head')}-{os.getpid()}").touch()
        while len(list(tmp_path.iterdir())) < 2:  # until a copy runs
            time.sleep(0.05)

    monkeypatch.setattr("scsim.cluster.executor.LIMITS", CallLimits(0.1, 0.1))
    joined.add_node(NODE_NAME="node")
    with connect(joined.address) as executor:
        gather(executor, slow, None, [0])
    assert {file.name.split("-")[0] for file in tmp_path.iterdir()} == {"node"}


def test_a_lost_head_leaves_a_checkpoint_that_resumes_without_ray(cluster, start, expected):
    """It comes last of those that need the head."""
    cluster.add_node()
    run = start(*HELD, *RUN, f"--ray={cluster.address}", **cluster.joining).held()
    for node in cluster.nodes:
        node.kill()
    earlier = run.checkpoint.read_bytes()
    assert "--resume" in run.release(shorten="SILENT_SECONDS").error()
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
