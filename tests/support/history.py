"""Making a camera's history with no daemon process, and reading it as a user does."""

import csv
import io
from collections import Counter
from dataclasses import replace
from datetime import UTC, datetime

from streamseg.daemon.context import Context
from streamseg.daemon.monitoring.health import WorkerHealth
from streamseg.daemon.monitoring.metrics import Metrics
from streamseg.daemon.recovery import take_over
from streamseg.daemon.settings import Settings
from streamseg.inference.options import Options
from streamseg.streams.history.files import plain_csv
from streamseg.streams.history.intervals import Query
from streamseg.streams.history.table import history_table
from streamseg.streams.server.commands import run
from streamseg.streams.server.entries import Pager
from streamseg.streams.server.keys import CameraKeys
from streamseg.streams.store.leases import Leases
from streamseg.streams.store.models import enlist

MIDNIGHT = 1_750_032_000  # Monday 16 June 2025, in UTC


def shifted(points, by_s):
    return replace(points, t=points.t + by_s)


def serve(client, model, camera="hall", batch=10**6, crash_every=10**6, **settings):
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
        commit(owned.consume(entries))
        if (batches := batches + 1) % crash_every == 0:
            owned = commit(take_over(context, leases.claim(keys)))
    commit(owned.drain())
    leases.release([camera])


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text)))


def exported(client, camera="hall", start=None, stop=None, every="15m", by="gates", zone="UTC"):
    table = history_table(client, [camera], Query.parse(start, stop, every, by, zone))
    return rows_of(plain_csv(table).decode())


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
