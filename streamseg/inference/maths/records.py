"""Quick ways with arrays of records, which numpy copies field by field."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from streamseg.arrays import Bools, Structs


def joined_records(parts: Sequence[Any], dtype: np.dtype[Any]) -> Structs:
    """The parts are contiguous arrays, or their bytes."""
    return np.frombuffer(bytearray().join(parts), dtype)


def chosen_records(records: Structs, chosen: Bools) -> Structs:
    return records.view((np.void, records.itemsize))[chosen].view(records.dtype)
