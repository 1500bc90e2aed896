from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from streamseg.daemon.passages.table import Table
from streamseg.inference.offline import count_points
from streamseg.streams.server.keys import CameraKeys
from streamseg.streams.store.places import set_places
from streamseg_trainer.simulation.concourse import simulate_concourse
from tests.support.cameras import frame_entries, send
from tests.support.history import DRAWN, MIDNIGHT, WAYS, arrive, arrive_misdated, serve, shifted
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
    for chunk in passages.index.chunks:
        assert Table.decoded(Table.decoded(chunk).encoded(True)).encoded(False) == chunk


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
    for at_s in (100, 3700):
        arrive(client, "hall", people, MIDNIGHT + at_s)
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
