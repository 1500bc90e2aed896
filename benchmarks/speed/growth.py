"""How cost grows with points, open tracks, cameras and agents."""

from collections.abc import Iterator

from benchmarks.speed.daemon import frame_entries, seconds_to_consume, stage
from benchmarks.speed.engine import engine_seconds
from benchmarks.speed.workbench import Row, Workbench, rate, repeated
from streamseg_trainer.simulation.concourse import simulate_concourse


def tenfold(bench: Workbench) -> Iterator[Row]:
    rows = bench.scaled(300_000)
    seconds = [engine_seconds(bench.model, repeated(bench.tracks, n * rows)) for n in (1, 10)]
    yield _tenfold_row("engine", rows, "points", *seconds)

    crowd = bench.scaled(1000)
    crowds = {
        size: simulate_concourse(30, 1, fps=10, crowd=size).points for size in (crowd, 10 * crowd)
    }
    seconds = [engine_seconds(bench.concourse_model, points) for points in crowds.values()]
    yield _tenfold_row("engine", crowd, "open tracks", *seconds)
    seconds = [engine_seconds(bench.concourse_model, own, size) for size, own in crowds.items()]
    yield _tenfold_row("engine, a frame at a time", crowd, "open tracks", *seconds)

    cameras = bench.scaled(10)
    seconds = [_cameras_seconds(bench, n * cameras) for n in (1, 10)]
    yield _tenfold_row("daemon", cameras, "cameras", *seconds)

    rows = len(bench.tracks)
    small, large = (bench.warm_train(repeated(bench.tracks, n * rows)) for n in (1, 10))
    yield _tenfold_row("training", rows, "points", small.seconds, large.seconds)
    yield Row(
        f"training, {10 * rows:,} points, peak memory",
        f"{large.peak_mb:,.0f} MB",
        f"{rows:,} points: {small.peak_mb:,.0f} MB",
        f"{large.peak_mb / small.peak_mb:.1f} times the memory",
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


def _cameras_seconds(bench: Workbench, count: int) -> float:
    cameras = [f"camera{number}" for number in range(count)]
    points = repeated(bench.tracks, bench.scaled(50_000, 5000))
    with bench.running(bench.model, cameras) as (_, client):
        stage(client, frame_entries(points))
        return seconds_to_consume(client, cameras, len(points))


def _tenfold_row(work: str, size: int, unit: str, small_s: float, large_s: float) -> Row:
    return Row(
        f"{work}, {10 * size:,} {unit}",
        f"{large_s:.3g} s",
        f"{size:,} {unit}: {small_s:.3g} s",
        f"{large_s / small_s:.1f} times the time",
    )
