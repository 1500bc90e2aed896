"""Kill a worker 200 times at random moments, and compare its output with an undisturbed run.

python -m benchmarks.kills [--kills N] [--seed N]
"""

import argparse
import tempfile
from pathlib import Path

from streamseg.streams.server.connection import connect
from streamseg.streams.server.embedded import EmbeddedServer
from streamseg.streams.server.keys import CameraKeys
from streamseg.streams.store.models import publish_model
from streamseg.streams.store.places import set_places
from streamseg_trainer.simulation.concourse import simulate_concourse
from streamseg_trainer.training import TrainOptions, train
from tests.support.cameras import (
    PLACES,
    assert_counted,
    assert_undisturbed,
    frame_entries,
    point_entries,
    status,
)
from tests.support.kills import run_with_kills

_MODELLED = "frames", "single"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()

    model = train(simulate_concourse(600).points, TrainOptions(agents=8))
    points = simulate_concourse(6 * given.kills, seed=given.seed + 1).points
    feeds = {"frames": frame_entries(points), "single": point_entries(points)}
    feeds["no model"] = feeds["frames"]
    with tempfile.TemporaryDirectory() as name, EmbeddedServer(0, Path(name)) as server:
        client = connect(server.url)
        for camera in feeds:
            set_places(client, CameraKeys(camera), PLACES)
        for camera in _MODELLED:
            publish_model(client, CameraKeys(camera), model)
        replays = run_with_kills(server.url, feeds, given.kills, given.seed)
        for camera in _MODELLED:
            assert_undisturbed(client, camera, model, points, places=PLACES)
        assert_counted(client, "no model", PLACES, points)
        totals = [status(client, camera) for camera in feeds]
    segments, events = (sum(each[name] for each in totals) for name in ("segments", "events"))
    print(
        f"{given.kills} kills, of which {replays} left input to replay: {segments:,} segments and "
        f"{events:,} events of {len(feeds) * len(points):,} points, and all trips and counts, "
        "equal those of an undisturbed run"
    )


if __name__ == "__main__":
    main()
