"""The Ray actor. It is sent by value and imports little, so it runs on a node without scsim."""

import importlib
import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

# Every worker has one CPU, so libraries that would start a thread for each core are held to one.
ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"), "1"
)


class Worker:
    """Keeps one context, and runs batches with it."""

    def __init__(self) -> None:
        self.runner: Any = None

    def start(
        self, folders: Sequence[str], home: str | None, cwd: str | None
    ) -> tuple[str, str, str]:
        """Return this node's id, its address, and its scsim: a version, or why there is none."""
        import ray

        for name, value in ONE_THREAD.items():
            os.environ.setdefault(name, value)
        if home is not None and cwd is not None:  # a private Ray's tasks see what the user sees
            os.environ["HOME"] = os.environ["USERPROFILE"] = home
            with suppress(OSError):
                os.chdir(cwd)
        address = ray.util.get_node_ip_address()  # type: ignore[no-untyped-call]
        node = ray.get_runtime_context().get_node_id(), address
        try:
            version = importlib.import_module("scsim").__version__
        except Exception as error:
            return *node, f"none ({error})"
        # Modules beside the user's script are found wherever the nodes share its disk.
        sys.path += [folder for folder in folders if folder not in sys.path]
        return *node, version

    def run(self, batch: bytes, context: bytes | None) -> bytes:
        """`context` is None if it is the same as last time."""
        if context is not None:
            self.runner = importlib.import_module("scsim.cluster.batches").Runner(context)
        reply: bytes = self.runner.run(batch)
        return reply
