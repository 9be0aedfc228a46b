import shutil
from pathlib import Path

import pytest


@pytest.fixture
def released(tmp_path, monkeypatch):
    """Work in a copy of what release 0.1.0 stored."""
    folder = shutil.copytree(Path(__file__).parent / "format-1", tmp_path / "format-1")
    monkeypatch.chdir(folder)
    return folder
