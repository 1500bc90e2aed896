import json

import pytest

START_S = 1_735_689_600
NGSIM = (
    "Vehicle_ID,Frame_ID,Global_Time,Local_X,Local_Y,Global_X,Global_Y,v_Width,v_Class\n"
    "4,12,{}000,16.5,35.25,6451137,1873344,4.9,2\n"
    "4,17,{}500,16.75,55,6451150,1873329,4.9,2\n"
)


@pytest.mark.parametrize("spell", [str, str.lower])
def test_ngsim(files, spell):
    content = spell(NGSIM.format(START_S, START_S))
    assert files.rows(content) == [("4", START_S, 16.5, 35.25), ("4", START_S + 0.5, 16.75, 55)]
    assert files.classes(content) == ["2", "2"]
    assert files.rows(content, columns="x=Global_X,y=Global_Y")[0][2:] == (6451137, 1873344)


def test_local_coordinates_do_not_replace_another_writers_box(files):
    content = "id,t,x1,y1,x2,y2,local_x,local_y\n1,0,10,20,14,28,0.5,0.5\n"
    assert files.rows(content) == [("1", 0, 12, 28)]


def test_sind(files):
    header = "track_id,frame_id,timestamp_ms,agent_type,x,y,length,width"
    content = f"{header}\nP1,5,500,bicycle,-3.5,2,1.8,0.6\n"
    assert files.rows(content) == [("P1", 0.5, -3.5, 2)]
    assert files.classes(content) == ["bicycle"]


def scalabel(index, video="a"):
    box = {"x1": 10, "x2": 14, "y1": 20, "y2": 28 + index}
    labels = [{"id": "007", "category": "rider", "box2d": box, "poly2d": []}]
    return {"name": f"{index}.jpg", "videoName": video, "frameIndex": index, "labels": labels}


@pytest.mark.parametrize("wrapped", [False, True])
def test_scalabel(files, wrapped):
    frames = [scalabel(0), scalabel(1) | {"labels": None}, scalabel(5)]
    whole = {"frames": frames, "config": {"categories": [{"name": "car"}]}}
    content = json.dumps(whole if wrapped else frames)
    assert files.rows(content, fps=5) == [("007", 0, 12, 28), ("007", 1, 12, 33)]
    assert files.classes(content, fps=5) == ["rider", "rider"]
    assert files.notes(content, fps=5) == []


def test_scalabel_videos_are_not_mixed(files):
    content = json.dumps([scalabel(0, "a"), scalabel(5, "b")])
    assert files.refusal(content, fps=5).endswith("give --camera with one of 'a', 'b'")
    assert files.rows(content, fps=5, camera="b") == [("007", 1, 12, 33)]


def axis(second, *detections, channel=1, **more):
    frame = {"channel_id": channel, "timestamp": f"2025-01-01T00:00:0{second}.000000Z", **more}
    return json.dumps(frame | ({"detections": detections} if detections else {})) + "\n"


def seen(track, kind=None):
    box = {"bottom": 0.75, "left": 0.25, "right": 0.5, "top": 0.5}
    colours = [{"name": "blue", "score": 0.6}, {"name": "red", "score": 0.3}]
    known = {"class": {"type": kind, "score": 0.8, "colors": colours}} if kind else {}
    return {"bounding_box": box, "object_track_id": track, **known}


AXIS = (
    axis(0)
    + axis(1, seen("man"), seen("head"), seen("unknown"))
    + axis(2, seen("man", "Human"), seen("head", "Head"), seen("plate", "LicensePlate"))
    + axis(3, seen("man"), track_events=[{"type": "TrackEnded", "object_track_id": "head"}])
    + axis(4, track_events=[{"type": "Rename", "from_id": "unknown", "to_id": "man"}])
)


def test_axis(files):
    points = [("man", 1), ("unknown", 1), ("man", 2), ("man", 3)]
    assert files.rows(AXIS) == [(track, START_S + t, 0.375, 0.75) for track, t in points]
    assert files.classes(AXIS) == ["Human", "", "Human", "Human"]
    assert files.notes(AXIS) == ["skipped 3 rows of heads, faces or licence plates (lines 2, 3)"]


def test_a_damaged_axis_box_is_reported(files):
    content = axis(0, seen("a")) + axis(1, seen("a")).replace("0.25", "null")
    (note,) = files.notes(content)
    assert note == "skipped 1 row with no number in the column 'bounding_box.left' (line 2)"


def test_axis_heads_can_be_asked_for(files):
    assert files.read(AXIS, classes=("head",)).points.ids == ["head"]


def test_one_wrong_class_does_not_lose_an_axis_person(files):
    kinds = ["Human", "Head", "Human"]
    assert files.classes("".join(axis(t, seen("a", k)) for t, k in enumerate(kinds))) == kinds


def test_axis_channels_are_cameras(files):
    content = axis(0, seen("a")) + axis(0, seen("b"), channel=2)
    assert files.refusal(content).endswith("give --camera with one of '1', '2'")
    assert files.read(content, camera="2").points.ids == ["b"]
    assert files.classes(content, camera="2") is None
