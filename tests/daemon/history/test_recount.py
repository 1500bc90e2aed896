"""`recount`, `passages` and `forget`. The oracle is a camera that had the places all along."""

from collections import Counter
from dataclasses import replace

import msgspec
import pytest

from streamseg.daemon.history.recount import Recount
from streamseg.errors import StreamsegError
from streamseg.files.read import read_tracks
from streamseg.streams.history.replacing import Replacement
from streamseg.streams.server.keys import CameraKeys
from streamseg.streams.store.models import publish_model
from streamseg.streams.store.places import set_places
from streamseg_trainer.simulation.concourse import simulate_concourse
from tests.support.cameras import frame_entries, parts, records, send, status, wait_until_consumed
from tests.support.commands import refusal, streamseg
from tests.support.daemons import Daemon
from tests.support.history import DRAWN, MIDNIGHT, all_tables, arrive, exported, serve, shifted
from tests.support.passages import kept
from tests.support.walking import in_time_order, points_of, rows_of, stand

HALL, ORACLE, DAY_S = CameraKeys("hall"), CameraKeys("oracle"), 86400
BADLY = msgspec.structs.replace(DRAWN, lines={"old": [(100.0, 0.0), (100.0, 90.0)]}, zones={})


@pytest.fixture(scope="module")
def people():
    """Around a midnight, with someone who stays for minutes."""
    crowd = rows_of(simulate_concourse(150, seed=3, fps=3, crowd=10).points)
    points = points_of(in_time_order(crowd, stand("waits", (500, 300), 5, 140, fps=3)))
    points = replace(points, classes=["", "adult", "child"], class_code=points.track % 3)
    return shifted(points, MIDNIGHT - 70)


def counted(client, keys, places, points, model=None, **way):
    set_places(client, keys, places)
    send(client, keys.camera, frame_entries(points))
    serve(client, model, keys.camera, **way)


def tables(client, keys):
    return [[row | {"camera": ""} for row in rows] for rows in all_tables(client, keys.camera)]


@pytest.mark.parametrize("has_model", [False, True])
def test_places_drawn_afterwards_give_what_they_would_have_given(client, model, people, has_model):
    model = model if has_model else None
    counted(client, ORACLE, DRAWN, people, model)
    counted(client, HALL, BADLY, people, model, batch=20, crash_every=3)
    first, stored = tables(client, HALL), client.hgetall(HALL.history)
    set_places(client, HALL, DRAWN)

    foreseen = Recount(client, HALL, dry_run=True).run()
    assert client.hgetall(HALL.history) == stored
    assert Recount(client, HALL).run() == foreseen
    assert tables(client, HALL) == tables(client, ORACLE) != first
    ins = [e for e in records(client, "oracle", "events") if e.get("direction") == "in"]
    assert foreseen.after["line middle, in"] == sum(e["place"] == "middle" for e in ins) > 0
    for by, mark in (("lines", "true"), ("zones", "true"), ("gates", "false")):
        assert {row["recounted"] for row in exported(client, by=by, quality=True)} == {mark}

    stored = client.hgetall(HALL.history)
    assert Recount(client, HALL).run().quarters == 0 and client.hgetall(HALL.history) == stored
    set_places(client, HALL, BADLY)
    Recount(client, HALL).run()
    assert tables(client, HALL) == first


def test_times_that_are_no_dates_are_filed_where_they_were(client, people):
    for keys, places in ((ORACLE, DRAWN), (HALL, BADLY)):
        set_places(client, keys, places)
        for at_s in (800, 3700):  # its tracker starts again
            arrive(client, keys.camera, shifted(people, -people.t[0]), MIDNIGHT + at_s)
        serve(client, None, keys.camera, batch=40)
    set_places(client, HALL, DRAWN)
    Recount(client, HALL).run()
    assert tables(client, HALL) == tables(client, ORACLE)


def test_a_period_alone_changes_and_a_killed_recount_leaves_whole_days(client, people):
    counted(client, ORACLE, DRAWN, people)
    counted(client, HALL, BADLY, people)
    set_places(client, HALL, DRAWN)

    def die_after_a_day(done, days):
        if done:
            raise SystemExit

    with pytest.raises(SystemExit):
        Recount(client, HALL).run(progress=die_after_a_day)
    has_counts = {
        (row["start"][:10], row["line"]) for row in exported(client, by="lines") if row["in"]
    }
    assert has_counts == {("2025-06-15", "middle"), ("2025-06-15", "across"), ("2025-06-16", "old")}
    Recount(client, HALL).run(MIDNIGHT // 900, MIDNIGHT // 900 + 1)
    assert tables(client, HALL) == tables(client, ORACLE)


def test_what_a_worker_adds_during_a_recount_is_neither_lost_nor_doubled(
    client, people, monkeypatch
):
    counted(client, ORACLE, DRAWN, people)
    first, *later = parts(frame_entries(people), 4)
    set_places(client, HALL, msgspec.structs.replace(DRAWN, lines=BADLY.lines))
    send(client, "hall", first + later.pop(0) + later.pop(0))
    serve(client, None, drain=False)
    set_places(client, HALL, DRAWN)
    really_replace = Replacement.replace

    def replace_too_late(self, new, *rest):
        if later and min(new) >= MIDNIGHT // 900:
            send(client, "hall", later.pop())
            serve(client, None)
        return really_replace(self, new, *rest)

    monkeypatch.setattr(Replacement, "replace", replace_too_late)
    Recount(client, HALL).run()
    assert not later and tables(client, HALL) == tables(client, ORACLE)


def test_it_runs_beside_a_daemon_which_goes_on_counting(client, redis_url, people, tmp_path):
    tomorrow = shifted(people, DAY_S)
    counted(client, ORACLE, DRAWN, people)
    counted(client, ORACLE, DRAWN, tomorrow)
    counted(client, HALL, msgspec.structs.replace(BADLY, gates={}), people)  # no class has a number
    with Daemon(tmp_path, "--redis", redis_url).wait_until_ready() as daemon:
        set_places(client, HALL, DRAWN)
        result = streamseg("recount", "--camera=hall", "--redis", redis_url)
        assert "counted: 2 of 2" in result.stderr and "2 quarter hours changed" in result.stdout
        send(client, "hall", frame_entries(tomorrow))
        wait_until_consumed(client, "hall")
        daemon.stop()
    serve(client, None)
    assert tables(client, HALL) == tables(client, ORACLE)


def test_a_new_model_changes_only_the_trips_that_had_the_same_drawn_gates(client, model, people):
    lines_only = msgspec.structs.replace(DRAWN, gates={})
    counted(client, HALL, DRAWN, people)
    counted(client, HALL, lines_only, shifted(people, 3 * DAY_S))
    lines, gates = exported(client, by="lines"), exported(client, stop="2025-06-17")
    set_places(client, HALL, msgspec.structs.replace(lines_only, lines=BADLY.lines))
    publish_model(client, HALL, model)
    Recount(client, HALL, of_trips=True).run()
    assert exported(client, by="lines") == lines and exported(client, stop="2025-06-17") == gates
    later = [row for row in exported(client, start="2025-06-17") if row["trips"]]
    assert len({row["origin"] for row in later} & set(model.gate_names)) > 3


def test_a_period_whose_passages_are_gone_is_refused_or_passed_over(client, redis_url, people):
    counted(client, HALL, BADLY, people, keep_passages_s=0)
    with pytest.raises(StreamsegError, match="has no kept passages"):
        Recount(client, HALL)
    counted(client, HALL, BADLY, shifted(people, 3 * DAY_S))
    old, command = (
        exported(client, stop="2025-06-17"),
        ("recount", "--camera=hall", "--redis", redis_url),
    )
    set_places(client, HALL, DRAWN)
    assert "are gone or were never kept" in refusal(*command, "--from=2025-06-16")
    assert "no passages from that period" in refusal(*command, "--from=2026-01-01")
    assert "left 2 days unchanged" in streamseg(*command).stderr
    assert exported(client, stop="2025-06-17") == old


def test_passages_are_saved_as_tracks_and_chosen_as_they_were_counted(
    client, redis_url, people, tmp_path
):
    counted(client, HALL, DRAWN, people)
    events, trips = (records(client, "hall", name) for name in ("events", "trips"))

    def saved(*options):
        streamseg(
            "passages", "--camera=hall", "--redis", redis_url, "-o", tmp_path / "p.csv", *options
        )
        return read_tracks([tmp_path / "p.csv"]).points

    everyone = saved()
    assert {e["passage_id"] for e in events} <= set(everyone.ids)
    assert everyone.t[[0, -1]] == pytest.approx(people.t[[0, -1]], abs=0.4)
    late = [e for e in events if e["place"] == "middle" and e["t"] >= MIDNIGHT]
    assert set(saved("--line=middle", "--from=2025-06-16").ids) == {e["passage_id"] for e in late}
    gate = Counter(trip["origin"] for trip in trips if trip["origin"]).most_common(1)[0][0]
    at_gate = [trip for trip in trips if gate in (trip["origin"], trip["destination"])]
    children = sum(trip["class"] == "child" for trip in at_gate)
    assert len(saved(f"--gate={gate}", "--class=child").ids) == children > 0
    line = refusal("passages", "--camera=hall", "--line=midle", "--redis", redis_url)
    assert "no line 'midle', only 'middle', 'across'" in line


def test_forget_asks_first_and_deletes_no_more_than_it_says(client, redis_url, model, people):
    for keys in (ORACLE, HALL):
        counted(client, keys, DRAWN, people, model)
    forget, whole = ("forget", "--camera=hall", "--redis", redis_url), tables(client, ORACLE)
    for answer in ("", "n\n"):
        result = streamseg(*forget, input=answer, check=False)
        assert result.returncode and "nothing was deleted" in result.stderr
    assert "quarter hour" in refusal(*forget, "--from=2025-06-16T00:07", "--yes")
    assert tables(client, HALL) == whole

    streamseg(*forget, "--from=2025-06-16", input="y\n")
    assert tables(client, HALL) == [
        [r for r in rows if r["start"] < "2025-06-16"] for rows in whole
    ]
    assert kept(client, "hall", MIDNIGHT + 61, MIDNIGHT + 900) == [] != kept(client)
    for stream in ("trips", "segments"):
        earlier = [each for each in records(client, "oracle", stream) if each["t_end"] < MIDNIGHT]
        assert len(records(client, "hall", stream)) == len(earlier) > 0
    assert "are gone" in refusal(
        "recount", "--camera=hall", "--from=2025-06-16", "--redis", redis_url
    )

    counts, events = tables(client, HALL), records(client, "hall", "events")
    streamseg(*forget, "--paths-only", "--yes")
    assert (tables(client, HALL), records(client, "hall", "events")) == (counts, events)
    assert kept(client) == [] and status(client, "hall")["kept_since"] is None
    assert not any(map(client.xlen, (HALL.points, HALL.trips, HALL.segments)))
    counted(client, HALL, DRAWN, shifted(people, DAY_S), model)
    assert kept(client) and status(client, "hall")["lost_entries"] == 0

    streamseg(*forget, "--yes")
    assert client.keys("*hall*") == [] and "hall" not in streamseg("status", *forget[2:]).stdout
    assert tables(client, ORACLE) == whole and "no camera hall" in refusal(*forget, "--yes")
