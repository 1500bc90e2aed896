"""Widths, heights and confidences as they are given, with NaN for whatever is malformed."""

from __future__ import annotations

import math
import sys
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

_LEAST_SIDE, _GREATEST_SIDE = sys.float_info.min, sys.float_info.max


def spare_numbers(values: Any, length: int) -> NDArray[np.float64] | None:
    """A copy of a column that points can do without. None unless it has that length."""
    if values is None:
        return None
    with suppress(TypeError, ValueError, RuntimeError):  # a tensor on another device, say
        if (column := np.asarray(values)).dtype.kind in "fiu":
            return column.astype(np.float64) if column.shape == (length,) else None
    items = values.tolist() if hasattr(values, "tolist") else values
    if not isinstance(items, (list, tuple)) or len(items) != length:
        return None
    return np.array(list(map(number_or_nan, items)), dtype=np.float64)


def number_or_nan(value: Any) -> float:
    """Text is no number, whatever it spells."""
    with suppress(OverflowError, TypeError, ValueError):
        return math.nan if isinstance(value, (str, bytes)) else float(value)
    return math.nan


def box_columns(
    width: NDArray[np.float64] | None,
    height: NDArray[np.float64] | None,
    confidence: NDArray[np.float64] | None,
    is_centre: bool | NDArray[np.bool_],
) -> dict[str, Any]:
    """The optional columns of `Points`, of which those that would say nothing are left out.

    A box needs both sides, above 0 and finite, and a confidence is from 0 to 1.
    """
    columns: dict[str, Any] = {}
    if width is not None and height is not None:
        columns = _within(_LEAST_SIDE, _GREATEST_SIDE, width=width, height=height)
        if columns and is_centre is not False:
            columns["is_centre"] = is_centre & ~np.isnan(columns["width"])
    if confidence is not None:
        columns.update(_within(0, 1, confidence=confidence))
    return columns


def _within(low: float, high: float, **columns: NDArray[np.float64]) -> dict[str, Any]:
    """The columns, with NaN in each row of which any value is out of range."""
    for column in columns.values():
        # For one frame, argmin is several times as fast as min. Both find a NaN first.
        if not (len(column) and low <= column[column.argmin()] and column[column.argmax()] <= high):
            break
    else:
        return columns
    sound = np.all([(low <= column) & (column <= high) for column in columns.values()], axis=0)
    return {name: np.where(sound, c, np.nan) for name, c in columns.items()} if sound.any() else {}
