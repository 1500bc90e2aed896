"""Making a camera's history with no daemon process, and reading it as a user does."""

import csv
import io
from collections import Counter
from dataclasses import replace
from datetime import UTC, datetime
from itertools import pairwise, product

import numpy as np
from pytest import approx

from streamseg.daemon.context import Context
from streamseg.daemon.monitoring.health import WorkerHealth
from streamseg.daemon.monitoring.metrics import Metrics
from streamseg.daemon.recovery import take_over
from streamseg.daemon.settings import Settings
from streamseg.files.places_file import places_of
from streamseg.inference.options import Options
from streamseg.inference.stages import completed
from streamseg.streams.client.replay import frames_of
from streamseg.streams.codec.frames import Frame, encode_frame
from streamseg.streams.history.files import plain_csv
from streamseg.streams.history.intervals import Query
from streamseg.streams.history.table import history_table
from streamseg.streams.server.commands import run
from streamseg.streams.server.entries import Pager
from streamseg.streams.server.keys import CameraKeys
from streamseg.streams.store.leases import Leases
from streamseg.streams.store.models import enlist
from streamseg_trainer.simulation.concourse import GATES, HEIGHT, WIDTH

MIDNIGHT = 1_750_032_000  # Monday 16 June 2025, in UTC
WAYS = {"whole": {}, "single": {"batch": 1}, "crashing": {"batch": 7, "crash_every": 2}}

# In the simulated concourse. The gates are not called as a model's are.
DRAWN = places_of(
    {
        "size": [WIDTH, HEIGHT],
        "lines": {"middle": [[640, 0], [640, HEIGHT]], "across": [[0, 500], [WIDTH, 500]]},
        "zones": {"centre": [450, 200, 850, 520], "west": [0, 0, 600, HEIGHT]},
        "gates": {name.title(): [x - 70, y - 70, x + 70, y + 70] for name, (x, y) in GATES.items()},
    }
)


def shifted(points, by_s):
    return replace(points, t=points.t + by_s)


def arrive(client, camera, points, at_s, speed=1.0):
    """Send frames as if the first had reached Redis at `at_s`."""
    pipeline = client.pipeline(transaction=False)
    for number, frame in enumerate(frames_of(points)):
        arrival_ms = round((at_s + (frame.t - points.t[0]) / speed) * 1000)
        entry = {"frame": encode_frame(frame)}
        pipeline.xadd(CameraKeys(camera).points, entry, f"{arrival_ms}-{number}")
    pipeline.execute()


def ticks(*ranges):
    frames = [Frame(float(MIDNIGHT + t), [], [], [], []) for times in ranges for t in times]
    return [{"frame": encode_frame(frame)} for frame in frames]


def arrive_misdated(client, camera, points, at_s, wrong_s, error_s):
    """As `arrive`, with the times out by `error_s` between the two seconds of `wrong_s`."""
    since_s = points.t - points.t[0]
    part = np.searchsorted(wrong_s, since_s, "right")
    for number in np.unique(part):
        own = shifted(points.take(part == number), error_s if number == 1 else 0)
        arrive(client, camera, own, at_s + since_s[part == number][0])


def serve(client, model, camera="hall", batch=10**6, crash_every=10**6, drain=True, **settings):
    """Consume and drain the camera as a worker would, recovering it every so many batches."""
    metrics, keys, leases = Metrics(), CameraKeys(camera), Leases(client, 60, "")
    context = Context(
        client, Settings(**settings), Options(), model, metrics, WorkerHealth(metrics)
    )

    def commit(pending):
        assert run(client, pending.camera.ledger.advance(pending.commit))
        return pending.camera

    enlist(client, camera)
    owned, batches = commit(take_over(context, leases.claim(keys))), 0
    while entries := Pager(client, keys.points, batch).after(owned.ledger.offset):
        commit(completed(owned.consume(entries)))
        if (batches := batches + 1) % crash_every == 0:
            owned = commit(take_over(context, leases.claim(keys)))
    if drain:
        commit(owned.drain())
    if owned.passages:
        owned.passages.seal(client, keys, 0)
    leases.release([camera])


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text)))


def exported(
    client, camera="hall", start=None, stop=None, every="15m", by="gates", zone="UTC", quality=False
):
    query = Query.parse(start, stop, every, by, zone)._replace(quality=quality)
    table = history_table(client, [camera], query)
    return rows_of(plain_csv(table).decode())


def all_tables(client, camera="hall"):
    return [exported(client, camera, by=by) for by in ("gates", "route", "lines", "zones")]


def totals(rows, *columns):
    sums = Counter()
    for row in rows:
        sums[tuple(row[column] for column in columns)] += int(row["trips"] or 0)
    return +sums


def tally(trips, *fields):
    """What `totals` should come to, from the trips themselves."""

    def cell(trip, field):
        if field == "start":
            return datetime.fromtimestamp(trip["t_end"] // 900 * 900, UTC).isoformat()
        return trip[field] or ("" if field == "class" else "unknown")

    return Counter(tuple(cell(trip, field) for field in fields) for trip in trips)


def expected_rows(events, by, edges):
    """By start, place and class: what the table should say of those events, worked out plainly."""
    rows = {}
    for (start, end), (place, kind) in product(
        pairwise(edges), {(event["place"], event["class"]) for event in events}
    ):
        own = [event for event in events if (event["place"], event["class"]) == (place, kind)]
        ways = Counter(e["direction"] for e in own if "t" in e and start <= e["t"] < end)
        stays = [(event["t_start"], event["t_end"]) for event in own if event["kind"] == "visit"]
        if by == "lines" and ways:
            rows[start, place, kind or ""] = {"in": ways["in"], "out": ways["out"]}
        elif by == "zones" and any(a < end and b >= start for a, b in stays):
            rows[start, place, kind or ""] = _zone_row(*np.transpose(stays), start, end)
    return rows


def _zone_row(firsts, lasts, start, end):
    dwells = (lasts - firsts)[(start <= lasts) & (lasts < end)]
    mean = (lasts.clip(start, end) - firsts.clip(start, end)).sum() / (end - start)
    seconds = np.arange(start, end)[:, None]
    most = max(((firsts <= seconds) & (seconds < lasts)).sum(axis=1).max(), np.ceil(mean))
    row = {"visits": len(dwells), "mean_occupancy": approx(mean, abs=6e-5), "max_occupancy": most}
    if len(dwells):
        row["mean_dwell_s"] = approx(dwells.mean(), abs=6e-4)
        for name, share in (("median_dwell_s", 0.5), ("p90_dwell_s", 0.9)):
            row[name] = approx(np.quantile(dwells, share), rel=0.0051, abs=0.056)
    return row


def assert_adds_up(rows, events, by):
    """The table is that of the events, and any other row of it is all zeros and blanks."""

    def seconds(text):
        return datetime.fromisoformat(text).timestamp() if "T" in text else int(text)

    found = {}
    for row in rows:
        numbers = {name: float(row[name]) for name in list(row)[5:-1] if row[name]}
        if any(numbers.values()):
            found[seconds(row["start"]), row[by[:-1]], row["class"]] = numbers
    edges = sorted({seconds(row[side]) for row in rows for side in ("start", "end")})
    assert found == expected_rows(events, by, edges) != {}
    kind, columns = ("crossing", ("in", "out")) if by == "lines" else ("visit", ("visits",))
    total = sum(numbers[name] for numbers in found.values() for name in columns)
    assert total == sum(event["kind"] == kind for event in events)
