"""`backup` and `restore`"""

import zipfile

import msgspec
import pytest

from streamseg.daemon.history.recount import Recount
from streamseg.errors import StreamsegError
from streamseg.streams.backup import saving
from streamseg.streams.backup.restoring import restore
from streamseg.streams.server.connection import connect
from streamseg.streams.server.keys import CameraKeys
from streamseg.streams.store.models import publish_model
from streamseg.streams.store.places import set_places
from tests.support.cameras import frame_entries, parts, records, send, status
from tests.support.commands import refusal, streamseg
from tests.support.history import DRAWN, MIDNIGHT, all_tables, exported, serve, shifted
from tests.support.needs import ROOT
from tests.support.passages import kept
from tests.support.servers import RedisServer

KEYS = CameraKeys("hall")


@pytest.fixture
def other(tmp_path_factory):
    """Debian's Redis, which cannot read the embedded Valkey's own dumps."""
    with RedisServer(tmp_path_factory.mktemp("other")) as server, connect(server.url) as client:
        client.url = server.url
        yield client


@pytest.fixture
def quarters(client, model, feed):
    publish_model(client, KEYS, model, b"\x89PNG\r\n\x1a\nframe")
    set_places(client, KEYS, DRAWN)
    return parts(frame_entries(shifted(feed, MIDNIGHT - 50)), 4)


def everything(client):
    streams = [records(client, "hall", name) for name in ("segments", "trips", "events", "counts")]
    totals = status(client, "hall") | {"last_entry_s": 0, "kept_bytes": 0}
    return all_tables(client), kept(client), streams, totals


def test_a_camera_carries_on_in_mid_track_on_another_kind_of_server(
    client, redis_url, other, quarters, tmp_path
):
    send(client, "hall", quarters[0] + quarters[1])
    serve(client, None, batch=40, drain=False)
    send(client, "hall", quarters[2])  # which is still unread
    streamseg("backup", "-o", tmp_path / "b", "--redis", redis_url)
    assert (tmp_path / "b").stat().st_mode & 0o077 == 0
    streamseg("restore", tmp_path / "b", "--redis", other.url)
    assert everything(other) == everything(client)
    assert not any(other.ttl(key) > 0 for key in other.scan_iter())
    for server in (client, other):
        send(server, "hall", quarters[3])
        serve(server, None)
        set_places(
            server, KEYS, msgspec.structs.replace(DRAWN, lines={"new": [(9, 0), (900, 700)]})
        )
        assert Recount(server, KEYS).run().after["line new, in"] > 0
    assert everything(other) == everything(client)


@pytest.mark.parametrize("step", ["_moment", "_entries"])
def test_a_backup_is_of_one_moment_whenever_the_worker_writes(
    client, other, quarters, tmp_path, monkeypatch, step
):
    send(client, "hall", quarters[0] + quarters[1])
    serve(client, None, drain=False)
    send(client, "hall", quarters[2])
    really = getattr(saving._Saver, step)

    def after_the_worker(*arguments):
        if status(client, "hall")["lag_entries"]:
            serve(client, None, drain=False)
        return really(*arguments)

    monkeypatch.setattr(saving._Saver, step, after_the_worker)
    saving.save(client, ["hall"], tmp_path / "b")
    restore(other, tmp_path / "b", (), overwrite=False)
    for server in (client, other):
        send(server, "hall", quarters[3])
        serve(server, None)
    assert everything(other) == everything(client)


def test_nothing_is_overwritten_in_silence(client, redis_url, quarters, tmp_path):
    send(client, "hall", quarters[0])
    serve(client, None)
    saving.save(client, ["hall"], tmp_path / "b")
    then = everything(client)
    send(client, "hall", quarters[3])
    serve(client, None)
    now, command = everything(client), ("restore", tmp_path / "b", "--redis", redis_url)
    assert "give --overwrite" in refusal(*command) and everything(client) == now
    assert "no camera yard, only 'hall'" in refusal(*command, "--camera=yard")
    streamseg(*command, "--overwrite")
    assert everything(client) == then != now
    assert "no camera yard" in refusal("backup", "--camera=yard", "-o", *command[1:])


def test_a_damaged_file_is_refused_whole(client, quarters, tmp_path):
    send(client, "hall", quarters[0])
    serve(client, None)
    set_places(client, CameraKeys("yard"), DRAWN)
    saving.save(client, ["yard", "hall"], path := tmp_path / "b")
    sound, expected = path.read_bytes(), everything(client)
    client.flushall()
    flipped = [
        sound[:at] + bytes([sound[at] ^ 0x55]) + sound[at + 1 :]
        for at in (*range(0, len(sound), len(sound) // 40), *range(len(sound) - 400, len(sound), 3))
    ]
    refused = 0
    for data in (b"", b"{}", sound[:-1], sound[: len(sound) // 2], *flipped):
        path.write_bytes(data)
        try:
            restore(client, path, (), overwrite=False)
        except StreamsegError:
            refused += 1
            assert client.keys() == []
        else:  # the byte was one that says nothing of the contents
            assert everything(client) == expected
            client.flushall()
    assert refused > 80

    with zipfile.ZipFile(path, "w") as later:
        later.writestr("manifest.json", '{"version": 2}')
    with pytest.raises(StreamsegError, match="later streamseg"):
        restore(client, path, (), overwrite=False)


def test_the_stored_samples_of_a_backup_and_of_passages_open_whole(client):
    restore(client, ROOT / "tests/samples/backup-1.zip", (), overwrite=False)
    expected = msgspec.json.decode((ROOT / "tests/samples/backup-1.json").read_bytes())
    assert exported(client, by="lines") == expected["lines"]
    index = client.hgetall(KEYS.passages_index)
    assert any(b"block:" in field for field in index) and client.llen(KEYS.new_passages)
    assert len(kept(client)) == expected["pieces"]
    changes = Recount(client, KEYS, dry_run=True).run()
    assert changes.after["line middle, in"] == changes.before["line middle, in"] > 0
