"""A head and two worker nodes, each with one CPU."""

import shutil
import sys
from contextlib import closing

import pytest

import scsim
from analysis.ranges import write_range
from tests.cluster.commands import HELD, PATIENT, RUN, SCSIM, SEARCH, assert_same_bits, settings
from tests.cluster.nodes import CHECKOUT, RAY, Cluster, kill, wait_until

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs several loopback addresses")


@pytest.fixture(scope="module")
def three_nodes(expected):
    with closing(Cluster(cpus=1, dashboard=True)) as cluster:
        cluster.add_node()
        cluster.add_node()
        yield cluster


@pytest.fixture
def cluster(three_nodes):
    yield three_nodes
    wait_until(lambda: not three_nodes.workers(), "the run to give its workers back")


@pytest.fixture
def on_cluster(cluster, start):
    return lambda *arguments, **options: start(
        *arguments, f"--ray={cluster.address}", **cluster.joining, **options
    )


def test_three_nodes_equal_ray_off_and_need_no_file_of_the_problem(on_cluster, tmp_path, expected):
    files = shutil.copytree(CHECKOUT / "configs/examples/sanitiser", tmp_path / "files")
    run = on_cluster(*PATIENT, "run", "files/sanitiser.yaml", *settings())
    run.wait_for(lambda: "Preparing" in run.log.read_text(), "the problem is read")
    shutil.rmtree(files)
    result = run.release().result()
    assert_same_bits(result, expected)
    assert (result.workers, result.nodes, result.retries) == (3, 3, 0)


def test_a_submitted_job_equals_ray_off(cluster, start, tmp_path, expected):
    shutil.copytree(CHECKOUT / "configs/examples/sanitiser", tmp_path / "files")
    submit = [*RAY, "job", "submit", f"--address={cluster.dashboard}", "--working-dir=files"]
    output = f"--output={tmp_path / 'result.nc'}"
    job = start(*submit, "--", "scsim", "run", "sanitiser.yaml", *settings(), output)
    assert_same_bits(job.result(), expected)
    assert "Joining Ray" in job.output.read_text()


def test_a_connected_ray_is_used_and_stays_connected(cluster, start, expected):
    script = f"""
import ray, scsim

ray.init({cluster.address!r})
problem, stages = scsim.load("sanitiser", dict(search={SEARCH})), set()
result = scsim.run(problem, progress=lambda stage, *_: stages.add(stage))
assert "Joining Ray" in stages and "Starting Ray" not in stages, stages
assert ray.get(ray.remote(lambda: 7).remote()) == 7
scsim.save(result, "result.nc")
"""
    assert_same_bits(start(sys.executable, "-c", script, **cluster.joining).result(), expected)


def test_a_large_validation_finds_the_cluster_by_auto(cluster, start, without_ray):
    # With this file, `auto` can find no other Ray that runs on the machine.
    assert (cluster.folder / "ray/ray_current_cluster").read_text().strip() == cluster.address
    validate = ["validate", str(without_ray.folder / "result.nc"), "--scenarios=1500000"]
    on = start(*PATIENT, *validate, "-o", "result.nc", "--ray=auto", **cluster.joining)
    off = start(*SCSIM, *validate, "-o", "result.nc", "--ray=off", folder="off")
    result = on.result()
    assert_same_bits(result, off.result())
    assert (result.sizes["scenario"], result.nodes) == (1_500_000, 3)


def test_the_time_limit_ends_an_endless_search_at_ray_address(cluster, start):
    endless = settings(evaluations=10**12, time_limit=1)
    run = start(
        *SCSIM, "run", "sanitiser", *endless, RAY_ADDRESS=cluster.address, **cluster.joining
    )
    result = run.result()
    assert "Joining Ray" in run.log.read_text()
    assert result.timed_out
    assert "search.time_limit" in run.output.read_text()
    assert result.status == "feasible"
    assert result.realised_profit.notnull().all()


@pytest.mark.parametrize(
    ("key", "goal"), [("reliability.joint", 0.9), ("objective", "expected"), ("objective", "cvar")]
)
def test_every_goal_gives_the_same_numbers_with_and_without_ray(on_cluster, key, goal):
    """On a fresh checkout this also sets kernels just compiled against those from the cache."""
    problem = scsim.load("paper-3x2x5x2x4", {key: goal, "search": SEARCH | {"evaluations": 4000}})
    here = scsim.run(problem, ray="off")
    run = on_cluster(
        *SCSIM, "run", problem.name, f"--set={key}={goal}", *settings(evaluations=4000)
    )
    assert_same_bits(run.result(), here)
    assert "Joining Ray" in run.log.read_text()


@pytest.mark.parametrize(
    ("callers", "call"),
    [
        ("[ray.remote(run)] * 3", "caller.remote()"),
        ("[ray.remote(num_cpus=1)(Planner).remote() for _ in range(3)]", "caller.run.remote()"),
    ],
    ids=["tasks", "actors"],
)
def test_runs_inside_ray_finish_though_their_callers_hold_every_cpu(
    cluster, start, tmp_path, expected, callers, call
):
    script = f"""
import os, pathlib, time, ray, scsim

def run(_=None):
    folder = pathlib.Path({str(tmp_path)!r})
    (folder / f"caller-{{os.getpid()}}").touch()
    while len(list(folder.glob("caller-*"))) < 3:
        time.sleep(0.05)
    return scsim.run("sanitiser", overrides=dict(search={SEARCH}))

ray.init({cluster.address!r})
Planner = type("Planner", (), dict(run=run))
callers = {callers}
results = ray.get([{call} for caller in callers])
assert all(result.equals(results[0]) for result in results)
scsim.save(results[0], "result.nc")
"""
    assert_same_bits(start(sys.executable, "-c", script, **cluster.joining).result(), expected)


def test_a_wrong_token_is_named(on_cluster):
    assert "token" in on_cluster(*SCSIM, *RUN, RAY_AUTH_TOKEN="0" * 64).error()


def test_a_killed_worker_and_a_hung_one_change_nothing(cluster, on_cluster, expected):
    run = on_cluster(*HELD, *RUN).held()
    wait_until(lambda: len(cluster.workers()) == 3, "a worker on every node")
    killed, hung, _ = cluster.workers()
    kill([killed])
    hung.suspend()
    result = run.release(shorten="warm_seconds").result()
    assert_same_bits(result, expected)
    assert result.retries >= 1


def test_a_range_is_the_same_after_a_kill_and_on_a_cluster_that_loses_a_node(
    cluster, on_cluster, start, tmp_path
):
    words = "run", str(write_range(tmp_path / "range", 40, periods=5)), "--set=search.evaluations=1"
    start(*HELD, *words, "--ray=off", folder="off").held().close()
    resumed = start(*HELD, *words, "--ray=off", "--resume", folder="off")
    run = on_cluster(*HELD, *words).held()
    wait_until(lambda: len(cluster.workers()) == 3, "a worker on every node")
    cluster.nodes[-1].kill()
    result = run.release(shorten="warm_seconds").result()
    cluster.add_node()
    assert_same_bits(result, resumed.release().result())
    assert "Resuming" in resumed.log.read_text()
    assert result.nodes == 3


def test_a_killed_node_changes_nothing(cluster, on_cluster, expected):
    """It comes last, since the cluster does not get the node back."""
    run = on_cluster(*HELD, *RUN).held()
    wait_until(lambda: len(cluster.workers()) == 3, "a worker on every node")
    cluster.nodes[-1].kill()
    result = run.release(shorten="warm_seconds").result()
    assert_same_bits(result, expected)
    assert result.retries >= 1
