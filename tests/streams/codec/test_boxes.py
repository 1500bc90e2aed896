import math

import pytest

from streamseg.streams.codec.frames import MAX_FRAME_POINTS, Boxes, Frame, encode_within_limits
from streamseg.streams.codec.parse import parse_entries
from tests.support.feeds import deepstream, entry, frame
from tests.support.track_files import boxes_of

POINT = {"id": 7, "t": 1, "x": 20, "y": 60, "width": 20, "height": 40, "confidence": 0.5}
PAIR = {"t": 1, "ids": [7, 8], "x": [20, 20], "y": [60, 60]}
SIZES = {"widths": [20, 20], "heights": [40, 40], "confidences": [0.5, 0.5]}
BOX, BARE = (20, 40, 0.5, False), (None, None, None, False)


def boxes(*all_fields, anchor="bottom"):
    parsed = parse_entries([entry(1, **fields) for fields in all_fields], anchor)
    assert parsed.rejected == []
    return boxes_of(parsed.batch)


def test_every_kind_of_entry_carries_boxes_and_leaves_its_neighbours_bare():
    message = deepstream("hall", 1, "7|10|20|30|60|Person|#|male|0.5")
    assert boxes(
        {"frame": frame(**PAIR)},
        {"frame": frame(**PAIR, **SIZES, ended=[8])},
        POINT,
        POINT,
        {"id": 7, "x": 1, "y": 1},
        POINT | {"end": 1},
        {"metadata": message},
    ) == [BARE, BARE, BOX, BOX, BARE, BOX, BOX, BARE, BOX, BARE, BOX]


@pytest.mark.parametrize("default", ["bottom", "centre"])
def test_the_anchor_is_the_one_named_or_else_the_models(default):
    names, by_default = ["bottom", "centre", "center", "top"], default == "centre"
    points = [POINT | {"anchor": name} for name in names]
    frames = [{"frame": frame(**PAIR, **SIZES, anchor=name)} for name in (*names, [], None)]
    expected = [False, True, True, by_default]
    assert [box[3] for box in boxes(*points, POINT, anchor=default)] == [*expected, by_default]
    assert [box[3] for box in boxes(*frames, anchor=default)[::2]] == expected + [by_default] * 2


@pytest.mark.parametrize("bad", [-1, math.inf, math.nan, "wide", "", None, [1, 2], {}])
def test_a_malformed_value_costs_only_itself(bad):
    found = [(None, None, 0.5, False), (20, 40, None, False)]
    sizes = SIZES | {"heights": [bad, 40], "confidences": [0.5, bad]}
    assert boxes({"frame": frame(**PAIR, **sizes)}) == found
    assert boxes(POINT | {"width": bad}, POINT | {"confidence": bad}) == found


@pytest.mark.parametrize("bad", [[20], [20] * 3, "20", 20, None, {"a": 1, "b": 2}])
def test_a_malformed_array_is_ignored(bad):
    sizes = SIZES | {"widths": bad, "confidences": bad}
    assert boxes({"frame": frame(**PAIR, **sizes)}) == [BARE] * 2


def test_a_frame_that_is_cut_keeps_each_box_with_its_point():
    x = list(range(1, MAX_FRAME_POINTS + 2))
    parts = encode_within_limits(Frame(1, x, x, x, boxes=Boxes(x, x, (), "centre")))
    batch = parse_entries([entry(1, frame=part) for part in parts]).batch
    assert len(parts) == 2 and batch.width.tolist() == x and batch.is_centre.all()
