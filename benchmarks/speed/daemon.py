"""The daemon on a backlog, beside a loop that only reads and unpacks the same stream."""

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import islice
from pathlib import Path

import msgpack

from benchmarks.speed.workbench import Row, Workbench, rate, repeated, seconds_of
from streamseg.streams.client.replay import frames_of
from streamseg.streams.codec.frames import encode_within_limits
from streamseg.streams.server.commands import Command, Word, run_all
from streamseg.streams.server.connection import Client
from streamseg.streams.server.keys import CameraKeys
from streamseg.streams.store.status import read_status
from streamseg.tracks.points import Points
from streamseg_trainer.simulation.concourse import simulate_concourse
from tests.support.servers import wait_for

BACKLOG = "backlog"
_TURNS = 5

Fields = tuple[Word, ...]
Unpack = Callable[[dict[bytes, bytes]], object]


def throughput(bench: Workbench) -> Iterator[Row]:
    recorded = bench.tracks, bench.model
    video = simulate_concourse(300, 1, fps=10, crowd=50).points, bench.concourse_model
    for work, (tracks, model), rows, entries_of, unpack in (
        ("daemon, frame entries", recorded, 2_000_000, frame_entries, _unpack_frame),
        ("daemon, one entry a point", recorded, 400_000, point_entries, _unpack_point),
        ("daemon, a crowd at 10 frames/s", video, 2_000_000, frame_entries, _unpack_frame),
    ):
        points = repeated(tracks, bench.scaled(rows))
        entries = list(entries_of(points))
        pairs = [_turn(bench, model, entries, len(points), unpack) for _ in range(_TURNS)]
        bare_s, daemon_s = sorted(pairs, key=lambda pair: pair[0] / pair[1])[len(pairs) // 2]
        bare = f"bare XREAD loop: {rate(len(points) / bare_s)}"
        share = bare_s / daemon_s
        ratio = f"1/{1 / share:.1f}" if share < 0.5 else f"{share:.2f}"
        yield Row(work, rate(len(points) / daemon_s), bare, f"{ratio} of its speed")


def _turn(
    bench: Workbench, model: Path, entries: list[Fields], points: int, unpack: Unpack
) -> tuple[float, float]:
    """The bare loop's seconds and the daemon's, on a fresh server.

    A machine's speed drifts, so the loop is repeated for as long as the daemon took.
    """
    with bench.running(model, ["hall"]) as (_, client):
        stage(client, entries)
        daemon_s, runs = seconds_to_consume(client, ["hall"], points), list[float]()
        while sum(runs) < daemon_s:
            runs.append(seconds_of(partial(_bare_loop, client, unpack), repeats=1))
    return sum(runs) / len(runs), daemon_s


def frame_entries(points: Points) -> Iterator[Fields]:
    return (("frame", data) for frame in frames_of(points) for data in encode_within_limits(frame))


def stage(client: Client, entries: Iterable[Fields]) -> None:
    """Fill the backlog, a stream that no daemon reads."""
    commands = (Command(BACKLOG, ("XADD", BACKLOG, "*", *fields)) for fields in entries)
    while some := list(islice(commands, 2000)):
        run_all(client, some)


def seconds_to_consume(client: Client, cameras: Sequence[str], points: int) -> float:
    """Give each camera the backlog, all at one instant, and wait for the last commit."""
    copies = client.pipeline()
    for camera in cameras:
        copies.copy(BACKLOG, CameraKeys(camera).points)
    copies.execute()
    started = time.perf_counter()
    for camera in cameras:
        wait_for(lambda name=camera: not read_status(client, [name])[0]["lag_entries"], 600)
    seconds = time.perf_counter() - started
    accepted = min(status["accepted"] for status in read_status(client, cameras))
    assert accepted > 0.9 * points, f"only {accepted} of {points} points were accepted"
    return seconds


def point_entries(points: Points) -> Iterator[Fields]:
    for t, ids, xs, ys, *_ in frames_of(points):
        for name, x, y in zip(ids, xs, ys, strict=True):
            yield "id", name, "t", repr(t), "x", repr(x), "y", repr(y)


def _bare_loop(client: Client, unpack: Unpack) -> None:
    position = b"0"
    while reply := client.xread({BACKLOG: position}, count=1000):
        entries = reply[0][1]
        for _, fields in entries:
            unpack(fields)
        position = entries[-1][0]


def _unpack_frame(fields: dict[bytes, bytes]) -> object:
    return msgpack.unpackb(fields[b"frame"])


def _unpack_point(fields: dict[bytes, bytes]) -> object:
    return fields[b"id"], float(fields[b"t"]), float(fields[b"x"]), float(fields[b"y"])
