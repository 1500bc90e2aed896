"""Reading many streams at once, and backlogs in pages."""

import gc
import tracemalloc
from collections import Counter

import pytest

from streamseg.streams.server.commands import Command, run_all
from streamseg.streams.server.entries import MAX_READ_BYTES, Pager
from streamseg.streams.server.keys import CameraKeys
from streamseg.streams.store.reader import Reader

KEYS = CameraKeys("hall")


def add(client, count, key=KEYS.points, size=1):
    pipeline = client.pipeline(transaction=False)
    for _ in range(count):
        pipeline.xadd(key, {"n": bytes(size)})
    return pipeline.execute()


def test_a_backlog_is_read_in_shares_beside_a_quiet_stream(client):
    backlog, reader = add(client, 20_000, key="busy"), Reader(client)
    after, read = {"busy": b"0-0", "quiet": b"0-0"}, []
    while len(read) < len(backlog):
        (newest,) = add(client, 1, key="quiet")
        found, failed = reader.read(after, 1)
        assert not failed
        assert [entry[0] for entry in found["quiet"]] == [newest]
        assert len(found["busy"]) <= len(backlog) // 2
        read += [entry[0] for entry in found["busy"]]
        after = {"busy": read[-1], "quiet": newest}
    assert read == backlog


@pytest.mark.parametrize("how", ["beside another stream", "alone", "in a range"])
def test_large_entries_after_small_ones_are_read_a_few_at_a_time(client, how):
    ids = add(client, 400)
    ids += [client.xadd(KEYS.points, {"n": bytes(2**20)}) for _ in range(24)]
    ids += [client.xadd(KEYS.points, {"n": bytes(MAX_READ_BYTES + 2**20)}), *add(client, 400)]
    reader, pager, read = Reader(client), Pager(client, KEYS.points, 500), [b"0-0"]
    while read[-1] != ids[-1]:
        if how == "beside another stream":
            found, failed = reader.read({KEYS.points: read[-1], "quiet": b"0-0"}, 0)
            assert not failed
            page = found.get(KEYS.points, [])
            assert page or reader.has_backlog(KEYS.points)  # else a drain would stop here
        else:
            page = pager.after(read[-1]) if how == "alone" else pager.between(read[-1], ids[-1])
        assert len(page) == 1 or sum(len(entry[1][1]) for entry in page) <= 1.1 * MAX_READ_BYTES
        read += [entry[0] for entry in page]
    assert read[1:] == ids


def test_what_was_read_ahead_is_dropped_when_the_place_changes(client):
    backlog, reader = add(client, 500, key="busy"), Reader(client)
    reader.read({"busy": b"0-0"}, 0)
    found, _ = reader.read({"busy": backlog[99]}, 0)
    assert found["busy"][0][0] == backlog[100]


def test_the_page_after_a_lull_is_not_huge(client):
    pipeline = client.pipeline(transaction=False)
    for size in ([2000] * 2000 + [20] * 600) * 3:
        pipeline.xadd("busy", {"frame": bytes(size)})
    ids, reader, read, sizes = pipeline.execute(), Reader(client), [b"0-0"], []
    while read[-1] != ids[-1]:
        page = reader.read({"busy": read[-1]}, 0)[0]["busy"]
        read += [entry[0] for entry in page]
        sizes.append(sum(len(entry[1][1]) for entry in page))
    assert read[1:] == ids
    assert 2**19 < max(sizes) < 2**21


def test_many_backlogs_take_turns_in_rounds_no_longer_than_one_s(client):
    sent = {f"busy{n}": add(client, 400, f"busy{n}", size=8000) for n in range(12)}
    reader, read, rounds = Reader(client), {key: [b"0-0"] for key in [*sent, "quiet"]}, []
    while any(read[key][-1] != ids[-1] for key, ids in sent.items()):
        (newest,) = add(client, 1, "quiet")
        found, failed = reader.read({key: ids[-1] for key, ids in read.items()}, 0)
        assert not failed and found["quiet"][-1][0] == newest
        for key, page in found.items():
            read[key] += [entry[0] for entry in page]
        assert all(reader.has_backlog(key) for key, ids in sent.items() if read[key][-1] != ids[-1])
        rounds.append({key: len(page) for key, page in found.items() if key != "quiet"})

    assert {key: read[key][1:] for key in sent} == sent
    assert max(8000 * sum(pages.values()) for pages in rounds) <= 2**20
    turns = Counter()
    for pages in rounds:
        turns.update(pages.keys())
        assert max(turns.values()) - min(turns.values()) <= 1
    assert max(len(pages) for pages in rounds[8:-1]) == 4


def test_a_backlog_that_is_no_longer_asked_for_is_forgotten(client):
    add(client, 500, "busy")
    reader = Reader(client)
    reader.read({"busy": b"0-0"}, 0)
    assert reader.has_backlog()
    assert reader.read({"quiet": b"0-0"}, 0) == ({}, {})
    assert not reader.has_backlog()


@pytest.mark.parametrize("failing", [("XRANGE", "busy", "-", "+"), ("GET", "busy")])
def test_a_failed_command_leaves_nothing_for_the_garbage_collector(client, failing):
    """A worker collects so seldom that it would hold many reads that were too large."""
    add(client, 8, "busy", size=2**20)
    gc.disable()
    tracemalloc.start()
    try:
        commands = [Command("big", ("SET", "big", bytes(2**22))), Command("busy", failing)]
        commands[1] = commands[1]._replace(max_reply_bytes=2**22)
        assert isinstance(run_all(client, commands)[1], Exception)
        del commands
        assert tracemalloc.get_traced_memory()[0] < 2**20
    finally:
        tracemalloc.stop()
        gc.enable()
