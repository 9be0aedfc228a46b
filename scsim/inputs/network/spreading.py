"""Which products can get to which warehouses.

A site's products are a row of bits, so that a lane moves 64 of them in one step, and a network
that is past the size limits costs little to find out.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scsim.arrays import Flags, Ints
from scsim.model.network import NONE

Bits = NDArray[np.uint64]

_WORDS_AT_ONCE = 2**21


class Ways(NamedTuple):
    """Lanes, each for one product or for NONE in particular."""

    lane: Ints  # among those of its section
    origin: Ints
    destination: Ints
    product: Ints


class Packed(NamedTuple):
    """Products at sites. Each word stands for 64 keys, from its `first` on."""

    first: Ints  # rising
    words: Bits

    def total(self) -> int:
        return int(np.bitwise_count(self.words).sum())

    def common(self, other: "Packed") -> "Packed":
        first, ours, theirs = np.intersect1d(self.first, other.first, True, return_indices=True)
        return Packed(first, self.words[ours] & other.words[theirs])

    def keys(self) -> Ints:
        flags = np.unpackbits(self.words.astype("<u8").view(np.uint8), bitorder="little")
        keys = np.flatnonzero(flags.view(bool))
        keys += np.repeat(
            self.first - 64 * np.arange(len(self.first)), np.bitwise_count(self.words)
        )
        return keys


def union(*keys: Ints) -> Ints:
    """As `np.union1d`, which takes seconds on millions of keys."""
    merged = np.sort(np.concatenate(keys))
    return np.asarray(merged[np.diff(merged, prepend=-1) != 0])


def spread(
    ways: Ways, seeds: Ints, held: Ints, is_warehouse: Flags, width: int, most: int
) -> Packed:
    """What gets from the seeds to warehouses. A lane with a product also takes what is `held`.

    Keys are site × `width` + product. It stops early, once it has found more than `most`.
    """
    inward = np.flatnonzero(is_warehouse[ways.destination])
    inward = inward[np.argsort(ways.destination[inward], kind="stable")]
    ways = Ways._make(part[inward] for part in ways)
    direct = (ways.product != NONE) & np.isin(ways.origin * width + ways.product, held)
    site, product = np.divmod(seeds, width)
    site = np.append(site, ways.destination[direct])
    product = np.append(product, ways.product[direct])

    general = Ways._make(part[ways.product == NONE] for part in ways)
    words = max(_WORDS_AT_ONCE // max(len(is_warehouse), len(general.lane)), 1)
    words, found = min(words, -(-width // 64)), list[Packed]()
    for first in range(0, width, 64 * words):
        bits = np.zeros((len(is_warehouse), words), np.uint64)
        own = (product >= first) & (product < first + 64 * words)
        _set(bits, site[own], product[own] - first)
        named = (ways.product >= first) & (ways.product < first + 64 * words)
        narrow = Ways._make(part[named] for part in ways)
        _flow(bits, general, narrow._replace(product=narrow.product - first))
        bits[~is_warehouse] = 0
        row, word = np.nonzero(bits)
        found.append(Packed(row * width + first + 64 * word, bits[row, word]))
        if (most := most - found[-1].total()) < 0:
            break
    whole = Packed._make(map(np.concatenate, zip(*found, strict=True)))
    order = np.argsort(whole.first, kind="stable")
    return Packed(whole.first[order], whole.words[order])


def _flow(bits: Bits, general: Ways, narrow: Ways) -> None:
    """Move products along lanes, which are sorted by destination, until none gets further."""
    gained = np.asarray(bits.any(axis=1))
    while gained.any():
        wide, single = gained[general.origin], gained[narrow.origin]
        gained[:] = False
        to = general.destination[wide]
        starts = np.flatnonzero(np.diff(to, prepend=-1))
        to, coming = to[starts], np.bitwise_or.reduceat(bits[general.origin[wide]], starts)
        gained[to] = (coming & ~bits[to]).any(axis=1)
        bits[to] |= coming

        _, origin, to, product = (part[single] for part in narrow)
        new = (bits[origin, product // 64] & ~bits[to, product // 64] & _bit(product)) != 0
        _set(bits, to[new], product[new])
        gained[to[new]] = True


def _bit(product: Ints) -> Bits:
    return np.left_shift(np.uint64(1), (product % 64).astype(np.uint64))


def _set(bits: Bits, site: Ints, product: Ints) -> None:
    np.bitwise_or.at(bits, (site, product // 64), _bit(product))
