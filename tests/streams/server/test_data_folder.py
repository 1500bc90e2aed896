import logging
import shutil

import pytest

from streamseg.errors import StreamsegError
from streamseg.streams.server.connection import connect
from streamseg.streams.server.embedded import EmbeddedServer
from tests.support.servers import RedisServer

TRIPS = "streamseg:{hall}:trips"
LAST_PART = "appendonlydir/appendonly.aof.1.incr.aof"
COMMIT = "redis.call('XADD', KEYS[1], ARGV[1], 'data', 'a trip') redis.call('INCR', 'total')"


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    """Five commits a second apart from 2025-06-16, then a sender's entry; and a dump of them."""
    folder = tmp_path_factory.mktemp("sound")
    with EmbeddedServer(0, folder) as server, connect(server.url) as client:
        for second in range(5):
            client.eval(COMMIT, 1, TRIPS, f"175003200{second}000-0")
        client.xadd("points", {"frame": "x" * 50}, maxlen=1000)
        client.save()
    return folder


@pytest.fixture
def folder(sound, tmp_path):
    return shutil.copytree(sound, tmp_path / "data")


def loaded(folder):
    """The trips and the points."""
    with EmbeddedServer(0, folder) as server, connect(server.url) as client:
        assert int(client.get("total") or 0) == client.xlen(TRIPS)
        client.incr("starts")
        return client.xlen(TRIPS), client.xlen("points")


def in_last_commit(data):
    return data[: data.rindex(b"EXEC")]


@pytest.mark.parametrize(
    ("damage", "left", "words"),
    [
        (lambda data: data + bytes(4096), (5, 1), "4,096 bytes were dropped"),
        (
            lambda data: data[:-20],
            (5, 0),
            "00:00:04 UTC is lost; among the entries dropped are 1 of points",
        ),
        (lambda data: data[:-20] + bytes(20), (5, 0), "1 of points"),
        (
            in_last_commit,
            (4, 0),
            f"2025-06-16 00:00:03 UTC is lost; among the entries dropped are 1 of {TRIPS}",
        ),
        (lambda data: in_last_commit(data) + bytes(4096), (4, 0), f"1 of {TRIPS}"),
        (lambda data: data.replace(b"*2\r\n$4\r\nINCR", bytes(12), 1), (0, 0), f"5 of {TRIPS}"),
        (lambda data: bytes(len(data)), (0, 0), "bytes were dropped"),
    ],
    ids=["zeros", "cut", "zeros in a value", "cut commit", "cut and zeros", "hole", "all zeros"],
)
def test_a_damaged_file_gives_what_it_can_and_is_kept(folder, caplog, damage, left, words):
    damaged = damage((folder / LAST_PART).read_bytes())
    (folder / LAST_PART).write_bytes(damaged)
    assert loaded(folder) == loaded(folder) == left
    (copy,) = folder.glob("*.damaged-*")
    assert copy.read_bytes() == damaged
    (warning,) = (record.message for record in caplog.records if record.levelname == "WARNING")
    assert words in warning and str(copy) in warning


def test_damage_that_cannot_be_mended_is_named_and_left_alone(folder):
    (folder / "appendonlydir/appendonly.aof.1.base.rdb").write_bytes(bytes(80))
    before = {path: path.read_bytes() for path in folder.glob("appendonlydir/*")}
    with pytest.raises(StreamsegError, match=r"base\.rdb.*restore a backup") as refusal:
        loaded(folder)
    assert "check-aof" not in str(refusal.value)
    assert {path: path.read_bytes() for path in folder.glob("appendonlydir/*")} == before


def test_a_dump_is_restored_once(folder, caplog):
    caplog.set_level(logging.INFO)
    shutil.rmtree(folder / "appendonlydir")
    with EmbeddedServer(0, folder) as server, connect(server.url) as client:
        assert client.xlen(TRIPS) == 5 and "restored the data" in caplog.text
        client.xadd("points", {"frame": "later"})
    assert loaded(folder) == (5, 2) and "dump.rdb is not loaded" in caplog.text


def test_a_dump_from_redis_is_restored(tmp_path):
    with RedisServer(tmp_path) as other:
        other.client.xadd("points", {"frame": "x"})
        other.client.save()
    assert loaded(tmp_path) == (0, 1)


@pytest.mark.parametrize("kept_bytes", [0, 150])
def test_a_damaged_dump_is_refused_until_it_is_replaced(folder, kept_bytes):
    shutil.rmtree(folder / "appendonlydir")
    whole = (folder / "dump.rdb").read_bytes()
    (folder / "dump.rdb").write_bytes(whole[:kept_bytes])
    with pytest.raises(StreamsegError, match=r"dump\.rdb"):
        loaded(folder)
    (folder / "dump.rdb").write_bytes(whole)
    assert loaded(folder) == (5, 1)
