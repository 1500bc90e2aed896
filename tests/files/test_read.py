import bz2
import gzip
import lzma

import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamseg.errors import StreamsegError
from streamseg.files.options import ReadOptions
from tests.support.track_files import CSV, ROWS, TrackFiles

CAMERAS = "camera,id,t,x,y\nhall,1,0,1,1\nyard,1,0,2,2\nhall,1,1,3,3\n"
CLASSES = "id,t,x,y,class_id,class_name\n1,0,1,1,0,Person\n2,0,2,2,2,car\n3,0,3,3,16,dog\n"


def test_rows_are_sorted_by_time_and_equal_times_keep_their_order(files):
    reading = files.read(
        "id,t,x,y,route\nb,2,0,0,p\nz,1,1,0,q\na,1,2,0,\nz,1,1,0,s\n", extra="Route"
    )
    assert [reading.points.ids[track] for track in reading.points.track] == ["z", "a", "z", "b"]
    assert reading.extra == ["q", "", "s", "p"]


def test_a_missing_extra_column_is_named(files):
    assert "no column is named 'route'; the columns are 'id'" in files.refusal(CSV, extra="route")


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress])
def test_compressed_files(files, pack):
    packed = pack(CSV.encode())
    assert files.rows(packed) == ROWS
    assert "compressed data is damaged" in files.refusal(packed[:-12])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "the file is empty"),
        ("\ufeff \r\n\r\n", "the file is empty"),
        (",,,\n,,,\n", "the file is empty"),
        ("[]", "holds no rows"),
        ("id,t,x,y\n", "a header but no rows"),
        ("id,t,x\n1,2,3\n", "no column for y among 'id', 't', 'x'"),
        ("t,x,y\n1,2,3\n", "no column for the track's id"),
        ("id,x,y\n1,2,3\n", "no column for the time"),
        ("id,t,x,y\n-1,0,1,1\n", "no tracked point"),
        ("Dear all,\nsee you on Monday.\n", "neither a header nor rows"),
        (b"PK\x03\x04....", "save the sheet as CSV"),
        ('<?xml version="1.0"?>\n<annotations/>', "this is XML"),
        ('<tracks>\n <box id="1" x="2" y="3"/>\n</tracks>'.encode("utf-16"), "this is XML"),
        (b"SQLite format 3\0" + bytes(200), "an SQLite database"),
        (b"\x89HDF\r\n\x1a\n" + bytes(200), "an HDF5 file"),
        pytest.param('{"a":' * 990 + "1" + "}" * 990, ";", id="deep JSON"),
        (bytes(range(256)) * 4, "neither text nor Parquet"),
        (b"PAR1 and no more", "cannot be read as a table"),
    ],
)
def test_unusable_files_get_one_line_with_their_name(files, content, cause):
    line = files.refusal(content)
    assert "tracks.txt: " in line
    assert cause in line


def test_names_in_angle_brackets_are_not_xml(files):
    assert files.rows(CSV.replace("id,t,x,y", "<id>, <t>, <x>, <y>")) == ROWS
    assert files.rows(CSV.replace("id,t,x,y", "<id> <t> <x> <y>").replace(",", " ")) == ROWS


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("cam,id,frame,x,y,w,h\na,1,0,1,1,2,2\nb,1,0,1,1,2,2\n", ["columns", "fps", "camera"]),
        (
            "id;t;x;y\n1;01/02/2025 09:00:00;1.234;5\n1;01/02/2025 09:00:01;7;5\n",
            ["decimal", "date-order"],
        ),
        ("who,frame,x,north\n1,0,1,1\n", ["columns id=NAME,y=NAME", "fps"]),
    ],
)
def test_all_missing_options_are_reported_at_once(files, content, options):
    asked = files.refusal(content).split(". Also, ")
    assert len(asked) == len(options)
    assert all(f"--{option}" in message for option, message in zip(options, asked, strict=True))


def test_a_stray_file_is_left_out_of_a_folder_but_refused_by_name(files):
    tracks = files.write(CSV, "p1.csv")
    strays = [files.write("51.6\n", "scale.txt"), files.write('{"gates": 4}', "scene.json")]
    assert files.rows(files.folder) == ROWS
    assert files.notes(files.folder)[0].startswith("left out 2 files in which no tracks were")
    assert "scale.txt: found neither" in files.refusal([tracks, *strays])
    files.write("id,t,x\n1,2,3\n", "p2.csv")
    assert "p2.csv: no column for y" in files.refusal(files.folder)


def test_files_with_no_ids_are_a_track_each(files):
    files.write("t,x,y\n0,1,2\n1,3,4\n", "ada.csv")
    files.write("t,x,y\n0,5,6\n", "bob.csv")
    assert files.rows(files.folder) == [("ada", 0, 1, 2), ("bob", 0, 5, 6), ("ada", 1, 3, 4)]
    assert files.notes(files.folder) == []
    files.write("t,x,y\n0,5,6\n0,7,8\n", "detections.csv")
    assert "too many rows at one time to be one track" in files.refusal(files.folder)


def test_a_missing_file(files):
    assert "gone.csv: cannot read it: No such file" in files.refusal(files.folder / "gone.csv")


@pytest.mark.parametrize("option", [{"fps": 0}, {"fps": float("nan")}, {"format": "xml"}])
def test_bad_options(option):
    with pytest.raises(StreamsegError, match=f"--{next(iter(option))} must be"):
        ReadOptions(**option)


def test_ids_of_several_files_do_not_collide(files):
    monday = files.write("id,t,x,y\n1,1,1,1\n", "monday.csv")
    tuesday = files.write(gzip.compress(b'{"id":1,"t":0,"x":2,"y":2}'), "tuesday.jsonl.gz")
    expected = [("tuesday:1", 0, 2, 2), ("monday:1", 1, 1, 1)]
    assert files.rows([monday, tuesday, monday]) == expected


def test_a_folder_is_read_with_its_subfolders(files):
    for name in ("b/gt.csv", "a [1]/gt.csv", ".hidden/gt.csv"):
        files.write("id,t,x,y\n1,0,1,1\n", name)
    for name in ("night.csv", "README.txt", "frame.jpg"):
        files.write("", name)
    assert [row[0] for row in files.rows(files.folder)] == ["a [1]/gt.csv:1", "b/gt.csv:1"]
    assert files.notes(files.folder)[:2] == [
        "left out 2 other files ('README.txt', 'frame.jpg')",
        "the file is empty",
    ]


def test_folders_without_tracks(files):
    assert "the folder has no file ending in .csv" in files.refusal(files.folder)
    assert "every file is empty" in files.refusal([files.write("", name) for name in "ab"])


def test_a_camera_must_be_chosen_among_several(files):
    assert files.rows(CAMERAS, camera="hall") == [("1", 0, 1, 1), ("1", 1, 3, 3)]
    assert "give --camera with one of 'hall', 'yard'" in files.refusal(CAMERAS)
    assert "no camera 'roof'" in files.refusal(CAMERAS, camera="roof")
    assert len(files.rows(CAMERAS, columns="camera=_")) == 3


def test_rows_of_no_camera_are_counted(files):
    notes = files.notes(CAMERAS + ",1,2,3,3\n", camera="hall")
    assert notes == ["skipped 1 row with no camera"]


def test_cameras_are_counted_across_files(files):
    paths = [files.write(f"cam,id,t,x,y\n{name},1,0,1,1\n", name) for name in ("hall", "yard")]
    assert "several cameras" in files.refusal(paths)
    assert files.rows(paths, camera="yard") == [("yard:1", 0, 1, 1)]


def test_a_file_of_one_camera_or_none_is_read_whole(files):
    assert files.rows(CSV, camera="roof") == ROWS
    one = CAMERAS.replace("yard", "hall")
    assert len(files.rows(one, camera="roof")) == 3
    assert files.notes(one, camera="roof") == ["read the only camera there is, 'hall', as 'roof'"]


@pytest.mark.parametrize("classes", [("person", "16"), ("0, DOG",)])
def test_classes_by_name_or_number(files, classes):
    assert [row[0] for row in files.rows(CLASSES, classes=classes)] == ["1", "3"]


def test_a_class_that_cannot_be_found(files):
    assert "found '0', '16', '2', 'Person'" in files.refusal(CLASSES, classes=("bus",))
    assert "no column for the class" in files.refusal(CSV, classes=("bus",))


def test_skipped_rows_are_counted_with_their_lines(files):
    bad = (
        "\n9,soon,1,1\n9,2,NaN,1\n9,2,inf,1\n,2,1,1\n9,2,1,1,1\n# 9,2,1,1\nTotal,2,2953.75,424.75\n"
    )
    assert files.rows(CSV + bad) == ROWS
    assert files.notes(CSV + bad) == [
        "skipped 1 row with more fields than there are columns (line 11)",
        "skipped 1 row commented out (line 12)",
        "skipped 1 row with no track id (line 10)",
        "skipped 1 row of totals (line 13)",
        "skipped 1 row with no time in the column 't', such as 'soon' (line 7)",
        "skipped 2 rows with no number in the column 'x', such as 'NaN' (lines 8, 9)",
    ]


def test_mostly_unreadable_rows_are_refused_but_mostly_hidden_ones_are_not(files):
    assert "such as '3 px'" in files.refusal(CSV + "9,2,3 px,1\n" * 5)
    assert files.rows(CSV + "9,2,,\n" * 5) == ROWS


PIECES = [*'",;\t\n\r #[]{}:.-\0\xe9', "id", "x", "1", "1e999", "12:30:00", "null", "1,234"]
SAMPLES = [CSV, CSV.replace(",", " "), '{"id":1,"t":"2025-03-01 09:00:00","x":1,"y":2}\n' * 3]


@given(
    sample=st.sampled_from(SAMPLES),
    edits=st.lists(st.tuples(st.integers(0, 140), st.integers(0, 3), st.sampled_from(PIECES))),
)
def test_damage_gives_points_or_one_line(tmp_path_factory, sample, edits):
    for at, cut, piece in edits:
        sample = sample[:at] + piece + sample[at + cut :]
    try:
        times = TrackFiles(tmp_path_factory.mktemp("damaged")).read(sample).points.t.tolist()
    except StreamsegError as error:
        assert len(str(error).splitlines()) == 1
        assert "cannot be read as a table" not in str(error)
    else:
        assert times
        assert times == sorted(times)
