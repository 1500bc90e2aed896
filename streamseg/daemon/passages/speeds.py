"""The trips that give a survey its speeds, which the history does not hold."""

import math
from collections.abc import Iterable, Iterator

from streamseg.daemon.passages.counting import Setup, passages_of
from streamseg.daemon.passages.reader import KeptPassages
from streamseg.streams.history.intervals import Query
from streamseg.streams.server.connection import Client
from streamseg.streams.server.keys import CameraKeys
from streamseg.tracks.schemas import Trip


def measured_trips(
    client: Client, cameras: Iterable[str], query: Query
) -> dict[str, Iterator[Trip]]:
    """From the kept passages of those cameras whose model has a ground plane."""
    start_s = -math.inf if query.start is None else query.start * query.quarter_s
    stop_s = math.inf if query.stop is None else query.stop * query.quarter_s

    def trips(keys: CameraKeys, setup: Setup) -> Iterator[Trip]:
        passages = passages_of(KeptPassages(client, keys).select(start_s, stop_s), setup)
        yield from (passage.trip for passage in passages if passage.trip)

    setups = {camera: Setup.of(client, CameraKeys(camera)) for camera in cameras}
    return {
        camera: trips(CameraKeys(camera), setup)
        for camera, setup in setups.items()
        if setup.model and setup.model.ground is not None
    }
