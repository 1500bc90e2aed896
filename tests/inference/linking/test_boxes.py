"""What boxes and confidence add to linking, and the wait for someone who is lost while still."""

from dataclasses import replace

import numpy as np
import pytest

import streamseg
from streamseg.files.places_file import places_of
from streamseg.inference.linking import boxes
from streamseg.inference.offline import count_points
from streamseg.inference.options import Options
from streamseg.kernels.structs import first_of
from streamseg.tracks.points import Points
from tests.support.walking import in_time_order, stand, walk

SHOP = places_of(
    {
        "size": [1280, 720],
        "lines": {"door": [[900, 290], [380, 290]]},
        "zones": {"floor": [0, 380, 1280, 720]},
        "gates": {"street": [380, 0, 900, 150], "shop": [380, 450, 900, 720]},
    }
)
STREET, INSIDE, SEAT = (640, 100), (640, 500), (1000, 500)


def boxed(rows, width=50, height=130, confidence=0.9, kind="person"):
    return [(*row, width, height, confidence, kind) for row in rows]


def shifted(rows, track, dx, dy=0):
    return [(track, t, x + dx, y + dy) for _, t, x, y in rows]


def output_of(*tracks, bare=False, **options):
    *plain, widths, heights, sure, classes = zip(*in_time_order(*tracks), strict=True)
    points = Points.from_arrays(*plain, classes, widths=widths, heights=heights, confidences=sure)
    if bare:
        points = replace(points, width=None, height=None, confidence=None)
    return count_points(SHOP, points, options=Options(**options))


def kinds_of(output, kind):
    return [event for event in output.events if event["kind"] == kind]


@pytest.mark.parametrize("seed", range(10))
def test_the_overlap_of_two_boxes_is_that_of_their_pixels(seed):
    random, pair, masks, points = np.random.default_rng(seed), [], [], []
    for below in random.choice([0, 0.5], 2):
        (left, top), (width, height) = random.integers(0, 30, 2), random.integers(20, 60, 2)
        masks.append(np.zeros((100, 100), bool))
        masks[-1][top : top + height, left : left + width] = True
        pair.append(first_of(boxes.Box.array(1)))
        pair[-1].width, pair[-1].height, pair[-1].below = width, height, below
        points.append(np.array([left + width / 2, top + (1 - below) * height]))
    true = (masks[0] & masks[1]).sum() / (masks[0] | masks[1]).sum()
    assert boxes.overlap(*pair, *(points[1] - points[0])) == pytest.approx(true)


@pytest.mark.parametrize(("width", "people"), [(20, 2), (120, 1)])
def test_boxes_tell_a_couple_from_two_boxes_on_one_person(width, people):
    first = walk("a", STREET, INSIDE)
    output = output_of(boxed(first, width), boxed(shifted(first[2:], "b", 22), width))
    assert len(kinds_of(output, "crossing")) == len(output.trips) == people


def test_a_rider_and_their_bicycle_are_one_bicycle():
    way = walk("a", STREET, INSIDE)
    rider, bicycle = boxed(shifted(way, "b", 0, -35)), boxed(way, 70, 80, kind="bicycle")
    assert [e["class"] for e in kinds_of(output_of(rider, bicycle), "crossing")] == ["bicycle"]
    assert len(kinds_of(output_of(rider, bicycle, bare=True), "crossing")) == 2


def test_a_broken_track_goes_on_with_the_box_of_its_own_size():
    way = walk("a", STREET, INSIDE)
    small, large = shifted(way[28:], "small", 8), shifted(way[28:], "large", -10)
    output = output_of(boxed(way[:18]), boxed(small, 17, 40), boxed(large))
    assert ["a", "large"] in [[part["track"] for part in trip["parts"]] for trip in output.trips]


def test_a_box_whose_legs_are_hidden_does_not_jump_across_a_line():
    way = boxed(walk("a", (400, 330), (880, 330)))
    hidden = [(*row[:3], 270, 50, 70, *row[6:]) if 4 < row[1] < 6 else row for row in way]
    assert output_of(hidden).events == []
    assert output_of(hidden, bare=True).events


@pytest.mark.parametrize(("confidence", "counted"), [(0.4, 0), (0.9, 1)])
def test_something_brief_doubtful_and_darting_counts_nowhere(confidence, counted):
    darting = [("a", k / 25, 640, 100 + 10 * k) for k in range(40)]
    output = output_of(boxed(darting, 20, 20, confidence))
    assert len(output.events) == len(output.trips) == counted


def sitting_twice(place, gap_s):
    there = walk("a", (place[0], 300), place)
    sits = stand("a", place, there[-1][1] + 0.2, 10)
    return boxed(there + sits), boxed(stand("b", place, sits[-1][1] + gap_s, 10))


@pytest.mark.parametrize("bare", [False, True])
@pytest.mark.parametrize(
    ("place", "gap_s", "still_wait_s", "visits"),
    [
        (SEAT, 90, 120, 1),
        (SEAT, 150, 120, 2),
        (SEAT, 90, 30, 2),
        ((1270, 500), 90, 120, 2),
        ((640, 600), 90, 120, 2),
    ],
    ids=["held", "too long", "a shorter wait", "at an edge", "in a gate"],
)
def test_someone_who_is_lost_while_still_is_waited_for(place, gap_s, still_wait_s, visits, bare):
    output = output_of(*sitting_twice(place, gap_s), bare=bare, still_wait_s=still_wait_s)
    assert len(kinds_of(output, "visit")) == visits


def test_someone_who_is_never_found_again_left_when_they_were_last_seen():
    rows, _ = sitting_twice(SEAT, 0)
    (visit,) = kinds_of(output_of(rows), "visit")
    assert visit["t_end"] == pytest.approx(rows[-1][1], abs=1e-3)


def test_trips_from_arrays_take_boxes(model):
    way = walk("a", "street", "platforms")
    columns = list(zip(*way, *shifted(way[2:], "b", 0, 25), strict=True))
    sizes = {"widths": [50] * len(columns[0]), "heights": [130] * len(columns[0])}
    assert len(streamseg.trips(model, *columns)) == 2
    assert len(streamseg.trips(model, *columns, **sizes)) == 1
