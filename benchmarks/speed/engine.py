"""The whole engine, beside banks of Kalman filters that do nothing but filter.

The peers get the smallest state, a position, with one filter for each agent. The values in
their matrices do not affect their speed.
"""

from collections.abc import Callable, Iterator
from pathlib import Path

import filterpy.kalman
import numpy as np
import simdkalman

from benchmarks.speed.workbench import AGENTS, Row, Workbench, rate, repeated, seconds_of
from streamseg.arrays import Floats
from streamseg.inference.engine import Engine
from streamseg.inference.options import Options
from streamseg.model.file import load_model
from streamseg.tracks.points import Points

_BATCH_POINTS = 10_000
_PEER_TRACK_POINTS = 32


def throughput(bench: Workbench) -> Iterator[Row]:
    points = repeated(bench.tracks, bench.scaled(1_000_000))
    ours = len(points) / engine_seconds(bench.model, points)
    for name, bank, rows in (
        ("simdkalman bank", _simdkalman_bank, 100_000),
        ("filterpy loop", _filterpy_loop, 1500),
    ):
        tracks = _equal_pieces(bench.tracks, bench.scaled(rows, _PEER_TRACK_POINTS))
        theirs = tracks[..., 0].size / seconds_of(lambda bank=bank, tracks=tracks: bank(tracks))
        yield Row("engine", rate(ours), f"{name}: {rate(theirs)}", f"{ours / theirs:,.0f} times")


def engine_seconds(model_path: Path, points: Points) -> float:
    return seconds_of(engine_job(model_path, points))


def engine_job(
    model_path: Path, points: Points, batch_points: int = _BATCH_POINTS
) -> Callable[[], None]:
    model = load_model(model_path)
    starts = range(0, len(points), batch_points)
    batches = [points.take(slice(start, start + batch_points)).compact() for start in starts]

    def segment_all() -> None:
        engine = Engine(model, Options(), camera="bench")
        for batch in batches:
            engine.push(batch)
        engine.finish()

    segment_all()  # loads the kernels
    return segment_all


def _equal_pieces(points: Points, rows: int) -> Floats:
    """(pieces, steps, 2). Tracks of one length spare the vectorised peer any padding."""
    rows = min(rows, len(points)) // _PEER_TRACK_POINTS * _PEER_TRACK_POINTS
    by_track = points.take(np.argsort(points.track, kind="stable")[:rows])
    return np.column_stack([by_track.x, by_track.y]).reshape(-1, _PEER_TRACK_POINTS, 2)


def _simdkalman_bank(tracks: Floats) -> None:
    for agent in range(AGENTS):
        bank = simdkalman.KalmanFilter(np.eye(2), np.eye(2) * (1 + agent), np.eye(2), np.eye(2))
        bank.compute(tracks, 0, smoothed=False, filtered=True, observations=False)


def _filterpy_loop(tracks: Floats) -> None:
    observation = np.eye(2)
    for track in tracks:
        bank = [filterpy.kalman.KalmanFilter(dim_x=2, dim_z=2) for _ in range(AGENTS)]
        for position in track:
            for kalman in bank:
                kalman.predict()
                kalman.update(position, H=observation)
