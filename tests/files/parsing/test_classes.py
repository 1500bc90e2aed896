import json

import pytest

from streamseg.files.write import write_points
from streamseg.tracks.points import Points
from tests.support.needs import need_shared
from tests.support.track_files import CSV

BOX = {"x1": 1, "y1": 2, "x2": 3, "y2": 4}


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("id,t,x,y,class_id,class_name\n1,0,1,1,2,car\n2,0,1,1,7.0,\n", ["car", "7"]),
        ("id,t,x,y,class,name\n1,0,1,1,car,Herbie\n2,0,1,1,NaN,\n", ["car", ""]),
        ("id,t,x,y,label\n1,0,1,1,bus\n", ["bus"]),
        ("id,t,x,y,class\n1,0,1,1,\n", None),
        ("1,7,1,1,4,9,1,3,0.5\n", ["3"]),
        ("1,7,1,1,4,9,0.9,-1,-1,-1\n", None),
        ("1,7,1,1,4,9,1,4.48,5.5,0\n", None),
        (json.dumps([{"name": "bus", "class": 5, "track_id": 1, "box": BOX}]), ["bus"]),
        ('{"sensorId":"a","@timestamp":"2025-01-01T00:00Z","objects":["7|1|2|3|4|Car"]}', ["Car"]),
    ],
)
def test_points_carry_a_name_or_else_a_number(files, content, expected):
    assert files.classes(content, fps=10) == expected


def test_columns_say_which_is_the_class(files):
    content = "name,t,x,y,kind\nAda,0,1,1,3\n"
    assert files.classes(content, columns="id=name") is None
    assert files.classes(content, columns="id=t,class=kind") == ["3"]


def test_files_with_and_without_classes_mix(files):
    paths = [files.write(CSV, "a.csv"), files.write("id,t,x,y,class\n1,9,1,1,car\n", "b.csv")]
    assert files.classes(paths) == ["", "", "", "", "car"]


def test_whole_tracks_are_chosen_by_their_commonest_class(files):
    votes = {"a": ["car", "bus", "car", ""], "b": ["", "", "bus"], "tie": ["bus", "car"]}
    lines = [f"{track},{t},1,1,{kind}" for track in votes for t, kind in enumerate(votes[track])]
    content = "\n".join(["id,t,x,y,class", *reversed(lines)])
    assert files.classes(content, classes=("car",)) == votes["a"]
    assert sorted(files.read(content, classes=("bus",)).points.ids) == ["b", "tie"]


def test_each_camera_has_its_own_vote(files):
    content = "camera,id,t,x,y,class\na,1,0,1,1,car\na,1,1,1,1,car\nb,1,0,1,1,bus\n"
    assert files.classes(content, camera="b", classes=("bus",)) == ["bus"]


def test_a_car_that_flickers_is_no_truck(files):
    path = need_shared("cases/crossroads/class-flicker.csv")
    assert files.rows(path, classes=("car",)) == files.rows(path)
    assert files.refusal(path, classes=("truck",)).endswith("--class 'truck'; found 'car'")


@pytest.mark.parametrize("name", ["a.csv", "a.tsv", "a.json", "a.jsonl", "a.parquet"])
def test_classes_are_written_and_read_back(files, name):
    classes = ["", "car", "=1+1", "3", "Lkw, groß"]
    path = files.folder / name
    write_points(Points.from_arrays([1] * 5, range(5), range(5), range(5), classes), path)
    assert files.classes(path) == classes
    assert (b"'=1+1" in path.read_bytes()) == name.endswith("sv")


def test_no_class_column_is_written_for_nothing(tmp_path):
    write_points(Points.from_arrays([1], [0], [0], [0], [""]), tmp_path / "a.csv")
    assert (tmp_path / "a.csv").read_text().startswith("id,t,x,y\n")
