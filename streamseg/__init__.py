"""Count people at doors, in zones and from gate to gate, live, from a tracker's points.

The names in `__all__` are the whole public API. Each is imported on first use, so that a
tracker that only sends frames never loads the engine.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from streamseg.errors import StreamsegError
    from streamseg.files.places_file import load_places
    from streamseg.inference.offline import count, segment, trips
    from streamseg.model.file import load_model
    from streamseg.model.places import Places
    from streamseg.model.types import Model
    from streamseg.streams.client.consumer import (
        Records,
        read_counts,
        read_events,
        read_segments,
        read_trips,
    )
    from streamseg.streams.client.producer import Producer
    from streamseg.tracks.records import Counts, Crossing, Segment, Trip, Visit

__all__ = [
    "Counts",
    "Crossing",
    "Model",
    "Places",
    "Producer",
    "Records",
    "Segment",
    "StreamsegError",
    "Trip",
    "Visit",
    "count",
    "load_model",
    "load_places",
    "read_counts",
    "read_events",
    "read_segments",
    "read_trips",
    "segment",
    "trips",
]

_HOMES = {
    "Counts": "tracks.records",
    "Crossing": "tracks.records",
    "Model": "model.types",
    "Places": "model.places",
    "Producer": "streams.client.producer",
    "Records": "streams.client.consumer",
    "Segment": "tracks.records",
    "StreamsegError": "errors",
    "Trip": "tracks.records",
    "Visit": "tracks.records",
    "count": "inference.offline",
    "load_model": "model.file",
    "load_places": "files.places_file",
    "read_counts": "streams.client.consumer",
    "read_events": "streams.client.consumer",
    "read_segments": "streams.client.consumer",
    "read_trips": "streams.client.consumer",
    "segment": "inference.offline",
    "trips": "inference.offline",
}

if not TYPE_CHECKING:  # else a type checker would accept any misspelt name

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'streamseg' has no attribute {name!r}")
        return getattr(import_module(f"streamseg.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
