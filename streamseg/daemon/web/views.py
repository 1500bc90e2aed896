"""The API's documents, read from Redis so that any worker can answer for any camera."""

from collections.abc import Iterator
from typing import Any

import msgpack

from streamseg.colours import style_of
from streamseg.errors import StreamsegError
from streamseg.inference.misfit.messages import kind_of
from streamseg.inference.trips.atlas import course_of
from streamseg.inference.trips.layout import names_for
from streamseg.model.names import gates_of
from streamseg.model.places import NO_PLACES, Places
from streamseg.model.scale import Scale
from streamseg.model.types import Agent, as_plain
from streamseg.streams.server.commands import Command, run
from streamseg.streams.server.connection import Client
from streamseg.streams.server.entries import entry_time_s, fields_of
from streamseg.streams.server.keys import CameraKeys
from streamseg.streams.store.learning import read_basis
from streamseg.streams.store.models import read_model_in_use
from streamseg.streams.store.places import current_places
from streamseg.streams.store.status import read_live, read_status
from streamseg.tracks.records import STATIONARY, UNKNOWN

Document = dict[str, Any]

MAX_CHANGES = 20
MAX_TRIPS = 50
_SEGMENTS_SEARCHED = 500
_MAX_WINDOWS = 16


class NotFoundError(Exception):
    """The camera exists, but has no such thing yet."""


def scene(client: Client, keys: CameraKeys) -> Document:
    """Drawn gates overrule the model's, and a route has no gates unless it was learned for them."""
    model, places = read_model_in_use(client, keys), _places(client, keys)
    if model is None and places == NO_PLACES:
        raise NotFoundError("this camera has no model: publish one")
    scale = Scale.of(model) if model else Scale.of_view(*places.view)
    routes = [_route(agent, names_for(model, places)) for agent in model.agents] if model else []
    drawn = [{"id": name, "name": name, "polygon": shape} for name, shape in places.gates.items()]
    return {
        "model": model.id if model else None,
        "places": None if places == NO_PLACES else places.id,
        "bounds": list(scale.bounds),
        "step_s": scale.step_s,
        "labels": [*routes, *(_label(None, label) for label in (STATIONARY, UNKNOWN))],
        "gates": as_plain(gates_of(model)) if model and not drawn else drawn,
    }


def live(client: Client, keys: CameraKeys) -> Document:
    return read_live(client, keys) or {"t": None, "model": None, "open_tracks": 0, "tracks": []}


def counts(client: Client, keys: CameraKeys) -> Document:
    """The last counts: one entry a window, all with the same time."""
    windows: list[Document] = []
    for _, entry in _newest(client, keys.counts, _MAX_WINDOWS):
        if any(
            entry["t"] != seen["t"] or entry["window_s"] == seen["window_s"] for seen in windows
        ):
            break
        windows.append(entry)
    return {"windows": sorted(windows, key=lambda window: window["window_s"])}


def trips(client: Client, keys: CameraKeys) -> Document:
    now_s = _redis_time_s(client, keys)
    latest = _newest(client, keys.trips, MAX_TRIPS)
    return {"trips": [trip | {"age_s": _age_s(written_s, now_s)} for written_s, trip in latest]}


def changes(client: Client, keys: CameraKeys) -> Document:
    """The latest segments that follow another route. Stopping and moving on is no change."""
    now_s = _redis_time_s(client, keys)
    found = [
        segment | {"age_s": _age_s(written_s, now_s)}
        for written_s, segment in _newest(client, keys.segments, _SEGMENTS_SEARCHED)
        if segment["previous_label"] not in (None, STATIONARY, segment["label"])
        and segment["label"] != STATIONARY
    ]
    return {"changes": found[:MAX_CHANGES]}


def status(client: Client, keys: CameraKeys) -> Document:
    (camera,) = read_status(client, [keys.camera])
    now_s = _redis_time_s(client, keys)
    last_entry_s = camera["last_entry_s"]
    rejections = [
        rejection | {"age_s": _age_s(written_s, now_s)}
        for written_s, rejection in _newest(client, keys.rejected, 1)
    ]
    return {
        **camera,
        "misfit_kind": kind_of(camera["misfit"]) if camera["misfit"] else None,
        "early_trips": read_basis(client, keys).early_trips,
        "has_drawn_gates": bool(camera["places"] and _places(client, keys).gates),
        "now_s": now_s,
        "silent_s": None if last_entry_s is None else _age_s(last_entry_s, now_s),
        "last_rejection": rejections[0] if rejections else None,
    }


def _places(client: Client, keys: CameraKeys) -> Places:
    try:
        return current_places(client, keys)
    except StreamsegError:  # the worker reports places that cannot be read
        return NO_PLACES


def _route(agent: Agent, gate_names: tuple[str, ...] | None) -> Document:
    course, gates = course_of(agent), dict(enumerate(gate_names or ()))
    return _label(agent.number, agent.name) | {
        "weight": agent.weight,
        "start": agent.start.mean.tolist(),
        "end": agent.end.mean.tolist(),
        "origin": gates.get(course.origin),
        "destination": gates.get(course.destination),
        "path": course.path.tolist(),
    }


def _label(agent: int | None, label: str) -> Document:
    return {"agent": agent, "label": label, **style_of(agent, label)._asdict()}


def _newest(client: Client, stream: str, count: int) -> Iterator[tuple[float, Document]]:
    """Records with the times at which they were written, passing over what no worker wrote."""
    for entry in run(client, Command(stream, ("XREVRANGE", stream, "+", "-", "COUNT", count))):
        try:
            record = msgpack.unpackb(fields_of(entry)[b"data"])
        except (KeyError, ValueError):
            continue
        if isinstance(record, dict):
            yield entry_time_s(entry[0]), record


def _redis_time_s(client: Client, keys: CameraKeys) -> float:
    """Entry ids come from this clock, which may differ from the worker's and the browser's."""
    seconds, microseconds = run(client, Command(keys.points, ("TIME",)))
    return int(seconds) + int(microseconds) / 1e6


def _age_s(then_s: float, now_s: float) -> float:
    return round(max(0.0, now_s - then_s), 3)
