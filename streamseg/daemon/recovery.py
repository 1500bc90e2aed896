"""Taking up a camera where its last commit left it, and choosing its model and places."""

from contextlib import suppress
from typing import NamedTuple

from streamseg.daemon.camera import Camera, PendingCommit
from streamseg.daemon.context import Context
from streamseg.daemon.history.keeper import HistoryKeeper
from streamseg.daemon.passages.writer import PassageWriter
from streamseg.errors import StreamsegError
from streamseg.inference.engine import Engine
from streamseg.inference.state import Scene
from streamseg.model.places import NO_PLACES, Places
from streamseg.model.scale import Scale
from streamseg.model.types import Model
from streamseg.streams.codec.parse import parse_entries
from streamseg.streams.history.stored import read_names
from streamseg.streams.server.connection import Client
from streamseg.streams.server.keys import CameraKeys
from streamseg.streams.store.commit import Ledger, Snapshot
from streamseg.streams.store.leases import Claim
from streamseg.streams.store.models import parse_model, read_published
from streamseg.streams.store.passages import delete_passages
from streamseg.streams.store.places import parse_places, stored_places


class Choice(NamedTuple):
    """What a camera should run with."""

    scene: Scene
    places: Places
    revisions: tuple[int, int]  # of its models and of its places


def take_over(context: Context, claim: Claim) -> PendingCommit:
    """The camera's first commit under this worker, which makes any switch that is due."""
    ledger, snapshot, _ = claim
    name = ledger.keys.camera
    saved = _restore(ledger.keys, snapshot) if snapshot else None
    scene, places, revisions = choose(context, ledger.keys, saved)
    metrics = context.metrics.own(name)
    settings = context.settings
    carries_on = saved is not None and _replay(context.client, ledger, saved)
    names = read_names(context.client, ledger.keys)
    passages, most_bytes = None, settings.keep_passages_mb * 1e6
    if settings.keep_passages_s and most_bytes:
        passages = PassageWriter(context.client, ledger, not carries_on, most_bytes)
    else:
        delete_passages(context.client, ledger.keys)
    history = HistoryKeeper(ledger, names, settings.outage_s, passages)

    if snapshot and saved and carries_on:
        camera = Camera(ledger, saved, history, settings, metrics)
        camera.resume(snapshot)
    else:
        # Segments that are open in the snapshot may have been written since, so a snapshot
        # that cannot be brought up to the offset is of no use.
        fresh = Engine(scene, context.options, name, places)
        camera = Camera(ledger, fresh, history, settings, metrics)
        if ledger.commits:
            metrics.state_resets += 1
            camera.log.error(
                "the snapshot or the input after it has been removed, so open tracks and "
                "rolling counts start afresh: let only streamseg trim the points stream"
            )
    camera.revisions = revisions
    return camera.switch(scene, context.options, places) or camera.commit_of()


def choose(context: Context, keys: CameraKeys, engine: Engine | None) -> Choice:
    """`engine` is the one in use. What cannot be read is refused, and it keeps what it has."""
    model_revision, model = _choose_model(context, keys, engine.model if engine else None)
    stored = stored_places(context.client, keys)
    try:
        places = parse_places(stored.current)
    except StreamsegError as error:
        context.health.warn(str(error), keys.camera)
        places = engine.places if engine else NO_PLACES
    scene: Scene
    if model:
        scene = model
    elif engine and (places == NO_PLACES or (0, 0, *places.view) == engine.scale.bounds):
        scene = engine.scale
    elif places != NO_PLACES:
        scene = Scale.of_view(*places.view)
    else:
        raise StreamsegError(
            "it has no usable model and no places: use `streamseg publish` or `streamseg places`, "
            "or give --model or --learn"
        )
    return Choice(scene, places, (model_revision, stored.revision))


def _choose_model(
    context: Context, keys: CameraKeys, in_use: Model | None
) -> tuple[int, Model | None]:
    """The revision of the camera's publications, and the model that it should run."""
    revision, current, previous = read_published(context.client, keys)
    model = context.default_model or in_use
    if current is not None:
        try:
            model = parse_model(current)
        except StreamsegError as error:
            context.health.warn(f"refused the published model: {error}", keys.camera)
            context.metrics.own(keys.camera).refused_models += 1
            if in_use:
                model = in_use
            elif previous:
                with suppress(StreamsegError):
                    model = parse_model(previous)
    return revision, model


def _restore(keys: CameraKeys, snapshot: Snapshot) -> Engine:
    try:
        model = parse_model(snapshot.model) if snapshot.model_id else None
        return Engine.restore(snapshot.engine, model)
    except StreamsegError as error:
        raise StreamsegError(
            f"its saved state cannot be used ({error}); to carry on without its open tracks, "
            f"run HDEL {keys.state} snapshot"
        ) from error


def _replay(client: Client, ledger: Ledger, engine: Engine) -> bool:
    """Push the input since the snapshot, whose output is written. False if some is gone."""
    replayed = 0
    for page in ledger.unsaved_entries(client):
        engine.push(parse_entries(page, engine.anchor).batch, with_counts=False)
        replayed += len(page)
    return replayed == ledger.unsaved
