"""Saving and opening results."""

import os
from pathlib import Path

import numpy as np
import xarray as xr

from scsim.errors import Fault, InputError
from scsim.files import of_another_kind, replacing
from scsim.results import arrays, migration, netcdf, schema, stress, sweeps
from scsim.results.edits.reconciling import reconciled

_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_UNREADABLE = (OSError, RuntimeError, ValueError, AttributeError, LookupError)

RESULT, SWEEP, STRESS_TEST = "a result", "a sweep", "a stress test"


def save(result: xr.Dataset, path: str | os.PathLike[str]) -> None:
    """Write a result as netCDF4. An earlier file stays whole until the new one is complete.

    Your own variables and attributes are stored too. An attribute may be text, a number, or a
    list of either. A result, a sweep and a stress test each replace only their own kind.
    """
    if not isinstance(result, xr.Dataset):
        message = f"a {type(result).__name__} is no dataset. Give a result first, then the file."
        raise InputError(Fault("result", message))
    path = Path(path)
    if faults := save_faults(path, kind_of(result)) + netcdf.unstorable(result):
        raise InputError(*faults)
    with replacing(path) as draft:
        netcdf.write(result, draft)


def kind_of(dataset: xr.Dataset) -> str:
    if stress.is_stress_test(dataset):
        return STRESS_TEST
    if "status" not in dataset or "format_version" not in dataset.attrs:
        return "some other dataset"
    return SWEEP if schema.is_sweep(dataset) else RESULT


def save_faults(path: Path, kind: str) -> list[Fault]:
    """Why no dataset of this kind may be saved there."""

    def kind_in(file: Path) -> str:
        with file.open("rb") as opened:
            if not _HDF5_SIGNATURE.startswith(opened.read(len(_HDF5_SIGNATURE))):
                return ""
        content = file.read_bytes()
        try:
            return kind_of(netcdf.read(content, only="status"))
        except _UNREADABLE:
            # The remedy for a damaged file is to run again, so that must work.
            return kind if file.suffix == ".nc" and not netcdf.is_being_written(file) else ""

    return of_another_kind(path, kind, kind_in)


def open_result(path: str | os.PathLike[str]) -> xr.Dataset:
    """Read a whole result, sweep or stress test into memory, and close its file."""

    def refuse(message: str) -> InputError:
        return InputError(Fault(str(path), message))

    try:
        with Path(path).open("rb") as file:
            content = file.read(len(_HDF5_SIGNATURE))
            if not _HDF5_SIGNATURE.startswith(content):
                raise refuse("this is not a result file. Give the .nc file that `scsim run` wrote.")
            content += file.read()
    except FileNotFoundError as error:
        raise refuse("there is no such file. `scsim run` writes one.") from error
    except PermissionError as error:
        remedy = "Check its permissions, and close any program that has locked it."
        raise refuse(f"cannot be read ({error.strerror}). {remedy}") from error
    except OSError as error:
        raise refuse(f"cannot be read ({error.strerror}). Give a result file.") from error
    except InputError:
        raise
    except ValueError as error:  # a null character
        raise refuse("this is not a usable path. Give a result file.") from error
    try:
        dataset = netcdf.read(content)
    except _UNREADABLE as error:
        if netcdf.is_being_written(Path(path)):
            raise refuse("a program is writing this file. Let it finish, or close it.") from error
        raise refuse("this file is cut short or damaged. Copy it again, or run again.") from error
    return _up_to_date(dataset, str(path))


def checked(
    source: xr.Dataset | str | os.PathLike[str], place: str = "result", stress_too: bool = False
) -> xr.Dataset:
    """A result or a sweep, or its file, as scsim lays it out. A case becomes a result.

    Its figures are out of date if `edited_in` says so.
    """
    if isinstance(source, xr.Dataset):
        dataset = _up_to_date(source, place)
    else:
        dataset, place = open_result(source), str(source)
    if stress.is_stress_test(dataset):
        if stress_too:
            return dataset
        message = "this is a stress test, which holds no plan. Give what `scsim run` wrote."
        raise InputError(Fault(place, message))
    return dataset if schema.is_sweep(dataset) else reconciled(dataset, place)


def _up_to_date(dataset: xr.Dataset, place: str) -> xr.Dataset:
    dataset = netcdf.with_plain_text(dataset)
    if stress.is_stress_test(dataset):
        if message := stress.fault_in(dataset):
            raise InputError(Fault(place, message))
        return dataset
    dataset = migration.with_own_names_apart(migration.with_held_back(dataset))
    check_result(dataset, place)
    if dataset.attrs["format_version"] < schema.FORMAT_VERSION:
        dataset = migration.up_to_date(dataset, place)
    return sweeps.case_of(dataset, place) if sweeps.is_case(dataset) else dataset


def is_result_file(path: Path) -> bool:
    """Whether a path is meant as a result, rather than as a problem."""
    try:
        with path.open("rb") as file:
            return path.suffix == ".nc" or file.read(len(_HDF5_SIGNATURE)) == _HDF5_SIGNATURE
    except (OSError, ValueError):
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
    first = dataset.attrs["format_version"] == 1
    among = schema.FORMAT_1 | schema.FORMAT_1_CASES if first else None
    if schema.is_sweep(dataset) or sweeps.is_case(dataset):
        return sweeps.missing_from(dataset, among)
    attributes = ["name", "settings", "scales", "notes", "validation_notes", "validation_seed"]
    attributes += [] if first else ["digests"]
    lacking = [name for name in attributes if name not in dataset.attrs]
    return lacking + arrays.missing_from(dataset, among=among)
