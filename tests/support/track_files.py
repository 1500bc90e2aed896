"""Writing small track files, and reading them back as plain rows."""

import pytest

from streamseg.errors import StreamsegError
from streamseg.files.options import ReadOptions
from streamseg.files.read import read_tracks
from streamseg.tracks.points import BOX_NUMBERS

ROWS = [
    ("7", 0.0, 120.5, 400.0),
    ("7", 0.5, 1132.25, -402.0),
    ("8", 0.5, 855.0, 210.75),
    ("8", 1.0, 846.0, 216.0),
]
CSV = "id,t,x,y\n7,0,120.5,400\n7,0.5,1132.25,-402\n8,0.5,855,210.75\n8,1,846,216\n"


def rows_of(points):
    columns = (points.track, points.t, points.x, points.y)
    return [(points.ids[track], *rest) for track, *rest in zip(*map(list, columns), strict=True)]


class TrackFiles:
    def __init__(self, folder):
        self.folder = folder

    def write(self, content, name="tracks.txt"):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    def read(self, content, **options):
        """`content` is what to put in a file, or else the path or paths to read."""
        paths = self.write(content) if isinstance(content, str | bytes) else content
        extra = options.pop("extra", None)
        return read_tracks(paths, ReadOptions(**options), extra)

    def rows(self, content, **options):
        return rows_of(self.read(content, **options).points)

    def classes(self, content, **options):
        points = self.read(content, **options).points
        codes = points.class_code
        return None if codes is None else [points.classes[code] for code in codes]

    def notes(self, content, **options):
        return [note.split(": ", 1)[-1] for note in self.read(content, **options).notes]

    def refusal(self, content, **options):
        with pytest.raises(StreamsegError) as error:
            self.read(content, **options)
        (line,) = str(error.value).splitlines()
        return line


def boxes_of(points):
    """Each row's width, height, confidence and is_centre, with None for NaN."""
    columns = (points.column(name).tolist() for name in (*BOX_NUMBERS, "is_centre"))
    return [tuple(None if v != v else v for v in row) for row in zip(*columns, strict=True)]
