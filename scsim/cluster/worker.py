"""The Ray actor. It is sent by value and imports little, so it runs on a node without scsim."""

import hashlib
import importlib
import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

# Every worker has one CPU, so libraries that would start a thread for each core are held to one.
ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"), "1"
)


def installed() -> str:
    """This process's scsim: its version and a digest of its code, or why there is none."""
    try:
        scsim = importlib.import_module("scsim")
    except Exception as error:
        return f"none ({error})"
    folder, digest = Path(str(scsim.__file__)).parent, hashlib.sha256()
    for name in sorted(path.relative_to(folder).as_posix() for path in folder.rglob("[!.]*.py")):
        if not name.startswith(("cli/", "configs/")) and "/." not in f"/{name}":  # as in a checkout
            digest.update(name.encode() + (folder / name).read_bytes().replace(b"\r\n", b"\n"))
    return f"{scsim.__version__} (code {digest.hexdigest()[:8]})"


class Worker:
    """One that Ray has restarted fails every `run` until its node is checked by `start` again."""

    def start(self, folders: list[str], home_and_cwd: list[str]) -> tuple[str, str, str]:
        """Return this node's id, its address, and its scsim."""
        import ray

        for name, value in ONE_THREAD.items():
            os.environ.setdefault(name, value)
        if home_and_cwd:  # a private Ray's tasks see what the user sees
            os.environ["HOME"] = os.environ["USERPROFILE"] = home_and_cwd[0]
            with suppress(OSError):
                os.chdir(home_and_cwd[1])
        scsim = installed()
        # Modules beside the user's script are found wherever the nodes share its disk.
        sys.path += [folder for folder in folders if folder not in sys.path]
        with suppress(Exception):  # another scsim, which the pool refuses
            self.runner = importlib.import_module("scsim.cluster.batches").Runner()
        address = ray.util.get_node_ip_address()  # type: ignore[no-untyped-call]
        return ray.get_runtime_context().get_node_id(), address, scsim

    def run(self, task: bytes, context: bytes | None, items: list[bytes]) -> Any:
        return self.runner.run(task, context, items)
