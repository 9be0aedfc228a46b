"""What a result remembers of itself as it was written, so that an edit can be told from a change
of order, of type or of file."""

import json
import zlib
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray


class Digests(NamedTuple):
    values: dict[str, int]  # by the name of the variable
    ranks: dict[str, list[int]]  # of each dimension's labels, unless they were in sorted order
    edited: list[str]  # what is already known to have changed since the figures were worked out

    @classmethod
    def of(cls, values: Mapping[str, Any], names: Iterable[str], dims: Iterable[str]) -> "Digests":
        ranks = {dim: np.argsort(np.argsort(values[dim])) for dim in dims if dim in values}
        return cls(
            {name: digest(values[name]) for name in names if name in values},
            {dim: rank.tolist() for dim, rank in ranks.items() if (np.diff(rank) < 0).any()},
            [],
        )

    @classmethod
    def read(cls, text: str) -> "Digests":
        found = json.loads(text)
        return cls(*(found[field] for field in cls._fields))

    def __str__(self) -> str:
        return json.dumps(self._asdict(), separators=(",", ":"))

    def order(self, dim: str, labels: NDArray[Any]) -> NDArray[np.intp] | None:
        """The rows that put `labels` back in order. None if they are in order, or are others."""
        if self.values.get(dim) in (None, digest(labels)):
            return None
        rows = np.argsort(labels)
        if len(ranks := self.ranks.get(dim, ())) == len(rows):
            rows = rows[list(ranks)]
        return rows if digest(labels[rows]) == self.values[dim] else None

    def changed(self, values: Mapping[str, Any]) -> list[str]:
        return [n for n, was in self.values.items() if n not in values or digest(values[n]) != was]


def digest(values: ArrayLike) -> int:
    return zlib.crc32(content_of(values))


def content_of(values: ArrayLike) -> bytes:
    """Neither the type of a number, nor the width of a text, nor the sign of a NaN shows in it."""
    array = np.asarray(values)
    if array.dtype.kind in "UOS":
        content = "\0".join(map(str, array.ravel().tolist())).encode(errors="surrogatepass")
    elif array.dtype.kind == "M":
        content = array.astype("<M8[ns]").tobytes()
    else:
        numbers = array.astype("<f8")
        content = np.where(np.isnan(numbers), np.nan, numbers + 0.0).tobytes()
    return str(array.shape).encode() + content
