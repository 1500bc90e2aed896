"""Closed segments, as the msgpack maps that users read."""

import struct
from hashlib import blake2b
from typing import NamedTuple

import msgspec

from streamseg.arrays import Structs
from streamseg.inference.decoding.segmenter import CLOSED
from streamseg.inference.maths.packing import as_text, flat_view, pack, pack_paths
from streamseg.inference.tracking.events import CLOSED_BY
from streamseg.model.types import Model
from streamseg.tracks.records import Segment

_ID_BYTES = 12
_Fields = msgspec.defstruct("Fields", list(Segment.__annotations__), gc=False)
_NUMBERS = flat_view(
    CLOSED,
    *("slot", "label", "closed_by", "index", "confidence", "t_closed"),
    *("span.points", "span.t_start", "span.t_end"),
)

# What an id is a hash of. It must stay as it is, or a replay after an upgrade would give new ids.
_IDENTITY = struct.Struct(">7sq9sd7sd8sq").pack
_INDEX, _START, _END, _POINTS = (
    b"\xa5index\xd3",
    b"\xa7t_start\xcb",
    b"\xa5t_end\xcb",
    b"\xa6points\xd3",
)


class Written(NamedTuple):
    packed: list[bytes]
    labels: list[str]
    previous_labels: list[str | None]


class SegmentWriter:
    def __init__(self, model: Model, camera: str) -> None:
        self.model, self.camera = model, as_text(camera)
        self.restarts = 0  # of the camera's clock; ids and times repeat after one
        self.last_labels: dict[int, str] = {}  # by slot; stale until its track has a segment
        before_track = pack({"camera": self.camera, "track": None})[1:-1]
        self._before_track = blake2b(before_track, digest_size=_ID_BYTES)

    def write(self, closed: Structs, ids: list[str]) -> Written:
        packed, own_labels, previous_labels = written = Written([], [], [])
        camera, salt, last_labels = self.camera, b"%d" % self.restarts, self.last_labels
        model_id, agents, labels = self.model.id, self.model.numbers, self.model.labels
        paths = pack_paths(closed["span"]["path"], closed["span"]["length"])
        for row, path in zip(closed.view(_NUMBERS).tolist(), paths, strict=True):
            slot, place, why, index, confidence, t_closed, points, t_start, t_end = row
            track, label = as_text(ids[slot]), labels[place]
            previous = last_labels.get(slot) if index else None
            last_labels[slot] = label
            numbers = _IDENTITY(_INDEX, index, _START, t_start, _END, t_end, _POINTS, points)
            identity = self._before_track.copy()
            identity.update(pack(track) + numbers + salt)
            segment = _Fields(
                identity.hexdigest(),
                camera,
                track,
                index,
                agents[place],
                label,
                previous,
                t_start,
                t_end,
                t_closed,
                points,
                path,
                confidence,
                CLOSED_BY[why],
                model_id,
            )
            packed.append(pack(segment))
            own_labels.append(label)
            previous_labels.append(previous)
        return written
