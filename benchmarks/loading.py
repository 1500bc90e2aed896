"""How the time and memory of reading tracks grow with the file.

    python -m benchmarks.loading TRACKS [--times 10]

Each figure is of a fresh process, imports included, and the best of three. Linux only.
"""

import argparse
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import polars as pl

from streamseg.files.read import read_tracks

RUNS = 3
# The peak is read from /proc, since getrusage would report what the parent held at the fork.
PROGRAM = """
import sys, time
start = time.perf_counter()
{load}
seconds = time.perf_counter() - start
peak_kb = open("/proc/self/status").read().split("VmHWM:")[1].split()[0]
print(rows, seconds, peak_kb)
"""
OURS = "from streamseg.files.read import read_tracks\nrows = len(read_tracks(sys.argv[1]).points)"
BARE = "import polars; rows = len(polars.read_csv(sys.argv[1]))"


class Cost(NamedTuple):
    seconds: float
    peak_mb: float


def as_spreadsheet(table: pl.DataFrame, path: Path) -> None:
    dates = pl.from_epoch((pl.col("t") * 1000).round().cast(pl.Int64) + 1_740_000_000_000, "ms")
    table.with_columns(t=dates).write_csv(path, separator=";", decimal_comma=True)


def with_a_bad_line(table: pl.DataFrame, path: Path) -> None:
    path.write_text(table.write_csv() + "1,2,3,4,5\n")


FORMS: dict[str, Callable[[pl.DataFrame, Path], None]] = {
    "CSV": lambda table, path: table.write_csv(path),
    "CSV, shuffled": lambda table, path: table.sample(fraction=1, shuffle=True, seed=0).write_csv(
        path
    ),
    "CSV, all quoted": lambda table, path: table.write_csv(path, quote_style="always"),
    "CSV, one bad line": with_a_bad_line,
    "CSV, dates and decimal commas": as_spreadsheet,
    "JSON Lines": lambda table, path: table.write_ndjson(path),
    "JSON array": lambda table, path: table.write_json(path),
    "Parquet": lambda table, path: table.write_parquet(path),
}


def repeated(source: Path, times: int) -> pl.DataFrame:
    """The recording again and again, each time with new ids and later times."""
    points = read_tracks(source).points
    table = pl.DataFrame({"id": points.track, "t": points.t, "x": points.x, "y": points.y})
    span_s = round(points.t[-1] - points.t[0]) + 1
    return pl.concat(
        table.with_columns(pl.col("id") + n * len(points.ids), (pl.col("t") + n * span_s).round(6))
        for n in range(times)
    )


def measure(load: str, path: Path, rows: int) -> Cost:
    costs = []
    for _ in range(RUNS):
        command = [sys.executable, "-c", PROGRAM.format(load=load), str(path)]
        read, seconds, peak_kb = subprocess.check_output(command, text=True).split()
        if int(read) != rows:
            sys.exit(f"read {read} of {rows} rows")
        costs.append(Cost(float(seconds), int(peak_kb) / 1024))
    return min(costs)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("tracks", type=Path)
    parser.add_argument("--times", type=int, default=10)
    arguments = parser.parse_args()
    once, many = (repeated(arguments.tracks, times) for times in (1, arguments.times))
    cases = [
        ("CSV, bare polars.read_csv", BARE, many, FORMS["CSV"]),
        ("CSV", OURS, once, FORMS["CSV"]),
        *((name, OURS, many, write) for name, write in FORMS.items()),
    ]
    print("| file | points | MB | seconds | times bare | peak MB |\n" + "| --- " * 6 + "|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "tracks")
        bare = None
        for name, load, table, write in cases:
            write(table, path)
            cost = measure(load, path, len(table))
            bare = bare or cost
            print(
                f"| {name} | {len(table):,} | {path.stat().st_size / 2**20:.0f}"
                f" | {cost.seconds:.1f} | {cost.seconds / bare.seconds:.1f} | {cost.peak_mb:.0f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
