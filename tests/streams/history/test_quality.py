"""`export --quality`"""

import json
from collections import Counter
from dataclasses import replace

import openpyxl
import polars as pl
import pytest

from streamseg.streams.server.keys import CameraKeys
from streamseg.streams.store.places import set_places
from streamseg_trainer.simulation.concourse import simulate_concourse
from tests.support.cameras import frame_entries, records, send
from tests.support.commands import streamseg
from tests.support.history import DRAWN, MIDNIGHT, exported, serve, shifted
from tests.support.needs import ROOT
from tests.support.walking import in_time_order, points_of, rows_of, walk

KEYS = CameraKeys("hall")


def seen_by(rows, *columns):
    sums = Counter()
    for row in rows:
        sums[tuple(row[column] for column in columns)] += int(row["seen"])
    return +sums


def test_seen_is_what_the_records_do_not_call_inferred(client, redis_url, model, tmp_path):
    rows = rows_of(simulate_concourse(100, seed=3, fps=2, crowd=10).points)
    rows = [row for row in rows if not (row[0].endswith("1") and row[2] > 600)]  # lost half way
    hidden = [row for row in walk("hidden", (300, 60), (1000, 60)) if not 540 < row[2] < 720]
    set_places(client, KEYS, DRAWN)
    send(
        client,
        "hall",
        frame_entries(shifted(points_of(in_time_order(rows, hidden)), MIDNIGHT + 850)),
    )
    serve(client, model, batch=50)

    trips, events = records(client, "hall", "trips"), records(client, "hall", "events")
    seen = [trip for trip in trips if trip["origin_seen"] and trip["destination_seen"]]
    assert 0 < len(seen) < len(trips)
    for by, names in (("gates", ("origin", "destination")), ("route", ("label",))):
        expected = Counter(tuple(trip[name] for name in names) for trip in seen)
        assert seen_by(exported(client, by=by, quality=True), *names) == expected
    for by, kind in (("lines", "crossing"), ("zones", "visit")):
        own = [event for event in events if event["kind"] == kind]
        expected = Counter((event["place"],) for event in own if event.get("seen", True))
        assert 0 < expected.total() < len(own) + (kind == "visit")
        table = exported(client, by=by, every="1h", quality=True)
        assert seen_by(table, by[:-1]) == expected
        plain = exported(client, by=by, every="1h")
        assert table == [
            row | {"seen": own["seen"], "warning": "false", "recounted": "false"}
            for row, own in zip(plain, table, strict=True)
        ]

    for name in ("trips.xlsx", "trips.parquet"):
        streamseg("export", "--quality", "--redis", redis_url, "-o", tmp_path / name)
    heading, *cells = openpyxl.load_workbook(tmp_path / "trips.xlsx").active.values
    assert heading[-4:] == ("coverage", "seen", "warning", "recounted")
    assert [row[-3:] for row in cells] == pl.read_parquet(tmp_path / "trips.parquet")[:, -3:].rows()
    assert cells[0][-1] is False


def test_seen_is_blank_where_an_older_release_counted_any_trips(client, model, feed):
    sample = json.loads((ROOT / "tests/samples/history-1.json").read_text())
    client.hset(KEYS.history, mapping=sample["history"])
    client.zadd(KEYS.history_days, sample["days"])
    for first_s in (100, 3700):
        send(client, "hall", frame_entries(shifted(feed, MIDNIGHT + first_s)))
    serve(client, model)
    rows = [row for row in exported(client, quality=True) if row["trips"]]
    is_told = {(row["start"] >= "2025-06-16T01", row["seen"] != "") for row in rows}
    assert is_told == {(False, False), (True, True)}


@pytest.mark.parametrize("has_model", [True, False])
def test_only_the_quarters_in_which_the_feed_did_not_fit_have_a_warning(client, model, has_model):
    set_places(client, KEYS, DRAWN)
    people = simulate_concourse(60, seed=3, crowd=10).points
    for quarter, factor in enumerate([1, 40, 40, 1]):
        own = replace(people, x=factor * people.x, y=factor * people.y)
        send(client, "hall", frame_entries(shifted(own, MIDNIGHT + 900 * quarter + 5)))
        serve(client, model if has_model else None)
    for by in ("gates", "lines", "zones"):
        marks = {row["start"]: row["warning"] for row in exported(client, by=by, quality=True)}
        assert list(marks.values()) == ["false", "true", "true", "false"]
