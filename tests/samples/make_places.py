"""Write the sample of a new format of stored places: `python -m tests.samples.make_places`.

The samples of released formats are never written again.
"""

import json
import tempfile
from pathlib import Path

from streamseg.files.places_file import places_of
from streamseg.streams.server.connection import connect
from streamseg.streams.server.embedded import EmbeddedServer
from streamseg.streams.server.keys import CameraKeys
from streamseg.streams.store.places import PLACES_VERSION, set_places

PREVIOUS = {"lines": {"Tür": [[900, 290.5], [380, 290]]}}
CURRENT = PREVIOUS | {
    "size": [1280, 720],
    "zones": {"queue": [700, 380, 1100, 620]},
    "gates": {"street": [520, 150, 760, 235]},
    "ignore": {"glass wall": [[60, 200], [260, 200], [60, 720]]},
}


def main():
    keys = CameraKeys("hall")
    with tempfile.TemporaryDirectory() as name, EmbeddedServer(0, Path(name)) as server:
        client = connect(server.url)
        for places in (PREVIOUS, CURRENT):
            set_places(client, keys, places_of(places))
        stored = {k.decode(): v.decode() for k, v in client.hgetall(keys.places).items()}
    sample = {"stored": stored, "current": CURRENT, "previous": PREVIOUS}
    Path(__file__).with_name(f"places-{PLACES_VERSION}.json").write_text(json.dumps(sample) + "\n")


if __name__ == "__main__":
    main()
