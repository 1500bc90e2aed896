"""Send a tracker's frames to streamseg, and read its output, with none of the engine installed.

The names in `__all__` are the whole public API, and work as those of `streamseg` do. The modules
behind them are streamseg's own, added when the package is built.
"""

from .errors import StreamsegError
from .streams.client.consumer import Records, read_counts, read_events, read_segments, read_trips
from .streams.client.producer import Producer
from .tracks.records import Counts, Crossing, Segment, Trip, Visit

__all__ = [
    "Counts",
    "Crossing",
    "Producer",
    "Records",
    "Segment",
    "StreamsegError",
    "Trip",
    "Visit",
    "read_counts",
    "read_events",
    "read_segments",
    "read_trips",
]
