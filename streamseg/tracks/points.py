"""`Points`, the one batch type: tracker points as named columns, of which some are optional."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from streamseg.arrays import Bools, Floats, Ints
from streamseg.errors import StreamsegError
from streamseg.tracks.box_columns import box_columns, spare_numbers
from streamseg.tracks.boxes import DEFAULT_ANCHOR, Anchor, box_corner, check_anchor
from streamseg.tracks.ids import UNTRACKED_IDS as UNTRACKED_IDS
from streamseg.tracks.ids import id_text as id_text

# The kinds of row.
POINT = 0
END = 1  # the end of the row's track; t, x and y are not read
TICK = 2  # moves the camera's clock to t; track, x and y are not read


class Column(NamedTuple):
    missing: Any = None  # what every row holds while an optional column is None
    names: str = ""  # if it holds places in a list of names, the field that has that list


# Slicing, joining and storing a batch all go by this table.
COLUMNS = {
    "track": Column(names="ids"),
    "t": Column(),
    "x": Column(),
    "y": Column(),
    "width": Column(missing=np.nan),
    "height": Column(missing=np.nan),
    "confidence": Column(missing=np.nan),
    "is_centre": Column(missing=False),
    "class_code": Column(missing="", names="classes"),
    "kind": Column(missing=np.uint8(POINT)),
    "entry": Column(missing=b"", names="entry_ids"),
}
BOX_NUMBERS = ("width", "height", "confidence")
BOX_HEADER = ("left", "top", *BOX_NUMBERS)


def _coded(values: NDArray[np.object_]) -> tuple[list[str], Ints]:
    codes: dict[str, int] = {}
    column = [codes.setdefault(id_text(value), len(codes)) for value in values.tolist()]
    return list(codes), np.array(column, dtype=np.int32)


@dataclass(slots=True)
class Points:
    """Rows of (id, t, x, y), in the order that they arrived.

    Text is held once, in a list that may repeat a name: row i belongs to the track `ids[track[i]]`.
    No batch is ever changed. It is not frozen only because that makes one slow to create.
    """

    ids: Sequence[str]
    track: Ints
    t: Floats
    x: Floats
    y: Floats
    classes: Sequence[str] = ()
    class_code: Ints | None = None  # places in `classes`, where "" is no class
    kind: Ints | None = None  # POINT, END or TICK
    entry_ids: Sequence[bytes] = ()
    entry: Ints | None = None  # places in `entry_ids`: the stream entry that each row came in
    width: Floats | None = None  # of the box. In this and the next two, NaN is for not given
    height: Floats | None = None
    confidence: Floats | None = None  # the detector's
    is_centre: Bools | None = None  # whether x and y are the box's centre, and not its bottom's

    @classmethod
    def from_arrays(
        cls,
        ids: ArrayLike,
        t: ArrayLike,
        x: ArrayLike,
        y: ArrayLike,
        classes: ArrayLike | None = None,
        *,
        widths: ArrayLike | None = None,
        heights: ArrayLike | None = None,
        confidences: ArrayLike | None = None,
        anchor: Anchor = DEFAULT_ANCHOR,
    ) -> Self:
        """Take one id, time and position a row, in the order given.

        `anchor` is the point of a box that x and y are. A malformed box or confidence is ignored.
        """
        check_anchor(anchor)
        names = np.asarray(ids, dtype=object)
        try:
            columns = [np.ascontiguousarray(column, dtype=np.float64) for column in (t, x, y)]
        except (TypeError, ValueError) as error:
            raise StreamsegError(f"t, x and y must be numbers: {error}") from error
        shapes = [column.shape for column in (names, *columns)]
        if names.ndim != 1 or len(set(shapes)) != 1:
            raise StreamsegError(f"ids, t, x and y must be flat and equally long, not {shapes}")
        width, height, sure = (spare_numbers(v, len(names)) for v in (widths, heights, confidences))
        boxes = box_columns(width, height, sure, anchor == "centre")
        if classes is None:
            return cls(*_coded(names), columns[0], columns[1], columns[2], **boxes)
        if (kinds := np.asarray(classes, dtype=object)).shape != names.shape:
            raise StreamsegError(
                f"classes must be as long as ids, {names.shape}, not {kinds.shape}"
            )
        return cls(*_coded(names), columns[0], columns[1], columns[2], *_coded(kinds), **boxes)

    def __len__(self) -> int:
        return len(self.t)

    def column(self, name: str) -> NDArray[Any]:
        """A column of numbers, filled in if the batch lacks it."""
        values = getattr(self, name)
        return np.full(len(self), COLUMNS[name].missing) if values is None else values

    def boxes(self) -> dict[str, Floats]:
        """The columns that `--boxes` adds to a track file. NaN is for not given."""
        width, height, confidence = map(self.column, BOX_NUMBERS)
        left, top = box_corner(self.x, self.y, width, height, "bottom")
        top = np.where(self.column("is_centre"), self.y - height / 2, top)
        return dict(zip(BOX_HEADER, (left, top, width, height, confidence), strict=True))

    def text(self, name: str, row: int) -> Any:
        """The name that a row has in a column such as `track`."""
        codes, column = getattr(self, name), COLUMNS[name]
        return column.missing if codes is None else getattr(self, column.names)[codes[row]]

    def take(self, rows: Ints | Bools | slice) -> Self:
        taken: dict[str, Any] = {name: values[rows] for name, values in self.columns().items()}
        return replace(self, **taken)

    def in_time_order(self) -> Self:
        return self.take(np.argsort(self.t, kind="stable"))

    def compact(self) -> Self:
        """A copy that holds only the names that its rows use, and keeps no larger batch alive."""
        fields: dict[str, Any] = {}
        for name, values in self.columns().items():
            if names := COLUMNS[name].names:
                used, fields[name] = np.unique(values, return_inverse=True)
                fields[names] = list(map(getattr(self, names).__getitem__, used.tolist()))
            else:
                fields[name] = values.copy()
        return type(self)(**fields)

    @classmethod
    def joined(cls, batches: Sequence["Points"]) -> Self:
        """One batch after another. It has every column that any of them has."""
        fields: dict[str, Any] = {}
        for name in {name for batch in batches for name in batch.columns()}:
            if names := COLUMNS[name].names:
                fields[names], fields[name] = _joined_text(batches, name)
            else:
                fields[name] = np.concatenate([batch.column(name) for batch in batches])
        return cls(**fields)

    def columns(self) -> dict[str, NDArray[Any]]:
        """Those that it has, by name."""
        return {name: values for name in COLUMNS if (values := getattr(self, name)) is not None}


def _joined_text(batches: Sequence[Points], name: str) -> tuple[list[Any], Ints]:
    column, names, codes = COLUMNS[name], list[Any](), []
    for batch in batches:
        own = getattr(batch, name)
        codes.append(len(names) + (np.zeros(len(batch), int) if own is None else own))
        names += [column.missing] if own is None else getattr(batch, column.names)
    return names, np.concatenate(codes)
