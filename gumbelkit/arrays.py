"""Array aliases, and the read-only copies that keep validated objects valid."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.floating[Any]]
Integers = NDArray[np.integer[Any]]
Booleans = NDArray[np.bool_]
Bytes = NDArray[np.uint8]
Codes = NDArray[np.unsignedinteger[Any]]
"""Letters, as their places in an alphabet: 8 bits each, or 16 for a wide alphabet."""


def frozen(values: ArrayLike) -> Floats:
    array = np.array(values, dtype=np.float64, order="C")
    array.setflags(write=False)
    return array


def distinct(values: Floats) -> tuple[Floats, Integers]:
    """The different values in order, and which of those each value is. `np.unique` is slow on small arrays."""
    ordered = np.sort(values)
    found = np.concatenate([ordered[:1], ordered[1:][ordered[1:] > ordered[:-1]]])
    return found, found.searchsorted(values)


def distinct_rows(*columns: Any) -> tuple[Integers, Integers]:
    """The first place of each different row that the columns make, and which of those each row is."""
    order = np.lexsort(columns[::-1])
    is_new = np.ones(len(order), bool)
    is_new[1:] = np.any([np.diff(column[order]) != 0 for column in columns], axis=0)
    which = np.empty(len(order), int)
    which[order] = np.cumsum(is_new) - 1
    return order[is_new], which
