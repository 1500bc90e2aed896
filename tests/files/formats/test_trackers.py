"""Each tracker's own files. All hold the boxes (100, 200)-(140, 320) and, 0.2 s later, +10."""

import bz2
import json

import numpy as np
import pytest

BOTTOMS = [("7", 0.0, 120, 320), ("7", 0.2, 130, 330)]
CENTRES = [("7", 0.0, 120, 260), ("7", 0.2, 130, 270)]
BOXES = [(100, 200, 140, 320), (110, 210, 150, 330)]


def mot(*ends):
    return f"0,7,100,200,40,120,{ends[0]}\n2,7,110,210,40,120,{ends[-1]}\n"


@pytest.mark.parametrize(
    "content",
    [
        mot("0.9,-1,-1,-1"),
        mot("0,-1,-1,-1", "1,-1,-1,-1"),
        mot("-1,-1,-1,-1").replace(",", " "),
        mot("1,4.48,5.50,0"),
        mot("1,1,0.25"),
        "frame,id,bb_left,bb_top,bb_width,bb_height,conf,x,y,z\n" + mot("0.9,-1,-1,-1"),
    ],
)
def test_mot(files, content):
    assert files.rows(content, fps=10) == BOTTOMS
    assert files.rows(content, fps=10, anchor="centre") == CENTRES
    assert "give it with --fps" in files.refusal(content)


def test_mot_ground_truth_drops_flagged_rows_and_has_classes(files):
    content = mot("1,1,0.25") + "2,8,1,1,1,1,0,1,1\n2,9,1,1,1,1,1,3,1\n"
    assert files.rows(content, fps=10, classes=("1",)) == BOTTOMS
    assert files.notes(content, fps=10) == ["skipped 1 row marked to be ignored (line 3)"]


def test_ten_column_ground_truth_is_known_by_its_name_or_the_format(files):
    content = mot("1,-1,-1,-1") + "2,8,1,1,1,1,0,-1,-1,-1\n"
    assert files.rows(content, fps=10, format="mot-gt") == BOTTOMS
    files.write("[Sequence]\nname=hall\nframeRate=10\n", "hall/seqinfo.ini")
    assert files.rows(files.write(content, "hall/gt/gt.txt")) == BOTTOMS


def test_other_tables_are_not_taken_for_mot(files):
    assert "no header names its 9 columns" in files.refusal(mot("0.5,2.5,7"), fps=10)
    assert "no header names its 7 columns" in files.refusal(mot("0.9"), fps=10)
    assert files.rows(mot("0.9"), fps=10, format="mot") == BOTTOMS


@pytest.mark.filterwarnings("ignore:OpenCV")
@pytest.mark.parametrize("sink", ["CSVSink", "JSONSink"])
def test_supervision_sinks(files, sink):
    import supervision

    def detections(box, name, track):
        return supervision.Detections(
            np.array([box], dtype=np.float32),
            class_id=np.array([0]),
            tracker_id=None if track is None else np.array([track]),
            data={"class_name": np.array([name]), "embedding": np.ones((1, 6))},
        )

    path = files.folder / "detections"
    with getattr(supervision, sink)(str(path)) as writer:
        writer.append(detections(BOXES[0], "person", None), {"frame_index": 0})
        for frame, box in zip((0, 2), BOXES, strict=True):
            writer.append(detections(box, "person", 7), {"frame_index": frame})
            writer.append(detections(box, "car", 8), {"frame_index": frame})
    assert files.rows(path, fps=10, classes=("person",)) == BOTTOMS
    assert files.rows(path, fps=10, classes=("person",), format="supervision") == BOTTOMS


def detection(box, **more):
    corners = dict(zip(("x1", "y1", "x2", "y2", "x3", "y3", "x4", "y4"), box, strict=False))
    return {"name": "person", "class": 0, "confidence": 0.9, "box": corners, **more}


TRACKED = [detection(box, track_id=7) for box in BOXES]
FRAMES = [[TRACKED[0], detection(BOXES[0])], [], [TRACKED[1]]]


@pytest.mark.parametrize(
    "content",
    [
        "\n".join(map(json.dumps, FRAMES)),
        "".join(json.dumps(frame, indent=2) for frame in FRAMES),
        json.dumps(FRAMES, indent=2),
        json.dumps([TRACKED[0] | {"frame": 0}, TRACKED[1] | {"frame": 2}]),
        "\n".join(json.dumps({"frame": n, "results": frame}) for n, frame in enumerate(FRAMES)),
    ],
    ids=["lines", "indented", "one array", "frame fields", "wrapped"],
)
def test_ultralytics(files, content):
    assert files.rows(content, fps=10, classes=("person",)) == BOTTOMS


def test_ultralytics_with_a_file_for_each_frame(files):
    for number, frame in enumerate(FRAMES):
        files.write(json.dumps(frame, indent=2), f"hall_{number * 5}.json")
    assert files.rows(files.folder, fps=50) == BOTTOMS
    assert files.notes(files.folder, fps=50) == ["skipped 1 row with no track id (frame 0)"]


def test_ultralytics_oriented_boxes(files):
    turned = detection((120, 200, 140, 260, 120, 320, 100, 260), track_id=7)
    assert files.rows(json.dumps([turned]), fps=10) == BOTTOMS[:1]


def test_ultralytics_frames_that_were_run_together_are_refused(files):
    assert "track 7 comes twice in one frame" in files.refusal(json.dumps(TRACKED), fps=10)


def minimal(second, objects, sensor="hall"):
    stamp = f"1970-01-01T00:00:{second:06.3f}Z"
    return {
        "version": "4.0",
        "id": "1",
        "@timestamp": stamp,
        "sensorId": sensor,
        "objects": objects,
    }


@pytest.mark.parametrize("indent", [None, 2])
def test_deepstream(files, indent):
    messages = [
        minimal(0, ["7|100|200|140|320|Person", "8|1|1|2|2|Vehicle|#|sedan|0.8"]),
        minimal(0.1, []),
        minimal(0.1, ["7|1|1|2|2|Person"], sensor="yard"),
        minimal(0.1, ["7|1|1"]),
        minimal(0.2, ["7|110|210|150|330|Person"]),
    ]
    content = "\n".join(json.dumps(message, indent=indent) for message in messages)
    options = {"camera": "hall", "classes": ("person",)}
    assert files.rows(content, **options) == BOTTOMS
    assert files.rows(content, anchor="centre", **options) == CENTRES
    (note,) = files.notes(content, **options)
    assert note.startswith("skipped 1 row without a valid DeepStream message")
    assert "one of 'hall', 'yard'" in files.refusal(content)


@pytest.mark.parametrize(
    "comments",
    [
        "# PeTrack project: hall.pet\n# framerate: 10 fps\n# id frame x/cm y/cm z/cm\n",
        "#framerate: 10.00\n\n# PersID\tFrame\tX\tY\tZ\n",
        "# description: run 2 of 3\n# framerate: 10\n",
    ],
)
def test_petrack(files, comments):
    content = comments + "7 0 120 320 176\n7 2 130 330 176\n"
    assert files.rows(content) == BOTTOMS
    assert files.rows(content, fps=20)[1][1] == 0.1
    assert files.notes(content, fps=20) == ["--fps 20 overrides the stated frame rate of 10"]


def test_petrack_without_comments(files):
    assert files.rows("7 0 120 320 176\n7 2 130 330 176\n", format="petrack", fps=10) == BOTTOMS


def test_grand_central(files):
    first = files.write("120\r\n320\r\n0\r\n130\r\n330\r\n2\r\n", "Annotation/000007.txt")
    files.write("", "Annotation/000008.txt")
    files.write("5\n6\n9", "Annotation/000010.txt")
    assert files.rows(files.folder, fps=10) == [*BOTTOMS, ("10", 0.9, 5, 6)]
    assert files.rows(first, fps=10) == BOTTOMS
    files.write("5\n6\n9\n1\n", "Annotation/000010.txt")
    assert "000010.txt: its 4 numbers do not make" in files.refusal(files.folder, fps=10)
    files.write("5\nsix\n9\n", "Annotation/000010.txt")
    assert "000010.txt: line 2 has 'six'" in files.refusal(files.folder, fps=10)
    files.write("-5\n6\n-\n", "Annotation/000010.txt")
    assert "000010.txt: line 3 has '-'" in files.refusal(files.folder, fps=10)


@pytest.mark.parametrize("ends", [("0,0,-1",), ("1,0,0", "0,0,1"), ("0.8,2,3",), ("0,2,-1",)])
def test_boxmot_is_not_ground_truth(files, ends):
    assert files.rows(mot(*ends), fps=10) == BOTTOMS


def test_stanford_drone(files):
    rows = '7 100 200 140 320 0 0 0 0 "Biker"\n7 1 1 2 2 1 1 0 1 "Biker"\n'
    content = rows + '7 110 210 150 330 2 0 1 1 "Biker"\n'
    assert files.rows(content, fps=10) == files.rows(content, fps=10, format="sdd") == BOTTOMS
    assert files.classes(content, fps=10) == ["Biker"] * 2
    assert files.notes(content, fps=10) == ["skipped 1 row marked to be ignored (line 2)"]


def kitti(start, box):
    return f"{start} 0.0 0 0.0 {' '.join(map(str, box))} {'0.0 ' * 7}0.8\n"


def test_deepstream_kitti(files):
    files.write(kitti("road sign 7", BOXES[0]) + kitti("car", BOXES[0]), "00_000_000000.txt")
    files.write("", "00_000_000001.txt")
    files.write(kitti(" 7", BOXES[1]) + "car 8 0.0 0 0.0 1", "00_000_000002.txt")
    files.write("[tracker]\nenable=1\n", "config.txt")
    assert files.rows(files.folder, fps=10) == BOTTOMS
    assert files.classes(files.folder, fps=10) == ["road sign", ""]
    assert files.notes(files.folder, fps=10)[1:] == [
        "skipped 1 row without an object in KITTI's form (frame 2)",
        "skipped 1 row with no track id (frame 0)",
    ]
    files.write(kitti("car 7", BOXES[0]), "00_001_000000.txt")
    assert "one of '00_000', '00_001'" in files.refusal(files.folder, fps=10)
    assert files.rows(files.folder, fps=10, camera="00_000") == BOTTOMS


def test_opentrafficcam(files):
    detections = [
        {"class": "car", "x": x, "y": y, "w": 40, "h": 120, "occurrence": t, "track-id": 7}
        for (x, y, _, _), t in zip(BOXES, (0, 0.2), strict=True)
    ]
    content = {"metadata": {"ottrk_version": "1.1"}, "data": {"detections": detections}}
    files.write(bz2.compress(json.dumps(content).encode()), "junction.ottrk")
    assert files.rows(files.folder) == BOTTOMS
    assert files.classes(files.folder) == ["car"] * 2


def test_opendatacam(files):
    first, last = (
        {"id": 7, "x": x, "y": y, "w": 40, "h": 120, "bearing": None, "name": "car"}
        for _, _, x, y in CENTRES
    )
    keyed = json.dumps({"0": [first], "1": [], "2": [last]})
    listed = json.dumps([{"frameId": 0, "objects": [first]}, {"frameId": 2, "objects": [last]}])
    assert files.rows(keyed, fps=10) == files.rows(listed, fps=10) == BOTTOMS
    assert files.classes(keyed, fps=10) == ["car"] * 2


def test_json_keyed_by_track(files):
    points = [{"t": t, "x": x, "y": y} for _, t, x, y in BOTTOMS]
    assert files.rows(json.dumps({"7": points})) == BOTTOMS
