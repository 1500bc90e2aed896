"""The API's documents, read from Redis so that any worker can answer for any camera."""

from collections.abc import Mapping, Sequence
from contextlib import suppress

from streamseg.colours import style_of
from streamseg.daemon.web import latest
from streamseg.daemon.web.latest import Document, Renamed, age_s, records_in
from streamseg.errors import StreamsegError
from streamseg.inference.misfit.messages import kind_of
from streamseg.inference.trips.atlas import course_of
from streamseg.inference.trips.layout import names_for
from streamseg.model.names import gates_of, new_names
from streamseg.model.places import NO_PLACES, Places
from streamseg.model.scale import Scale
from streamseg.model.types import Agent, as_plain
from streamseg.streams.server.commands import Command, run_all
from streamseg.streams.server.connection import Client
from streamseg.streams.server.entries import entry_time_s, redis_time_s
from streamseg.streams.server.keys import CameraKeys
from streamseg.streams.store.learning import read_basis
from streamseg.streams.store.models import parse_model, read_model_in_use, read_published
from streamseg.streams.store.places import current_places
from streamseg.streams.store.status import read_live, read_status
from streamseg.tracks.records import STATIONARY, UNKNOWN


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
        "size": places.size,
        "lines": [{"name": name, "ends": ends} for name, ends in places.lines.items()],
        "zones": [{"name": name, "polygon": shape} for name, shape in places.zones.items()],
        "renamed": renamed(client, keys)._asdict(),
    }


def live(client: Client, keys: CameraKeys) -> Document:
    return read_live(client, keys) or {"t": None, "model": None, "open_tracks": 0, "tracks": []}


def trips(client: Client, keys: CameraKeys, only: Mapping[str, str]) -> Document:
    return latest.trips(client, keys, only, renamed(client, keys))


def status(client: Client, keys: CameraKeys) -> Document:
    (camera,) = statuses(client, [keys.camera])
    return camera | {
        "early_trips": read_basis(client, keys).early_trips,
        "has_drawn_gates": bool(camera["places"] and _places(client, keys).gates),
    }


def statuses(client: Client, cameras: Sequence[str]) -> list[Document]:
    """All that a verdict rests on, in three round trips however many cameras there are."""
    if not cameras:
        return []
    all_keys, found = list(map(CameraKeys, cameras)), read_status(client, cameras)
    streams = [stream for keys in all_keys for stream in (keys.points, keys.rejected)]
    last = run_all(client, [Command(s, ("XREVRANGE", s, "+", "-", "COUNT", 1)) for s in streams])
    last = [page if isinstance(page, list) else [] for page in last]  # a key may be no stream
    now_s, documents = redis_time_s(client, all_keys[0].points), []
    for camera, arrivals, rejections in zip(found, last[::2], last[1::2], strict=True):
        read_s = camera["last_entry_s"]
        arrived_s = entry_time_s(arrivals[0][0]) if arrivals else read_s
        refused = [r | {"age_s": age_s(at_s, now_s)} for at_s, r in records_in(rejections)]
        documents.append(
            {
                **camera,
                "misfit_kind": kind_of(camera["misfit"]) if camera["misfit"] else None,
                "now_s": now_s,
                "silent_s": None if read_s is None else age_s(read_s, now_s),
                "input_age_s": None if arrived_s is None else age_s(arrived_s, now_s),
                "last_rejection": refused[0] if refused else None,
            }
        )
    return documents


def renamed(client: Client, keys: CameraKeys) -> Renamed:
    """What the last publication renamed, once it is in use."""
    model, previous = read_model_in_use(client, keys), read_published(client, keys).previous
    if model and previous:
        with suppress(StreamsegError):  # an earlier model that cannot be read renames nothing
            before = parse_model(previous)
            gates, routes = (
                {old: new for old, new in names.items() if old != new}
                for names in new_names(before, model)
            )
            return Renamed(before.id, {} if _places(client, keys).gates else gates, routes)
    return Renamed(None, {}, {})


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
