"""Quick ways with arrays of records, which numpy copies field by field."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from streamseg.arrays import Bools, Structs


def joined_records(parts: Sequence[Any], dtype: np.dtype[Any]) -> Structs:
    """The parts are contiguous arrays, or their bytes."""
    return np.frombuffer(bytearray().join(parts), dtype)


def chosen_records(records: Structs, chosen: Bools) -> Structs:
    """As raw records, for `joined_records`."""
    return records.view(raw_type(records.itemsize))[chosen]


@cache
def raw_type(size: int) -> np.dtype[Any]:
    """Records of that many bytes are copied whole when they are viewed as this."""
    return np.dtype((np.void, size))
