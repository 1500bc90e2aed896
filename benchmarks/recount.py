"""The size of kept passages, and the time to recount a day of 50,000.

    python -m benchmarks.recount TRAIN LIVE PLACES

LIVE is played again and again within one day. The day is counted with no places, and then counted
again with them.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.history import timed
from benchmarks.speed.workbench import repeated
from streamseg.files.read import read_tracks
from streamseg.model.file import load_model
from streamseg.streams.server.connection import connect
from streamseg.streams.server.embedded import EmbeddedServer
from tests.support.cameras import frame_entries, send, status
from tests.support.history import MIDNIGHT, serve, shifted
from tests.support.passages import kept_passages

PASSAGES = 50_000


def main(train, live, places):
    points = read_tracks([live]).points
    with tempfile.TemporaryDirectory() as name, EmbeddedServer(0, Path(name)) as server:
        client, camera = connect(server.url), ("--camera", "hall", "--redis", server.url)
        timed("train", train, "-o", model := Path(name, "model.json"))
        passages, start_s = 0, MIDNIGHT + 60
        while passages < PASSAGES:
            lap = repeated(shifted(points, start_s - points.t[0]), len(points))
            send(client, "hall", frame_entries(lap))
            serve(client, load_model(model), batch=500)
            batches = kept_passages(client).select()
            passages = sum(int(each.pieces.records["is_last"].sum()) for each in batches)
            start_s = np.ceil(lap.t[-1]) + 60
        assert start_s < MIDNIGHT + 86_400, "LIVE is too quiet to fill a day with so many"
        each = status(client, "hall")["kept_bytes"] / passages
        print(f"{passages:,} passages take {each:.0f} bytes each")
        timed("places", places, *camera)
        print(f"recount: {timed('recount', *camera)}")
        print(f"backup: {timed('backup', *camera, '-o', Path(name, 'backup.zip'))}")


if __name__ == "__main__":
    main(*sys.argv[1:])
