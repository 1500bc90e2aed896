"""What the editor edits: a camera's places, and the names of its learned gates."""

from contextlib import suppress
from typing import Any, Literal, get_args

import msgspec

from streamseg.errors import StreamsegError
from streamseg.files.places_file import places_of
from streamseg.files.shapes import Pairs
from streamseg.model.names import gates_of, renamed
from streamseg.model.places import NO_PLACES, Places
from streamseg.model.types import Model, as_plain
from streamseg.streams.server.connection import Client
from streamseg.streams.server.keys import CameraKeys
from streamseg.streams.store.learning import publish_renamed, read_basis
from streamseg.streams.store.models import (
    background_revision,
    latest_model,
)
from streamseg.streams.store.places import id_of, parse_places, set_places, stored_places
from streamseg.streams.store.status import read_status

Kind = Literal["lines", "zones", "gates", "ignore"]
_KINDS: tuple[Kind, ...] = get_args(Kind)


class Shape(msgspec.Struct, forbid_unknown_fields=True):
    kind: Kind
    name: str
    points: list[tuple[float, float]]


class Drawing(msgspec.Struct, forbid_unknown_fields=True):
    """Places as a list, since a browser's objects reorder some names and drop repeated ones."""

    size: tuple[float, float] | None = None
    shapes: list[Shape] = []

    @classmethod
    def of(cls, places: Places) -> "Drawing":
        shapes = [Shape(kind, *each) for kind in _KINDS for each in getattr(places, kind).items()]
        return cls(places.size, shapes)

    def checked(self, notes: list[str] | None = None) -> Places:
        """By the rules of a file of places. What looks misdrawn goes in `notes`."""
        kinds: dict[str, Pairs] = {
            kind: Pairs((shape.name, shape.points) for shape in self.shapes if shape.kind == kind)
            for kind in _KINDS
        }
        return places_of({"size": self.size, **kinds}, notes)


class Draft(msgspec.Struct, forbid_unknown_fields=True):
    """What an editor has on its screen."""

    places: Drawing
    replacing: str = ""  # the id of the places that it started from
    gate_names: dict[str, str] = {}  # learned gates' new names, by their present ones


class ConflictError(Exception):
    """Someone else has changed what a draft started from."""

    def __init__(self) -> None:
        super().__init__("someone else has changed this camera since you opened it")


def read_setup(client: Client, keys: CameraKeys) -> dict[str, Any]:
    stored, model = stored_places(client, keys), latest_model(client, keys)
    places, previous = parse_places(stored.current), NO_PLACES
    with suppress(StreamsegError):  # damaged ones that were replaced are no obstacle
        previous = parse_places(stored.previous)
    (status,) = read_status(client, [keys.camera])
    return {
        "places": msgspec.to_builtins(Drawing.of(places)),
        "places_id": id_of(places),
        "previous": None if previous == NO_PLACES else msgspec.to_builtins(Drawing.of(previous)),
        "gates": as_plain(gates_of(model)) if model else [],
        "bounds": list(model.bounds) if model else None,
        "frame": background_revision(client, keys) if status["has_background"] else None,
        "kept_since": status["kept_since"],
    }


def save(client: Client, keys: CameraKeys, draft: Draft) -> None:
    """All of the draft is checked before any of it is written."""
    places, basis = draft.places.checked(), read_basis(client, keys)
    model = with_names(latest_model(client, keys), draft) if draft.gate_names else None
    if not set_places(client, keys, places, draft.replacing):
        raise ConflictError
    if model and not publish_renamed(client, keys, model, basis):
        raise ConflictError


def with_names(model: Model | None, draft: Draft) -> Model | None:
    if not draft.gate_names:
        return model
    if model is None or not draft.gate_names.keys() <= set(model.gate_names):
        raise ConflictError
    return renamed(model, {old: new.strip() for old, new in draft.gate_names.items()})
