import json

import pytest

from streamseg.errors import StreamsegError
from streamseg.files.places_file import places_of
from streamseg.streams.server.keys import CameraKeys
from streamseg.streams.store.places import PLACES_VERSION, current_places, previous_places
from streamseg.streams.store.status import placed_cameras
from tests.support.cameras import status
from tests.support.commands import refusal, streamseg
from tests.support.needs import ROOT

KEYS = CameraKeys("hall")
DOOR = {"size": [1280, 720], "lines": {"Tür": [[900, 290.5], [380, 290]]}}
TILL = {"zones": {"till": [[0, 0], [9, 0], [0, 9]]}}


def test_places_are_set_printed_and_undone(redis_url, client, tmp_path):
    hall = "places", "--camera=hall", "--redis", redis_url

    def give(places):
        (tmp_path / "places.json").write_text(json.dumps(places))
        return streamseg(*hall, tmp_path / "places.json").stdout

    def printed():
        return json.loads(streamseg(*hall).stdout)

    assert printed() == {}
    assert "has no earlier places" in refusal(*hall, "--rollback")
    assert give(DOOR) == f"camera hall has places {places_of(DOOR).id}: 1 line\n"
    assert streamseg(*hall, "--rollback").stdout == "camera hall has no places\n"
    assert (placed_cameras(client), status(client, "hall")["places"]) == ([], None)

    for places in (DOOR, TILL, TILL):  # the same again leaves the way back open
        give(places)
    (tmp_path / "bad.json").write_text('{"zone": {}}')
    assert "did you mean 'zones'" in refusal(*hall, tmp_path / "bad.json")
    assert printed() == TILL
    streamseg(*hall, "--rollback")
    assert (printed(), placed_cameras(client)) == (DOOR, ["hall"])

    client.hset(KEYS.places, "version", PLACES_VERSION + 1)
    assert "a later streamseg" in refusal(*hall, tmp_path / "places.json")


@pytest.mark.parametrize("version", range(1, PLACES_VERSION + 1))
def test_the_places_that_any_release_stored_are_read(client, version):
    sample = json.loads((ROOT / f"tests/samples/places-{version}.json").read_bytes())
    client.hset(KEYS.places, mapping=sample["stored"])
    assert current_places(client, KEYS) == places_of(sample["current"])
    assert previous_places(client, KEYS) == places_of(sample["previous"])
    assert status(client, "hall")["places"] == current_places(client, KEYS).id

    client.hset(KEYS.places, "current", b"\xff")
    with pytest.raises(StreamsegError, match="damaged"):
        current_places(client, KEYS)
