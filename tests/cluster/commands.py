"""Running the real `scsim` command in a folder of its own."""

import os
import subprocess
import sys
from pathlib import Path

import psutil
import xarray as xr

from scsim.files import replacing
from tests.cluster.nodes import family, kill, titled, wait_until

SCSIM = [sys.executable, "-m", "scsim.cli"]
HELD = [sys.executable, "-P", str(Path(__file__).with_name("held.py"))]
PATIENT = [*HELD, "--patient"]
# Some dozens of quick epochs, and nothing that depends on the clock.
SEARCH = {"islands": 4, "population": 20, "evaluations": 16_000, "bound_time": 0}


def settings(**changes) -> list[str]:
    return [f"--set=search.{key}={value}" for key, value in (SEARCH | changes).items()]


RUN = ["run", "sanitiser", *settings()]


class Command:
    def __init__(self, folder: Path, arguments: list[str], **environment: str) -> None:
        self.folder, self.log, self.output = folder, folder / "stderr.txt", folder / "stdout.txt"
        self.checkpoint = folder / "result.nc.checkpoint"
        folder.mkdir(exist_ok=True)
        with self.log.open("w") as errors, self.output.open("w") as output:
            self.process = subprocess.Popen(
                arguments, cwd=folder, env=os.environ | environment, stdout=output, stderr=errors
            )

    def wait_for(self, condition, what: str):
        def happened():
            ended = self.process.poll() is not None
            found = condition()
            assert found or not ended, f"it ended before {what}:\n{self.log.read_text()}"
            return found

        return wait_until(happened, what)

    def held(self) -> "Command":
        self.wait_for((self.folder / "held").exists, "the hold")
        return self

    def release(self, shorten: str = "") -> "Command":
        with replacing(self.folder / "go") as draft:
            draft.write_text(shorten)
        return self

    def ends_with(self, code: int) -> str:
        """Wait for the exit code, and return what was said on standard error."""
        wait_until(lambda: self.process.poll() is not None, "the command to end")
        said = self.log.read_text()
        assert self.process.returncode == code, said
        assert "Traceback" not in said, said
        return said

    def error(self, code: int = 1) -> str:
        """The one message that it fails with."""
        said = self.ends_with(code)
        assert said.count("Error") == 1, said
        assert said.splitlines()[-1].startswith("Error: "), said
        return said.splitlines()[-1]

    def result(self) -> xr.Dataset:
        self.ends_with(0)
        assert not self.checkpoint.exists()
        return xr.load_dataset(self.folder / "result.nc")

    def family(self) -> list[psutil.Process]:
        return family(self.process.pid)

    def workers(self) -> list[psutil.Process]:
        return titled(self.family(), "ray::Worker")

    def close(self) -> None:
        if self.process.poll() is None:
            kill([*self.family(), psutil.Process(self.process.pid)])
            self.process.wait()


def assert_same_bits(result: xr.Dataset, expected: xr.Dataset) -> None:
    xr.testing.assert_equal(result, expected)
    for name, variable in expected.data_vars.items():
        if variable.dtype.kind == "f":  # equality would let -0.0 pass for 0.0
            assert result[name].values.tobytes() == variable.values.tobytes(), name
