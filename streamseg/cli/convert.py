"""`streamseg convert`."""

from streamseg.cli.printing import print_written
from streamseg.cli.reading import Boxes, Tracks, TracksOutput, load_tracks, with_read_options
from streamseg.files.options import ReadOptions
from streamseg.files.wording import counted


@with_read_options
def convert(
    tracks: Tracks,
    read: ReadOptions,
    output: TracksOutput = None,
    boxes: Boxes = False,
) -> None:
    """Turn track files of any format into one table of id,t,x,y and any class, in time order."""
    from streamseg.files.write import check_output, write_points

    check_output(output)
    points = load_tracks(tracks, read).points
    write_points(points, output, boxes)
    print_written(output, counted(len(points), "point"))
