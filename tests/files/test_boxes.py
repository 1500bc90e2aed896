import json

import numpy as np
import pytest

from streamseg.files.write import write_points
from streamseg.tracks.points import Points
from tests.support.track_files import boxes_of, rows_of

CORNERS = {"x1": 100, "y1": 200, "x2": 140, "y2": 320}
ULTRALYTICS = [{"name": "person", "class": 0, "confidence": 0.8, "track_id": 7, "box": CORNERS}]
DEEPSTREAM = {"@timestamp": "2025-03-01T09:00:00Z", "sensorId": "hall"}
PER_CLASS = "id,t,left,top,width,height,class\n" + "".join(
    f"1,{step / 10},{left + step},{5 * step},40,{height},{kind}\n"
    for step in range(60)
    for left, height, kind in [(100, 120, "person"), (600, 30, "dog")]
)


@pytest.mark.parametrize("anchor", ["bottom", "centre"])
@pytest.mark.parametrize(
    "content",
    [
        "id,t,left,top,width,height,conf\n7,0,100,200,40,120,0.8\n",
        "id;t;x_min;y_min;x_max;y_max;Score\n7;0;100;200;140;320;0,8\n",
        "id,t,cx,cy,w,h,confidence\n7,0,120,260,40,120,0.8\n",
        "1,7,100,200,40,120,0.8,-1,-1,-1\n",
        "0 7 Car 0 0 -1.5 100 200 140 320 1 1 1 1 1 1 1 0.8\n",
        json.dumps(ULTRALYTICS),
        json.dumps(DEEPSTREAM | {"objects": ["7|100|200|140|320|Person|#|male|45|0.8"]}),
    ],
)
def test_each_format_gives_its_boxes(files, content, anchor):
    points = files.read(content, anchor=anchor, fps=10).points
    assert (points.x[0], points.y[0]) == (120, 260 if anchor == "centre" else 320)
    assert boxes_of(points) == [(40, 120, 0.8, anchor == "centre")]


@pytest.mark.parametrize("cell", ["-40", "0", "inf", "nan", "wide", "", '"1,234"'])
def test_a_malformed_box_costs_no_point(files, cell):
    content = f"id,t,x,y,left,top,width,height,conf\n7,0,120,320,100,200,{cell},120,high\n"
    reading = files.read(content + "7,1,120,260,100,200,40,120,-1\n")
    assert boxes_of(reading.points) == [(None, None, None, False), (40, 120, None, True)]
    assert reading.notes == ()


def test_a_box_in_other_units_than_the_point_is_not_its_box(files):
    points = files.read("id,t,x,y,left,top,width,height\n7,0,3.5,8.25,100,200,40,120\n").points
    assert rows_of(points) == [("7", 0, 3.5, 8.25)]
    assert points.width is None


def test_a_list_of_confidences_that_is_too_short_is_ignored(files):
    content = json.dumps({"t": 0, "ids": [1, 2], "x": [1, 2], "y": [3, 4], "confidences": [0.5]})
    assert len(files.rows(content)) == 2


@pytest.mark.parametrize("name", ["a.csv", "a.tsv", "a.json", "a.jsonl", "a.parquet"])
@pytest.mark.parametrize("anchor", ["bottom", "centre"])
def test_boxes_read_back_exactly(files, name, anchor):
    x, y, widths, heights, confidences = np.random.default_rng(0).random((5, 300))
    widths[:150] = confidences[::3] = np.nan
    boxes = {"widths": widths, "heights": heights, "confidences": confidences}
    points = Points.from_arrays([7] * 300, range(300), 1000 * x, y, anchor=anchor, **boxes)
    write_points(points, files.folder / name, boxes=True)
    again = files.read(files.folder / name).points
    assert rows_of(again) == rows_of(points)
    assert boxes_of(again) == boxes_of(points)


def test_ids_that_are_numbered_for_each_class(files):
    reading = files.read(PER_CLASS)
    assert (len(reading.points), reading.notes) == (120, ())
    assert files.classes(PER_CLASS, classes=("dog",)) == ["dog"] * 60


@pytest.mark.parametrize("filler", ["-1", "-1.0", "-1.00", "\N{MINUS SIGN}1"])
def test_minus_one_is_no_class_and_no_confidence_however_it_is_spelt(files, filler):
    points = files.read("1,7,100,200,40,120" + f",{filler}" * 4, fps=10).points
    assert points.class_code is points.confidence is None


def test_arrays_of_malformed_boxes_are_ignored():
    columns = [[1, 2, 3]] * 4
    sizes = {"widths": [4, "4", -4], "heights": np.full(3, 8), "confidences": [0.5]}
    points = Points.from_arrays(*columns, anchor="centre", **sizes)
    assert boxes_of(points) == [(4, 8, None, True), *[(None, None, None, False)] * 2]
