"""Files to try the commands on: a concourse as a real tracker would report it, and a junction."""

from collections import Counter
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from streamseg.atomic import atomic_write
from streamseg.errors import StreamsegError
from streamseg.files.places_file import places_text
from streamseg.files.write import write_points
from streamseg.inference.offline import count_points
from streamseg.model.places import Places
from streamseg.tracks.points import Points
from streamseg.tracks.schemas import Crossing

from .concourse import simulate_concourse
from .junction import simulate_junction
from .queue import simulate_queue
from .tracker import tracked

_MINUTES = 30
_NAMES = "tracks.csv", "places.json", "frame.png", "tally.csv", "junction.csv"
_JUNCTION_FROM = datetime(2025, 6, 16, 6, tzinfo=UTC)
_JUNCTION_MINUTES, _CARS_A_MINUTE = 75, 8
_CLASS_SHARES = {"car": 0.85, "truck": 0.1, "bus": 0.05}
_PIXELS_A_METRE = 8  # seen from above, in the middle of 1280 by 720


def save_sample(folder: Path, places: Places, frame: bytes) -> list[Path]:
    """The concourse's tracks, places, picture and true tally, and the junction's tracks."""
    paths = [folder / name for name in _NAMES]
    if taken := [path for path in paths if path.exists()]:
        raise StreamsegError(f"{taken[0]} is there already: name another folder")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise StreamsegError(f"cannot make the folder {folder}: {error.strerror}") from error
    crowd = simulate_concourse(60 * _MINUTES, seed=1, whole_tracks=True).points
    truth = Points.joined([crowd, simulate_queue(60 * _MINUTES)]).in_time_order()
    tracks_path, *other_paths, junction_path = paths
    write_points(tracked(truth, seed=1).points, tracks_path)
    contents = (places_text(places) + "\n").encode(), frame, _tally_of(truth, places).encode()
    for path, data in zip(other_paths, contents, strict=True):
        with atomic_write(path) as file:
            file.write(data)
    write_points(_junction(), junction_path)
    return paths


def _junction() -> Points:
    """In pixels, with dates and classes."""
    points = simulate_junction(60 * _JUNCTION_MINUTES, cars_a_minute=_CARS_A_MINUTE).points
    shares = list(_CLASS_SHARES.values())
    classes = np.random.default_rng(0).choice(len(shares), len(points.ids), p=shares)
    return replace(
        points,
        t=_JUNCTION_FROM.timestamp() + points.t,
        x=(640 + _PIXELS_A_METRE * points.x).round(1),
        y=(360 - _PIXELS_A_METRE * points.y).round(1),
        classes=list(_CLASS_SHARES),
        class_code=classes[points.track],
    )


def _tally_of(truth: Points, places: Places) -> str:
    events = count_points(places, truth).new.events
    numbers = Counter((e.t // 60, e.place, e.direction) for e in events if isinstance(e, Crossing))
    rows = [
        f"{60 * n},{60 * n + 60},{line},{numbers[n, line, 'in']},{numbers[n, line, 'out']}\n"
        for n in range(_MINUTES)
        for line in places.lines
    ]
    return "start,end,line,in,out\n" + "".join(rows)
