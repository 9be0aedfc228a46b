"""scsim outside the checkout. It borrows this environment's dependencies, so needs no network."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import scsim

CHECKOUT = Path(__file__).parents[1]
PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
OFFLINE = ["--no-deps", "--no-index", "--no-build-isolation"]
NOT_SOURCE = shutil.ignore_patterns("__pycache__")


def files_of(package):
    files = (path for path in package.rglob("*") if "__pycache__" not in path.parts)
    return {path.relative_to(package) for path in files if path.is_file()}


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    folder = tmp_path_factory.mktemp("source")
    for name in ("scsim", "cli", "configs"):
        shutil.copytree(CHECKOUT / name, folder / name, ignore=NOT_SOURCE)
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(CHECKOUT / name, folder)
    return folder


@pytest.fixture(scope="module")
def from_wheel(source, tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    subprocess.run([*PIP, "wheel", *OFFLINE, "--wheel-dir", folder, source], check=True)
    (wheel,) = folder.glob("*.whl")
    subprocess.run([*PIP, "install", *OFFLINE, "--target", folder / "site", wheel], check=True)
    return folder / "site"


def test_the_wheel_holds_every_file_of_the_package(from_wheel):
    expected = files_of(CHECKOUT / "scsim")
    expected |= {
        name / path for name in map(Path, ["cli", "configs"]) for path in files_of(CHECKOUT / name)
    }
    assert files_of(from_wheel / "scsim") == expected


def test_the_installed_command_runs_sanitiser_where_no_kernel_can_be_cached(from_wheel, tmp_path):
    for package in from_wheel.rglob("__init__.py"):  # a file in the way stops even root
        shutil.rmtree(package.with_name("__pycache__"), ignore_errors=True)
        package.with_name("__pycache__").touch()
    environment = os.environ | {"PYTHONPATH": str(from_wheel), "XDG_CACHE_HOME": os.devnull}
    environment.pop("NUMBA_CACHE_DIR", None)

    def output(*words):
        return subprocess.check_output(words, cwd=tmp_path, env=environment, text=True)

    assert str(from_wheel) in output(sys.executable, "-c", "import scsim; print(scsim.__file__)")
    assert "optimal plan" in output(from_wheel / "bin/scsim", "run", "sanitiser", "--ray", "off")
    assert scsim.open_result(tmp_path / "result.nc").equals(scsim.run("sanitiser", ray="off"))


@pytest.mark.skipif(not shutil.which("git"), reason="git is not installed")
def test_a_git_url_installs_the_same_files(source, from_wheel, tmp_path):
    git = ["git", "-C", source, "-c", "user.name=test", "-c", "user.email=test@example.org"]
    shutil.copy(CHECKOUT / ".gitignore", source)
    for words in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "--message=scsim"]):
        subprocess.run([*git, *words], check=True, capture_output=True)
    url = f"git+{source.as_uri()}"
    subprocess.run([*PIP, "install", *OFFLINE, "--target", tmp_path, url], check=True)
    assert files_of(tmp_path / "scsim") == files_of(from_wheel / "scsim")
