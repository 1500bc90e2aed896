"""Training a model that nobody will look at, and so checking it on trips that it has not seen."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from streamseg.inference.offline import segment_points
from streamseg.inference.options import Options
from streamseg.model.places import Places
from streamseg.model.types import Model
from streamseg.tracks.boxes import DEFAULT_ANCHOR
from streamseg.tracks.points import Points
from streamseg.tracks.records import Trip

from ..training import Progress, TrainOptions, train
from ..trips.gate_file import polygons_of
from .footage import Tracks

HELD_OUT = 0.2  # the latest, so that a view which changed meanwhile fails
LEAST_ROUTED = 0.5  # of those, for a model to be of use
LEAST_GATED = 0.8  # of those with both gates, for a model to be good
FEWEST_TO_JUDGE = 20  # with fewer held out, even a sound model has missed most routes
_IN_VIEW_S = 1.0


class Trial(NamedTuple):
    routed: int
    gated: int
    held_out: int

    @property
    def is_telling(self) -> bool:
        return self.held_out >= FEWEST_TO_JUDGE

    @property
    def passed(self) -> bool:
        return not self.is_telling or self.routed >= LEAST_ROUTED * self.held_out

    @property
    def is_good(self) -> bool:
        return self.is_telling and self.passed and self.gated >= LEAST_GATED * self.held_out

    def __str__(self) -> str:
        return (
            f"{self.routed} of {self.held_out} held-out trips had a route, "
            f"and {self.held_out - self.gated} lacked a gate"
        )


def model_of(points: Points, earlier: Model | None, places: Places, progress: Progress) -> Model:
    options = TrainOptions(anchor=earlier.anchor if earlier else DEFAULT_ANCHOR)
    return train(points, options, progress, earlier, gates=polygons_of(places) or None)


def trial_of(tracks: Tracks, earlier: Model | None, places: Places, progress: Progress) -> Trial:
    """How a model of the earlier tracks does on the latest."""
    points, whole = tracks
    walkers = np.flatnonzero(whole)
    held = walkers[int((1 - HELD_OUT) * len(walkers)) :]
    is_held = points.track >= held[0]  # tracks are numbered as they arrive
    model = model_of(points.take(~is_held), earlier, places, progress)
    trips = segment_points(model, points.take(is_held), Options(windows_s=())).trips
    routed = [trip for trip in trips if trip["agent"] is not None]
    gated = [trip for trip in trips if trip["origin"] and trip["destination"]]
    ids = {points.ids[track] for track in held}
    # Those who are still in view have yet to reach a gate, which is no fault of the model.
    in_view = {points.ids[track] for track in points.track[points.t > points.t[-1] - _IN_VIEW_S]}
    return Trial(len(ids & _ids_of(routed)), len(ids & (_ids_of(gated) | in_view)), len(held))


def _ids_of(trips: list[Trip]) -> set[str]:
    return {part["track"] for trip in trips for part in trip["parts"]}


def after_a_move(model: Model) -> tuple[Model, list[str]]:
    """The model as a source of names alone, and what the user must give again for the new view."""
    options = model.training.options
    given = {"--gates": options.get("gates") == "drawn", "--ground": model.ground is not None}
    lost = [flag for flag, was_given in given.items() if was_given]
    training = replace(model.training, options=options | {"gates": "learned"})
    return replace(model, training=training, ground=None), lost
