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
    array.flags.writeable = False
    return array
