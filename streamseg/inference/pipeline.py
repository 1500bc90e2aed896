"""The open tracks of one camera, as arrays by slot, and the kernels that move them in turn."""

from collections.abc import Iterator
from weakref import WeakValueDictionary

import numpy as np

from streamseg.arrays import Bools, Ints, Structs
from streamseg.inference.decoding import segmenter
from streamseg.inference.decoding.segmenter import NO_SEGMENTS
from streamseg.inference.emissions.heading import HeadingScorer
from streamseg.inference.emissions.paper import PaperScorer
from streamseg.inference.emissions.scorer import Scorer
from streamseg.inference.ingest.clock import clock_rules
from streamseg.inference.ingest.validation import Rows
from streamseg.inference.linking.rules import link_rules
from streamseg.inference.maths.records import joined_records
from streamseg.inference.options import Options
from streamseg.inference.tracking import events, lifecycle
from streamseg.inference.tracking.resampling import TRACK, Rules
from streamseg.inference.trips.atlas import atlas_of
from streamseg.kernels.jit import borrow
from streamseg.model.scaling import Scaling
from streamseg.model.types import Model

EVENTS_AT_ONCE = 4096  # so that a stage's output is still in the cache for the next
CLOSED_AT_ONCE = 512
EVIDENCE_STEPS = 8  # that a boundary may take to show, however short the lag
_EVENTS_PER_CLOSE = events.AHEAD + 2


class Tables:
    """A model, made ready for the kernels. Cameras that share a model share one of these."""

    def __init__(self, model: Model) -> None:
        self.scorer: Scorer = (HeadingScorer if model.method == "default" else PaperScorer)(model)
        self.decoder = segmenter.decoder_of(model, self.scorer.states)
        self.atlas = atlas_of(model)
        self.link_rules = link_rules(
            model.step_s, model.bounds, model.motion, model.linking, model.ground
        )


_in_use: WeakValueDictionary[str, Tables] = WeakValueDictionary()


def tables_of(model: Model) -> Tables:
    return _in_use.get(model.id) or _in_use.setdefault(model.id, Tables(model))


def rules_for(step_s: float, longest_step: float, scaling: Scaling, options: Options) -> Rules:
    ahead = min(events.AHEAD, options.lag_steps)
    return Rules(step_s, options.gap_for(step_s), longest_step, *scaling, ahead, options.max_tracks)


def follow_in_parts(
    rows: Rows, span: tuple[int, int], tracks: Structs, shared: Structs, rules: Rules
) -> Iterator[Structs]:
    """The events of those rows. Each part is overwritten by the next."""
    start, stop = span
    buffer = borrow("events", EVENTS_AT_ONCE + lifecycle.events_per_row(rules), events.EVENT)
    while start < stop:
        start, count = lifecycle.follow(rows, (start, stop), tracks, shared, rules, buffer)
        yield buffer[:count]


class Pipeline:
    def __init__(self, model: Model, options: Options, shared: Structs | None = None) -> None:
        self.scaling = Scaling.of(model.bounds)
        self.rules = rules_for(model.step_s, model.motion.longest_step, self.scaling, options)
        self.tables = tables_of(model)
        self.scorer = self.tables.scorer
        self.shared = lifecycle.new_shared() if shared is None else shared
        # Views of its fields, made once: a camera can send a thousand batches a second.
        self.open_tracks = self.shared["open"]
        self.clock_rules = clock_rules(self.rules.gap_s, model.step_s, self.scaling)
        self.anomalies = self.shared["anomalies"][0]
        self.decoder = self.tables.decoder._replace(
            lag=options.lag_steps - self.rules.ahead,
            patience=max(EVIDENCE_STEPS - options.lag_steps, 0),
        )
        self.tracks: Structs = np.zeros(0, TRACK)
        self.filters: Structs = np.zeros(0, self.scorer.filter_type)
        self.trellises = segmenter.new_trellises(self.decoder, options.lag_steps, slots=0)

    @property
    def arrays(self) -> dict[str, Structs]:
        trellises = {name: getattr(self.trellises, name) for name in segmenter.BY_SLOT}
        return {"tracks": self.tracks, "filters": self.filters, **trellises}

    def reserve(self, slots: int) -> None:
        """One array at a time, so that each old one is gone before the next is made."""
        if slots > len(self.tracks):
            self.tracks, self.filters = _grown(self.tracks, slots), _grown(self.filters, slots)
            for name in segmenter.BY_SLOT:
                grown = _grown(getattr(self.trellises, name), slots)
                self.trellises = self.trellises._replace(**{name: grown})

    def carried_over(self, model: Model, options: Options) -> "Pipeline":
        """The same tracks under another model. Their segments must have been closed."""
        new = Pipeline(model, options, self.shared)
        new.reserve(len(self.tracks))
        new.tracks[:], new.trellises.cursors[:] = self.tracks, self.trellises.cursors
        new.forget_ended()  # under another gap, which of them still had slots would matter
        return new

    def open_slots(self) -> Ints:
        """From the track seen longest ago to the latest."""
        return lifecycle.oldest_first(self.tracks, self.shared)

    def slots_in_use(self) -> Bools:
        """Those of open tracks, and of ended ones whose points might yet be sent again."""
        tracks, shared = self.tracks, self.shared[0]
        remembered = lifecycle.is_remembered(tracks["next_step"], shared["closes"], self.rules)
        recent = tracks["latest"][:, 0] >= shared["clock"] - self.rules.gap_s
        return np.asarray(tracks["open"] | (remembered & recent))

    def shift_times(self, by_s: float) -> None:
        tracks, spans, buckets = self.tracks, self.trellises.cursors["span"], self.trellises.buckets
        points = (
            tracks["trusted"],
            tracks["suspect"],
            tracks["latest"],
            buckets["first"],
            buckets["last"],
        )
        for times in (
            self.shared["clock"],
            *(tracks[name] for name in ("seen_at", "t_origin", "times")),
            *(spans[name] for name in ("t_start", "t_end")),
            *(point[..., 0] for point in points),
        ):
            times += by_s

    def forget_ended(self) -> None:
        self.tracks["next_step"][~self.tracks["open"]] = 0

    def provisional_labels(self, slots: Ints) -> Ints:
        labels, spare = slots.copy(), np.empty_like(self.decoder.zeros)
        segmenter.label_provisionally(self.decoder, self.trellises, labels, spare)
        return labels

    def take(self, rows: Rows, span: tuple[int, int]) -> Structs:
        """The segments that those rows close."""
        parts = follow_in_parts(rows, span, self.tracks, self.shared, self.rules)
        return _joined([self.decode(event_list, rows.verdict) for event_list in parts])

    def close_all(self, why: int) -> Structs:
        slots, at_once, closed = self.open_slots(), EVENTS_AT_ONCE // _EVENTS_PER_CLOSE, []
        for start in range(0, len(slots), at_once):
            part = slots[start : start + at_once]
            buffer = borrow("events", EVENTS_AT_ONCE, events.EVENT)
            count = lifecycle.close_tracks(part, why, self.tracks, self.shared, self.rules, buffer)
            closed.append(self.decode(buffer[:count], np.empty(0, np.uint8)))
        return _joined(closed)

    def decode(self, event_list: Structs, verdict: Ints) -> bytes:
        """The closed segments, as raw CLOSED records."""
        scored, closed, start = self.scorer.score(event_list, self.filters), b"", 0
        # One event can close a segment for each step of the lag, and no more.
        out = borrow("closed", CLOSED_AT_ONCE + self.decoder.lag + 2, segmenter.CLOSED)
        while True:
            start, count = segmenter.decode(
                self.decoder, self.trellises, scored, start, verdict, out
            )
            closed += out[:count].tobytes() if count else b""
            if start == len(event_list):
                return closed


def _grown(array: Structs, slots: int) -> Structs:
    new = np.zeros((slots, *array.shape[1:]), array.dtype)
    new[: len(array)] = array
    return new


def _joined(closed: list[bytes]) -> Structs:
    return joined_records(closed, segmenter.CLOSED) if any(closed) else NO_SEGMENTS
