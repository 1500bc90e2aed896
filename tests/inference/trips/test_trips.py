"""One trip for each person, whatever the tracker does."""

from collections import Counter, defaultdict
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

import streamseg
from streamseg.inference.engine import Engine
from streamseg.inference.ingest.classes import MOST_CLASSES
from streamseg.inference.linking.parts import MOST_PARTS
from streamseg.inference.options import Options
from streamseg.model.names import renamed
from streamseg.tracks.schemas import as_dicts
from streamseg_trainer.simulation.concourse import simulate_concourse
from streamseg_trainer.simulation.tracker import tracked
from tests.support.walking import (
    PACE,
    batch_of,
    field,
    in_time_order,
    merged,
    rows_of,
    run,
    stand,
    tick,
    walk,
)

EAST = walk("a", "street", "platforms")  # for 29 s
WEST = walk("b", (1250, 312), (30, 412))
STREET, PLATFORMS = "left", "right"


def named(rows, track, dx=0.0, dy=0.0, dt=0.0):
    return [(track, t + dt, x + dx, y + dy) for _, t, x, y in rows]


def ways(model, rows, **options):
    trips = run(model, rows, **options).trips
    return sorted((t["origin"], t["destination"], *field(t["parts"], "track")) for t in trips)


def test_a_whole_track_is_one_trip(model):
    (trip,), (segment,) = run(model, EAST).trips, run(model, EAST).segments
    assert trip | {"trip_id": "", "path": [], "confidence": 1} == {
        "trip_id": "",
        "camera": "default",
        "model": model.id,
        "parts": [{"track": "a", "t_start": 0, "t_end": EAST[-1][1]}],
        "origin": STREET,
        "destination": PLATFORMS,
        "origin_seen": True,
        "destination_seen": True,
        "agent": segment["agent"],
        "label": "left to right",
        "confidence": 1,
        "class": None,
        "t_start": 0,
        "t_end": EAST[-1][1],
        "t_closed": EAST[-1][1],
        "path": [],
        "stops": 0,
        "stopped_s": 0,
        "route_changes": 0,
        "distance_m": None,
        "speed_m_s": None,
    }
    assert trip["confidence"] > 0.9
    ends = [*trip["path"][0], *trip["path"][-1]]
    assert ends == pytest.approx([*EAST[0][2:], *EAST[-1][2:]], abs=0.16)  # half a grain
    assert len(trip["path"]) <= 16


@pytest.mark.parametrize("wait_s", [10, 20])
def test_a_trip_is_final_once_the_wait_is_over(model, wait_s):
    ticks = [tick(t) for t in np.arange(30, 60, 0.5)]
    (trip,) = Engine(model, Options(trip_wait_s=wait_s)).push(batch_of(EAST + ticks)).trips
    assert wait_s < trip["t_closed"] - trip["t_end"] <= wait_s + 1


@pytest.mark.parametrize("unseen", [0, 5, 20, 33])
@pytest.mark.parametrize("later_id", ["a", "c"])
def test_a_broken_track_is_linked(model, unseen, later_id):
    ((*gates, first, last),) = [
        (*way, way[-1])[:3] + way[-1:]
        for way in ways(model, EAST[:60] + named(EAST[60 + unseen :], later_id))
    ]
    assert (*gates, first, last) == (STREET, PLATFORMS, "a", later_id)


def test_two_who_are_lost_together_each_get_their_own_track_back(model):
    rows = in_time_order(EAST[:65], WEST[:65], named(EAST[80:], "c"), named(WEST[80:], "d"))
    assert ways(model, rows) == [(STREET, PLATFORMS, "a", "c"), (PLATFORMS, STREET, "b", "d")]


def test_ids_that_change_people_as_they_pass_are_put_right(model):
    rows = in_time_order(EAST[:73], WEST[:73], named(EAST[73:], "b"), named(WEST[73:], "a"))
    assert ways(model, rows) == [(STREET, PLATFORMS, "a", "b"), (PLATFORMS, STREET, "b", "a")]
    assert field(run(model, rows).trips, "route_changes") == [0, 0]


def test_someone_who_turns_back_alone_stays_one_person(model):
    (trip,) = run(model, walk("a", "street", (900, 330), "street")).trips
    assert (trip["origin"], trip["destination"], len(trip["parts"])) == (STREET, STREET, 1)
    assert (trip["label"], trip["agent"], trip["route_changes"]) == ("unknown", None, 1)


@pytest.mark.parametrize("pause_s", [0.2, 3])
@pytest.mark.parametrize("following", [EAST, WEST])
def test_an_id_that_is_used_again_for_the_next_person(model, following, pause_s):
    rows = EAST + named(following, "a", dt=EAST[-1][1] + pause_s)
    assert [way[:2] for way in ways(model, rows)] == [
        way[:2] for way in ways(model, EAST + named(following, "b", dt=99))
    ]


def test_one_id_on_two_people(model):
    rows = in_time_order(EAST, named(WEST, "a", dy=20))
    assert ways(model, rows) == [(STREET, PLATFORMS, "a"), (PLATFORMS, STREET, "a")]


@pytest.mark.parametrize("seen", [slice(None), slice(30, 120), slice(50, None)])
def test_a_second_box_on_one_person_is_no_trip(model, seen):
    output = run(model, in_time_order(EAST, named(EAST[seen], "twin", 3, 2)))
    assert (len(output.trips), output.no_trips) == (1, {"double": 1})


def test_a_second_box_that_outlives_the_first_carries_the_trip_on(model):
    rows = in_time_order(EAST[:90], named(EAST[40:], "twin", 3, 2))
    assert ways(model, rows) == [(STREET, PLATFORMS, "a", "twin")]


def test_companions_are_two_people(model):
    assert len(ways(model, in_time_order(EAST, named(EAST, "friend", dy=19)))) == 2  # 60 cm apart


@pytest.mark.parametrize(
    ("rows", "reason"),
    [
        (EAST[60:64], "flicker"),
        (stand("a", (600, 350), 0, 120), "static"),
        (
            in_time_order(
                stand("a", (600, 350), 0, 20),
                walk("a", (600, 350), (750, 350), (600, 350), start_s=20),
                stand("a", (600, 350), 27.2, 20),
            ),
            "static",
        ),
        (EAST[:40], "fragment"),
        (EAST[-40:], "fragment"),
    ],
)
def test_what_makes_no_trip(model, rows, reason):
    output = run(model, rows)
    assert (output.trips, set(output.no_trips)) == ([], {reason})


@pytest.mark.parametrize(("cut", "seen"), [(45, (False, True)), (100, (True, False))])
def test_of_two_unlinked_pieces_only_one_counts_and_its_other_end_is_inferred(model, cut, seen):
    (trip,) = run(model, EAST[:cut] + named(EAST[cut:], "c", dt=60)).trips
    assert (trip["origin"], trip["destination"], trip["label"]) == (
        STREET,
        PLATFORMS,
        "left to right",
    )
    assert (trip["origin_seen"], trip["destination_seen"]) == seen


def test_an_hours_wait_behind_a_restless_tracker_is_one_trip_in_bounded_memory(model):
    waiting = stand("a", EAST[59][2:], 12, 3600, fps=2.5)
    waiting = [(str(k // 25), *row[1:]) for k, row in enumerate(waiting)]  # a new id every 10 s
    engine, sizes = Engine(model, Options(windows_s=())), []
    for rows in (EAST[:60] + waiting[:7500], waiting[7500:]):
        assert engine.push(batch_of(rows)).trips == []
        sizes.append(len(engine.save()))
    (trip,) = merged(engine.push(batch_of(named(EAST[60:], "z", dt=3600))), engine.finish()).trips
    assert sizes[1] == pytest.approx(sizes[0], rel=0.2)
    assert (trip["origin"], trip["destination"], trip["label"]) == (
        STREET,
        PLATFORMS,
        "left to right",
    )
    assert (len(trip["parts"]), trip["parts"][-1]["track"]) == (MOST_PARTS, "z")
    assert trip["stops"] == 1
    assert trip["stopped_s"] == pytest.approx(3600, rel=0.06)


def test_distance_and_speed_leave_out_the_stop(model):
    in_metres = replace(model, ground=np.diag([1 / 32, 1 / 32, 1.0]))
    rows = EAST[:60] + stand("a", EAST[59][2:], 12, 30) + named(EAST[60:], "a", dt=30)
    (trip,) = run(in_metres, rows).trips
    assert (trip["stops"], trip["route_changes"]) == (1, 0)
    assert trip["distance_m"] == pytest.approx(PACE * EAST[-1][1] / 32, rel=0.01)
    assert trip["speed_m_s"] == pytest.approx(PACE / 32, rel=0.06)


def test_someone_slow_is_not_standing(model):
    slowly = walk("a", "street", "platforms", fps=40)
    output = run(model, [(track, t / 0.13, x, y) for track, t, x, y in slowly])
    assert field(output.segments, "label") == field(output.trips, "label") == ["left to right"]


def test_a_trips_class_is_its_commonest_and_classes_are_bounded(model):
    rows = EAST[:60] + named(EAST[65:], "c")
    classes = (
        ["truck"] * 35 + ["car"] * 25 + ["bus"] * 30 + ["car"] * 25 + [None] * (len(rows) - 115)
    )
    (trip,) = streamseg.trips(model, *zip(*rows, strict=True), classes=classes)
    assert trip["class"] == "car"
    rows = [row for k in range(MOST_CLASSES + 5) for row in named(EAST[::4], str(k), dt=40 * k)]
    trips = streamseg.trips(
        model, *zip(*rows, strict=True), classes=[f"kind {row[0]}" for row in rows]
    )
    found = Counter(field(trips, "class"))
    assert (len(found), found["other"], found["kind 0"]) == (MOST_CLASSES, 6, 1)


def test_the_forecast_follows_a_person_through_a_change_of_id(model):
    engine = Engine(model, Options())
    engine.push(batch_of(EAST[:80] + named(EAST[85:115], "c")))
    now = as_dicts(engine.live())[0]
    assert (now["track"], now["origin"], now["destination"]) == ("c", STREET, PLATFORMS)
    assert 0.8 < now["probability"] < 1


def test_a_trip_under_way_gets_the_new_models_names(model):
    engine, newer = Engine(model, Options()), renamed(model, {STREET: "street"})
    engine.push(batch_of(EAST[:70]))
    output = merged(
        engine.switch(newer, Options()), engine.push(batch_of(EAST[70:])), engine.finish()
    )
    (trip,) = output.trips
    assert (trip["origin"], trip["label"], trip["t_start"], trip["route_changes"]) == (
        "street",
        "street to right",
        0,
        0,
    )


def test_a_flood_of_new_ids_is_bounded_and_counted(model):
    rows = [
        row for k in range(200) for row in ((str(k), k / 100, 9.0 * k, 300.0), (str(k), 0, 0, 0, 1))
    ]
    assert run(model, rows, max_tracks=10).no_trips == {"overflow": 160, "flicker": 40}


def test_a_crowd_behind_a_faulty_tracker(model):
    truth = simulate_concourse(200, seed=2, turning=0, whole_tracks=True)
    feed = tracked(truth.points).points
    engine = Engine(model, Options())
    output = merged(engine.push(feed), engine.finish())
    assert len(feed.ids) > 1.4 * len(truth.points.ids)
    assert len(output.trips) == pytest.approx(len(truth.points.ids), rel=0.03)
    assert len(set(field(output.trips, "trip_id"))) == len(output.trips)

    spans, times = defaultdict(list), {(track, t) for track, t, *_ in rows_of(feed)}
    for part in (part for trip in output.trips for part in trip["parts"]):
        assert {(part["track"], part["t_start"]), (part["track"], part["t_end"])} <= times
        spans[part["track"]].append((part["t_start"], part["t_end"]))
    assert all(a[1] < b[0] for own in spans.values() for a, b in pairwise(sorted(own)))

    for record in output.counts:
        held = [
            t
            for t in output.trips
            if record["t"] - record["window_s"] <= t["t_closed"] < record["t"]
        ]
        flows = {(a, b): n for a, row in record["flows"].items() for b, n in row.items()}
        assert record["trips"] == Counter(field(held, "label"))
        assert flows == Counter(
            (t["origin"] or "unknown", t["destination"] or "unknown") for t in held
        )


def test_a_stop_is_one_stop_though_the_id_changes_during_it(model):
    there = walk("a", "street", (640, 340))
    (_, t, *place), onward = there[-1], walk("b", (640, 340), "platforms")
    rows = there + stand("a", place, t + 0.2, 15) + stand("b", place, t + 15.4, 15)
    (trip,) = run(model, rows + named(onward, "b", dt=t + 30.4)).trips
    assert (len(trip["parts"]), trip["stops"]) == (2, 1)


def test_a_forecast_knows_the_way_before_a_link_that_is_undecided(model):
    half, engine = len(EAST) // 2, Engine(model, Options())
    engine.push(batch_of(EAST[:half] + named(EAST[half + 3 : half + 23], "b")))
    (trip,) = run(model, EAST).trips
    newest = as_dicts(engine.live())[0]
    assert (newest["track"], newest["origin"]) == ("b", trip["origin"])
    assert newest["destination"] == trip["destination"]


def test_counted_trips_follow_a_renamed_gate(model):
    engine = Engine(model, Options())
    engine.push(batch_of([*EAST, tick(45), tick(46), tick(47)]))
    engine.switch(renamed(model, {STREET: "street"}), Options())
    counts = merged(engine.push(batch_of(named(EAST, "b", dt=50))), engine.finish()).counts[-1]
    assert counts["flows"] == {"street": {PLATFORMS: 2}}
    assert counts["trips"] == {f"street to {PLATFORMS}": 2}


def test_counts_that_end_with_a_rename_take_a_trip_off_the_name_it_is_under(model):
    engine = Engine(model, Options(windows_s=(10,)))
    held = engine.push(batch_of([*EAST, *(tick(t) for t in range(30, 53))])).counts[-1]
    last = engine.switch(renamed(model, {STREET: "street"}), Options()).counts[-1]
    assert (held["flows"], last["flows"]) == ({STREET: {PLATFORMS: 1}}, {})


@pytest.mark.parametrize("points", range(2, 12))
def test_what_is_split_off_the_end_of_a_track_keeps_its_class(model, points):
    (_, t, x, y), engine = EAST[40], Engine(model, Options())
    dash = [("a", t + k / 5, x - 20 * k, y + 30 * k) for k in range(1, points + 1)]
    batch = batch_of(EAST[:41] + dash)
    batch = replace(batch, classes=["person"], class_code=np.zeros(len(batch), int))
    passages = merged(engine.push(batch), engine.finish()).passages
    assert all(piece.classes for piece in passages)
    assert sum(piece.classes["person"] for piece in passages) == len(batch)


def test_no_gate_is_guessed_for_a_passer_by_who_is_lost_among_the_routes(model):
    (trip,) = run(model, walk("a", (20, 20), (120, 330), (500, 362))).trips
    assert (trip["origin"], trip["destination"]) == (None, None)


def test_no_gate_is_guessed_for_someone_who_leaves_the_view_beside_one(model):
    (trip,) = run(model, walk("a", "platforms", (200, 385), (-5, 530))).trips
    assert (trip["origin"], trip["destination"]) == (PLATFORMS, None)
