"""The checkpoint of a sweep: each finished case is appended to one file, without pickle.

After a line of text come the records. Each has its length, its checksum, a line of JSON that lists
its arrays, and their bytes. A record that was cut short by a crash is dropped, and runs again.
"""

import json
import math
import os
import struct
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import numpy as np

from scsim.errors import ScsimError
from scsim.results.sweeps import Case
from scsim.tables.findings import refusal

FORMAT_VERSION = 1
SECONDS_BETWEEN_SYNCS = 2.0  # only a power cut loses what is written and not yet synced

_SIGNATURE = b"scsim-sweep"
_FRAME = struct.Struct("<QI")


class Journal:
    """With no path it keeps nothing. An earlier file stays until the first case is recorded."""

    def __init__(self, path: Path | None, fingerprint: str, resume: bool) -> None:
        self.path = path
        self.restored: dict[int, Case] = {}
        self._heading = b"%s %d %s\n" % (_SIGNATURE, FORMAT_VERSION, fingerprint.encode())
        self._sound_bytes = 0
        self._synced_at = time.monotonic()
        if resume and path is not None and path.exists():
            with self._opened("rb") as file:
                self._restore(file)

    def record(self, number: int, case: Case) -> None:
        if self.path is None:
            return
        record = _packed(number, case)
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
            self.path.unlink(missing_ok=True)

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

    def _restore(self, file: BinaryIO) -> None:
        heading = file.readline(200)
        if heading != self._heading:
            if self._heading.startswith(heading):  # stopped before the first case was written
                return
            raise refusal(str(self.path), f"{_why_foreign(heading)} It was left in place.")
        size, self._sound_bytes = os.fstat(file.fileno()).st_size, file.tell()
        while len(frame := file.read(_FRAME.size)) == _FRAME.size:
            length, checksum = _FRAME.unpack(frame)
            if not 0 < length <= size or zlib.crc32(record := file.read(length)) != checksum:
                break
            number, case = _unpacked(record)
            self.restored[number], self._sound_bytes = case, file.tell()


def _why_foreign(heading: bytes) -> str:
    signature, version, *_ = [*heading.split(), b"", b""]
    if signature != _SIGNATURE or not version.isdigit():
        return "this checkpoint is damaged, or not a sweep's. Move or delete it to start afresh."
    if int(version) > FORMAT_VERSION:
        return "a newer scsim wrote this checkpoint. Upgrade scsim to resume it."
    return (
        "this checkpoint belongs to another problem, seed, axes or version of scsim. Resume with "
        "those, or move or delete it to start afresh."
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
