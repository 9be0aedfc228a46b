import shutil
from pathlib import Path

import pytest


@pytest.fixture
def released(tmp_path, monkeypatch, request):
    """Work in a copy of what a release stored: 0.1.0, unless the test names another folder."""
    name = getattr(request, "param", "format-1")
    folder = shutil.copytree(Path(__file__).parent / name, tmp_path / name)
    monkeypatch.chdir(folder)
    return folder
