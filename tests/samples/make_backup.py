"""Made backup-1.zip, which is also the sample of passages 1, and what it should come to."""

import json
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

from streamseg.streams.backup.saving import save
from streamseg.streams.server.connection import connect
from streamseg.streams.server.embedded import EmbeddedServer
from streamseg.streams.server.keys import CameraKeys
from streamseg.streams.store.places import set_places
from streamseg_trainer.simulation.concourse import simulate_concourse
from tests.support.cameras import frame_entries, parts, send
from tests.support.history import DRAWN, MIDNIGHT, exported, serve, shifted
from tests.support.passages import kept

if __name__ == "__main__":
    here, people = Path(__file__).parent, simulate_concourse(60, seed=3, fps=2, crowd=6).points
    first, second = parts(frame_entries(shifted(people, MIDNIGHT + 870)), 2)
    with (
        TemporaryDirectory() as folder,
        EmbeddedServer(0, Path(folder)) as server,
        connect(server.url) as client,
    ):
        set_places(client, CameraKeys("hall"), DRAWN)
        send(client, "hall", first)
        serve(client, None, drain=False)
        send(client, "hall", second)
        with patch("streamseg.daemon.passages.writer.seal", return_value=0):  # to leave chunks
            serve(client, None)
        save(client, ["hall"], here / "backup-1.zip")
        expected = {"lines": exported(client, by="lines"), "pieces": len(kept(client))}
        (here / "backup-1.json").write_text(json.dumps(expected) + "\n")
