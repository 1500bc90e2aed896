import json

import pytest

from streamseg.streams.history.stored import HISTORY_VERSION
from streamseg.streams.server.keys import CameraKeys
from streamseg.streams.store.places import set_places
from tests.support.cameras import frame_entries, records, send
from tests.support.history import (
    DRAWN,
    MIDNIGHT,
    assert_adds_up,
    exported,
    serve,
    shifted,
    tally,
    totals,
)
from tests.support.needs import ROOT

COLUMNS = "start", "origin", "destination", "class"


@pytest.mark.parametrize("version", [*range(1, HISTORY_VERSION + 1), "1-places"])
def test_every_format_is_read_and_added_to(client, model, feed, version):
    sample = json.loads((ROOT / f"tests/samples/history-{version}.json").read_text())
    keys = CameraKeys("hall")
    client.hset(keys.history, mapping=sample["history"])
    client.zadd(keys.history_days, sample["days"])
    client.hset(keys.state, "sending", bytes.fromhex(sample["sending"]))
    if "counting" in sample:
        client.hset(keys.state, "counting", sample["counting"])
    old = {tuple(cell): trips for cell, trips in sample["trips"]}
    assert totals(exported(client), *COLUMNS) == old
    assert {row["coverage"] for row in exported(client)} == {"0.0444", "0.0667"}  # 40 s and 60 s

    send(client, "hall", frame_entries(shifted(feed, MIDNIGHT + 100)))
    set_places(client, keys, DRAWN)
    serve(client, model)
    for by in ("lines", "zones"):
        events = sample.get("events", []) + records(client, "hall", "events")
        assert_adds_up(exported(client, by=by), events, by)
    both = tally(records(client, "hall", "trips"), "start")
    for (start, *_), trips in old.items():
        both[start,] += trips
    assert totals(exported(client), "start") == both
