"""The form in which an engine's state is stored.

The arrays are stored as their raw little-endian bytes, so a change to any of their record types
needs a new format version and a migration here. With many tracks they are hundreds of megabytes,
so they are copied once, a chunk at a time.
"""

import zlib
from dataclasses import asdict
from itertools import chain
from typing import Any

import msgpack
import msgspec
import numpy as np

from streamseg.arrays import Ints, Structs
from streamseg.errors import StreamsegError
from streamseg.inference.counts.rolling import RollingCounts
from streamseg.inference.decoding.segmenter import BY_STATE
from streamseg.inference.decoding.viterbi import FIRST_EMISSION
from streamseg.inference.emissions.scorer import IMPOSSIBLE
from streamseg.inference.ingest import batches
from streamseg.inference.ingest.batches import Waiting
from streamseg.inference.ingest.classes import Classes
from streamseg.inference.linking import storing
from streamseg.inference.options import Options
from streamseg.inference.pipeline import Pipeline
from streamseg.inference.state import State
from streamseg.inference.tracking.lifecycle import NONE
from streamseg.model.types import Bounds, Model
from streamseg.tracks.points import Batch, Points

FORMAT_VERSION = 2

_CHUNK_BYTES = 2**16
_ANY_TEXT = "surrogatepass"  # an id from JSON can hold half a character

_STORED_NAMES = {"counts_every_s": "snapshot_every_s", "switch_bias": "gates"}
_NAMES_IN_CODE = {stored: name for name, stored in _STORED_NAMES.items()}

Document = dict[str, Any]


class _Envelope(msgspec.Struct):
    format_version: int
    crc: int = 0  # of the body and then the arrays
    body: memoryview = memoryview(b"")  # a Document in msgpack
    arrays: dict[str, list[memoryview]] = msgspec.field(default_factory=dict)  # each in chunks


def save(state: State, model: Model, options: Options) -> bytearray:
    order = state.pipeline.open_slots()
    slots, counts = order.tolist(), state.counts
    waiting = batches.joined([batches.NO_ROWS, *state.waiting.parts])
    rows = range(len(waiting.kind))
    document = {
        "model": model.id,
        "options": _renamed(asdict(options), _STORED_NAMES),
        "camera": state.camera,
        "restarts": state.restarts,
        "clock": state.now.item(),
        "not_set_back": state.clock["not_set_back"].item(),
        "ended": _ended(state),
        "ids": [state.slots.ids[slot] for slot in slots],
        "last_labels": list(map(state.last_labels().get, slots)),
        "counts": {
            "bounds": counts.row_format.bounds,
            "labels": counts.tally.labels,
            "cursor": counts.cursor,
            "periods": counts.tally.stored_segments(),
            "trips": counts.tally.stored_trips(),
        },
        "classes": state.slots.classes.names,
        "chains": storing.stored(state.trips.chains, order),
        "waiting": {
            "ids": [batches.id_of(waiting, row) for row in rows],
            "entries": [batches.entry_of(waiting, row) for row in rows],
            "classes": [batches.class_of(waiting, row) for row in rows],
            "kind": waiting.kind.tolist(),
            "txy": np.array([waiting.points.t, waiting.points.x, waiting.points.y]).tobytes(),
        },
    }
    arrays = {name: (array, order) for name, array in _arrays(state.pipeline).items()}
    arrays["tracklets"] = state.trips.chains.pool.tracklets, state.trips.chains.live
    return _enveloped(msgpack.packb(document, unicode_errors=_ANY_TEXT), arrays)


def _enveloped(body: bytes, arrays: dict[str, tuple[Structs, Ints]]) -> bytearray:
    """An `_Envelope` in msgpack. Each array comes with the rows of it to keep."""
    packer, crc = msgpack.Packer(), zlib.crc32(body)
    data = bytearray(packer.pack_map_header(len(_Envelope.__struct_fields__)))
    data += b"".join(map(packer.pack, ("format_version", FORMAT_VERSION, "body", body, "arrays")))
    data += packer.pack_map_header(len(arrays))
    for name, (array, rows) in arrays.items():
        table = _bytes(array)
        at_once = _CHUNK_BYTES // table.shape[1] + 1
        starts = range(0, len(rows), at_once)
        data += packer.pack(name) + packer.pack_array_header(len(starts))
        for start in starts:
            chunk = table[rows[start : start + at_once]].tobytes()
            crc = zlib.crc32(chunk, crc)
            data += packer.pack(chunk)
    data += packer.pack("crc") + packer.pack(crc)
    return data


def _ended(state: State) -> Document:
    tracks = state.pipeline.tracks
    slots = np.flatnonzero(state.pipeline.slots_in_use() & ~tracks["open"])
    return {
        "closes": state.pipeline.shared["closes"].item(),
        "ids": [state.slots.ids[slot] for slot in slots.tolist()],
        "t": tracks["latest"][slots, 0].tolist(),
        "closed_as": tracks["next_step"][slots].tolist(),
    }


def restore(data: bytes | bytearray, model: Model) -> tuple[Options, State]:
    try:
        document = _opened(msgspec.msgpack.decode(data, type=_Envelope))
        if document["model"] != model.id:
            raise StreamsegError(f"the saved state needs model {document['model']}, not {model.id}")
        options = Options(**_renamed(document["options"], _NAMES_IN_CODE))
        return options, _state(document, model, options)
    except (ValueError, KeyError, TypeError, msgpack.UnpackException) as error:
        raise StreamsegError(f"the saved state is damaged: {error}") from error


def _opened(envelope: _Envelope) -> Document:
    if envelope.format_version not in (1, FORMAT_VERSION):
        raise StreamsegError(
            f"the saved state has format version {envelope.format_version}, and this "
            f"release reads versions up to {FORMAT_VERSION}: upgrade streamseg"
        )
    crc = zlib.crc32(envelope.body)
    for chunk in chain(*envelope.arrays.values()):
        crc = zlib.crc32(chunk, crc)
    if crc != envelope.crc:
        raise ValueError("its checksum is wrong")
    document: Document = msgpack.unpackb(envelope.body, unicode_errors=_ANY_TEXT)
    return document if envelope.format_version == 1 else document | {"arrays": envelope.arrays}


def _state(document: Document, model: Model, options: Options) -> State:
    ended = document.get("ended", {"closes": 0, "ids": [], "t": [], "closed_as": []})
    state = State(model, options, document["camera"], document["ids"] + ended["ids"])
    state.now[0], state.clock["not_set_back"] = (
        document["clock"],
        document.get("not_set_back", False),
    )
    state.pipeline.reserve(len(state.slots.ids))
    ended_tracks = state.pipeline.tracks[len(document["ids"]) :]
    ended_tracks["latest"][:, 0], ended_tracks["next_step"] = ended["t"], ended["closed_as"]
    state.pipeline.shared["closes"] = ended["closes"]
    state.restarts = document["restarts"]
    state.slots.classes = Classes(document.get("classes"))
    _fill_pipeline(state.pipeline, document)
    labels = enumerate(document["last_labels"])
    state.renew_writers(model, {slot: label for slot, label in labels if label is not None})
    state.counts = _counts(document["counts"], model, options, document["camera"])
    state.waiting = _waiting(document["waiting"])
    if "chains" in document:
        records = b"".join(document["arrays"]["tracklets"])
        storing.restore(state.trips.chains, document["chains"], records)
    else:  # format 1 had no trips
        spans, tracks = state.pipeline.trellises.cursors["span"], state.pipeline.tracks
        storing.begin_from_segments(
            state.trips.chains, state.slots, spans, tracks["trusted"], document["clock"]
        )
    return state


def _fill_pipeline(pipeline: Pipeline, document: Document) -> None:
    count = len(document["ids"])
    pipeline.trellises.scores[:count, :, pipeline.scorer.states.stored :] = IMPOSSIBLE
    for name, array in _arrays(pipeline).items():
        if isinstance(raw := document["arrays"][name], bytes):
            _fill_from_format_1(array[:count], name, raw, pipeline.trellises.cursors[:count])
            continue
        filled = np.ascontiguousarray(array[:count])  # as a rule the array itself
        unfilled = _bytes(filled).ravel()
        for chunk in document["arrays"][name]:
            unfilled[: len(chunk)] = np.frombuffer(chunk, np.uint8)
            unfilled = unfilled[len(chunk) :]
        if len(unfilled):
            raise ValueError(f"its array {name} is too short")
        if not np.may_share_memory(filled, array):
            array[:count] = filled
    pipeline.shared["clock"], pipeline.shared["open"] = document["clock"], count
    if count:  # they were saved oldest first
        pipeline.tracks["older"][:count] = [NONE, *range(count - 1)]
        pipeline.tracks["newer"][:count] = [*range(1, count), NONE]
        pipeline.shared["oldest"], pipeline.shared["newest"] = 0, count - 1


def _fill_from_format_1(array: Structs, name: str, raw: bytes, cursors: Structs) -> None:
    """It kept rows of scratch, and its rings of steps were rounded up to a power of two."""
    if not len(array):
        return
    old = np.frombuffer(raw, array.dtype).reshape(len(array), -1, *array.shape[2:])
    if name == "scores":
        old = np.delete(old, 2, axis=1)
    elif name == "first_cuts":
        old = old[:, : array.shape[1]]
    first = {"scores": FIRST_EMISSION, "gates": 0, "buckets": 0}.get(name)
    if first is None:
        array[:] = old.reshape(array.shape)
        return
    size, old_size = array.shape[1] - first, old.shape[1] - first
    tracks, steps = np.arange(len(array))[:, None], cursors["edge"][:, None] + 1 + np.arange(size)
    array[:, :first] = old[:, :first]
    array[tracks, first + steps % size] = old[tracks, first + steps % old_size]


def _counts(saved: Document, model: Model, options: Options, camera: str) -> RollingCounts:
    counts = RollingCounts(options, Bounds(*saved["bounds"]), camera, model)
    counts.tally.labels, counts.cursor = saved["labels"], saved["cursor"]
    counts.tally.restore_segments(saved["periods"])
    counts.tally.restore_trips(saved.get("trips", ()))
    counts.use_model(model)
    return counts


def _waiting(saved: Document) -> Waiting:
    rows = len(saved["ids"])
    t, x, y = np.frombuffer(saved["txy"]).reshape(3, rows)
    points = Points(
        saved["ids"], np.arange(rows), t, x, y, saved.get("classes") or [""] * rows, np.arange(rows)
    )
    batch = Batch(points, np.array(saved["kind"], np.uint8), saved["entries"], range(rows))
    return Waiting(batches.detached(batch, 0))


def _arrays(pipeline: Pipeline) -> dict[str, Structs]:
    arrays, states = pipeline.arrays, pipeline.scorer.states.stored
    by_state = {name: arrays[name][..., :states] for name in BY_STATE}
    return _renamed(arrays | by_state, _STORED_NAMES)


def _renamed(fields: Document, names: dict[str, str]) -> Document:
    return {names.get(name, name): value for name, value in fields.items()}


def _bytes(array: Structs) -> Structs:
    """A view with a row of bytes for each slot, which copies far faster than records do."""
    per_slot = array.itemsize * int(np.prod(array.shape[1:]))
    return array.ravel().view(np.uint8).reshape(len(array), per_slot)
