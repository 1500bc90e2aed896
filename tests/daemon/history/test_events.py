"""Crossings, visits, and trips between drawn gates, from the input to the export."""

from dataclasses import replace

import numpy as np
import pytest

from streamseg.daemon.history.keeper import HistoryKeeper
from streamseg.inference.output import Output
from streamseg.model.places import Places
from streamseg.streams.history.stored import FIELD_ENDINGS, read_names
from streamseg.streams.server.commands import run
from streamseg.streams.server.keys import CameraKeys
from streamseg.streams.store.commit import Commit
from streamseg.streams.store.leases import Leases
from streamseg.streams.store.places import set_places
from streamseg.streams.store.retention import Retention
from streamseg.tracks.schemas import Records, Visit, as_dicts
from streamseg_trainer.simulation.concourse import simulate_concourse
from tests.support.cameras import frame_entries, records, send
from tests.support.history import (
    DRAWN,
    MIDNIGHT,
    WAYS,
    arrive,
    arrive_misdated,
    assert_adds_up,
    exported,
    serve,
    shifted,
    tally,
    ticks,
    totals,
)
from tests.support.walking import in_time_order, points_of, rows_of, stand, walk

KEYS = CameraKeys("hall")
BOTH = ("lines", "zones")
NO_GATES = Places(DRAWN.size, DRAWN.lines, DRAWN.zones)


@pytest.fixture(scope="module")
def people():
    points = simulate_concourse(100, seed=3, fps=2, crowd=10).points
    return replace(points, classes=["", "adult", "child"], class_code=points.track % 3)


def file_visits(client, starts_s, lengths_s, commits=1):
    """Put them straight into the history."""
    ledger = Leases(client, 60, "").claim(KEYS).ledger
    keeper = HistoryKeeper(ledger, read_names(client, KEYS), None)
    ids = dict.fromkeys(("event_id", "camera", "passage_id"), "")
    visits = [
        Visit(**ids, place=f"zone {n % 2}", class_name=None, t_start=start, t_end=end)
        for n, (start, end) in enumerate(
            np.round(MIDNIGHT + np.array([starts_s, np.add(starts_s, lengths_s)]).T, 3).tolist()
        )
    ]
    for part in (visits[n::commits] for n in range(commits)):
        keeper.count(Output(Records(events=part), event_clocks=[0] * len(part)))
        keeper.add_to(commit := Commit())
        assert run(client, ledger.advance(commit))
    return as_dicts(visits)


def dated(events, by_s):
    times = "t", "t_start", "t_end"
    return [event | {key: event[key] + by_s for key in times if key in event} for event in events]


@pytest.mark.parametrize("every", ["15m", "2h", "1w"])
def test_visits_of_any_length_add_up_in_any_order(client, every):
    rng = np.random.default_rng(0)
    starts_s = [*rng.uniform(82_000, 90_000, 150), 900, 1799.5, 2699.2, 3597, 3600]
    lengths_s = [*np.exp(rng.uniform(0, 9.5, 150)), 900, 20, 0.5, 3, 100_000]
    visits = file_visits(client, starts_s, lengths_s, commits=20)
    rows = exported(client, by="zones", every=every, stop="2025-06-18")
    assert_adds_up(rows, visits, "zones")


def test_the_most_people_is_not_the_sum_of_the_parts(client):
    file_visits(client, [0, 0, 100, 0, 105, 0, 200, 0], [50, 9, 50, 9, 900, 9, 10, 9], commits=8)
    rows = [row for row in exported(client, by="zones") if row["zone"] == "zone 0"]
    assert [(row["visits"], row["max_occupancy"]) for row in rows] == [("3", "2"), ("1", "1")]


def test_a_quarter_s_size_does_not_grow_with_its_visits(client):
    rng = np.random.default_rng(0)
    file_visits(client, rng.uniform(0, 840, 40_000), rng.uniform(3, 60, 40_000), commits=4)
    assert client.hstrlen(KEYS.history, f"{MIDNIGHT // 900}:zones") < 2 * 8 * (900 + 570)


def test_a_visit_of_years_is_counted_and_fills_only_a_month(client):
    file_visits(client, [-1e8], [1e8 + 10])
    rows = exported(client, by="zones", every="1d")
    assert len(rows) == 32 and float(rows[-1]["mean_dwell_s"]) == 1e8 + 10


@pytest.mark.parametrize("has_model", [False, True])
def test_the_history_adds_up_to_the_events_through_crashes(client, model, people, has_model):
    tables = []
    for camera, way in WAYS.items():
        set_places(client, CameraKeys(camera), DRAWN)
        send(client, camera, frame_entries(shifted(people, MIDNIGHT + 850)))
        serve(client, model if has_model else None, camera, **way)
        for by in BOTH:
            rows = exported(client, camera, by=by)
            assert_adds_up(rows, records(client, camera, "events"), by)
            tables.append([row | {"camera": ""} for row in rows])
    assert tables == tables[:2] * 3


@pytest.mark.parametrize("way", WAYS.values(), ids=WAYS)
def test_events_of_a_clock_that_starts_anew_keep_their_own_run_s_date(client, people, way):
    """The old run's last events come out after the restart, with times from all through it."""
    set_places(client, KEYS, DRAWN)
    lingers = walk("lingers", (550, 100), (760, 100)) + stand("lingers", (760, 100), 5, 56)
    rows = rows_of(people.take(people.t < 61))
    run_of = points_of(in_time_order(rows, lingers))
    for at_s in (100, 3700):
        ids = [f"{at_s} {name}" for name in run_of.ids]
        arrive(client, "hall", replace(run_of, ids=ids), MIDNIGHT + at_s)
    serve(client, None, **way)
    events = records(client, "hall", "events")
    first, second = events[: len(events) // 2], events[len(events) // 2 :]
    events = dated(first, MIDNIGHT + 100) + dated(second, MIDNIGHT + 3700)
    for by in BOTH:
        assert_adds_up(exported(client, by=by), events, by)


@pytest.mark.parametrize("way", WAYS.values(), ids=WAYS)
def test_events_under_a_date_that_proves_wrong_are_moved(client, people, way):
    set_places(client, KEYS, DRAWN)
    first_s, error_s = MIDNIGHT + 100, 946_684_800 - MIDNIGHT - 100
    arrive_misdated(client, "hall", shifted(people, first_s), first_s, (0, 70), error_s)
    serve(client, None, **way)
    events = records(client, "hall", "events")
    wrong = [event for event in events if event.get("t", event.get("t_end")) < 1e9]
    assert {event["kind"] for event in wrong} == {"crossing", "visit"}
    right = [event for event in events if event not in wrong]
    for by in BOTH:
        rows = exported(client, by=by)
        assert {row["start"] for row in rows} == {"2025-06-16T00:00:00+00:00"}
        if by == "lines":
            assert_adds_up(rows, right + dated(wrong, -error_s), by)
    stays_s = [event["t_end"] - event["t_start"] for event in events if event["kind"] == "visit"]
    assert sum(int(row["visits"]) for row in rows) == len(stays_s)
    present_s = 900 * sum(float(row["mean_occupancy"]) for row in rows)
    assert present_s == pytest.approx(sum(stays_s), abs=0.5)


def test_a_place_counts_zero_only_while_it_is_drawn_and_the_camera_sends(client):
    door, yard = ({name: [(0.0, 0.0), (9.0, 9.0)]} for name in ("door", "yard"))
    for lines, times in (
        (door, range(0, 1351, 10)),
        (door | yard, range(1350, 1800)),
        (yard, range(2700, 3600)),
    ):
        set_places(client, KEYS, Places(lines=lines))
        send(client, "hall", ticks(times))
        serve(client, None)
    rows = exported(client, by="lines")
    assert [row["line"] for row in rows] == ["door", "yard"] * 4
    found = [(row["in"], row["out"], float(row["coverage"])) for row in rows]
    zero, blank = ("0", "0", 1), ("", "", 0)
    assert found == [zero, blank, zero, ("0", "0", 0.5), blank, blank, blank, zero]


def test_no_trips_are_said_to_be_zero_before_there_are_gates(client, model, people):
    set_places(client, KEYS, NO_GATES)
    for first_s, own in ((1, None), (1801, model)):
        send(client, "hall", frame_entries(shifted(people, MIDNIGHT + first_s)))
        serve(client, own)
    first, *rest = exported(client, start="2025-06-16")
    assert (first["trips"], first["coverage"]) == ("", "0.0")
    assert totals(rest, "start") == tally(records(client, "hall", "trips"), "start") != {}
    assert_adds_up(exported(client, by="lines"), records(client, "hall", "events"), "lines")


def test_drawn_gates_stay_the_same_when_a_model_comes_or_places_change(client, model, people):
    fewer = Places(DRAWN.size, gates=dict(reversed(list(DRAWN.gates.items())[1:])))
    for quarter, (places, own) in enumerate([(DRAWN, None), (DRAWN, model), (fewer, model)]):
        set_places(client, KEYS, places)
        send(client, "hall", frame_entries(shifted(people, MIDNIGHT + 900 * quarter)))
        serve(client, own)
    trips, columns = records(client, "hall", "trips"), ("start", "origin", "destination", "class")
    assert {trip["model"] for trip in trips} == {"", model.id}
    assert {trip["origin"] for trip in trips} - {None} <= set(DRAWN.gates)
    assert totals(exported(client), *columns) == tally(trips, *columns)
    assert len(tally(trips, "start")) == 3


def test_retention_leaves_nothing_of_a_day(client, people):
    set_places(client, KEYS, DRAWN)
    send(client, "hall", frame_entries(shifted(people, MIDNIGHT - 50)))
    serve(client, None)
    for ending in (":warned", ":recounted"):
        client.hset(KEYS.history, f"{MIDNIGHT // 900}{ending}", ";0")
    endings = {field.decode().lstrip("0123456789") for field in client.hkeys(KEYS.history)}
    assert endings == {*FIELD_ENDINGS, "names", "version"}
    run(client, Retention(1e9, {}, 0).trimming(KEYS))
    assert sorted(client.hkeys(KEYS.history)) == [b"names", b"version"]
