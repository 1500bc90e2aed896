"""The trips that give a survey its speeds, which the history does not hold."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from streamseg.arrays import Floats
from streamseg.daemon.passages.counting import Setup, passages_of
from streamseg.daemon.passages.reader import KeptPassages
from streamseg.files.ground import Marks, fit_ground
from streamseg.streams.history.intervals import Query
from streamseg.streams.history.survey.speeds import on_ground
from streamseg.streams.server.connection import Client
from streamseg.streams.server.keys import CameraKeys
from streamseg.tracks.points import Points
from streamseg.tracks.schemas import Trip


def measured_trips(
    client: Client, cameras: Iterable[str], query: Query, marks: Marks | None = None
) -> dict[str, Iterator[Trip]]:
    """From the kept passages of the cameras whose model has a ground, or of all by `marks`."""
    start_s = -math.inf if query.start is None else query.start * query.quarter_s
    stop_s = math.inf if query.stop is None else query.stop * query.quarter_s

    def trips(keys: CameraKeys, setup: Setup) -> Iterator[Trip]:
        passages = passages_of(KeptPassages(client, keys).select(start_s, stop_s), setup)
        found = (passage.trip for passage in passages if passage.trip)
        yield from on_ground(found, _ground_of(marks, setup)) if marks else found

    setups = {camera: Setup.of(client, CameraKeys(camera)) for camera in cameras}
    return {
        camera: trips(CameraKeys(camera), setup)
        for camera, setup in setups.items()
        if marks or (setup.model and setup.model.ground is not None)
    }


def _ground_of(marks: Marks, setup: Setup) -> Floats:
    """The gates' corners show whether the marks are in the camera's units."""
    learned = [gate.polygon for gate in setup.model.gates or ()] if setup.model else []
    shapes = [*map(np.array, setup.places.gates.values())] or learned
    x, y = np.concatenate([np.zeros((0, 2)), *shapes]).T
    return fit_ground(marks, Points.from_arrays(np.arange(len(x)), np.zeros(len(x)), x, y))[0]
