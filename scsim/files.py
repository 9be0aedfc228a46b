"""Writing files so that a crash, a full disk or an open notebook never costs an earlier one."""

import errno
import glob
import os
import secrets
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from scsim.errors import Fault, ScsimError


def unwritable(path: Path) -> list[Fault]:
    """Why no file can be written at `path`, if anything. Leaves nothing behind."""
    try:
        target = path.resolve()
        if target.is_dir():
            reason = "this is a folder. Give a file name."
        elif target.exists() and not target.is_file():
            reason = "this is not an ordinary file. Give a file name."
        elif target.exists() and not os.access(target, os.W_OK):
            reason = "this file is read-only. Choose another name, or make it writable."
        elif not target.parent.is_dir():
            reason = f"the folder '{path.parent}' does not exist. Create it, or choose another."
        else:
            tempfile.TemporaryFile(dir=target.parent).close()
            return []
    except OSError as error:
        reason = f"nothing can be written there ({error.strerror}). Choose another place."
    except (RuntimeError, ValueError):  # a loop of links, or a null character
        reason = "this is not a usable path. Choose another."
    return [Fault(str(path), reason)]


def of_another_kind(path: Path, kind: str, kind_of: Callable[[Path], str]) -> list[Fault]:
    """Why no file of this `kind`, such as "a sweep", may be written at `path`, if anything.

    `kind_of` names what a file that is not empty holds, or gives "" if it is nothing of scsim's.
    """
    if faults := unwritable(path):
        return faults
    try:
        found = kind_of(path) if path.exists() and path.stat().st_size else kind
    except OSError:
        found = ""
    if found == kind:
        return []
    what = f"is {found}, not {kind}" if found else f"is not {kind} that scsim can read"
    message = f"this file {what}, and would be lost. Give another name, or delete it first."
    return [Fault(str(path), message)]


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a path beside `path` to write to. On success it is flushed and takes its place."""
    target = path.resolve()  # write through a link, rather than over it
    draft = target.with_name(f"{_draft_prefix(target)}{secrets.token_hex(4)}.tmp")
    try:
        yield draft
        with draft.open("rb+") as written:
            os.fsync(written.fileno())
        with suppress(FileNotFoundError):
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise ScsimError(
            f"{path}: could not be written ({error.strerror or error}). Any earlier file is "
            f"unchanged. {_remedy(error)}"
        ) from error
    finally:
        with suppress(OSError):
            draft.unlink()


def _remedy(error: OSError) -> str:
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO):
        return "Free some disk space, or choose another place."
    if error.errno in (errno.EACCES, errno.EPERM, errno.EBUSY, errno.ETXTBSY, errno.EAGAIN):
        return "Close any program that has it open, check its permissions, or choose another name."
    return "Choose another name or place."


def remove(path: Path) -> None:
    """Delete a file, and any draft of it that a killed process left behind."""
    target = path.resolve()
    drafts = target.parent.glob(f"{glob.escape(_draft_prefix(target))}{'[0-9a-f]' * 8}.tmp")
    for file in (path, *drafts):
        with suppress(OSError):
            file.unlink()


def _draft_prefix(target: Path) -> str:
    return f".{target.name[:50]}."  # a name may have 255 bytes, and a character takes up to four
