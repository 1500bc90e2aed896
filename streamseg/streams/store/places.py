"""The places that were set for a camera, and those that it had before."""

from functools import lru_cache
from typing import NamedTuple

import msgspec

from streamseg.errors import StreamsegError
from streamseg.files.places_file import places_of
from streamseg.model.places import NO_PLACES, Places
from streamseg.streams.server.commands import Command, Script, run
from streamseg.streams.server.connection import Client
from streamseg.streams.server.keys import PLACED, CameraKeys
from streamseg.streams.store.models import enlist

PLACES_VERSION = 1

_SET = Script("set_places")


class StoredPlaces(NamedTuple):
    """JSON that is laid out as a file of places is, and not yet checked."""

    revision: int  # goes up with every change
    current: bytes | None
    previous: bytes | None


def stored_places(client: Client, keys: CameraKeys) -> StoredPlaces:
    fields = ("version", "revision", "current", "previous")
    version, revision, *places = run(client, Command(keys.places, ("HMGET", keys.places, *fields)))
    if version not in (None, b"%d" % PLACES_VERSION):
        raise StreamsegError(f"{keys.places} was written by a later streamseg: upgrade this one")
    return StoredPlaces(int(revision or 0), *places)


@lru_cache(maxsize=256)
def parse_places(json: bytes | None) -> Places:
    try:
        return places_of(msgspec.json.decode(json)) if json else NO_PLACES
    except (msgspec.DecodeError, StreamsegError) as error:
        raise StreamsegError(f"the stored places are damaged ({error}): set them again") from error


def current_places(client: Client, keys: CameraKeys) -> Places:
    """NO_PLACES if none were ever set."""
    return parse_places(stored_places(client, keys).current)


def previous_places(client: Client, keys: CameraKeys) -> Places:
    """Those before the current ones, which may be none. Setting them again swaps the two."""
    previous = stored_places(client, keys).previous
    if previous is None:
        raise StreamsegError(f"camera {keys.camera} has no earlier places: give a file of places")
    return parse_places(previous)


def set_places(
    client: Client, keys: CameraKeys, places: Places, replacing: str | None = None
) -> bool:
    """With NO_PLACES, the camera has none from now on.

    `replacing` is the id of the places that it must have now, or "" for none. If it has others,
    nothing is set and the result is False.
    """
    stored_places(client, keys)  # a later release's format must not be written over
    json, condition = msgspec.json.encode(places), [] if replacing is None else [replacing]
    if places != NO_PLACES:  # first, or a crash could hide the places from workers
        enlist(client, keys.camera)
        enlist(client, keys.camera, PLACED)
    command = _SET([keys.places], PLACES_VERSION, id_of(places), json, *condition)
    is_set = bool(run(client, command))
    if not run(client, Command(keys.places, ("HGET", keys.places, "id"))):
        run(client, Command(PLACED, ("SREM", PLACED, keys.camera)))
    return is_set


def id_of(places: Places) -> str:
    """As it is stored: empty for none."""
    return "" if places == NO_PLACES else places.id
