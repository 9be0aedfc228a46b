"""Saved progress of a run: named stages of plain arrays, in one versioned file without pickle.

Another version of scsim may lay a stage out differently, or score it differently. So a stage that
it wrote comes back only through a `carry` function, and is otherwise done again.
"""

import json
import time
import zlib
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import scsim
from scsim.errors import Fault, InputError
from scsim.files import of_another_kind, remove, replacing

FORMAT_VERSION = 1
SECONDS_BETWEEN_SAVES = 10.0

Arrays = Mapping[str, NDArray[Any]]
# Fits a stage of another version to this one. It returns None, or raises, if it cannot.
Carry = Callable[[Arrays], Arrays | None]

SWEEP_SIGNATURE = b"scsim-sweep"  # a sweep keeps a journal instead, which opens with this

_ORIGIN = "origin"  # no stage: which versions had a hand in the others, and what was dropped


def across_versions(versions: Iterable[str]) -> str:
    """What a run says once it has taken over the work of other versions."""
    return (
        f"This was resumed from a checkpoint of scsim {' and '.join(versions)}, so it is not "
        f"promised to equal an unbroken run of scsim {scsim.__version__} bit for bit."
    )


def in_the_way(path: Path, work: str) -> list[Fault]:
    """Why `work` cannot start afresh with its checkpoint there. It is "run", "stress test",
    "sweep" or "minimisation"."""

    def kind_of(file: Path) -> str:
        with file.open("rb") as opened:
            if SWEEP_SIGNATURE.startswith(opened.read(len(SWEEP_SIGNATURE))):
                return "the checkpoint of a sweep"
            opened.seek(0)
            try:
                with np.load(opened, allow_pickle=False) as archive:
                    str(archive["fingerprint"])
                    origin = json.loads(str(archive.get(f"{_ORIGIN}/json", "{}")))
                    # Releases before 0.3.0 did not say whose it is.
                    guess = "stress test" if "outages/rows" in archive else "run"
            except Exception:  # another kind of file can surface as nearly any
                return ""
        return f"the checkpoint of a {origin.get('work', guess)}"

    return of_another_kind(path, f"the checkpoint of a {work}", kind_of)


class Checkpoint:
    """Where each stage of a run keeps its latest state. With no path it keeps nothing.

    `formerly` gives the fingerprint that release 0.1.0 gave to the same work, if it could do it.
    """

    def __init__(
        self,
        path: Path | None = None,
        fingerprint: str = "",
        resume: bool = False,
        formerly: Callable[[], str | None] = lambda: None,
        work: str = "run",
    ) -> None:
        self.path, self._work = path, work
        self._fingerprint = fingerprint
        self._restored: dict[str, Arrays] = {}
        self._writers: dict[str, str] = {}  # the version that wrote each restored stage
        self._versions: set[str] = set()
        self._dropped: list[str] = []
        self._latest: dict[str, Callable[[], Arrays]] = {}
        self._saved_at = time.monotonic()
        if resume and path is not None and path.exists():
            writer, self._restored = _read(path, fingerprint, formerly)
            origin = json.loads(str(self._restored.pop(_ORIGIN, {}).get("json", "{}")))
            self._writers = dict.fromkeys(self._restored, writer) | origin.get("writers", {})
            self._versions = {writer, *origin.get("versions", ())}
            self._dropped = origin.get("dropped", [])

    @property
    def resumed(self) -> bool:
        return bool(self._restored)

    @property
    def notes(self) -> tuple[str, ...]:
        """For the result. There are none unless another version had a hand in it."""
        if not (others := sorted(self._versions - {scsim.__version__})):
            return ()
        dropped = (
            f"The checkpoint's stage '{stage}' does not fit this version, so it was done again."
            for stage in self._dropped
        )
        return across_versions(others), *dropped

    def restored(self, stage: str, carry: Carry = lambda arrays: None) -> Arrays | None:
        """What an earlier run saved for this stage, if it got that far and that is of use."""
        if self._writers.get(stage, scsim.__version__) != scsim.__version__:
            try:
                carried = carry(self._restored[stage])
            except (LookupError, TypeError, ValueError):  # an array is missing, or of another shape
                carried = None
            del self._restored[stage], self._writers[stage]
            if carried is None:
                self._dropped.append(stage)
            else:
                self._restored[stage] = carried
        return self._restored.get(stage)

    def record(self, stage: str, pack: Callable[[], Arrays]) -> None:
        """Note a stage's state, and save if it is time. `pack` is called only when saving, so
        it must close over values that no longer change."""
        self._latest[stage] = pack
        if time.monotonic() - self._saved_at >= SECONDS_BETWEEN_SAVES:
            self.save()

    def within(self, name: str) -> "Checkpoint":
        """For one of several pieces of work that each have stages of the same names."""
        return _Section(self, name)

    def save(self) -> None:
        if self.path is None or not self._latest:
            return
        stages = {**self._restored, **{stage: pack() for stage, pack in self._latest.items()}}
        origin = {
            "writers": {
                stage: v for stage, v in self._writers.items() if stage not in self._latest
            },
            "versions": sorted(self._versions),
            "dropped": self._dropped,
            "work": self._work,
        }
        stages[_ORIGIN] = {"json": np.array(json.dumps(origin))}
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


class _Section(Checkpoint):
    def __init__(self, whole: Checkpoint, name: str) -> None:
        super().__init__()
        self._whole, self._name = whole, name

    def restored(self, stage: str, carry: Carry = lambda arrays: None) -> Arrays | None:
        return self._whole.restored(f"{self._name}: {stage}", carry)

    def record(self, stage: str, pack: Callable[[], Arrays]) -> None:
        self._whole.record(f"{self._name}: {stage}", pack)


def _checksum(arrays: Mapping[str, Any]) -> int:
    """The archive's own checks miss an entry that is dropped from its index or cut short."""
    checksum = 0
    for name in sorted(arrays):
        array = np.asarray(arrays[name])
        checksum = zlib.crc32(f"{name}{array.dtype.str}{array.shape}".encode(), checksum)
        checksum = zlib.crc32(array.tobytes(), checksum)
    return checksum


def _read(
    path: Path, fingerprint: str, formerly: Callable[[], str | None]
) -> tuple[str, dict[str, Arrays]]:
    """The version that wrote it, and its stages."""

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
    writer, found = str(arrays.pop("scsim_version")), str(arrays.pop("fingerprint"))
    if found != fingerprint and found != formerly():
        raise refuse(
            "this checkpoint belongs to another problem, seed or settings. Resume with those, "
            "or move or delete it to start afresh."
        )
    stages: dict[str, dict[str, NDArray[Any]]] = {}
    for key, array in arrays.items():
        stage, _, name = key.partition("/")
        stages.setdefault(stage, {})[name] = array
    return writer, dict(stages)
