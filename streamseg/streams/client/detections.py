"""One frame's output from a tracker, whichever library made it. None of them is imported."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamseg.errors import StreamsegError
from streamseg.streams.codec.frames import Boxes
from streamseg.tracks.box_columns import spare_numbers
from streamseg.tracks.boxes import box_point
from streamseg.tracks.ids import UNTRACKED_IDS, id_text


class Detections(NamedTuple):
    """Copies, so the tracker may reuse its arrays. Untracked objects are only counted."""

    ids: list[str]
    places: NDArray[np.float64]  # (n, 2) x, y, or (n, 4) left, top, right, bottom
    classes: list[str]  # one for each id, or none at all
    untracked: int
    spare: dict[str, NDArray[np.float64]]  # any of widths, heights and confidences

    @property
    def are_boxes(self) -> bool:
        return bool(self.places.shape[1] == 4)

    def points(self, anchor: str) -> tuple[list[float], list[float]]:
        x, y, *corner = self.places.T
        if corner:
            x, y = box_point(x, y, corner[0], corner[1], anchor)
        return x.tolist(), y.tolist()

    def boxes(self, anchor: str | None) -> Boxes | None:
        columns = dict(self.spare)
        if self.are_boxes:
            with np.errstate(all="ignore"):
                columns["widths"], columns["heights"] = (self.places[:, 2:] - self.places[:, :2]).T
        if not (self.ids and columns):
            return None
        lists = {name: column.tolist() for name, column in columns.items()}
        return Boxes(**lists, anchor=anchor if "widths" in lists else None)


def from_detections(detections: Any, classes: Any = None, confidences: Any = None) -> Detections:
    """Read supervision's Detections or Ultralytics' Results.

    `classes` and `confidences`, if given, take the place of those that they hold.
    """
    if isinstance(detections, list) and len(detections) == 1:  # model.track(one_image)
        (detections,) = detections
    for holder in (getattr(detections, "obb", None), getattr(detections, "boxes", detections)):
        if holder is not None and hasattr(holder, "xyxy"):
            ids = getattr(holder, "tracker_id", getattr(holder, "id", None))
            ids = [None] * len(holder.xyxy) if ids is None else ids
            classes = _own_classes(detections, holder) if classes is None else classes
            if confidences is None:
                confidences = getattr(holder, "confidence", getattr(holder, "conf", None))
            return from_arrays(ids, holder.xyxy, 4, classes, confidences=confidences)
    raise StreamsegError(
        f"cannot read a {type(detections).__name__} as one frame's detections: give supervision "
        "Detections, one Ultralytics result with boxes, or the arguments ids, x and y"
    )


def _own_classes(detections: Any, holder: Any) -> Any:
    """Their names where the library has them, else their numbers, else None."""
    data = getattr(holder, "data", None)  # supervision's is a dict, and Ultralytics' a tensor
    named = data.get("class_name") if isinstance(data, dict) else None
    for classes in (named, getattr(holder, "class_id", None), getattr(holder, "cls", None)):
        if isinstance(classes := _plain(classes), list) and len(classes) == len(holder.xyxy):
            names = getattr(detections, "names", None)
            return [names.get(n, n) for n in classes] if isinstance(names, dict) else classes
    return None


def from_arrays(ids: Any, places: Any, width: int, classes: Any = None, **spare: Any) -> Detections:
    """Read ids with a row of `width` numbers for each, and perhaps a class.

    `spare` has widths, heights or confidences. Those that are malformed are ignored.
    """
    names = texts(ids, "ids")
    kinds = [] if classes is None else texts(classes, "classes")
    if classes is not None and len(kinds) != len(names):
        raise StreamsegError(f"{len(names)} ids need {len(names)} classes, not {len(kinds)}")
    table = numbers(places)
    if table.shape != (len(names), width) and (names or table.size):
        raise StreamsegError(
            f"{len(names)} ids need positions of shape ({len(names)}, {width}), not {table.shape}"
        )
    tracked = [row for row, name in enumerate(names) if name not in UNTRACKED_IDS]
    kept = table.reshape(-1, width)[tracked]
    kinds = [kinds[row] for row in tracked] if any(kinds) else []
    given = {name: spare_numbers(values, len(names)) for name, values in spare.items()}
    sound = {name: column[tracked] for name, column in given.items() if column is not None}
    return Detections([names[row] for row in tracked], kept, kinds, len(names) - len(kept), sound)


def texts(values: Any, what: str) -> list[str]:
    if isinstance(values, (str, bytes)) or not np.iterable(values):
        raise StreamsegError(f"{what} must be a list or an array, not {type(values).__name__}")
    return [id_text(_plain(value)) for value in _plain(values)]


def numbers(values: Any) -> NDArray[np.float64]:
    try:
        return np.array(_plain(values), dtype=np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise StreamsegError(f"positions must be equally long rows of numbers: {error}") from error


def _plain(value: Any) -> Any:
    """`tolist` is what arrays, their scalars and tensors on any device have in common."""
    return value.tolist() if hasattr(value, "tolist") else value
