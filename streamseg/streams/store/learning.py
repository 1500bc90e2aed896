"""What learners keep in Redis: who learns which camera, and what they must not forget.

A lease only keeps other learners from doing the same work. What keeps a user's model safe is
`publish_learned`, which publishes nothing if the camera's model has changed meanwhile.
"""

import json
import secrets
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from streamseg.errors import StreamsegError
from streamseg.model.names import gates_of
from streamseg.model.types import Model
from streamseg.streams.server.commands import Command, Script, run, run_all
from streamseg.streams.server.connection import Client
from streamseg.streams.server.entries import START
from streamseg.streams.server.keys import LAYOUT_VERSION, PUBLISHED, CameraKeys
from streamseg.streams.store.models import enlist, model_file, parse_model, read_published
from streamseg.streams.store.status import Learning

LEASE_S = 10.0
_MOST_NOTED = 60  # ids of models; an early model takes up to three

_LEARNING, _PUBLISH, _TRIM = map(Script, ("learning", "publish", "trim_unserved"))


class Basis(NamedTuple):
    """The model that a learner means to replace, if any."""

    revision: int
    model_id: str  # the published one or, with none, that of a daemon's --model
    early_trips: int  # if it is a learner's early model, even renamed, the trips that it came from


class LearnerLeases:
    def __init__(self, client: Client) -> None:
        self._client, self._name = client, secrets.token_hex(8)

    def hold(self, progress: Mapping[str, Learning], lease_s: float = LEASE_S) -> set[str]:
        """Take or keep these cameras. Returns those that another learner has."""
        commands = [
            _LEARNING(
                [CameraKeys(name).learning], self._name, round(lease_s * 1000), json.dumps(now)
            )
            for name, now in progress.items()
        ]
        replies = run_all(self._client, commands)
        return {name for name, reply in zip(progress, replies, strict=True) if reply == 0}


def read_basis(client: Client, keys: CameraKeys) -> Basis:
    fields = "revision", "current_id", "early_trips", "early_models"
    revision, model_id, early, noted = run(
        client, Command(keys.models, ("HMGET", keys.models, *fields))
    )
    early_revision, _, trips = (early or b"").partition(b" ")
    if early_revision == revision:
        return Basis(int(revision), model_id.decode(), int(trips))
    if model_id and noted and model_id.decode() not in (known := json.loads(noted)):
        nameless_id = _published_nameless_id(client, keys.camera, revision, model_id)
        return Basis(int(revision), model_id.decode(), known.get(nameless_id, 0))
    model_id = model_id or run(client, Command(keys.state, ("HGET", keys.state, "model_id")))
    return Basis(int(revision or 0), (model_id or b"").decode(), 0)


def is_learned(client: Client, keys: CameraKeys) -> bool:
    """Whether the camera's latest publication was a learner's."""
    words = "HMGET", keys.models, "revision", "early_trips"
    revision, early = run(client, Command(keys.models, words))
    return bool(early) and early.partition(b" ")[0] == revision


def note_early(client: Client, keys: CameraKeys, model: Model, early_trips: int) -> None:
    """Remember an early model, so that it is still known for one after a user has renamed it.

    It is noted by its id without names, with its trips. Its own id is noted with none: whoever
    publishes that very model again, as a rollback does, has chosen it.
    """
    known = _noted(client, keys)
    if (nameless_id := _nameless_id(model)) not in known:
        _note(client, keys, known | {nameless_id: early_trips, model.id: 0})


def _noted(client: Client, keys: CameraKeys) -> dict[str, int]:
    noted = run(client, Command(keys.models, ("HGET", keys.models, "early_models")))
    return dict(json.loads(noted or "{}"))


def _note(client: Client, keys: CameraKeys, known: dict[str, int]) -> None:
    latest = json.dumps(dict(list(known.items())[-_MOST_NOTED:]))
    run(client, Command(keys.models, ("HSET", keys.models, "early_models", latest)))


def _nameless_id(model: Model) -> str:
    gates = tuple(replace(gate, name="") for gate in gates_of(model))
    agents = tuple(replace(agent, name="") for agent in model.agents)
    return replace(model, gates=gates, agents=agents).id


@lru_cache(maxsize=1024)
def _published_nameless_id(client: Client, camera: str, revision: bytes, model_id: bytes) -> str:
    """Cached by the last two arguments, since every camera's basis is read each second."""
    try:
        return _nameless_id(parse_model(read_published(client, CameraKeys(camera)).current or b""))
    except StreamsegError:  # the worker reports a model that cannot be read
        return ""


def publish_learned(
    client: Client, keys: CameraKeys, model: Model, basis: Basis, early_trips: int = 0
) -> bool:
    """False if `basis` no longer holds. A model with `early_trips` is the learner's to improve."""
    read_published(client, keys)  # a later release's layout must not be written over
    if read_basis(client, keys) != basis:
        return False
    if early_trips:
        note_early(client, keys, model, early_trips)
    words = LAYOUT_VERSION, model.id, model_file(model), b"", *basis[:2], early_trips
    enlist(client, keys.camera, PUBLISHED)  # first, or a crash could hide the model from workers
    if run(client, _PUBLISH([keys.models, keys.state], *words)) is None:
        return False
    if basis.early_trips:  # it may have been renamed, and a rollback to it must hold too
        _note(client, keys, _noted(client, keys) | {basis.model_id: 0})
    return True


def publish_renamed(client: Client, keys: CameraKeys, model: Model, basis: Basis) -> bool:
    """False if `basis` no longer holds. A learner's model stays the learner's to replace."""
    if basis.early_trips or is_learned(client, keys):
        return publish_learned(client, keys, model, basis, basis.early_trips)
    words = LAYOUT_VERSION, model.id, model_file(model), b"", *basis[:2]
    enlist(client, keys.camera, PUBLISHED)
    return run(client, _PUBLISH([keys.models, keys.state], *words)) is not None


def owe_recount(client: Client, keys: CameraKeys, model_id: str) -> None:
    """Note that the past is to be counted again once that model is published. Empty is none."""
    run(client, Command(keys.models, ("HSET", keys.models, "recount_with", model_id)))


def is_recount_owed(client: Client, keys: CameraKeys) -> bool:
    words = "HMGET", keys.models, "recount_with", "current_id"
    owed, published = run(client, Command(keys.models, words))
    return bool(owed) and owed == published


def misfit_began(client: Client, keys: CameraKeys, basis: Basis) -> bytes:
    """The entry at which a learner first saw this model's misfit. The first call settles it."""
    noted = run(client, Command(keys.models, ("HGET", keys.models, "misfit_after"))) or b""
    model_id, _, entry_id = noted.partition(b" ")
    if model_id.decode() != basis.model_id:
        entry_id = run(client, Command(keys.state, ("HGET", keys.state, "offset"))) or START
        noted = basis.model_id.encode() + b" " + entry_id
        run(client, Command(keys.models, ("HSET", keys.models, "misfit_after", noted)))
    return bytes(entry_id)


def forget_misfit(client: Client, keys: CameraKeys) -> None:
    run(client, Command(keys.models, ("HDEL", keys.models, "misfit_after")))


def trim_unserved(client: Client, keys: CameraKeys, most_entries: int) -> int:
    """Returns how many entries were dropped: none if a worker looks after the camera."""
    return int(run(client, _TRIM([keys.models, keys.state, keys.points], most_entries)))
