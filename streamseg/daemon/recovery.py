"""Taking up a camera where its last commit left it, and choosing its model."""

from contextlib import suppress

from streamseg.daemon.camera import Camera, PendingCommit
from streamseg.daemon.context import Context
from streamseg.daemon.history.keeper import HistoryKeeper
from streamseg.errors import StreamsegError
from streamseg.inference.engine import Engine
from streamseg.model.types import Model
from streamseg.streams.codec.usual_frames import QuickParser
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
    revision, model = choose_model(context, ledger.keys, saved.model if saved else None)
    metrics = context.metrics.own(name)
    settings = context.settings
    history = HistoryKeeper(ledger, read_names(context.client, ledger.keys), settings.outage_s)

    if snapshot and saved and _replay(context.client, ledger, saved):
        camera = Camera(ledger, saved, history, settings, metrics)
        camera.resume(snapshot)
    else:
        # Segments that are open in the snapshot may have been written since, so a snapshot
        # that cannot be brought up to the offset is of no use.
        camera = Camera(ledger, Engine(model, context.options, name), history, settings, metrics)
        if ledger.commits:
            metrics.state_resets += 1
            camera.log.error(
                "the snapshot or the input after it has been removed, so open tracks and "
                "rolling counts start afresh: let only streamseg trim the points stream"
            )
    camera.model_revision = revision
    return camera.switch(model, context.options) or camera.commit_of()


def choose_model(context: Context, keys: CameraKeys, in_use: Model | None) -> tuple[int, Model]:
    """The revision of the camera's publications, and the model that it should run."""
    revision, current, previous = read_published(context.client, keys)
    model = context.default_model or in_use
    if current is not None:
        try:
            model = parse_model(current)
        except StreamsegError as error:
            context.metrics.own(keys.camera).refused_models += 1
            context.health.warn(f"refused the published model: {error}", keys.camera)
            with suppress(StreamsegError):
                model = in_use or (parse_model(previous) if previous else model)
    if model is None:
        raise StreamsegError(
            "it has no usable model: use `streamseg publish`, or give --model or --learn"
        )
    return revision, model


def _restore(keys: CameraKeys, snapshot: Snapshot) -> Engine:
    try:
        return Engine.restore(snapshot.engine, parse_model(snapshot.model))
    except StreamsegError as error:
        raise StreamsegError(
            f"its saved state cannot be used ({error}); to carry on without its open tracks, "
            f"run HDEL {keys.state} snapshot"
        ) from error


def _replay(client: Client, ledger: Ledger, engine: Engine) -> bool:
    """Push the input since the snapshot, whose output is written. False if some is gone."""
    replayed, parser = 0, QuickParser()
    for page in ledger.unsaved_entries(client):
        engine.push(parser.parse(page, engine.model.anchor).batch)
        replayed += len(page)
    return replayed == ledger.unsaved
