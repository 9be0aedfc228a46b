"""Work that cannot fit in memory is refused at the start, and the remedy that is named works."""

import re
import sys
from types import SimpleNamespace

import psutil
import pytest

import scsim
from analysis.ranges import write_range
from scsim.cluster import memory as machine
from scsim.validation import batches
from scsim.workflow import memory

MB = 10**6


@pytest.fixture(scope="module")
def problem(tmp_path_factory):
    return scsim.load(write_range(tmp_path_factory.mktemp("range"), 120))


def refusal(monkeypatch, room, work, *arguments, **options):
    monkeypatch.setattr(memory, "memory_at_hand", lambda: room)
    with pytest.raises(scsim.InputError) as caught:
        work(*arguments, **options)
    return str(caught.value)


@pytest.mark.parametrize("work", [scsim.run, scsim.stress])
def test_a_problem_is_refused_with_its_size(problem, monkeypatch, work):
    said = refusal(monkeypatch, MB, work, problem, ray="off")
    assert "120 products at sites, 13 periods and 1,000 validation scenarios need at least" in said
    assert "Plan fewer periods" in said


def test_the_number_of_scenarios_that_is_named_fits(monkeypatch):
    result = scsim.run("sanitiser", overrides={"search.solver": "exact"}, ray="off")
    said = refusal(monkeypatch, 100 * MB, scsim.validate, result, scenarios=10**7, ray="off")
    (count,) = map(int, re.findall(r"scenarios.validation=(\d+)", said))
    assert 20 * MB < scsim.validate(result, scenarios=count, ray="off").nbytes < 100 * MB


def test_stored_scenarios_count(problem, monkeypatch):
    asked = scsim.load(problem, {"scenarios.store": True, "scenarios.validation": 100_000})
    said = refusal(monkeypatch, 1000 * MB, memory.check_memory, asked, "off")
    assert "Leave out scenarios.store, which takes 3.7 GB" in said  # 360 series × 13 × 100,000 × 8


def test_only_workers_on_this_machine_count(problem, monkeypatch):
    monkeypatch.setattr(batches, "BATCH", 100)
    monkeypatch.setattr(memory, "local_cpus", lambda: 16)
    said = refusal(monkeypatch, 1000 * MB, memory.check_memory, problem, "local")
    assert "with 16 workers, and 1.00 GB is free. Use --ray off" in said
    for elsewhere in ("off", "head:6379"):
        memory.check_memory(problem, elsewhere)  # it only reckons, and joins nothing


@pytest.mark.skipif(sys.platform != "linux", reason="cgroups")
@pytest.mark.parametrize(
    ("own", "folder", "names", "limit", "left"),
    [
        ("0::/job/step", "job", ("max", "current", "file"), 900, 600),
        ("0::/", "", ("max", "current", "file"), "max", 5000),
        ("4:memory:/a", "memory", ("limit_in_bytes", "usage_in_bytes", "total_cache"), 700, 400),
    ],
)
def test_a_container_leaves_its_limit_less_what_is_not_cache(
    tmp_path, monkeypatch, own, folder, names, limit, left
):
    (group := tmp_path / folder).mkdir(exist_ok=True)
    (group / f"memory.{names[0]}").write_text(f"{limit}\n")
    (group / f"memory.{names[1]}").write_text("500\n")
    (group / "memory.stat").write_text(f"anon 300\n{names[2]} 200\n")
    (tmp_path / "own").write_text(f"{own}\n")
    monkeypatch.setattr(machine, "CGROUPS", tmp_path)
    monkeypatch.setattr(machine, "OWN_CGROUPS", tmp_path / "own")
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=5000))
    monkeypatch.setattr(psutil, "swap_memory", lambda: SimpleNamespace(free=0))
    assert machine.memory_at_hand() == left
