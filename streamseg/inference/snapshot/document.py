"""What a snapshot holds.

Everything is restored by name: the fields below, and those of the records in the arrays, which are
stored in numpy's own format with their dtypes. So a new field needs only a default. A field that
is renamed or changes its meaning needs a new format version, and a step in `migration.py`.
"""

from typing import Any

import msgspec
import numpy as np

from streamseg.errors import StreamsegError
from streamseg.inference.trips.conduct import Stretch
from streamseg.inference.trips.counter import Story
from streamseg.model.places import NO_PLACES, Places
from streamseg.model.types import Bounds, Model
from streamseg.tracks.schemas import Part, TripKind

FORMAT_VERSION = 3

Array = np.ndarray[Any, Any]


class Envelope(msgspec.Struct):
    """Every format has this outside, so that any release can say that one is too new for it."""

    format_version: int
    crc: int = 0  # of the body and then the arrays
    body: memoryview = memoryview(b"")  # a `Document` in msgpack
    arrays: dict[str, list[memoryview]] = {}  # only in format 2


class SavedScale(msgspec.Struct):
    bounds: Bounds
    step_s: float
    pace: Array
    reach: float
    jitter: float


class SavedTracks(msgspec.Struct):
    """The open tracks, oldest first, and then ended ones whose points might be sent again."""

    ids: list[str]
    records: Array  # of `Track`
    closes: int = 0


class SavedSegments(msgspec.Struct):
    """Each has a row for each open track."""

    arrays: dict[str, Array]
    last_labels: list[str | None]


class SavedLinks(msgspec.Struct):
    header: Array  # one `Header`
    handles: Array  # a row for each open track
    tracklets: Array  # the live ones, oldest first
    ids: list[str]  # this and the next are for each of those
    earlier_parts: list[list[Part]]


class SavedTrips(msgspec.Struct):
    """The first three are for each passage that has had a piece, and has more to come."""

    passages: list[int]
    summaries: Array
    stories: list[Story]
    unclaimed: list[tuple[str, list[Stretch]]] = []  # by id


class SavedEvents(msgspec.Struct):
    """All but the last are for each passage that has had a piece, and has more to come."""

    passages: list[int]
    ids: list[str]
    progress: Array
    marks: Array  # those of one passage after another
    crossings: list[tuple[str, str, int]]  # by line and direction


class SavedPeriod(msgspec.Struct, array_like=True):
    number: int
    segments: bytes  # places and then amounts, as little-endian int32s
    trips: list[tuple[TripKind, int]] = []


class SavedCounts(msgspec.Struct):
    bounds: Bounds
    labels: list[str]
    cursor: int | None
    periods: list[SavedPeriod]


class SavedRows(msgspec.Struct):
    """The fields of a `Points`."""

    columns: dict[str, Array]
    texts: dict[str, list[str]]
    entry_ids: list[bytes] = []


class Document(msgspec.Struct, kw_only=True):
    camera: str
    options: dict[str, Any]
    model: str = ""  # its id
    scale: SavedScale | None = None  # in place of a model
    restarts: int = 0
    clock: float
    not_set_back: bool = False
    classes: list[str] = []
    tracks: SavedTracks
    segments: SavedSegments | None = None
    links: SavedLinks
    trips: SavedTrips
    places: Places = NO_PLACES
    events: SavedEvents | None = None
    counts: SavedCounts | None = None
    waiting: SavedRows | None = None


def check_model(saved_id: str, model: Model | None) -> None:
    """A track's scores and filters mean something only under the model that made them."""
    if saved_id != (given_id := model.id if model else ""):
        needed = f"model {saved_id}" if saved_id else "no model"
        raise StreamsegError(f"the saved state needs {needed}, not {given_id or 'none'}")
