"""The memory that this process may still take."""

import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

from scsim.cluster.private import CGROUPS

OWN_CGROUPS = Path("/proc/self/cgroup")
# For each version of cgroups: its folder, its limit, its use, and the cache that is part of that.
_FILES = (
    ("", "memory.max", "memory.current", "file"),
    ("memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_cache"),
)


def memory_at_hand() -> int:
    """In bytes, with swap, and within the limit of a container or of a Slurm job."""
    memory = psutil.virtual_memory()
    if sys.platform != "linux":  # these make room by compressing, and by growing their swap
        return int(memory.total)
    return int(min([memory.available, *_left_in_cgroups()]) + psutil.swap_memory().free)


def _left_in_cgroups() -> Iterator[int]:
    """Of the group that this process is in, and of each above it."""
    groups = {Path()}
    with suppress(OSError):
        for line in OWN_CGROUPS.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if controllers in ("", "memory"):
                own = Path(path.lstrip("/"))
                groups |= {own, *own.parents}
    for top, limit, use, cache in _FILES:
        for folder in (CGROUPS / top / group for group in groups):
            with suppress(OSError, ValueError, KeyError):  # no limit is "max"
                most, used = (int((folder / name).read_text()) for name in (limit, use))
                parts = dict(map(str.split, (folder / "memory.stat").read_text().splitlines()))
                yield max(most - used + int(parts[cache]), 0)
