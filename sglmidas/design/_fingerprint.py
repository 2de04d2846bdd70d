"""A checksum of the rows that were released by a day, for any day at once."""

import hashlib
from collections.abc import Iterable

import numpy as np

from sglmidas._util._arrays import Ints

#: Rows that share a label, the day from which each counts, and columns of 8-byte numbers.
Rows = tuple[object, Ints, tuple[np.ndarray, ...]]


class Fingerprints:
    """Each row gets a 128-bit hash. A day's checksum is the sum of the hashes up to it, so it
    depends neither on the rows' order nor on later rows."""

    def __init__(self, groups: Iterable[Rows]) -> None:
        days, hashes = [np.empty(0, np.int64)], [np.empty((0, 2), np.uint64)]
        for label, released, columns in groups:
            state = np.frombuffer(hashlib.sha256(ascii(label).encode()).digest(), np.uint64, 2)
            for column in (released, *columns):
                state = _mixed(state ^ np.ascontiguousarray(column).view(np.uint64)[:, None])
            days.append(released)
            hashes.append(state)
        self._days, places = np.unique(np.concatenate(days), return_inverse=True)
        sums = np.zeros((len(self._days) + 1, 2), np.uint64)
        for half, column in enumerate(np.concatenate(hashes).T):
            np.add.at(sums[1:, half], places, column)
        self._sums = sums.cumsum(axis=0, dtype=np.uint64)

    def on(self, day: int) -> str:
        """For the end of a `day_number`."""
        return self._sums[np.searchsorted(self._days, day, side="right")].tobytes().hex()


def _mixed(x: np.ndarray) -> np.ndarray:
    """The finaliser of SplitMix64, in which each bit of the input moves all of the output."""
    x = (x ^ (x >> 30)) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> 27)) * np.uint64(0x94D049BB133111EB)
    return x ^ (x >> 31)
