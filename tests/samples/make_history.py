"""Write the sample of a new format of the history: `python -m tests.samples.make_history NAME`.

The samples of released formats are never written again.
"""

import json
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

from streamseg.streams.server.connection import connect
from streamseg.streams.server.embedded import EmbeddedServer
from streamseg.streams.server.keys import CameraKeys
from streamseg.streams.store.places import set_places
from streamseg_trainer.simulation.concourse import simulate_concourse
from streamseg_trainer.training import TrainOptions, train
from tests.support.cameras import frame_entries, records, send
from tests.support.history import DRAWN, MIDNIGHT, serve, shifted, tally

COLUMNS = "start", "origin", "destination", "class"


def main(file_name):
    model, keys = train(simulate_concourse(120).points, TrainOptions(agents=2)), CameraKeys("hall")
    points = simulate_concourse(100, seed=1, fps=2, crowd=5).points
    points = replace(points, classes=["", "child"], class_code=points.track % 2)
    with tempfile.TemporaryDirectory() as name, EmbeddedServer(0, Path(name)) as server:
        client = connect(server.url)
        send(client, "hall", frame_entries(shifted(points, MIDNIGHT - 40)))
        set_places(client, keys, DRAWN)
        serve(client, model)
        sample = {
            "history": {k.decode(): v.decode() for k, v in client.hgetall(keys.history).items()},
            "days": {
                k.decode(): v for k, v in client.zrange(keys.history_days, 0, -1, withscores=True)
            },
            "sending": client.hget(keys.state, "sending").hex(),
            "counting": client.hget(keys.state, "counting").decode(),
            "events": records(client, "hall", "events"),
            "trips": list(tally(records(client, "hall", "trips"), *COLUMNS).items()),
        }
    with Path(__file__).with_name(file_name).open("x") as file:
        file.write(json.dumps(sample) + "\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
