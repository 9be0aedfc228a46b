"""The problems that come with scsim."""

import codecs
import os
from contextlib import suppress
from importlib.resources import files
from pathlib import Path

from scsim.errors import Fault, InputError, ScsimError
from scsim.tables.diagnostics import listed, refusal, shown, suggestion

PROBLEM_FILE, SCHEMA_FILE = "problem.yaml", "problem.schema.json"


def _configs() -> Path:
    return Path(str(files("scsim.configs")))


def examples() -> dict[str, Path]:
    """Each example's problem file, by name. One with tables has a folder to itself."""
    folder = _configs() / "examples"
    paths = [*sorted(folder.glob("*/*.yaml")), *sorted(folder.glob("*.yaml"))]
    return {path.stem: path for path in paths}


def copy_example(name: str, folder: Path) -> list[Path]:
    """Write all of an example's files or none, and never over another. The problem comes first."""
    if name not in examples():
        remedy = suggestion(name, examples(), most=20)
        raise refusal("--example", f"there is no example {shown(name)}. {remedy}")
    problem = examples()[name]
    modeline = f"# yaml-language-server: $schema={SCHEMA_FILE}\n".encode()
    tables = sorted(problem.parent.glob("*.csv"))
    contents = {
        folder / PROBLEM_FILE: modeline + problem.read_bytes(),
        # Without a byte-order mark, Excel takes UTF-8 for a code page.
        **{folder / table.name: codecs.BOM_UTF8 + table.read_bytes() for table in tables},
        folder / SCHEMA_FILE: (_configs() / SCHEMA_FILE).read_bytes(),
    }
    if taken := [path for path in contents if os.path.lexists(path)]:
        raise refusal(
            str(folder),
            f"{listed(path.name for path in taken)} would be overwritten. Choose another folder.",
        )
    written: list[Path] = []
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for path, content in contents.items():
            with path.open("xb") as file:
                written.append(path)
                file.write(content)
    except OSError as error:
        for path in written:
            with suppress(OSError):
                path.unlink()
        reason = "this is a file" if isinstance(error, FileExistsError) else error.strerror
        fault = Fault(str(folder), f"the folder cannot be written ({reason}). Choose another.")
        raise ScsimError(str(fault)) if written else InputError(fault) from None
    return written
