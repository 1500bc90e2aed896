"""How cost grows with points, open tracks, cameras and agents."""

import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from statistics import fmean, median
from typing import NamedTuple

import psutil

from benchmarks.speed.daemon import frame_entries, seconds_to_consume, stage
from benchmarks.speed.engine import engine_job, engine_seconds
from benchmarks.speed.workbench import Row, Workbench, rate, repeated, seconds_of
from streamseg_trainer.simulation.concourse import simulate_concourse

_TURNS = 5


class _Cost(NamedTuple):
    seconds: float
    megabytes: float


def tenfold(bench: Workbench) -> Iterator[Row]:
    rows = bench.scaled(300_000)
    jobs = (engine_job(bench.model, repeated(bench.tracks, n * rows)) for n in (1, 10))
    yield _tenfold_row("engine", rows, "points", *_engine_costs(*jobs))

    crowd, model = bench.scaled(1000), bench.concourse_model
    crowds = {n: simulate_concourse(30, 1, fps=10, crowd=n).points for n in (crowd, 10 * crowd)}
    jobs = (engine_job(model, points) for points in crowds.values())
    yield _tenfold_row("engine", crowd, "open tracks", *_engine_costs(*jobs))
    jobs = (engine_job(model, points, size) for size, points in crowds.items())
    yield _tenfold_row("engine, a frame at a time", crowd, "open tracks", *_engine_costs(*jobs))

    cameras = bench.scaled(10)
    small, large = (partial(_cameras_cost, bench, n * cameras) for n in (1, 10))
    yield _tenfold_row("daemon", cameras, "cameras", *_in_turns(small, large, repeats=2))

    rows = len(bench.tracks)
    trainings = (bench.warm_train(repeated(bench.tracks, n * rows)) for n in (1, 10))
    yield _tenfold_row(
        "training", rows, "points", *(_Cost(t.seconds, t.peak_mb) for t in trainings)
    )


def agents(bench: Workbench) -> Iterator[Row]:
    points = repeated(bench.tracks, bench.scaled(1_000_000))
    trainings = {count: bench.warm_train(bench.tracks, count) for count in (10, 20, 64)}
    engine_s = {count: engine_seconds(done.model, points) for count, done in trainings.items()}
    for count in (20, 64):
        seconds, fewest_s = trainings[count].seconds, trainings[10].seconds
        yield Row(
            f"training, {count} agents",
            f"{seconds:.1f} s",
            f"10 agents: {fewest_s:.1f} s",
            f"{seconds / fewest_s:.1f} times the time",
        )
        yield Row(
            f"engine, {count} agents",
            rate(len(points) / engine_s[count]),
            f"10 agents: {rate(len(points) / engine_s[10])}",
            f"{engine_s[count] / engine_s[10]:.1f} times the time",
        )


def _in_turns(
    small: Callable[[], _Cost], large: Callable[[], _Cost], repeats: int
) -> tuple[_Cost, _Cost]:
    """The turn with the median ratio. Speed drifts, so the small job runs on both sides of each."""
    turns = []
    for _ in range(_TURNS):
        before, own = [small() for _ in range(repeats // 2)], large()
        seconds, megabytes = zip(*before, *(small() for _ in before), strict=True)
        turns.append((_Cost(fmean(seconds), median(megabytes)), own))
    return sorted(turns, key=lambda turn: turn[1].seconds / turn[0].seconds)[_TURNS // 2]


def _engine_costs(*jobs: Callable[[], None]) -> tuple[_Cost, _Cost]:
    """The memory is the most that the engine had allocated, in a run that is not timed."""

    def timed(job: Callable[[], None]) -> Callable[[], _Cost]:
        tracemalloc.start()
        job()
        peak_mb = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        return lambda: _Cost(seconds_of(job, repeats=1), peak_mb)

    small, large = map(timed, jobs)
    return _in_turns(small, large, repeats=10)


def _cameras_cost(bench: Workbench, count: int) -> _Cost:
    """The memory is what the backlogs add to the daemon's."""
    cameras = [f"camera{number}" for number in range(count)]
    points = repeated(bench.tracks, bench.scaled(50_000, 5000))
    with bench.running(bench.model, cameras) as (daemon, client):
        # Only the larger job would reach the size at which Redis rewrites its file.
        client.config_set("auto-aof-rewrite-percentage", 0)
        stage(client, frame_entries(points))
        process = psutil.Process(daemon.process.pid)
        idle = process.memory_info().rss
        seconds = seconds_to_consume(client, cameras, len(points))
        return _Cost(seconds, (process.memory_info().rss - idle) / 1e6)


def _tenfold_row(work: str, size: int, unit: str, small: _Cost, large: _Cost) -> Row:
    time, memory = (more / less for less, more in zip(small, large, strict=True))
    return Row(
        f"{work}, {10 * size:,} {unit}",
        f"{large.seconds:.3g} s, {large.megabytes:,.0f} MB",
        f"{size:,} {unit}: {small.seconds:.3g} s, {small.megabytes:,.0f} MB",
        f"{time:.1f} times the time, {memory:.1f} times the memory",
    )
