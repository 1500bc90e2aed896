"""The models published for a camera, and its background image."""

from functools import lru_cache
from typing import NamedTuple

from streamseg.errors import StreamsegError
from streamseg.model.file import model_from_json, model_to_json
from streamseg.model.types import Model
from streamseg.streams.server.commands import Command, Script, run
from streamseg.streams.server.connection import Client
from streamseg.streams.server.keys import (
    CAMERAS,
    LAYOUT_VERSION,
    PUBLISHED,
    CameraKeys,
    check_layout,
)

MAX_BACKGROUND_BYTES = 16 * 2**20

_PUBLISH, _ENLIST, _SET_BACKGROUND = map(Script, ("publish", "enlist", "set_background"))


class Published(NamedTuple):
    """Model files as stored, not yet checked."""

    revision: int  # goes up with every publication
    current: bytes | None
    previous: bytes | None


@lru_cache(maxsize=32)
def parse_model(json: bytes) -> Model:
    """Cameras that share a model file share one object."""
    return model_from_json(json)


@lru_cache(maxsize=32)
def model_file(model: Model) -> bytes:
    return model_to_json(model)


def enlist(client: Client, camera: str, listing: str = CAMERAS) -> None:
    run(client, _ENLIST([listing], camera))


def publish_model(client: Client, keys: CameraKeys, model: Model, background: bytes = b"") -> None:
    """Make `model` the camera's. Without a new background, the last one stays."""
    read_published(client, keys)  # a later release's layout must not be written over
    command = _PUBLISH([keys.models], LAYOUT_VERSION, model.id, model_file(model), background)
    # Listed first: a camera with a model that no worker can find would be worse than the reverse.
    enlist(client, keys.camera)
    enlist(client, keys.camera, PUBLISHED)
    run(client, command)


def previous_model(client: Client, keys: CameraKeys) -> Model:
    """The one published before the current one. Publishing it again swaps the two."""
    previous = read_published(client, keys).previous
    if previous is None:
        raise StreamsegError(f"camera {keys.camera} has no previous model: publish a model file")
    return parse_model(previous)


def read_published(client: Client, keys: CameraKeys) -> Published:
    fields = ("version", "revision", "current", "previous")
    version, revision, *models = run(client, Command(keys.models, ("HMGET", keys.models, *fields)))
    check_layout(version, keys.models)
    return Published(int(revision or 0), *models)


def read_model_in_use(client: Client, keys: CameraKeys) -> Model | None:
    """The model of the camera's last commit or, before any, the published one."""
    json = run(client, Command(keys.state, ("HGET", keys.state, "model")))
    json = json or read_published(client, keys).current
    return parse_model(json) if json else None


def latest_model(
    client: Client, keys: CameraKeys, published: Published | None = None
) -> Model | None:
    """The published one, which a worker may not have taken up yet, or else a daemon's --model."""
    current = (published or read_published(client, keys)).current
    return parse_model(current) if current else read_model_in_use(client, keys)


def read_background(client: Client, keys: CameraKeys) -> bytes | None:
    image: bytes | None = run(client, Command(keys.models, ("HGET", keys.models, "background")))
    return image


def set_background(client: Client, keys: CameraKeys, image: bytes | None) -> None:
    """With None, the camera has none. It need not have a model."""
    read_published(client, keys)  # a later release's layout must not be written over
    enlist(client, keys.camera)
    run(client, _SET_BACKGROUND([keys.models], LAYOUT_VERSION, image or b""))


def background_revision(client: Client, keys: CameraKeys) -> int:
    """Goes up whenever the background changes."""
    return int(run(client, Command(keys.models, ("HGET", keys.models, "background_revision"))) or 0)


def image_type(image: bytes) -> str:
    """The media type of a background. Only formats that can hold no script are taken."""
    if len(image) > MAX_BACKGROUND_BYTES:
        raise StreamsegError(
            f"the background is over {MAX_BACKGROUND_BYTES >> 20} MiB: give a smaller image"
        )
    if image.startswith(b"\xff\xd8\xff"):
        return "image/jpeg"
    if image.startswith(b"\x89PNG\r\n\x1a\n"):
        return "image/png"
    if image.startswith(b"RIFF") and image[8:12] == b"WEBP":
        return "image/webp"
    raise StreamsegError("the background is not a JPEG, PNG or WebP image: convert it to one")
