import numpy as np

from streamseg.inference.ingest import verdicts
from streamseg.inference.ingest.slots import MANY_IDS, Slots
from streamseg.tracks.points import Batch, Points


def slots_of(slots, ids):
    zeros = np.zeros(len(ids))
    batch = Batch.of(Points(ids, np.arange(len(ids)), zeros, zeros, zeros))
    return slots.rows_of(batch).slot.tolist()


def test_ids_that_are_sent_again_are_looked_up_anew_after_a_release():
    slots, ids = Slots(9), ("a", "b")
    assert slots_of(slots, ids) == slots_of(slots, ids)
    slots.release(np.zeros(len(slots.ids), bool))
    found = slots_of(slots, ids)
    assert [slots.ids[slot] for slot in found] == list(slots) == ["a", "b"]


def test_and_after_a_change_of_their_limit():
    slots, ids = Slots(1), ("long",)
    assert slots_of(slots, ids) == [-verdicts.ID_TOO_LONG]
    slots.limit_ids(9)
    assert slots_of(slots, ids) == [0]


def test_a_list_of_ids_may_be_changed_between_batches():
    slots, ids = Slots(9), ["a"]
    first = slots_of(slots, ids)
    ids[0] = "b"
    assert slots_of(slots, ids) != first


def test_a_crowd_keeps_its_slots_while_ids_come_and_go():
    slots, random, before = Slots(9), np.random.default_rng(0), {}
    for turn in range(8):
        numbers = random.permutation(2 * MANY_IDS) + 300 * (turn % 5)  # at last the first return
        ids = [*map(str, numbers), "-1", "", "far too long"]
        *found, untracked, empty, long = slots_of(slots, ids)
        assert untracked == empty == -verdicts.UNTRACKED and long == -verdicts.ID_TOO_LONG
        assert [slots.ids[slot] for slot in found] == ids[:-3]
        now = dict(zip(ids, found, strict=False))
        assert all(now[name] == before[name] for name in now.keys() & before.keys())
        before = now
        if turn % 2:
            slots.release(np.isin(np.arange(len(slots.ids)), found))
