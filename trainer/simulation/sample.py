"""Files to try the commands on: a simulated concourse as a real tracker would report it."""

from collections import Counter
from pathlib import Path

from streamseg.atomic import atomic_write
from streamseg.errors import StreamsegError
from streamseg.files.places_file import places_text
from streamseg.files.write import write_points
from streamseg.inference.offline import count_points
from streamseg.model.places import Places
from streamseg.tracks.points import Points
from streamseg.tracks.schemas import Crossing

from .concourse import simulate_concourse
from .queue import simulate_queue
from .tracker import tracked

_MINUTES = 30


def save_sample(folder: Path, places: Places, frame: bytes) -> list[Path]:
    """The tracks, the places, a picture, and a tally of the true crossings. Returns their paths."""
    paths = [folder / name for name in ("tracks.csv", "places.json", "frame.png", "tally.csv")]
    if taken := [path for path in paths if path.exists()]:
        raise StreamsegError(f"{taken[0]} is there already: name another folder")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise StreamsegError(f"cannot make the folder {folder}: {error.strerror}") from error
    crowd = simulate_concourse(60 * _MINUTES, seed=1, whole_tracks=True).points
    truth = Points.joined([crowd, simulate_queue(60 * _MINUTES)]).in_time_order()
    write_points(tracked(truth, seed=1).points, paths[0])
    contents = (places_text(places) + "\n").encode(), frame, _tally_of(truth, places).encode()
    for path, data in zip(paths[1:], contents, strict=True):
        with atomic_write(path) as file:
            file.write(data)
    return paths


def _tally_of(truth: Points, places: Places) -> str:
    events = count_points(places, truth).new.events
    numbers = Counter((e.t // 60, e.place, e.direction) for e in events if isinstance(e, Crossing))
    rows = [
        f"{60 * n},{60 * n + 60},{line},{numbers[n, line, 'in']},{numbers[n, line, 'out']}\n"
        for n in range(_MINUTES)
        for line in places.lines
    ]
    return "start,end,line,in,out\n" + "".join(rows)
