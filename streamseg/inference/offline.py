"""Running the engine over recorded points in one go."""

import logging
from collections.abc import Mapping

from numpy.typing import ArrayLike

from streamseg.errors import StreamsegError
from streamseg.files.places_file import places_of
from streamseg.inference.engine import Engine
from streamseg.inference.misfit.places import warnings_about
from streamseg.inference.options import Options
from streamseg.inference.output import Output
from streamseg.model.places import NO_PLACES, Places
from streamseg.model.scale import Scale
from streamseg.model.types import Model
from streamseg.tracks.boxes import DEFAULT_ANCHOR, Anchor
from streamseg.tracks.points import Points
from streamseg.tracks.records import Event, Segment, Trip

_DEFAULT = Options()


def segment(
    model: Model,
    ids: ArrayLike,
    t: ArrayLike,
    x: ArrayLike,
    y: ArrayLike,
    *,
    widths: ArrayLike | None = None,
    heights: ArrayLike | None = None,
    confidences: ArrayLike | None = None,
    camera: str = "default",
    lag_steps: int = _DEFAULT.lag_steps,
) -> list[Segment]:
    """Segment points given as columns, in any order, as the daemon would.

    Exact repeats and untracked ids are left out. Any other point that the daemon would reject
    raises StreamsegError. With `widths` and `heights`, x and y are the model's anchor of each box.
    """
    options = Options(lag_steps=lag_steps, windows_s=())
    points = Points.from_arrays(
        ids, t, x, y, widths=widths, heights=heights, confidences=confidences, anchor=model.anchor
    )
    return _run(model, points, options, camera).segments


def trips(
    model: Model,
    ids: ArrayLike,
    t: ArrayLike,
    x: ArrayLike,
    y: ArrayLike,
    *,
    classes: ArrayLike | None = None,
    widths: ArrayLike | None = None,
    heights: ArrayLike | None = None,
    confidences: ArrayLike | None = None,
    camera: str = "default",
    lag_steps: int = _DEFAULT.lag_steps,
    wait_s: float = _DEFAULT.trip_wait_s,
) -> list[Trip]:
    """One trip for each person in points given as columns, in any order, as the daemon would give.

    Points are left out or refused, and boxes are read, as by `segment`.
    """
    options = Options(lag_steps=lag_steps, trip_wait_s=wait_s, windows_s=())
    boxes = {"widths": widths, "heights": heights, "confidences": confidences}
    points = Points.from_arrays(ids, t, x, y, classes, anchor=model.anchor, **boxes)
    return _run(model, points, options, camera).trips


def count(
    places: Places | Mapping[str, object],
    ids: ArrayLike,
    t: ArrayLike,
    x: ArrayLike,
    y: ArrayLike,
    *,
    model: Model | None = None,
    classes: ArrayLike | None = None,
    widths: ArrayLike | None = None,
    heights: ArrayLike | None = None,
    confidences: ArrayLike | None = None,
    anchor: Anchor | None = None,
    camera: str = "default",
    wait_s: float = _DEFAULT.trip_wait_s,
    still_wait_s: float = _DEFAULT.still_wait_s,
    shortest_visit_s: float = _DEFAULT.shortest_visit_s,
    step_out_s: float = _DEFAULT.step_out_s,
) -> list[Event]:
    """The crossings and visits in points given as columns, in any order, as the daemon would give.

    `places` is from `load_places`, or is a dict that is laid out as their file is. `anchor` is the
    point of each box that x and y are: by default the model's, or else the bottom. Points are left
    out or refused as by `segment`.
    """
    options = Options(
        trip_wait_s=wait_s,
        windows_s=(),
        still_wait_s=still_wait_s,
        shortest_visit_s=shortest_visit_s,
        step_out_s=step_out_s,
    )
    drawn, anchor = places_of(places), anchor or (model.anchor if model else DEFAULT_ANCHOR)
    if not (drawn.lines or drawn.zones):
        raise StreamsegError("the places have no lines and no zones, so there are no events")
    boxes = {"widths": widths, "heights": heights, "confidences": confidences}
    points = Points.from_arrays(ids, t, x, y, classes, anchor=anchor, **boxes)
    output = _run(model, points, options, camera, drawn)
    for warning in warnings_about(drawn, points.in_time_order(), output.new.events):
        logging.getLogger(__name__).warning("%s", warning)
    return output.events


def _run(
    model: Model | None, points: Points, options: Options, camera: str, places: Places = NO_PLACES
) -> Output:
    output = count_points(places, points.in_time_order(), model, options, camera)
    for rejection in output.rejected:
        if rejection["reason"] == "out_of_range" and places != NO_PLACES:
            for cause in warnings_about(places, points.in_time_order(), []):
                raise StreamsegError(cause)
        if rejection["reason"] not in ("duplicate", "untracked"):
            raise StreamsegError(f"{rejection['detail']}: remove it")
    return output


def count_points(
    places: Places,
    points: Points,
    model: Model | None = None,
    options: Options = _DEFAULT,
    camera: str = "default",
) -> Output:
    """All that the daemon would make of those points, which are in time order."""
    engine = Engine(model or Scale.of_view(*places.view), options, camera, places)
    return engine.push(points).then(engine.finish())


def segment_points(
    model: Model, points: Points, options: Options = _DEFAULT, camera: str = "default"
) -> Output:
    return count_points(NO_PLACES, points, model, options, camera)
