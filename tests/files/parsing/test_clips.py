from datetime import UTC, datetime

import pytest

from streamseg.errors import StreamsegError
from streamseg.files.options import ReadOptions
from tests.support.needs import need_shared


def clips(files, *frames, clock="frame"):
    return [
        files.write(
            f"id,{clock},x,y\n" + "".join(f"7,{n},1,1\n" for n in each), f"clip-{place}.csv"
        )
        for place, each in enumerate(frames, 9)
    ]


def times(files, paths, **options):
    return files.read(paths, **{"fps": 1} | options).points.t.tolist()


@pytest.mark.parametrize(
    ("frames", "expected"),
    [
        ([(0, 1), (0, 1), (3,)], [0, 1, 2, 3, 7]),
        ([(1, 2), (1, 2)], [1, 2, 3, 4]),
    ],
)
def test_videos_are_laid_end_to_end_in_the_order_of_their_names(files, frames, expected):
    clips(files, *frames)
    assert times(files, files.folder, consecutive=True) == expected
    assert files.notes(files.folder, fps=1, consecutive=True) == []
    assert "give --consecutive" in files.notes(files.folder, fps=1)[0]


def test_times_in_seconds(files):
    paths = clips(files, (0, 0.5), (0, 0.5), clock="t")
    assert times(files, paths, fps=None, consecutive=True) == [0, 0.5, 1, 1.5]


def test_rows_that_are_left_out_still_take_their_time(files):
    first = files.write("id,frame,x,y\n7,0,1,1\n-1,9,1,1\n")
    assert times(files, [first, *clips(files, (0,))], consecutive=True) == [0, 10]


def test_a_known_length_keeps_the_time_in_which_nothing_moved(files):
    paths = clips(files, (0, 5), (), (2,))
    assert times(files, paths, clip_length=60) == [0, 5, 122]
    assert "give --clip-length" in files.notes(paths, fps=1, consecutive=True)[-1]
    assert "runs to 5 s, past --clip-length 3" in files.refusal(paths, fps=1, clip_length=3)


def test_files_that_do_not_overlap_get_no_warning(files):
    assert files.notes(clips(files, (0, 1), (2, 3)), fps=1) == []


def test_a_start_time(files):
    paths = clips(files, (0,), (0,))
    start = datetime(2025, 7, 1, 6, tzinfo=UTC).timestamp()
    for given in ("2025-07-01 08:00", "2025-07-01T06:00Z"):
        options = {"start_time": given, "timezone": "Europe/Berlin", "consecutive": True}
        assert times(files, paths, **options) == [start, start + 1]
    dated = clips(files, (start,), clock="t")
    assert "have dates already" in files.refusal(dated, start_time="2025-07-01")


@pytest.mark.parametrize("start", ["Monday", "2025-10-26T02:30", "2025-03-30T02:30"])
def test_unclear_start_times_are_refused(start):
    with pytest.raises(StreamsegError, match="--start-time"):
        ReadOptions(start_time=start, timezone="Europe/Berlin")


def test_the_shared_car_drives_on_under_a_new_id(files):
    paths = [need_shared(f"cases/time/clip-{n}.csv") for n in (1, 2)]
    points = files.read(paths, fps=10, consecutive=True).points
    assert points.ids == ["clip-1:7", "clip-2:7"]
    assert points.x == pytest.approx(150 * points.t)
