"""Closed segments, as the msgpack maps that users read."""

from collections.abc import Mapping

from streamseg.arrays import Structs
from streamseg.inference.decoding.segmenter import CLOSED
from streamseg.inference.packing.record_ids import ids_of
from streamseg.inference.packing.templates import (
    Template,
    as_map,
    given,
    long,
    number,
    one_of,
    pairs,
    path,
    real,
)
from streamseg.inference.packing.words import packed_texts, words_of
from streamseg.inference.tracking.events import CLOSED_BY
from streamseg.model.types import Model
from streamseg.tracks.packed import Run


class SegmentWriter:
    """`restarts` are those of the camera's clock, after which ids and times repeat.

    `last_labels` are those of the tracks' segments so far, by slot, under any model.
    """

    def __init__(
        self, model: Model, camera: str, restarts: int, last_labels: Mapping[int, str]
    ) -> None:
        self.labels = list(dict.fromkeys([*model.labels, *last_labels.values()]))
        self._last = {slot: self.labels.index(label) for slot, label in last_labels.items()}
        # What an id is a hash of must stay as it is, or a replay would give new ids.
        identity = {
            "camera": camera,
            "track": given(0),
            "index": long("index"),
            "t_start": real("span.t_start"),
            "t_end": real("span.t_end"),
            "points": long("span.points"),
        }
        segment = {
            "segment_id": given(1),
            "camera": camera,
            "track": given(0),
            "index": number("index"),
            "agent": one_of("label", model.numbers),
            "label": one_of("label", model.labels),
            "previous_label": one_of("previous_label", self.labels),
            "t_start": real("span.t_start"),
            "t_end": real("span.t_end"),
            "t_closed": real("t_closed"),
            "points": number("span.points"),
            "path": path("span.path", "span.length"),
            "confidence": real("confidence"),
            "closed_by": one_of("closed_by", CLOSED_BY),
            "model": model.id,
        }
        self._identity = Template(CLOSED, [*pairs(identity), b"%d" % restarts])
        self._segment = Template(CLOSED, as_map(segment))

    def last_label(self, slot: int) -> str:
        """Of a track that has had a segment."""
        return self.labels[self._last[slot]]

    def write(self, closed: Structs, ids: list[str]) -> list[Run]:
        """It also gives each its `previous_label`, as a place in `labels`."""
        slots, last, previous = closed["slot"].tolist(), self._last, []
        columns = slots, closed["index"].tolist(), closed["label"].tolist()
        for slot, index, label in zip(*columns, strict=True):
            previous.append(last[slot] if index else -1)
            last[slot] = label
        closed["previous_label"] = previous
        tracks = words_of(packed_texts([ids[slot] for slot in slots]))
        own_ids = ids_of(self._identity.fill(closed, tracks))
        return self._segment.fill(closed, tracks, own_ids).as_runs()
