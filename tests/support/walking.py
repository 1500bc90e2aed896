"""Made-up walks in the simulated concourse, and ways to run the engine over them."""

from dataclasses import replace
from functools import reduce

import numpy as np

from streamseg.inference.engine import Engine
from streamseg.inference.options import Options
from streamseg.inference.output import Output
from streamseg.tracks.points import END, POINT, TICK, Points
from streamseg_trainer.simulation.concourse import GATES

PACE = 42.0


def walk(track, *corners, start_s=0.0, fps=5):
    """Rows of (id, t, x, y) along straight legs between gates or positions."""
    corners = np.array([GATES.get(corner, corner) for corner in corners], float)
    reached_s = np.cumsum([0, *np.hypot(*np.diff(corners, axis=0).T)]) / PACE
    t = np.arange(0, reached_s[-1], 1 / fps)
    x, y = (np.interp(t, reached_s, axis) for axis in corners.T)
    return [
        (track, *row) for row in zip((start_s + t).tolist(), x.tolist(), y.tolist(), strict=True)
    ]


def stand(track, place, start_s, seconds, jitter=1.0, fps=5):
    t = start_s + np.arange(0, seconds, 1 / fps)
    xy = place + np.random.default_rng(0).normal(0, jitter, (len(t), 2))
    return [(track, when, x, y) for when, (x, y) in zip(t.tolist(), xy.tolist(), strict=True)]


def end(track):
    return (track, 0.0, 0.0, 0.0, END)


def tick(t):
    return ("", t, 0.0, 0.0, TICK)


def in_time_order(*walks):
    return sorted((row for rows in walks for row in rows), key=lambda row: row[1])


def rows_of(points):
    ids = [points.ids[track] for track in points.track]
    return list(zip(ids, points.t.tolist(), points.x.tolist(), points.y.tolist(), strict=True))


def points_of(rows):
    return Points.from_arrays(*([row[k] for row in rows] for k in range(4)))


def batch_of(rows, first_entry=0):
    """Each row is an entry of its own, whose id is its number."""
    kinds = np.array([row[4] if len(row) > 4 else POINT for row in rows], np.uint8)
    entries = [b"%d-0" % (first_entry + k) for k in range(len(rows))]
    return replace(points_of(rows), kind=kinds, entry_ids=entries, entry=np.arange(len(rows)))


def merged(*outputs):
    return reduce(Output.then, outputs, Output())


def run(model, rows, **options):
    """All output, after checking that every point is accounted for."""
    engine = Engine(model, Options(**options))
    output = merged(engine.push(batch_of(rows)), engine.finish())
    assert output.accepted + len(output.rejected) == sum(len(row) == 4 for row in rows)
    assert output.accepted == sum(segment["points"] for segment in output.segments)
    return output


def field(records, name):
    return [record[name] for record in records]
