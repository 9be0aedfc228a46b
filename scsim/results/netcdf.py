"""Datasets to netCDF4 and back, around the faults of its library.

- With a file held open, a second reading of its variable-length strings is a segmentation fault
  (netcdf4-python issue 1444). So text is stored as characters, and files are read from memory,
  which also gets past locks.
- The library takes some file names for addresses, and reports most failures as "HDF error".
- On Windows it cannot open a path with letters outside ASCII (netcdf4-python issue 1482), and the
  temporary folder bears the account's name.
- It is not safe for threads.
"""

import errno
import re
import shutil
import sys
import tempfile
import threading
from collections.abc import Hashable, Iterator
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import pandas as pd
import xarray as xr
from xarray.backends import NetCDF4DataStore

from scsim.errors import Fault, InputError

AS_CHARACTERS = {"dtype": "S1"}

_SMALLEST_TO_COMPRESS = 20_000  # bytes; the index of a compressed variable takes 2,000
_PLAIN_PATH = re.compile(r"[A-Za-z0-9_./ -]+")
_ONE_AT_A_TIME = threading.RLock()


def read(content: bytes, only: str | None = None) -> xr.Dataset:
    """All of it, or the attributes and `only` one variable."""
    with _ONE_AT_A_TIME, netCDF4.Dataset("result", memory=content) as file:
        others = [name for name in file.variables if only not in (None, name)]
        store = NetCDF4DataStore(file)  # type: ignore[no-untyped-call]
        dataset = xr.open_dataset(store, drop_variables=others).load()
    dataset.set_close(None)
    return dataset


def write(dataset: xr.Dataset, path: Path) -> None:
    """Raises `OSError` if the place is at fault, and `InputError` if the dataset is."""
    dataset = with_plain_text(dataset)
    for variable in dataset.variables.values():
        if variable.ndim and variable.nbytes >= _SMALLEST_TO_COMPRESS and _repeats(variable):
            variable.encoding |= {"zlib": True, "complevel": 1}
    if _PLAIN_PATH.fullmatch(str(path)) and _failure_to_write(dataset, path) is None:
        return
    # Python can copy to any name and where nothing can be locked, and it says why it cannot.
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "result.nc")
        if failure := _failure_to_write(dataset, copy, not folder.isascii()):
            raise OSError(errno.EIO, f"the disk may be full: {failure}") from failure
        shutil.copyfile(copy, path)


def _repeats(variable: xr.Variable) -> bool:
    """Whether a sample has few distinct values. Compressing random draws only costs time."""
    sample = variable.values.flat[np.random.default_rng(0).integers(variable.size, size=500)]
    return bool(sample.dtype.kind != "f" or len(pd.unique(sample)) < 400)


def _image(dataset: xr.Dataset) -> bytes:
    """A last resort, since such a file lists its variables by name and cannot be appended to."""
    file = netCDF4.Dataset("result", "w", memory=1)
    try:
        dataset.dump_to_store(NetCDF4DataStore(file))  # type: ignore[no-untyped-call]
    finally:
        image = file.close()
    return bytes(image)


def _failure_to_write(dataset: xr.Dataset, path: Path, in_memory: bool = False) -> Exception | None:
    try:
        with _ONE_AT_A_TIME:
            if in_memory:
                path.write_bytes(_image(dataset))
            else:
                dataset.to_netcdf(path, engine="netcdf4")
    except (TypeError, ValueError, NotImplementedError) as error:
        reason = str(error).splitlines()[0].rstrip(". ")
        message = f"netCDF cannot store this dataset ({reason}). Convert or drop what you added."
        raise InputError(Fault("result", message)) from error
    except (OSError, RuntimeError) as error:
        return error
    return None


def with_plain_text(dataset: xr.Dataset) -> xr.Dataset:
    """With text as numpy's, where xarray reads characters as objects.

    No encoding of an earlier file stays, since its widths would cut longer names short. Text is
    marked to be stored as characters, also by a user's own `to_netcdf`.
    """
    texts = {}
    for name, variable in dataset.variables.items():
        if variable.dtype.kind in "OT":
            cells = np.asarray(variable.values, object)
            if pd.api.types.infer_dtype(cells.ravel(), skipna=False) != "string":
                cells = np.where(pd.isna(cells), "", cells)
                if not all(isinstance(cell, str) for cell in cells.flat):
                    continue
            texts[name] = xr.Variable(variable.dims, cells.astype(str), variable.attrs)
    if texts:
        labels = {name: texts.pop(name) for name in dataset.coords if name in texts}
        dataset = dataset.assign_coords(labels).assign(texts)
    plain = dataset.copy()
    plain.encoding = {}
    for variable in plain.variables.values():
        variable.encoding = dict(AS_CHARACTERS) if variable.dtype.kind == "U" else {}
    return plain


def unstorable(dataset: xr.Dataset) -> list[Fault]:
    """The names and attributes that would not come back as they are."""
    with _ONE_AT_A_TIME, netCDF4.Dataset("trial", "w", memory=1) as trial:
        return list(_faults(dataset, trial))


def _faults(dataset: xr.Dataset, trial: netCDF4.Dataset) -> Iterator[Fault]:
    rename = "netCDF does not take this name. Use letters, digits and underscores."
    for name in dict.fromkeys([*dataset.variables, *dataset.dims]):
        try:
            trial.createDimension(name, 1)  # type: ignore[arg-type]
        except (AttributeError, RuntimeError, TypeError, ValueError):
            yield Fault(f"result[{name!r}]", rename)
    owners = {f"result[{name!r}]": v.attrs for name, v in dataset.variables.items()}
    for owner, attributes in {"result": dataset.attrs, **owners}.items():
        for name, value in attributes.items():
            place = f"{owner}.attrs[{name!r}]"
            if _comes_back(trial, name, value):
                continue
            if not _comes_back(trial, name, 0):
                yield Fault(place, rename)
            else:
                message = (
                    f"netCDF cannot store this {type(value).__name__}. Give text, a number or a "
                    "list of either, as with json.dumps(value) or str(value)."
                )
                yield Fault(place, message)


def _comes_back(trial: netCDF4.Dataset, name: Hashable, value: Any) -> bool:
    kinds = (str, int, float, np.number, np.ndarray, list, tuple)
    if not isinstance(name, str) or not isinstance(value, kinds):
        return False
    try:
        trial.setncattr(name, value)
        stored = np.ravel(trial.getncattr(name)).tolist()
        trial.delncattr(name)
    except (AttributeError, OverflowError, RuntimeError, TypeError, ValueError):
        return False
    given = np.ravel(np.array(value, object)).tolist()
    return len(stored) == len(given) and all(
        a == b or (a != a and b != b) for a, b in zip(stored, given, strict=True)
    )


def is_being_written(path: Path) -> bool:
    """Whether a program holds the lock that HDF5 takes for writing."""
    if sys.platform == "win32":  # there, a locked file cannot even be read
        return False
    import fcntl

    try:
        with path.open("rb") as file:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False
