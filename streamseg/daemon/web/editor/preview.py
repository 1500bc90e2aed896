"""What a draft would have counted of a camera's recent passages. Nothing here writes."""

import time
from collections import defaultdict
from typing import Any, NamedTuple

import msgspec

from streamseg.daemon.passages.counting import Setup, passages_of
from streamseg.daemon.web.editor.sample import Sample, recent_sample
from streamseg.daemon.web.editor.setup import ConflictError, Draft, with_names
from streamseg.daemon.web.latest import Document
from streamseg.errors import StreamsegError
from streamseg.inference.misfit.places import is_badly_placed
from streamseg.inference.options import Options
from streamseg.inference.places.geometry import Areas
from streamseg.inference.trips.layout import names_for
from streamseg.inference.trips.summary import all_within
from streamseg.model.places import Places, Shape
from streamseg.model.types import Model
from streamseg.streams.server.connection import Client
from streamseg.streams.server.keys import CameraKeys
from streamseg.streams.store.models import latest_model
from streamseg.tracks.schemas import Crossing, Event, Trip

_MOST_SAMPLES = 4  # cameras that are edited at once with no reading again
_SAMPLE_COST_SHARE = 0.05  # of a core, however often newer paths are asked for
_LONGEST_HOLD_S = 30.0  # the first reading may have had to compile


class Question(msgspec.Struct, forbid_unknown_fields=True):
    draft: Draft
    sample: str = ""  # the id of the one that the browser has
    newer: bool = False  # whether it wants a new one


class _Held(NamedTuple):
    sample: Sample
    size: tuple[float, float] | None  # of the view that it was asked for with
    fresh_until_s: float


class Previews:
    """For one thread. A sample is held, so that figures change only as the draft does."""

    def __init__(self, options: Options) -> None:
        self._options = options
        self._held: dict[str, _Held] = {}

    def answer(self, client: Client, keys: CameraKeys, question: Question) -> Document:
        """The paths are shown even for a draft that has a mistake."""
        model, notes, mistake = latest_model(client, keys), list[str](), None
        try:
            places, model = question.draft.places.checked(notes), with_names(model, question.draft)
        except (StreamsegError, ConflictError) as error:
            places, mistake = None, str(error)
        sample = self._sample(client, keys, model, places, question)
        return {
            "sample": None if sample.id == question.sample else sample.document(),
            "counts": None if places is None else counts_of(sample, model, places, self._options),
            "mistake": mistake,
            "notes": notes,
        }

    def _sample(
        self,
        client: Client,
        keys: CameraKeys,
        model: Model | None,
        places: Places | None,
        question: Question,
    ) -> Sample:
        held = self._held.pop(keys.camera, None)
        size = places.size if places else held.size if held else None
        is_old = held and time.monotonic() > held.fresh_until_s
        if not held or held.size != size or (is_old and (question.newer or not question.sample)):
            started_s = time.thread_time()
            sample = recent_sample(client, keys, model, size, self._options)
            cost_s = time.thread_time() - started_s
            hold_s = min(cost_s / _SAMPLE_COST_SHARE, _LONGEST_HOLD_S)
            held = _Held(sample, size, time.monotonic() + hold_s)
        self._held = dict([*self._held.items(), (keys.camera, held)][-_MOST_SAMPLES:])
        return held.sample


def counts_of(sample: Sample, model: Model | None, places: Places, options: Options) -> Document:
    """`places` has the lines, zones, gates and ignored areas in turn.

    In each, `in` and `out` have a path's number for each time that it was counted.
    """
    setup = Setup(model, places, options, revisions=(0, 0))
    events = defaultdict[tuple[bool, str], list[tuple[int, Event]]](list)
    trips = list[tuple[int, Trip]]()
    for path, passage in enumerate(passages_of(sample.batches, setup)):
        for event in passage.events:
            events[isinstance(event, Crossing), event.place].append((path, event))
        if passage.trip:
            trips.append((path, passage.trip))
    return {
        "places": [
            *(_of_line(events[True, name]) for name in places.lines),
            *(_of_zone(events[False, name]) for name in places.zones),
            *(_of_gate(name, trips) for name in setup.gate_names),
            *(_of_ignored(shape, sample) for shape in places.ignore.values()),
        ],
        "trips": len(trips),
        "whole_trips": sum(bool(trip.origin and trip.destination) for _, trip in trips),
        "lacks_routes": bool(model and names_for(model, places) is None),
    }


def _of_line(events: list[tuple[int, Any]]) -> Document:
    inferred = sum(not crossing.seen for _, crossing in events)
    return {
        "in": [path for path, crossing in events if crossing.direction == "in"],
        "out": [path for path, crossing in events if crossing.direction == "out"],
        "inferred": inferred,
        "is_badly_placed": is_badly_placed(inferred, len(events)),
    }


def _of_zone(events: list[tuple[int, Any]]) -> Document:
    dwell_s = sum(visit.t_end - visit.t_start for _, visit in events)
    mean_s = dwell_s / len(events) if events else None
    return {"in": [path for path, _ in events], "out": [], "mean_dwell_s": mean_s}


def _of_gate(name: str, trips: list[tuple[int, Trip]]) -> Document:
    return {
        "in": [path for path, trip in trips if trip.origin == name],
        "out": [path for path, trip in trips if trip.destination == name],
    }


def _of_ignored(shape: Shape, sample: Sample) -> Document:
    area = Areas.of([shape])
    return {"in": [n for n, path in enumerate(sample.paths) if all_within(area, path)], "out": []}
