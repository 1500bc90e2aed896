"""The history's size and an export's time: `python -m benchmarks.history TRAIN LIVE [PLACES]`.

The busiest quarter hour of LIVE is stored for every quarter of 31 days, nights included.
"""

import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from streamseg.model.file import load_model
from streamseg.streams.server.connection import connect
from streamseg.streams.server.embedded import EmbeddedServer
from streamseg.streams.server.keys import CameraKeys
from tests.support.commands import STREAMSEG
from tests.support.history import MIDNIGHT, serve

DAYS = 31
KEYS = CameraKeys("hall")


def timed(*arguments):
    started, used_s = time.monotonic(), sum(os.times()[2:4])
    subprocess.run([*STREAMSEG, *map(str, arguments)], check=True, capture_output=True)
    return f"{time.monotonic() - started:.1f} s, with {sum(os.times()[2:4]) - used_s:.1f} s of CPU"


def fill_a_month(client):
    stored, size = client.hgetall(KEYS.history), 0
    client.delete(KEYS.history, KEYS.history_days)
    client.hdel(KEYS.state, "sending")
    client.hset(KEYS.history, mapping={name: stored.pop(name) for name in (b"version", b"names")})
    quarters = range(MIDNIGHT // 900, MIDNIGHT // 900 + 96 * DAYS)
    client.zadd(KEYS.history_days, {quarter // 96: time.time() * 1000 for quarter in quarters})
    counting = client.hget(KEYS.state, "counting") or b"0"
    for kind, ending, counted, spans in (
        ("trips", "", rb"[0-9.]+", {":sent": b";0-900"}),
        ("crossings", ":lines", rb"in|out", {":drawn": b";0-900=" + counting[2:]}),
        ("visits", ":zones", rb"d[0-9]+", {}),
    ):
        texts = [stored[f] for f in stored if f.lstrip(b"0123456789") == ending.encode()]
        if busiest := max(texts, key=len, default=None):
            for suffix, text in (spans | {ending: busiest}).items():
                client.hset(KEYS.history, mapping={f"{n}{suffix}": text for n in quarters})
            cells = list(map(int, re.findall(rb";(?:%b)=([0-9]+)" % counted, busiest)))
            before, size = size, client.memory_usage(KEYS.history, samples=0) / DAYS
            print(
                f"a quarter has {sum(cells):,} {kind} of {len(cells)} kinds; "
                f"a day takes {size - before:,.0f} bytes"
            )


def main(train, live, places=None):
    with tempfile.TemporaryDirectory() as name, EmbeddedServer(0, Path(name)) as server:
        client, camera = connect(server.url), ("--camera", "hall", "--redis", server.url)
        timed("train", train, "-o", Path(name, "model.json"))
        timed("replay", live, *camera, "--speed", "max")
        if places:
            timed("places", places, *camera)
        serve(client, load_model(Path(name, "model.json")))
        fill_a_month(client)
        for by in ("lines", "zones") if places else ():
            options = "--by", by, "-o", Path(name, "month.csv")
            print(f"by {by}, csv: {timed('export', *camera, *options)}")
        for every in ("15m", "1h"):
            for form in ("csv", "parquet", "xlsx"):
                path = Path(name, f"month.{form}")
                options = "--every", every, "--timezone", "Europe/Berlin", "-o", path
                print(f"every {every}, {form}: {timed('export', *camera, *options)}")
            rows = Path(name, "month.csv").read_bytes().count(b"\n") - 1
            print(f"every {every}: {rows:,} rows")


if __name__ == "__main__":
    main(*sys.argv[1:])
