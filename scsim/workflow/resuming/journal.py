"""The checkpoint of a sweep: each finished case is appended to one file, without pickle.

After a line of text come the records. Each has its length, its checksum, a line of JSON that lists
its arrays, and their bytes. A record that was cut short by a crash is dropped, and runs again.
"""

import json
import math
import os
import shutil
import struct
import time
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import numpy as np

import scsim
from scsim.checkpoint import SWEEP_SIGNATURE, across_versions
from scsim.errors import ScsimError
from scsim.files import remove, replacing
from scsim.results.stacking import Case
from scsim.tables.diagnostics import refusal

FORMAT_VERSION = 1
SECONDS_BETWEEN_SYNCS = 2.0  # only a power cut loses what is written and not yet synced

_FRAME = struct.Struct("<QI")
_WRITER = "scsim_version"  # an array in each record; release 0.1.0 had none


class Journal:
    """With no path it keeps nothing. An earlier file stays until the first case is recorded.

    `was_ours` says whether a fingerprint and cases that release 0.1.0 wrote are of this sweep.
    """

    def __init__(
        self,
        path: Path | None,
        fingerprint: str,
        resume: bool,
        was_ours: Callable[[str, Mapping[int, Case]], bool] = lambda fingerprint, cases: False,
    ) -> None:
        self.path = path
        self.restored: dict[int, Case] = {}
        self._heading = b"%s %d %s\n" % (SWEEP_SIGNATURE, FORMAT_VERSION, fingerprint.encode())
        self._writers: set[str] = set()
        self._sound_bytes = 0
        self._outdated_bytes = 0  # of a heading that the first new record replaces
        self._synced_at = time.monotonic()
        if resume and path is not None and path.exists():
            with self._opened("rb") as file:
                self._restore(file, was_ours)

    @property
    def notes(self) -> tuple[str, ...]:
        others = sorted(self._writers - {scsim.__version__})
        return (across_versions(others),) if others else ()

    def record(self, number: int, case: Case) -> None:
        if self.path is None:
            return
        if self._outdated_bytes:
            self._renew_heading(self.path)
        record = _packed(number, case | {_WRITER: np.array(scsim.__version__)})
        with self._opened("ab") as file:
            file.truncate(self._sound_bytes)
            heading = b"" if self._sound_bytes else self._heading
            frame = _FRAME.pack(len(record), zlib.crc32(record))
            written = file.write(heading + frame + record)
            file.flush()
            self._sound_bytes += written
            if time.monotonic() - self._synced_at >= SECONDS_BETWEEN_SYNCS:
                os.fsync(file.fileno())
                self._synced_at = time.monotonic()

    def remove(self) -> None:
        if self.path is not None:
            remove(self.path)

    def _renew_heading(self, path: Path) -> None:
        with replacing(path) as draft, path.open("rb") as old, draft.open("wb") as new:
            old.seek(self._outdated_bytes)
            new.write(self._heading)
            shutil.copyfileobj(old, new)
        self._sound_bytes += len(self._heading) - self._outdated_bytes
        self._outdated_bytes = 0

    @contextmanager
    def _opened(self, mode: str) -> Iterator[BinaryIO]:
        assert self.path is not None
        try:
            with self.path.open("rb") if mode == "rb" else self.path.open("ab") as file:
                yield file
        except OSError as error:
            raise ScsimError(
                f"{self.path}: could not be used ({error.strerror or error}). Check the disk and "
                "its free space, then run again with --resume."
            ) from error

    def _restore(self, file: BinaryIO, was_ours: Callable[[str, Mapping[int, Case]], bool]) -> None:
        heading = file.readline(200)
        if heading != self._heading and self._heading.startswith(heading):
            return  # stopped before the first case was written
        if heading.startswith(b"%s %d " % (SWEEP_SIGNATURE, FORMAT_VERSION)):
            self._read_cases(file)
        if heading != self._heading:
            fingerprint = heading.rpartition(b" ")[2].strip().decode("ascii", "replace")
            if not (self._writers <= {"0.1.0"} and was_ours(fingerprint, self.restored)):
                raise refusal(str(self.path), f"{_why_foreign(heading)} It was left in place.")
            self._outdated_bytes = len(heading)

    def _read_cases(self, file: BinaryIO) -> None:
        size, self._sound_bytes = os.fstat(file.fileno()).st_size, file.tell()
        while len(frame := file.read(_FRAME.size)) == _FRAME.size:
            length, checksum = _FRAME.unpack(frame)
            if not 0 < length <= size or zlib.crc32(record := file.read(length)) != checksum:
                break
            number, case = _unpacked(record)
            self._writers.add(str(case.pop(_WRITER, "0.1.0")))
            self.restored[number], self._sound_bytes = case, file.tell()


def _why_foreign(heading: bytes) -> str:
    signature, version, *_ = [*heading.split(), b"", b""]
    if signature != SWEEP_SIGNATURE or not version.isdigit():
        return "this checkpoint is damaged, or not a sweep's. Move or delete it to start afresh."
    if int(version) > FORMAT_VERSION:
        return "a newer scsim wrote this checkpoint. Upgrade scsim to resume it."
    return (
        "this checkpoint belongs to another problem, seed or axes. Resume with those, or "
        "move or delete it to start afresh."
    )


def _packed(number: int, case: Case) -> bytes:
    contents = [(name, array.dtype.str, array.shape) for name, array in case.items()]
    line = json.dumps([number, contents]).encode()
    return b"".join([line, b"\n", *(array.tobytes() for array in case.values())])


def _unpacked(record: bytes) -> tuple[int, Case]:
    offset = record.index(b"\n") + 1
    number, contents = json.loads(record[:offset])
    case = {}
    for name, dtype, shape in contents:
        case[name] = np.frombuffer(record, dtype, math.prod(shape), offset).reshape(shape)
        offset += case[name].nbytes
    return number, case
