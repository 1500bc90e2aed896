"""Running the engine over recorded points in one go."""

from numpy.typing import ArrayLike

from streamseg.errors import StreamsegError
from streamseg.inference.engine import Engine
from streamseg.inference.options import Options
from streamseg.inference.output import Output
from streamseg.model.places import Places
from streamseg.model.scale import Scale
from streamseg.model.types import Model
from streamseg.tracks.points import Points
from streamseg.tracks.records import Segment, Trip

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


def _run(model: Model, points: Points, options: Options, camera: str) -> Output:
    output = segment_points(model, points.in_time_order(), options, camera)
    for rejection in output.rejected:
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
    engine = Engine(model, options, camera)
    return engine.push(points).then(engine.finish())
