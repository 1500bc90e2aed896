"""The scripts that make commits atomic, fenced and accountable, without an engine."""

import random
from collections import Counter
from itertools import product

import pytest
import redis
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from streamseg.daemon.settings import Settings
from streamseg.errors import StreamsegError
from streamseg.streams.server.commands import run
from streamseg.streams.server.keys import STREAMS, CameraKeys
from streamseg.streams.store.commit import Commit, HistoryGains, Receipt, Snapshot
from streamseg.streams.store.leases import Leases
from streamseg.streams.store.outputs import OUTPUT_STREAMS
from streamseg.streams.store.retention import Retention
from streamseg.tracks.schemas import LiveView, Records, Rejection

KEYS = CameraKeys("hall")
SNAPSHOT = Snapshot(b"engine\0", "id", b"{}", silent_s=1.5, drained=True)
REFUSAL = Rejection(entry_id="1-0", reason="late", detail="", points=2)


def claim(client):
    client.delete(KEYS.lease)
    return Leases(client, 5, "group").claim(KEYS)


def add(client, count, first_ms=None, key=KEYS.points):
    pipeline = client.pipeline(transaction=False)
    for place in range(count):
        pipeline.xadd(key, {"n": place}, "*" if first_ms is None else f"{first_ms + place}-0")
    return pipeline.execute()


def everything(client):
    return {key: client.dump(key) for key in client.scan_iter() if not key.endswith(b"lease")}


def full_commit(entry_ids=()):
    records = Records(**{output.name: [REFUSAL] for output in OUTPUT_STREAMS})
    view = LiveView(t=1, model="id", open_tracks=0, tracks=[])
    return Commit(entry_ids, 3, records, SNAPSHOT, view)


def test_every_output_stream_has_its_records_its_key_and_a_limit():
    assert [output.name for output in OUTPUT_STREAMS] == list(Records.__struct_fields__)
    for name, _, most_entries in OUTPUT_STREAMS:
        assert name in STREAMS
        assert most_entries or getattr(Settings(), f"keep_{name}_s")


def test_a_claim_gets_back_what_was_committed(client):
    ids, ledger = add(client, 5), claim(client).ledger
    run(client, ledger.advance(full_commit(ids[:2])))
    receipt = Receipt(*run(client, ledger.advance(Commit(ids[2:4]))))
    assert (receipt.lag_entries, receipt.lost_entries) == (1, 0)

    again = claim(client)
    assert again.snapshot == SNAPSHOT
    assert (again.ledger.offset, again.ledger.unsaved) == (ids[3], 2)
    assert [entry[0] for page in again.ledger.unsaved_entries(client) for entry in page] == ids[2:4]


def test_the_history_s_cells_add_up_over_commits(client):
    rng, ledger, expected = random.Random(0), claim(client).ledger, {"7": Counter(), "8": Counter()}
    for _ in range(30):
        gains = HistoryGains(1, "", {}, [])
        for quarter, cell in rng.sample(list(product(expected, range(1, 120, 5))), 12):
            trips = rng.choice([1, 9, 990])
            gains.cells.setdefault(quarter, {"": []})[""].append((f"{cell}.1", trips))
            gains.spans += [(f"{quarter}:sent", f"0-{trips}")] if rng.random() < 0.3 else []
            expected[quarter][f"{cell}.1"] += trips
        run(client, ledger.advance(Commit(history=gains)))
    for quarter, cells in expected.items():
        stored = client.hget(KEYS.history, quarter).decode().split(";")
        assert sorted(stored) == sorted(["", *(f"{cell}={n}" for cell, n in cells.items())])
        spans = client.hget(KEYS.history, f"{quarter}:sent").split(b";")
        assert sorted(spans) == [b"", b"0-1", b"0-9", b"0-990"]


def test_a_held_lease_cannot_be_claimed_or_released_by_another(client):
    claim(client)
    other = Leases(client, 5, "group")
    other.release(["hall"])
    assert other.claim(KEYS) is None


def test_a_commit_that_arrives_twice_is_written_once(client):
    command = claim(client).ledger.advance(full_commit())
    assert run(client, command)
    before = everything(client)
    assert run(client, command) is None
    assert everything(client) == before


def test_a_former_owner_can_neither_commit_nor_renew(client):
    former = claim(client).ledger
    claim(client)
    before = everything(client)
    assert run(client, Leases(client, 5, "group").renewal(former, "misfit")) is None
    assert run(client, former.advance(full_commit())) is None
    assert everything(client) == before


@pytest.mark.parametrize("stream", ["points", *(output.name for output in OUTPUT_STREAMS)])
def test_a_commit_that_cannot_finish_writes_nothing(client, stream):
    ledger = claim(client).ledger
    client.set(KEYS.stream(stream), "not a stream")
    before = everything(client)
    with pytest.raises(redis.ResponseError, match="WRONGTYPE"):
        run(client, ledger.advance(full_commit()))
    assert everything(client) == before
    with pytest.raises(StreamsegError, match=f"{stream} is not a stream"):
        claim(client)


def test_a_commit_is_not_bound_by_the_stack_of_lua(client):
    commit = Commit(records=Records(segments=[{}] * 20_000), snapshot=SNAPSHOT)
    run(client, claim(client).ledger.advance(commit))
    assert client.xlen(KEYS.segments) == 20_000


def test_a_snapshot_may_be_over_the_limit_on_a_value(client):
    client.config_set("proto-max-bulk-len", "1mb")
    for size in (5_000_001, 2_000_000, 7):
        snapshot = SNAPSHOT._replace(engine=random.Random(size).randbytes(size))
        run(client, claim(client).ledger.advance(Commit(snapshot=snapshot)))
        assert claim(client).snapshot == snapshot
    assert not [name for name in client.hkeys(KEYS.state) if name.startswith(b"snapshot:")]


def test_refusals_are_kept_to_their_limit(client):
    commit = Commit(records=Records(rejected=[REFUSAL] * 101_000))
    run(client, claim(client).ledger.advance(commit))
    assert 100_000 <= client.xlen(KEYS.rejected) < 100_100  # Redis frees a node at a time
    assert client.hget(KEYS.state, "rejected") == b"202000"


def test_state_from_a_later_release_is_left_alone(client):
    client.hset(KEYS.state, "version", 2)
    with pytest.raises(StreamsegError, match="later streamseg"):
        claim(client)
    assert client.hgetall(KEYS.state) == {b"version": b"2"}


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow])
@given(st.lists(st.tuples(*[st.integers(0, 6)] * 4), max_size=8))
def test_every_entry_is_either_read_or_counted_as_lost(client, rounds):
    client.flushall()
    ledger, added, read, lost = claim(client).ledger, 0, 0, 0
    for adding, keep_before_read, count, keep_before_commit in [*rounds, (0, 99, 99, 99)]:
        added += len(add(client, adding, first_ms=2**63 + added))  # ids beyond a Lua number
        client.xtrim(KEYS.points, keep_before_read, approximate=False)
        ids = [entry[0] for entry in client.xrange(KEYS.points, b"(" + ledger.offset)][:count]
        client.xtrim(KEYS.points, keep_before_commit, approximate=False)
        receipt = Receipt(*run(client, ledger.advance(Commit(ids))))
        read, lost = read + len(ids), lost + receipt.lost_entries
        unread = len(client.xrange(KEYS.points, b"(" + ledger.offset))
        assert (read + lost + unread, receipt.lag_entries) == (added, unread)


def test_trimming_stops_at_the_snapshot_and_at_the_retention(client):
    old, new = add(client, 1000, first_ms=1), add(client, 500)
    segments = add(client, 500, first_ms=1, key=KEYS.segments)
    ledger, retention = claim(client).ledger, Retention(0, {"segments": 600})

    def left(key=KEYS.points):
        run(client, retention.trimming(KEYS))
        return [entry_id for entry_id, _ in client.xrange(key)]

    assert left() == old + new
    run(client, ledger.advance(Commit(old[:450], snapshot=SNAPSHOT)))
    run(client, ledger.advance(Commit(old[450:] + new[:1])))
    assert left() == old[400:] + new  # Redis frees a hundred at a time
    run(client, ledger.advance(Commit(snapshot=SNAPSHOT)))
    assert left() == new
    assert left(KEYS.segments) == segments


@pytest.mark.parametrize(
    ("model_id", "learner", "most", "left"),
    [
        ("", "expected", 1000, 500),
        ("", "was there", 1000, 500),
        ("", "none", 1000, 100),
        ("", "was there", 500, 100),
        ("id", "was there", 1000, 100),
    ],
)
def test_consumed_input_stays_while_a_first_model_is_learned(client, model_id, learner, most, left):
    ids, ledger = add(client, 500), claim(client).ledger
    retention = Retention(0, {}, most_for_learner=most, expects_learner=learner == "expected")
    if learner == "was there":
        client.hset(KEYS.learning, "learner", "a")
        run(client, retention.trimming(KEYS))
        client.delete(KEYS.learning)
    run(client, ledger.advance(Commit(ids, snapshot=SNAPSHOT._replace(model_id=model_id))))
    run(client, retention.trimming(KEYS))
    assert client.xlen(KEYS.points) == left
