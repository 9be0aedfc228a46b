import os
import subprocess
import sys

import psutil
import pytest

import scsim
from scsim.workflow import compiling

SAME_TYPES = """
import scsim
from scsim.uncertainty.draws import draw
from scsim.workflow import compiling

kernels = compiling.differentiate, compiling.play_and_note, draw
compiling._compile(["differentiate"])
print([len(kernel.signatures) for kernel in kernels])
quick = {"search.evaluations": 1, "scenarios": {"validation": 10, "hindsight": 0}}
scsim.run("bikes", overrides=quick | {"policy": "rules", "correlation.common": 0.3}, ray="off")
print([len(kernel.signatures) for kernel in kernels])
"""


def test_what_is_compiled_ahead_is_what_a_run_on_another_network_needs():
    said = subprocess.check_output([sys.executable, "-c", SAME_TYPES], text=True)
    assert said.splitlines() == ["[1, 1, 1]"] * 2


@pytest.mark.parametrize(
    ("missing", "ray", "cpus", "helpers"),
    [(True, None, 2, 1), (False, None, 2, 0), (True, "off", 2, 0), (True, None, 1, 0)],
)
def test_a_helper_needs_work_and_a_core_and_ends_with_the_run(
    monkeypatch, missing, ray, cpus, helpers
):
    def running():
        return sum(compiling.__name__ in child.cmdline() for child in psutil.Process().children())

    monkeypatch.setattr(compiling, "awaits_cache", lambda kernel: missing)
    monkeypatch.setattr(compiling, "local_cpus", lambda: cpus)
    with compiling.compiling_ahead(scsim.load("sanitiser"), ray):
        assert running() == helpers
    assert running() == 0


def test_a_kernel_awaits_its_cache_until_any_process_has_compiled_it(tmp_path):
    (tmp_path / "twice.py").write_text(
        "from scsim.jit import awaits_cache, kernel\n"
        "@kernel\ndef twice(x):\n    return 2 * x\n"
        "print(awaits_cache(twice), twice(1), awaits_cache(twice))"
    )
    command = [sys.executable, "-c", "import twice"]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    said = [subprocess.check_output(command, cwd=tmp_path, env=environment) for _ in range(2)]
    assert [line.split() for line in said] == [
        [b"True", b"2", b"False"],
        [b"False", b"2", b"False"],
    ]
