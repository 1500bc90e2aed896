"""Crossings and visits, as `streamseg.count` gives them."""

import numpy as np
import pytest

import streamseg
from benchmarks.event_scores import events_along
from streamseg.files.places_file import places_of
from tests.support.walking import PACE, in_time_order, points_of, stand, walk

SHOP = {
    "size": [1280, 720],
    "lines": {"door": [[900, 290], [380, 290]]},
    "zones": {"queue": [700, 380, 1100, 620]},
}
STREET, INSIDE, TILL = (640, 100), (640, 500), (900, 500)


def events_of(rows, places=SHOP, **options):
    return streamseg.count(places, *zip(*rows, strict=True), **options)


def crossings_of(rows, places=SHOP):
    return [(e["direction"], e["seen"]) for e in events_of(rows, places) if e["kind"] == "crossing"]


def visits_of(rows, **options):
    return [(e["t_start"], e["t_end"]) for e in events_of(rows, **options) if e["kind"] == "visit"]


@pytest.mark.parametrize("seed", range(10))
def test_events_are_those_that_plain_geometry_finds_on_the_whole_path(seed):
    random = np.random.default_rng(seed)
    start, heading = random.uniform((400, 200), (880, 520)), random.uniform(0, 2 * np.pi)
    way = np.array([np.cos(heading), np.sin(heading)])
    across = np.array([-way[1], way[0]])
    bay = [[300, 100], [1000, 100], [1000, 600], [800, 600], [650, 300], [300, 600]]
    drawn = {
        "size": [1280, 720],
        "lines": {"slanted": [(start - 900 * way).tolist(), (start + 900 * way).tolist()]},
        "zones": {"bay": bay},
    }
    sides = np.array([-1, 1, 1, -1, 1, -1, -1, 1]) * random.uniform(60, 200, 8)
    corners = start + np.outer(sides, across) + np.outer(random.uniform(-200, 200, 8), way)
    rows = stand("a", corners[0], 0, 2) + walk("a", *map(tuple, corners), start_s=2.2)
    rows += stand("a", rows[-1][2:], rows[-1][1] + 0.2, 2)  # so that neither end is carried on

    found, true = events_of(rows, drawn), events_along(points_of(rows), places_of(drawn))
    for kind, times in (("crossing", ["t"]), ("visit", ["t_start", "t_end"])):
        ours, theirs = ([e for e in each if e["kind"] == kind] for each in (found, true))
        assert theirs and [e.get("direction") for e in ours] == [e.get("direction") for e in theirs]
        for name in times:
            assert [e[name] for e in ours] == pytest.approx([e[name] for e in theirs], abs=0.6)


@pytest.mark.parametrize(
    ("line", "start", "stop"),
    [
        ([[300, 300], [900, 300]], (600, 500), (600, 100)),
        ([[900, 300], [300, 300]], (600, 100), (600, 500)),
        ([[600, 100], [600, 500]], (300, 300), (900, 300)),
        ([[600, 500], [600, 100]], (900, 300), (300, 300)),
    ],
    ids=["rightwards", "leftwards", "downwards", "upwards"],
)
def test_in_arrives_on_the_left_of_the_line_as_it_is_drawn(line, start, stop):
    drawn = {"size": [1280, 720], "lines": {"door": line}}
    assert crossings_of(walk("a", start, stop), drawn) == [("in", True)]
    assert crossings_of(walk("a", stop, start), drawn) == [("out", True)]


def test_swaying_on_a_line_is_no_crossing():
    there = walk("a", STREET, (640, 290))
    t = there[-1][1] + np.arange(0.2, 30, 0.2)
    swaying = [("a", s, 640, 290 + 5 * np.sin(s)) for s in t.tolist()]
    assert crossings_of(there + swaying + walk("a", (640, 290), STREET, start_s=t[-1] + 0.2)) == []


def test_going_round_the_end_of_a_line_is_no_crossing():
    assert crossings_of(walk("a", STREET, (300, 200), (300, 400), INSIDE)) == []


def test_going_well_across_and_back_is_two_crossings():
    assert crossings_of(walk("a", STREET, (640, 340), STREET)) == [("in", True), ("out", True)]


def test_a_crossing_in_a_gap_between_two_ids_is_inferred():
    rows = [("b" if y > 290 else "a", t, x, y) for _, t, x, y in walk("a", STREET, INSIDE)]
    (event,) = events_of([row for row in rows if abs(row[3] - 290) > 25])
    assert (event["direction"], event["seen"]) == ("in", False)
    assert event["t"] == pytest.approx(190 / PACE, abs=0.1)


@pytest.mark.parametrize(("short_s", "crossings"), [(0.2, [("in", False)]), (1.0, [])])
def test_a_track_that_is_lost_just_short_of_a_line_is_carried_across(short_s, crossings):
    rows = walk("a", STREET, (640, 290 - short_s * PACE), fps=25)
    assert crossings_of(rows) == crossings


@pytest.mark.parametrize(("outside_s", "visits"), [(1, 1), (4, 2)])
def test_only_a_long_step_out_of_a_zone_ends_a_visit(outside_s, visits):
    rows = walk("a", TILL, (700 - outside_s / 2 * PACE, 500), TILL)
    assert len(visits_of(rows)) == visits
    assert len(visits_of(rows, step_out_s=5)) == 1


def test_a_visit_begins_before_its_track_but_not_before_the_input():
    walker, stander = walk("a", (750, 500), (1050, 500), start_s=5), stand("a", TILL, 5, 10)
    for rows in (walker, stander):
        assert visits_of(rows) == [pytest.approx((5, rows[-1][1]))]
        found = visits_of(in_time_order(rows, stand("elsewhere", STREET, 0, 30)))
        assert found == [pytest.approx((4.5, rows[-1][1]))]


@pytest.mark.parametrize("speed", [20, 80, 160])
def test_someone_who_turns_on_their_heel_in_an_empty_view_is_one_visit(speed):
    t = np.arange(0, 700 / speed, 0.04)
    assert len(visits_of([("a", s, 1090 - abs(350 - speed * s), 500) for s in t.tolist()])) == 1


def test_a_short_stay_is_no_visit():
    cutting_a_corner = walk("a", (660, 480), (800, 340))
    assert visits_of(cutting_a_corner) == []
    ((t_start, t_end),) = visits_of(cutting_a_corner, shortest_visit_s=1)
    assert t_end - t_start == pytest.approx(60 * 2**0.5 / PACE, abs=0.01)


def test_a_stay_of_an_hour_is_one_visit():
    assert visits_of(stand("a", TILL, 0, 3600, fps=2)) == [(0, 3599.5)]


def test_two_ids_on_someone_who_stands_are_one_visit():
    rows = in_time_order(stand("a", TILL, 0, 200), stand("b", (902, 501), 5, 150))
    assert len(visits_of(rows)) == 1


def test_what_moves_only_within_ignored_areas_counts_nowhere():
    drawn = SHOP | {"ignore": {"glass": [600, 50, 680, 400]}}
    assert crossings_of(walk("a", STREET, (640, 390)), drawn) == []
    assert crossings_of(walk("a", STREET, INSIDE), drawn) == [("in", True)]
