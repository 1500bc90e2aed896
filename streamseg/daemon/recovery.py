"""Taking up a camera where its last commit left it, and choosing its model."""

from contextlib import suppress

from streamseg.daemon.camera import Camera, PendingCommit
from streamseg.daemon.context import Context
from streamseg.daemon.history.keeper import HistoryKeeper
from streamseg.errors import StreamsegError
from streamseg.inference.engine import Engine
from streamseg.inference.state import Scene
from streamseg.model.types import Model
from streamseg.streams.codec.parse import parse_entries
from streamseg.streams.history.stored import read_names
from streamseg.streams.server.connection import Client
from streamseg.streams.server.keys import CameraKeys
from streamseg.streams.store.commit import Ledger, Snapshot
from streamseg.streams.store.leases import Claim
from streamseg.streams.store.models import parse_model, read_published


def take_over(context: Context, claim: Claim) -> PendingCommit:
    """The camera's first commit under this worker, which makes any switch of model or options."""
    ledger, snapshot, _ = claim
    name = ledger.keys.camera
    saved = _restore(ledger.keys, snapshot) if snapshot else None
    revision, scene = choose_scene(context, ledger.keys, saved.scene if saved else None)
    metrics = context.metrics.own(name)
    settings = context.settings
    history = HistoryKeeper(ledger, read_names(context.client, ledger.keys), settings.outage_s)

    if snapshot and saved and _replay(context.client, ledger, saved):
        camera = Camera(ledger, saved, history, settings, metrics)
        camera.resume(snapshot)
    else:
        # Segments that are open in the snapshot may have been written since, so a snapshot
        # that cannot be brought up to the offset is of no use.
        camera = Camera(ledger, Engine(scene, context.options, name), history, settings, metrics)
        if ledger.commits:
            metrics.state_resets += 1
            camera.log.error(
                "the snapshot or the input after it has been removed, so open tracks and "
                "rolling counts start afresh: let only streamseg trim the points stream"
            )
    camera.model_revision = revision
    return camera.switch(scene, context.options) or camera.commit_of()


def choose_scene(context: Context, keys: CameraKeys, in_use: Scene | None) -> tuple[int, Scene]:
    """The revision of the camera's publications, and the model that it should run.

    A camera that is running on a scale alone keeps that until there is a model for it.
    """
    revision, current, previous = read_published(context.client, keys)
    scene = context.default_model or in_use
    if current is not None:
        try:
            scene = parse_model(current)
        except StreamsegError as error:
            context.health.warn(f"refused the published model: {error}", keys.camera)
            context.metrics.own(keys.camera).refused_models += 1
            if isinstance(in_use, Model):
                scene = in_use
            elif previous:
                with suppress(StreamsegError):
                    scene = parse_model(previous)
    if scene is None:
        raise StreamsegError(
            "it has no usable model: use `streamseg publish`, or give --model or --learn"
        )
    return revision, scene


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
