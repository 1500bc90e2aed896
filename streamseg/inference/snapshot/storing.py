"""From an engine's state to a snapshot, and back."""

import io
import zlib
from collections import Counter, OrderedDict
from dataclasses import asdict
from itertools import chain
from typing import Any

import msgspec
import numpy as np

from streamseg.arrays import Ints
from streamseg.errors import StreamsegError
from streamseg.inference.counts.rolling import RollingCounts
from streamseg.inference.counts.window import Period
from streamseg.inference.ingest.classes import Classes
from streamseg.inference.ingest.waiting import Waiting
from streamseg.inference.linking.linker import Linker
from streamseg.inference.linking.tracklets import Header, Tracklet
from streamseg.inference.options import Options
from streamseg.inference.places.counter import PlaceCounter, UnderWay
from streamseg.inference.places.reading import Mark, Progress
from streamseg.inference.snapshot.document import (
    FORMAT_VERSION,
    Array,
    Document,
    Envelope,
    SavedCounts,
    SavedEvents,
    SavedLinks,
    SavedPeriod,
    SavedRows,
    SavedScale,
    SavedSegments,
    SavedTracks,
    SavedTrips,
    check_model,
)
from streamseg.inference.snapshot.migration import migrated
from streamseg.inference.state import State
from streamseg.inference.tracking.resampling import Track
from streamseg.inference.trips.counter import TripCounter
from streamseg.inference.trips.summary import Summary
from streamseg.model.scale import Scale
from streamseg.model.types import Model
from streamseg.tracks.ids import as_text
from streamseg.tracks.points import COLUMNS, Points


def save(state: State) -> bytes:
    state.linker.catch_up(state.slots)
    body = msgspec.msgpack.encode(_document_of(state), enc_hook=_encoded)
    return msgspec.msgpack.encode(Envelope(FORMAT_VERSION, zlib.crc32(body), memoryview(body)))


def restore(data: bytes | bytearray, model: Model | None) -> State:
    try:
        envelope = _checked(msgspec.msgpack.decode(data, type=Envelope))
        if envelope.format_version < FORMAT_VERSION:
            return _state_of(migrated(envelope, model), model)
        document = msgspec.msgpack.decode(envelope.body, type=Document, dec_hook=_decoded)
        check_model(document.model, model)
        return _state_of(document, model)
    except (ValueError, KeyError, TypeError) as error:
        raise StreamsegError(f"the saved state is damaged: {error}") from error


def _checked(envelope: Envelope) -> Envelope:
    if not 1 <= envelope.format_version <= FORMAT_VERSION:
        raise StreamsegError(
            f"the saved state has format version {envelope.format_version}, and this "
            f"release reads versions up to {FORMAT_VERSION}: upgrade streamseg"
        )
    crc = zlib.crc32(envelope.body)
    for chunk in chain(*envelope.arrays.values()):
        crc = zlib.crc32(chunk, crc)
    if crc != envelope.crc:
        raise ValueError("its checksum is wrong")
    return envelope


def _encoded(value: Array | np.generic) -> object:
    if isinstance(value, np.generic):  # as an option may be
        return value.item()
    np.save(file := io.BytesIO(), value)
    return file.getbuffer()


def _decoded(_type: type, data: bytes) -> Array:
    return np.asarray(np.load(io.BytesIO(data)))


def _document_of(state: State) -> Document:
    tracker, segmenter, open_slots = state.tracker, state.segmenter, state.tracker.open_slots()
    slots = np.append(open_slots, np.flatnonzero(tracker.slots_in_use() > tracker.tracks["open"]))
    ids = [state.slots.ids[slot] for slot in slots.tolist()]
    document = Document(
        camera=state.source.camera,
        options=asdict(state.options),
        model=state.model.id if state.model else "",
        scale=None if state.model else SavedScale(**vars(state.scale)),
        restarts=state.source.restarts,
        clock=state.now.item(),
        not_set_back=state.clock["not_set_back"].item(),
        classes=state.slots.classes.names,
        tracks=SavedTracks(ids, tracker.tracks.take(slots), tracker.shared["closes"].item()),
        links=_saved_links(state.linker, open_slots),
        trips=_saved_trips(state.trips),
        places=state.places,
        events=_saved_events(state.events),
        counts=_saved_counts(state.counts) if state.counts else None,
        waiting=_saved_rows(state.waiting.batches) if state.waiting.batches else None,
    )
    if segmenter:
        arrays = {name: array.take(open_slots, axis=0) for name, array in segmenter.arrays.items()}
        document.segments = SavedSegments(arrays, segmenter.last_labels(open_slots))
    return document


def _state_of(saved: Document, model: Model | None) -> State:
    scene = Scale(**msgspec.structs.asdict(saved.scale)) if saved.scale else model
    if scene is None:
        raise ValueError("it has neither a model nor a scale")
    state = State(scene, Options(**saved.options), saved.places, saved.camera, saved.tracks.ids)
    state.source = state.source._replace(restarts=saved.restarts)
    state.now[0], state.clock["not_set_back"] = saved.clock, saved.not_set_back
    state.slots.classes = Classes(saved.classes)
    state.tracker.restore(Track.restored(saved.tracks.records), saved.clock, saved.tracks.closes)
    state.reserve_slots()
    if state.segmenter and saved.segments:
        state.segmenter.restore(saved.segments.arrays, saved.segments.last_labels)
    _restore_links(state.linker, saved.links)
    _restore_trips(state.trips, saved.trips)
    if saved.events:
        _restore_events(state.events, saved.events)
    if state.counts and saved.counts:
        state.counts = RollingCounts(state.options, saved.counts.bounds, saved.camera)
        _restore_counts(state.counts, saved.counts, state)
    if rows := saved.waiting:
        fields: dict[str, Any] = {**rows.columns, **rows.texts, "entry_ids": rows.entry_ids}
        state.waiting = Waiting(Points(**fields))
    return state


def _saved_links(linker: Linker, open_slots: Ints) -> SavedLinks:
    places, parts = linker.live.tolist(), linker.parts
    return SavedLinks(
        header=linker.pool.header,
        handles=linker.handles_of(open_slots),
        tracklets=linker.pool.tracklets.take(linker.live),
        ids=[parts.tracks[place] for place in places],
        earlier_parts=[parts.earlier.get(place, []) for place in places],
    )


def _restore_links(linker: Linker, saved: SavedLinks) -> None:
    linker.restore(Header.restored(saved.header), Tracklet.restored(saved.tracklets), saved.handles)
    places = linker.live.tolist()
    linker.parts.tracks = dict(zip(places, saved.ids, strict=True))
    pairs = zip(places, saved.earlier_parts, strict=True)
    linker.parts.earlier = {place: parts for place, parts in pairs if parts}


def _saved_trips(trips: TripCounter) -> SavedTrips:
    passages = sorted(trips.summaries)
    return SavedTrips(
        passages=passages,
        summaries=Summary.joined([trips.summaries[passage] for passage in passages]),
        stories=[trips.stories[passage] for passage in passages],
        unclaimed=list(trips.unclaimed.by_track.items()),
    )


def _restore_trips(trips: TripCounter, saved: SavedTrips) -> None:
    summaries = Summary.restored(saved.summaries)
    trips.summaries = {passage: summaries[[k]] for k, passage in enumerate(saved.passages)}
    trips.stories = dict(zip(saved.passages, saved.stories, strict=True))
    trips.unclaimed.by_track = OrderedDict(saved.unclaimed)


def _saved_events(events: PlaceCounter) -> SavedEvents:
    under_way = events.under_way.values()
    return SavedEvents(
        passages=list(events.under_way),
        ids=[each.id for each in under_way],
        progress=Progress.joined([each.progress for each in under_way]),
        marks=Mark.joined([each.marks for each in under_way]),
        crossings=[(*key, count) for key, count in events.crossings.items()],
    )


def _restore_events(events: PlaceCounter, saved: SavedEvents) -> None:
    progress, marks = Progress.restored(saved.progress), Mark.restored(saved.marks)
    each = len(events.places.lines) + len(events.places.zones)
    for k, (passage, own_id) in enumerate(zip(saved.passages, saved.ids, strict=True)):
        events.under_way[passage] = UnderWay(
            own_id, progress[[k]], marks[k * each : (k + 1) * each]
        )
    events.crossings = Counter({(line, way): count for line, way, count in saved.crossings})


def _saved_counts(counts: RollingCounts) -> SavedCounts:
    counts.tally()
    periods = [
        SavedPeriod(number, period.segments.tobytes(), list(period.trips.items()))
        for number, period in counts.periods.items()
    ]
    return SavedCounts(counts.row_format.bounds, counts.labels, counts.cursor, periods)


def _restore_counts(counts: RollingCounts, saved: SavedCounts, state: State) -> None:
    counts.labels, counts.cursor = saved.labels, saved.cursor
    for period in saved.periods:
        segments = np.frombuffer(period.segments, "<i4").reshape(2, -1).copy()
        counts.periods[period.number] = Period(segments, Counter(dict(period.trips)))
    if not counts.use_model(state.model, state.trips.gate_names):
        counts.seek(counts.cursor)


def _saved_rows(batches: list[Points]) -> SavedRows:
    batch = Points.joined(batches)
    texts = {column.names for column in COLUMNS.values()} - {"", "entry_ids"}
    return SavedRows(
        columns=batch.columns(),
        texts={name: list(map(as_text, getattr(batch, name))) for name in texts},
        entry_ids=list(batch.entry_ids),
    )
