"""Saved progress of a run: named stages of plain arrays, in one versioned file without pickle."""

import time
import zlib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import scsim
from scsim.errors import Fault, InputError
from scsim.files import remove, replacing

FORMAT_VERSION = 1
SECONDS_BETWEEN_SAVES = 10.0

Arrays = Mapping[str, NDArray[Any]]


class Checkpoint:
    """Where each stage of a run keeps its latest state. With no path it keeps nothing."""

    def __init__(self, path: Path | None = None, fingerprint: str = "", resume: bool = False):
        self.path = path
        self._fingerprint = fingerprint
        self._restored: dict[str, dict[str, NDArray[Any]]] = {}
        self._latest: dict[str, Callable[[], Arrays]] = {}
        self._saved_at = time.monotonic()
        if resume and path is not None and path.exists():
            self._restored = _read(path, fingerprint)

    @property
    def resumed(self) -> bool:
        return bool(self._restored)

    def restored(self, stage: str) -> Arrays | None:
        """What an earlier run saved for this stage, if it got that far."""
        return self._restored.get(stage)

    def record(self, stage: str, pack: Callable[[], Arrays]) -> None:
        """Note a stage's state, and save if it is time. `pack` is called only when saving, so
        it must close over values that no longer change."""
        self._latest[stage] = pack
        if time.monotonic() - self._saved_at >= SECONDS_BETWEEN_SAVES:
            self.save()

    def save(self) -> None:
        if self.path is None or not self._latest:
            return
        stages = {**self._restored, **{stage: pack() for stage, pack in self._latest.items()}}
        arrays: dict[str, Any] = {
            f"{stage}/{name}": array
            for stage, named in stages.items()
            for name, array in named.items()
        }
        arrays |= {
            "format_version": FORMAT_VERSION,
            "scsim_version": scsim.__version__,
            "fingerprint": self._fingerprint,
        }
        with replacing(self.path) as draft, draft.open("wb") as file:
            np.savez(file, allow_pickle=False, checksum=_checksum(arrays), **arrays)
        self._saved_at = time.monotonic()

    def remove(self) -> None:
        if self.path is not None:
            remove(self.path)


def _checksum(arrays: Mapping[str, Any]) -> int:
    """The archive's own checks miss an entry that is dropped from its index or cut short."""
    checksum = 0
    for name in sorted(arrays):
        array = np.asarray(arrays[name])
        checksum = zlib.crc32(f"{name}{array.dtype.str}{array.shape}".encode(), checksum)
        checksum = zlib.crc32(array.tobytes(), checksum)
    return checksum


def _read(path: Path, fingerprint: str) -> dict[str, dict[str, NDArray[Any]]]:
    def refuse(reason: str) -> InputError:
        return InputError(Fault(str(path), f"{reason} It was left in place."))

    damaged = "this checkpoint is damaged. Move or delete it to start afresh."
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
            arrays = dict(archive)
        version = int(arrays["format_version"])
    except PermissionError as error:
        raise refuse("this checkpoint may not be read. Change its permissions.") from error
    except Exception as error:  # damage can surface as nearly any kind
        raise refuse(damaged) from error
    if version > FORMAT_VERSION:
        raise refuse("a newer scsim wrote this checkpoint. Upgrade scsim to resume it.")
    if str(arrays.pop("checksum", None)) != str(_checksum(arrays)):
        raise refuse(damaged)
    del arrays["format_version"]
    if (writer := str(arrays.pop("scsim_version"))) != scsim.__version__:
        raise refuse(
            f"scsim {writer} wrote this checkpoint, and this is {scsim.__version__}. Resume with "
            "that version, or move or delete it to start afresh."
        )
    if str(arrays.pop("fingerprint")) != fingerprint:
        raise refuse(
            "this checkpoint belongs to another problem, seed or settings. Resume with those, "
            "or move or delete it to start afresh."
        )
    stages: dict[str, dict[str, NDArray[Any]]] = {}
    for key, array in arrays.items():
        stage, _, name = key.partition("/")
        stages.setdefault(stage, {})[name] = array
    return stages
