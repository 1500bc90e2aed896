from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest

from streamseg.daemon.history.dating import Pin
from streamseg.errors import StreamsegError
from streamseg.model.names import renamed
from streamseg.streams.server.commands import run
from streamseg.streams.server.keys import CameraKeys
from streamseg.streams.store.retention import Retention
from streamseg_trainer.simulation.concourse import simulate_concourse
from tests.support.cameras import frame_entries, point_entries, records, send
from tests.support.history import (
    MIDNIGHT,
    WAYS,
    arrive,
    arrive_misdated,
    exported,
    serve,
    shifted,
    tally,
    ticks,
    totals,
)

KEYS = CameraKeys("hall")


@pytest.fixture(scope="module")
def people():
    points = simulate_concourse(100, seed=3, fps=2, crowd=10).points
    return replace(points, classes=["", "adult", "child"], class_code=points.track % 3)


def by_quarter(rows):
    return {
        (datetime.fromisoformat(start).timestamp() - MIDNIGHT) / 900: trips
        for (start,), trips in totals(rows, "start").items()
    }


def coverages(client):
    return list({row["start"]: float(row["coverage"]) for row in exported(client)}.values())


def sightings(*times):
    return [{"id": t, "t": MIDNIGHT + t, "x": 500, "y": 500} for t in times]


def test_the_history_adds_up_to_the_trips(client, model, people):
    send(client, "hall", frame_entries(shifted(people, MIDNIGHT + 850)))
    serve(client, model, batch=20)
    trips = records(client, "hall", "trips")
    assert len(tally(trips, "start")) == 2 and len(tally(trips, "class")) == 3
    for by, kinds in (("gates", ("origin", "destination")), ("route", ("label",))):
        columns = "start", *kinds, "class"
        assert totals(exported(client, by=by), *columns) == tally(trips, *columns)


@pytest.mark.parametrize("first_s", [0, MIDNIGHT + 850], ids=["seconds", "dates"])
def test_batching_and_crashes_change_nothing(client, model, people, first_s):
    ways = WAYS | {"crashing": {"batch": 37, "crash_every": 3}}
    stored = []
    for camera, way in ways.items():
        for at_s, from_s in ((850, 0), (2650, 0), (7150, 200)):  # a restart, then a pause
            arrive(client, camera, shifted(people, first_s + from_s), MIDNIGHT + at_s)
        serve(client, model, camera, **way)
        stored.append(client.hgetall(CameraKeys(camera).history))
        total = sum(totals(exported(client, camera)).values())
        assert total == len(records(client, camera, "trips")) > 60
    assert stored[0] == stored[1] == stored[2]


def test_points_give_the_history_that_frames_do(client, model, people):
    people = shifted(replace(people, classes=(), class_code=None), MIDNIGHT + 850)
    for camera, entries in (("a", frame_entries(people)), ("b", point_entries(people))):
        send(client, camera, entries)
        serve(client, model, camera)
    assert exported(client, "a") == [row | {"camera": "a"} for row in exported(client, "b")]


@pytest.mark.parametrize("speed", [1, 1000])
def test_a_clock_that_starts_anew_is_dated_by_its_arrival(client, model, people, speed):
    for at_s in (100, 3700):
        arrive(client, "hall", people, MIDNIGHT + at_s, speed)
    serve(client, model)
    each = len(records(client, "hall", "trips")) / 2
    assert by_quarter(exported(client)) == {0: each, 4: each}
    assert coverages(client) == pytest.approx([1 / 9, 0, 0, 0, 1 / 9], abs=0.002)


def test_a_clock_that_stood_still_while_the_camera_was_off_catches_up(client, model, people):
    arrive(client, "hall", people, MIDNIGHT)
    arrive(client, "hall", shifted(people, 130), MIDNIGHT + 7200)
    serve(client, model)
    each = len(records(client, "hall", "trips")) / 2
    assert by_quarter(exported(client)) == {0: each, 8: each}


def test_a_short_clip_that_is_looped_does_not_stay_in_its_first_quarter(client, model, people):
    for loop in range(6):
        arrive(client, "hall", people.take(people.t < 40), MIDNIGHT + 780 + 40 * loop)
    serve(client, model)
    assert by_quarter(exported(client)).keys() == {0, 1}


def test_a_clock_that_races_ahead_fills_no_more_than_two_months():
    pin, days_ahead = Pin(MIDNIGHT, 0, MIDNIGHT), []
    for t in range(600, 200 * 86400, 600):
        pin = pin.after(t - 600, t, MIDNIGHT)
        days_ahead.append((t + pin.offset_s - MIDNIGHT) // 86400)
    assert max(days_ahead) == 60


@pytest.mark.parametrize("first_s", [5000, MIDNIGHT], ids=["seconds", "dates"])
@pytest.mark.parametrize("stray_s", [0, 1e6, MIDNIGHT + 1e8, 1e14])
def test_one_wrong_time_moves_nothing(client, model, people, first_s, stray_s):
    people = shifted(people, first_s)
    early, late = people.take(people.t < first_s + 50), people.take(people.t >= first_s + 50)
    arrive(client, "hall", early, MIDNIGHT)
    stray = {"id": "x", "t": stray_s, "x": 1, "y": 1}
    client.xadd(KEYS.points, stray, f"{MIDNIGHT + 49}900-0")
    arrive(client, "hall", late, MIDNIGHT + 50)
    serve(client, model)
    assert by_quarter(exported(client)) == {0: len(records(client, "hall", "trips"))}
    assert coverages(client) == pytest.approx([1 / 9], abs=0.002)


@pytest.mark.parametrize(
    ("first_s", "arrival_s"),
    [(MIDNIGHT + 100, MIDNIGHT + 100), (MIDNIGHT + 100, MIDNIGHT + 9e6), (1e5, MIDNIGHT + 100)],
    ids=["live", "replayed", "seconds"],
)
@pytest.mark.parametrize(
    ("error_s", "length_s"), [(-86400, 1), (-3600, 30), (86400, 30), (20 * 365 * 86400, 1)]
)
def test_a_clock_that_strays_and_returns_moves_nothing(
    client, model, people, first_s, arrival_s, error_s, length_s
):
    people, stored = shifted(people, first_s), []
    for camera, way in WAYS.items():
        arrive_misdated(client, camera, people, arrival_s, (40, 40 + length_s), error_s)
        serve(client, model, camera, **way)
        stored.append([row | {"camera": ""} for row in exported(client, camera)])
    rows = stored[0]
    assert stored == [rows] * 3
    assert by_quarter(rows) == {0: len(records(client, "whole", "trips"))}
    (coverage,) = {float(row["coverage"]) for row in rows}
    assert coverage == pytest.approx(1 / 9, abs=0.002)


@pytest.mark.parametrize(
    ("year", "arrival_s"), [(2000, MIDNIGHT), (2000, MIDNIGHT + 9e6), (2019, MIDNIGHT)]
)
def test_a_camera_that_boots_in_the_past_is_dated_by_its_true_time(
    client, model, people, year, arrival_s
):
    error_s = datetime(year, 1, 1, tzinfo=UTC).timestamp() - MIDNIGHT
    arrive_misdated(client, "hall", shifted(people, MIDNIGHT), arrival_s, (0, 30), error_s)
    serve(client, model, batch=9, crash_every=2)
    assert by_quarter(exported(client)) == {0: len(records(client, "hall", "trips"))}
    assert coverages(client) == pytest.approx([1 / 9], abs=0.002)


def test_short_recordings_keep_their_own_dates_however_far_apart(client, model, people):
    days = 0, -1, -9000, 1, 7300
    for day in days:
        send(client, "hall", frame_entries(shifted(people, MIDNIGHT + day * 86400)))
    serve(client, model)
    assert totals(exported(client), "start") == tally(records(client, "hall", "trips"), "start")
    starts = {datetime.fromisoformat(row["start"]) for row in exported(client, every="1d")}
    assert {(start.timestamp() - MIDNIGHT) / 86400 for start in starts} == set(days)
    for ends, wanted in (
        ({"start": "2025-06-16"}, [0, 1, 7300]),
        ({"stop": "2025-06-16"}, [-9000, -1]),
    ):
        found = by_quarter(exported(client, every="1d", **ends))
        assert list(found) == [96 * day for day in wanted]


@pytest.mark.parametrize(
    ("entries", "settings", "seconds"),
    [
        (ticks(range(0, 1800, 10), [1799]), {}, [900, 900]),
        (ticks(range(300), range(600, 1000)), {}, [600, 100]),
        (ticks(range(300), range(600, 1000)), {"outage_s": 400}, [900, 100]),
        (ticks(range(200), range(100, 300), range(300)), {}, [300]),
        (sightings(0, 800, 1600, 1609, 3600, 3609), {}, [900, 710, 0, 0, 10]),
        (sightings(*range(0, 1001, 20), *range(1500, 1601, 20)), {}, [900, 202]),
    ],
    ids=["unbroken", "outage", "--outage", "sent again", "only while someone is in view", "busy"],
)
def test_coverage(client, model, entries, settings, seconds):
    send(client, "hall", entries)
    serve(client, model, **settings)
    assert coverages(client) == pytest.approx(np.array(seconds) / 900, abs=1e-4)
    assert [row["trips"] for row in exported(client)] == ["0" if each else "" for each in seconds]


def test_all_history_takes_a_new_name(client, model, people):
    send(client, "hall", frame_entries(shifted(people, MIDNIGHT)))
    serve(client, model)
    before = {by: exported(client, by=by) for by in ("gates", "route")}
    [((gate,), trips)] = totals(before["gates"], "origin").most_common(1)
    known = [row for row in before["route"] if row["label"] != "unknown"]
    [((label,), on_route)] = totals(known, "label").most_common(1)

    serve(client, renamed(model, {gate: "door", label: "escalator"}))
    origins = totals(exported(client), "origin")
    assert (origins["door",], origins[gate,]) == (trips, 0)
    assert totals(exported(client, by="route"), "label")["escalator",] == on_route


def test_a_model_trained_afresh_takes_over_no_other_route_s_history(client, model, people):
    send(client, "hall", frame_entries(shifted(people, MIDNIGHT)))
    serve(client, model)
    before = exported(client), exported(client, by="route")
    gates = tuple(replace(gate, id=f"{n}", name=f"new {n}") for n, gate in enumerate(model.gates))
    agents = tuple(replace(agent, name=f"new {agent.number}") for agent in model.agents)
    serve(client, replace(model, gates=gates, agents=agents))
    assert (exported(client), exported(client, by="route")) == before


def test_retention_goes_by_when_a_day_was_written(client, model, people):
    send(client, "hall", frame_entries(shifted(people, MIDNIGHT - 2e8)))
    serve(client, model)
    run(client, Retention(1e9, {}, 400 * 86400).trimming(KEYS))
    assert sum(totals(exported(client)).values()) == len(records(client, "hall", "trips")) > 0

    run(client, Retention(1e9, {}, 0).trimming(KEYS))
    assert not totals(exported(client))
    assert client.hlen(KEYS.history) == 2  # the version and the names


@pytest.mark.parametrize(
    ("command", "words"),
    [(("HSET", KEYS.history, "version", 2), "upgrade"), (("SET", KEYS.history_days, 1), "delete")],
)
def test_a_history_that_is_not_ours_is_left_alone(client, model, command, words):
    client.execute_command(*command)
    for use in (lambda: serve(client, model), lambda: exported(client)):
        with pytest.raises(StreamsegError, match=words):
            use()


def test_a_day_that_is_written_under_a_slow_clock_is_still_the_latest(client, model):
    client.zadd(KEYS.history_days, {1: (client.time()[0] + 730 * 86400) * 1000})
    send(client, "hall", ticks(range(0, 1800, 10)))
    serve(client, model)
    assert list(map(int, client.zrange(KEYS.history_days, 0, -1))) == [1, MIDNIGHT // 86400]
