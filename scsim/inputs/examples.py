"""The problems that come with scsim."""

from importlib.resources import files
from pathlib import Path


def examples() -> dict[str, Path]:
    """Each example's problem file, by name. One with tables has a folder to itself."""
    folder = Path(str(files("scsim.configs"))) / "examples"
    paths = [*sorted(folder.glob("*/*.yaml")), *sorted(folder.glob("*.yaml"))]
    return {path.stem: path for path in paths}
