"""This checkout beside another installation, both running at the same time on the same input.

A machine's speed drifts so much that the same code, run in turn, differs from itself by a third.
Each side has half of the cores, and the two swap halves from one turn to the next.
"""

import os
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import mkdtemp

import numpy as np

from benchmarks.speed import live
from benchmarks.speed.daemon import BACKLOG, Fields, frame_entries, point_entries, stage
from benchmarks.speed.installation import THIS, other_installation
from benchmarks.speed.side import Side
from benchmarks.speed.workbench import Row, Workbench, rate, repeated
from streamseg.streams.server.keys import CameraKeys
from streamseg.streams.store.places import set_places
from streamseg.streams.store.status import read_status
from tests.support.cameras import PLACES
from tests.support.servers import wait_for

_HALL = CameraKeys("hall")
_PATIENCE_S = 600
_TURN_S = 2.1  # on one half of the cores
_POLL_S = 0.05


def compare(bench: Workbench) -> Iterator[Row]:
    other = other_installation(bench.beside)
    bench = replace(bench, trainer=other)  # only the later of the two must read the other's models
    sides = [Side(each, Path(mkdtemp(dir=bench.folder))) for each in (THIS, other)]

    def row(work: str, show: Callable[[float], str], figures: Sequence[float]) -> Row:
        ours, theirs = figures
        ratio = f"{ours / theirs:.2f} times" if theirs else ""
        return Row(work, show(ours), f"{other.name}: {show(theirs)}", ratio)

    yield row("cold start, to the first segment", "{:.1f} s".format, _cold_seconds(bench, sides))

    cameras = [f"camera{number}" for number in range(bench.scaled(100))]
    shares, quick, timely = _live_shares(bench, sides, cameras)
    yield row(f"CPU for {len(cameras)} live cameras", "{:.1%} of a core".format, shares)
    yield row("their entries committed within 100 ms", "{:.1%}".format, timely)
    yield row("their entries committed within 25 ms", "{:.1%}".format, quick)
    shares, _, timely = _live_shares(bench, sides, cameras, with_places=True)
    work = "CPU for the same, with boxes, four lines and two zones on this side only"
    yield row(work, "{:.1%} of a core".format, shares)
    yield row("their entries committed within 100 ms", "{:.1%}".format, timely)

    for kind, entries_of, most in (
        ("frames", frame_entries, 2_000_000),
        ("single entries", point_entries, 400_000),
    ):
        points = repeated(bench.tracks, bench.scaled(most, 5000))
        entries = list(entries_of(points))
        there, back = (
            _backlog_speeds(bench, order, entries, len(points)) for order in (sides, sides[::-1])
        )
        speeds, cpu_speeds = np.mean([there, back[::-1]], axis=0).T
        yield row(f"backlog in {kind}", rate, speeds)
        yield row("the same, by the worker's CPU time", rate, cpu_speeds)


def _cold_seconds(bench: Workbench, sides: list[Side]) -> list[float]:
    """From starting a worker with no kernel compiled, and input waiting, to its first segment."""
    model, first_s = bench.model, dict[Side, float]()

    def both_have_written() -> bool:
        for side in sides:
            if side.has_written(_HALL.segments):
                first_s.setdefault(side, time.perf_counter() - started)
        return len(first_s) == len(sides)

    with _servers(bench, sides) as stack:
        for side in sides:
            stage(side.client, frame_entries(repeated(bench.tracks, 5000)))
            side.client.rename(BACKLOG, _HALL.points)
        started = time.perf_counter()
        for side in sides:
            stack.enter_context(side.start(model, [_HALL.camera]))
        _taking_turns(sides, lambda: wait_for(both_have_written, _PATIENCE_S, poll_s=_POLL_S))
        # The live view's kernels compile last, and must not count against the rows that follow.
        wait_for(lambda: all(side.has_written(_HALL.live) for side in sides), _PATIENCE_S)
    return [first_s[side] for side in sides]


def _live_shares(
    bench: Workbench, sides: list[Side], cameras: list[str], with_places: bool = False
) -> np.ndarray:
    """Three rows: each side's share of a core, and of entries committed in 25 ms and in 100 ms."""
    frames = bench.scaled(30, 2) * live.FPS
    films = [live.film(3 * frames, len(cameras), boxes) for boxes in (with_places, False)]
    with _servers(bench, sides) as stack:
        for camera in cameras if with_places else ():
            set_places(sides[0].client, CameraKeys(camera), PLACES)
        _start(stack, sides, bench.concourse_model, cameras)
        servers = [(side.client, film) for side, film in zip(sides, films, strict=True)]

        def play(part: range) -> np.ndarray:
            """Each side's CPU seconds for it. Then the sides are left to commit all of it."""
            before = [side.cpu_s() for side in sides]
            _taking_turns(sides, lambda: live.feed(servers, cameras, part))
            used_s = np.subtract([side.cpu_s() for side in sides], before)
            sent = part.stop * len(cameras)
            wait_for(lambda: all(live.committed(side)[-1] == sent for side in sides), _PATIENCE_S)
            return used_s

        play(range(frames))  # until tracks come and go as usual
        committed = [live.committed(side) for side in sides]
        # A whole minute, since some of a camera's work comes round only that often.
        shares = play(range(frames, 3 * frames)) / (2 * frames / live.FPS)
        return np.column_stack([shares, list(map(live.in_time, sides, committed))]).T


def _taking_turns(sides: list[Side], work: Callable[[], object]) -> None:
    """Does `work`, while the sides swap cores at every turn."""
    with ThreadPoolExecutor(1) as thread:
        working = thread.submit(work)
        while wait([working], _TURN_S).not_done:
            for side, cores in zip(sides, [each.cores for each in reversed(sides)], strict=True):
                side.move_to(cores)
    working.result()


def _backlog_speeds(
    bench: Workbench, sides: list[Side], entries: list[Fields], points: int
) -> list[tuple[float, float]]:
    """Each side's points for a second on the clock, and for a second of its worker's CPU."""
    speeds = {}

    def both_have_finished() -> bool:
        for side, before_s in zip(sides, cpu_s, strict=True):
            (status,) = read_status(side.client, [_HALL.camera])  # a scrape would slow the worker
            if side not in speeds and not status["lag_entries"]:
                seconds = time.perf_counter() - started
                speeds[side] = points / seconds, points / (side.cpu_s() - before_s)
        return len(speeds) == len(sides)

    with _servers(bench, sides) as stack:
        _start(stack, sides, bench.model, [_HALL.camera])
        for side in sides:
            stage(side.client, entries)
        cpu_s, started = [side.cpu_s() for side in sides], time.perf_counter()
        for side in sides:
            side.client.rename(BACKLOG, _HALL.points)
        _taking_turns(sides, lambda: wait_for(both_have_finished, _PATIENCE_S, poll_s=_POLL_S))
        for side in sides:
            accepted = side.metric("points_total")
            assert accepted > 0.9 * points, f"only {accepted} of {points} points were accepted"
    return [speeds[side] for side in sides]


@contextmanager
def _servers(bench: Workbench, sides: list[Side]) -> Iterator[ExitStack]:
    """Give each side a fresh server. The stack is for their workers."""
    cores = sorted(os.sched_getaffinity(0)) if sys.platform == "linux" else [0]
    half = max(1, len(cores) // 2)
    with ExitStack() as stack:
        for side, own in zip(sides, (cores[:half], cores[-half:]), strict=True):
            stack.enter_context(side.server(bench, own))
        yield stack


def _start(stack: ExitStack, sides: list[Side], model: Path, cameras: list[str]) -> None:
    for side in sides:
        stack.enter_context(side.start(model, cameras))
    wait_for(lambda: all(s.metric("camera_owned") == len(cameras) for s in sides), _PATIENCE_S)
