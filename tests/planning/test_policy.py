"""A new policy needs one file."""

import subprocess
import sys
from pathlib import Path

from scsim.model.settings import POLICY_NAMES, Settings
from scsim.planning.planner import POLICIES


def test_a_problem_file_can_name_each_policy_and_knows_whether_it_reacts():
    assert list(POLICIES) == POLICY_NAMES
    assert all(Settings(policy=name).reacts == each.reacts for name, each in POLICIES.items())


def test_a_new_policy_needs_only_its_own_file():
    code = "import pytest, tests.planning.last_demand as t; exit(pytest.main(['-q', t.__file__]))"
    root = Path(__file__).parents[2]
    done = subprocess.run([sys.executable, "-c", code], cwd=root, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
