"""The stage that cuts tracks into labelled segments. It is the one that needs a model."""

from typing import Any
from weakref import WeakValueDictionary

import numpy as np
from numpy.typing import NDArray

from streamseg.arrays import Ints
from streamseg.inference.decoding import decoder
from streamseg.inference.decoding.decoder import Closed
from streamseg.inference.decoding.segment_points import Bucket, Cursor
from streamseg.inference.emissions.heading import HeadingScorer
from streamseg.inference.emissions.paper import PaperScorer
from streamseg.inference.emissions.scorer import Scorer
from streamseg.inference.ingest.validation import Rows
from streamseg.inference.options import Options
from streamseg.inference.tracking.events import AHEAD, CLOSED_BY, Event
from streamseg.kernels.jit import borrow, plain
from streamseg.kernels.structs import Structs, copy_by_name
from streamseg.model.types import Model
from streamseg.tracks.record_ids import Source, segment_id
from streamseg.tracks.schemas import Segment

EVIDENCE_STEPS = 8  # that a boundary may take to show, however short the lag
_CLOSED_AT_ONCE = 512
_NONE_CLOSED = Closed.array(0)
_BY_SLOT = "cursors", "scores", "first_cuts", "switch_bias", "familiarity", "buckets"

Arrays = dict[str, NDArray[Any]]


class Tables:
    """A model's emissions and transitions, as kernels take them. Cameras share these."""

    def __init__(self, model: Model) -> None:
        self.scorer: Scorer = (HeadingScorer if model.method == "default" else PaperScorer)(model)
        self.decoder = decoder.decoder_of(model, self.scorer.states)


_in_use: WeakValueDictionary[str, Tables] = WeakValueDictionary()


def tables_of(model: Model) -> Tables:
    return _in_use.get(model.id) or _in_use.setdefault(model.id, Tables(model))


class Segmenter:
    """Each track's Kalman filters, trellis and open segment, in arrays by slot."""

    def __init__(self, model: Model, options: Options) -> None:
        self._model, self._tables = model, tables_of(model)
        self._decoder = self._tables.decoder._replace(
            lag=max(options.lag_steps - AHEAD, 0),  # tracking has waited for the rest
            patience=max(EVIDENCE_STEPS - options.lag_steps, 0),
        )
        self._plain_decoder = plain(self._decoder)
        self._filters = np.zeros(0, self._tables.scorer.filter_type)
        self._trellises = decoder.new_trellises(self._decoder, options.lag_steps, slots=0)
        self._last_labels: dict[int, str] = {}  # by slot, of the latest segment that closed there

    @property
    def arrays(self) -> Arrays:
        """All that it holds by slot."""
        return {"filters": self._filters} | {n: getattr(self._trellises, n) for n in _BY_SLOT}

    def reserve(self, slots: int) -> None:
        if slots > len(self._filters):
            self._filters = _grown(self._filters, slots)
            for name in _BY_SLOT:  # one at a time, so that each old one is gone before the next
                grown: Any = _grown(getattr(self._trellises, name), slots)
                self._trellises = self._trellises._replace(**{name: grown})

    def decode(self, events: Structs[Event], rows: Rows) -> Structs[Closed]:
        """The segments that those events close. A point whose segment is closed is marked late."""
        scored, closed, start = self._tables.scorer.score(events, self._filters), _NONE_CLOSED, 0
        # One event can close a segment for each step of the lag, and no more.
        out = borrow("closed", _CLOSED_AT_ONCE + self._decoder.lag + 2, Closed.dtype)
        while start < len(events):
            start, count = decoder.decode(
                self._plain_decoder, (*self._trellises,), (*scored,), start, rows, out
            )
            if count:
                closed = Closed.joined([closed, out[:count]])
        return closed

    def records_of(self, closed: Structs[Closed], ids: list[str], source: Source) -> list[Segment]:
        """`ids` are the tracks' ids, by slot."""
        model, segments = self._model, []
        for slot, label, closed_by, _, index, confidence, t_closed, whole in closed.tolist():
            points, t_start, t_end, length, _, _, path = whole
            segments.append(
                Segment(
                    segment_id=segment_id(source, ids[slot], index, (t_start, t_end, points)),
                    camera=source.camera,
                    track=ids[slot],
                    index=index,
                    agent=model.numbers[label],
                    label=model.labels[label],
                    previous_label=self._last_labels[slot] if index else None,
                    t_start=t_start,
                    t_end=t_end,
                    t_closed=t_closed,
                    points=points,
                    path=path[:length].tolist(),
                    confidence=confidence,
                    closed_by=CLOSED_BY[closed_by],
                    model=model.id,
                )
            )
            self._last_labels[slot] = model.labels[label]
        return segments

    def provisional_labels(self, slots: Ints) -> list[int]:
        """The label that each track's open segment would get now, as a place in the model's."""
        labels, spare = slots.copy(), np.empty_like(self._decoder.zeros)
        decoder.label_provisionally(self._decoder, self._trellises, labels, spare)
        return list(labels.tolist())

    def last_labels(self, slots: Ints) -> list[str | None]:
        """The label of each track's latest closed segment, if it has had one."""
        indices = self._trellises.cursors["index"][slots].tolist()
        pairs = zip(slots.tolist(), indices, strict=True)
        return [self._last_labels[slot] if index else None for slot, index in pairs]

    def carry_on_from(self, old: "Segmenter") -> None:
        """Takes over the numbering of the tracks' segments, all of which have been closed."""
        self.reserve(len(old._filters))
        self._trellises.cursors[: len(old._filters)] = old._trellises.cursors
        self._last_labels = old._last_labels

    def shift_times(self, by_s: float) -> None:
        Cursor.shift_times(self._trellises.cursors, by_s)
        Bucket.shift_times(self._trellises.buckets, by_s)

    def restore(self, stored: Arrays, last_labels: list[str | None]) -> None:
        """Fills the first slots with what `arrays` and `last_labels` gave for some tracks."""
        for name, array in self.arrays.items():
            if name in stored:
                copy_by_name(stored[name], array[: len(stored[name])])
        self._last_labels = {slot: label for slot, label in enumerate(last_labels) if label}


def _grown(array: NDArray[Any], slots: int) -> NDArray[Any]:
    new = np.zeros((slots, *array.shape[1:]), array.dtype)
    new[: len(array)] = array
    return new
