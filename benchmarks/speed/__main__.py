"""Measure streamseg beside its peers, all in one run, and print a Markdown table.

    make bench
    make bench ARGS="--tracks train.csv --part daemon --part engine"
    make bench ARGS="--part beside --beside HEAD~1"

The daemon is a process of its own, held to one core, on a scratch embedded server with its
append-only file. Parts that need a crowd of a given size always simulate it.

The part `beside` runs this checkout and another at the same time, on the same input.
"""

import argparse
import os
import platform
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil
from threadpoolctl import threadpool_limits

from benchmarks.speed import beside, daemon, engine, growth, live, places, startup, training
from benchmarks.speed.workbench import Row, Workbench
from streamseg.errors import StreamsegError

RELEASED = "51afb96"
PARTS = {
    "beside": beside.compare,
    "daemon": daemon.throughput,
    "engine": engine.throughput,
    "places": places.cost,
    "training": training.speed,
    "latency": live.latency,
    "memory": live.memory,
    "limit": live.most_tracks,
    "growth": growth.tenfold,
    "agents": growth.agents,
    "startup": startup.start_and_idle,
    "demo": startup.cold_demo,
}


def main() -> None:
    parser = argparse.ArgumentParser(
        "python -m benchmarks.speed",
        description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--tracks", type=Path, help="a track file; default: a simulated concourse")
    parser.add_argument("--part", action="append", choices=PARTS, help="repeatable; default: all")
    parser.add_argument("--scale", type=float, default=1.0, help="of every load, for a trial")
    parser.add_argument(
        "--beside", default=RELEASED, help="a git revision or the path of a Python (%(default)s)"
    )
    arguments = parser.parse_args()
    # On matrices this small, more BLAS threads would only slow the peers down.
    with TemporaryDirectory() as folder, threadpool_limits(1, "blas"):
        bench = Workbench.of(Path(folder), arguments.tracks, arguments.scale, arguments.beside)
        source = arguments.tracks or "Simulated concourse"
        print(f"{source}: {len(bench.tracks):,} points, scale {bench.scale:g}. {_machine()}.\n")
        for row in (Row._fields, ["---"] * len(Row._fields)):
            print("|", " | ".join(row), "|")
        for name in arguments.part or PARTS:
            for row in PARTS[name](bench):
                print("|", " | ".join(row), "|", flush=True)


def _machine() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = (line.partition(": ")[2] for line in lines if line.startswith("model name"))
    return (
        f"{next(names, platform.machine())}, {os.cpu_count()} cores, "
        f"{psutil.virtual_memory().total / 2**30:.0f} GiB, Python {platform.python_version()}"
    )


if __name__ == "__main__":
    try:
        main()
    except StreamsegError as error:
        sys.exit(str(error))
