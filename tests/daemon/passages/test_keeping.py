from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from streamseg.daemon.context import Context
from streamseg.daemon.monitoring.health import WorkerHealth
from streamseg.daemon.monitoring.metrics import Metrics
from streamseg.daemon.settings import Settings
from streamseg.daemon.worker import Worker
from streamseg.files.places_file import read_places
from streamseg.files.read import read_tracks
from streamseg.inference.offline import count_points
from streamseg.inference.options import Options
from streamseg.streams.server.commands import run
from streamseg.streams.server.keys import CameraKeys
from streamseg.streams.store.passages import Rewrite, read_index, rewrite
from streamseg.streams.store.places import set_places
from streamseg.streams.store.retention import Retention
from streamseg_trainer.simulation.concourse import simulate_concourse
from tests.support.cameras import frame_entries, send, status
from tests.support.history import DRAWN, MIDNIGHT, WAYS, arrive, arrive_misdated, serve, shifted
from tests.support.needs import need_shared
from tests.support.passages import kept, kept_passages, plainly
from tests.support.walking import in_time_order, points_of, stand, walk

KEYS = CameraKeys("hall")


@pytest.fixture(scope="module")
def people():
    points = simulate_concourse(60, seed=3, fps=3, crowd=10).points
    sides = np.random.default_rng(0).uniform(20, 24, (3, len(points)))
    boxes = {"width": sides[0], "height": 2 * sides[1], "confidence": sides[2] / 25}
    return replace(points, classes=["", "adult", "child"], class_code=points.track % 3, **boxes)


@pytest.mark.parametrize("way", WAYS.values(), ids=WAYS)
def test_kept_pieces_are_those_that_the_engine_gave(client, people, way):
    people = shifted(people, MIDNIGHT)
    set_places(client, KEYS, DRAWN)
    send(client, "hall", frame_entries(people))
    serve(client, None, **way)
    expected = count_points(DRAWN, people, None, camera="hall")
    assert kept(client) == plainly(expected.pieces) != []
    passages = kept_passages(client)
    assert list(passages.select())[-1].class_names == tuple(expected.class_names)
    assert passages.kept_since == pytest.approx(MIDNIGHT, abs=1) and passages.gaps == []
    assert plainly(batch.pieces for batch in passages.latest(7)) == kept(client)[-7:]


def test_a_period_has_the_whole_of_each_passage_that_touches_it(client):
    rows = in_time_order(
        stand("waits", (600, 300), 0, 400),
        *(walk(f"at {t}", (100, 600), (900, 600), start_s=t) for t in (10, 190, 350)),
    )
    set_places(client, KEYS, DRAWN)
    send(client, "hall", frame_entries(shifted(points_of(rows), MIDNIGHT)))
    serve(client, None, batch=50)
    found = kept(client, "hall", MIDNIGHT + 200, MIDNIGHT + 201)
    assert found == [each for each in kept(client) if each[1][0].track in ("waits", "at 190")]
    assert len(found) >= 8


def quarters_of(client):
    return Counter(
        (batch.dating.date_of(piece["path"][0, 0], piece["t_closed"]) - MIDNIGHT) // 900
        for batch in kept_passages(client).select()
        for piece in batch.pieces.records
    )


def test_times_that_are_no_dates_are_dated_by_their_arrival(client, model, people):
    for first_s, at_s in ((500, 100), (0, 3700)):  # its tracker starts again
        arrive(client, "hall", shifted(people, first_s), MIDNIGHT + at_s)
    serve(client, model, batch=40)
    each = len(kept(client)) / 2
    assert quarters_of(client) == {0: each, 4: each}
    assert len(kept(client, "hall", MIDNIGHT + 3600, MIDNIGHT + 4500)) == each


def test_a_wrong_date_that_is_disproved_later_is_corrected(client, model, people):
    people = shifted(people, MIDNIGHT + 10)
    arrive_misdated(client, "hall", people, MIDNIGHT + 10, (0, 55), -6 * 365 * 86400)
    serve(client, model, batch=9, crash_every=2)
    assert any(batch.dating.later_correction_s for batch in kept_passages(client).select())
    assert quarters_of(client).keys() == {0}
    assert kept(client, "hall", MIDNIGHT, MIDNIGHT + 900) == kept(client)


def test_what_was_counted_before_keeping_began_is_not_whole(client, model, people):
    send(client, "hall", frame_entries(shifted(people, MIDNIGHT + 3600)))
    serve(client, model)
    client.delete(KEYS.passages, KEYS.new_passages, KEYS.passages_index)
    assert not kept_passages(client).is_whole(MIDNIGHT + 86400, MIDNIGHT + 2 * 86400)
    serve(client, model)
    passages = kept_passages(client)
    assert not passages.is_whole(MIDNIGHT, MIDNIGHT + 86400)
    assert passages.is_whole(MIDNIGHT + 7200, MIDNIGHT + 9e6) and passages.is_whole(0, MIDNIGHT)


def test_a_passage_of_grand_central_takes_at_most_120_bytes(client):
    folder = need_shared("data/grand-central-tracked")
    points = read_tracks([folder / "live.csv.gz"]).points
    set_places(client, KEYS, read_places(folder / "places.json"))
    send(client, "hall", frame_entries(points.take(slice(60_000))))
    serve(client, None, batch=50)
    passages = sum(
        batch.pieces.records["is_last"].sum() for batch in kept_passages(client).select()
    )
    stored = sum(map(len, client.hvals(KEYS.passages)))
    assert stored == status(client, "hall")["kept_bytes"] <= 120 * passages


def test_the_oldest_go_beyond_the_cap_and_their_time_is_no_longer_whole(client, people):
    set_places(client, KEYS, DRAWN)
    for day in range(8):
        send(client, "hall", frame_entries(shifted(people, MIDNIGHT + 100 + day * 86400)))
        serve(client, None, keep_passages_mb=0.01)
        assert 0 < sum(map(len, client.hvals(KEYS.passages))) <= 7_500  # Redis adds to that
    passages, since_s = kept_passages(client), status(client, "hall")["kept_since"]
    assert passages.kept_since == since_s > MIDNIGHT + 86400
    assert not passages.is_whole(MIDNIGHT, MIDNIGHT + 86400)
    assert passages.is_whole(since_s + 3600, MIDNIGHT + 9e6)


def test_a_backlog_stays_under_the_cap_between_renewals(client, people):
    set_places(client, KEYS, DRAWN)
    for minute in range(8):
        send(client, "hall", frame_entries(shifted(people, MIDNIGHT + 100 * minute)))
    metrics, settings = Metrics(), Settings(keep_passages_mb=0.01, lease_s=600)
    worker = Worker(Context(client, settings, Options(), None, metrics, WorkerHealth(metrics)))
    worker.claim(["hall"])
    while worker.reader.has_backlog() or status(client, "hall")["lag_entries"]:
        worker.consume_input(wait=False)
        assert read_index(client, KEYS).size <= 10_000
    assert kept_passages(client).gaps


def test_only_those_that_have_outlived_their_retention_expire(client, people):
    set_places(client, KEYS, DRAWN)
    send(client, "hall", frame_entries(shifted(people, MIDNIGHT)))
    serve(client, None)
    old = kept(client)
    run(client, Retention(1e9, {}, passages_s=1e9).trimming(KEYS))
    serve(client, None)
    assert kept(client) == old
    run(client, Retention(1e9, {}, passages_s=0).trimming(KEYS))
    send(client, "hall", frame_entries(shifted(people, MIDNIGHT + 86400)))
    serve(client, None)
    assert len(kept(client)) == len(old) and kept(client, "hall", 0, MIDNIGHT + 80000) == []
    assert kept_passages(client).gaps == [pytest.approx((MIDNIGHT, MIDNIGHT + 60), abs=2)]


def test_a_sealing_that_another_got_ahead_of_changes_nothing(client, people):
    set_places(client, KEYS, DRAWN)
    send(client, "hall", frame_entries(shifted(people, MIDNIGHT)))
    serve(client, None)
    stale, before = read_index(client, KEYS), kept(client)
    assert rewrite(client, KEYS, stale, Rewrite())
    assert not rewrite(client, KEYS, stale, Rewrite(removed=list(stale.blocks)))
    assert kept(client) == before != []


def test_with_a_retention_of_0_none_are_kept_and_the_old_ones_go(client, people):
    set_places(client, KEYS, DRAWN)
    for day, keep_s in enumerate((100, 0)):
        send(client, "hall", frame_entries(shifted(people, MIDNIGHT + day * 86400)))
        serve(client, None, keep_passages_s=keep_s)
        assert bool(client.keys("*passages*")) == bool(keep_s)
