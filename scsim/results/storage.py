"""Saving and opening results."""

import errno
import os
from pathlib import Path

import numpy as np
import xarray as xr

from scsim.errors import Fault, InputError
from scsim.files import replacing, unwritable
from scsim.results import schema, sweeps

_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_SMALLEST_TO_COMPRESS = 10_000


def save(result: xr.Dataset, path: str | os.PathLike[str]) -> None:
    """Write a result as netCDF4. An earlier file stays whole until the new one is complete."""
    path = Path(path)
    if faults := unwritable(path):
        raise InputError(*faults)
    # Encodings from an earlier file would cut longer labels short.
    fresh = result.drop_encoding()
    encoding = {
        name: {"zlib": True, "complevel": 1}
        for name, variable in fresh.data_vars.items()
        if name in ("supply", "delivery", "supply_cost", "delivery_cost")
        and variable.size >= _SMALLEST_TO_COMPRESS
    }
    with replacing(path) as draft:
        try:
            fresh.to_netcdf(draft, engine="netcdf4", encoding=encoding)
        except RuntimeError as error:  # how the netCDF library reports a full disk
            raise OSError(errno.EIO, f"the disk may be full: {error}") from error


def open_result(path: str | os.PathLike[str]) -> xr.Dataset:
    """Read a whole result or sweep into memory, and close its file."""

    def refuse(message: str) -> InputError:
        return InputError(Fault(str(path), message))

    try:
        with Path(path).open("rb") as file:
            start = file.read(len(_HDF5_SIGNATURE))
    except FileNotFoundError as error:
        raise refuse("there is no such file. `scsim run` writes one.") from error
    except OSError as error:
        raise refuse(f"cannot be read ({error.strerror}). Give a result file.") from error
    if not _HDF5_SIGNATURE.startswith(start):
        raise refuse("this is not a result file. Give the .nc file that `scsim run` wrote.")
    try:
        dataset = xr.load_dataset(Path(path).absolute(), engine="netcdf4")
    except (OSError, RuntimeError, ValueError, AttributeError, KeyError) as error:
        raise refuse("this file is cut short or damaged. Copy it again, or run again.") from error
    dataset = sweeps.as_single(dataset, str(path))
    check_result(dataset, str(path))
    return dataset.drop_encoding()


def is_result_file(path: Path) -> bool:
    """Whether a path is meant as a result, rather than as a problem."""
    try:
        with path.open("rb") as file:
            return path.suffix == ".nc" or file.read(len(_HDF5_SIGNATURE)) == _HDF5_SIGNATURE
    except OSError:
        return path.suffix == ".nc"


def check_result(dataset: xr.Dataset, place: str) -> None:
    """Refuse a dataset that scsim did not write, or cannot read."""
    version = dataset.attrs.get("format_version")
    if not isinstance(version, int | np.integer) or "status" not in dataset:
        message = "this dataset is not a result. Give one that `scsim run` wrote."
    elif version > schema.FORMAT_VERSION:
        message = (
            f"this result is in the newer format {version}, and this scsim reads up to format "
            f"{schema.FORMAT_VERSION}. Upgrade scsim."
        )
    elif missing := _missing_from(dataset):
        message = f"this result lacks {', '.join(missing[:4])}. Give it whole, as scsim wrote it."
    else:
        return
    raise InputError(Fault(place, message))


def _missing_from(dataset: xr.Dataset) -> list[str]:
    if schema.is_sweep(dataset):
        return sweeps.missing_from(dataset)
    attributes = ("name", "settings", "scales", "notes", "validation_notes", "validation_seed")
    return [name for name in attributes if name not in dataset.attrs] + [
        name
        for name, variable in (schema.VARIABLES | schema.COORDINATES).items()
        if name not in schema.OPTIONAL
        and (name not in dataset.variables or dataset[name].dims != variable.dims)
    ]
